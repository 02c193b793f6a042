"""Samples like a fit's own, and their fits."""
