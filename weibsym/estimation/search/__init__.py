"""Finding the maximum, confirming it, or explaining why there is none."""
