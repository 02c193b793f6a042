"""Confidence intervals and likelihood regions."""
