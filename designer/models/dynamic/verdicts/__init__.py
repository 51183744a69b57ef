"""From a program and its tests to the sequences of failures that survive."""
