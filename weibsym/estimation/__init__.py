"""The batched optimiser and the estimators built on it."""
