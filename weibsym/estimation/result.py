"""The result of fitting one sample, and what inference asks of it."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from html import escape
from math import inf, isnan, log, nan
from os import PathLike
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from weibsym.arrays import Floats, Ints, Values
from weibsym.caching import cached_property
from weibsym.data.coerce import DataLike, as_sample
from weibsym.data.sample import Sample
from weibsym.errors import NoEstimateError
from weibsym.estimation.estimators import Estimator, estimator_named, prepared
from weibsym.estimation.many import fit_simulated
from weibsym.estimation.objective.batch import Batch
from weibsym.estimation.objective.criterion import LIKELIHOOD
from weibsym.estimation.objective.kinds import Recorded
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.problem import Problem, SummedProblem
from weibsym.estimation.search.estimates import Estimates
from weibsym.estimation.standard_errors import (
    RIDGE_WARNING,
    ROUGH_WARNING,
    is_rough,
    is_understated,
    standard_errors,
)
from weibsym.families.family import Distribution, Family
from weibsym.families.fields import fields_of

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The estimates in `params`, by name in the declared order, and the fitted distribution `dist`.

    - `se`, `cov` and `corr` come from the observed information. A standard error is 0 for a `fixed`
      parameter, and NaN where there is none, as for any method but mle.
    - `loglik`, `aic`, `aicc` and `bic` are taken at the estimate, whatever the method, without
      combinatorial constants. Their `n` counts every unit. For shares of an unknown number of
      observations, `loglik` is that of one, and the criteria are NaN.
    - `boundary` names the parameters that put an end of the support at an observation, as the
      uniform's does.
    - `options` are those given to the `method`, such as `positions`.
    - `warnings` are printed with the fit, and not raised.
    """

    family: Family
    method: str
    sample: Sample
    params: dict[str, float]
    se: dict[str, float]
    corr: Floats
    loglik: float
    fixed: dict[str, float]
    warnings: list[str]
    boundary: tuple[str, ...] = ()
    options: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def cov(self) -> Floats:
        """The covariance of the estimates, in the order of `params`."""
        errors = list(self.se.values())
        with np.errstate(over="ignore", invalid="ignore"):
            return self.corr * np.outer(errors, errors)

    @cached_property
    def dist(self) -> Distribution:
        return Distribution(self.family, dict(self.params))

    @property
    def n(self) -> int:
        return self.sample.n

    @property
    def aic(self) -> float:
        return nan if self.sample.is_shares else 2 * self._free - 2 * self.loglik

    @property
    def aicc(self) -> float:
        k, spare = self._free, self.n - self._free - 1
        return self.aic + 2 * k * (k + 1) / spare if spare > 0 else inf

    @property
    def bic(self) -> float:
        return nan if self.sample.is_shares else self._free * log(self.n) - 2 * self.loglik

    @cached_property
    def r_squared(self) -> float:
        """R² of the probability plot, for the methods rrx, rry and hazard; NaN for the others."""
        if (plotted_cdf := self.estimator.plotted_cdf) is None or self.sample.has_intervals:
            return nan
        from weibsym.estimation.estimators.rank_regression import r_squared

        model = self.model
        if not (model.free and self.sample.failures):
            return nan
        ranked = model.batch(self.sample).ranked()
        return r_squared(model, ranked, plotted_cdf(ranked, **self.options), list(self.estimates))

    @property
    def height(self) -> float:
        """The log-likelihood as a search sees it, which for shares is that of their nominal `n`."""
        return self.loglik * self.n if self.sample.is_shares else self.loglik

    def within_its_size(self) -> Self:
        """A new fit without what depends on the number of units, if that number is only nominal."""
        if not self.sample.is_shares:
            return self
        se = {name: 0.0 if name in self.fixed else nan for name in self.se}
        return replace(self, se=se, loglik=self.loglik / self.n)

    def table(self) -> pd.DataFrame:
        """The estimates and standard errors as a DataFrame."""
        import pandas as pd

        return pd.DataFrame({"estimate": self.params, "se": self.se}).rename_axis("param")

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the declaration, the data and the result to `path` as JSON, for `load_fit`.

        A file that exists is replaced only with `overwrite=True`.
        """
        from weibsym.estimation.saving.columns import saved_sample, saved_table, saved_warnings
        from weibsym.estimation.saving.document import write_document

        keys = ("method", "options", "params", "se", "corr", "loglik", "fixed", "boundary")
        result = {key: getattr(self, key) for key in keys}
        content: dict[str, object] = {
            "family": fields_of(self.family.declaration),
            "result": result | {"warnings": saved_warnings(self.warnings)},
            "data": saved_sample(self.sample),
        }
        if regression := self.covariate_model():
            formula, table = regression
            content["regression"] = {"formula": formula, "covariates": saved_table(table)}
        write_document(path, content, overwrite)

    def covariate_model(self) -> tuple[str | Mapping[str, str], pd.DataFrame] | None:
        """A regression's model formula, and its covariates for each row of the sample."""
        return None

    @property
    def estimates(self) -> Floats:
        """The `params` as an array."""
        return np.array(list(self.params.values()))

    @property
    def model(self) -> Model:
        return Model.of(self.family, self.fixed)

    @property
    def estimator(self) -> Estimator:
        return estimator_named(self.method)

    def members_at(
        self, rows: Ints | slice = slice(None), parameters: Floats | None = None
    ) -> list[Values]:
        """The family's parameters for `rows` of the sample, as numbers where all rows share them.

        `parameters` stand for the estimates. With several columns, each gives a row of the result.
        """
        parameters = self.estimates if parameters is None else parameters
        return list(parameters[:, :, None] if parameters.ndim == 2 else parameters)

    def likelihood(self) -> Problem:
        """The log-likelihood, up to a constant, in coordinates that suit the estimates."""
        return _likelihood(self.model, self.model.batch(self.sample))

    def refitted(self, sample: Sample) -> Fit:
        """The maximum-likelihood fit of the same model to another `sample` of the same units."""
        start = {"start": self.options["start"]} if "start" in self.options else {}
        return fit_model(self.model, sample, "mle", start)

    def replicates(
        self, draws: Recorded, weights: Floats | None, rows: Ints, truth: Floats
    ) -> Estimates:
        """Estimates of `draws` with `weights`, simulated for the sample's `rows` at `truth`."""
        model, options = self.model, dict(self.options)
        # One local search from the truth stands for a global one. Exact results never rest on that.
        is_direct = model.location_scale is not None and self.estimator.is_equivariant
        keeps_own_starts = is_direct or model.has_kinks or self.boundary
        if "start" in self.estimator.options and not keeps_own_starts:
            options["start"] = dict(zip(self.params, truth, strict=True))
        return fit_simulated(prepared(self.method, model, options), model, draws, weights)

    @property
    def _free(self) -> int:
        return len(self.params) - len(self.fixed)

    def _error_text(self, name: str) -> str:
        if name in self.fixed:
            return "fixed"
        return "" if isnan(self.se[name]) else f"{self.se[name]:.4g}"

    def _lines(self) -> tuple[str, list[tuple[str, str, str]], list[str]]:
        rows = [(n, f"{value:.6g}", self._error_text(n)) for n, value in self.params.items()]
        notes = [f"log-likelihood {self.loglik:.6g}, AICc {self.aicc:.6g}"]
        notes = [] if self.sample.is_shares else notes
        notes += [] if isnan(self.r_squared) else [f"R² {self.r_squared:.4f}"]
        title = f"{self.family.name} by {self.method}, {self.sample.describe()}"
        return title, rows, notes + [f"Warning: {warning}" for warning in self.warnings]

    def __repr__(self) -> str:
        title, rows, notes = self._lines()
        width = max(len(name) for name in self.params)
        rows = [("", "estimate", "se"), *rows]
        table = [f"  {name:<{width}}  {value:>12}  {se:>10}".rstrip() for name, value, se in rows]
        return "\n".join([title, *table, *notes])

    def _repr_html_(self) -> str:
        title, rows, notes = self._lines()
        body = "".join(f"<tr>{''.join(f'<td>{escape(c)}</td>' for c in row)}</tr>" for row in rows)
        return (
            f"<p><b>{escape(title)}</b></p><table><tr><th></th><th>estimate</th><th>se</th></tr>"
            f"{body}</table>{''.join(f'<p>{escape(note)}</p>' for note in notes)}"
        )


