"""Stephens's modified statistics, whose tables hold for every n (D'Agostino and Stephens, 1986).

Each belongs to one law and one set of estimated parameters, and needs a complete sample.
"""

from collections.abc import Callable, Mapping
from math import nan, sqrt

import numpy as np
from scipy.special import expit, logit, ndtri

from weibsym.estimation.result import Fit
from weibsym.inference.simulation.replicator import as_regression

# From D, W², A² and n
_MODIFIED: dict[str, Callable[[float, float, float, int], tuple[float, float, float]]] = {
    "known": lambda d, w, a, n: (
        d * (sqrt(n) + 0.12 + 0.11 / sqrt(n)),
        (w - 0.4 / n + 0.6 / n**2) * (1 + 1 / n),
        a,
    ),
    "exponential": lambda d, w, a, n: (
        (d - 0.2 / n) * (sqrt(n) + 0.26 + 0.5 / sqrt(n)),
        w * (1 + 0.16 / n),
        a * (1 + 0.6 / n),
    ),
    "normal": lambda d, w, a, n: (
        d * (sqrt(n) - 0.01 + 0.85 / sqrt(n)),
        w * (1 + 0.5 / n),
        a * (1 + 0.75 / n + 2.25 / n**2),
    ),
    "extreme-value": lambda d, w, a, n: (
        d * sqrt(n),
        w * (1 + 0.2 / sqrt(n)),
        a * (1 + 0.2 / sqrt(n)),
    ),
    "logistic": lambda d, w, a, n: (d * sqrt(n), (n * w - 0.08) / (n - 1), a * (1 + 0.25 / n)),
}
# A law that departs only beyond these probabilities has the same tables.
_P = expit(np.linspace(-14, 14, 281))
_SAME_LAW = 1e-7  # of the quantiles' range, which allows for their rounding at the ends
_QUANTILES = (
    ("normal", ndtri(_P)),
    ("logistic", logit(_P)),
    ("extreme-value", np.log(-np.log1p(-_P))),
    ("extreme-value", -np.log(-np.log(_P))),
)


def modified(fit: Fit, statistics: Mapping[str, float]) -> dict[str, float]:
    """For "ks", "cvm" and "ad"; NaN where Stephens has no table."""
    case, names = _case(fit), ("ks", "cvm", "ad")
    if case is None:
        return dict.fromkeys(names, nan)
    found = _MODIFIED[case](statistics["ks"], statistics["cvm"], statistics["ad"], fit.n)
    return dict(zip(names, found, strict=True))


def _case(fit: Fit) -> str | None:
    model = fit.model
    if as_regression(fit) or not fit.sample.is_complete:
        return None
    if not model.free:
        return "known"
    location_scale = model.location_scale
    if not (fit.estimator.maximises_likelihood and location_scale and location_scale.is_group):
        return None
    t = location_scale.to_axis(fit.dist.ppf(_P))
    for law, z in _QUANTILES:
        if np.allclose((t - t[0]) / (t[-1] - t[0]), (z - z[0]) / (z[-1] - z[0]), 0, _SAME_LAW):
            if len(model.free) == 2:
                return law
            # An extreme-value law of known spread is the log of an exponential.
            is_exponential = law == "extreme-value" and not location_scale.direction[1]
            return "exponential" if is_exponential else None
    return None
