"""A claim, read: its words, its two sides and its domain."""
