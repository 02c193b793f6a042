"""Hold estimates, errors and bounds against an independent likelihood, on hard problems."""
