"""A change point's profile at every observation of a large sample, from fits at a few of them.

As the change point crosses an observation, only that row's term jumps. So the objective and its
derivatives are carried on from a fitted place by summing those jumps, and by Taylor's theorem
between them; Newton's step then says what the other parameters would gain. The next fitted place
shows the error. Wherever the profile could be the highest, more places are asked for.
"""

from collections.abc import Callable

import numpy as np

from weibsym.arrays import Bools, Floats, Ints
from weibsym.estimation.objective.problem import SummedProblem
from weibsym.estimation.search.global_search import TIE
from weibsym.numerics.quadratic_model import holding, linear_gain, newton_step

# From points, their places and a side (-1 or 1), the same with the change point just there.
Placing = Callable[[Floats, Ints, int], Floats]

_TRUSTED = 1.0  # a stretch that ends with a larger error, as across cusps, was not foreseen
_MARGIN = 2.0  # times that error; or else times the root of the stretch's rows, as a random walk
_STRETCHES = 8  # are divided at each turn
_PLACES = 32_768  # are carried across at once


class Crossings:
    """Of one sample. Its places are the indices of its rising `times`."""

    def __init__(
        self, problem: SummedProblem, sample: int, times: Floats, held: Bools, placed: Placing
    ) -> None:
        self.problem, self.sample, self.times = problem, sample, times
        self.held, self.placed = held[:, None], placed
        self.promise, self.hope = np.full((2, len(times)), -np.inf)  # likely, and at most
        self.is_tried = np.zeros(len(times), bool)
        # The fitted places, with the best point just above each and the objective there.
        self.places, self.points = np.zeros(0, int), np.zeros((len(held), 0))
        self.slopes, self.heights = np.zeros((1 + len(held) + len(held) ** 2, 0)), np.zeros(0)
        self.columns = []  # for each: its kind, its rows in rising order, and their places
        for kind, group in problem.batch.take(sample).groups.items():
            for column in group.columns:
                order = np.argsort(column)
                self.columns.append((kind, order, times.searchsorted(column[order])))

    def add(self, places: Ints, points: Floats, is_regular: Bools, is_rough: bool = False) -> None:
        """Fits below and then above rising places. Rough ones were made on a thinned sample."""
        (below, above), is_regular = np.split(points, 2, axis=1), is_regular.reshape(2, -1)
        above = self.placed(above, places, 1)  # in a range that others set, it has moved with them
        slopes = np.where(is_regular[1], self._derivatives(above), np.nan)
        heights, doubts = self._heights(slopes)
        everywhere = np.r_[places, self.places]
        self.places, kept = np.unique(everywhere, return_index=True)
        self.points = np.hstack([above, self.points])[:, kept]
        self.slopes = np.hstack([slopes, self.slopes])[:, kept]
        self.heights = np.r_[heights, self.heights][kept]
        is_new = kept < len(places)
        stretches = np.flatnonzero((is_new[1:] | is_new[:-1]) & (np.diff(self.places) > 1))
        step = _PLACES // np.diff(self.places).max(initial=1) + 1
        for start in range(0, len(stretches), step):
            self._foresee(stretches[start : start + step])
        if not is_rough:
            self.is_tried |= np.isin(self.times, self.times[places])
            return
        self._raise(places, heights, doubts)
        unseen = np.flatnonzero((np.diff(places, prepend=-1) == 1) & is_regular[0])
        if len(unseen):
            self._raise(places[unseen], *self._heights(self._derivatives(below[:, unseen])))

    def wanted(self, best: float) -> Ints:
        """Places to fit next: none if no other can be higher than the `best` value so far."""
        places = np.flatnonzero((self.hope > best + TIE) & ~self.is_tried)
        places = places[np.argsort(-self.promise[places], kind="stable")]
        stretches = self.places.searchsorted(places)
        leaders = np.sort(np.unique(stretches, return_index=True)[1])[:_STRETCHES]
        ends = stretches[leaders]
        middles = (self.places[np.maximum(ends - 1, 0)] + self.places[ends] + 1) // 2
        middles = middles[(self.hope[middles] > best + TIE) & ~self.is_tried[middles]]
        return np.unique(np.r_[places[leaders], middles])

    def starts(self, places: Ints) -> Floats:
        """The point of the higher of the fitted places on either side."""
        after = self.places.searchsorted(places)
        before = self.places.searchsorted(places, "right") - 1
        return self.points[:, np.where(self.heights[after] > self.heights[before], after, before)]

    def _derivatives(self, points: Floats) -> Floats:
        return self.problem.derivatives(points, np.full(points.shape[1], self.sample))

    def _heights(self, slopes: Floats) -> tuple[Floats, Floats]:
        """The values after Newton's step, and how far a long step may have misjudged them."""
        flat = slopes.reshape(len(slopes), -1)
        free = holding(flat, self.held.repeat(flat.shape[1], axis=1))
        step, definite = newton_step(free, len(self.held))
        gain = np.where(definite, linear_gain(free, step) / 2, 0)
        found = np.fmax(flat[0] + gain, -np.inf), gain * np.fmin(np.abs(step).max(axis=0), 1)
        return found[0].reshape(slopes.shape[1:]), found[1].reshape(slopes.shape[1:])

    def _raise(self, places: Ints, heights: Floats, doubts: Floats) -> None:
        self.promise[places] = np.fmax(self.promise[places], heights)
        self.hope[places] = np.fmax(self.hope[places], heights + doubts)

    def _foresee(self, stretches: Ints) -> None:
        """From each of these fitted places to the next. Arrays end in (stretches, places)."""
        p, first = len(self.held), self.places[stretches, None]
        widths = self.places[stretches + 1, None] - first
        offsets = np.arange(1, widths.max() + 1)
        is_own = offsets <= widths
        places, owners = (first + offsets)[is_own], stretches[is_own.nonzero()[0]]
        below, above = (self.placed(self.points[:, owners], places, side) for side in (-1, 1))
        start, jumps = self.slopes[:, stretches, None], np.zeros((len(self.slopes), *is_own.shape))
        jumps[:, is_own] = self._jumps(places, below, above)
        path = self.points[:, stretches, None].repeat(len(offsets) + 1, axis=2)
        path[..., 1:][:, is_own] = above
        steps, ups = np.diff(path), start + jumps.cumsum(axis=2)
        hessians = (ups - jumps)[1 + p :].reshape(p, *steps.shape)
        bends = (hessians * steps).sum(axis=1)
        ups[1 : 1 + p] += bends.cumsum(axis=2)
        ups[0] += (((ups - jumps)[1 : 1 + p] - bends / 2) * steps).sum(axis=0).cumsum(axis=1)
        heights, doubts = self._heights(np.stack([ups - jumps, ups], axis=1))

        ends = self.heights[stretches, None], self.heights[stretches + 1, None]
        errors = np.abs(np.take_along_axis(heights[1], widths - 1, axis=1) - ends[1])
        is_foreseen = (errors < _TRUSTED) & np.isfinite(heights).all(axis=0)
        likely = np.maximum(*ends) - TIE * np.abs(offsets / widths - 0.5)  # the middle comes first
        hope = (heights + doubts).max(axis=0) + _MARGIN * errors
        self.promise[places] = np.where(is_foreseen, heights.max(axis=0), likely)[is_own]
        self.hope[places] = np.where(is_foreseen, hope, likely + _MARGIN * np.sqrt(widths))[is_own]

    def _jumps(self, places: Ints, below: Floats, above: Floats) -> Floats:
        """In the objective and its derivatives, between the points on each side of these places."""
        total = np.zeros((len(self.slopes), len(places)))
        for kind, order, own in self.columns:
            first = own.searchsorted(places)
            counts = own.searchsorted(places, "right") - first
            if len(at := np.arange(len(places)).repeat(counts)):
                rows = order[(first - counts.cumsum() + counts)[at] + np.arange(len(at))]
                points = np.hstack([below[:, at], above[:, at]])
                terms = self.problem.row_derivatives(points, self.sample, kind, np.tile(rows, 2))
                jumps = terms[:, len(at) :] - terms[:, : len(at)]
                total += [np.bincount(at, jump, len(places)) for jump in jumps]
        return total
