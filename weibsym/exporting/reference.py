"""The engine's values far into both tails, against which exported code is checked."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from weibsym.arrays import Floats
from weibsym.families.family import Distribution, Family
from weibsym.families.structure.symmetry import symmetry_of
from weibsym.families.validation.trial_members import far_members

TAILS = np.array([1e-30, 1e-12, 1e-7, 1e-4, 0.02, 0.3])
GOOD = 1e-10  # relative error; it leaves room for the rounding of a log far in a tail
TINY = 1e-290  # a smaller value may have lost digits to underflow on the way
_MEMBERS, _SPREAD = 3, 0.9  # few and moderate, since each route that is tried runs them all
_FAR_MEMBERS = 6  # besides, of those that a constant far from 1 bears on
_CLEAR_OF_END = 1e-4  # nearer an end other than 0, a float holds too few digits of the distance
_NEAR_END = 1e-10  # as near as the check goes, which allows for that
_SHIFT, _UNIT = 1e6, 1e6  # far enough to show a form that cancels away from 0 or from 1
_LAST_DIGITS = 2e-15  # a few units in the last place
_SHORT = 6  # digits of the parameters and times that are written into a file
_SHOWN_TAILS = np.array([1e-30, 1e-7, 0.3])


class TailValues(NamedTuple):
    params: tuple[float, ...]
    rows: list[tuple[float, float, float, float]]  # x, logpdf, logcdf, logsf


class Trial(NamedTuple):
    """A member, with its `tail_points` and the right values at those that are not NaN."""

    params: list[float]
    quantiles: Floats
    logs: Floats  # rows of logpdf, logcdf and logsf
    slack: Floats  # in those, from the last digits of x, where these matter
    is_moved: bool  # whether it is an earlier one, shifted or scaled

    @property
    def x(self) -> Floats:
        return self.quantiles[~np.isnan(self.quantiles)]


def trials(family: Family) -> list[Trial]:
    members = list(trial_members(family))
    values, compiled = list(members[0].params.values()), family.compiled
    found = [_trial(dist, False, False) for dist in members]
    symmetry = symmetry_of(compiled, tuple(range(len(values))))
    for action, amount in ((symmetry.shift, _SHIFT), (symmetry.scale, np.log(_UNIT))):
        if action and compiled.is_member(moved := action(values, amount)):
            dist = Distribution(family, dict(zip(family.params, map(float, moved), strict=True)))
            found.append(_trial(dist, True, action is symmetry.shift))
    return found


def _trial(dist: Distribution, is_moved: bool, is_shifted: bool) -> Trial:
    quantiles = tail_points(dist, clearance=_NEAR_END)
    x, ends = quantiles[~np.isnan(quantiles)], np.array(dist.support())
    gaps = np.abs(x[:, None] - ends)
    is_coarse = is_shifted | (gaps.min(axis=1) <= _CLEAR_OF_END * np.abs(x))
    step = _LAST_DIGITS * np.maximum(np.abs(x), np.abs(ends[np.isfinite(ends)]).max(initial=0))
    logs = np.array([dist.logpdf(x), dist.logcdf(x), dist.logsf(x)])
    with np.errstate(all="ignore"):
        slack = step * np.exp(logs[0] - logs)
        slack[0, is_coarse] = np.abs(dist.logpdf((x + step)[is_coarse]) - logs[0, is_coarse])
    values = [float(value) for value in dist.params.values()]
    return Trial(values, quantiles, logs, np.where(is_coarse, np.nan_to_num(slack), 0), is_moved)


def trial_members(family: Family) -> Iterator[Distribution]:
    far = far_members(family.compiled)
    spaced = far[:, :: far.shape[1] // _FAR_MEMBERS + 1]
    for values in np.hstack([family.compiled.probes(_MEMBERS, _SPREAD), spaced]).T:
        yield Distribution(family, dict(zip(family.params, values, strict=True)))


def tail_points(
    dist: Distribution, tails: Floats = TAILS, clearance: float = _CLEAR_OF_END
) -> Floats:
    """The quantiles of the lower tails and then of the upper; NaN where a float cannot hold one."""
    quantiles = np.append(dist.ppf(tails), dist.isf(tails))
    quantiles[np.isinf(quantiles)] = np.nan
    gaps = np.abs(quantiles[:, None] - dist.support()).min(axis=1)
    return np.where(gaps > clearance * np.abs(quantiles) + TINY, quantiles, np.nan)


def tail_values(family: Family) -> TailValues:
    """A few rows for one member, to be written into the code so that its user can check it."""
    dist = next(trial_members(family))
    params = tuple(_shortened(value, 3) for value in dist.params.values())
    try:
        dist = Distribution(family, dict(zip(family.params, params, strict=True)))
    except ValueError:  # rounding broke a rule between the parameters
        params = tuple(map(float, dist.params.values()))
    points = tail_points(dist, _SHOWN_TAILS)
    if np.isnan(points).any():
        points = np.append(points, tail_points(dist, np.array([1e-3, 0.05])))
    x = np.unique([_shortened(point, _SHORT) for point in points[~np.isnan(points)]])
    rows = np.column_stack([x, dist.logpdf(x), dist.logcdf(x), dist.logsf(x)])
    return TailValues(params, [tuple(row) for row in rows[np.isfinite(rows).all(axis=1)].tolist()])


def _shortened(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
