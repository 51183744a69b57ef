"""How often noise alone trips each monitor."""
