"""Maximum likelihood."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache

import numpy as np

from weibsym.arrays import Values
from weibsym.cautions import Cause, Caution
from weibsym.estimation.estimators import Estimator
from weibsym.estimation.objective.batch import Batch
from weibsym.estimation.objective.criterion import LIKELIHOOD, log_likelihood
from weibsym.estimation.objective.kinds import EXACT, KINDS
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.pooling import pooled
from weibsym.estimation.search.estimates import Estimates
from weibsym.estimation.search.optimum import optimum
from weibsym.families.combinations.operations import ending_with_failures
from weibsym.families.family import family_of

FROM_START = "This is the maximum above the given start; no other was looked for."
_TIE_STEP = 1e-3  # of the range of the data


def estimate(model: Model, batch: Batch, start: Mapping[str, float] | None = None) -> Estimates:
    if model.family.declaration.defective:
        model = _as_searched(model)
    estimates = optimum(
        LIKELIHOOD, model, pooled(model.family.law, batch), model.start_values(start)
    )
    warnings = []
    if start is not None:
        warnings.append(FROM_START)
    if batch.is_single and estimates.ok[0] and any(model.moving_ends):
        warnings += irregularities(model, list(estimates.values[:, 0]), estimates.boundary)
        warnings += _ties(model, batch, estimates)
    if not warnings:
        return estimates
    return replace(estimates, warnings=(*estimates.warnings, *warnings))


@lru_cache(maxsize=512)
def _as_searched(model: Model) -> Model:
    declaration = ending_with_failures(model.family.declaration)
    is_same = declaration == model.family.declaration
    return model if is_same else replace(model, family=family_of(declaration))


def _ties(model: Model, batch: Batch, estimates: Estimates) -> list[str]:
    """Where the likelihood is level inward from a boundary estimate, as in a window that slides."""
    if not estimates.boundary or EXACT not in batch.groups:
        return []
    values, step = estimates.values[:, 0], _TIE_STEP * np.ptp(batch.groups[EXACT].first)
    warnings = []
    for i in estimates.boundary:
        points = values + np.outer([0, step, -step], np.arange(len(values)) == i)
        here, *beside = log_likelihood(model.law, batch, list(points.T[:, :, None])).tolist()
        if here in beside and len(set(points[:, i])) == 3:
            warnings.append(f"Neighbouring values of {model.names[i]} fit equally well.")
    return warnings


def irregularities(
    model: Model, values: Sequence[Values], boundary: tuple[int, ...] = ()
) -> list[str]:
    """Where the usual theory of the MLE fails, because an end of the support is estimated."""
    if boundary:
        names = " and ".join(model.names[i] for i in boundary)
        return [
            f"The estimate of {names} is a boundary estimate: it puts an end of the support at an "
            "observation. It is biased inward and has no standard error of the usual kind."
        ]
    # Smith (1985), Biometrika 72, 67-90
    sides = np.flatnonzero(np.isfinite(model.law.support(values)) & model.moving_ends)
    powers = [model.law.end_power(side, values) for side in sides.tolist()]
    too_low = [power for power in powers if not power > 2]
    if not too_low:
        return []
    power = np.fmin.reduce(too_low)
    growth = "at a rate that could not be found" if np.isnan(power) else f"as d^{power:.3g}"
    told = (
        "The standard errors are not supported by theory: the probability within a distance d of "
        f"the estimated end of the support grows {growth}, and they need a power above 2 (for a "
        "Weibull, a shape above 2)."
    )
    return [Caution(told, Cause.IRREGULAR_MODEL)]


ESTIMATOR = Estimator(estimate, KINDS, maximises_likelihood=True, is_equivariant=True, order=1)
