"""Map an interval onto the whole line, so that searches and integrals meet no edge.

The coordinate t is x itself on the whole line, the log of the distance from a single finite end,
and the logit between two. In arrays of ends, each side is finite for all or for none.
"""

from typing import overload

import numpy as np
from scipy.special import expit

from weibsym.arrays import Floats, Values, floats


def point(t: Values, low: Values, high: Values) -> Floats:
    """The x at t."""
    if np.isinf(low).all():
        return floats(t) if np.isinf(high).all() else high - np.exp(-t)
    if np.isinf(high).all():
        return low + np.exp(t)
    return np.where(t < 0, low + (high - low) * expit(t), high - (high - low) * expit(-t))


def coordinate(x: Values, low: Values, high: Values) -> Floats:
    """The t at x."""
    if np.isinf(low).all():
        return floats(x) if np.isinf(high).all() else -np.log(high - x)
    return np.log(x - low) - (0 if np.isinf(high).all() else np.log(high - x))


@overload
def slope(x: float, low: float, high: float) -> float: ...
@overload
def slope(x: Floats, low: Values, high: Values) -> Floats: ...
def slope(x: Values, low: Values, high: Values) -> Values:
    """dx/dt at x."""
    if np.isinf(low).all():
        return np.ones_like(x) if np.isinf(high).all() else high - x
    return x - low if np.isinf(high).all() else (x - low) * (high - x) / (high - low)


def log_slope(t: Floats, low: Values, high: Values) -> Floats:
    """log dx/dt at t, also where x is too near an end for a float."""
    if np.isinf(low).all():
        return np.zeros_like(t) if np.isinf(high).all() else -t
    if np.isinf(high).all():
        return t
    return np.log(high - low) - np.logaddexp(0, t) - np.logaddexp(0, -t)
