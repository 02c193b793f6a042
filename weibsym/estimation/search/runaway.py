"""Learn which parameters run away where a search found no maximum, from their profiles.

A parameter runs away if its profile falls on the way back from where the search ended, and does
not fall on the way on. One whose profile falls neither way is not fixed by the data.
"""

from dataclasses import dataclass
from functools import partial

import numpy as np

from weibsym.arrays import Bools, Floats, Ints
from weibsym.estimation.objective.problem import Problem
from weibsym.estimation.search.local_search import MARGIN, local_search

_NEAR = np.array([-2.0, -0.5, 0.5, 2.0])  # steps; the shorter keep to a curved ridge
# A slope may have levelled off far back, and then shows over only some 18 units before the ridge
# is lost: so no two steps are farther apart.
_BACK = np.array([6.0, 18.0, 36.0, 54.0])
_FALL = 1e-6  # the least drop that is not put down to the tolerance of the profile
_STEEP = 0.1  # a rise over the last two units that is no approach to a limit
_ROUGH = (1e-4, 40)  # tolerance and iterations: enough to see whether a profile falls
_STILL, _MOVED, _FAR = 0.1, 1, 3  # distances in a coordinate, which is mostly a log


@dataclass(frozen=True)
class Drift:
    """Arrays with one entry for each searched coordinate."""

    way: Floats  # 1 or -1 for one that runs away, else 0
    is_level: Bools
    behind: Floats  # a point well back along the ridge
    is_cut_short: bool  # whether rounding ended the search before the rise had levelled off


def drift_of(problem: Problem, start: Floats, end: Floats, sample: int) -> Drift:
    """For a search of one sample that went from `start` to `end`."""
    p, at_end, travel = len(end), (end[:, None], np.array([sample])), np.abs(end - start)
    top, rounding = problem.derivatives(*at_end)[0, 0], problem.rounding(*at_end)[0]
    level = top - _FALL - np.nan_to_num(MARGIN * rounding, nan=0.0, posinf=0.0)
    profiles = partial(_profiles, problem, start, end, sample)
    heights, is_settled, points = profiles(np.arange(p), np.tile(_NEAR, (p, 1)))
    falls = heights < level
    # Only the way that the search was taking, or in which it had got far, is in question.
    heading = np.where(travel > _MOVED, np.sign(end - start), np.sign(end) * (abs(end) > _FAR))
    # Where nothing bars the way, a profile that drops to -inf has only overflowed.
    is_barred = any(problem.model.moving_ends) or bool(problem.parameterisation.feasible.barriers)
    is_closed = (falls & (np.isfinite(heights) | is_barred))[np.arange(p), 1 + (heading > 0)]
    # A profile that was not followed to its top may have lost the ridge, and shows no rise.
    has_risen = (falls & is_settled & (heading[:, None] * _NEAR < 0)).any(axis=1)
    if len(rows := np.flatnonzero((heading != 0) & ~is_closed & ~has_risen)):
        far, is_settled, _ = profiles(rows, -heading[rows, None] * _BACK)
        has_risen[rows] = ((far < level) & is_settled).any(axis=1)
    way = np.where(has_risen & ~is_closed, heading, 0.0)
    is_level = ~falls.any(axis=1) & np.isfinite(heights).any(axis=1) & np.isfinite(top)
    # Along a level ridge, a coordinate that follows another may have room on one side only.
    is_flat = (~falls & np.isfinite(heights)).reshape(p, 2, -1).all(axis=2)
    is_level |= is_level.any() & is_flat.any(axis=1) & ~way.any()
    # A search that began on a level ridge saw no rise; a fall far away may be the ridge lost.
    way[is_level & (travel.max() < _STILL)] = 0
    lead = int(np.argmax(np.abs(end) * (way != 0)))
    back = np.flatnonzero(way[lead] * _NEAR[0] == _NEAR)
    behind = points[:, lead, back]
    # The profile onward may be unknown. What stands still on the ridge, by a steep drop, stays.
    is_still = (np.abs(behind - end[:, None]) < _STILL).any(axis=1)
    drop = top - heights[np.arange(p), 2 - (way > 0)]
    way[is_still & (drop > _STEEP)] = 0
    rise = top - heights[lead, way[lead] * _NEAR[0] == _NEAR]
    is_lost = rounding > _FALL / 10 or _is_at_brink(problem, end + _STILL * way, sample)
    is_cut_short = bool(((rise > _STEEP).any() or travel.max() < _MOVED) and is_lost)
    return Drift(way, is_level & (way == 0), behind[:, 0] if behind.size else end, is_cut_short)


def _is_at_brink(problem: Problem, point: Floats, sample: int) -> bool:
    """Whether the objective overflows at a point, where no end of the support can bar it."""
    at = point[:, None], np.array([sample])
    is_finite = np.isfinite(problem.derivatives(*at).sum() + problem.rounding(*at)[0])
    return not is_finite and not any(problem.model.moving_ends)


def _profiles(
    problem: Problem, start: Floats, end: Floats, sample: int, rows: Ints, offsets: Floats
) -> tuple[Floats, Bools, Floats]:
    """Of these coordinates, each at its row of offsets.

    It gives the heights, or NaN; whether each is a maximum; and the points there.
    """
    p = len(end)
    steps = np.eye(p)[:, rows, None] * offsets  # by the coordinate moved, the one held, the offset
    travel = np.where(np.abs(end - start) > _STILL, end - start, np.inf)
    along = (end - start)[:, None, None] * (offsets / travel[rows, None])
    tries = np.stack([steps, np.where(steps != 0, steps, along)], axis=-1)
    held = np.broadcast_to(steps[..., None] != 0, tries.shape).reshape(p, -1)
    samples = np.full(held.shape[1], sample)
    origins = end[:, None] + tries.reshape(p, -1)
    ends = local_search(problem, origins, samples, *_ROUGH, held)
    rounding = problem.rounding(ends.point, samples)
    value = problem.derivatives(ends.point, samples)[0]
    is_known = np.isfinite(value) & (ends.converged | (rounding < _FALL / 10))
    impossible = np.where(value == -np.inf, value, np.nan)
    at_most = np.where(is_known, value + MARGIN * rounding, impossible).reshape(*offsets.shape, 2)
    best = np.nan_to_num(at_most, nan=-np.inf).argmax(axis=-1)[None, ..., None]
    points = np.take_along_axis(ends.point.reshape(tries.shape), best, -1)[..., 0]
    is_settled = np.take_along_axis(ends.converged.reshape(at_most.shape), best[0], -1)[..., 0]
    return np.fmax(at_most[..., 0], at_most[..., 1]), is_settled, points
