"""Values of SymPy expressions at high precision."""
