"""Comparisons of families and methods, on data and by simulation."""
