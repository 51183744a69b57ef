"""Writing a results folder: what may be kept, what must be worked out again, and what is never overwritten."""
