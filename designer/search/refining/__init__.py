"""What follows sampling: local search from the front, and the methods that suit one kind of study."""
