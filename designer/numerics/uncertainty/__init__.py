"""Draws of uncertain inputs, and what can be estimated from them."""
