"""Count together the units that share a row: in the data, or in simulated grouped samples."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from weibsym.arrays import Floats, Ints
from weibsym.data.sample import Sample
from weibsym.estimation.many import CELLS
from weibsym.families.evaluation.compiled_law import CompiledLaw
from weibsym.inference.simulation.scheme import Draws, Scheme, truncation_of
from weibsym.numerics.broadcasting import ParameterValues

_LEAST_UNITS = 100  # with fewer, the counting costs as much as it spares
_LEAST_SHARED = 4  # units to a cell, on average


def counted_rows(sample: Sample) -> Sample:
    """Equal rows as one, so that a large sample is evaluated quickly."""
    columns = [sample.lower, sample.upper]
    columns += [ages for ages in (sample.entry, sample.cutoff) if ages is not None]
    order = np.lexsort(columns)
    table = np.array(columns)[:, order]
    starts = np.flatnonzero(np.r_[True, (table[:, 1:] != table[:, :-1]).any(axis=0)])
    counts = np.add.reduceat(sample.weights[order], starts)
    lower, upper = table[:2, starts]
    return Sample.intervals(lower, upper, counts, *truncation_of(sample, order[starts]))


def pooled_width(sample: Sample) -> int | None:
    """About how many cells the units share, if it is few enough for pooling to pay."""
    if sample.n < _LEAST_UNITS or sample.exact.any():
        return None
    # Not the distinct times: with irregular inspections, a few of those make a great many cells.
    width = len(counted_rows(sample))
    return width if width * _LEAST_SHARED < sample.n else None


@dataclass(frozen=True, eq=False)
class Pooled:
    """A scheme of like units. Its samples share their cells, and each has its own `weights`."""

    scheme: Scheme

    @property
    def rows(self) -> Ints:
        return self.scheme.rows

    def draw(self, law: CompiledLaw, values: ParameterValues, size: int, rng: Generator) -> Draws:
        step, tables, tallies = max(CELLS // len(self.rows), 1), [], []
        for start in range(0, size, step):
            draws = self.scheme.draw(law, values, min(step, size - start), rng)
            table, tally = _counted(draws)
            tables.append(table)
            tallies.append(tally)
        cells, places = _distinct(list(np.hstack(tables)))
        counts = np.zeros((size, cells.shape[1]))
        edges = np.cumsum([table.shape[1] for table in tables])[:-1]
        for i, (own, tally) in enumerate(zip(np.split(places, edges), tallies, strict=True)):
            counts[i * step : (i + 1) * step, own] = tally
        # A draw that overflowed leaves its sample empty, and so without an estimate.
        is_cell = cells[0] < cells[1]
        counts[counts[:, ~is_cell].any(axis=1)] = 0
        lower, upper, *ages = cells[:, is_cell]
        entry, cutoff = (
            None if own is None else ages.pop(0) for own in (draws.entry, draws.cutoff)
        )
        lower, upper = (np.tile(ends, (size, 1)) for ends in (lower, upper))
        return Draws(lower, upper, counts[:, is_cell], entry, cutoff)


def _counted(draws: Draws) -> tuple[Floats, Floats]:
    """The distinct cells, one to a column, and each sample's count of units in them."""
    shape = draws.lower.shape
    columns = (draws.lower, draws.upper, draws.entry, draws.cutoff)
    cells, places = _distinct([np.broadcast_to(c, shape).ravel() for c in columns if c is not None])
    width = cells.shape[1]
    places = places.reshape(shape) + width * np.arange(shape[0])[:, None]
    weights = None if draws.weights is None else np.tile(draws.weights, shape[0])
    counts = np.bincount(places.ravel(), weights, shape[0] * width)
    return cells, counts.reshape(-1, width).astype(float)


def _distinct(columns: list[Floats]) -> tuple[Floats, Ints]:
    """A table's distinct records, one to a column, and the place of each record among them."""
    import pandas as pd

    places, count = np.zeros(len(columns[0]), int), 1
    for column in columns:  # by hashing, which is several times quicker than a sort
        member = np.zeros(count, int)
        member[places] = np.arange(len(places))
        if (column[member][places] != column).any():  # most follow from the columns before
            codes, found = pd.factorize(column, use_na_sentinel=False)
            if count > 1:
                codes, found = pd.factorize(places * len(found) + codes)
            places, count = codes, len(found)
    member = np.zeros(count, int)
    member[places] = np.arange(len(places))
    return np.array([column[member] for column in columns]), places
