"""Maximise a criterion that sums over observations: the route of the MLE, MPS and KLS.

A log-concave likelihood takes one Newton or Halley search, and any other a global search. What
fails the confirmation is sought again with no scaling of the data and no closed forms.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from weibsym.arrays import Ints
from weibsym.estimation.objective.batch import Batch, Pattern
from weibsym.estimation.objective.compiled_objective import Output
from weibsym.estimation.objective.criterion import Criterion, Likelihood
from weibsym.estimation.objective.kinds import Event
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.problem import SummedProblem, single
from weibsym.estimation.search.components.parts import Parts, parts_of
from weibsym.estimation.search.confirmation import is_confirmed, sampled_rows, unconfirmed_reason
from weibsym.estimation.search.diagnosis import explain_corner
from weibsym.estimation.search.direct import direct_estimates
from weibsym.estimation.search.end_estimates import estimates_at
from weibsym.estimation.search.estimates import ONE_POINT, Estimates
from weibsym.estimation.search.global_search import TIE, search
from weibsym.numerics.quadratic_model import hessian_of, newton_step

Start = Sequence[float] | None  # of all the parameters, for every sample

_THIN_FROM, _THIN_TO = 3000, 600  # rows: a large sample's global search is made on a thinned one
_DEAR = 10  # both are so many times smaller where a row takes a quadrature
_EXACT, _RELATIVE = 1e-8, 1e-11  # a closed form is trusted if step and rounding are this small
_ON_AGE = 1e-4  # relative: a search that cannot cross a corner ends this near to it


def optimum(criterion: Criterion, model: Model, batch: Batch, start: Start = None) -> Estimates:
    """The confirmed maximum for each sample. A `start` asks for the local maximum above it."""
    with np.errstate(all="ignore"):
        used, estimates = _proposed(criterion, model, batch, start)
        if all(is_confirmed(used, model, batch, estimates, row) for row in sampled_rows(estimates)):
            return estimates
        used, estimates = _proposed(criterion, model.general, batch, start)
        fails = [
            ok and not is_confirmed(used, model, batch, estimates, row)
            for row, ok in enumerate(estimates.ok)
        ]
    failure = unconfirmed_reason(model, f"maximum of the {criterion.name}")
    if batch.is_single and batch.is_one_point:
        failure = f"The {criterion.name} of {model.family.name} has no maximum: {ONE_POINT}"
    return estimates.except_where(np.array(fails), failure)


@lru_cache(maxsize=1024)
def has_one_maximum(criterion: Criterion, model: Model, pattern: Pattern) -> bool:
    """True of the likelihood of a log-concave location-scale law, unless it is truncated."""
    is_truncated = any(kind.is_truncation for kind, _ in pattern)
    if not isinstance(criterion, Likelihood) or is_truncated or any(model.moving_ends):
        return False
    line = None if model.has_kinks else model.location_scale
    return bool(line and line.is_group and line.is_log_concave and model.symmetry.scale)


def _proposed(
    criterion: Criterion, model: Model, batch: Batch, start: Start
) -> tuple[Criterion, Estimates]:
    """The search's estimates, with the form of the criterion that gave them."""
    if parts := parts_of(model):
        return criterion, _of_components(criterion, parts, batch, start)
    if start is not None:
        return criterion, _searched(criterion, model, batch, start)
    if not model.is_general and has_one_maximum(criterion, model, batch.pattern):
        estimates = direct_estimates(criterion, model, batch)
    else:
        estimates = _searched(criterion, model, batch)
        events = {kind.event for kind in batch.groups}
        uses_cdf = isinstance(criterion, Likelihood) and events & {Event.BEFORE, Event.BETWEEN}
        if not uses_cdf or estimates.ok.all() or not model.has_lossy_cdf(estimates.values):
            return criterion, estimates
        criterion = Likelihood(criterion.name, integrates=True)
    return criterion, estimates.retried(batch, partial(_searched, criterion, model))


def _of_components(criterion: Criterion, parts: Parts, batch: Batch, start: Start) -> Estimates:
    from weibsym.estimation.search.components.best_regular import regular_estimates

    def searched(batch: Batch, start: Start) -> Estimates:
        if start is None:
            return _searched(criterion, parts.model, batch)
        problem = SummedProblem(criterion, parts.model, batch, True, profiled=False)
        return _search_result(problem, start)[0]

    return regular_estimates(criterion, parts, batch, start, searched)


