"""How a sample was observed, so that simulated lifetimes can be observed in the same way."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from weibsym.data.empirical import kaplan_meier
from weibsym.data.sample import Sample
from weibsym.errors import WeibsymError
from weibsym.numeric.compiled import LOOSE, CompiledLaw

MAX_UNITS = 5_000_000


@dataclass(frozen=True)
class Draws:
    """Simulated samples: `lower` and `upper` have one row each, and the rest is common to all."""

    lower: Any
    upper: Any
    weights: Any = None
    entry: Any = None


class Scheme(Protocol):
    @property
    def rows(self) -> Any:
        """The row of the original sample that each simulated cell stands for."""

    def draw(self, law: CompiledLaw, values: Sequence[Any], size: int, rng: Any) -> Draws:
        """`size` samples from the member with these values: numbers, or one for each cell."""


def uniform(rng: Any, shape: Any) -> Any:
    return np.maximum(rng.random(shape), 2.0**-54)


@dataclass(frozen=True)
class FirstFailures:
    """The first `r` failures of `n` like units; a complete sample if r is n."""

    n: int
    r: int

    @property
    def rows(self) -> Any:
        return np.zeros(min(self.r + 1, self.n), int)

    def draw(self, law: CompiledLaw, values: Sequence[Any], size: int, rng: Any) -> Draws:
        if self.r == self.n:
            time = law.draw(uniform(rng, (size, self.n)), values)
            return Draws(time, time)
        # Rényi: the ordered cumulative hazards are sums of independent exponential spacings.
        spacings = rng.standard_exponential((size, self.r)) / (self.n - np.arange(self.r))
        time = law.draw(-np.expm1(-np.cumsum(spacings, axis=1)), values)
        lower, upper = (
            np.hstack([time, end]) for end in (time[:, -1:], np.full((size, 1), np.inf))
        )
        return Draws(lower, upper, np.append(np.ones(self.r), self.n - self.r))


@dataclass(frozen=True, eq=False)
class UnitByUnit:
    """Each unit keeps its entry, its suspension time and its inspections.

    A unit that failed is given a suspension time drawn from those of the others, later than its
    failure (the conditional bootstrap of Davison and Hinkley, 1997, section 3.5).
    """

    sample: Sample

    @cached_property
    def rows(self) -> Any:
        if self.sample.n > MAX_UNITS:
            raise WeibsymError(f"Simulation is limited to samples of {MAX_UNITS:,} units.")
        return np.repeat(np.arange(len(self.sample)), self.sample.weights.astype(int))

    def draw(self, law: CompiledLaw, values: Sequence[Any], size: int, rng: Any) -> Draws:
        sample, chance = self.sample, uniform(rng, (size, len(self.rows)))
        entry = None if sample.entry is None else sample.entry[self.rows]
        if entry is None:
            time = law.draw(chance, values)
        else:
            surviving = chance * np.exp(law.log_tails(entry, values, LOOSE)[1])
            time = np.maximum(law.quantile(surviving, values, True, LOOSE), entry)
        if sample.is_complete:
            return Draws(time, time)
        end = self._ends(size, rng)
        lower, upper = self._inspected(time, end) if sample.has_intervals else (time, time)
        return Draws(
            np.where(time > end, end, lower), np.where(time > end, np.inf, upper), None, entry
        )

    @cached_property
    def _suspensions(self) -> tuple[Any, Any, Any]:
        """The law of the suspension time, and each row's chance of one from its last sight on."""
        sample = self.sample
        last_seen = np.where(sample.right_censored, sample.lower, sample.upper)
        # A failure at the time of a suspension came first, so it leaves just before.
        leaving = np.where(sample.right_censored, last_seen, np.nextafter(last_seen, -np.inf))
        entry = None if sample.entry is None else np.minimum(sample.entry, leaving)
        curve = kaplan_meier(Sample(leaving, sample.right_censored, sample.count, entry))
        return curve.time, curve.survival, curve.survival[np.searchsorted(curve.time, leaving)]

    def _ends(self, size: int, rng: Any) -> Any:
        sample, rows = self.sample, self.rows
        if self._is_current_status:
            return np.where(sample.right_censored, sample.lower, sample.upper)[rows]
        times, survival, remaining = self._suspensions
        chance = uniform(rng, (size, len(rows))) * remaining[rows]
        drawn = np.append(times, np.inf)[np.searchsorted(-survival, -chance, "right")]
        return np.where(sample.right_censored[rows], sample.lower[rows], drawn)

    @cached_property
    def _is_current_status(self) -> bool:
        """Each unit was looked at once."""
        return not (self.sample.exact | self._is_bracketed).any() and self.sample.has_intervals

    @cached_property
    def _is_bracketed(self) -> Any:
        return self.sample.interval_censored & (self.sample.lower != 0)

    def _inspected(self, time: Any, end: Any) -> tuple[Any, Any]:
        """The inspections on either side of each failure."""
        sample, rows = self.sample, self.rows
        if self._is_current_status:
            return np.full(time.shape, -np.inf), end + 0 * time
        bracketed = self._is_bracketed
        early = sample.event & ~sample.exact & ~bracketed
        if not bracketed.any():  # exact times above a detection limit
            limit = np.where(
                early, sample.upper, np.minimum(sample.upper[early].max(), sample.lower)
            )[rows]
            return np.where(time < limit, -np.inf, time), np.maximum(time, limit)
        grid = np.unique(
            np.r_[-np.inf, sample.lower[bracketed], sample.upper[bracketed | early], np.inf]
        )
        steps = np.searchsorted(grid, sample.upper) - np.searchsorted(grid, sample.lower)
        if (steps[bracketed | early] == 1).all():  # all units were inspected together
            place = np.searchsorted(grid, time)
            lower, upper = grid[place - 1], np.minimum(grid[place], end)
        else:  # each unit is taken to have been inspected at its own pace
            widths = sample.upper - sample.lower
            pace = np.where(bracketed, widths, np.median(widths[bracketed]))[rows]
            anchor = np.where(sample.right_censored, sample.lower, sample.upper)[rows]
            upper = anchor + pace * np.ceil((time - anchor) / pace)
            lower, upper = upper - pace, np.minimum(upper, end)
        return np.where(sample.exact[rows], time, lower), np.where(sample.exact[rows], time, upper)


