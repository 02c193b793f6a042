"""Find each sample's highest maximum, or learn that it has none.

Local searches run from many starts. Where the data are weak, more follow from points along each
coordinate's profile. A maximum counts only if no search that failed to converge went higher.
"""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from weibsym.arrays import Bools, Floats, Ints
from weibsym.estimation.objective.problem import Problem
from weibsym.estimation.search.local_search import HUGE, LocalMaxima, has_no_pole, local_search
from weibsym.estimation.search.starts import starts
from weibsym.numerics.quadratic_model import gradient_of
from weibsym.progress import Stage

TIE = 1e-7  # values of the objective that are this close are equal, to the search's tolerance
_RELATIVE_TIE = 1e-12  # the rounding of a long sum
_WEAK = 4.0  # less curvature than this is a standard error above a half
_OFFSETS = (-6.0, -2.5, 2.5, 6.0)  # where each profile is tried for a restart
_ROUGH = (1e-3, 15)  # tolerance and iterations: enough to see a profile's height
_FAR, VERY_FAR = 8, 12  # coordinates, mostly logs, beyond which a parameter may be running away
_BEHIND, _FAR_BEHIND = 3, 5  # a search this much below the best might still have overtaken it
_TOUCHING = 1e-6  # of the data's unit: an end of the support this near is at its observation
_IMPRECISE = 1e-6  # a rounding error that may have stopped a search


class HighestMaximum(NamedTuple):
    """The end of the best search for each sample. Points have one column per sample."""

    found: Bools
    point: Floats
    value: Floats
    start: Floats  # of that search
    at_bound: Bools  # shaped like the points: thresholds that reached their observation
    curvature: Floats  # the least, at a maximum
    is_imprecise: Bools  # whether rounding stopped a search that was not far behind
    beaten: Floats  # the best local maximum where a search that found none went higher, else NaN
    rounding: Floats  # a bound on the error of the value


def search(problem: Problem, start: Floats | None = None) -> HighestMaximum:
    """From several promising points, or from a `start`: one for each sample, or many for one."""
    size = problem.batch.size
    if start is not None:
        start = np.maximum(start, problem.lower_bounds)
        return _best(problem, LocalMaxima.of(problem, start, np.arange(start.shape[1]) % size))
    if not problem.searched:
        none, zeros = np.empty((0, size)), np.zeros(size)
        rounding = problem.rounding(none, np.arange(size))
        return HighestMaximum(
            zeros == 0, none, zeros, none, none > 0, zeros, zeros > 0, none, rounding
        )
    ends = LocalMaxima.of(problem, *starts(problem))
    best = _best(problem, ends)
    with Stage("searching from more starts"):
        if len(problem.searched) > 1 and len((restarts := _restarts(problem, best))[1]):
            both = zip(ends, LocalMaxima.of(problem, *restarts), strict=True)
            return _best(problem, LocalMaxima._make(map(np.hstack, both)))
    return best


def _restarts(problem: Problem, best: HighestMaximum) -> tuple[Floats, Ints]:
    """More starts with their samples: the high points along each coordinate's profile."""
    p = len(best.point)
    weak = np.flatnonzero(np.isfinite(best.value) & ~(best.found & (best.curvature > _WEAK)))
    if not len(weak):
        return best.point[:, weak], weak
    ways = np.hstack([np.eye(p) * offset for offset in _OFFSETS])
    samples, ways = np.repeat(weak, ways.shape[1]), np.tile(ways, len(weak))
    start = np.where(best.found, best.point, halfway(best))[:, samples] + ways
    ends, top = local_search(problem, start, samples, *_ROUGH, ways != 0), best.value[samples]
    slope = (gradient_of(problem.derivatives(ends.point, samples), p) * ways).sum(axis=0)
    rises = (ends.value > top - _ROUGH[0]) | ((slope > 0) & (ends.value > top - _BEHIND))
    return ends.point[:, rises], samples[rises]


def halfway(best: HighestMaximum) -> Floats:
    """From where a search that ran away is followed back."""
    return (best.start + np.clip(best.point, -VERY_FAR, VERY_FAR)) / 2


def at_pole(problem: Problem, at_bound: Bools) -> Bools:
    """Of the thresholds on their bound, those at an end where the density has no finite value."""
    is_open = [not has_no_pole(problem, i) for i in problem.searched]
    return at_bound & np.array(is_open, bool)[:, None]


