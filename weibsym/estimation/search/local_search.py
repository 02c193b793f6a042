"""Newton searches from given starts, and the tests that an end must pass to count as a maximum."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from weibsym.arrays import Bools, Floats, Ints
from weibsym.estimation.objective.criterion import Likelihood
from weibsym.estimation.objective.kinds import EXACT
from weibsym.estimation.objective.problem import Problem, SummedProblem
from weibsym.numerics.optimiser import SearchEnd, maximise
from weibsym.numerics.quadratic_model import (
    FLATTEST,
    finite_or_zero,
    gradient_of,
    holding,
    least_curvature,
    principal_axes,
)
from weibsym.numerics.stopping import Limits

HUGE = 1e300  # stands for infinity where sums and differences must stay numbers
MARGIN = 30  # on a bound of rounding error, which is only of the first order
ON_BOUND, NEAR_BOUND = 1e-6, 12  # in the log of a threshold's gap, from its lower bound
SHALLOW = 1e-3  # a curvature that rounding could have made
_LEVEL = 1e-6  # a standard error of 1,000 in the log of a parameter
_STEADY = 0.1  # the part of a true curvature by which the last, short step may change it
_ROUNDING, _RELATIVE_ROUNDING = 1e-4, 1e-9  # a value that may err by more is no known maximum
_AWAY, _BACK = 0.5, 0.05  # a search from this far off must end this near
_MORE_LEGS = 3  # of a search that is still on a wall; with the first, they span the floats
_WALL, _OF_HEIGHT = 10, 1e-3  # a wall's least slope, and that as a part of the value
_FULL, _AGAIN = (1e-7, 200), (1e-5, 60)  # tolerance and iterations; a ridge may take very many


def local_search(
    problem: Problem,
    start: Floats,
    samples: Ints,
    tolerance: float,
    iterations: int,
    held: Bools | None = None,
    compete: bool = False,
) -> SearchEnd:
    """One search for each start. If they `compete`, one far behind its sample's best gives up."""
    if held is not None:  # holding is linear, so it is worked out once
        zeros = np.zeros((1 + len(held) + len(held) ** 2, len(samples)))
        offsets = holding(zeros, held)
        factors = holding(zeros + 1, held) - offsets

    def evaluate(point: Floats, rows: Ints) -> Floats:
        found = problem.derivatives(point, samples[rows])
        return found if held is None else found * factors.take(rows, 1) + offsets.take(rows, 1)

    def rounding(point: Floats, rows: Ints) -> Floats:
        return problem.rounding(point, samples[rows])[None]

    lower = problem.lower_bounds.take(samples, 1)
    rivals = samples if compete else np.arange(len(samples))
    limits = Limits(rivals, lower, rounding, _closed_gaps(problem))
    return maximise(evaluate, np.maximum(start, lower), limits, tolerance, iterations)


def has_no_pole(problem: Problem, i: int) -> bool:
    """Whether the density is finite at every end of the support that this parameter moves."""
    return all(problem.model.closed_ends[side] for side in problem.parameterisation.sides_moved(i))


def _closed_gaps(problem: Problem) -> Bools | None:
    if not (isinstance(problem, SummedProblem) and (own := problem.parameterisation.thresholds)):
        return None
    is_closed = [i in own and has_no_pole(problem, i) for i in problem.searched]
    return np.array(is_closed) if any(is_closed) else None


