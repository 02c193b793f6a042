"""What is left of a function after the first terms of its series, without the cancellation.

DLMF is the NIST Digital Library of Mathematical Functions.
"""

import math
from functools import cache

import numpy as np
import scipy.special as sc

from weibsym.arrays import Floats, Values

EXPREL_REACH = 0.5  # beyond this the plain difference loses only a few bits
_EXPREL_TERMS = 15  # the next is below 1e-16 within that reach
_STIRLING_REACH, _STIRLING_TERMS = 0.1, 11  # likewise


def exprel_moment(i: float, j: float, a: Values) -> Values:
    """The integral of t^i (1 - t)^j exp(a t) over (0, 1), for |a| up to EXPREL_REACH.

    At i = j = 0 it is (exp(a) - 1) / a, and each derivative adds 1 to i. DLMF 13.4.1.
    """
    if i == j == 0:
        return sc.exprel(a)
    total: Values = 0.0 * a
    for coefficient in _exprel_coefficients(i, j):
        total *= a
        total += coefficient
    return total


@cache
def _exprel_coefficients(i: float, j: float) -> list[float]:
    k = np.arange(_EXPREL_TERMS)[::-1]
    return (sc.beta(i + k + 1, j + 1) / sc.factorial(k)).tolist()


def stirling_remainder(order: float, r: Values) -> Floats:
    """log gamma(a) less (a - 1/2) log a - a + log(2 pi) / 2 at a = 1 / r, or a derivative by r.

    DLMF 5.11.1.
    """
    n, a = int(order), 1 / np.maximum(r, _STIRLING_REACH)
    log_a = np.log(a)
    if n == 0:
        far = sc.gammaln(a) - (a - 0.5) * log_a + a - math.log(2 * math.pi) / 2
    else:
        far = 0.0
        for k in range(1, n + 1):  # the chain rule for 1 / r has Lah's numbers
            # The k-th derivative by a, over (-1)^k (k - 1)!
            rest = log_a - sc.digamma(a) if k == 1 else sc.zeta(k, a) - a ** (1 - k) / (k - 1)
            weight = (-1) ** (n + k) * math.comb(n - 1, k - 1) * math.factorial(n) / k
            far = far + weight * a**n * (a**k * rest - 0.5)
    near: Values = 0.0
    square = r * r
    for coefficient in _stirling_coefficients(n):
        near = near * square + coefficient
    return np.where(r < _STIRLING_REACH, near if n % 2 else near * r, far)


@cache
def _stirling_coefficients(order: int) -> list[float]:
    """Those of every other power of r, the highest first; the rest are 0."""
    k = np.arange(2, 2 * _STIRLING_TERMS + 1)
    series = np.append(0.0, sc.bernoulli(k[-1])[2:] / (k * (k - 1)))
    return np.polyder(series[::-1], order)[::2].tolist()
