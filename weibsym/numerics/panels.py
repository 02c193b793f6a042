"""The integrals between many neighbouring limits, from a few panels that each span many of them.

On a gentle panel the integrand's Chebyshev interpolant is integrated (Trefethen, Approximation
Theory and Approximation Practice, 2013, chapter 19). On a steep one the antiderivative of exp(g)
is exp(g) R, and the smooth R is found from R' + g' R = 1 by collocation (Levin, 1982, Mathematics
of Computation 38, 531-538). A panel counts only if its last coefficients are negligible, and if
it also gives the integrand at every limit inside it. What no panel serves is left to the caller.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from weibsym.arrays import Bools, Floats, Ints, Values, floats, subset
from weibsym.numerics.fixed_rules import clenshaw_curtis
from weibsym.numerics.log_moments import from_sums, second_terms
from weibsym.numerics.rays import LogIntegrand

# As a LogIntegrand, to that log's gradient and then its Hessian row by row.
Slopes = Callable[[Floats, Ints], Sequence[Values]]
TOLERANCE, LOG_NOISE = 1e-12, 2e-15  # of a panel; a log's rounding adds to it, for each unit
NOISIEST = 1e12  # the noise of a larger log would let any panel pass
NO_WEIGHT = 1e-30  # a node that weighs less is left out of a mean, since its value may overflow
_DEGREE, _LAST = 32, 8  # the last coefficients leave room for a score, which is a rougher factor
_NODES = clenshaw_curtis(_DEGREE)[0]
_FEWEST = 3  # gaps; fewer are as quickly integrated one by one
_DEEPEST = 0.01  # of a panel's top: lower values would show the rounding of the higher ones
_STEEP, _STEEP_EACH = 12.0, 0.3  # the least change of the log over a steep panel, and for each gap
_STEEPEST = 1e8  # a greater change leaves a score's variance too few digits
_LARGEST_RATIO = 4.0  # R g' is near 1, unless R holds a multiple of exp(-g), which cancels
_LEAST_CHANGE = 1 / 16  # of the integrand over a steep gap, whose integral is a difference
_AT_LIMITS = 10  # times a panel's tolerance: one value is noisier than a coefficient
_ROW = 16  # limits; a member's last row is filled up, so longer ones would waste more
_AT_ONCE = 4096  # gaps, which keeps their polynomials in the cache


class _Panels(NamedTuple):
    first: Ints  # the limits at which each begins and ends
    last: Ints
    is_steep: Bools
    logs: Floats  # of the integrand at the nodes
    slack: Floats  # the error allowed at a limit: in the log if steep, and else beside the top


class _Matrices(NamedTuple):
    """From values at the nodes, on [-1, 1]."""

    coefficients: Floats
    antiderivative: Floats  # its coefficients
    slopes: Floats  # at the nodes


@cache
def _matrices() -> _Matrices:
    from numpy.polynomial import chebyshev

    x = 2 * _NODES - 1
    own = np.linalg.inv(chebyshev.chebvander(x, _DEGREE))
    slopes = chebyshev.chebvander(x, _DEGREE - 1) @ chebyshev.chebder(own)
    return _Matrices(np.vstack([own, 0 * x]).T, chebyshev.chebint(own).T, floats(slopes.T))


def on_panels(
    log_f: LogIntegrand,
    slopes: Slopes | None,
    t: Floats,
    member: Ints,
    is_smooth: Bools,
    is_running: bool,
    out: Floats,
) -> Bools:
    """Whether each gap, from a limit in `t` to the next, has had its `log_moments` put in `out`.

    The limits rise within each member, and panels span only gaps that are `is_smooth`. If
    `is_running`, a gap need be accurate only beside the sum of the member's gaps up to it.
    """
    is_served = np.zeros(len(t), bool)
    panels = _panels(log_f, t, member, is_smooth, is_running, _STEEPEST if slopes else np.inf)
    if panels is None:
        return is_served
    first, last, is_steep, logs, slack = panels
    top, width, counts = logs.max(axis=1), t[last] - t[first], last - first
    at_nodes = slopes(t[first, None] + width[:, None] * _NODES, member[first]) if slopes else ()
    series, centres = _series(panels, at_nodes)
    curves = np.where(is_steep[:, None], logs, np.exp(logs - top[:, None]))
    curves = curves @ _matrices().coefficients

    panel = np.repeat(np.arange(len(first)), counts)
    starts = np.cumsum(counts) - counts
    gap = np.arange(len(panel)) + (first - starts)[panel]
    after = _at_limits(log_f, t[gap + 1], member[gap])
    before = np.roll(after, 1)
    before[starts] = logs[:, 0]
    is_missed = np.zeros(len(first), bool)
    for start in range(0, len(gap), _AT_ONCE):
        cut = slice(start, start + _AT_ONCE)
        own, at, low, high = panel[cut], gap[cut], before[cut], after[cut]
        a, b = (2 * (t[i] - t[first[own]]) / width[own] - 1 for i in (at, at + 1))
        ends, chords = _chebyshev(a, b)
        steep, step = is_steep[own], t[at + 1] - t[at]
        height = np.where(steep, high, np.exp(high - top[own]))
        is_missed[own[~(np.abs(np.vecdot(curves[own], ends.T) - height) <= slack[own])]] = True
        level = np.where(steep, np.maximum(low, high), top[own])
        weight = np.where(steep, np.exp(low - level), 1.0)
        change = np.where(steep, np.exp(high - level) - weight, 0.0)
        chords *= weight * step
        if steep.any():
            chords += ends * (change * width[own] / 2)
        sums = (series[own] @ np.ascontiguousarray(chords.T)[:, :, None])[:, :, 0].T
        out[:, at] = from_sums(sums, level, centres[:, own])
        is_served[at] = ~steep | (np.abs(change) > _LEAST_CHANGE)
    is_served[gap[is_missed[panel]]] = False
    return is_served


def _panels(
    log_f: LogIntegrand,
    t: Floats,
    member: Ints,
    is_smooth: Bools,
    is_running: bool,
    steepest: float,
) -> _Panels | None:
    """Each stretch of smooth gaps is halved at its middle limit until its parts are resolved."""
    turns = np.flatnonzero(np.diff(is_smooth, prepend=False, append=False))
    first, last, kept = turns[::2], turns[1::2], []
    floor = np.full(len(first), -np.inf)  # the log of a lower bound on the integral so far
    while (is_long := last - first >= _FEWEST).any():
        first, last, floor = first[is_long], last[is_long], floor[is_long]
        width = t[last] - t[first]
        nodes = t[first, None] + width[:, None] * _NODES
        nodes[:, -1] = t[last]
        logs = log_f(nodes, member[first])
        top, size = logs.max(axis=1), np.abs(logs)
        values = np.exp(logs - top[:, None])
        least = np.maximum(values.min(axis=1), np.exp(floor - top) / width)
        tolerance = TOLERANCE + LOG_NOISE * np.minimum(size.min(axis=1), NOISIEST)
        is_gentle = (least > _DEEPEST) & (_unresolved(values) <= tolerance * least)
        rise = logs[:, -1] - logs[:, 0]
        is_steep = ~is_gentle & (np.abs(rise) > np.maximum(_STEEP, _STEEP_EACH * (last - first)))
        noise = TOLERANCE + LOG_NOISE * size.max(axis=1)
        if is_steep.any():
            is_steep &= (np.abs(rise) < steepest) & (_unresolved(logs) <= _AT_LIMITS * noise)
            is_steep &= (np.diff(logs, axis=1) * np.sign(rise)[:, None] > 0).all(axis=1)
            is_steep[is_steep] = _has_smooth_ratio(logs[is_steep], tolerance[is_steep])
        slack = _AT_LIMITS * np.where(is_steep, noise, tolerance * least)
        is_done = is_gentle | is_steep
        kept.append(subset((first, last, is_steep, logs, slack), is_done))
        rest = ~is_done & np.isfinite(logs).any(axis=1)
        first, last, floor, nodes, logs = (a[rest] for a in (first, last, floor, nodes, logs))
        middle, later = (first + last) // 2, floor
        if is_running:
            strips = np.minimum(logs[:, 1:], logs[:, :-1]) + np.log(np.diff(nodes, axis=1))
            is_before = (nodes[:, 1:] <= t[middle, None]) & (strips < np.inf)
            later = np.maximum(floor, np.where(is_before, strips, -np.inf).max(axis=1))
        first, last, floor = map(np.concatenate, ((first, middle), (middle, last), (floor, later)))
    if not any(len(part[0]) for part in kept):
        return None
    parts = [np.concatenate(part) for part in zip(*kept, strict=True)]
    return _Panels(*subset(parts, np.argsort(parts[0])))


def _at_limits(log_f: LogIntegrand, t: Floats, member: Ints) -> Floats:
    """In rows of one member each, so that terms in the parameters alone are seldom computed."""
    heads = np.flatnonzero(np.diff(member, prepend=-1))
    column = (np.arange(len(t)) - np.repeat(heads, np.diff(heads, append=len(t)))) % _ROW
    row, points = np.cumsum(column == 0) - 1, np.repeat(t[column == 0, None], _ROW, axis=1)
    points[row, column] = t
    return log_f(points, member[column == 0])[row, column]


def _unresolved(values: Floats) -> Floats:
    return np.abs(values @ _matrices().coefficients[:, -_LAST - 1 :]).sum(axis=1)


def _ratios(logs: Floats, factors: Floats) -> tuple[Floats, Floats]:
    """For each factor h, the R at the nodes for which R' + g' R = h; and g' there."""
    by_x = _matrices().slopes
    slopes = (logs - logs[:, _DEGREE // 2, None]) @ by_x
    system = np.repeat(by_x.T[None], len(logs), axis=0)
    system[:, range(_DEGREE + 1), range(_DEGREE + 1)] += slopes
    try:
        return floats(np.linalg.solve(system, factors.swapaxes(1, 2))).swapaxes(1, 2), slopes
    except np.linalg.LinAlgError:
        return np.full(factors.shape, np.nan), slopes


def _has_smooth_ratio(logs: Floats, tolerance: Floats) -> Bools:
    ratios, slopes = _ratios(logs, np.ones_like(logs)[:, None])
    is_resolved = _unresolved(ratios[:, 0]) <= tolerance * np.abs(ratios[:, 0]).min(axis=1)
    return is_resolved & (np.abs(ratios[:, 0] * slopes).max(axis=1) < _LARGEST_RATIO)


def _series(panels: _Panels, slopes: Sequence[Values]) -> tuple[Floats, Floats]:
    """For each panel and moment, the coefficients of the antiderivative or of R. And the scores
    about which the moments are taken, which are those at each panel's top.
    """
    logs, is_steep = panels.logs, panels.is_steep
    scores = [np.broadcast_to(score, logs.shape) for score in slopes[: int(len(slopes) ** 0.5)]]
    tops = np.arange(len(logs)), logs.argmax(axis=1)
    centres = np.reshape([score[tops] for score in scores], (len(scores), len(logs)))
    centred = [score - centre[:, None] for score, centre in zip(scores, centres, strict=True)]
    factors = np.stack([np.ones_like(logs), *centred, *second_terms(slopes, centred)], axis=1)
    values = np.exp(logs - logs[tops][:, None])[:, None]
    series = np.where(values > NO_WEIGHT, values * factors, 0.0) @ _matrices().antiderivative
    if is_steep.any():
        series[is_steep] = _ratios(logs[is_steep], factors[is_steep])[0] @ _matrices().coefficients
    return series, centres


def _chebyshev(a: Floats, b: Floats) -> tuple[Floats, Floats]:
    """A row for each degree: T(b), and (T(b) - T(a)) / (b - a) without the cancellation."""
    both, twice = np.zeros((_DEGREE + 2, 2, len(a))), 2 * np.array([b, a])
    both[0, 0], both[1, 0], both[1, 1] = 1.0, b, 1.0
    for older, old, new in zip(both, both[1:], both[2:], strict=False):
        np.multiply(twice, old, out=new)
        new -= older
        new[1] += 2 * old[0]
    return both[:, 0], both[:, 1]
