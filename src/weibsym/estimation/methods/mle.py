"""Maximum likelihood."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from weibsym.estimation.batch import Batch
from weibsym.estimation.criterion import LIKELIHOOD
from weibsym.estimation.estimates import Estimates
from weibsym.estimation.methods.common import start_values
from weibsym.estimation.model import Model
from weibsym.estimation.optimum import optimum


def objection(model: Model, kinds: Collection[str]) -> str | None:
    return None


def estimate(model: Model, batch: Batch, start: Mapping[str, float] | None = None) -> Estimates:
    estimates = optimum(LIKELIHOOD, model, batch, start_values(model, start))
    warnings = []
    if start is not None:
        warnings.append("This is the maximum above the given start; no other was looked for.")
    if batch.is_lone and estimates.ok[0] and any(model.moving_ends):
        warnings += irregularities(model, estimates.values[:, 0], estimates.boundary)
    return replace(estimates, warnings=tuple(warnings)) if warnings else estimates


def irregularities(model: Model, values: Any, boundary: tuple[int, ...] = ()) -> list[str]:
    """Where the usual theory of the MLE fails, because an end of the support is estimated."""
    if boundary:
        names = " and ".join(model.names[i] for i in boundary)
        return [
            f"The estimate of {names} is a boundary estimate: it puts an end of the support at an "
            "observation. It is biased inward and has no standard error of the usual kind."
        ]
    warnings = []
    for side in np.flatnonzero(model.moving_ends):
        with np.errstate(all="ignore"):
            toward = np.array([100.0, 200.0]) * (1 if side else -1)
            near, nearer = model.law.logpdf_on_axis(toward, *values) + 0 * toward
            power = 1 + (near - nearer) / 100
        if power <= 2:  # Smith (1985), Biometrika 72, 67-90
            warnings.append(
                "The standard errors are not supported by theory: the probability within a "
                f"distance d of the estimated end of the support grows as d^{power:.3g}, and they "
                "need a power above 2 (for a Weibull, a shape above 2)."
            )
    return warnings
