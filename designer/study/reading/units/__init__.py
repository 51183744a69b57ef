"""Units across a whole study: which names are times and rates, on which clock, and whether they fit their fields."""
