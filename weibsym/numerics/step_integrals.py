"""The integrals of a positive function between each two neighbours of many points.

Over a run of narrow steps the function is replaced by its Chebyshev interpolant, whose last
coefficients show its error: Trefethen (2013), Approximation Theory and Approximation Practice,
chapters 4 and 19. Where they have not died away, each step is integrated on its own.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from weibsym.arrays import Floats
from weibsym.numerics.quadrature import log_integral

_RUN, _DEGREE = 128, 12  # steps for one interpolant, which then costs less than a node for each
_LAST, _TOLERANCE = 3, 1e-12  # so many coefficients must be within the quadrature's tolerance
_NODES = chebyshev.chebpts2(_DEGREE + 1)
_TO_COEFFICIENTS = np.linalg.inv(chebyshev.chebvander(_NODES, _DEGREE))


def step_integrals(log_f: Callable[[Floats], Floats], points: Floats) -> Floats:
    """Of exp(log_f), from each of the rising points to the next.

    The error of each is small beside the integral over its run of steps.
    """
    found = np.full(len(points) - 1, np.nan)
    if whole := len(found) // _RUN * _RUN:
        runs = points[np.arange(0, whole, _RUN) + np.c_[0 : _RUN + 1]]
        found[:whole] = _interpolated(log_f, runs).T.ravel()
    if (left := ~np.isfinite(found)).any():
        found[left] = np.exp(log_integral(log_f, points[:-1][left], points[1:][left]))
    return found


def _interpolated(log_f: Callable[[Floats], Floats], runs: Floats) -> Floats:
    """For a column of points in each run. NaN where the interpolant is not good enough."""
    start, half = runs[0], (runs[-1] - runs[0]) / 2
    with np.errstate(all="ignore"):
        coefficients = _TO_COEFFICIENTS @ np.exp(log_f(start + half * (_NODES[:, None] + 1)))
        is_good = np.abs(coefficients[-_LAST:]).max(axis=0) <= _TOLERANCE * coefficients[0]
        primitive = chebyshev.chebint(coefficients)
        areas = chebyshev.chebval((runs - start) / half - 1, primitive, tensor=False)
        return np.where(is_good, half * np.diff(areas, axis=0), np.nan)
