"""Hold the maximum-likelihood fitter against an independent search, on hard problems."""
