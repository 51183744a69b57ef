"""What a `blocks` model shows of one design."""
