"""The `petri` and `markov` kinds: systems that are repaired, as state models."""
