"""The highest value of a function over a likelihood region, by a local search from each start.

The method is Ben-Tal and Zibulevsky's (1997, SIAM J. Optim. 7, 347-366): maximise the function less
a penalty that is logarithmic inside the region and quadratic outside, correct the penalty's
multiplier, and repeat. It serves alike where the extreme lies on the region's boundary, inside it,
or at an edge of the parameters' ranges.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from weibsym.arrays import Bools, Floats, Ints
from weibsym.inference.intervals.region import Region
from weibsym.numerics.differences import with_differences
from weibsym.numerics.optimiser import maximise
from weibsym.numerics.quadratic_model import (
    Evaluation,
    gradient_of,
    hessian_of,
    principal_axes,
    remaining_gain,
    stacked,
)
from weibsym.numerics.stopping import Limits

_ROUNDS, _ITERATIONS = 14, 14  # a round need not converge, since the next goes on from it
_TOLERANCE = 1e-4  # of a round's search, whose last step leaves about the square of this
_SOFTNESS = 0.1  # the penalty's first width, as a part of the region's depth
_ON_BOUNDARY = 1e-6  # a point this far below the region's cut is on its boundary
_SETTLED = 1e-6  # the gain still to be had, in standard errors of the function
_FAR = 30.0  # in a coordinate; beyond, a ridge can be too flat for a short step to show a gain
_OVER = 0.03  # a search with less than this part of the penalty's width to gain is over
_MOST_CORRECTION = 1e3  # of a multiplier in one round, either way
_STILL = 100 * _SETTLED  # with less to gain, a row is moved only by its multiplier
_OUTSIDE = 1e3 * _ON_BOUNDARY  # clearly below the cut; times the depth, the narrowest penalty
_FIRST_MARGIN, _MARGIN = 0.3, 1e-3  # by which a row may trail the best: at first, and later
_JOINED = 0.02  # rows this close, in `units`, would end at the same point
_STEP = 1e-3  # of differences, as a part of the region's width in each direction


class RegionSearch(NamedTuple):
    """For each start, the best point that was found inside the region."""

    points: Floats
    heights: Floats
    shortfalls: Floats  # about how much higher it might yet go; infinite where that is not known
    on_spike: Bools
    is_barred: Bools  # the search led on to a spurious maximum, and was made again without those


class Goal(NamedTuple):
    """Maximise way * function, which changes by about 1 in a standard error of the fit.

    The starts of one way compete, and all stop when one has passed the height `far`.
    """

    function: Callable[[Floats], Floats]
    starts: Floats
    ways: Floats  # one for each start
    far: float


def extremes(region: Region, goals: Sequence[Goal]) -> list[RegionSearch]:
    """The searches go in step, and so share each call of the likelihood and of the optimiser."""
    owners = np.repeat(np.arange(len(goals)), [len(goal.ways) for goal in goals])
    starts, ways = np.hstack([g.starts for g in goals]), np.hstack([g.ways for g in goals])
    functions, far = [goal.function for goal in goals], np.array([g.far for g in goals])[owners]
    search = _PenaltySearch(region, functions, owners, starts, ways)
    found = _searched(search, far)
    is_astray = region.leaves_out(found.points)
    if is_astray.any():
        # The other rows of that way may have been given up for being behind.
        rows = np.flatnonzero(np.isin(search.teams, search.teams[is_astray]))
        own = owners[rows], starts[:, rows], ways[rows], is_astray[rows]
        again = _searched(_PenaltySearch(region, functions, *own), far[rows])
        found.points[:, rows], found.heights[rows] = again.points, again.heights
        found.shortfalls[rows], found.on_spike[rows] = again.shortfalls, again.on_spike
        found.on_spike[rows] |= region.leaves_out(again.points)
        found = found._replace(is_barred=is_astray)
    return [RegionSearch._make(a[..., owners == i] for a in found) for i in range(len(goals))]


def _searched(search: "_PenaltySearch", far: Floats) -> RegionSearch:
    teams = search.teams
    live = np.arange(len(teams))
    for turn in range(_ROUNDS):
        live = search.round(live)
        heights = np.where(search.on_spike, -np.inf, search.best)
        best = np.where(teams[live, None] == teams, heights, -np.inf).max(axis=1)
        # A row is given up if it could not catch up by several more rounds like its last.
        hope = search.heights[live] + (10 if turn < 2 else 3) * search.pace[live]
        live = live[(best < far[live]) & ~(hope < best - (_MARGIN if turn else _FIRST_MARGIN))]
        if not len(live):
            break
    shortfalls = np.fmin(search.errors + np.abs(search.limits - search.best), np.inf)
    return RegionSearch(
        search.best_points, search.best, shortfalls, search.on_spike, search.is_barred
    )


class _PenaltySearch:
    """Each array has an entry, or a column, for each start."""

    def __init__(
        self,
        region: Region,
        functions: Sequence[Callable[[Floats], Floats]],
        owners: Ints,
        starts: Floats,
        ways: Floats,
        is_barred: Bools | None = None,
    ) -> None:
        """`owners` has each row's function, in rising order.

        A row that `is_barred` keeps to regular points.
        """
        self.is_barred = np.zeros(len(ways), bool) if is_barred is None else is_barred
        self.region, self.surface, self.ways = region, region.surface, ways
        self.functions, self.owners, self.teams = functions, owners, 2 * owners + (ways > 0)
        count, z = len(ways), np.sqrt(2 * region.depth)
        self.points, self.best_points = starts.copy(), starts.copy()
        first = ways * self._function(np.arange(count), starts)
        self.best = np.nan_to_num(first, nan=-np.inf, posinf=np.inf)
        self.heights, self.pace, self.slack = self.best.copy(), np.zeros(count), np.zeros(count)
        self.multipliers = np.full(count, 1 / (z * np.hypot(1, z)))  # right for asinh(Wald's z)
        self.widths = np.full(count, _SOFTNESS * region.depth)
        # The surest forecast of where a row will end, and how far out that may be.
        self.limits, self.errors = np.full(count, np.nan), np.full(count, np.inf)
        self.on_spike, self.stalls = np.zeros(count, bool), np.zeros(count, int)
        # The optimiser's tolerances suit coordinates in which the region is not tiny.
        self.units = np.minimum(5 * self.surface.errors, 1)[:, None]

    def round(self, rows: Ints) -> Ints:
        """A local search and a correction of the multipliers. Gives the rows that need more."""
        surface, widths = self.surface, self.widths[rows]
        points, evaluation = self._maximised(rows)
        self.points[:, rows] = points
        slack = surface.values(points) - self.region.cut
        heights = self.ways[rows] * self._function(rows, points)
        self._note(points, rows, slack, heights)
        gained, self.heights[rows] = np.abs(heights - self.heights[rows]), heights

        is_lost = ~np.isfinite(evaluation[0])
        left = np.where(is_lost, np.inf, remaining_gain(evaluation, surface.size))
        to_gain = self.multipliers[rows] * left
        drift = self.multipliers[rows] * self._drift(points, evaluation)
        # A multiplier that fell before its search was over would pin the row on the boundary.
        is_over = left < _OVER * widths
        force = np.nan_to_num(_penalty(-slack / widths)[1], nan=1.0)
        least = np.where(is_over, 1 / _MOST_CORRECTION, 1)
        self.multipliers[rows] *= np.clip(force, least, _MOST_CORRECTION)
        gap = self.multipliers[rows] * slack  # the gain from here to the boundary
        is_still = is_over & (to_gain < _STILL)
        self.pace[rows] = np.abs(gap) + np.where(is_still, 0, gained + to_gain)
        self._forecast(
            rows, heights + gap, np.abs(gap) + drift + to_gain * np.where(is_over, 1, 10)
        )

        # Where the likelihood levels off outside, no multiplier brings a row back; it starts anew.
        before = self.slack[rows]
        is_astray = (slack < -_OUTSIDE) & (slack < 0.7 * before) & (before < 0)
        is_astray &= gained < 0.01 * np.abs(gap)
        self.slack[rows], astray = np.where(is_astray, 0, slack), rows[is_astray]
        self.points[:, astray] = self.best_points[:, astray]
        narrowest = _OUTSIDE * self.region.depth
        self.widths[rows] = np.maximum(
            widths / np.where(is_astray, 16, np.where(is_still, 4, 1)), narrowest
        )

        self.stalls[rows] = np.where(gained > _SETTLED / 100, 0, self.stalls[rows] + 1)
        self.on_spike[rows] = surface.on_spike(points) & (slack > -1)
        is_done = is_over & (to_gain < _SETTLED) & (slack > -_ON_BOUNDARY)
        is_done &= (slack < _ON_BOUNDARY) | (gap < _SETTLED / 10)
        return self._distinct(
            rows[~(is_done | is_lost | self.on_spike[rows] | (self.stalls[rows] > 2))]
        )

    def _function(self, rows: Ints, points: Floats) -> Floats:
        """Each row's own, at its run of the points."""
        edges = np.searchsorted(self.owners[rows], np.arange(len(self.functions) + 1))
        runs = pairwise((edges * (points.shape[1] // len(rows))).tolist())
        own = zip(self.functions, runs, strict=True)
        return np.concatenate([f(points[:, a:b]) for f, (a, b) in own if a < b])

    def _maximised(self, rows: Ints) -> tuple[Floats, Floats]:
        """The ends, and the objective there with its derivatives in `units`."""
        units, origins = self.units, self.points[:, rows]
        scales = stacked(np.ones(1), units, units * units.T)

        def evaluate(moves: Floats, own: Ints) -> Floats:
            return scales * self._objective(origins[:, own] + units * moves, rows[own])

        unlimited = np.full(origins.shape, -np.inf)
        limits = Limits(np.arange(len(rows)), unlimited, lambda moves, _: 0 * moves)
        ends = maximise(evaluate, 0 * origins, limits, _TOLERANCE, _ITERATIONS)
        return origins + units * ends.point, ends.evaluation

    def _drift(self, points: Floats, evaluation: Floats) -> Floats:
        """Far out on a ridge, the gain from going as far again, which no short step shows."""
        p, moves = self.surface.size, points - self.surface.maximum
        if not (is_far := np.abs(moves).max(axis=0) > _FAR).any():
            return np.zeros(len(is_far))
        evaluation = np.nan_to_num(evaluation, posinf=0, neginf=0)
        curvatures, axes, slopes = principal_axes(-evaluation, p)
        rows, flattest = np.arange(len(axes)), np.abs(curvatures).argmin(axis=1)
        length = (axes[rows, :, flattest].T * (moves / self.units)).sum(axis=0)
        return np.where(is_far, np.abs(slopes[rows, flattest] * length), 0)

    def _forecast(self, rows: Ints, limits: Floats, errors: Floats) -> None:
        """Rounding may lead a row on after it has settled, so the surest forecast is kept."""
        best = self.best[rows]
        known = self.errors[rows] + np.abs(self.limits[rows] - best)
        is_surer = ~(errors + np.abs(limits - best) >= known) & np.isfinite(errors + limits)
        self.limits[rows[is_surer]] = limits[is_surer]
        self.errors[rows[is_surer]] = errors[is_surer]

    def _distinct(self, rows: Ints) -> Ints:
        """Without the rows that have joined an earlier one."""
        moves = self.points[:, rows] / self.units
        is_same = np.abs(moves[:, :, None] - moves[:, None]).max(axis=0, initial=0) < _JOINED
        heights, teams = self.heights[rows], self.teams[rows]
        is_same |= np.abs(heights[:, None] - heights) < _SETTLED
        return rows[~np.tril(is_same & (teams[:, None] == teams), -1).any(axis=1)]

    def _objective(self, points: Floats, rows: Ints) -> Evaluation:
        """In units of the log-likelihood."""
        region, p = self.region, self.surface.size
        result = np.full((1 + p + p * p, len(rows)), -np.inf)
        likelihood = self.surface.derivatives(points)
        # Far outside the region the function may be slow to compute, and is of no use.
        is_near = likelihood[0] > region.cut - 2 * region.depth - 1
        usable = is_near & np.isfinite(likelihood.sum(axis=0))
        usable &= (points >= region.lower_bounds).all(axis=0) & self.surface.is_sound(points)
        if (is_barred := usable & self.is_barred[rows]).any():
            usable[is_barred] = ~self.surface.is_spurious(points[:, is_barred])
        if not usable.any():
            return result
        points, rows, likelihood = points[:, usable], rows[usable], likelihood[:, usable]
        curvatures, axes, _ = principal_axes(-likelihood, p)
        steps = _STEP / np.sqrt(np.maximum(np.abs(curvatures), 1))
        function = partial(self._function, rows)
        height = self.ways[rows] * with_differences(function, points, axes, steps)
        slack, slope, width = (
            likelihood[0] - region.cut,
            gradient_of(likelihood, p),
            self.widths[rows],
        )
        self._note(points, rows, slack, height[0])
        penalty, force, stiffness = _penalty(-slack / width)
        bend = force * hessian_of(likelihood, p) - stiffness / width * (slope[:, None] * slope)
        barrier = stacked(-width * penalty, force * slope, bend)
        height[0] -= self.heights[rows]
        result[:, usable] = height / self.multipliers[rows] + barrier
        return result

    def _note(self, points: Floats, rows: Ints, slack: Floats, heights: Floats) -> None:
        better = (slack > -_ON_BOUNDARY) & (heights > self.best[rows])
        self.best[rows[better]] = heights[better]
        self.best_points[:, rows[better]] = points[:, better]


def _penalty(x: Floats) -> tuple[Floats, Floats, Floats]:
    """-log(1 - x) below 0 and its parabola above, with two derivatives."""
    inside, outside = 1 - np.minimum(x, 0), np.maximum(x, 0)
    return outside + outside**2 / 2 - np.log(inside), outside + 1 / inside, inside**-2.0
