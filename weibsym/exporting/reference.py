"""The engine's values far into both tails, against which exported code is checked."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from weibsym.arrays import Floats
from weibsym.families.family import Distribution, Family
from weibsym.families.validation.trial_members import far_members

TAILS = np.array([1e-30, 1e-12, 1e-7, 1e-4, 0.02, 0.3])
GOOD = 1e-10  # relative error; it leaves room for the rounding of a log far in a tail
TINY = 1e-290  # a smaller value may have lost digits to underflow on the way
_MEMBERS, _SPREAD = 3, 0.9  # few and moderate, since each route that is tried runs them all
_FAR_MEMBERS = 6  # besides, of those that a constant far from 1 bears on
_CLEAR_OF_END = 1e-4  # nearer an end other than 0, a float holds too few digits of the distance
_SHORT = 6  # digits of the parameters and times that are written into a file
_SHOWN_TAILS = np.array([1e-30, 1e-7, 0.3])


class TailValues(NamedTuple):
    params: tuple[float, ...]
    rows: list[tuple[float, float, float, float]]  # x, logpdf, logcdf, logsf


def trial_members(family: Family) -> Iterator[Distribution]:
    far = far_members(family.compiled)
    spaced = far[:, :: far.shape[1] // _FAR_MEMBERS + 1]
    for values in np.hstack([family.compiled.probes(_MEMBERS, _SPREAD), spaced]).T:
        yield Distribution(family, dict(zip(family.params, values, strict=True)))


def tail_points(dist: Distribution, tails: Floats = TAILS) -> Floats:
    """The quantiles of the lower tails and then of the upper; NaN where a float cannot hold one."""
    quantiles = np.append(dist.ppf(tails), dist.isf(tails))
    quantiles[np.isinf(quantiles)] = np.nan
    gaps = np.abs(quantiles[:, None] - dist.support()).min(axis=1)
    return np.where(gaps > _CLEAR_OF_END * np.abs(quantiles) + TINY, quantiles, np.nan)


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
