"""Staged objectives as fused, vectorised machine code, made with LLVM."""
