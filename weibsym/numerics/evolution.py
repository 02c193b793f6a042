"""Differential evolution, a search by values alone, for many problems at once.

The scheme is best/1/bin with a dithered weight (Storn and Price, 1997, Journal of Global
Optimization 11, 341-359). SciPy's takes one problem at a time, and a millisecond a generation.
All the problems share their random numbers, so that none depends on which others are beside it.
"""

from collections.abc import Callable

import numpy as np

from weibsym.arrays import Bools, Floats, Ints
from weibsym.numerics.stopping import SAME_MAXIMUM

_CROSSOVER, _WEIGHTS = 0.7, (0.5, 1.0)  # the usual ones
_AGREEMENT, _RELATIVE = 1e-11, 1e-15  # values must agree closely, as no Newton step follows
_GENERATIONS = 400
_GATHERED = 0.01  # a population this little below a known maximum, and at it, would find it again


def evolve(
    heights: Callable[[Floats, Ints], Floats],
    population: Floats,
    low: Floats,
    high: Floats,
    known: Floats | None = None,
    is_doubted: Callable[[Floats, Ints], Bools] | None = None,
) -> tuple[Floats, Bools]:
    """Each problem's highest point in its box, and whether its population has come to agree.

    `population` has the shape (p, problems, members), and the corners of the box (p, problems).
    `heights` takes a column for each point, and the problems that they are for. `known` has a
    maximum of each problem that was found before, or NaN. `is_doubted` rules points out, and is
    asked only about those that would otherwise be kept.
    """
    (p, count, size), rng = population.shape, np.random.default_rng(0)
    rows, members, low, high = np.arange(count), np.arange(size), low[..., None], high[..., None]
    found, has_agreed = np.empty((p, count)), np.zeros(count, bool)
    known = np.full((p, count), np.nan) if known is None else known
    tops = heights(known, rows)

    def values_at(points: Floats, least: Floats | float = -np.inf) -> Floats:
        values = heights(points.reshape(p, -1), rows.repeat(size)).reshape(-1, size)
        counts = np.isfinite(values) & (values >= least)
        if is_doubted:
            counts[counts.copy()] = ~is_doubted(points[:, counts], rows[counts.nonzero()[0]])
        return np.where(counts, values, -np.inf)

    population = np.clip(population, low, high)
    values = values_at(population)
    for _ in range(_GENERATIONS):
        found[:, rows] = best = population[:, np.arange(len(rows)), values.argmax(axis=1)]
        agrees = values.std(axis=1) <= _AGREEMENT + _RELATIVE * np.abs(values[:, 0])
        below, distance = tops[rows, None] - values, np.abs(best - known[:, rows]).max(axis=0)
        agrees |= ((below >= 0) & (below < _GATHERED)).all(axis=1) & (distance < SAME_MAXIMUM)
        if agrees.any():
            has_agreed[rows], left = agrees, ~agrees
            if not left.any():
                break
            rows, values = rows[left], values[left]
            population, best, low, high = (a[:, left] for a in (population, best, low, high))
        order = rng.permutation(size)
        differences = population[..., order] - population[..., order[members - 1]]
        crosses = rng.random((p, size)) < _CROSSOVER
        crosses[rng.integers(p, size=size), members] = True
        mutants = best[..., None] + rng.uniform(*_WEIGHTS) * differences
        anywhere = low + (high - low) * rng.random((p, 1, size))
        mutants = np.where((low <= mutants) & (mutants <= high), mutants, anywhere)
        trials = np.where(crosses[:, None], mutants, population)
        tried = values_at(trials, values)
        population, values = np.where(tried >= values, trials, population), np.fmax(tried, values)
    return found, has_agreed
