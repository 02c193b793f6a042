"""Maximise a criterion that sums over observations: the route of the MLE, MPS and KLS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import Any

import numpy as np

from weibsym.estimation.objective.batch import Batch, Pattern
from weibsym.estimation.objective.criterion import Criterion, Likelihood
from weibsym.estimation.objective.model import Model
from weibsym.estimation.search.confirmation import is_confirmed, unconfirmed, unconfirmed_reason
from weibsym.estimation.search.estimates import ONE_POINT, Estimates
from weibsym.estimation.search.global_search import HighestMaximum, search
from weibsym.estimation.search.local_search import SHALLOW
from weibsym.estimation.search.starts import quick_start
from weibsym.estimation.search.summed import SummedProblem, estimates_of
from weibsym.numerics.optimiser import SearchEnd, maximise, newton_step

_THIN_FROM, _THIN_TO = 3000, 600


def optimum(
    criterion: Criterion, model: Model, batch: Batch, start: Sequence[Any] | None = None
) -> Estimates:
    """The confirmed maximum for each sample. A `start` asks for the local maximum above it."""
    with np.errstate(all="ignore"):
        used, estimates = _proposed(criterion, model, batch, start)
        if not unconfirmed(used, model, batch, estimates):
            return estimates
        used, estimates = _proposed(criterion, model.general, batch, start)
        passes = [
            not ok or is_confirmed(used, model, batch, estimates, row)
            for row, ok in enumerate(estimates.ok)
        ]
    failure = unconfirmed_reason(model, f"maximum of the {criterion.name}")
    if batch.is_single and batch.is_one_point:
        failure = f"The {criterion.name} of {model.family.name} has no maximum: {ONE_POINT}"
    return estimates.except_where(~np.array(passes), failure)


def _proposed(
    criterion: Criterion, model: Model, batch: Batch, start: Sequence[Any] | None
) -> tuple[Criterion, Estimates]:
    """The search's estimates, with the form of the criterion that gave them."""
    if start is not None:
        return criterion, _searched(criterion, model, batch, start)
    if not model.is_general and has_one_maximum(criterion, model, batch.pattern):
        return criterion, _retried(criterion, model, batch, _direct(criterion, model, batch))
    estimates = _searched(criterion, model, batch, None)
    uses_cdf = isinstance(criterion, Likelihood) and {"left", "between"} & set(batch.groups)
    if uses_cdf and not estimates.ok.all() and model.has_lossy_cdf(estimates.values):
        criterion = Likelihood(criterion.name, integrates=True)
        estimates = _retried(criterion, model, batch, estimates)
    return criterion, estimates


def _retried(criterion: Criterion, model: Model, batch: Batch, estimates: Estimates) -> Estimates:
    """The estimates, after a full search for the samples that have none."""
    if estimates.ok.all():
        return estimates
    failed = np.flatnonzero(~estimates.ok)
    again = _searched(criterion, model, batch.take(failed), None)
    return again if batch.is_single else estimates.updated(failed, again)


@lru_cache(maxsize=1024)
def has_one_maximum(criterion: Criterion, model: Model, pattern: Pattern) -> bool:
    """True of the likelihood of a log-concave location-scale law, unless it is truncated."""
    if not isinstance(criterion, Likelihood) or "entry" in dict(pattern) or any(model.moving_ends):
        return False
    location_scale = None if model.has_kinks else model.location_scale
    return bool(
        location_scale
        and location_scale.is_group
        and location_scale.is_log_concave
        and model.symmetry.scale
    )


def _direct(criterion: Criterion, model: Model, batch: Batch) -> Estimates:
    """One climb for each sample, where any maximum is the only one."""
    problem = SummedProblem(criterion, model, batch, careful=False)
    point, ok = np.empty((0, batch.size)), np.ones(batch.size, bool)
    if problem.searched:
        is_cubic = problem.kernel.has_halley
        evaluate = partial(problem.evaluate_once_each, "halley" if is_cubic else "newton")
        start = quick_start(model, problem.searched, problem.scaling)
        # The error left by the last step is about its square, or with Halley's its cube.
        climb = maximise(evaluate, start, tolerance=2e-4 if is_cubic else 1e-6)
        # Far out, or on level ground, only the careful search can tell a summit from rounding.
        point, ok = climb.point, climb.converged & (np.abs(climb.point) < 12).all(axis=0)
        if not is_cubic:
            ok &= newton_step(climb.evaluation, len(point), SHALLOW)[1]
        if is_cubic and not batch.is_single:
            return estimates_of(problem, _extrapolated(problem, climb), ok)
    function = "information" if batch.is_single else "estimate"
    return estimates_of(problem, problem.evaluate_once_each(function, point), ok)