def fit_model(
    model: Model,
    data: DataLike,
    method: str,
    options: Mapping[str, object],
    explains: bool = True,
    others: Callable[[Model, Sample, bool], Fit] | None = None,
) -> Fit:
    """Why there is no estimate takes longer to find than the search, so a trial does not ask.

    To find it, other models are fitted: by `others`, for a caller that has or wants those fits too.
    """
    estimate, estimator = prepared(method, model, options), estimator_named(method)
    sample = as_sample(data)
    batch, sample = model.batch(sample), model.without_idle_entry(sample)
    estimates = estimate(batch)
    if not estimates.ok[0] or estimates.rival:
        if not (estimates.ok[0] or explains):
            raise NoEstimateError(f"No estimate of {model.family.name} was found.")
        is_global = estimator.maximises_likelihood and options.get("start") is None
        if not (estimates.ok[0] or is_global):
            raise NoEstimateError(estimates.reason(0))
        _weigh_others(model, sample, batch, estimates, others or _each_refused_once(method))
    names, loglik = model.names, float(estimator.loglik(model, batch, estimates)[0])
    warnings = [*sample.warnings, *estimates.warnings, *model.unit_warnings]
    if loglik == -np.inf:
        warnings.append("An observation lies outside the fitted support, so the likelihood is 0.")
    errors, corr = standard_errors(model, estimates if estimator.maximises_likelihood else None)
    if estimator.maximises_likelihood and (doubt := _doubt(model, batch, estimates, errors, corr)):
        warnings.append(doubt)
        errors, corr = standard_errors(model, None)
    params = dict(zip(names, estimates.values[:, 0].tolist(), strict=True))
    se, fixed = dict(zip(names, errors.tolist(), strict=True)), model.fixed_by_name
    boundary = tuple(names[i] for i in estimates.boundary)
    return Fit(
        model.family, method, sample, params, se, corr, loglik, fixed, warnings, boundary, options
    ).within_its_size()


