"""Distances between a sample and a fitted distribution, on the scale of the fitted cdf.

Under right censoring the sample's curve is Kaplan-Meier's, and the integrals stop where it does.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from weibsym.data.empirical import Ranked
from weibsym.numeric.compiled import LOOSE, CompiledLaw
from weibsym.numeric.special import log1mexp


def ranked_hazards(
    law: CompiledLaw, values: Sequence[Any], lower: Any, upper: Any, weights: Any, entry: Any
) -> Ranked:
    """Each unit's fitted cumulative hazard since its entry: exponential, if the fit holds."""
    hazard = -law.log_tails(lower, values, LOOSE)[1]
    if entry is not None:
        hazard = np.maximum(hazard + law.log_tails(entry, values, LOOSE)[1], 0)
    failed = lower == upper
    if weights is None and failed.all():
        return Ranked.of((hazard, None))
    counts = np.ones(hazard.shape) * (1 if weights is None else weights)
    return Ranked.of((hazard, counts * failed), (hazard, counts * ~failed))


def distances(ranked: Ranked) -> dict[str, Any]:
    """Kolmogorov-Smirnov's D, Cramér-von Mises's W² and Anderson-Darling's A²."""
    hazard, n = ranked.time, ranked.at_risk[..., 0]
    after = np.broadcast_to(1 - ranked.survival(), hazard.shape)

    def shifted(values: Any, first: float) -> Any:
        return np.concatenate([np.full((*hazard.shape[:-1], 1), first), values[..., :-1]], axis=-1)

    with np.errstate(all="ignore"):
        cdf, log_cdf, level = -np.expm1(-hazard), log1mexp(-hazard), shifted(after, 0)
        start = shifted(cdf, 0)
        ks = np.maximum(np.abs(cdf - level), np.abs(cdf - after)).max(axis=-1)
        cvm = ((cdf - level) ** 3 - (start - level) ** 3).sum(axis=-1) / 3
        below = np.where(level > 0, level**2 * (log_cdf - shifted(log_cdf, 0)), 0)
        above = np.where(level < 1, (1 - level) ** 2 * (hazard - shifted(hazard, 0)), 0)
        ad = (below + above).sum(axis=-1) - cdf[..., -1]
        # Where the last unit failed, the sample's curve is known to be 1 from there on.
        ends, rest = after[..., -1] == 1, np.exp(-hazard[..., -1])
        cvm, ad = cvm + ends * rest**3 / 3, ad - np.where(ends, rest + log_cdf[..., -1], 0)
    return {"ks": ks, "cvm": n * cvm, "ad": n * np.where(np.isnan(ad), np.inf, ad)}
