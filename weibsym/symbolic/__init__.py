"""The formula language, declarations, and all that SymPy derives from them."""
