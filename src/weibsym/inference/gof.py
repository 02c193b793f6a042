"""Tests of fit, with p-values from simulated samples that are each fitted anew."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from weibsym.errors import WeibsymError
from weibsym.estimation.result import Fit
from weibsym.inference import pivots
from weibsym.inference.distances import distances, ranked_hazards
from weibsym.inference.simulation import (
    Replicator,
    checked_count,
    checked_fit,
    failure_warnings,
    generator,
)
from weibsym.inference.table import Results


@dataclass(frozen=True)
class FitTest:
    statistic: float
    pvalue: float
    adjusted: float  # Stephens's statistic for tables that hold for every n
    method: str  # "exact" or "bootstrap"
    nsim: int
    failed: int
    warnings: tuple[str, ...]


def gof(fit: Fit, nsim: int | None = None, rng: Any = None) -> Results[FitTest]:
    """The Kolmogorov-Smirnov ("ks"), Cramér-von Mises ("cvm") and Anderson-Darling ("ad") tests."""
    sample = checked_fit(fit).sample
    if sample.has_intervals:
        raise WeibsymError(
            "The tests of fit need exact or right-censored times, and this sample has left- or "
            "interval-censored ones. Compare families by AICc, or look at a plot."
        )
    replicator = Replicator(fit)
    law, regression = fit.family.compiled, replicator.regression
    is_exact = pivots.objection(replicator) is None
    usual = replicator.affordable(default_nsim(sample.n, is_exact))
    nsim = checked_count(usual if nsim is None else nsim, "nsim", 1)
    values = (
        regression.members(regression.design.matrix) if regression else list(fit.params.values())
    )
    observed = distances(
        ranked_hazards(law, values, sample.lower, sample.upper, sample.count, sample.entry)
    )
    as_large, usable = dict.fromkeys(observed, 0.0), 0
    for draws, estimates in replicator.blocks(nsim, generator(rng)):
        values = list(estimates[:, :, None])
        if regression:
            values = regression.members(regression.design.matrix[replicator.scheme.rows], estimates)
        ranked = ranked_hazards(law, values, draws.lower, draws.upper, draws.weights, draws.entry)
        for name, simulated in distances(ranked).items():
            as_large[name] += np.count_nonzero(simulated >= observed[name] * (1 - 1e-9))
        usable += estimates.shape[1]
    warnings = tuple(failure_warnings(usable, nsim) + ([] if regression else _tie_warnings(fit)))
    if fit.boundary:
        as_large["ad"] = np.nan
        warnings += ("A² is infinite for a boundary estimate, so it has no p-value.",)
    root, method = np.sqrt(sample.n), "exact" if is_exact else "bootstrap"
    factors = {"ks": root, "cvm": 1 + 0.2 / root, "ad": 1 + 0.2 / root}
    return Results(
        {
            name: FitTest(
                float(statistic),
                float((1 + as_large[name]) / (1 + usable)),
                float(statistic * factors[name]),
                method,
                nsim,
                nsim - usable,
                warnings,
            )
            for name, statistic in observed.items()
        }
    )


def default_nsim(n: int, is_exact: bool) -> int:
    """Fewer for a large sample, and for a family whose fits need a search."""
    return int(np.clip((2_000_000 if is_exact else 200_000) // n, 199, 9999 if is_exact else 999))


def _tie_warnings(fit: Fit) -> list[str]:
    sample = fit.sample
    _, place = np.unique(sample.lower[sample.exact], return_inverse=True)
    counts = np.bincount(place, sample.weights[sample.exact])
    # Ties of m units add about m^3 / (12 n^2) to W², whose null values are near 0.06.
    if (counts**3 - counts).sum() / (12 * sample.n**2) < 0.01:
        return []
    return ["Many times are tied, as by rounding, which makes these p-values too small."]
