"""Remove an estimate's bias, by simulation or by formula.

The simulation is the iterated bootstrap of Kuk (1995, JRSS B 57, 395-407). The formula is that of
Cox and Snell (1968, JRSS B 30, 248-275).
"""

import warnings
from functools import partial

import numpy as np
import sympy as sp

from weibsym.arrays import Floats, Seed
from weibsym.errors import NoEstimateError, WeibsymError
from weibsym.estimation.modes.modes_fit import ModesFit
from weibsym.estimation.result import Fit
from weibsym.families.family import Family, family_of
from weibsym.inference.intervals.quantity import by_parameter
from weibsym.inference.simulation.replicator import (
    Replicator,
    as_regression,
    checked_count,
    checked_fit,
    failure_warnings,
    generator,
)
from weibsym.numerics import transforms
from weibsym.progress import watched

NSIM = 10_000  # the mean then errs by 0.01 standard errors
_ROUNDS = 30  # a mean that exists is met in a few
_MET = 0.3  # a miss of this many Monte Carlo errors is as good as none
_WILD = 1e4  # a squared deviation, over their median and the root of nsim, that rules their mean


class NoMeanError(NoEstimateError):
    """The simulation found no parameters at which the estimator's mean is the estimate."""


@watched("removing the bias")
def unbias(
    fit: Fit, method: str = "simulation", nsim: int = NSIM, rng: Seed = None
) -> dict[str, float]:
    """The parameters of a `fit` with their bias removed.

    The `method` "simulation" finds those at which the estimator's mean, over `nsim` samples seeded
    by `rng`, is the estimate. "cox-snell" subtracts the first-order bias of the MLE.

    >>> ws.unbias(ws.fit("weibull", "examples/bearings.csv"), rng=1)
    {'shape': 1.97..., 'scale': 8...}
    """
    checked_fit(fit)
    if method not in ("simulation", "cox-snell"):
        raise WeibsymError(f"method is {method!r}; use simulation or cox-snell.")
    if method == "cox-snell":
        return _cox_snell(fit)
    seed = int(generator(rng).integers(2**63))
    truth = _simulated(fit, checked_count(nsim, "nsim", 10), seed)
    return dict(zip(fit.params, truth.tolist(), strict=True))


def _simulated(fit: Fit, nsim: int, seed: int) -> Floats:
    """A fixed-point iteration, with the same random numbers in every round."""
    replicator = Replicator(fit)
    truth = own = fit.estimates
    free = np.array([name not in fit.fixed for name in fit.params])
    coordinates = partial(by_parameter, transforms.coordinate, fit)
    wanted, pace, last = coordinates(own), 1.0, np.inf
    for _ in range(_ROUNDS):
        estimates = replicator.estimates(nsim, generator(seed), truth)
        miss = np.where(free, wanted - coordinates(estimates.mean(axis=1)), 0.0)
        # Where one simulated value outweighs all the others, their mean means nothing.
        squares = (estimates - np.median(estimates, axis=1, keepdims=True))[free] ** 2
        is_wild = (squares.max(axis=1) > _WILD * nsim**0.5 * np.median(squares, axis=1)).any()
        if is_wild or not np.isfinite(miss).all():
            break
        noise = coordinates(estimates).std(axis=1) / np.sqrt(nsim)
        size = np.max(np.abs(miss[free]) / noise[free], initial=0)
        pace, last = pace / (1 + (size > last)), size
        moved = by_parameter(transforms.point, fit, coordinates(truth) + pace * miss)
        truth = np.where(free, moved, own)
        if size < _MET:
            for warning in failure_warnings(estimates.shape[1], nsim):
                warnings.warn(warning, stacklevel=4)
            return truth
    raise NoMeanError(
        "No parameters were found at which the estimator's mean is this estimate: with so few "
        "failures that mean may not exist. Hold a parameter with fixed=, or report an interval."
    )


def _cox_snell(fit: Fit) -> dict[str, float]:
    # Each of several modes has the others' failures as its suspensions.
    samples = [own.sample for own in (fit.modes.values() if isinstance(fit, ModesFit) else [fit])]
    is_complete = all(sample.is_complete for sample in samples)
    if not fit.estimator.maximises_likelihood or as_regression(fit) or not is_complete:
        raise WeibsymError(
            "Cox and Snell's formula is for the maximum-likelihood fit of one complete sample. "
            'Use method="simulation".'
        )
    family, corrected = _restricted(fit.family, fit.fixed), dict(fit.params)
    point = {symbol: sp.Float(fit.params[name], 30) for name, symbol in family.params.items()}
    for parameter in family.declaration.parameters:
        bias = family.bias[parameter.name].subs(point).evalf(12)
        value = fit.params[parameter.name] - float(bias) / fit.n if bias.is_real else np.nan
        now = {family.params[name]: corrected[name] for name in family.params}
        if not float(parameter.low.subs(now)) < value < float(parameter.high.subs(now)):
            raise NoEstimateError(
                f"Cox and Snell's formula gives no valid {parameter.name} here: the sample is too "
                'small, or its theory does not hold for this family. Use method="simulation".'
            )
        corrected[parameter.name] = value
    return corrected


def _restricted(family: Family, fixed: dict[str, float]) -> Family:
    """The family in which the fixed parameters are numbers."""
    numbers = {family.params[name]: sp.Rational(repr(value)) for name, value in fixed.items()}
    return family_of(family.declaration.substituted(numbers))
