"""Petri nets from other tools' files."""
