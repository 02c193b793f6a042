"""Where a regression has no maximum, find the simpler one at the edge or limit that it rises to."""

import json
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import sympy as sp

from weibsym.arrays import Floats
from weibsym.errors import NoEstimateError, WeibsymError
from weibsym.estimation.alternatives.limit_model import SAME_HEIGHT, Fitted, fit_at_limit
from weibsym.estimation.alternatives.simpler_model import (
    CLOSER,
    REACHED,
    Simpler,
    at_limit,
    inward,
    level_beside,
    naming,
)
from weibsym.estimation.alternatives.wider_model import with_wider
from weibsym.estimation.objective.link import ScaleLink
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.problem import single
from weibsym.estimation.regression.coefficient_starts import nearest
from weibsym.estimation.regression.design import Formulas
from weibsym.estimation.regression.no_maximum import SearchEnded
from weibsym.estimation.regression.predictor import RegressionProblem
from weibsym.estimation.search.local_search import LocalMaxima
from weibsym.families.combinations.edges import Edge, edges_of
from weibsym.families.family import family_of
from weibsym.families.validation.validity import check_distribution

Regress = Callable[[Model, Formulas], Fitted]  # of the same rows; with no formulas, a plain fit


def refusal(ended: SearchEnded, formula: Formulas, regress: Regress) -> NoEstimateError:
    model, batch = ended.problem.model, ended.problem.batch
    # Only a plain formula with a free intercept means the same in another family.
    is_general = isinstance(formula, str) and _has_intercept(ended.problem)

    def other(family: Model) -> Fitted:
        return regress(family, formula)

    with np.errstate(all="ignore"):
        found = next(_edges(ended, formula, regress), None)
        if not found and is_general and ended.runs_away:
            failures = float(batch.count(*batch.failures))
            fit = fit_at_limit(model, ended.height, failures, other, partial(_climb, ended))
            found = at_limit(fit, "its parameters run away", ended.height) if fit else None
    error = NoEstimateError(str(ended))
    if found:
        found = found._replace(covariates=_covariates(formula, getattr(found.fit, "formula", {})))
        error = naming(model, found, f"this {model.family.name} regression")
    return with_wider(error, model, ended.height, other) if is_general else error


def _has_intercept(problem: RegressionProblem) -> bool:
    own = problem.predictors[0]
    return bool(np.allclose(own.by_row(own.nearest(own.offset + 1)) - own.offset, 1))


def _climb(ended: SearchEnded, member: list[float]) -> float:
    """The height of a search from this member in the first row, with the effects found so far."""
    problem, link = ended.problem, ended.problem.link
    assert isinstance(link, ScaleLink)
    effects = np.ravel(link.inverse(ended.members)[0][0])
    start = problem.points(nearest(problem, link.action(member, effects - effects[0])))
    end = LocalMaxima.of(problem, start, single(start))
    return float(end.value[0] - end.rounding[0])


def _covariates(given: Formulas, left: Formulas) -> str:
    if not left:
        return ", with no formula"
    if isinstance(left, str) or left == given:
        return ", with the same formula"
    typed = " ".join(f'--formula "{name}: {terms}"' for name, terms in left.items())
    return f", with the formula {json.dumps(left, ensure_ascii=False)} ({typed})"


def _edges(ended: SearchEnded, formula: Formulas, regress: Regress) -> Iterator[Simpler]:
    """Those that the search came to in every row, the simplest first."""
    model, near = ended.problem.model, dict(_ends_reached(ended))
    held = dict(model.fixed)
    for edge in sorted(edges_of(model.family.declaration, near), key=lambda e: len(e.sources)):
        if edge.pinned and not (edge.pinned[0] in near and _falls_inward(ended, *edge.pinned)):
            continue
        fixed = tuple((k, held[i]) for k, i in enumerate(edge.sources) if i in held)
        try:
            if edge.formula:
                check_distribution(family_of(edge.formula).compiled)
            fit = regress(Model(family_of(edge.declaration), fixed), _kept(model, edge, formula))
        except NoEstimateError as error:
            if error.simpler is None:
                continue
            fit = error.simpler
        except WeibsymError:  # it is no distribution, or cannot take these covariates
            continue
        if -SAME_HEIGHT < fit.height - ended.height < REACHED:
            yield Simpler(edge, fit, None, is_direct=fit.family.declaration == edge.declaration)


def _kept(model: Model, edge: Edge, formula: Formulas) -> Formulas:
    """The formulas of the parameters that are left, by their names at the edge."""
    if isinstance(formula, str):
        return formula
    pairs = zip(edge.sources, edge.declaration.parameters, strict=True)
    names = {model.names[i]: own.name for i, own in pairs if i is not None}
    return {names[name]: terms for name, terms in formula.items() if name in names}


def _ends_reached(ended: SearchEnded) -> Iterator[tuple[int, sp.Expr]]:
    model = ended.problem.model
    for i in model.free:
        own, values = model.family.declaration.parameters[i], ended.members[i]
        limits = [limit for limit in (own.low, own.high) if limit.is_Number and limit.is_finite]
        gaps = {limit: np.abs(values - float(limit)) for limit in limits}
        if gaps:
            limit = min(gaps, key=lambda limit: gaps[limit].max())
            closer = inward(model, i, float(limit), CLOSER * gaps[limit].min())
            if _height_with(ended, i, closer) > ended.height - REACHED:
                yield i, limit


def _falls_inward(ended: SearchEnded, i: int, limit: float) -> bool:
    model = ended.problem.model
    start = CLOSER**2 * float(np.abs(ended.members[i] - limit).min())
    top = _height_with(ended, i, inward(model, i, limit, start))
    return (
        level_beside(model, i, limit, start, top, lambda v: _height_with(ended, i, v)) is not None
    )


def _height_with(ended: SearchEnded, i: int, value: float) -> float:
    members: list[Floats] = [*ended.members]
    members[i] = np.full_like(members[i], value)
    return ended.problem.of_members(members)
