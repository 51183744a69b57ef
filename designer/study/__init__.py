"""From a file to a validated study, its design space, and the outputs of a design."""
