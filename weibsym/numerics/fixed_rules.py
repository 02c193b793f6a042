"""Quadrature rules with fixed nodes.

Clenshaw-Curtis is the panel of the adaptive `quadrature`. Tanh-sinh serves a search, which needs
the same nodes for every member: Takahasi and Mori (1974), Publ. RIMS 9, 721-741.
"""

import numpy as np
from scipy.special import expit

from weibsym.arrays import Floats


def clenshaw_curtis(n: int) -> tuple[Floats, Floats]:
    """n + 1 nodes on [0, 1], and their weights."""
    k, j = np.arange(n + 1), np.arange(1, n // 2 + 1)
    terms = np.where(j == n // 2, 1, 2) / (4 * j**2 - 1) * np.cos(2 * np.pi * j * k[:, None] / n)
    weights = (1 - terms.sum(axis=1)) * np.where(k % n == 0, 0.5, 1) / n
    return (1 - np.cos(np.pi * k / n)) / 2, weights


def tanh_sinh(s: Floats) -> tuple[Floats, Floats, Floats]:
    """For evenly spaced s: nodes p in (0, 1), 1 - p without its rounding, and the weights."""
    p, q = expit(np.pi * np.sinh(s)), expit(-np.pi * np.sinh(s))
    return p, q, np.pi * np.cosh(s) * p * q * (s[1] - s[0])
