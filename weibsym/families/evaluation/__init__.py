"""A family's functions on arrays."""
