"""Observations sorted by kind, for one sample or for many that are fitted together."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from weibsym.arrays import Bools, Floats, Ints, floats
from weibsym.data.empirical import Ranked
from weibsym.estimation.objective.kinds import EXACT, KINDS, RIGHT, Kind, Recorded, Rows

# The kinds that occur, and whether each is weighted.
Pattern = tuple[tuple[Kind, bool], ...]
_ZERO = floats(0)


class Observations(NamedTuple):
    """Those of one kind. Arrays have the shape (n,) for a single sample, or else (samples, n)."""

    columns: Sequence[Floats]
    weights: Floats | None = None

    @property
    def first(self) -> Floats:
        return self.columns[0]

    @property
    def last(self) -> Floats:
        return self.columns[-1]

    @property
    def weights_or_ones(self) -> Floats:
        return np.ones(self.first.shape) if self.weights is None else self.weights

    def take(self, index: Ints | slice | int) -> Observations:
        weights = None if self.weights is None else self.weights[index]
        return Observations([column[index] for column in self.columns], weights)

    def blocks(self, rows: int) -> Sequence[Observations]:
        """Those of a single sample, in runs of at most so many rows."""
        if (n := len(self.columns[0])) <= rows:
            return (self,)
        return [self.take(slice(start, start + rows)) for start in range(0, n, rows)]


class Selection(NamedTuple):
    """The rows that are of one kind, and that kind's columns for all the rows."""

    chosen: Bools
    columns: Sequence[Floats]

    def take(self, index: Ints | slice) -> Selection:
        return Selection(self.chosen[index], [column[index] for column in self.columns])

    def packed(self, weights: Floats | None) -> Observations:
        """Each sample's chosen rows. A sample with none keeps its first, with the weight 0."""
        chosen, columns = self
        if chosen.ndim == 1:
            kept = None if weights is None else weights[chosen]
            return Observations([column[chosen] for column in columns], kept)
        counts = chosen.sum(axis=1, keepdims=True)
        places = np.arange(max(counts.max(), 1))
        order = np.argsort(~chosen, axis=1, kind="stable")[:, : len(places)]
        order = np.where(places < counts, order, order[:, :1])
        own = (places < counts) * 1.0
        if weights is not None:
            own *= np.take_along_axis(np.broadcast_to(weights, chosen.shape), order, 1)
        packed = [np.take_along_axis(column, order, 1) for column in columns]
        return Observations(packed, None if (own == 1).all() else own)


Classified = dict[Kind, Selection]


def classified(data: Recorded, weights: Floats | None, support: tuple[float, float]) -> Classified:
    """The rows of each kind that occurs. A row with the weight 0 is of none."""
    rows, found = Rows(data, support), {}
    for kind in KINDS:
        if own := kind.select(rows):
            chosen = own[0] if weights is None else own[0] & (weights > 0)
            if chosen.any():
                found[kind] = Selection(chosen, own[1])
    return found


