"""How a sample was observed, so that simulated lifetimes can be observed in the same way."""

from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from numpy.random import Generator

from weibsym.arrays import Bools, Floats, Ints
from weibsym.caching import cached_property
from weibsym.data.empirical import kaplan_meier
from weibsym.data.sample import Sample
from weibsym.errors import WeibsymError
from weibsym.estimation.objective.kinds import Recorded
from weibsym.families.evaluation.compiled_law import LOOSE, CompiledLaw
from weibsym.inference.simulation.variates import from_tail, uniform, variates
from weibsym.numerics.broadcasting import ParameterValues

MAX_UNITS = 5_000_000  # each is simulated singly, and must fit in memory
_SHARED = 3  # with more failures than this to an inspection time, the units share a calendar
_STILL_TO_FAIL = 1e-9  # of those that can: too few to tell a long wait from an endless one


@dataclass(frozen=True)
class Draws:
    """Simulated samples: `lower` and `upper` have one row each, and the rest is common to all.

    Only pooled samples have a row of `weights` each.
    """

    lower: Floats
    upper: Floats
    weights: Floats | None = None
    entry: Floats | None = None
    cutoff: Floats | None = None

    def take(self, samples: Bools | int) -> "Draws":
        lower, weights = self.lower[samples], self.weights
        if weights is not None and weights.ndim == 2:
            weights = weights[samples]
        upper = lower if self.upper is self.lower else self.upper[samples]
        return replace(self, lower=lower, upper=upper, weights=weights)


class Scheme(Protocol):
    @property
    def rows(self) -> Ints:
        """The row of the original sample that each simulated cell stands for."""

    def draw(self, law: CompiledLaw, values: ParameterValues, size: int, rng: Generator) -> Draws:
        """`size` samples from the member with these values: numbers, or one for each cell."""


def truncation_of(data: Recorded, rows: Ints) -> tuple[Floats | None, Floats | None]:
    """The entries and cutoffs of these rows."""
    entry, cutoff = (None if ages is None else ages[rows] for ages in (data.entry, data.cutoff))
    return entry, cutoff


def lifetimes(
    law: CompiledLaw,
    values: ParameterValues,
    chance: Floats,
    entry: Floats | None,
    cutoff: Floats | None,
) -> Floats:
    """Draws from the law between `entry` and `cutoff`, by inverting the uniform `chance`."""
    if cutoff is None:
        if entry is None:
            return variates(law, values, chance)
        surviving = chance * np.exp(law.log_tails(entry, values, LOOSE)[1])
        return np.maximum(from_tail(law, values, surviving, True), entry)
    start = np.full(len(cutoff), -np.inf) if entry is None else entry
    first, last = (np.exp(log_tails_to_end(law, values, ages)) for ages in (start, cutoff))
    failed, surviving = (chance * a + (1 - chance) * b for a, b in zip(first, last, strict=True))
    # Each from its nearer tail, where the probability keeps its digits.
    time = from_tail(law, values, np.minimum(failed, 0.5), False)
    if (failed > 0.5).any():
        late = from_tail(law, values, np.minimum(surviving, 0.5), True)
        time = np.where(failed > 0.5, late, time)
    return np.clip(time, start, cutoff)


def log_tails_to_end(
    law: CompiledLaw, values: ParameterValues, time: Floats
) -> tuple[Floats, Floats]:
    """The log cdf and survival, where a time of infinity takes in the units that never fail."""
    below, above = law.log_tails(time, values, LOOSE)
    return np.where(time == np.inf, 0.0, below), np.where(time == np.inf, -np.inf, above)


def suspend_survivors(law: CompiledLaw, values: ParameterValues, draws: Draws) -> Draws:
    """A unit that never fails, and that nothing stopped, is suspended after all that do fail."""
    if not law.law.declaration.defective or not (never := draws.lower == np.inf).any():
        return draws
    late = law.middle(values, 1 - _STILL_TO_FAIL)
    latest = np.where(never, -np.inf, draws.lower).max()
    end = np.maximum(np.where(np.isfinite(late), late, latest), latest)
    return replace(draws, lower=np.where(never, end, draws.lower))


