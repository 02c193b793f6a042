"""The direct route: one search for each sample, where any maximum is the only one."""

from collections.abc import Sequence
from functools import partial
from math import isfinite
from typing import Any

import numpy as np

from weibsym.arrays import Floats
from weibsym.estimation.objective.batch import Batch
from weibsym.estimation.objective.compiled_objective import Output
from weibsym.estimation.objective.criterion import Criterion
from weibsym.estimation.objective.kinds import EXACT
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.problem import SummedProblem
from weibsym.estimation.search.end_estimates import estimates_at
from weibsym.estimation.search.estimates import Estimates
from weibsym.estimation.search.global_search import VERY_FAR
from weibsym.estimation.search.local_search import SHALLOW
from weibsym.estimation.search.starts import quick_coordinate, quick_start
from weibsym.numerics.optimiser import maximise
from weibsym.numerics.plain_optimiser import maximise_one
from weibsym.numerics.quadratic_model import FLATTEST, LEAST_DIVISOR, newton_step
from weibsym.numerics.trust_region import FIRST_RADIUS, STEEPEST, SearchEnd

_NEWTON, _HALLEY = 1e-6, 2e-4  # last steps, whose square or cube is the error that they leave
_Column = Any  # an array, or the vector that stands for one while native code is written


def direct_estimates(criterion: Criterion, model: Model, batch: Batch) -> Estimates:
    problem = SummedProblem(criterion, model, batch, careful=False)
    objective, is_cubic = problem.objective, problem.objective.has_halley
    if batch.is_single and (is_cubic or not problem.searched):
        return _in_plain_floats(problem)
    point, ok = np.empty((0, batch.size)), np.ones(batch.size, bool)
    if problem.searched:
        start = quick_start(problem)
        if not (is_cubic and (end := _by_plain_steps(problem, start))):
            evaluate = partial(problem.once_each, Output.HALLEY if is_cubic else Output.DERIVATIVES)
            end = maximise(evaluate, start, tolerance=_HALLEY if is_cubic else _NEWTON)
        # Far out, or where all is level, only the careful search can tell a maximum from rounding.
        point, ok = end.point, end.converged & (np.abs(end.point) < VERY_FAR).all(axis=0)
        if not is_cubic:
            ok &= newton_step(end.evaluation, len(point), SHALLOW)[1]
        else:  # this spares one pass over the data
            value, solved = objective.extrapolated(end.evaluation, end.last_step[0])
            coordinates = np.broadcast_arrays(*(solved.get(i, point[0]) for i in model.free))
            member = problem.parameters(np.array(coordinates), np.arange(batch.size))
            return estimates_at(problem, objective.solution(np.vstack([value, member])), ok)
    output = problem.once_each(Output.SOLUTION if batch.is_single else Output.ESTIMATE, point)
    return estimates_at(problem, objective.solution(output), ok)


def _by_plain_steps(problem: SummedProblem, start: Floats) -> SearchEnd | None:
    """Halley's steps alone, in native code. A sample that they do not settle gets the optimiser."""
    if (found := problem.iterated(Output.HALLEY, _advance, start[0])) is None:
        return None
    step, is_done = _last_step(found[1:])
    end = SearchEnd(
        found[:1] + step, is_done & np.isfinite(found.sum(axis=0)), found[1:], step[None]
    )
    if len(rows := np.flatnonzero(~end.converged)):
        rest = SummedProblem(problem.criterion, problem.model, problem.batch.take(rows), False)
        again = maximise(partial(rest.once_each, Output.HALLEY), start[:, rows], tolerance=_HALLEY)
        end.point[:, rows], end.converged[rows] = again.point, again.converged
        end.evaluation[:, rows], end.last_step[:, rows] = again.evaluation, again.last_step
    return end


def _last_step(evaluation: Sequence[_Column] | Floats) -> tuple[_Column, _Column]:
    """Halley's step, and whether the optimiser would end with it."""
    value, slope, curvature, third = evaluation[:4]
    step = slope / -curvature
    step = step / np.maximum(1 + step * third / (2 * curvature), LEAST_DIVISOR)
    is_spent = step * slope < STEEPEST * _HALLEY**2 * (1 + abs(value))
    return step, (curvature < -FLATTEST) & (abs(step) < _HALLEY) & is_spent


def _advance(evaluation: Sequence[_Column]) -> tuple[_Column, _Column]:
    step, is_done = _last_step(evaluation)
    return np.clip(step, -FIRST_RADIUS, FIRST_RADIUS), is_done | np.isnan(step)


def _in_plain_floats(problem: SummedProblem) -> Estimates:
    """One sample in at most one coordinate, where array operations would take most of the time."""
    model, point, ok = problem.model, [], True
    if problem.searched:
        start = quick_coordinate(problem)
        end, ok, _, _ = maximise_one(problem.at_one_point(Output.HALLEY), start, _HALLEY)
        point, ok = [end], ok and abs(end) < VERY_FAR
    output = np.array(problem.at_one_point(Output.SOLUTION)(*point))
    value, parameters, _, derivatives, jacobian = problem.objective.solution(output)
    if problem.parameterisation.scale:
        value[0] -= problem.batch.count(EXACT) * np.log(problem.scaling.unit)
    ok, p = ok and isfinite(value[0]) and model.has_member(parameters.tolist()), len(model.free)
    curvature = (derivatives[1 + p :].reshape(p, p), jacobian.reshape(p, p)) if ok else None
    return Estimates(parameters[:, None], np.array([ok]), value, curvature=curvature)
