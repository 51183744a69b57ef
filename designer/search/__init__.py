"""The Optuna driver, refinement, the Pareto front, the results store and the workers."""
