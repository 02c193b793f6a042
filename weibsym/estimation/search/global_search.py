"""Find each sample's highest maximum, or learn that it has none."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from weibsym.arrays import Bools, Floats, Ints
from weibsym.estimation.search.local_search import LocalMaxima, Problem, climb
from weibsym.estimation.search.starts import anchored, candidates, promising

_WEAK = 4.0  # less curvature than this is a standard error above a half
_SCOUTING = (-6.0, -2.5, 2.5, 6.0)
_SCOUT_ITERATIONS = 15


@dataclass(frozen=True)
class HighestMaximum:
    """The end of the best climb for each sample. Points have one column per sample."""

    found: Any
    point: Any
    value: Any
    start: Any  # of that climb
    at_floor: Any  # shaped like the points: thresholds that reached their observation
    curvature: Any  # the least, at a maximum
    is_blurred: Any  # whether rounding stopped a climb that was not far behind
    beaten: Any  # the best local maximum where a climb that found none went higher, else NaN


def search(problem: Problem, start: Any = None, tolerance: float = 1e-7) -> HighestMaximum:
    """Climb from several promising points, or from the one `start` of each sample."""
    size, is_global = problem.batch.size, start is None
    floor = floors(problem)
    if is_global:
        owner, start = _starts(problem, floor)
        if problem.model.has_heavy_tails and "exact" in problem.batch.groups:
            owner, start = _with_narrow_starts(problem, owner, start)
    else:
        owner, start = np.arange(size), np.maximum(start, floor)
    climbs = LocalMaxima.of(problem, start, owner, floor, tolerance)
    summit = _best(problem, climbs)
    if is_global and len(start) > 1:
        scouts = _scouts(problem, summit, floor)
        if len(scouts[1]):
            summit = _best(problem, climbs + LocalMaxima.of(problem, *scouts, floor, tolerance))
    return summit


def _starts(problem: Problem, floor: Any) -> tuple[Any, Any]:
    model, setting = (
        problem.model,
        (problem.model, problem.searched, problem.batch, problem.scaling),
    )
    is_rugged = model.is_rugged and not model.needs_quadrature(problem.batch.groups)
    for centred in (True, False):  # a plain grid, if every centred member misses some observation
        owner, start, is_possible = _best_of(
            problem,
            *candidates(*setting, centred),
            floor,
            is_rugged and bool(problem.parameterisation.scale),
        )
        if is_possible:
            break
    if not model.needs_anchors:
        return owner, start
    more = _best_of(problem, *anchored(*setting), floor, is_rugged)
    owner, start = np.r_[owner, more[0]], np.hstack([start, more[1]])
    order = np.argsort(owner, kind="stable")
    return owner[order], start[:, order]


def _best_of(
    problem: Problem, points: Floats, grid: Floats, floor: Floats, in_pairs: bool
) -> tuple[Ints, Floats, bool]:
    """The promising candidates with their samples, and whether any has a finite value."""
    size, points = problem.batch.size, np.maximum(points, floor[:, :, None])
    each = np.repeat(np.arange(size), points.shape[2])
    values = problem.evaluate("value", points.reshape(len(points), -1), each).reshape(size, -1)
    owner, chosen = promising(values, grid, len(points) == 1, in_pairs)
    return owner, points[:, owner, chosen], bool(np.isfinite(values).any())


def _with_narrow_starts(problem: Problem, owner: Any, start: Any) -> tuple[Any, Any]:
    """A heavy-tailed law can have a maximum at any cluster of values, so start at several."""
    location_scale, size = problem.model.location_scale, problem.batch.size
    assert location_scale is not None
    x = np.atleast_2d(problem.batch.groups["exact"][0])
    places = location_scale.to_axis(np.quantile(x, np.linspace(0, 1, 7), axis=1, method="nearest"))
    spread = (places[-2] - places[1]) / 30 / np.ptp(location_scale.standard(np.array([0.25, 0.75])))
    middle, rows = (
        location_scale.standard(0.5),
        [problem.model.free.index(i) for i in problem.searched],
    )
    members = (location_scale.member(place - spread * middle, spread) for place in places)
    more = [
        problem.parameterisation.from_parameters(problem.scaling, member)[rows]
        for member in members
    ]
    owner, start = np.r_[owner, np.tile(np.arange(size), len(more))], np.hstack([start, *more])
    order = np.argsort(owner, kind="stable")
    return owner[order], np.nan_to_num(start[:, order], posinf=0, neginf=0)


def _scouts(problem: Problem, summit: HighestMaximum, floor: Any) -> tuple[Any, Any]:
    """More starts, where the data are weak: higher ground along each coordinate's profile."""
    p = len(summit.point)
    samples = np.flatnonzero(
        np.isfinite(summit.value) & ~(summit.found & (summit.curvature > _WEAK))
    )
    ways = np.hstack([np.eye(p) * distance for distance in _SCOUTING])
    owner, ways = np.repeat(samples, ways.shape[1]), np.tile(ways, len(samples))
    if not len(owner):
        return ways, owner
    # A climb that ran away is followed back from halfway.
    origin = np.where(
        summit.found, summit.point, (summit.start + np.clip(summit.point, -12, 12)) / 2
    )
    start, held = np.maximum(origin[:, owner] + ways, floor[:, owner]), ways != 0
    ends = climb(problem, start, owner, floor, 1e-3, _SCOUT_ITERATIONS, held)
    slope = (problem.evaluate("newton", ends.point, owner)[1 : p + 1] * ways).sum(axis=0)
    rises = (ends.value > summit.value[owner] - 1e-3) | (
        (slope > 0) & (ends.value > summit.value[owner] - 3)
    )
    return ends.point[:, rises], owner[rises]


