"""FMI 2 and 3 co-simulation units."""
