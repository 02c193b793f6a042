"""Maximise a criterion that sums over observations: the route of the MLE, MPS and KLS.

A log-concave likelihood takes one Newton or Halley search, and any other a global search. What
fails the confirmation is sought again with no scaling of the data and no closed forms.
"""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np

from weibsym.arrays import Bools, Floats, Ints
from weibsym.estimation.objective.batch import Batch, Pattern
from weibsym.estimation.objective.criterion import Criterion, Likelihood
from weibsym.estimation.objective.kinds import BETWEEN, Event
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.narrow_intervals import midpoints
from weibsym.estimation.objective.problem import SummedProblem
from weibsym.estimation.search.components.parts import Parts, parts_of
from weibsym.estimation.search.confirmation import is_confirmed, sampled_rows, unconfirmed_reason
from weibsym.estimation.search.diagnosis import Diagnosis
from weibsym.estimation.search.direct import direct_estimates
from weibsym.estimation.search.end_estimates import searched_estimates
from weibsym.estimation.search.estimates import ONE_POINT, Estimates
from weibsym.estimation.search.global_search import TIE
from weibsym.estimation.search.thinning import carried, is_same_way, leads, long_search, thinned

Start = Sequence[float] | None  # of all the parameters, for every sample
_Starts = Callable[[SummedProblem], Floats | None]  # points, or None for a global search

_ON_AGE = 1e-4  # relative: a search that cannot cross a corner ends this near to it


def optimum(criterion: Criterion, model: Model, batch: Batch, start: Start = None) -> Estimates:
    """The confirmed maximum for each sample. A `start` asks for the local maximum above it."""
    if not isinstance(criterion, Likelihood):
        return _confirmed(criterion, model, batch, start)
    criterion = criterion.suited_to(model.law, batch)
    estimates = _confirmed(criterion, model, batch, start)
    for row in np.flatnonzero(~estimates.ok).tolist() if BETWEEN in batch.groups else ():
        if found := _by_midpoints(criterion, model, batch.take(row), start):
            estimates = estimates.updated(batch, np.array([row]), found)
    return estimates


def _by_midpoints(
    criterion: Likelihood, model: Model, sample: Batch, start: Start
) -> Estimates | None:
    """With densities for narrow intervals, if they are narrow under the law that this ends at."""
    with np.errstate(all="ignore"):
        if not (narrow := midpoints(model, sample)):
            return None
        found = _confirmed(criterion, model, narrow.sample, start)
        holds = narrow.holds_at(model, list(found.values[:, 0]))
    return replace(found, objective=found.objective + narrow.log_widths) if holds else None


def _confirmed(criterion: Criterion, model: Model, batch: Batch, start: Start) -> Estimates:
    with np.errstate(all="ignore"):
        used, estimates = _proposed(criterion, model, batch, start)
        if all(is_confirmed(used, model, batch, estimates, row) for row in sampled_rows(estimates)):
            return estimates
        fails = _fails(used, model, batch, estimates) if batch.size > 1 else estimates.ok
        doubted = batch.take(rows := np.flatnonzero(fails))
        used, again = _proposed(criterion, model.general, doubted, start)
        # A search that comes no higher than what was found does not show that it is no maximum.
        is_higher = again.objective > estimates.objective[rows] + TIE
        stands = np.flatnonzero(np.where(again.ok, ~_fails(used, model, doubted, again), is_higher))
    failure = unconfirmed_reason(model, f"maximum of the {criterion.name}")
    if batch.is_single and batch.is_one_point:
        failure = f"The {criterion.name} of {model.family.name} has no maximum: {ONE_POINT}"
    estimates = estimates.except_where(fails, failure)
    return estimates.updated(batch, rows[stands], again.take(stands)) if len(stands) else estimates


