"""Exact probabilities and cut sets of Boolean structures, by binary decision diagrams."""