@dataclass(frozen=True)
class FirstFailures:
    """The first `r` failures of `n` like units; a complete sample if r is n."""

    n: int
    r: int
    in_order: bool = False  # a complete sample too, which is quicker than sorting a long one

    @property
    def rows(self) -> Ints:
        return np.zeros(min(self.r + 1, self.n), int)

    def draw(self, law: CompiledLaw, values: ParameterValues, size: int, rng: Generator) -> Draws:
        return suspend_survivors(law, values, self.unending(law, values, size, rng))

    def unending(
        self, law: CompiledLaw, values: ParameterValues, size: int, rng: Generator
    ) -> Draws:
        """As `draw`, but a failure that never comes is at infinity."""
        if self.r == self.n and not self.in_order:
            time = variates(law, values, uniform(rng, (size, self.n)))
            return Draws(time, time)
        # Rényi: the ordered cumulative hazards are sums of independent exponential spacings.
        chance = rng.standard_exponential((size, self.r))
        chance /= np.arange(self.r) - self.n
        np.expm1(np.cumsum(chance, axis=1, out=chance), out=chance)  # in place, as they are long
        time = variates(law, values, np.negative(chance, out=chance))
        if self.r == self.n:
            return Draws(time, time)
        lower, upper = np.c_[time, time[:, -1]], np.c_[time, np.full(size, np.inf)]
        return Draws(lower, upper, np.append(np.ones(self.r), self.n - self.r))


@dataclass(frozen=True, eq=False)
class _Censoring:
    """The law of the censoring time, which is `time` where `is_known` and otherwise no earlier."""

    time: Floats
    is_known: Bools
    count: Floats | None
    entry: Floats | None = None

    def draw(self, rows: Ints, size: int, rng: Generator) -> Floats:
        times, survival, remaining = self._curve
        chance = uniform(rng, (size, len(rows))) * remaining[rows]
        falls = np.flatnonzero(np.diff(survival, prepend=np.inf))  # the failures are passed over
        drawn = np.append(times[falls], np.inf)[np.searchsorted(-survival[falls], -chance, "right")]
        return np.where(self.is_known[rows], self.time[rows], drawn)

    @cached_property
    def _curve(self) -> tuple[Floats, Floats, Floats]:
        """Its times and survival, and each row's chance of a censoring from its own time on."""
        # A failure at the time of a censoring came first, so it leaves just before.
        leaving = np.where(self.is_known, self.time, np.nextafter(self.time, -np.inf))
        entry = None if self.entry is None else np.minimum(self.entry, leaving)
        curve = kaplan_meier(Sample(leaving, self.is_known, self.count, entry))
        return curve.time, curve.survival, curve.survival[np.searchsorted(curve.time, leaving)]


