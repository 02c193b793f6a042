"""A family as source code that stands alone."""
