"""The result of a regression. It imports no formulaic, so that any fit can be told from it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import TYPE_CHECKING

import numpy as np

from weibsym.arrays import Floats, Ints, Values
from weibsym.caching import cached_property
from weibsym.compiler.graph import Node, linear
from weibsym.data.sample import Sample
from weibsym.errors import FormulaError, WeibsymError
from weibsym.estimation.estimators.by_mle import FROM_START, irregularities
from weibsym.estimation.objective.batch import Classified, classified
from weibsym.estimation.objective.kinds import Recorded
from weibsym.estimation.objective.link import Link, ScaleLink, link_of, link_wording
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.problem import Problem, single
from weibsym.estimation.regression.coefficient_search import Maximum, highest_maximum
from weibsym.estimation.regression.existence import check_existence, refuse_response
from weibsym.estimation.regression.no_maximum import SearchEnded
from weibsym.estimation.regression.predictor import RegressionProblem
from weibsym.estimation.regression.regression_model import RegressionModel
from weibsym.estimation.result import Fit
from weibsym.estimation.search.components.parts import parts_of
from weibsym.estimation.search.estimates import Estimates
from weibsym.estimation.search.local_search import ON_BOUND, local_search
from weibsym.estimation.standard_errors import ROUGH_WARNING, errors_of, is_rough
from weibsym.families.family import Distribution, checked_values
from weibsym.numerics.quadratic_model import hessian_of

if TYPE_CHECKING:
    import pandas as pd

    from weibsym.estimation.regression.design import Design, Setting

_SIMULATED = (1e-5, 100)  # tolerance and iterations: far finer than Monte Carlo error


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegressionFit(Fit):
    """A fit whose `params` are the coefficients, and then the family's other parameters.

    `design` holds the model formula and the covariates. Use `at` for a distribution.
    """

    design: Design

    @property
    def formula(self) -> str | dict[str, str]:
        return self.design.formula

    @property
    def equations(self) -> list[str]:
        """The model with its links, such as "log(shape) ~ C(batch)"."""
        if isinstance(self.formula, str):
            return [f"{'location' if self.link.is_shift else 'log(scale)'} ~ {self.formula}"]
        pairs = zip(self.link.linked, self.formula.values(), strict=True)
        return [f"{link_wording(self.model, i)} ~ {terms}" for i, terms in pairs]

    @property
    def model(self) -> Model:
        own = {name: value for name, value in self.fixed.items() if name not in self.design.names}
        return Model.of(self.family, own)

    @cached_property
    def regression(self) -> RegressionModel:
        return _regression_of(self.model, self.design, self.fixed)

    @property
    def link(self) -> Link:
        return self.regression.link

    @property
    def is_accelerated(self) -> bool:
        """Whether the covariates only stretch or shift time, so that all rows have one shape."""
        return isinstance(self.link, ScaleLink)

    @property
    def pivot_objection(self) -> str | None:
        """Why the pivots of a location-scale family would not hold for this regression."""
        if not self.is_accelerated:
            return (
                "they are proved only where the covariates are linear in the location or log scale"
            )
        return "they are not given where a coefficient is fixed" if self.regression.fixed else None

    @property
    def dist(self) -> Distribution:
        raise WeibsymError(
            "A regression has a distribution at each covariate value: use fit.at(...)."
        )

    def at(self, covariates: Setting | None = None, /, **named: object) -> Distribution:
        """The distribution at one value of each covariate, given in `covariates` or by name."""
        row = self.design.row(named if covariates is None else covariates)
        values = map(float, self.members(row))
        return Distribution(self.family, dict(zip(self.family.params, values, strict=True)))

    def members(self, matrix: Floats, parameters: Floats | None = None) -> list[Values]:
        """The family's parameters for rows of a design; each column of `parameters` gives a row."""
        own = self.estimates if parameters is None else parameters
        return [*self.regression.members(matrix, own)]

    def members_at(
        self, rows: Ints | slice = slice(None), parameters: Floats | None = None
    ) -> list[Values]:
        return self.members(self.design.matrix[rows], parameters)

    def member_graph(self, row: Floats, variables: Sequence[Node]) -> list[Node]:
        """The family's parameters at one row of a design, from a variable for each of `params`."""
        terms = list(zip(row.tolist(), variables, strict=False))
        predictors = [linear(terms[own]) for own in self.regression.columns]
        return self.link.graph(predictors, variables[len(row) :])

    def covariate_model(self) -> tuple[str | Mapping[str, str], pd.DataFrame]:
        return self.formula, self.design.covariates

    def likelihood(self) -> Problem:
        rows, weights = self.model.rows(self.sample), self.sample.count
        with np.errstate(all="ignore"):
            return RegressionProblem.around(self.regression, rows, weights, self.estimates)

    def refitted(self, sample: Sample) -> Fit:
        held = {name: value for name, value in self.fixed.items() if name in self.design.names}
        return fit_design(self.model, sample, self.design, held)

    def replicates(
        self, draws: Recorded, weights: Floats | None, rows: Ints, truth: Floats
    ) -> Estimates:
        kinds, size = classified(draws, weights, self.model.outer_support), len(draws.lower)
        if len(self.fixed) == len(self.params):
            return Estimates(np.tile(truth[:, None], size), np.ones(size, bool), np.zeros(size))
        with np.errstate(all="ignore"):
            problem = RegressionProblem.around(self.regression.take(rows), kinds, weights, truth)
            start, everyone = np.nan_to_num(problem.points(truth)), np.arange(size)
            ends = local_search(problem, start, everyone, *_SIMULATED)
            ok = ends.converged & (ends.point > problem.lower_bounds + ON_BOUND).all(axis=0)
            return Estimates(problem.parameters(ends.point, everyone), ok, ends.value)


