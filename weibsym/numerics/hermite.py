"""A dear function at many points, from a cubic Hermite interpolant on even stretches.

Each stretch is checked in its middle (Hörmann and Leydold, 2003, ACM TOMACS 13, 347-362).
"""

from collections.abc import Callable

import numpy as np

from weibsym.arrays import Floats, Values

_STRETCHES = 1000  # over the 30 logits of a large sample, a smooth curve then errs by about 1e-9
TABLE_FROM = 8 * _STRETCHES  # points; the table takes two values for each stretch


def interpolated(curve: Callable[[Floats], tuple[Floats, Floats, Values]], at: Floats) -> Floats:
    """`curve` gives values, slopes and the error allowed in each value.

    NaN on a stretch that fails its check, as one with a corner, a gap or infinity does.
    """
    first, last = at.min(), at.max()
    if not 0 < last - first < np.inf:
        return np.full(at.shape, np.nan)
    step = (last - first) / _STRETCHES
    y, slopes, allowed = np.broadcast_arrays(*curve(np.linspace(first, last, 2 * _STRETCHES + 1)))
    start, rise, before, after = (
        y[:-2:2],
        np.diff(y[::2]),
        step * slopes[:-2:2],
        step * slopes[2::2],
    )
    cubic, square = before + after - 2 * rise, 3 * rise - 2 * before - after
    miss = start + before / 2 + square / 4 + cubic / 8 - y[1::2]
    start = np.where(np.abs(miss) < allowed[1::2], start, np.nan)

    part = (at - first) / step
    stretch = np.minimum(part.astype(np.intp), _STRETCHES - 1)
    part -= stretch
    found = cubic.take(stretch)
    for coefficients in (square, before, start):
        found *= part
        found += coefficients.take(stretch)
    return found
