"""SymPy expressions as graphs that keep their accuracy."""
