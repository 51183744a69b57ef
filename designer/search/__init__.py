"""Which design to evaluate next: anchors, Optuna's sampling, refinement, polish and the recheck."""