def scheme_of(sample: Sample) -> Scheme:
    if sample.is_complete or sample.is_type2:
        return FirstFailures(sample.n, sample.failures)
    return UnitByUnit(sample)


@dataclass(frozen=True, eq=False)
class ByGroup:
    """Each group of a sample's rows under its own scheme, as in a test stopped level by level."""

    sample: Sample
    groups: list[Any]

    @cached_property
    def schemes(self) -> list[Scheme]:
        return [scheme_of(self.sample.take(group)) for group in self.groups]

    @cached_property
    def rows(self) -> Any:
        return np.concatenate([g[s.rows] for g, s in zip(self.groups, self.schemes, strict=True)])

    def draw(self, law: CompiledLaw, values: Sequence[Any], size: int, rng: Any) -> Draws:
        parts, start = [], 0
        for scheme in self.schemes:
            own = [value[start] if np.ndim(value) else value for value in values]
            parts.append(scheme.draw(law, own, size, rng))
            start += parts[-1].lower.shape[1]
        lower, upper = (
            np.hstack([getattr(part, side) for part in parts]) for side in ("lower", "upper")
        )
        weights = [np.ones(p.lower.shape[1]) if p.weights is None else p.weights for p in parts]
        entry = None if self.sample.entry is None else self.sample.entry[self.rows]
        return Draws(lower, upper, np.concatenate(weights), entry)


@dataclass(frozen=True, eq=False)
class Pooled:
    """One sample at a time of a scheme of like units, with equal cells counted together."""

    scheme: Scheme

    @property
    def rows(self) -> Any:
        return self.scheme.rows

    def draw(self, law: CompiledLaw, values: Sequence[Any], size: int, rng: Any) -> Draws:
        import pandas as pd

        assert size == 1
        draws = self.scheme.draw(law, values, 1, rng)
        columns = [draws.lower[0], draws.upper[0], *([] if draws.entry is None else [draws.entry])]
        label = np.zeros(len(columns[0]), int)
        for column in columns:  # by hashing, which is several times quicker than a sort
            codes, distinct = pd.factorize(column)
            label = pd.factorize(label * len(distinct) + codes)[0]
        member = np.zeros(label.max() + 1, int)
        member[label] = np.arange(len(label))
        counts = np.bincount(label, draws.weights).astype(float)
        entry = None if draws.entry is None else draws.entry[member]
        return Draws(draws.lower[:, member], draws.upper[:, member], counts, entry)


def is_pivotal(scheme: Scheme) -> bool:
    """Whether the censoring, if any, is by a count of failures."""
    if isinstance(scheme, ByGroup):
        return all(map(is_pivotal, scheme.schemes))
    if isinstance(scheme, UnitByUnit):
        return scheme.sample.is_complete
    return isinstance(scheme, FirstFailures)
