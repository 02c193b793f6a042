"""The likelihood-ratio test of one fitted model against a larger one that contains it.

Twice the gain in log-likelihood is chi-squared in large samples (Wilks, 1938). Where the one tested
parameter lies at an edge of its range, it is 0 half of the time (Self and Liang, 1987, JASA 82,
605-610).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from weibsym.arrays import Floats
from weibsym.cautions import Cause, caused_by
from weibsym.data.sample import Sample
from weibsym.errors import DataError, NoEstimateError, WeibsymError
from weibsym.estimation.estimators.by_mle import irregularities
from weibsym.estimation.modes.modes_fit import ModesFit
from weibsym.estimation.regression.regression_fit import RegressionFit
from weibsym.estimation.result import Fit
from weibsym.inference.significance.nesting import Nesting, nesting_of
from weibsym.inference.simulation.replicator import checked_fit
from weibsym.progress import watched

_SLACK, _RELATIVE = 1e-5, 1e-10  # what the searches and rounding may leave in a log-likelihood
_ROUGH = "so the chi-squared law does not hold, and the p-value is only a rough guide"


@dataclass(frozen=True)
class LikelihoodRatioTest:
    """The `statistic` is twice the gain in log-likelihood from `df` more free parameters.

    `method` is "chi-squared", or "chi-squared mixture" if the smaller model is at an edge of the
    larger.
    """

    statistic: float
    df: int
    pvalue: float
    method: str
    warnings: tuple[str, ...]

    def __repr__(self) -> str:
        line = f"likelihood ratio {self.statistic:.6g} on {self.df} df, p = {self.pvalue:.4g}"
        return "\n".join([f"{line} ({self.method})", *(f"Warning: {w}" for w in self.warnings)])


@watched("testing")
def lr_test(smaller: Fit, larger: Fit) -> LikelihoodRatioTest:
    """Test a `smaller` model against a `larger` one of which it is a special case or a limit.

    Both are maximum-likelihood fits or regressions of the same data. The test has `statistic`,
    `df`, `pvalue` and `warnings`; a small p-value speaks against the smaller model.

    >>> data = ws.read("examples/bearings.csv")
    >>> ws.lr_test(ws.fit("exponential", data), ws.fit("weibull", data))
    likelihood ratio 15.4... on 1 df, p = 8...e-05 (chi-squared)
    """
    for name, fit in (("smaller", smaller), ("larger", larger)):
        if not checked_fit(fit).estimator.maximises_likelihood:
            raise WeibsymError(
                f"A likelihood ratio compares maxima, and the {name} fit is by {fit.method}. "
                'Fit it with method="mle".'
            )
    _check_same_data(smaller, larger)
    few, many = (len(fit.params) - len(fit.fixed) for fit in (smaller, larger))
    if few > many:
        raise WeibsymError(
            f"The smaller model comes first, but the first has {few} free parameters and the "
            f"second {many}. Swap them."
        )
    if few == many:
        raise WeibsymError(
            f"The models have the same number of free parameters, {few}, so neither is smaller. "
            "Compare their aicc."
        )
    with np.errstate(all="ignore"):
        nesting = nesting_of(smaller, larger)
        doubt = _doubt(smaller, larger, nesting, many - few)
    gain, slack = larger.loglik - smaller.loglik, _SLACK + _RELATIVE * abs(larger.loglik)
    if not -slack < gain < np.inf:
        raise NoEstimateError(
            f"The larger model's log-likelihood, {larger.loglik:.6g}, is no gain on the smaller's, "
            f"{smaller.loglik:.6g}. Either its maximum is only a local one, or it does not contain "
            "the smaller model. These fits give no evidence against the smaller."
        )
    statistic = max(2 * gain, 0.0)
    pvalue, method = float(chdtrc(many - few, statistic)), "chi-squared"
    if nesting.is_limit and not doubt:
        pvalue, method = pvalue / 2 if statistic else 1.0, "chi-squared mixture"
    carried = (
        f"In the {name} fit: {warning}"
        for name, fit in (("smaller", smaller), ("larger", larger))
        for warning in caused_by(Cause.DOUBTFUL_COMPONENTS, fit.warnings)
    )
    warnings = (*nesting.warnings, *filter(None, [doubt]), *carried)
    return LikelihoodRatioTest(statistic, many - few, pvalue, method, warnings)


def _check_same_data(smaller: Fit, larger: Fit) -> None:
    if isinstance(smaller, ModesFit) != isinstance(larger, ModesFit):
        raise DataError(
            "One fit explains the modes as well as the times, so their likelihoods cannot be "
            "compared. Fit both by modes."
        )
    if isinstance(smaller, ModesFit) and isinstance(larger, ModesFit):
        _check_same_modes(smaller, larger)
        return
    one, other = _table(smaller.sample), _table(larger.sample)
    if np.array_equal(one, other):
        return
    if np.array_equal(_tallied(one), _tallied(other)):
        if not isinstance(smaller, RegressionFit):
            return
        raise DataError("The fits have their rows in different orders. Fit both to one table.")
    hint = "Fit both to the same rows, in the same unit and with the same censoring."
    if smaller.n != larger.n and isinstance(larger, RegressionFit):
        hint = "If rows with a missing covariate were left out of one, leave them out of both."
    raise DataError(
        f"The fits are of different data ({smaller.sample.describe()}, against "
        f"{larger.sample.describe()}), so their likelihoods cannot be compared. {hint}"
    )


def _check_same_modes(smaller: ModesFit, larger: ModesFit) -> None:
    if list(smaller.modes) != list(larger.modes):
        raise DataError(
            f"The fits have different modes ({', '.join(smaller.modes)}, against "
            f"{', '.join(larger.modes)}), so their likelihoods cannot be compared. Fit both to "
            "the same modes."
        )
    for mode, fit in smaller.modes.items():
        _check_same_data(fit, larger.modes[mode])


def _table(sample: Sample) -> Floats:
    entry = -np.inf if sample.entry is None else sample.entry
    cutoff = np.inf if sample.cutoff is None else sample.cutoff
    columns = np.broadcast_arrays(sample.lower, sample.upper, entry, cutoff, sample.weights)
    return np.column_stack(columns)


def _tallied(table: Floats) -> Floats:
    rows, places = np.unique(table[:, :-1], axis=0, return_inverse=True)
    counts = np.bincount(places.ravel(), table[:, -1])
    return np.column_stack([rows, counts])[counts > 0]


def _doubt(smaller: Fit, larger: Fit, nesting: Nesting, df: int) -> str:
    """Why neither chi-squared nor its even mixture with 0 is the law of the statistic."""
    model, name = larger.model, larger.family.name
    if _components(larger) > _components(smaller) and (df > 1 or not nesting.is_limit):
        return (
            f"This tests the number of components of {name}. The parameters of a component that "
            f"is absent have no meaning, {_ROUGH}; it tends to be too small."
        )
    is_irregular = bool(larger.boundary or smaller.boundary)
    if any(model.moving_ends) and nesting.member is not None and not nesting.is_limit:
        is_irregular |= bool(irregularities(model, nesting.member))
    if is_irregular:
        return f"An end of the support is estimated, and the density is steep there, {_ROUGH}."
    if model.has_kinks and not smaller.model.has_kinks:
        return (
            f"{name} has a corner or change point that only the larger model estimates, {_ROUGH}."
        )
    if nesting.is_limit and df > 1:
        return (
            f"The smaller model lies at an edge of {name}, and differs from it in {df} parameters, "
            f"{_ROUGH}."
        )
    return ""


def _components(fit: Fit) -> int:
    composition = fit.family.declaration.composition
    return len(composition.components) if composition else 1