class LocalMaxima(NamedTuple):
    """Arrays with one search to a column."""

    sample: Ints
    start: Floats
    point: Floats
    value: Floats
    rounding: Floats  # a bound on the error of the value
    curvature: Floats  # the least, where it is a maximum
    at_bound: Bools  # shaped like the points: thresholds that reached their observation
    confirmed: Bools

    @classmethod
    def of(cls, problem: Problem, start: Floats, samples: Ints) -> LocalMaxima:
        ends = local_search(problem, start, samples, *_FULL, compete=True)
        if not ends.converged.all():
            _climb_on(problem, start, ends, samples)
            if problem.parameterisation.thresholds:
                _rest_on_bounds(problem, ends, samples)
        point, rounding = ends.point, problem.rounding(ends.point, samples)
        if not math.isfinite(rounding.sum()):
            # A bound that overflows, as after a sum's underflow, leaves only a maximum standing.
            unknown = np.where(ends.converged | np.isnan(rounding), 0, HUGE)
            rounding = np.where(np.isfinite(rounding), rounding, unknown)
        rounding[ends.value > _ceiling(problem) + _ROUNDING] = HUGE
        # Near its bound, a threshold that is still moving is as good as on it.
        reach = np.where(ends.converged, ON_BOUND, NEAR_BOUND)
        at_bound = point < problem.lower_bounds.take(samples, 1) + reach
        rows, curvature = ends.converged.nonzero()[0], np.zeros(len(samples))
        if len(rows):
            # Just beside a curved ridge the surface seems to bend along it. One step ends that.
            last = problem.derivatives(point.take(rows, 1), samples[rows])
            both = np.concatenate([ends.evaluation.take(rows, 1), last], axis=1)
            if at_bound.any():
                both = holding(both, np.tile(at_bound[:, rows], 2))
            before, after = least_curvature(finite_or_zero(both), len(point)).reshape(2, -1)
            curvature[rows] = np.where(np.abs(after - before) < _STEADY * after, after, 0)
        confirmed = curvature > MARGIN * rounding + _LEVEL
        confirmed &= rounding < _ROUNDING + _RELATIVE_ROUNDING * np.abs(ends.value)
        # Rounding can pass for a maximum where all is level. A true one is found again from nearby.
        shallow = (confirmed & (curvature < SHALLOW))[rows]
        if np.count_nonzero(shallow):
            last = finite_or_zero(both[:, len(rows) :][:, shallow])
            rows, way = rows[shallow], principal_axes(last, len(point))[1][:, :, 0].T
            away = point[:, rows] + np.copysign(_AWAY, (way * point[:, rows]).sum(axis=0)) * way
            again = local_search(problem, away, samples[rows], *_AGAIN)
            confirmed[rows] = np.abs(again.point - point[:, rows]).max(axis=0) < _BACK
        return cls(samples, start, point, ends.value, rounding, curvature, at_bound, confirmed)


def _ceiling(problem: Problem) -> float:
    """Without exact times a likelihood is a probability. Only an error can take it above 1."""
    is_likelihood = isinstance(problem, SummedProblem) and isinstance(problem.criterion, Likelihood)
    return 0.0 if is_likelihood and EXACT not in problem.batch.groups else np.inf


def _climb_on(problem: Problem, start: Floats, ends: SearchEnd, samples: Ints) -> None:
    """Up a wall such as -exp(u), Newton's steps are about 1 long, and may run out too soon."""
    has_none = np.bincount(samples, ends.converged)[samples] == 0
    for _ in range(_MORE_LEGS * bool(has_none.any())):
        is_far = np.abs(ends.point - start).max(axis=0) > _FULL[1] / 2
        slope = np.abs(gradient_of(ends.evaluation, len(start))).max(axis=0)
        is_steep = slope > np.maximum(_WALL, _OF_HEIGHT * np.abs(ends.value))
        if not len(rows := np.flatnonzero(has_none & is_far & is_steep & ~ends.converged)):
            return
        start = ends.point.copy()
        on = local_search(problem, start[:, rows], samples[rows], *_FULL, compete=True)
        ends.point[:, rows], ends.evaluation[:, rows] = on.point, on.evaluation
        ends.converged[rows] = on.converged


def _rest_on_bounds(problem: Problem, ends: SearchEnd, samples: Ints) -> None:
    """Finish the searches that rounding stopped where a threshold has next to nothing to gain."""
    lower = problem.lower_bounds[:, samples]
    is_level = np.abs(gradient_of(ends.evaluation, len(lower))) < FLATTEST
    is_there = is_level & (ends.point < lower + NEAR_BOUND) & ~ends.converged
    if len(rows := np.flatnonzero(is_there.any(axis=0))):
        start = np.where(is_there, lower, ends.point)[:, rows]
        again = local_search(problem, start, samples[rows], *_AGAIN)
        rows, done = rows[again.converged], again.converged
        ends.point[:, rows], ends.evaluation[:, rows] = (
            again.point[:, done],
            again.evaluation[:, done],
        )
        ends.converged[rows] = True