def at_barrier(problem: Problem, points: Floats, samples: Ints) -> Bools:
    """For each end of the support that no threshold holds back, whether it has met the data."""
    own = problem.parameterisation
    held = {side for i in own.thresholds for side in own.sides_moved(i)}
    return _touches(problem, points, samples, {0, 1} - held)


def _touches(problem: Problem, points: Floats, samples: Ints, sides: Collection[int]) -> Bools:
    """For each end of the support, whether it is among `sides` and has met the data."""
    model, is_met = problem.model, np.zeros((2, len(samples)), bool)
    for side in (side for side in sides if model.moving_ends[side]):
        end = model.law.support(list(problem.reached(points, samples)))[side]
        nearest, unit = (
            np.ravel(a)[samples] for a in (problem.scaling.extremes[side], problem.scaling.unit)
        )
        is_met[side] = np.abs(end - nearest) < _TOUCHING * unit
    return is_met


def _with_stalled(problem: Problem, ends: LocalMaxima) -> LocalMaxima:
    """Rounding can stop a search on a spike before its threshold has come near its bound."""
    own, is_stalled = problem.parameterisation, ~ends.confirmed & (ends.rounding > _IMPRECISE)
    if not (own.thresholds and is_stalled.any()):
        return ends
    at_bound = ends.at_bound.copy()
    for row, i in enumerate(problem.searched):
        sides = [side for side in own.sides_moved(i) if not problem.model.closed_ends[side]]
        at_bound[row] |= is_stalled & _touches(problem, ends.point, ends.sample, sides).any(axis=0)
    return ends._replace(at_bound=at_bound)


def _best(problem: Problem, ends: LocalMaxima) -> HighestMaximum:
    samples, pole = ends.sample, np.zeros(len(ends.sample), bool)
    if problem.parameterisation.thresholds or any(problem.model.moving_ends):
        ends = _with_stalled(problem, ends)
        pole |= at_pole(problem, ends.at_bound).any(axis=0)
        for side, is_met in enumerate(at_barrier(problem, ends.point, samples)):
            if is_met.any() and not problem.model.closed_ends[side]:
                pole |= is_met & ~ends.confirmed
    maximum, lasts = ends.confirmed & ~pole, np.bincount(samples).cumsum() - 1

    def highest(values: Floats) -> Ints:
        """For each sample, the index of its highest value."""
        return np.lexsort((np.fmax(values, -np.inf), samples))[lasts]

    row = top = highest(np.where(maximum, ends.value, -np.inf))
    # A bound of the first order holds only while it is small, so a rival must clear far more.
    surely = np.where(maximum | pole, -np.inf, ends.value - np.expm1(ends.rounding))
    at_most = (ends.value + _RELATIVE_TIE * np.abs(ends.value) + ends.rounding + TIE)[top]
    has_maximum = maximum[top]
    found = has_maximum & ~(surely[highest(surely)] > at_most)
    if not found.all():
        # Of searches that tie, one that began on the level has not seen which way it rises.
        travel = np.minimum(np.abs(ends.point - ends.start).max(axis=0), 1)
        nearness = 1 / (1 + np.abs(ends.point).max(axis=0))  # and far out, the rise is out of sight
        credit = np.nan_to_num(_RELATIVE_TIE * np.abs(ends.value) * (travel + nearness), posinf=0)
        rival = highest(surely + credit)
        # A pole is given as the cause only where no other search was still going up at its end.
        far = (np.abs(ends.point[:, rival]).max(axis=0) > _FAR) & ~pole[rival]
        anyone = highest(np.where(pole, HUGE, ends.value - ends.rounding + credit))
        row = np.where(found, top, np.where(has_maximum | far, rival, anyone))
    value = ends.value[row]
    is_stopped = ~pole & (ends.rounding > _IMPRECISE) & (ends.value > value[samples] - _FAR_BEHIND)
    return HighestMaximum(
        found,
        ends.point.take(row, 1),
        value,
        ends.start.take(row, 1),
        ends.at_bound.take(row, 1),
        ends.curvature[row],
        is_imprecise=np.bincount(samples, is_stopped) > 0,
        beaten=np.where(has_maximum ^ found, ends.point.take(top, 1), np.nan),
        rounding=ends.rounding[row],
    )
