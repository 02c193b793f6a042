"""Bootstrap estimates for a forecast.

Samples are simulated unit by unit where that is affordable. A larger fleet keeps its rows and gives
each unit an exponential weight (Xu, Gotwalt, Hong, King and Meeker, 2020, The American Statistician
74, 345-358), which costs the same however many units a row counts.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from weibsym.arrays import Floats, Ints
from weibsym.data.sample import Sample
from weibsym.estimation.many import CELLS
from weibsym.estimation.modes.modes_fit import ModesFit
from weibsym.estimation.result import Fit
from weibsym.estimation.search.estimates import Estimates
from weibsym.inference.simulation.replicator import Replicator, failure_warnings
from weibsym.inference.simulation.scheme import Draws

_NSIM, _LEAST_NSIM = 2000, 400  # 100 refits lie beyond a 90% bound; and 20
_CELLS = 1e7  # observations in all refits together: a few seconds
_SIMULATED_UNITS = _CELLS / _NSIM
_FEW_FAILURES = 20  # with 10, twice the share of counts that should fall below an interval do


class Refits(NamedTuple):
    estimates: Floats  # one to a column
    method: str
    nsim: int
    warnings: list[str]


def refits(fit: Fit, nsim: int | None, rng: Generator) -> Refits:
    if len(fit.fixed) == len(fit.params):
        nsim = nsim or _NSIM
        return Refits(np.tile(fit.estimates[:, None], nsim), "known parameters", nsim, [])
    is_weighted = fit.n > _SIMULATED_UNITS and fit.estimator.maximises_likelihood
    replicator, width = Replicator(fit), len(fit.sample) if is_weighted else fit.n
    nsim = nsim or replicator.affordable(int(np.clip(_CELLS / width, _LEAST_NSIM, _NSIM)))
    step = max(CELLS // width, 1)
    sizes = [min(step, nsim - start) for start in range(0, nsim, step)]
    kept = list((_weighted if is_weighted else _simulated)(replicator, sizes, rng))
    warnings = failure_warnings(sum(block.shape[1] for block in kept), nsim)
    if is_weighted and fit.sample.failures < _FEW_FAILURES:
        warnings.append(
            "With so few failures in so large a fleet, the prediction may lie too high."
        )
    if fit.boundary:
        warnings.append("The bootstrap is not reliable for a boundary estimate.")
    method = "random-weight bootstrap" if is_weighted else "parametric bootstrap"
    return Refits(np.hstack(kept), method, nsim, warnings)


def _usable(replicator: Replicator, draws: Draws, rows: Ints, found: Estimates) -> Floats:
    # A sample with no maximum still has a best distribution, near where its search ended: one in
    # which no unit fails, say, or none is cured. To leave it out would narrow the interval.
    has_end = (found.ok | np.isfinite(found.objective)) & np.isfinite(found.values).all(axis=0)
    if not has_end.all():
        draws = draws.take(has_end)
    return replicator.regular(draws, found.values[:, has_end], rows)[1]


def _simulated(replicator: Replicator, sizes: list[int], rng: Generator) -> Iterator[Floats]:
    fit, scheme = replicator.fit, replicator.scheme
    for size in sizes:
        draws = scheme.draw(fit.model.law, fit.members_at(scheme.rows), size, rng)
        found = fit.replicates(draws, draws.weights, scheme.rows, fit.estimates)
        yield _usable(replicator, draws, scheme.rows, found)


def _weighted(replicator: Replicator, sizes: list[int], rng: Generator) -> Iterator[Floats]:
    def refitted(own: Fit, weights: Floats) -> Estimates:
        draws = _reweighted(own.sample, weights)
        return own.replicates(draws, weights, np.flatnonzero(own.sample.weights), own.estimates)

    fit, rows = replicator.fit, np.flatnonzero(replicator.fit.sample.weights)
    for size in sizes:
        weights = rng.standard_gamma(fit.sample.weights[rows], (size, len(rows)))
        if isinstance(fit, ModesFit):
            found = fit.together([refitted(mode, weights) for mode in fit.modes.values()])
        else:
            found = refitted(fit, weights)
        yield _usable(replicator, _reweighted(fit.sample, weights), rows, found)


def _reweighted(sample: Sample, weights: Floats) -> Draws:
    rows = np.flatnonzero(sample.weights)
    ends = (np.broadcast_to(end[rows], weights.shape) for end in (sample.lower, sample.upper))
    lower, upper = ends
    return Draws(lower, upper, weights, None if sample.entry is None else sample.entry[rows])
