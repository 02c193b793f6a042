"""Moments, divergences and other expectations by quadrature."""
