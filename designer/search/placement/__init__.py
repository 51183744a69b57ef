"""Which host runs each application: the structure in a study, the integer program, and the moves."""
