"""Estimates in the data's units, from the points at which searches ended."""

import numpy as np

from weibsym.arrays import Bools, Floats, Ints
from weibsym.estimation.objective.compiled_objective import Solution
from weibsym.estimation.objective.kinds import EXACT
from weibsym.estimation.objective.problem import SummedProblem
from weibsym.estimation.search.diagnosis import Diagnosis
from weibsym.estimation.search.estimates import Estimates
from weibsym.estimation.search.global_search import HighestMaximum, search
from weibsym.numerics.quadratic_model import hessian_of, newton_step

_ON_DATA = 1e-9  # of an observation: a threshold this near differs from it by rounding
_EXACT, _RELATIVE = 1e-8, 1e-11  # a closed form is trusted if step and rounding are this small


def searched_estimates(problem: SummedProblem, start: Floats | None) -> tuple[Estimates, Ints]:
    """The search's results, and the samples for which the closed forms cannot be trusted."""
    p, everyone = len(problem.model.free), np.arange(problem.batch.size)
    best = search(problem, start if problem.searched else None)
    solution = problem.solution(best.point, everyone)
    estimates = estimates_at(problem, solution, best.found, best)
    if len(problem.searched) == p:
        return estimates, everyone[:0]
    derivatives, rows = solution.derivatives.copy(), problem.searched_rows
    hessian_of(derivatives, p)[rows, rows] -= best.at_bound  # where there is next to no slope
    # A closed form is proved to be the only root, so its peak may be as flat as it likes.
    step, definite = newton_step(derivatives, p, flattest=0.0)
    exact = definite & (np.abs(step).max(axis=0) < _EXACT) & estimates.ok
    exact &= best.rounding < _EXACT + _RELATIVE * np.abs(solution.value[0])
    unsure = best.found & ~exact | best.is_imprecise | ~np.isfinite(best.value)
    return estimates, np.flatnonzero(unsure)


def estimates_at(
    problem: SummedProblem, solution: Solution, ok: Bools, best: HighestMaximum | None = None
) -> Estimates:
    model, batch, p = problem.model, problem.batch, len(problem.model.free)
    values, objective, curvature = solution.parameters, solution.value[0], None
    if problem.parameterisation.scale:
        objective = objective - batch.count(EXACT) * np.log(problem.scaling.unit)
    ok = ok & model.contains(values) & np.isfinite(objective)
    boundary = _snap_to_data(problem, best, values) if best else ()
    if batch.is_single and ok[0] and len(solution.jacobian):
        curvature = hessian_of(solution.derivatives[:, 0], p), solution.jacobian.reshape(p, p)
        if boundary:
            inner = [j for j, i in enumerate(model.free) if i not in boundary]
            curvature = curvature[0][np.ix_(inner, inner)], curvature[1][:, inner]
    if best is None:
        return Estimates(values, ok, objective, curvature=curvature)
    return Estimates(values, ok, objective, Diagnosis(problem, best), boundary, curvature)


def _snap_to_data(problem: SummedProblem, best: HighestMaximum, values: Floats) -> tuple[int, ...]:
    """Put each threshold that reached its observation exactly there, and name those."""
    model, scaling, snapped = problem.model, problem.scaling, []
    for i, at_bound in zip(problem.searched, best.at_bound & best.found, strict=True):
        if at_bound.any():
            side = problem.parameterisation.thresholds[i].side
            if model.family.support[side] == model.law.symbols[i]:
                extreme = scaling.extremes[side]
                close = np.abs(values[i] - extreme) <= _ON_DATA * (np.abs(extreme) + scaling.unit)
                values[i] = np.where(at_bound & close, extreme, values[i])
            snapped.append(i)
    return tuple(snapped)
