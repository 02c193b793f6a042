"""Remove an estimate's bias, by simulation or by Cox and Snell's formula."""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import sympy as sp

from weibsym.errors import NoEstimateError, WeibsymError
from weibsym.estimation.result import Fit
from weibsym.families.family import Family, family_of
from weibsym.inference.simulation.replicator import (
    Replicator,
    as_regression,
    checked_count,
    checked_fit,
    failure_warnings,
    generator,
)
from weibsym.numerics import transforms

_ROUNDS = 30
_LINE = (-np.inf, np.inf)


def unbias(
    fit: Fit, method: str = "simulation", nsim: int = 10_000, rng: Any = None
) -> dict[str, float]:
    """The fit's parameters with their bias removed.

    "simulation" finds the parameters at which the estimator's mean is the estimate. "cox-snell"
    subtracts the first-order bias of the MLE.
    """
    checked_fit(fit)
    if method not in ("simulation", "cox-snell"):
        raise WeibsymError(f"method is {method!r}; use simulation or cox-snell.")
    if method == "cox-snell":
        return _cox_snell(fit)
    seed = generator(rng).integers(2**63)
    return dict(
        zip(
            fit.params, _simulated(fit, checked_count(nsim, "nsim", 10), seed).tolist(), strict=True
        )
    )


def _ranges(fit: Fit) -> list[tuple[float, float]]:
    declared = {p.name: p.bounds for p in fit.family.declaration.parameters}
    return [declared.get(name, _LINE) for name in fit.params]


def _simulated(fit: Fit, nsim: int, seed: Any) -> Any:
    """A fixed-point iteration, with the same random numbers in every round."""
    replicator, ranges = Replicator(fit), _ranges(fit)
    truth = own = fit.estimates
    free = np.array([name not in fit.fixed for name in fit.params])

    def mapped(function: Any, values: Any) -> Any:
        with np.errstate(all="ignore"):
            return np.array([function(v, *ends) for v, ends in zip(values, ranges, strict=True)])

    wanted, pace, last = mapped(transforms.coordinate, own), 1.0, np.inf
    for _ in range(_ROUNDS):
        estimates = replicator.estimates(nsim, generator(seed), truth)
        miss = np.where(free, wanted - mapped(transforms.coordinate, estimates.mean(axis=1)), 0.0)
        # Where one simulated value outweighs all the others, their mean means nothing.
        squares = (estimates - np.median(estimates, axis=1, keepdims=True))[free] ** 2
        is_wild = (squares.max(axis=1) > 1e4 * nsim**0.5 * np.median(squares, axis=1)).any()
        if is_wild or not np.isfinite(miss).all():
            break
        noise = mapped(transforms.coordinate, estimates).std(axis=1) / np.sqrt(nsim)
        size = np.max(np.abs(miss[free]) / noise[free], initial=0)
        pace, last = pace / (1 + (size > last)), size
        truth = np.where(
            free, mapped(transforms.point, mapped(transforms.coordinate, truth) + pace * miss), own
        )
        if size < 0.3:
            for warning in failure_warnings(estimates.shape[1], nsim):
                warnings.warn(warning, stacklevel=3)
            return truth
    raise NoEstimateError(
        "No parameters were found at which the estimator's mean is this estimate: with so few "
        "failures that mean may not exist. Hold a parameter with fixed=, or report an interval."
    )


def _cox_snell(fit: Fit) -> dict[str, float]:
    if not fit.estimator.maximises_likelihood or as_regression(fit) or not fit.sample.is_complete:
        raise WeibsymError(
            "Cox and Snell's formula is for the maximum-likelihood fit of one complete sample. "
            'Use method="simulation".'
        )
    family, corrected = _restricted(fit.family, fit.fixed), dict(fit.params)
    point = {symbol: sp.Float(fit.params[name], 30) for name, symbol in family.params.items()}
    for parameter in family.declaration.parameters:
        bias = family.bias[parameter.name].subs(point).evalf(12)
        value = fit.params[parameter.name] - float(bias) / fit.n if bias.is_real else np.nan
        if not parameter.bounds[0] < value < parameter.bounds[1]:
            raise NoEstimateError(
                f"Cox and Snell's formula gives no valid {parameter.name} here: the sample is too "
                'small, or its theory does not hold for this family. Use method="simulation".'
            )
        corrected[parameter.name] = value
    return corrected


def _restricted(family: Family, fixed: dict[str, float]) -> Family:
    """The family in which the fixed parameters are numbers."""
    declaration = family.declaration
    numbers = {family.params[name]: sp.Rational(repr(value)) for name, value in fixed.items()}
    low, high = (end.subs(numbers) for end in declaration.support)
    parameters = tuple(p for p in declaration.parameters if p.name not in fixed)
    return family_of(
        replace(
            declaration,
            formula=declaration.formula.subs(numbers),
            parameters=parameters,
            support=(low, high),
        )
    )