def _searched(criterion: Criterion, model: Model, batch: Batch, start: Start = None) -> Estimates:
    thinning = _DEAR if model.needs_quadrature(batch.groups) else 1
    if start is None and batch.is_single and batch.width > _THIN_FROM // thinning:
        rough = _searched(criterion, model, batch.thinned(_THIN_TO // thinning))
        if rough.ok[0] and not rough.boundary:
            polished = _searched(criterion, model, batch, list(rough.values[:, 0]))
            if polished.ok[0]:
                return polished
    estimates, unsure = _search_result(SummedProblem(criterion, model, batch, True), start)
    if model.has_kinks and start is None:
        return _among_kinks(criterion, model, batch, estimates)
    if len(unsure):  # a closed form may leave the parameter's range, or lose digits
        plain = SummedProblem(criterion, model, batch.take(unsure), True, profiled=False)
        estimates = estimates.updated(batch, unsure, _search_result(plain, start)[0])
    if start is None and len(stuck := _stopped_on_age(model, batch, estimates)):
        part = batch.take(stuck)
        none = Estimates(
            estimates.values[:, stuck], estimates.ok[stuck], estimates.objective[stuck]
        )
        found = _among_kinks(criterion, model, part, none)
        for j in np.flatnonzero(found.ok).tolist():
            own = replace(found.of_sample(j), warnings=found.warnings)
            estimates = estimates.updated(batch, stuck[[j]], own)
    return estimates


def _stopped_on_age(model: Model, batch: Batch, estimates: Estimates) -> Ints:
    """The samples whose search failed with an end of the support on an age that it may pass.

    A cutoff, an entry or an inspection counts only from inside the support, so there is a corner.
    """
    failed = np.flatnonzero(~estimates.ok & np.isfinite(estimates.objective))
    if not (len(failed) and any(model.moving_ends)):
        return failed[:0]
    ends, is_on = model.law.support(list(estimates.values[:, failed])), np.zeros(len(failed), bool)
    for kind, (columns, _) in batch.take(failed).groups.items():
        for side in np.flatnonzero(model.moving_ends).tolist() if kind.event else ():
            # The support must reach into an event, and may stop short of its far side.
            if kind.event is Event.BETWEEN or kind.event is (Event.AFTER, Event.BEFORE)[side]:
                end = np.reshape(ends[side], (-1, 1))
                is_on |= np.isclose(columns[-side], end, _ON_AGE, 0).any(axis=1)
    return failed[is_on]


def _among_kinks(criterion: Criterion, model: Model, batch: Batch, smooth: Estimates) -> Estimates:
    """Newton's method cannot stop on a corner, so a search by values alone has the last word."""
    from weibsym.estimation.search.corners import CORNER_WARNING, SPIKE_WARNING, highest_point

    estimates = smooth
    for sample in range(batch.size):
        problem = SummedProblem(criterion, model, batch.take(sample), True, profiled=False)
        point, ok, has_spike = highest_point(problem)
        found = estimates_at(problem, problem.solution(point, single(point), Output.ESTIMATE), ok)
        is_higher = not found.objective[0] <= smooth.objective[sample] + TIE
        if ok[0] and (is_higher or not smooth.ok[sample]):
            polished = _search_result(problem, list(found.values[:, 0]))[0]
            is_smooth = polished.ok[0] and polished.objective[0] > found.objective[0] - TIE
            found = polished if is_smooth else replace(found, warnings=(CORNER_WARNING,))
            estimates = estimates.updated(batch, np.array([sample]), found)
        elif is_higher and np.isfinite(found.objective[0]):
            found = replace(found, reason=partial(explain_corner, problem, found.values[:, 0]))
            estimates = estimates.updated(batch, np.array([sample]), found)
        if has_spike and SPIKE_WARNING not in estimates.warnings:
            estimates = replace(estimates, warnings=(*estimates.warnings, SPIKE_WARNING))
    return estimates


def _search_result(problem: SummedProblem, start: Start) -> tuple[Estimates, Ints]:
    """The search's results, and the samples for which the closed forms cannot be trusted."""
    p, everyone = len(problem.model.free), np.arange(problem.batch.size)
    best = search(problem, problem.points(start) if start and problem.searched else None)
    solution = problem.solution(best.point, everyone)
    estimates = estimates_at(problem, solution, best.found, best)
    if len(problem.searched) == p:
        return estimates, everyone[:0]
    derivatives, rows = solution.derivatives.copy(), problem.searched_rows
    hessian_of(derivatives, p)[rows, rows] -= best.at_bound  # where there is next to no slope
    step, definite = newton_step(derivatives, p)
    exact = definite & (np.abs(step).max(axis=0) < _EXACT) & estimates.ok
    exact &= best.rounding < _EXACT + _RELATIVE * np.abs(solution.value[0])
    unsure = best.found & ~exact | best.is_imprecise | ~np.isfinite(best.value)
    return estimates, np.flatnonzero(unsure)
