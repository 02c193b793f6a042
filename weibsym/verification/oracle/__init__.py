"""Definitions evaluated in mpmath, with none of the engine's mathematics."""