def _doubt(model: Model, batch: Batch, estimates: Estimates, se: Floats, corr: Floats) -> str:
    """Why the likelihood itself does not bear out these standard errors, if it does not."""
    if estimates.boundary or not estimates.curvature:
        return ""
    if model.has_kinks:
        problem = _likelihood(model, batch)
        if is_rough(problem, problem.points(estimates.values)):
            return ROUGH_WARNING
    return RIDGE_WARNING if is_understated(model, batch, estimates.values[:, 0], se, corr) else ""


def _likelihood(model: Model, batch: Batch) -> Problem:
    return SummedProblem(LIKELIHOOD.suited_to(model.law, batch), model, batch, True, False)


def _each_refused_once(method: str) -> Callable[[Model, Sample, bool], Fit]:
    """For one sample. The edges of a combination share edges of their own, many times over."""
    refused: dict[Model, NoEstimateError] = {}

    def fitted(model: Model, sample: Sample, explains: bool) -> Fit:
        if model in refused:
            raise refused[model]
        try:
            return fit_model(model, sample, method, {}, explains, fitted)
        except NoEstimateError as error:
            if explains:
                refused[model] = error
            raise

    return fitted


def _weigh_others(
    model: Model,
    sample: Sample,
    batch: Batch,
    estimates: Estimates,
    fitted: Callable[[Model, Sample, bool], Fit],
) -> None:
    """Raise why there is no maximum; or, if there is one, where a simpler model is higher."""
    # An ordinary fit does not need these.
    from weibsym.estimation.alternatives.simpler_model import check_ends, refusal
    from weibsym.estimation.alternatives.wider_model import with_wider

    def fit(other: Model, explains: bool = True) -> Fit:
        return fitted(other, sample, explains)

    if estimates.ok[0] and estimates.rival:
        return check_ends(model, batch, estimates.rival, fit)
    trial = partial(fit, explains=False)
    error = refusal(model, batch, estimates, fit, trial)
    raise with_wider(error, model, float(estimates.objective[0]), trial)