def floors(problem: Problem) -> Any:
    """The least log-gap of each threshold: below it the gap is lost in the observation's digits."""
    parameterisation, scaling = problem.parameterisation, problem.scaling
    floor = np.full((len(problem.searched), problem.batch.size), -np.inf)
    for row, i in enumerate(problem.searched):
        if i in parameterisation.thresholds:
            size = np.max(
                [np.abs(scaling.extremes[side]) for side in parameterisation.sides_moved(i)], axis=0
            )
            size = np.maximum(size, scaling.unit * (1e-3 if parameterisation.shift else 1))
            floor[row] = np.log(1e-14 * size / (scaling.unit if parameterisation.scale else 1))
    return floor


def spikes(problem: Problem, at_floor: Bools) -> Bools:
    """Of the thresholds on their floor, those at an end where the density has no finite value."""
    sides = [problem.parameterisation.sides_moved(i) for i in problem.searched]
    is_open = [not all(problem.model.closed_ends[side] for side in own) for own in sides]
    return at_floor & np.array(is_open, bool)[:, None]


def _best(problem: Problem, climbs: LocalMaxima) -> HighestMaximum:
    owner, spike = climbs.owner, np.asarray(spikes(problem, climbs.at_floor).any(axis=0))
    maximum, at_least = climbs.confirmed & ~spike, climbs.value - climbs.doubt
    summit = _highest(np.where(maximum, climbs.value, -np.inf), owner)
    rival = _highest(np.where(maximum | spike, -np.inf, at_least), owner)
    anyone = _highest(np.where(spike, 1e300, at_least), owner)
    at_most = (climbs.value + 1e-12 * np.abs(climbs.value) + climbs.doubt + 1e-7)[summit]
    found = maximum[summit] & ~(~(maximum | spike)[rival] & (at_least[rival] > at_most))
    # A spike is blamed only where no other climb was still going up when it ended.
    far = (np.abs(climbs.point[:, rival]).max(axis=0) > 8) & ~spike[rival]
    row = np.where(found, summit, np.where(maximum[summit] | far, rival, anyone))
    beaten = np.where(maximum[summit] & ~found, climbs.point[:, summit], np.nan)
    blurred = ~spike & (climbs.doubt > 1e-6) & (climbs.value > climbs.value[row][owner] - 5)
    is_blurred = np.bincount(owner, blurred) > 0
    fields = ("point", "value", "start", "at_floor", "curvature")
    return HighestMaximum(
        found,
        is_blurred=is_blurred,
        beaten=beaten,
        **{name: getattr(climbs, name)[..., row] for name in fields},
    )


def _highest(values: Any, owner: Any) -> Any:
    """For each owner, the index of its highest value."""
    order = np.lexsort((np.nan_to_num(values, nan=-np.inf), owner))
    return order[np.r_[np.diff(owner[order]) != 0, True]]
