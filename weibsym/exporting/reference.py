"""The engine's values far into both tails, against which exported code is checked."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

from weibsym.arrays import Floats, Values, floats
from weibsym.errors import WeibsymError
from weibsym.families.evaluation.compiled_law import UNCHECKED
from weibsym.families.evaluation.law_functions import STRICT
from weibsym.families.family import Distribution, Family
from weibsym.families.structure.symmetry import symmetry_of
from weibsym.families.validation.trial_members import far_members
from weibsym.numerics import transforms

TAILS = np.array([1e-30, 1e-12, 1e-7, 1e-4, 0.02, 0.3])
GOOD = 1e-10  # relative error; it leaves room for the rounding of a log far in a tail
TINY = 1e-290  # a smaller value may have lost digits to underflow on the way
SAME_SHARE = 1e-6  # relative; a share that never fails and is off by more is wrong outright
REACH = f"to tail probabilities of {TAILS[0]:g} and next to the ends"
WIDER_MEMBERS = 12, 2.0  # their number and spread, for what is quick to check
_MEMBERS, _SPREAD = 3, 0.9  # few and moderate, since each route that is tried runs them all
_FAR_MEMBERS = 6  # besides, of those that a constant far from 1 bears on
_CLEAR_OF_END = 1e-4  # nearer an end other than 0, a float holds too few digits of the distance
_NEAR_END = 1e-10  # as near as a quantile is checked
_GAPS = np.array([1e-6, 1e-9, 1e-12])  # relative, from such an end; the check allows for that
_UNDERFLOWN = -800.0  # the log of a probability that is well below the least float
_VAST = -1e6  # beyond this log, what the last digits of x do is itself lost in rounding
_ORDINARY = 1e100  # an x up to this size, and down to its inverse, can be squared
_FIRST_STEP, _STEPS, _SPARE = 0.1, 200, 2  # on the way out along the axis; short of a loss
_SHIFT, _UNIT = 1e6, 1e6  # far enough to show a form that cancels away from 0 or from 1
_LAST_DIGITS = 2e-15  # a few units in the last place
_SHORT = 6  # digits of the parameters and times that are written into a file
_SHOWN_TAILS = np.array([1e-30, 1e-7, 0.3])


class TailValues(NamedTuple):
    params: tuple[float, ...]
    rows: list[tuple[float, float, float, float]]  # x, logpdf, logcdf, logsf
    never: float  # the log of the share that never fails


class Trial(NamedTuple):
    """A member, with the right values at its `tail_points` and at points beyond those."""

    params: list[float]
    quantiles: Floats
    x: Floats
    logs: Floats  # rows of logpdf, logcdf and logsf; NaN for a tail that is not checked
    slack: Floats  # in those, from the last digits of x, where these matter
    is_moved: bool  # whether it is an earlier one, shifted or scaled


def log_errors(mine: Floats, right: Floats, slack: Values = 0.0, size: Values = 1.0) -> float:
    """The worst error in logs, for their `size`; or relative, where only the log is a float."""
    with np.errstate(all="ignore"):
        size = np.where(right < np.log(TINY), -right, size)
        errors = np.where(mine == right, 0, (np.abs(mine - right) - slack) / size)
    errors = np.nan_to_num(errors, nan=np.inf, posinf=np.inf)
    return float(errors[np.isfinite(right)].max(initial=0))


def verdict(errors: Mapping[str, float]) -> tuple[str, bool]:
    """What the check found, for the head of a file, and whether it is a warning."""
    told = f"Checked against weibsym on a few members, {REACH}"
    if poor := [f"{name} by {error:.0e}" for name, error in errors.items() if error > GOOD]:
        worst = f"the worst relative errors: {', '.join(poor)}"
        return f"{told}. WARNING: digits are lost; {worst}.", True
    agreed = f"pdf, cdf, sf and the quantiles agreed to {GOOD:g} or better"
    return f"{told}: {agreed}, apart from what the last digits of x do.", False


def wrong_at_end(
    family: Family, values: Sequence[float], call: str, mine: float, right: float
) -> WeibsymError:
    """No lost digit explains such a value, so the file is not handed over."""
    member = ", ".join(f"{n} = {v:.4g}" for n, v in zip(family.params, values, strict=True))
    return WeibsymError(
        f"{family.name} cannot be exported: with {member}, the code would give {mine:.7g} for "
        f"{call}, which is {right:.7g}. Write the formula in other terms, so that its limit at the "
        "end of the support is plain to see."
    )


def trials(family: Family) -> list[Trial]:
    members = list(trial_members(family))
    values, compiled = list(members[0].params.values()), family.compiled
    found = [_trial(dist, False, False) for dist in members]
    symmetry = symmetry_of(compiled, tuple(range(len(values))))
    for action, amount in ((symmetry.shift, _SHIFT), (symmetry.scale, np.log(_UNIT))):
        if action and compiled.is_member(moved := action(values, amount)):
            found.append(_trial(_member(family, moved), True, action is symmetry.shift))
    return found + list(_past_underflow(family))


def _trial(dist: Distribution, is_moved: bool, is_shifted: bool) -> Trial:
    reach, least = _within_reach(dist)
    quantiles = _quantiles(dist, TAILS, least, _NEAR_END)
    x, (low, high) = quantiles[~np.isnan(quantiles)], dist.support()
    with np.errstate(invalid="ignore"):
        near = np.r_[low + abs(low) * _GAPS, high - abs(high) * _GAPS]
    is_new = (near < x.min(initial=high)) | (near > x.max(initial=low))
    x = np.r_[x, near[is_new & (near > low) & (near < high)]]
    return Trial(_values_of(dist), quantiles, x, *_read(dist, x, reach, is_shifted), is_moved)


def _read(
    dist: Distribution, x: Floats, reach: list[float], is_shifted: bool
) -> tuple[Floats, Floats]:
    """The logs at those points, and their slack."""
    ends, (first, last) = np.array(dist.support()), reach
    gaps = np.abs(x[:, None] - ends)
    is_coarse = is_shifted | (gaps.min(axis=1) <= _CLEAR_OF_END * np.abs(x))
    step = _LAST_DIGITS * np.maximum(np.abs(x), np.abs(ends[np.isfinite(ends)]).max(initial=0))
    logs, has_tails = np.full((3, len(x)), np.nan), (x > first) & (x < last)
    logs[0] = dist.logpdf(x)
    logs[1:, has_tails] = dist.logcdf(x[has_tails]), dist.logsf(x[has_tails])
    with np.errstate(all="ignore"):
        slack = step * np.exp(logs[0] - logs)
        slack[0, is_coarse] = np.abs(dist.logpdf((x + step)[is_coarse]) - logs[0, is_coarse])
    logs[is_coarse & (logs < _VAST)] = np.nan
    return logs, np.where(is_coarse, np.nan_to_num(slack), 0)


def _past_underflow(family: Family) -> Iterator[Trial]:
    """For each tail, the first member that has a point whose probability is below any float."""
    if family.compiled.is_series:  # which has no value there
        return
    for side in (0, 1):
        for dist in wider_members(family):
            x, logs, _ = _outward(dist, side)
            is_past = ~(logs > _UNDERFLOWN) & (np.abs(x) < _ORDINARY) & (np.abs(x) > 1 / _ORDINARY)
            if is_past.any():
                x, reach = x[is_past][:1], _within_reach(dist)[0]
                yield Trial(_values_of(dist), np.zeros(0), x, *_read(dist, x, reach, False), False)
                break


def _outward(dist: Distribution, side: int) -> tuple[Floats, Floats, Floats]:
    """Points from the middle toward an end, with the log-density on the axis and its error."""
    compiled, values = dist.family.compiled, list(map(floats, _values_of(dist)))
    with np.errstate(all="ignore"):
        ends, (low, high) = compiled.axis(values), dist.support()
        reach = _ORDINARY if compiled.on_axis.on_line else np.log(_ORDINARY)
        middle = transforms.coordinate(compiled.middle(values, 0.5, UNCHECKED), *ends)
        t = middle + (2 * side - 1) * np.geomspace(_FIRST_STEP, reach, _STEPS)
        x = transforms.point(t, *ends)
        is_clear = np.minimum(x - low, high - x) > _GAPS[-1] * np.abs(x)
        logs, error = compiled.on_axis.with_error(t[is_clear], *values)
        logs = logs + compiled.on_axis.log_slope(t[is_clear], *values)
    return x[is_clear], logs, error + np.zeros_like(logs)


def _within_reach(dist: Distribution) -> tuple[list[float], list[float]]:
    """The points between which the engine has both tails quickly, and the tails there.

    Beyond them it would integrate a density that cancels, in mpmath, for seconds at each point.
    """
    compiled, points, tails = dist.family.compiled, [-np.inf, np.inf], [0.0, 0.0]
    if compiled.law.cdf.has(sp.Integral) and not compiled.is_series:
        for side in np.flatnonzero(np.isfinite(dist.support())).tolist():
            x, logs, error = _outward(dist, side)
            is_lost = ~(error <= STRICT * np.maximum(np.abs(logs), 1)) & (logs > np.log(TINY))
            if len(lost := np.flatnonzero(is_lost)):
                last = max(lost[0] - _SPARE, 0)
                points[side], tails[side] = x[last], min(np.exp(logs[last]), TAILS[-2])
    return points, tails


def wider_members(family: Family) -> Iterator[Distribution]:
    for values in np.transpose(family.compiled.probes(*WIDER_MEMBERS)):
        yield _member(family, values)


def _member(family: Family, values: Iterable[Values]) -> Distribution:
    return Distribution(family, dict(zip(family.params, map(float, values), strict=True)))


def _values_of(dist: Distribution) -> list[float]:
    return [float(value) for value in dist.params.values()]


def trial_members(family: Family) -> Iterator[Distribution]:
    far = far_members(family.compiled)
    spaced = far[:, :: far.shape[1] // _FAR_MEMBERS + 1]
    for values in np.hstack([family.compiled.probes(_MEMBERS, _SPREAD), spaced]).T:
        yield _member(family, values)


def tail_points(dist: Distribution, tails: Floats = TAILS) -> Floats:
    """The quantiles of the lower tails and then of the upper; NaN where a float cannot hold one."""
    return _quantiles(dist, tails, _within_reach(dist)[1], _CLEAR_OF_END)


def _quantiles(dist: Distribution, tails: Floats, least: list[float], clearance: float) -> Floats:
    lower, upper = (np.where(tails >= own, tails, 0) for own in least)
    quantiles = np.append(dist.ppf(lower), dist.isf(upper))
    quantiles[np.isinf(quantiles)] = np.nan
    gaps = np.abs(quantiles[:, None] - dist.support()).min(axis=1)
    return np.where(gaps > clearance * np.abs(quantiles) + TINY, quantiles, np.nan)


def tail_values(family: Family) -> TailValues:
    """A few rows for one member, to be written into the code so that its user can check it."""
    dist = next(trial_members(family))
    params = tuple(_shortened(value, 3) for value in dist.params.values())
    try:
        dist = _member(family, params)
    except ValueError:  # rounding broke a rule between the parameters
        params = tuple(map(float, dist.params.values()))
    points = tail_points(dist, _SHOWN_TAILS)
    if np.isnan(points).any():
        points = np.append(points, tail_points(dist, np.array([1e-3, 0.05])))
    x = np.unique([_shortened(point, _SHORT) for point in points[~np.isnan(points)]])
    rows = np.column_stack([x, dist.logpdf(x), dist.logcdf(x), dist.logsf(x)])
    kept = [tuple(row) for row in rows[np.isfinite(rows).all(axis=1)].tolist()]
    return TailValues(params, kept, float(dist.logsf(np.inf)))


def _shortened(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
