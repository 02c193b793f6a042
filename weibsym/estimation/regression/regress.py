"""Fit a regression by maximum likelihood."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from weibsym.data.read import read_table
from weibsym.data.sample import Sample
from weibsym.errors import FormulaError, NoEstimateError
from weibsym.estimation.estimators.mle import irregularities
from weibsym.estimation.objective.batch import Batch, Cells
from weibsym.estimation.objective.criterion import LIKELIHOOD
from weibsym.estimation.objective.model import Model
from weibsym.estimation.regression.coefficient_check import is_confirmed
from weibsym.estimation.regression.design import design_of, variables
from weibsym.estimation.regression.existence import check_failures, triangle_of
from weibsym.estimation.regression.link import Link, link_of
from weibsym.estimation.regression.problem import Basis, RegressionProblem
from weibsym.estimation.regression.regression_fit import RegressionFit
from weibsym.estimation.regression.response import read_with_covariates, refuse_response
from weibsym.estimation.result import errors_of
from weibsym.estimation.search.confirmation import unconfirmed_reason
from weibsym.estimation.search.diagnosis import listed
from weibsym.estimation.search.local_search import LocalMaxima
from weibsym.estimation.search.optimum import has_one_maximum, optimum
from weibsym.estimation.search.runaway import blame
from weibsym.numerics import transforms

_GUIDE_ROWS = 3000


def regress(
    family: Any,
    table: Any,
    formula: str,
    *,
    fixed: Mapping[str, float] | None = None,
    **options: Any,
) -> RegressionFit:
    """Fit a model in which the log of the family's scale is linear in covariates.

    `table` is a DataFrame or a file, and `options` are those of `read`. The `formula` is
    formulaic's. It runs as Python, so never take it from a source that you do not trust.
    """
    if not isinstance(formula, str):
        raise FormulaError(f"The model formula must be text, not {formula!r:.60}.")
    response, formula = split_response(formula)
    options = {"time": response} | options
    table = pd.DataFrame(table) if isinstance(table, Mapping) else table
    sample, columns = read_with_covariates(
        lambda names: read_table(table, covariates=names, **options),
        variables(formula),
        options,
        can_reread=not hasattr(table, "read"),
    )
    return regress_sample(Model.of(family, fixed), sample, columns, formula)


def split_response(formula: str) -> tuple[str | None, str]:
    """The time column, where the formula names one before a tilde, and the rest."""
    response, tilde, terms = formula.partition("~")
    return (response.strip(" `") or None, terms.strip()) if tilde else (None, formula)


def regress_sample(model: Model, sample: Sample, table: Any, formula: str) -> RegressionFit:
    link = link_of(model)
    design, kept, warnings = design_of(formula, table)
    warnings = [*sample.warnings, *warnings]
    if not kept.all():
        sample = sample.take(kept).noting(sample.notes)
    refuse_response(design.covariates, sample)
    names = [*design.names, *(model.names[i] for i in link.reported)]
    if len(set(names)) < len(names):
        raise FormulaError(
            f"A covariate has the name of a parameter of {model.family.name}; rename it."
        )
    cells, triangle = model.cells(sample), triangle_of(design, sample)
    check_failures(design, cells)
    with np.errstate(all="ignore"):
        problem, starts = _set_up(link, design.matrix, triangle, cells, sample.count)
        point = _summit(problem, starts)
        if not is_confirmed(problem, point, design.matrix, cells, sample.count):
            raise NoEstimateError(unconfirmed_reason(model, "maximum of the regression"))
        values, (loglik, errors, corr) = (
            problem.parameters(point, [0])[:, 0],
            _inference(problem, point),
        )
    warnings += irregularities(model, link.member(0.0, list(values[len(design.names) :])))
    if len(link.action.moved) > 1:
        carried = " and ".join(model.names[i] for i in link.action.moved[1:])
        warnings.append(f"{carried} changes with the scale; it is given here at a predictor of 0.")
    params, fixed = (
        dict(zip(names, values.tolist(), strict=True)),
        model.fixed_by_name,
    )
    se, sample = dict(zip(names, errors.tolist(), strict=True)), model.without_idle_entry(sample)
    return RegressionFit(
        model.family, "mle", sample, params, se, corr, loglik, fixed, warnings, design=design
    )


def problem_around(
    link: Link, matrix: Any, values: Any, cells: Cells, weights: Any
) -> tuple[RegressionProblem, Any]:
    """The problem of a design for any responses, and the point in it that has these parameters."""
    coefficients, others = np.split(values, [matrix.shape[1]])
    low, _, high = link.quartiles(link.member(0.0, list(others)))
    basis = Basis.of(matrix, np.linalg.qr(matrix, mode="r"), float(high - low))
    problem = RegressionProblem(link, basis, basis.point(coefficients), cells, weights)
    return problem, problem.point(values)


def _set_up(
    link: Link, matrix: Any, triangle: Any, cells: Cells, weights: Any
) -> tuple[RegressionProblem, Any]:
    """Least squares gives the coefficients, and a fit to its residuals the other parameters."""
    model, n = link.model, len(matrix)
    plain = Basis.of(matrix, triangle, 1.0)
    guides = (
        [_typical_member(model, Batch.of_cells(cells, weights))] if any(model.moving_ends) else []
    )
    values = guides[0] if guides else [v[0] for v in model.law.probes(1, 0.0, dict(model.fixed))]
    t = np.full(n, np.nan)
    for kind in ("entry", "right", "left", "between", "exact"):
        if kind in cells:
            t = np.where(cells[kind][0], link.to_axis(cells[kind][-1], values), t)
    t = np.where(np.isfinite(t), t, np.median(t[np.isfinite(t)]))
    fitted = plain.columns @ t / n @ plain.columns
    if not guides:
        low, every = model.outer_support[0], n // _GUIDE_ROWS + 1
        origin = low if np.isfinite(low) else 0.0

        def residual(x: Any) -> Any:
            return (
                x - fitted[::every]
                if link.is_shift
                else origin + (x - origin) / np.exp(fitted[::every])
            )

        thinned = {
            k: (c[0][::every], *(residual(x[::every]) for x in c[1:])) for k, c in cells.items()
        }
        thinned = {kind: cell for kind, cell in thinned.items() if cell[0].any()}
        guides = [
            _typical_member(
                model, Batch.of_cells(thinned, None if weights is None else weights[::every])
            )
        ]
    else:
        fitted -= fitted.mean()
    lower, middle, upper = link.quartiles(guides[0])
    unit = float(upper - lower) if 0 < upper - lower < np.inf else 1.0
    basis = Basis(plain.columns * unit, plain.to_coefficients * unit)
    centre = plain.columns @ (fitted + middle) / (n * unit)
    problem = RegressionProblem(link, basis, centre, cells, weights)
    return problem, _starts(problem, guides[0], plain.columns.mean(axis=1) / unit)


def _typical_member(model: Model, batch: Batch) -> list[Any]:
    found = optimum(LIKELIHOOD, model, batch)
    if found.ok[0] and not found.boundary:
        return list(found.values[:, 0])
    # No estimate without the covariates: any member that holds the data will do.
    parameterisation = model.parameterisation
    constants = parameterisation.scaling(batch, [value for _, value in model.fixed]).constants
    return list(parameterisation.to_parameters(*constants, *np.full(len(model.free), 0.1)))


def _starts(problem: RegressionProblem, guide: list[Any], constant: Any) -> Any:
    """The guide, and where there may be several maxima other shapes with the same median."""
    link, model = problem.link, problem.model
    bounds = model.family.declaration.parameters[link.pivot].bounds

    def pivot_after(amount: float) -> Any:
        return transforms.coordinate(link.action(guide, amount)[link.pivot], *bounds)

    amount = (transforms.coordinate(link.reference, *bounds) - pivot_after(0)) / (
        pivot_after(1) - pivot_after(0)
    )
    baseline = link.action(guide, np.nan_to_num(amount) * (len(link.action.moved) > 1))
    baseline[link.pivot] = link.reference
    others = problem.parameterisation.from_parameters(problem.scaling, baseline).reshape(-1, 1)
    if not has_one_maximum(LIKELIHOOD, model, problem.batch.pattern):
        steps = 1.5 * np.eye(len(others))
        others = np.hstack([others, others + steps, others - steps, np.zeros_like(others)])
    values = problem.parameterisation.to_parameters(*problem.scaling.constants, *others)
    medians = link.quartiles(values)[1] + np.zeros(others.shape[1])
    return np.vstack([-constant[:, None] * medians, others])


def _summit(problem: RegressionProblem, starts: Any) -> Any:
    """The highest maximum, if no climb that found none went higher."""
    climbs = LocalMaxima.of(problem, starts, np.zeros(starts.shape[1], int), problem.floor)
    spike = climbs.at_floor.any(axis=0)
    heights = np.where(climbs.confirmed, climbs.value + 1e-6, climbs.value - climbs.doubt)
    row = int(np.argmax(heights if spike.all() else np.where(spike, -np.inf, heights)))
    point = climbs.point[:, [row]]
    if climbs.confirmed[row] and not spike[row]:
        return point
    p, model = len(problem.centre), problem.model
    found = blame(problem, starts[:, row], point[:, 0], 0, problem.floor)
    is_lost = climbs.at_floor[:, row] if spike[row] else (found.way != 0) | found.is_level
    lost = [model.names[i] for i, flag in zip(problem.searched, is_lost[p:], strict=True) if flag]
    lost = lost or ["the coefficients"] * bool(is_lost[:p].any())
    cause = f"the data do not fix {listed(lost)}" if lost else "the cause is not known"
    raise NoEstimateError(
        f"No maximum of the likelihood of this {model.family.name} regression was found: {cause}. "
        "Try fewer terms, a simpler family, or holding a parameter with fixed= (--fix)."
    )


def _inference(problem: RegressionProblem, point: Any) -> tuple[float, Any, Any]:
    """The log-likelihood, and the errors and correlations from the observed information."""
    link, p, m = problem.link, len(problem.centre), len(point)
    evaluation = problem.evaluate("newton", point, np.zeros(1, int))[:, 0]
    jacobian = np.zeros((p + len(link.reported), m))
    jacobian[:p, :p] = problem.basis.to_coefficients
    for j, slope in enumerate(link.slopes(*problem.scaling.constants, *point[p:, 0])):
        jacobian[p + link.reported.index(link.others[j]), p + j] = slope
    return float(evaluation[0]), *errors_of(evaluation[1 + m :].reshape(m, m), jacobian)
