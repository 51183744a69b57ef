"""Linear systems: realisation, sampling, norms and synthesis."""
