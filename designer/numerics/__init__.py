"""Markov solvers, decision diagrams and linear systems: arrays in, arrays out."""
