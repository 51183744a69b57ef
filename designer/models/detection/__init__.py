"""The `detector` and `duplex` kinds: alarm thresholds, and what they cost in reliability."""
