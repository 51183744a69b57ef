"""Terminal tables, exports and HTML pages."""