def _extrapolated(problem: SummedProblem, climb: SearchEnd) -> Any:
    """The kernel's `estimate` by Taylor's theorem, which spares one pass over the data."""

    def at_end(row: int) -> Any:
        value, slope, curvature = climb.evaluation[row : row + 3]
        return value + climb.last_step[0] * (slope + climb.last_step[0] * curvature / 2)

    coordinates = {i: at_end(4 + 3 * j) for j, i in enumerate(problem.kernel.solved)}
    coordinates[problem.searched[0]] = climb.point[0]
    constants = map(np.ravel, problem.scaling.constants)
    values = problem.parameterisation.to_parameters(
        *constants, *(coordinates[i] for i in problem.model.free)
    )
    return np.array(np.broadcast_arrays(at_end(0), *values))


def _searched(criterion: Criterion, model: Model, batch: Batch, start: Any) -> Estimates:
    if start is None and batch.is_single and batch.width > _THIN_FROM:
        likeness = _searched(criterion, model, batch.thinned(_THIN_TO), None)
        if likeness.ok[0] and not likeness.boundary:
            polished = _searched(criterion, model, batch, list(likeness.values[:, 0]))
            if polished.ok[0]:
                return polished
    estimates, doubtful = _search_result(SummedProblem(criterion, model, batch, True), start)
    if model.has_kinks and start is None:
        return _among_kinks(criterion, model, batch, estimates)
    if len(doubtful):  # a closed form may leave the parameter's range, or lose digits
        plain = SummedProblem(criterion, model, batch.take(doubtful), True, profiled=False)
        if start is not None:
            start = [value[doubtful] if np.ndim(value) else value for value in start]
        again = _search_result(plain, start)[0]
        return again if batch.is_single else estimates.updated(doubtful, again)
    return estimates


def _among_kinks(criterion: Criterion, model: Model, batch: Batch, smooth: Estimates) -> Estimates:
    """Newton's method cannot stop on a corner, so a search by values alone has the last word."""
    from weibsym.estimation.search.corners import CORNER_WARNING, highest_point

    estimates = smooth
    for sample in range(batch.size):
        problem = SummedProblem(criterion, model, batch.take(sample), True, profiled=False)
        point, is_summit = highest_point(problem)
        found = estimates_of(
            problem, problem.evaluate("estimate", point, np.zeros(1, int)), is_summit
        )
        if not smooth.ok[sample] or found.objective[0] > smooth.objective[sample] + 1e-7:
            reason = partial(lambda own, _: smooth.reason(own), sample)
            found = replace(found, warnings=(CORNER_WARNING,), reason=reason)
            estimates = found if batch.is_single else estimates.updated([sample], found)
    return estimates


def _search_result(problem: SummedProblem, start: Any) -> tuple[Estimates, Any]:
    """The search's results, and the samples for which the closed forms cannot be trusted."""
    model, size = problem.model, problem.batch.size
    if problem.searched:
        if start is not None:
            rows = [model.free.index(i) for i in problem.searched]
            start = problem.parameterisation.from_parameters(problem.scaling, start)[rows]
        summit = search(problem, start)
    else:
        nothing, zeros = np.empty((0, size)), np.zeros(size)
        summit = HighestMaximum(
            zeros == 0, nothing, zeros, nothing, nothing > 0, zeros, zeros > 0, nothing
        )
    output = problem.evaluate("information", summit.point, np.arange(size))
    estimates = estimates_of(problem, output, summit.found, summit)
    if len(problem.searched) == len(model.free):
        return estimates, []
    k, p = len(model.names), len(model.free)
    evaluation = np.concatenate([output[:1], output[1 + k + p : 1 + k + 2 * p + p * p]])
    for row, i in enumerate(problem.searched):  # a threshold on its floor has no slope to speak of
        j = model.free.index(i)
        evaluation[1 + p + j * p + j] -= summit.at_floor[row]
    step, definite = newton_step(evaluation, p)
    doubt = problem.evaluate("doubt", summit.point, np.arange(size))[0]
    exact = definite & (np.abs(step).max(axis=0) < 1e-8) & estimates.ok
    exact &= doubt < 1e-8 + 1e-11 * np.abs(output[0])
    return estimates, np.flatnonzero(
        summit.found & ~exact | summit.is_blurred | ~np.isfinite(summit.value)
    )
