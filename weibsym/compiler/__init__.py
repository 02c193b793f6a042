"""From a SymPy expression to a stable graph, its derivatives, and array code."""
