"""Observations sorted by kind, for one sample or for many that are fitted together."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from weibsym.data.empirical import Ranked

# The kinds, with their columns. exact: the failure time. right, left: the time of censoring.
# between: both ends. entry: the age at which observation began.
FAILURES = ("exact", "left", "between")


@dataclass(frozen=True)
class Batch:
    """Each group is its columns, then its weights or None.

    Arrays have the shape (n,) for a lone sample, and (samples, n) for several. A sample that is
    shorter than the others repeats one of its own rows with the weight 0.
    """

    groups: dict[str, tuple[Any, ...]]

    @classmethod
    def of_times(cls, time: Any, event: Any = None) -> Batch:
        """Right-censored samples, one unit to a cell."""
        if event is None or event.all():
            return cls({"exact": (time, None)})
        return cls({"exact": selected(event, time), "right": selected(~event, time)})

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
    def is_lone(self) -> bool:
        return bool(self._first.ndim == 1)

    @property
    def size(self) -> int:
        return 1 if self.is_lone else len(self._first)

    @property
    def width(self) -> int:
        """The number of cells to a sample."""
        return sum(group[0].shape[-1] for group in self.groups.values())

    @property
    def pattern(self) -> tuple[tuple[str, bool], ...]:
        """The kinds of observation, and whether each is weighted."""
        return tuple([(kind, group[-1] is not None) for kind, group in self.groups.items()])

    def take(self, samples: Any) -> Batch:
        """Some of the samples. One index gives a lone sample."""
        if self.is_lone:
            return self
        return Batch(
            {
                kind: tuple(None if array is None else array[samples] for array in group)
                for kind, group in self.groups.items()
            }
        )

    def slices(self, cells: int) -> Iterator[slice]:
        """Runs of samples that hold about this many cells each."""
        step = max(cells // self.width, 1)
        return (slice(start, start + step) for start in range(0, self.size, step))

    def count(self, *kinds: str) -> Any:
        """The weight of the given kinds in each sample."""
        groups = [self.groups[kind] for kind in kinds if kind in self.groups]
        return sum(g[0].shape[-1] if g[-1] is None else g[-1].sum(axis=-1) for g in groups)

    def ranked(self) -> Ranked:
        """Of a batch that has failures and at most suspensions besides."""
        return Ranked.of(self.groups["exact"], self.groups.get("right"))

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


def weights_of(group: tuple[Any, ...]) -> Any:
    return np.ones(group[0].shape) if group[-1] is None else group[-1]


def selected(chosen: Any, *columns: Any, weights: Any = None) -> tuple[Any, ...]:
    """The group of the chosen cells of each sample, packed to the left."""
    if chosen.ndim == 1:
        return (*(c[chosen] for c in columns), None if weights is None else weights[chosen])
    counts = chosen.sum(axis=1, keepdims=True)
    places = np.arange(max(counts.max(), 1))
    order = np.argsort(~chosen, axis=1, kind="stable")[:, : len(places)]
    order = np.where(places < counts, order, order[:, :1])
    kept = (places < counts) * (1.0 if weights is None else np.take_along_axis(weights, order, 1))
    packed = (np.take_along_axis(column, order, 1) for column in columns)
    return (*packed, None if (kept == 1).all() else kept)
