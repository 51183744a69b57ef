"""The independent sources of failure in a structure."""
