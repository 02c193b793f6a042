"""Families, their distributions, and the catalogue."""
