"""The intervals that rounded times may stand for, and the fit under each such reading."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from weibsym.arrays import Bools, Floats, Ints
from weibsym.caching import cached_property
from weibsym.data.sample import Sample
from weibsym.errors import DataError, NoEstimateError
from weibsym.estimation.objective.model import Model
from weibsym.estimation.result import Fit
from weibsym.families.evaluation.compiled_law import CompiledLaw
from weibsym.inference.significance.rounding import SLACK, Grid, grid_of
from weibsym.inference.simulation.pooling import counted_rows
from weibsym.inference.simulation.replicator import as_regression
from weibsym.inference.simulation.scheme import Draws, UnitByUnit
from weibsym.numerics.broadcasting import ParameterValues

UP, NEAREST, DOWN = 1.0, 0.5, 0.0


@dataclass(frozen=True, eq=False)
class RoundingRule:
    """One way in which the times may have been rounded."""

    grid: Grid
    below: float  # how many steps an interval reaches under its recorded time
    truncated: float = -np.inf  # earlier failures were left out of the data
    merged: float = -np.inf  # earlier failures are not told apart
    stop: float = np.inf  # what happened later is not used

    def intervals(self, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
        """What is known of units after rounding, from what was known before."""
        start, end = self.grid.cells_around(lower, self.below)
        lower, upper = np.where(lower == upper, (start, end), (lower, upper))
        is_early = upper <= self.merged
        return np.where(is_early, -np.inf, lower), np.where(is_early, self.merged, upper)

    def unrounded(self, sample: Sample) -> Sample:
        """A sample that could have been rounded to this one, with failures in mid-interval."""
        middle = np.mean(self.grid.cells(sample.lower, self.below), axis=0)
        lower, upper = np.where(sample.exact, middle, (sample.lower, sample.upper))
        is_early = upper <= self.merged
        lower, upper = np.where(is_early, -np.inf, lower), np.where(is_early, self.merged, upper)
        lower, upper = np.minimum(lower, self.stop), np.where(upper > self.stop, np.inf, upper)
        entry = self._entries(sample)
        if entry is not None:  # a row that ends before its entry tells nothing
            lower, upper = np.maximum(lower, entry), np.where(upper <= entry, np.inf, upper)
        if sample.cutoff is None:
            return Sample.intervals(lower, upper, sample.count, entry)
        # A cutoff on the grid admits the whole of its interval. Any other cuts an interval short.
        is_mark = self._is_mark(sample.cutoff) & (sample.cutoff < np.inf)
        cutoff = np.where(is_mark, self._end(sample.cutoff), sample.cutoff)
        cutoff = np.where(sample.exact, cutoff, np.maximum(cutoff, sample.cutoff))
        if entry is not None:  # a window that closes before it opens holds a row that tells nothing
            cutoff = np.where(entry < cutoff, cutoff, np.inf)
        lower, upper = np.where(lower == upper, np.minimum(lower, cutoff), (lower, upper))
        return Sample.intervals(lower, upper, sample.count, entry, cutoff)

    def _is_mark(self, ages: Floats) -> Bools:
        index = self.grid.index(ages)
        return np.abs(index - np.rint(index)) < SLACK

    def _end(self, ages: Floats) -> Floats:
        """The end of the interval of each age, which may itself have been rounded."""
        recorded, unrounded = self.grid.cells, self.grid.cells_around
        return np.where(
            self._is_mark(ages), recorded(ages, self.below)[1], unrounded(ages, self.below)[1]
        )

    def _entries(self, sample: Sample) -> Floats | None:
        """An entry may be rounded too, so a unit counts from the end of its entry's interval."""
        if sample.entry is None:
            return np.full(len(sample), self.truncated) if self.truncated > -np.inf else None
        ends = self._end(sample.entry)
        is_from_new = (sample.entry == 0) | np.isinf(sample.entry)
        return np.maximum(np.where(is_from_new, sample.entry, ends), self.truncated)


@dataclass(frozen=True, eq=False)
class Rounded:
    """The scheme in which units are observed as in `unrounded`, and their failures rounded."""

    unrounded: Sample
    reading: RoundingRule

    @cached_property
    def _units(self) -> UnitByUnit:
        return UnitByUnit(self.unrounded)

    @property
    def rows(self) -> Ints:
        return self._units.rows

    def draw(
        self, law: CompiledLaw, values: ParameterValues, size: int, rng: np.random.Generator
    ) -> Draws:
        draws = self._units.draw(law, values, size, rng)
        lower, upper = self.reading.intervals(draws.lower, draws.upper)
        return replace(draws, lower=lower, upper=upper)


@dataclass(frozen=True, eq=False)
class Readings:
    """The `grid` of a fit's times, if they look rounded, and its `fits` to them as intervals."""

    fit: Fit

    @cached_property
    def grid(self) -> Grid | None:
        return grid_of(self.fit)

    @cached_property
    def fits(self) -> list[tuple[Fit, Rounded]]:
        return interval_fits(self.fit, self.grid) if self.grid else []


def interval_fits(fit: Fit, grid: Grid) -> list[tuple[Fit, Rounded]]:
    """The maximum-likelihood fit under each reading that has one, and how to simulate it."""
    model, found = fit.model, []
    sample = fit.sample if as_regression(fit) else counted_rows(fit.sample)
    for reading in _readings(grid, sample, model):
        with suppress(NoEstimateError, DataError):
            unrounded = reading.unrounded(sample)
            lower, upper = reading.intervals(unrounded.lower, unrounded.upper)
            lower = np.where(lower < model.outer_support[0], -np.inf, lower)
            details = unrounded.count, unrounded.entry, unrounded.cutoff
            intervals = Sample.intervals(lower, upper, *details)
            found.append((fit.refitted(intervals), Rounded(unrounded, reading)))
    return found


def _readings(grid: Grid, sample: Sample, model: Model) -> Iterator[RoundingRule]:
    """The data do not say which way they were rounded, nor what became of a time of 0."""
    times, low = np.unique(sample.lower[sample.exact]), np.array(model.outer_support[0])
    suspended = sample.lower[sample.right_censored]
    limits = sample.upper[sample.event & ~sample.exact & (sample.lower <= low)]
    for below in (UP, NEAREST, DOWN):
        lower, upper = grid.cells(times, below)
        reading = RoundingRule(grid, below)
        # A test that was stopped inside the last interval has too few failures there.
        is_cut = len(suspended) and lower[-1] <= suspended.max() <= upper[-1]
        if is_cut and len(times) > len(model.free) + 2:
            reading = replace(reading, stop=lower[-1])
        if len(limits):  # so has an interval that a detection limit cuts
            is_cut = 2 * lower[0] - upper[0] < limits.min() <= upper[0]
            yield replace(reading, merged=upper[0]) if is_cut else reading
        elif below == UP or not -np.inf < low < lower[0]:
            yield reading
        else:  # a time rounded to the start of the support was left out, or raised by a step
            first = grid.cells(low, below)[1]
            yield replace(reading, truncated=float(first))
            yield replace(reading, merged=float(grid.time(np.rint(grid.index(low)) + 2 - below)))
