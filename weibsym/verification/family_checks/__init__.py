"""The claims that hold the engine against the oracle."""
