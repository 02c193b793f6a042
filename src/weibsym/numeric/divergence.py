"""Divergences by quadrature. NaN says that floats cannot settle the value."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from weibsym.numeric import axis
from weibsym.numeric.compiled import CompiledLaw
from weibsym.numeric.expectation import median_coordinate
from weibsym.numeric.quadrature import log_integral

Values = Sequence[Any]
_NARROW = 1e4  # a law this many spreads from zero is blurred by the rounding of x
_RESOLVED = 1e-7  # a divergence this small is made of rounding errors in the log-ratio


def kl(p: CompiledLaw, ours: Values, q: CompiledLaw, theirs: Values) -> Any:
    """The integral of p log(p/q) - p + q, which is nowhere negative, plus q's mass outside."""
    (low, high), (start, end) = p.support(ours), q.support(theirs)
    is_shared = np.all((low == start) & (high == end))
    count = len(ours)

    def log_f(t: Any, *values: Any) -> Any:
        mine, other = values[:count], values[count:]
        if is_shared:
            log_q = q.logpdf_on_axis(t, *other)
        else:
            log_q = q.logpdf(axis.point(t, *p.support(mine)), other)
        log_p = p.logpdf_on_axis(t, *mine)
        return _log_gap(log_p, log_q) + _log_slope(t, *p.support(mine))

    with np.errstate(all="ignore"):
        inside = _over_axis(log_f, p, ours, q, theirs)
        outside = np.exp(q.log_tails(low, theirs)[0]) + np.exp(q.log_tails(high, theirs)[1])
    # Floats cannot come close to an end other than zero, where q may have a pole.
    is_blurred = ((low == start) & _is_offset(low)) | ((high == end) & _is_offset(high))
    value = _settled(
        np.where(is_blurred & ~is_shared, np.nan, inside + outside), p, ours, q, theirs
    )
    return np.where((start <= low) & (high <= end), value, np.inf)


def kls(p: CompiledLaw, ours: Values, q: CompiledLaw, theirs: Values) -> Any:
    (low, high), (start, end) = p.support(ours), q.support(theirs)
    count = len(ours)

    def log_at(x: Any, *values: Any) -> Any:
        return _log_gap(p.log_tails(x, values[:count])[1], q.log_tails(x, values[count:])[1])

    with np.errstate(all="ignore"):
        medians = p.quantile(0.5, ours), q.quantile(0.5, theirs)
        marks = np.sort(np.broadcast_arrays(low, start, *medians, high, end), axis=0)
        value = sum(_between(log_at, a, b, *ours, *theirs) for a, b in pairwise(marks))
        spread = np.ptp(p.quantile(np.reshape([0.25, 0.75], (2,) + (1,) * np.ndim(value)), ours), 0)
    return np.where(high <= end, spread * _settled(value / spread, p, ours, q, theirs), np.inf)


def sample_kls(time: Any, survival: Any, q: CompiledLaw, values: Values) -> float:
    """KLS of a step curve from q. A curve that ends above zero is followed to its end."""
    low, high = q.support(values)
    if time[-1] > high:
        return np.inf

    def log_sf(x: Any) -> Any:
        return q.log_tails(x, values)[1]

    def log_cumhazard(x: Any) -> Any:
        return np.log(-log_sf(x))

    level, widths, inside = survival[:-1], np.diff(time), np.maximum(time, low)
    reach = high if survival[-1] == 0 else inside[-1]
    with np.errstate(all="ignore"):
        before = _between(lambda x: _log_gap(0.0, log_sf(x)), low, inside[0])
        steps = np.where(level > 0, level * (np.log(level) - 1), 0.0) @ widths
        hazard = level @ np.exp(log_integral(log_cumhazard, inside[:-1], inside[1:]))
        middle = np.clip(q.quantile(0.5, values), inside[0], reach)
        area = _between(log_sf, inside[0], middle) + _between(log_sf, middle, reach)
        area += (inside[0] if survival[-1] == 0 else min(inside[0], time[-1])) - time[0]
    value = float(before + steps + hazard + area)
    return value if np.isfinite(value) else np.nan


def _log_gap(log_a: Any, log_b: Any) -> Any:
    """log(a log(a/b) - a + b)"""
    d = log_b - log_a
    series = d * d * (1 / 2 + d * (1 / 6 + d * (1 / 24 + d * (1 / 120 + d / 720))))
    near = log_a + np.log(np.where(np.abs(d) < 0.005, series, np.expm1(d) - d))
    return np.where(log_a == -np.inf, log_b, np.where(d > 50, log_b, near))


def _log_slope(t: Any, low: Any, high: Any) -> Any:
    if np.isinf(low).all():
        return 0.0 if np.isinf(high).all() else -t
    if np.isinf(high).all():
        return t
    return np.log(high - low) - np.logaddexp(0, t) - np.logaddexp(0, -t)


def _over_axis(
    log_f: Callable[..., Any], p: CompiledLaw, ours: Values, q: CompiledLaw, theirs: Values
) -> Any:
    """The integral over p's axis, cut at the middle of each law."""
    first = median_coordinate(p, ours)
    second = axis.coordinate(q.quantile(0.5, theirs), *p.support(ours))
    second = np.where(np.isfinite(second), second, first)
    cuts = [-np.inf, np.minimum(first, second), np.maximum(first, second), np.inf]
    return sum(np.exp(log_integral(log_f, a, b, *ours, *theirs)) for a, b in pairwise(cuts))


def _between(log_f: Callable[..., Any], low: Any, high: Any, *values: Any) -> Any:
    """The integral over x, on an axis that resolves both ends at any scale."""
    low, high, *arrays = np.broadcast_arrays(low, high, *values)
    total = np.zeros(low.shape)

    def on_axis(t: Any, a: Any, b: Any, *values: Any) -> Any:
        return log_f(axis.point(t, a, b), *values) + _log_slope(t, a, b)

    for kind in (np.isinf(low), np.isinf(high), np.isfinite(low) & np.isfinite(high)):
        rows = kind & (low < high)
        if rows.any():
            ends = [low[rows], high[rows], *(array[rows] for array in arrays)]
            total[rows] = np.exp(log_integral(on_axis, -np.inf, np.inf, *ends))
            # A tail that is still alive where floats end is left to the formula.
            edge = on_axis(np.where(np.isinf(ends[0]), -690.0, 690.0), *ends)
            total[rows] += np.where(edge > np.log(total[rows]) - 40, np.nan, 0.0)
    return total


def _is_offset(end: Any) -> Any:
    return np.isfinite(end) & (end != 0)


def _settled(value: Any, p: CompiledLaw, ours: Values, q: CompiledLaw, theirs: Values) -> Any:
    first, third = p.quantile(0.25, ours), p.quantile(0.75, ours)
    is_resolved = (value > _RESOLVED) & (np.abs(first) < _NARROW * (third - first))
    value = np.where(is_resolved & (value < np.inf), value, np.nan)
    if p is not q:
        return value
    return np.where(np.all([a == b for a, b in zip(ours, theirs, strict=True)], axis=0), 0.0, value)
