"""Tests of fit, with p-values from simulated samples that are each fitted anew.

That is the parametric bootstrap of Stute, González Manteiga and Presedo Quindimil (1993, Metrika
40, 243-256). It is exact for a location-scale family.
"""

from dataclasses import dataclass, replace
from math import nan

import numpy as np

from weibsym.arrays import Floats, Seed
from weibsym.cautions import Cause, Caution
from weibsym.estimation.modes.modes_fit import ModesFit
from weibsym.estimation.result import Fit
from weibsym.families.evaluation.compiled_law import ParameterValues
from weibsym.inference.intervals import pivots
from weibsym.inference.named_results import NamedResults
from weibsym.inference.significance import rounding, stephens
from weibsym.inference.significance.distances import (
    distances,
    interval_distances,
    probability_since_entry,
    ranked_hazards,
)
from weibsym.inference.significance.rounded_fits import Readings
from weibsym.inference.simulation.pooling import Pooled, pooled_width
from weibsym.inference.simulation.replicator import (
    Replicator,
    as_regression,
    checked_count,
    checked_fit,
    failure_warnings,
    generator,
)
from weibsym.inference.simulation.scheme import Draws, FirstFailures
from weibsym.progress import watched

NAMES = ("ks", "cvm", "ad")
_ORDERED_FROM = 1000  # units; from here, sorting a simulated sample takes longer than fitting it
_REPRODUCED = 1e-7  # an A² this small is the optimiser's error
_TIED = 1e-9  # relative; a simulated statistic this near the observed one counts as equal
_HEAPS = "Many times are tied, on no grid that was found, so these p-values may be too small."


@dataclass(frozen=True)
class FitTest:
    """One test of fit, from `nsim` simulated samples, of which `failed` had no estimate.

    `pvalue` is NaN where the data allow no test, and the `warnings` then say why. `method` is
    "exact" or "bootstrap". `adjusted` is Stephens's modified statistic, for use with his tables at
    any n, or NaN where they do not apply.
    """

    statistic: float
    pvalue: float
    adjusted: float
    method: str
    nsim: int
    failed: int
    warnings: tuple[str, ...]


@watched("testing the fit")
def gof(fit: Fit, nsim: int | None = None, rng: Seed = None) -> NamedResults[FitTest]:
    """The Kolmogorov-Smirnov ("ks"), Cramér-von Mises ("cvm") and Anderson-Darling ("ad") tests.

    The p-values of the `fit` are from `nsim` samples seeded by `rng`. Times that look rounded are
    tested as intervals, and the warnings say so.

    >>> ws.gof(ws.fit("weibull", "examples/bearings.csv"), rng=1)["ad"].pvalue
    0.5...
    """
    return tests_of_fit(Readings(checked_fit(fit)), nsim, rng)


@watched("testing the fit")
def tests_of_fit(readings: Readings, nsim: int | None, seed: Seed) -> NamedResults[FitTest]:
    sample, rng = readings.fit.sample, generator(seed)
    nsim = None if nsim is None else checked_count(nsim, "nsim", 1)
    if isinstance(readings.fit, ModesFit) and len(readings.fit.modes) == 1:
        readings = Readings(*readings.fit.modes.values())
    fit, grid = readings.fit, readings.grid
    if grid is None:
        is_heaped = not as_regression(fit) and rounding.has_heaps(sample)
        return _tests(Replicator(fit), nsim, rng, [_HEAPS] * is_heaped)
    told = [rounding.advice(grid, sample)]
    if isinstance(fit, ModesFit):
        fits, why = [], _no_test("as intervals, these times do not let the modes be fitted apart")
    else:
        fits, why = readings.fits, _no_test("as intervals, these times give no estimate")
    if not fits:
        return NamedResults(
            dict.fromkeys(NAMES, FitTest(nan, nan, nan, "bootstrap", 0, 0, (*told, why)))
        )
    # The family is rejected only if it fails under the reading that suits it best.
    best, scheme = min(fits, key=lambda pair: _observed(pair[0])["ad"])
    return _tests(Replicator(best, scheme), nsim, rng, told)


def default_nsim(n: int, is_exact: bool) -> int:
    """Fewer for a large sample, and for a family whose fits need a search."""
    return int(np.clip((2_000_000 if is_exact else 200_000) // n, 199, 9999 if is_exact else 999))


def _no_test(reason: str) -> Caution:
    return Caution(f"No test of fit: {reason}.", Cause.NO_TEST_OF_FIT)


def _tests(
    replicator: Replicator, nsim: int | None, rng: np.random.Generator, warnings: list[str]
) -> NamedResults[FitTest]:
    fit, is_exact = replicator.fit, pivots.objection(replicator) is None
    nsim = nsim or replicator.affordable(default_nsim(fit.n, is_exact))
    observed, blocks = _observed(fit), _simulated(replicator, nsim, rng)
    usable = sum(len(block["ad"]) for block in blocks)
    warnings = failure_warnings(usable, nsim) + warnings
    null = {name: np.concatenate([block[name] for block in blocks]) for name in NAMES}
    pvalues = {
        name: (1 + int(np.sum(null[name] >= observed[name] * (1 - _TIED)))) / (1 + usable)
        for name in NAMES
    }
    if fit.boundary and not fit.sample.has_intervals:
        pvalues["ad"] = nan
        warnings.append("A² is infinite for a boundary estimate, so it has no p-value.")
    if fit.sample.has_intervals and max(observed["ad"], np.median(null["ad"])) < _REPRODUCED:
        pvalues = dict.fromkeys(NAMES, nan)
        warnings.append(_no_test("with so few intervals, the model can match any counts"))
    adjusted, method = stephens.modified(fit, observed), "exact" if is_exact else "bootstrap"
    shared = (method, nsim, nsim - usable, tuple(warnings))
    return NamedResults({k: FitTest(observed[k], pvalues[k], adjusted[k], *shared) for k in NAMES})


def _observed(fit: Fit) -> dict[str, float]:
    sample, values = fit.sample, fit.members_at()
    draws = Draws(sample.lower, sample.upper, sample.count, sample.entry, sample.cutoff)
    return {name: float(value) for name, value in _distances(fit, values, draws).items()}


def _simulated(
    replicator: Replicator, nsim: int, rng: np.random.Generator
) -> list[dict[str, Floats]]:
    fit = replicator.fit
    if width := None if replicator.regression else pooled_width(fit.sample):
        replicator = Replicator(fit, Pooled(replicator.scheme))
    elif isinstance(replicator.scheme, FirstFailures) and fit.n >= _ORDERED_FROM:
        replicator = Replicator(fit, replace(replicator.scheme, in_order=True))

    def of_block(draws: Draws, estimates: Floats) -> dict[str, Floats]:
        return _distances(fit, fit.members_at(replicator.scheme.rows, estimates), draws)

    return replicator.in_blocks(of_block, nsim, rng, width=width)


def _distances(fit: Fit, values: ParameterValues, draws: Draws) -> dict[str, Floats]:
    law = fit.family.compiled
    if not fit.sample.has_intervals:
        return distances(ranked_hazards(law, values, draws, draws.weights))
    start, end = (
        probability_since_entry(law, values, time, draws.entry, draws.cutoff)
        for time in (draws.lower, draws.upper)
    )
    return interval_distances(start, end, draws.weights)
