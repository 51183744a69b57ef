"""Limits on input, set well above real use. docs/limits.md lists them for users."""

FILE_BYTES = 100_000_000
STUDY_BYTES = 2_000_000
NESTING = 60
XML_NESTING = 200
YAML_ITEMS = 500_000  # after aliases are expanded
TABLE_CELLS = 20_000_000
EXPRESSION_CHARACTERS = 50_000
EXPRESSION_DEPTH = 100
COPIES = 1000
DIAGRAM_NODES = 30_000_000  # default of `max_nodes`
STATES = 5_000_000  # default of `max_states`
SEQUENCES = 500_000  # default of `max_sequences`
SIMULATED_BLOCKS = 2000
SIMULATED_COPIES = 32
WINDOW_STEPS = 1_000_000
DETECTOR_STATES = 2000
