"""The checks that a declaration is a distribution."""
