"""Parts over time, with inspections and repairs, and the averages that a safety review asks of a structure."""