def _fails(criterion: Criterion, model: Model, batch: Batch, estimates: Estimates) -> Bools:
    """Which samples have an estimate that is not confirmed."""
    rows = enumerate(estimates.ok)
    return np.array(
        [ok and not is_confirmed(criterion, model, batch, estimates, row) for row, ok in rows]
    )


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
        # The density is integrated only from a fixed end. Otherwise the search would be the same.
        may_differ = model.law.is_series or not any(e.free_symbols for e in model.family.law.ends)
        if not (uses_cdf and may_differ) or estimates.ok.all():
            return criterion, estimates
        if not model.has_lossy_cdf(estimates.values):
            return criterion, estimates
        assert isinstance(criterion, Likelihood)
        criterion = criterion._replace(integrates=True)
    return criterion, estimates.retried(batch, partial(_searched, criterion, model))


def _of_components(criterion: Criterion, parts: Parts, batch: Batch, start: Start) -> Estimates:
    from weibsym.estimation.search.components.best_regular import regular_estimates

    def searched(batch: Batch, start: Start) -> Estimates:
        if start is None:
            return _searched(criterion, parts.model, batch)
        problem = SummedProblem(criterion, parts.model, batch, True, profiled=False)
        return searched_estimates(problem, problem.points(start))[0]

    return regular_estimates(criterion, parts, batch, start, searched)


def _searched(criterion: Criterion, model: Model, batch: Batch, start: Start = None) -> Estimates:
    if start is not None:
        return _smooth(criterion, model, batch, lambda problem: problem.points(start))
    estimates = _by_thinning(criterion, model, batch) or _smooth(criterion, model, batch)
    if model.has_kinks:
        return _among_corners(criterion, model, batch, estimates)
    if len(stuck := _stopped_on_age(model, batch, estimates)):
        found = _among_corners(criterion, model, batch.take(stuck), estimates.take(stuck))
        if len(rows := np.flatnonzero(found.ok)):
            estimates = estimates.updated(batch, stuck[rows], found.take(rows))
    return estimates


def _smooth(
    criterion: Criterion,
    model: Model,
    batch: Batch,
    starts: _Starts = lambda _: None,
    profiled: bool = True,
) -> Estimates:
    """By Newton's method, from the `starts` or else from many."""
    problem = SummedProblem(criterion, model, batch, True, profiled)
    start = starts(problem) if problem.searched else None
    estimates, unsure = searched_estimates(problem, start)
    # A closed form may leave the parameter's range, or lose digits.
    if len(unsure) and not (model.has_kinks and start is None):
        plain = SummedProblem(criterion, model, batch.take(unsure), True, profiled=False)
        estimates = estimates.updated(batch, unsure, searched_estimates(plain, starts(plain))[0])
    return estimates


def _by_thinning(criterion: Criterion, model: Model, batch: Batch) -> Estimates | None:
    """The whole sample has the last word. None if it does not bear out the thinned one."""
    if (few := thinned(model, batch)) is None:
        return None
    rough = _smooth(criterion, model, few)
    if not (isinstance(thin := rough.reason, Diagnosis) and np.isfinite(thin.best.value[0])):
        return None
    if rough.ok[0] and not rough.boundary:
        found = _smooth(criterion, model, batch, partial(carried, thin.best.point, thin.problem))
    else:
        starts = partial(carried, leads(thin.best), thin.problem)
        with nullcontext() if rough.ok[0] else long_search(batch):
            # Closed forms that the thinned sample could not use would fail here too.
            found = _smooth(criterion, model, batch, starts, bool(thin.problem.objective.solved))
    if found.ok[0] or model.has_kinks:
        return found
    if rough.ok[0] or not isinstance(whole := found.reason, Diagnosis):
        return None
    if not is_same_way(carried(thin.best.point, thin.problem, whole.problem), whole.best.point):
        return None
    return replace(found, reason=replace(whole, thinned=thin))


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


def _among_corners(
    criterion: Criterion, model: Model, batch: Batch, smooth: Estimates
) -> Estimates:
    from weibsym.estimation.search.corners import among_corners  # few families need it

    return among_corners(criterion, model, batch, smooth)
