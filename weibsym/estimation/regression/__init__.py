"""Regression: covariates act on the log of the scale, or on the location of a law on the line."""
