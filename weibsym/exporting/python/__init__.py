"""A family as one Python module. `routines` and `accuracy`, beside this, serve any language."""
