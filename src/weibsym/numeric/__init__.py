"""Stable rewriting, code generation, vectorised quadrature and inversion."""