def fit_design(
    model: Model,
    sample: Sample,
    design: Design,
    held: Mapping[str, float],
    warnings: Sequence[str] = (),
    start: Mapping[str, float] | None = None,
    refuse_edge: Callable[[SearchEnded], None] | None = None,
) -> RegressionFit:
    """By maximum likelihood with some coefficients `held`; errors from the observed information.

    `refuse_edge` is shown any search that went higher than the maximum, and found none.
    """
    regression = _regression_of(model, design, held)
    refuse_response(design, sample)
    names = [*design.names, *(model.names[i] for i in regression.link.reported)]
    if len(set(names)) < len(names):
        raise FormulaError(
            f"A covariate has the name of a parameter of {model.family.name}; rename it."
        )
    rows = model.rows(sample)
    given = None if start is None else _start_values(regression, names, start)
    with np.errstate(all="ignore"):
        check_existence(regression, design, sample, rows)
        if np.isnan(regression.held).any():
            problem, point, remarks, higher = _maximum(
                regression, design, rows, sample.count, given
            )
            if higher and refuse_edge:
                refuse_edge(higher)
            warnings = [*warnings, *remarks, *[FROM_START] * (start is not None)]
            values = problem.parameters(point, single(point))[:, 0]
            top = problem.derivatives(point, single(point))[:, 0]
            errors, corr = errors_of(hessian_of(top, len(point)), problem.jacobian(point[:, 0]))
            if model.has_kinks and is_rough(problem, point):
                errors[np.isnan(regression.held)], corr = np.nan, corr * np.nan
                warnings = [*warnings, ROUGH_WARNING]
            loglik = float(top[0])
        else:
            problem = RegressionProblem(regression, regression.predictors, rows, sample.count)
            values, errors, corr = regression.held, np.zeros(len(names)), np.zeros([len(names)] * 2)
            loglik = problem.declared(values)
    told = [*warnings, *_cautions(regression, values)]
    params, se = (dict(zip(names, found.tolist(), strict=True)) for found in (values, errors))
    sample, fixed = model.without_idle_entry(sample), {**held, **model.fixed_by_name}
    return RegressionFit(
        model.family, "mle", sample, params, se, corr, loglik, fixed, told, design=design
    ).within_its_size()


def _maximum(
    regression: RegressionModel,
    design: Design,
    rows: Classified,
    weights: Floats | None,
    start: Floats | None,
) -> Maximum:
    parts = parts_of(regression.link.model)
    if not (parts and any(kind.is_failure for kind in rows)):
        return highest_maximum(regression, design, rows, weights, start)
    from weibsym.estimation.regression.regular_maximum import regular_maximum  # seldom needed

    return regular_maximum(parts, regression, design, rows, weights, start)


def _start_values(
    regression: RegressionModel, names: Sequence[str], start: Mapping[str, float]
) -> Floats:
    """All the parameters in order, given the user's start for the free ones."""
    values, model = regression.held.copy(), regression.link.model
    free = {name: j for j, name in enumerate(names) if np.isnan(values[j])}
    needs = f"start needs a number for each of {', '.join(free)}"
    if not isinstance(start, Mapping):
        raise WeibsymError(f"{needs}, in a dict by these names.")
    if unknown := [name for name in start if name not in names]:
        raise WeibsymError(f"This regression has no parameter {unknown[0]!r}: {needs}.")
    for name, j in free.items():
        if not (isinstance(value := start.get(name), Real) and np.isfinite(float(value))):
            raise WeibsymError(f"{needs}, and has no finite one for {name}.")
        values[j] = value
    own = {model.names[i]: values[regression.place(i)] for i in regression.link.reported}
    checked_values(model.family, own)
    return values


def _regression_of(model: Model, design: Design, fixed: Mapping[str, float]) -> RegressionModel:
    linked = tuple(model.names.index(name) for name in design.parameters)
    link = link_of(model, linked) if linked else link_of(model)
    held = {j: fixed[name] for j, name in enumerate(design.names) if name in fixed}
    return RegressionModel(link, design.matrix, design.widths, held)


def _cautions(regression: RegressionModel, values: Floats) -> list[str]:
    link, model, matrix = regression.link, regression.link.model, regression.matrix
    if isinstance(link, ScaleLink):
        told = irregularities(model, link.member(0.0, list(values[matrix.shape[1] :])))
        if carried := " and ".join(model.names[i] for i in link.action.moved[1:]):
            told.append(f"{carried} changes with the scale; it is given here at a predictor of 0.")
        return told
    # Each parameter is at its extremes in these rows, and so is the power at an end.
    rows = {int(f(t)) for t in regression.linear(matrix, values) for f in (np.argmin, np.argmax)}
    found = (irregularities(model, regression.members(matrix[row], values)) for row in sorted(rows))
    return [*next(filter(None, found), []), *model.unit_warnings]
