"""From a design to its outputs, objectives and constraints."""
