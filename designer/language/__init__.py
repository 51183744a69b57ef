"""Expressions, units, file readers, and errors with their place in the file."""
