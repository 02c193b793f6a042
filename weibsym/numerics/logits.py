"""Levels of probability, held as logits so that both tails keep their digits."""

from collections.abc import Callable

import numpy as np
import scipy.special as sc

from weibsym.arrays import Bools, Floats, Ints, Values, floats, subset
from weibsym.numerics.broadcasting import flattened
from weibsym.numerics.inversion import invert
from weibsym.numerics.running import members_of

_FARTHEST = 1e300  # a curve that has not reached a value at this logit never does
_LAST_STEP = 1e-9  # relative; a longer step after convergence is rounding error
# A table of the curve has these logits: close where data lie, and ever further apart up to 1e7.
_EVEN = np.linspace(-1, 1, 129)  # a power of 2 steps, for the binary search
_KNOTS = 3 * np.sinh(6.2 * _EVEN + 10 * _EVEN**15)
_STEPS = 8  # of Newton's method from the table; a smooth curve takes two or three
_SHORT = 1e-3  # a longer step is taken on the asinh of the curve, which may grow exponentially
_ROUNDING = 4e-16  # of a level, and relative of a height: a smaller step or miss is noise
_NOISE = 1e-12  # the most that is put down to rounding in a formula that cancels
# From logits and parameters to the height and the slope.
Curve = Callable[..., tuple[Floats, Floats]]


def logit_at(curve: Curve, y: Values, *values: Values) -> Floats:
    """The t at which a rising curve(t, *values), which also gives its slope, is y.

    It is infinite where y lies past an end of the curve's range.
    """
    shape, given = np.broadcast(y, *values).shape, [*map(floats, values)]
    with np.errstate(all="ignore"):
        ends = np.reshape([-_FARTHEST, _FARTHEST], (2, *(1,) * len(shape)))
        low, high = np.broadcast_arrays(curve(ends, *given)[0], ends)[0]
        t = np.where(y <= low, -np.inf, np.where(y >= high, np.inf, y))
        t, own, _ = flattened(t, given)
        t, rows = t.copy(), np.flatnonzero(np.isfinite(t))
        y, own, found = t[rows], subset(own, rows), np.zeros(len(rows))
        is_open = np.ones(len(rows), bool)
        if len(rows) and (members := members_of(given, shape)):
            cells = _from_table(curve, y, members.of_cell[rows], members.values)
            found, is_open = _newton(curve, y, own, *cells)
        if is_open.any():
            found[is_open] = _inverted(curve, y[is_open], subset(own, is_open), found[is_open])
        t[rows] = found
    return t.reshape(shape)[()]


def _from_table(curve: Curve, y: Floats, member: Ints, values: list[Floats]) -> list[Floats]:
    """A start for each y by cubic interpolation, and the knots on either side; NaN if none."""
    columns = [value[:, None] if np.ndim(value) else value for value in values]
    height, slope, *_ = np.broadcast_arrays(*curve(_KNOTS, *columns), _KNOTS, *columns)
    height, slope = height.ravel(), slope.ravel()
    place, reach = member * len(_KNOTS), len(_KNOTS) - 1
    while reach := reach // 2:
        place += reach * (height[place + reach] <= y)
    knot, sides = place % len(_KNOTS), np.array([place, place + 1])
    below, width = _KNOTS[knot], np.diff(_KNOTS)[knot]
    first, last = np.arcsinh(height)[sides]
    u = (np.arcsinh(y) - first) / (last - first)
    # An inverse whose slopes at both ends are within 3 times the chord's has a rising cubic.
    a, b = np.fmin((np.hypot(1, height) / slope)[sides] * (last - first) / width, 3) - 1
    share = np.where((u >= 0) & (u <= 1), u + u * (1 - u) * (a * (1 - u) - b * u), np.nan)
    start = below + share * width
    # A curve that has levelled off may overflow further out, where its formula is 0 * inf.
    for way, inner, outer in ((1, *sides), (-1, *sides[::-1])):
        if (is_edge := ~np.isfinite(height[outer])).any():
            is_edge &= slope[inner] * width < _ROUNDING * np.abs(height[inner])
            start[is_edge & (way * (y - height[inner]) > _NOISE * np.abs(y))] = way * np.inf
    return [start, below, below + width]


def _newton(
    curve: Curve, y: Floats, values: list[Floats], start: Floats, below: Floats, above: Floats
) -> tuple[Floats, Bools]:
    """Plain steps within each bracket, and whether they have failed to settle."""
    found, is_open = np.where(np.isnan(start), 0.0, start), ~np.isinf(start)
    rows = np.flatnonzero(np.isfinite(start))
    last = np.full(len(rows), np.nan)
    for _ in range(_STEPS):
        if not len(rows):
            break
        t, goal = found[rows], y[rows]
        height, slope = curve(t, *subset(values, rows))
        miss = goal - height
        step = miss / slope
        is_done = (np.abs(step) <= _LAST_STEP * np.abs(t) + _ROUNDING) & (slope < np.inf)
        # Only rounding leaves a small miss just as it was, or turns it round and no smaller.
        is_stalled = (miss == last) | (miss / last <= -1)
        is_done |= is_stalled & (np.abs(miss) < _NOISE * np.maximum(np.abs(goal), 1))
        is_done |= np.abs(miss) <= _ROUNDING * np.abs(goal)
        if (is_long := np.abs(step) > _SHORT).any():
            longer = (np.arcsinh(goal) - np.arcsinh(height)) * np.hypot(1, height) / slope
            step = np.where(is_long, np.where(is_done, 0.0, longer), step)
        moved = t + np.where(np.isnan(step), 0.0, step)
        found[rows], is_open[rows] = np.clip(moved, below[rows], above[rows]), ~is_done
        last = np.where((found[rows] == moved) & (moved != t), miss, np.nan)[~is_done]
        rows = rows[~is_done]
    return found, is_open


def _inverted(curve: Curve, y: Floats, values: list[Floats], start: Floats) -> Floats:
    """By the general inversion, which needs no bracket."""

    def logs(t: Floats, *own: Floats) -> tuple[Floats, Floats, Floats]:
        """Those of a distribution in which the logit of the cdf is asinh of the curve."""
        height, slope = curve(t, *own)
        half = np.arcsinh(height) / 2
        return np.log(slope / np.hypot(1, height)), half, -half

    found = invert(logs, np.arcsinh(y), (floats(-np.inf), floats(np.inf)), values, start)
    # One step on the curve itself wins back the digits that asinh has cost.
    height, slope = curve(found, *values)
    step = (y - height) / slope
    return np.where(np.abs(step) < _LAST_STEP * np.abs(found), found + step, found)


def probit_of_logit(t: Values) -> Floats:
    """The standard normal quantile at the level whose logit is t."""
    far = -np.sign(t) * sc.ndtri_exp(-np.logaddexp(0, np.abs(t)))
    return np.where(np.abs(t) < 1, np.sqrt(2) * sc.erfinv(np.tanh(t / 2)), far)
