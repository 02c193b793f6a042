"""The rules that close integrals."""
