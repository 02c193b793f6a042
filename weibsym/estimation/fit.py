"""Fit a family to one sample."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from weibsym.data.coerce import as_sample
from weibsym.errors import NoEstimateError
from weibsym.estimation.estimators import estimator
from weibsym.estimation.objective.batch import Batch
from weibsym.estimation.objective.criterion import log_likelihood
from weibsym.estimation.objective.model import Model
from weibsym.estimation.result import Fit, errors_of
from weibsym.estimation.search.estimates import Estimates
from weibsym.families.family import Family


def fit(
    family: Any,
    data: Any,
    method: str = "mle",
    fixed: Mapping[str, float] | None = None,
    **options: Any,
) -> Fit:
    """Estimate a family's parameters, except those that are `fixed`.

    Methods: mle, kls, moments, lmoments, mps, rrx, rry, hazard and correlation.
    Raises `NoEstimateError` where the estimate does not exist or was not found.
    """
    model = Model.of(family, fixed)
    estimate = estimator(method, model, options)
    sample = as_sample(data)
    batch, sample = model.batch(sample), model.without_idle_entry(sample)
    estimates = estimate(batch)
    if not estimates.ok[0]:
        raise NoEstimateError(estimates.reason(0))
    names, values = model.names, estimates.values[:, 0].tolist()
    loglik = float(loglik_of(method, model, batch, estimates)[0])
    warnings = [*sample.warnings, *estimates.warnings, *unit_warnings(model.family)]
    if loglik == -np.inf:
        warnings.append("An observation lies outside the fitted support, so the likelihood is 0.")
    se, corr = _errors(model, estimates if method == "mle" else None)
    return Fit(
        model.family,
        method,
        sample,
        dict(zip(names, values, strict=True)),
        dict(zip(names, se.tolist(), strict=True)),
        corr,
        loglik,
        model.fixed_by_name,
        warnings,
        tuple(names[i] for i in estimates.boundary),
        options,
    )


def loglik_of(method: str, model: Model, batch: Batch, estimates: Estimates) -> Any:
    if method == "mle" and estimates.objective is not None:
        return estimates.objective
    loglik, ok = np.full(batch.size, np.nan), np.flatnonzero(estimates.ok)
    if len(ok):
        values = estimates.values[:, 0] if batch.is_single else estimates.values[:, ok]
        loglik[ok] = log_likelihood(model.law, batch.take(ok), list(values))
    return loglik


@lru_cache(maxsize=256)
def unit_warnings(family: Family) -> tuple[str, ...]:
    # Data on a fixed range, such as proportions, have no unit to change.
    has_fixed_range = any(end.is_number and end.is_finite and end != 0 for end in family.support)
    if has_fixed_range or not Model.of(family).symmetry.depends_on_unit:
        return ()
    return (
        f"{family.name} has no scale parameter, so this fit depends on the unit of the data: "
        "the same data in another unit would fit better or worse.",
    )


def _errors(model: Model, estimates: Estimates | None) -> tuple[Any, Any]:
    """From the observed information. Other estimators than the MLE have none."""
    k, free = len(model.names), list(model.free)
    own: tuple[Any, Any] = (np.nan, np.nan)
    if estimates and estimates.curvature:
        own = errors_of(*estimates.curvature)
        if len(free) == k and not estimates.boundary:
            return own
    se, corr = np.zeros(k), np.zeros((k, k))
    se[free], corr[np.ix_(free, free)] = own
    se[list(estimates.boundary if estimates else ())] = np.nan
    return se, corr
