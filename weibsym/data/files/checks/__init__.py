"""Whether a column that was left out, or read otherwise, would change the result."""
