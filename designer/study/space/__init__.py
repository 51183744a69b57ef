"""The designs that a search may visit, and those that cannot be told apart."""
