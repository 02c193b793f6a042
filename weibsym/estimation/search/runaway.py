"""Learn which parameters run away where a search found no maximum, from their profiles.

A parameter runs away if its profile falls on the way back from where the search ended, and does
not fall on the way on. One whose profile falls neither way is not fixed by the data.
"""

from dataclasses import dataclass

import numpy as np

from weibsym.arrays import Bools, Floats
from weibsym.estimation.objective.problem import Problem
from weibsym.estimation.search.local_search import MARGIN, local_search

# The first is short, to keep to a curved ridge. A slope may have levelled off far back, and
# then shows over only some 18 units before the ridge is lost: so no two steps are farther apart.
_STEPS = np.array([0.5, 2.0, 6.0, 18.0, 36.0, 54.0])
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
    offsets = np.r_[-_STEPS[::-1], _STEPS]
    heights, is_settled, points = _profiles(problem, start, end, offsets, sample)
    at_end, travel = (end[:, None], np.array([sample])), np.abs(end - start)
    top, rounding = problem.derivatives(*at_end)[0, 0], problem.rounding(*at_end)[0]
    falls = heights < top - _FALL - np.nan_to_num(MARGIN * rounding, nan=0.0, posinf=0.0)
    # Where nothing bars the way, a profile that drops to -inf has only overflowed.
    is_barred = any(problem.model.moving_ends) or bool(problem.parameterisation.feasible.barriers)
    below, above = np.split(falls & (np.isfinite(heights) | is_barred), 2, axis=1)
    # A profile that was not followed to its top may have lost the ridge, and shows no rise.
    rose_from_below, rose_from_above = np.split(falls & is_settled, 2, axis=1)
    # Only the way that the search was taking, or in which it had got far, is in question.
    heading = np.where(travel > _MOVED, np.sign(end - start), np.sign(end) * (abs(end) > _FAR))
    sinks = (heading < 0) & ~below[:, -1] & rose_from_above.any(axis=1)
    way = 1.0 * ((heading > 0) & ~above[:, 0] & rose_from_below.any(axis=1)) - sinks
    near = np.abs(offsets) <= _STEPS[1]
    is_level = ~falls[:, near].any(axis=1) & np.isfinite(heights[:, near]).any(axis=1)
    is_level &= np.isfinite(top)
    # Along a level ridge, a coordinate that follows another may have room on one side only.
    is_flat = (~falls & np.isfinite(heights))[:, near].reshape(len(end), 2, -1).all(axis=2)
    is_level |= is_level.any() & is_flat.any(axis=1) & ~way.any()
    # A search that began on a level ridge saw no rise; a fall far away may be the ridge lost.
    way[is_level & (travel.max() < _STILL)] = 0
    lead = int(np.argmax(np.abs(end) * (way != 0)))
    behind = points[:, lead, np.flatnonzero(offsets == -way[lead] * _STEPS[1])]
    # The profile onward may be unknown. What stands still on the ridge, by a steep drop, stays.
    is_still = (np.abs(behind - end[:, None]) < _STILL).any(axis=1)
    drop = top - heights[np.arange(len(end)), len(_STEPS) - (way > 0)]
    way[is_still & (drop > _STEEP)] = 0
    rise = top - heights[lead, offsets == -way[lead] * _STEPS[1]]
    is_lost = rounding > _FALL / 10 or _is_at_brink(problem, end + _STILL * way, sample)
    is_cut_short = bool(((rise > _STEEP).any() or travel.max() < _MOVED) and is_lost)
    return Drift(way, is_level & (way == 0), behind[:, 0] if behind.size else end, is_cut_short)


def _is_at_brink(problem: Problem, point: Floats, sample: int) -> bool:
    """Whether the objective overflows at a point, where no end of the support can bar it."""
    at = point[:, None], np.array([sample])
    is_finite = np.isfinite(problem.derivatives(*at).sum() + problem.rounding(*at)[0])
    return not is_finite and not any(problem.model.moving_ends)


def _profiles(
    problem: Problem, start: Floats, end: Floats, offsets: Floats, sample: int
) -> tuple[Floats, Bools, Floats]:
    """Heights by coordinate and offset, or NaN; whether each is a maximum; and the points there."""
    p = len(end)
    steps = np.eye(p)[:, :, None] * offsets  # by the coordinate moved, the one held, the offset
    travel = np.where(np.abs(end - start) > _STILL, end - start, np.inf)
    along = (end - start)[:, None, None] * (offsets / travel[:, None])
    tries = np.stack([steps, np.where(steps != 0, steps, along)], axis=-1)
    held = np.broadcast_to(steps[..., None] != 0, tries.shape).reshape(p, -1)
    samples = np.full(held.shape[1], sample)
    origins = end[:, None] + tries.reshape(p, -1)
    ends = local_search(problem, origins, samples, *_ROUGH, held)
    rounding = problem.rounding(ends.point, samples)
    value = problem.derivatives(ends.point, samples)[0]
    is_known = np.isfinite(value) & (ends.converged | (rounding < _FALL / 10))
    impossible = np.where(value == -np.inf, value, np.nan)
    at_most = np.where(is_known, value + MARGIN * rounding, impossible).reshape(p, -1, 2)
    best = np.nan_to_num(at_most, nan=-np.inf).argmax(axis=-1)[None, ..., None]
    points = np.take_along_axis(ends.point.reshape(tries.shape), best, -1)[..., 0]
    is_settled = np.take_along_axis(ends.converged.reshape(at_most.shape), best[0], -1)[..., 0]
    return np.fmax(at_most[..., 0], at_most[..., 1]), is_settled, points
