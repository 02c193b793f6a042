"""Estimates of a family's parameters, from one sample, from many, or with covariates."""
