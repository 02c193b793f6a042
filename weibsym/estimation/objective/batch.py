"""Observations sorted by kind, for one sample or for many that are fitted together."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from weibsym.data.empirical import Ranked

# The kinds, with their columns. exact: the failure time. right, left: the time of censoring.
# between: both ends. entry: the age at which observation began.
FAILURES = ("exact", "left", "between")

# For each kind that occurs: which cells are of that kind, and then its columns for all the cells.
Cells = dict[str, tuple[Any, ...]]
# The kinds that occur, and whether each is weighted.
Pattern = tuple[tuple[str, bool], ...]


@dataclass(frozen=True)
class Batch:
    """Each group is its columns, then its weights or None.

    Arrays have the shape (n,) for a lone sample, and (samples, n) for several. A sample that is
    shorter than the others repeats one of its own rows with the weight 0.
    """

    groups: dict[str, tuple[Any, ...]]

    @classmethod
    def of_cells(cls, cells: Cells, weights: Any) -> Batch:
        return cls({kind: selected(*cell, weights=weights) for kind, cell in cells.items()})

    @classmethod
    def stacked(cls, batches: Sequence[Batch]) -> Batch:
        """Lone samples that have the same kinds of observation, as one batch."""
        groups = {}
        for kind in batches[0].groups:
            parts = [batch.groups[kind] for batch in batches]
            lengths = np.array([len(part[0]) for part in parts])[:, None]
            places = np.arange(lengths.max())
            index = np.cumsum(lengths)[:, None] - lengths + np.minimum(places, lengths - 1)
            columns = [np.concatenate(c)[index] for c in list(zip(*parts, strict=True))[:-1]]
            weights = np.concatenate([weights_of(part) for part in parts])[index] * (
                places < lengths
            )
            groups[kind] = (*columns, None if (weights == 1).all() else weights)
        return cls(groups)

    @property
    def is_single(self) -> bool:
        return bool(self._first.ndim == 1)

    @property
    def size(self) -> int:
        return 1 if self.is_single else len(self._first)

    @property
    def width(self) -> int:
        """The number of cells to a sample."""
        return sum(group[0].shape[-1] for group in self.groups.values())

    @property
    def pattern(self) -> Pattern:
        return tuple([(kind, group[-1] is not None) for kind, group in self.groups.items()])

    @property
    def is_one_point(self) -> bool:
        """Of a lone sample: whether all of it could have come from a law with no spread."""
        if "exact" not in self.groups or np.ptp(self.groups["exact"][0]):
            return False
        time = self.groups["exact"][0][0]
        starts = [self.groups[kind][0] for kind in ("right", "between") if kind in self.groups]
        stops = [self.groups[kind][-2] for kind in ("left", "between") if kind in self.groups]
        return all((x <= time).all() for x in starts) and all((x >= time).all() for x in stops)

    def take(self, samples: Any) -> Batch:
        """Some of the samples. One index gives a lone sample."""
        if self.is_single:
            return self
        return Batch(
            {
                kind: tuple(None if array is None else array[samples] for array in group)
                for kind, group in self.groups.items()
            }
        )

    def slices(self, cells: int) -> Iterator[slice]:
        """Equal runs of samples with at most about this many cells: one, or an even number."""
        runs = math.ceil(self.size * self.width / cells)
        step = math.ceil(self.size / (runs + runs % 2 * (runs > 1)))
        return (slice(start, start + step) for start in range(0, self.size, step))

    def count(self, *kinds: str) -> Any:
        """The weight of the given kinds in each sample."""
        groups = [self.groups[kind] for kind in kinds if kind in self.groups]
        return sum(g[0].shape[-1] if g[-1] is None else g[-1].sum(axis=-1) for g in groups)

    def ranked(self) -> Ranked:
        """Of a batch that has failures and at most suspensions besides."""
        return Ranked.of(self.groups["exact"], self.groups.get("right"))

    def strided(self, rows: int) -> Batch:
        """Of a lone sample: evenly spaced rows, at most about this many of each kind."""
        return Batch(
            {
                kind: tuple(a if a is None else a[:: len(a) // rows + 1] for a in group)
                for kind, group in self.groups.items()
            }
        )

    def thinned(self, rows: int) -> Batch:
        """A likeness of a lone sample in few rows: each stands for a run of the ordered ones."""
        groups = dict(self.groups)
        for kind, group in self.groups.items():
            n = len(group[0])
            if n > rows:
                order = np.argsort(group[0])
                # The runs are shortest at the ends, where single values weigh most on a fit.
                angles = np.linspace(0, np.pi, rows)
                edges = np.unique(
                    np.r_[1, np.rint(n * (1 - np.cos(angles)) / 2), n - 1].astype(int)
                )
                weights = np.add.reduceat(weights_of(group)[order], edges[:-1])
                chosen = order[(edges[:-1] + edges[1:]) // 2]
                groups[kind] = (*(column[chosen] for column in group[:-1]), weights)
        return Batch(groups)

    @property
    def _first(self) -> Any:
        return next(iter(self.groups.values()))[0]


def classified(
    lower: Any, upper: Any, weights: Any, entry: Any, support: tuple[float, float]
) -> Cells:
    """A side that is open beyond the support tells nothing; nor does a weight of 0."""
    (low, high), exact = support, lower == upper
    start = lower if entry is None else np.maximum(lower, entry)
    has_start, has_stop = (start > low) & ~exact, (upper < high) & ~exact
    kinds: Cells = {
        "exact": (exact, lower),
        "right": (has_start & ~has_stop, start),
        "left": (has_stop & ~has_start, upper),
        "between": (has_start & has_stop, start, upper),
    }
    if entry is not None:
        entry = np.broadcast_to(entry, lower.shape)
        kinds["entry"] = (entry > low, entry)
    if weights is not None:
        kinds = {kind: (cell[0] & (weights > 0), *cell[1:]) for kind, cell in kinds.items()}
    return {kind: cell for kind, cell in kinds.items() if cell[0].any()}


def alike(cells: Cells, weights: Any) -> Iterator[tuple[Any, Batch]]:
    """The samples in batches that each have the same kinds of observation, with their places."""
    present = np.array([cell[0].any(axis=1) for cell in cells.values()])
    codes = 2 ** np.arange(len(cells)) @ present
    for code in np.unique(codes[codes > 0]):
        places = np.flatnonzero(codes == code)
        kinds = [kind for kind, has in zip(cells, present[:, places[0]], strict=True) if has]
        own = {kind: tuple(array[places] for array in cells[kind]) for kind in kinds}
        yield places, Batch.of_cells(own, weights)


def weights_of(group: tuple[Any, ...]) -> Any:
    return np.ones(group[0].shape) if group[-1] is None else group[-1]


def selected(chosen: Any, *columns: Any, weights: Any = None) -> tuple[Any, ...]:
    """The group of the chosen cells of each sample, packed to the left.

    A sample with no chosen cell keeps its first, with the weight 0.
    """
    if chosen.ndim == 1:
        return (*(c[chosen] for c in columns), None if weights is None else weights[chosen])
    counts = chosen.sum(axis=1, keepdims=True)
    places = np.arange(max(counts.max(), 1))
    order = np.argsort(~chosen, axis=1, kind="stable")[:, : len(places)]
    order = np.where(places < counts, order, order[:, :1])
    kept = (places < counts) * 1.0
    if weights is not None:
        kept *= np.take_along_axis(np.broadcast_to(weights, chosen.shape), order, 1)
    packed = (np.take_along_axis(column, order, 1) for column in columns)
    return (*packed, None if (kept == 1).all() else kept)
