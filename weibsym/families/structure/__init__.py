"""Symmetries and location-scale structure: conjectured by probes, then proved."""
