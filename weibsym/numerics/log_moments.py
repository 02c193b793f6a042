"""The log of an integral and its derivatives by the parameters, stacked in rows.

With the integrand as a weight, the gradient is the mean of the score (the gradient of the
log-integrand), and the Hessian is the mean of that log's Hessian plus the score's covariance. The
rows are the log, the gradient, and the Hessian's upper triangle. The log may also stand alone.
"""

from collections.abc import Sequence
from functools import cache
from math import isqrt

import numpy as np
from scipy.special import expit

from weibsym.arrays import Floats, Ints, Values
from weibsym.numerics import special


@cache
def pairs_of(count: int) -> tuple[Ints, Ints]:
    """The row and the column of each second derivative."""
    rows, columns = np.triu_indices(count)
    return rows, columns


def count_in(stack: Floats) -> int:
    """The number of parameters."""
    return (isqrt(8 * len(stack) + 1) - 3) // 2


def second_terms(slopes: Sequence[Values], centred: Sequence[Floats]) -> list[Floats]:
    """Hessian plus products of centred scores. `slopes` is the score, then the whole Hessian."""
    count = len(centred)
    pairs = zip(*pairs_of(count), strict=True)
    return [slopes[count * (i + 1) + j] + centred[i] * centred[j] for i, j in pairs]


def from_sums(sums: Floats, level: Floats, centres: Floats) -> Floats:
    """From the integrals of 1, the centred scores and the `second_terms`, in units of e^level."""
    count, (i, j) = len(centres), pairs_of(len(centres))
    stack = np.where(sums[0] > 0, sums / sums[0], 0.0)
    stack[0] = level + np.log(np.maximum(sums[0], 0))
    stack[count + 1 :] -= stack[1 + i] * stack[1 + j]
    stack[1 : count + 1] += centres
    return stack


def joined(one: Floats, other: Floats) -> Floats:
    """For two ranges together, whose moments are those of a mixture."""
    if len(one) == 1:
        return np.logaddexp(one, other)
    count = count_in(one)
    odds = np.where(other[0] == -np.inf, np.inf, one[0] - other[0])
    first, second, (i, j) = expit(odds), expit(-odds), pairs_of(count)
    gaps = one[1 : count + 1] - other[1 : count + 1]
    both = np.asarray(special.times(first, one) + special.times(second, other))
    both[0] = np.logaddexp(one[0], other[0])
    both[count + 1 :] += special.times(first * second, gaps[i] * gaps[j])
    return both
