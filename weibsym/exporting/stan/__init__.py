"""A family as a Stan program: its functions, and a model of right-censored data."""
