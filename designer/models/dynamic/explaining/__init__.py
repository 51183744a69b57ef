"""What a simulated design says of itself on request: its sequences, one of them in detail, and harder tests."""