@dataclass(frozen=True, eq=False)
class UnitByUnit:
    """Each unit keeps its entry, its cutoff, its suspension time and its inspections.

    A unit that failed is given a suspension time drawn from those of the others, later than its
    failure (the conditional bootstrap of Davison and Hinkley, 1997, section 3.5). One that
    was measured is likewise given a detection limit, lower than its value.
    """

    sample: Sample

    @cached_property
    def rows(self) -> Ints:
        if self.sample.n > MAX_UNITS:
            raise WeibsymError(f"Simulation is limited to samples of {MAX_UNITS:,} units.")
        return np.repeat(np.arange(len(self.sample)), self.sample.weights.astype(int))

    def draw(self, law: CompiledLaw, values: ParameterValues, size: int, rng: Generator) -> Draws:
        sample, chance = self.sample, uniform(rng, (size, len(self.rows)))
        entry, cutoff = truncation_of(sample, self.rows)
        time = lifetimes(law, values, chance, entry, cutoff)
        if sample.is_complete:
            return suspend_survivors(law, values, Draws(time, time))
        end = (
            self._last_seen[self.rows]
            if self._is_current_status
            else self._suspensions.draw(self.rows, size, rng)
        )
        if law.law.declaration.defective:  # no unit is followed for longer than any was
            end = np.minimum(end, self._last_seen.max())
        lower = upper = time
        if sample.has_intervals:
            lower, upper = self._inspected(np.where(time == np.inf, end, time), end, rng)
        lower, upper = np.where(time > end, end, lower), np.where(time > end, np.inf, upper)
        return Draws(lower, upper, None, entry, cutoff)

    @cached_property
    def _last_seen(self) -> Floats:
        return np.where(self.sample.right_censored, self.sample.lower, self.sample.upper)

    @cached_property
    def _suspensions(self) -> _Censoring:
        sample = self.sample
        return _Censoring(self._last_seen, sample.right_censored, sample.count, sample.entry)

    @cached_property
    def _limits(self) -> _Censoring:
        """Detection limits are suspensions with time reversed."""
        sample = self.sample
        first_seen = np.where(self._is_early, sample.upper, sample.lower)
        return _Censoring(-first_seen, self._is_early, sample.count)

    @cached_property
    def _is_early(self) -> Bools:
        """Failed before the first sight of it."""
        return self.sample.event & ~self.sample.exact & ~self._is_bracketed

    @cached_property
    def _is_current_status(self) -> bool:
        """Each unit was looked at once."""
        return not (self.sample.exact | self._is_bracketed).any() and self.sample.has_intervals

    @cached_property
    def _is_bracketed(self) -> Bools:
        return self.sample.interval_censored & (self.sample.lower != 0)

    def _inspected(self, time: Floats, end: Floats, rng: Generator) -> tuple[Floats, Floats]:
        """The inspections on either side of each failure."""
        sample, rows = self.sample, self.rows
        if self._is_current_status:
            return np.full(time.shape, -np.inf), end + 0 * time
        bracketed, early = self._is_bracketed, self._is_early
        if not bracketed.any():  # exact times above a detection limit
            limit = -self._limits.draw(rows, len(time), rng)
            return np.where(time < limit, -np.inf, time), np.maximum(time, limit)
        grid = np.unique(
            np.r_[-np.inf, sample.lower[bracketed], sample.upper[bracketed | early], np.inf]
        )
        starts = np.searchsorted(grid, sample.lower, "right") - 1
        steps, place = np.searchsorted(grid, sample.upper) - starts, np.searchsorted(grid, time)
        lower, upper = grid[place - 1], grid[place]
        if not (steps[bracketed | early] == 1).all():  # not all units were inspected together
            widths = sample.upper - sample.lower
            pace = np.where(bracketed, widths, np.median(widths[bracketed]))[rows]
            anchor = self._last_seen[rows]
            after = anchor + pace * np.ceil((time - anchor) / pace)
            if len(grid) * _SHARED < sample.units(bracketed | early):
                lower = np.minimum(lower, _nearest(np.r_[0, grid[1:-1]], after - pace))
                upper = np.maximum(upper, _nearest(grid[1:-1], after))
            else:
                lower, upper = after - pace, after
        upper = np.minimum(upper, end)
        return np.where(sample.exact[rows], time, lower), np.where(sample.exact[rows], time, upper)


def _nearest(marks: Floats, time: Floats) -> Floats:
    marks = np.unique(marks)
    return marks[np.searchsorted((marks[1:] + marks[:-1]) / 2, time)]


def scheme_of(sample: Sample) -> Scheme:
    if sample.is_complete or sample.is_type2:
        return FirstFailures(sample.n, sample.failures)
    return UnitByUnit(sample)


@dataclass(frozen=True, eq=False)
class ByGroup:
    """Each group of a sample's rows under its own scheme, as in a test stopped level by level."""

    sample: Sample
    groups: list[Ints]

    @cached_property
    def schemes(self) -> list[Scheme]:
        return [scheme_of(self.sample.take(group)) for group in self.groups]

    @cached_property
    def rows(self) -> Ints:
        return np.concatenate([g[s.rows] for g, s in zip(self.groups, self.schemes, strict=True)])

    def draw(self, law: CompiledLaw, values: ParameterValues, size: int, rng: Generator) -> Draws:
        parts, start = [], 0
        for scheme in self.schemes:
            own = [np.asarray(value)[start] if np.ndim(value) else value for value in values]
            parts.append(scheme.draw(law, own, size, rng))
            start += parts[-1].lower.shape[1]
        lower, upper = np.hstack([p.lower for p in parts]), np.hstack([p.upper for p in parts])
        weights = [np.ones(p.lower.shape[1]) if p.weights is None else p.weights for p in parts]
        return Draws(lower, upper, np.concatenate(weights), *truncation_of(self.sample, self.rows))


def is_pivotal(scheme: Scheme) -> bool:
    """Whether the censoring, if any, is by a count of failures."""
    if isinstance(scheme, ByGroup):
        return all(map(is_pivotal, scheme.schemes))
    if isinstance(scheme, UnitByUnit):
        return scheme.sample.is_complete
    return isinstance(scheme, FirstFailures)