class Batch:
    """A sample that is shorter than the others repeats one of its own rows with the weight 0."""

    def __init__(self, groups: dict[Kind, Observations]) -> None:
        self.groups, first = groups, next(iter(groups.values())).columns[0]
        self.is_single, self.size = first.ndim == 1, 1 if first.ndim == 1 else len(first)
        self.width = 0  # the number of rows to a sample
        self.pattern: Pattern = ()
        for kind, (columns, weights) in groups.items():
            self.width += columns[0].shape[-1]
            self.pattern += ((kind, weights is not None),)

    @classmethod
    def complete(cls, times: Floats) -> Batch:
        return cls({EXACT: Observations((times,))})

    @classmethod
    def of(cls, rows: Classified, weights: Floats | None) -> Batch:
        return cls({kind: own.packed(weights) for kind, own in rows.items() if own.chosen.any()})

    @classmethod
    def stacked(cls, batches: Sequence[Batch]) -> Batch:
        """Single samples that have the same kinds of observation, as one batch."""
        groups = {}
        for kind in batches[0].groups:
            parts = [batch.groups[kind] for batch in batches]
            lengths = np.array([len(part.first) for part in parts])[:, None]
            places = np.arange(lengths.max())
            index = np.cumsum(lengths)[:, None] - lengths + np.minimum(places, lengths - 1)
            columns = zip(*(part.columns for part in parts), strict=True)
            weights = np.concatenate([p.weights_or_ones for p in parts])[index] * (places < lengths)
            kept = None if (weights == 1).all() else weights
            groups[kind] = Observations([np.concatenate(c)[index] for c in columns], kept)
        return cls(groups)

    @property
    def failures(self) -> list[Kind]:
        return [kind for kind in self.groups if kind.is_failure]

    @property
    def is_one_point(self) -> bool:
        """Of a single sample: whether all of it could have come from a law with no spread."""
        if EXACT not in self.groups:
            return False
        time, groups = self.groups[EXACT].first[0], self.groups.items()
        is_late = any((g.first > time).any() for kind, g in groups if kind.is_survival)
        return not is_late and all((g.last >= time).all() for kind, g in groups if kind.is_failure)

    def take(self, samples: Ints | slice | int) -> Batch:
        """Some of the samples. One index gives a single sample."""
        if self.is_single:
            return self
        return Batch({kind: group.take(samples) for kind, group in self.groups.items()})

    def slices(self, cells: int) -> Iterator[slice]:
        """Equal runs of samples with at most about this many cells: one, or an even number."""
        runs = math.ceil(self.size * self.width / cells)
        step = math.ceil(self.size / (runs + runs % 2 * (runs > 1)))
        return (slice(start, start + step) for start in range(0, self.size, step))

    def count(self, *kinds: Kind) -> Floats:
        """The weight of the given kinds in each sample."""
        total = _ZERO
        for kind in kinds:
            if kind in self.groups:
                columns, weights = self.groups[kind]
                total = total + (columns[0].shape[-1] if weights is None else weights.sum(axis=-1))
        return total

    def ranked(self) -> Ranked:
        """Of a batch that has failures and at most suspensions besides."""
        failed, right = self.groups[EXACT], self.groups.get(RIGHT)
        suspended = (right.first, right.weights) if right else None
        return Ranked.of((failed.first, failed.weights), suspended)

    def pooled(self) -> Batch:
        """A single sample with one row for a truncation that all its truncated rows share."""
        if len(self.groups) == 1:
            return self
        shared = {
            kind: Observations([c[:1] for c in group.columns], np.atleast_1d(self.count(kind)))
            for kind, group in self.groups.items()
            if kind.is_truncation and self.is_single and not np.ptp(group.columns, axis=1).any()
        }
        return Batch(self.groups | shared) if shared else self

    def strided(self, rows: int) -> Batch:
        """Of a single sample: evenly spaced rows, at most about this many of each kind."""
        groups = self.groups.items()
        return Batch({k: g.take(slice(None, None, len(g.first) // rows + 1)) for k, g in groups})

    def thinned(self, rows: int) -> Batch:
        """A single sample in few rows: each stands for a run of the ordered ones."""
        groups = dict(self.groups)
        for kind, group in self.groups.items():
            if (n := len(group.first)) > rows:
                order = np.lexsort(group.columns) if group.columns[1:] else np.argsort(group.first)
                # The runs are shortest at the ends, where single values weigh most on a fit.
                inner = np.rint(n * (1 - np.cos(np.linspace(0, np.pi, rows))) / 2)
                edges = np.unique(np.r_[1, inner, n - 1].astype(int))
                weights = np.add.reduceat(group.weights_or_ones[order], edges[:-1])
                chosen = group.take(order[(edges[:-1] + edges[1:]) // 2])
                groups[kind] = Observations(chosen.columns, weights)
        return Batch(groups)


def alike(rows: Classified, weights: Floats | None) -> Iterator[tuple[Ints, Batch]]:
    """The samples in batches that each have the same kinds of observation, with their places."""
    codes = 2 ** np.arange(len(rows)) @ np.array([own.chosen.any(axis=1) for own in rows.values()])
    for code in np.unique(codes[codes > 0]):
        places = np.flatnonzero(codes == code)
        own = weights[places] if weights is not None and weights.ndim == 2 else weights
        yield places, Batch.of({kind: found.take(places) for kind, found in rows.items()}, own)
