"""How often, and how soon, a threshold on a noisy signal trips."""
