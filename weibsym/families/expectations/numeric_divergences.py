"""Divergences by quadrature. NaN says that floats cannot settle the value.

Each is the integral of a log(a/b) - a + b, which is nowhere negative and so does not cancel: of
densities for KL (Kullback and Leibler, 1951), and of survival functions for KLS.
"""

from itertools import pairwise

import numpy as np
import sympy as sp

from weibsym.arrays import Bools, Floats, Values, floats
from weibsym.errors import WeibsymError
from weibsym.families.evaluation.compiled_law import CompiledLaw
from weibsym.families.expectations.expectation import support_cuts
from weibsym.numerics import transforms
from weibsym.numerics.broadcasting import ParameterValues
from weibsym.numerics.quadrature import integral_over_x, log_integral
from weibsym.numerics.step_integrals import step_integrals

_NARROW = 1e4  # a law this many spreads from zero is blurred by the rounding of x
_LOG_ROUNDING = -30.0  # the log of a probability that the rounding of an end may leave beyond it
_RESOLVED = 1e-7  # a divergence this small is made of rounding errors in the log-ratio
_SAME_POINT = 1e-12  # relative: two marks so close differ by rounding alone
_SERIES = 0.005  # below this log-ratio, five terms of the series beat the cancelling formula
_DOMINANT = 50  # beyond this log-ratio, a is lost in the rounding of b
_UNSEEN = 1e-15  # the square of a smaller probability adds nothing to a divergence
_VOID = -800.0  # a log-survival below this leaves no area, however far out it is
_LADDER = np.arange(-60, 60, 0.25)  # coordinates at which to look for those two


def kl(p: CompiledLaw, ours: ParameterValues, q: CompiledLaw, theirs: ParameterValues) -> Floats:
    """The integral over p's axis, plus q's mass outside it, plus the term of the atoms at inf."""
    (low, high), (start, end) = p.axis(ours), q.axis(theirs)
    is_shared = np.all((low == start) & (high == end))
    count = len(ours)

    def log_f(t: Floats, *values: Floats) -> Floats:
        mine, other = values[:count], values[count:]
        if is_shared:
            log_q = q.on_axis.checked(t, *other)
        else:
            log_q = q.logpdf(transforms.point(t, *p.axis(mine)), other)
        return _log_gap(p.on_axis.checked(t, *mine), log_q) + p.on_axis.log_slope(t, *mine)

    with np.errstate(all="ignore"):
        (cuts, is_found), (others, is_other_found) = support_cuts(p, ours), support_cuts(q, theirs)
        places = (transforms.point(floats(t), start, end) for t in others.points)
        on_our_axis = (transforms.coordinate(x, low, high) for x in places)
        cuts = cuts.also(*(others.points if is_shared else on_our_axis))
        inside = np.exp(log_integral(log_f, -np.inf, np.inf, *ours, *theirs, cuts=cuts))
        inside = np.where(is_found & is_other_found, inside, np.nan)
        outside = np.exp(q.log_tails(low, theirs)[0]) + np.exp(q.log_tails(high, theirs)[1])
        our_atom, their_atom = p.log_limits(ours)[1], q.log_limits(theirs)[1]
        outside += np.exp(_log_gap(our_atom, their_atom)) - np.exp(their_atom)
    # Floats cannot come close to an end other than zero, where q may have a pole.
    is_blurred = ((low == start) & _is_offset(low)) | ((high == end) & _is_offset(high))
    value = np.where(is_blurred & ~is_shared, np.nan, inside + outside)
    value = _settled(value, p, ours, q, theirs)
    value = np.where((our_atom > -np.inf) & (their_atom == -np.inf), np.inf, value)
    if p.on_axis.landmarks or q.on_axis.landmarks:
        return np.where(_has_mass_beyond(p, ours, q, theirs), np.inf, value)
    return np.where((start <= low) & (high <= end), value, np.inf)


def _has_mass_beyond(
    p: CompiledLaw, ours: ParameterValues, q: CompiledLaw, theirs: ParameterValues
) -> Bools:
    """Whether p is positive on a stretch where q is 0, by its support or by a branch."""
    with np.errstate(all="ignore"):
        marks = _marks(p, ours, q, theirs)
        finite = np.where(np.isfinite(marks), marks, np.nan)
        reach = np.nanmax(np.abs(finite), axis=0)
        marks = np.clip(marks, -2 * reach, 2 * reach)
        x = marks[:-1] / 2 + marks[1:] / 2
        start, end = q.support(theirs)
        log_q, error = q.density.with_error(x, *theirs)
        is_empty = (x < start) | (x > end) | ((log_q == -np.inf) & (error == 0))
        is_stretch = np.diff(marks, axis=0) > _SAME_POINT * np.abs(x)
        return (is_stretch & is_empty & (p.logpdf(x, ours) > -np.inf)).any(axis=0)


def _marks(
    p: CompiledLaw, ours: ParameterValues, q: CompiledLaw, theirs: ParameterValues
) -> Floats:
    """The ends, medians and landmarks of both laws, in order along the first dimension."""
    marks = []
    for law, values in ((p, ours), (q, theirs)):
        ends, median = law.support(values), law.middle(values)
        places = (transforms.point(floats(t), *law.axis(values)) for t in law.cuts(values).points)
        marks += [*ends, median, *(np.where(np.isnan(x), median, x) for x in places)]
    return np.sort(np.broadcast_arrays(*marks), axis=0)


