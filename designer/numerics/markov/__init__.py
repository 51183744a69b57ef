"""Solvers for Markov chains and renewal equations. They sum non-negative terms, so tiny results keep their digits."""
