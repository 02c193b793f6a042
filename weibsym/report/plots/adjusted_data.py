"""A regression's data as they would have been at other values of the covariates."""

from collections.abc import Mapping
from numbers import Real

import numpy as np

from weibsym.arrays import Floats
from weibsym.data.sample import Sample
from weibsym.errors import DataError
from weibsym.estimation.regression.regression_fit import RegressionFit
from weibsym.report.documents import Covariates
from weibsym.verification.verdict import assignments


def is_category(fit: RegressionFit, name: str) -> bool:
    return name in fit.design.levels() or fit.design.covariates[name].dtype.kind not in "iuf"


def held_values(fit: RegressionFit, at: Covariates | None) -> dict[str, str | float]:
    """Each covariate as given, or else at its median or its commonest level."""
    covariates, at = fit.design.covariates, {} if at is None else at
    if not isinstance(at, Mapping) or any(name not in covariates for name in at):
        raise DataError(f"at= must be a dict of values for some of: {', '.join(covariates)}.")
    typical = {
        name: column.mode().iloc[0] if is_category(fit, name) else column.median()
        for name, column in covariates.items()
    }
    return typical | dict(at)


def describe(values: Covariates) -> str:
    return assignments({n: f"{v:.6g}" if isinstance(v, Real) else v for n, v in values.items()})


def moved_to(fit: RegressionFit, matrix: Floats) -> Sample:
    """The sample with each row moved to its row of `matrix`, at the same fitted probability."""
    own, sample = fit.design.matrix, fit.sample
    change = (matrix - own) @ fit.estimates[: own.shape[1]]
    low = fit.family.compiled.support(fit.members(own[0]))[0]
    origin = low if np.isfinite(low) else 0.0

    def moved(x: Floats) -> Floats:
        return x + change if fit.link.is_shift else origin + (x - origin) * np.exp(change)

    entry = None if sample.entry is None else moved(sample.entry)
    return Sample.intervals(moved(sample.lower), moved(sample.upper), sample.count, entry)