def kls(p: CompiledLaw, ours: ParameterValues, q: CompiledLaw, theirs: ParameterValues) -> Floats:
    _check_proper(p, ours)
    _check_proper(q, theirs)
    high, end = p.support(ours)[1], q.support(theirs)[1]
    count = len(ours)

    def log_at(x: Floats, *values: Floats) -> Floats:
        return _log_gap(p.log_tails(x, values[:count])[1], q.log_tails(x, values[count:])[1])

    with np.errstate(all="ignore"):
        marks = _marks(p, ours, q, theirs)
        value = sum(integral_over_x(log_at, a, b, *ours, *theirs) for a, b in pairwise(marks))
        spread = np.ptp(p.quantile(np.reshape([0.25, 0.75], (2,) + (1,) * np.ndim(value)), ours), 0)
        is_covered = high <= end
        if p.on_axis.landmarks or q.on_axis.landmarks:  # a branch may end either law early
            last = [p.log_tails(marks, ours)[1], q.log_tails(marks, theirs)[1]]
            is_covered = ~((last[0] > _LOG_ROUNDING) & (last[1] == -np.inf)).any(axis=0)
    return np.where(is_covered, spread * _settled(value / spread, p, ours, q, theirs), np.inf)


def sample_kls(time: Floats, survival: Floats, q: CompiledLaw, values: ParameterValues) -> float:
    """KLS of a step curve from q. A curve that ends above zero is followed to its end."""
    _check_proper(q, values)
    low, high = q.support(values)
    if time[-1] > high:
        return np.inf

    def log_sf(x: Floats) -> Floats:
        return q.log_tails(x, values)[1]

    def log_gap_from_one(x: Floats) -> Floats:
        return _log_gap(0.0, log_sf(x))

    def log_cumhazard(x: Floats) -> Floats:
        return np.log(-log_sf(x))

    level, widths, inside = survival[:-1], np.diff(time), np.maximum(time, low)
    reach = high if survival[-1] == 0 else inside[-1]
    with np.errstate(all="ignore"):
        before = integral_over_x(
            log_gap_from_one, _felt_until(q, values, inside[0], low), inside[0]
        )
        steps = np.where(level > 0, level * (np.log(level) - 1), 0.0) @ widths
        hazard = level @ step_integrals(log_cumhazard, inside)
        middle = np.clip(q.quantile(0.5, values), inside[0], reach)
        ends = np.array([inside[0], middle, _felt_until(q, values, middle, reach)])
        area = integral_over_x(log_sf, ends[:-1], ends[1:]).sum()
        area += (inside[0] if survival[-1] == 0 else min(inside[0], time[-1])) - time[0]
    value = float(before + steps + hazard + area)
    return value if np.isfinite(value) else np.nan


def _felt_until(law: CompiledLaw, values: ParameterValues, start: Values, end: Values) -> Values:
    """The end, or a point before it at which the tail is seen to be too small to count.

    The far probes of a quadrature could otherwise take seconds in mpmath.
    """
    if law.law.sf.has(sp.Integral, sp.Sum) or not (start < end or start > end):
        return end
    x = transforms.point(_LADDER, *np.sort([start, end]))
    x = x[(x - start) * (end - x) > 0]
    log_sf, error = law.sides[1].with_error(x, *map(floats, values))
    if end < start:
        return x[np.abs(log_sf) + error < _UNSEEN].max(initial=end)
    return x[log_sf + error < _VOID].min(initial=end)


def _check_proper(law: CompiledLaw, values: ParameterValues) -> None:
    if np.any(law.log_limits(values)[1] > -np.inf):
        raise WeibsymError(
            f"KLS needs a survival function that falls to 0, but in {law.declaration.name} some "
            "units never fail. Use kl, or compare by likelihood."
        )


def _log_gap(log_a: Values, log_b: Floats) -> Floats:
    """log(a log(a/b) - a + b)"""
    d = log_b - log_a
    series = d * d * (1 / 2 + d * (1 / 6 + d * (1 / 24 + d * (1 / 120 + d / 720))))
    near = log_a + np.log(np.where(np.abs(d) < _SERIES, series, np.expm1(d) - d))
    return np.where(log_a == -np.inf, log_b, np.where(d > _DOMINANT, log_b, near))


def _is_offset(end: Floats) -> Bools:
    return np.isfinite(end) & (end != 0)


def _settled(
    value: Floats, p: CompiledLaw, ours: ParameterValues, q: CompiledLaw, theirs: ParameterValues
) -> Floats:
    first, third = p.middle(ours, 0.25), p.middle(ours, 0.75)
    is_resolved = (value > _RESOLVED) & (np.abs(first) < _NARROW * (third - first))
    value = np.where(is_resolved & (value < np.inf), value, np.nan)
    if p is not q:
        return value
    return np.where(np.all([a == b for a, b in zip(ours, theirs, strict=True)], axis=0), 0.0, value)
