"""Fit a family to one sample."""

from collections.abc import Mapping

from weibsym.data.coerce import DataLike
from weibsym.estimation.objective.model import Model
from weibsym.estimation.result import Fit, fit_model
from weibsym.families.family import FamilyLike
from weibsym.progress import watched


@watched("fitting", is_brief=True)
def fit(
    family: FamilyLike,
    data: DataLike,
    method: str = "mle",
    fixed: Mapping[str, float] | None = None,
    **options: object,
) -> Fit:
    """Estimate the parameters of a `family` from `data`: a Sample, numbers, a table or a file.

    `method` is mle, kls, moments, lmoments, mps, rrx, rry, hazard or correlation, and `options`
    are its own, such as start= or positions=. `fixed` holds some parameters at given values.
    Censored data come as `ws.Sample(time, event)`. The fit has `params`, `se`, `loglik`, `dist` and
    `warnings`. Raises `NoEstimateError` where the estimate does not exist or was not found.

    >>> ws.fit("weibull", "examples/bearings.csv").params
    {'shape': 2.10..., 'scale': 81.8...}
    """
    return fit_model(Model.of(family, fixed), data, method, options)
