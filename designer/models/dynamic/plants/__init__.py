"""Plants that come from elsewhere: python-control systems and co-simulation units."""
