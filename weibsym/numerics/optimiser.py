"""The optimiser: Newton's method in a trust region, for many problems at once.

Each column of an array is one problem, and `rows` are their indices in the batch. A lower bound is
kept by an active set. See Nocedal and Wright, Numerical Optimization, chapter 4. Where only
a few small problems are left, `plain_optimiser` takes the same steps without arrays.
"""

import numpy as np

from weibsym.arrays import Bools, Floats, Ints
from weibsym.numerics.plain_optimiser import FewSearches, maximise_one
from weibsym.numerics.quadratic_model import (
    FLATTEST,
    Evaluation,
    bounded_step,
    gradient_of,
    holding,
    linear_gain,
    newton_step,
)
from weibsym.numerics.stopping import Limits, StoppingRule
from weibsym.numerics.trust_region import (
    FIRST_RADIUS,
    HIDDEN_LOSS,
    ITERATIONS,
    LARGEST_RADIUS,
    LINEAR,
    NEAR,
    POLE_FROM,
    STEEPEST,
    TOWARD_BOUND,
    UNSEEN_GAIN,
    Evaluate,
    SearchEnd,
)

_TOLERANCE = 1e-6  # of the last step, which leaves an error of about its square
_FEW = {1: 32, 2: 32, 3: 12, 4: 9, 5: 7, 6: 5}  # by coordinates: rows that are quicker in floats


def maximise(
    evaluate: Evaluate,
    start: Floats,
    limits: Limits | None = None,
    tolerance: float = _TOLERANCE,
    iterations: int = ITERATIONS,
) -> SearchEnd:
    """Search from each column of `start`. Call it where floating-point warnings are off."""
    p, count = start.shape
    if start.size == 1 and limits is None:
        return _of_one(evaluate, start.item(), tolerance, iterations)
    rows, point, radius = np.arange(count), start, np.full(count, FIRST_RADIUS)
    here = evaluate(point, rows)
    result = SearchEnd(start.copy(), np.zeros(count, bool), here, np.zeros((p, count)))
    few = _FEW.get(p, 0)
    if limits and count <= few:
        searches = FewSearches(result, limits, tolerance, iterations)
        return searches.finish(evaluate, rows, (point, here, radius), None)
    stop = ~np.isfinite(here.sum(axis=0))
    here[0, stop] = -np.inf
    stopping = StoppingRule(limits, count) if limits else None
    is_bounded = limits is not None and bool((limits.lower_bound > -np.inf).any())
    for turn in range(iterations + 1):
        if stopping and len(rows) <= few:
            searches = FewSearches(result, stopping.limits, tolerance, iterations - turn)
            return searches.finish(evaluate, rows, (point, here, radius), stopping)
        lower = limits.lower_bound[:, rows] if limits and is_bounded else None
        slopes = here if lower is None else _held_at_bound(here, point, lower)
        step, definite = newton_step(slopes, p)
        size = np.abs(step[0]) if p == 1 else np.abs(step).max(axis=0)
        near = (size < NEAR) & definite
        if stopping and stopping.has_rivals:
            stopping.note_leads(rows, point, here[0], definite & (size <= radius))
        if stopping:
            stop |= stopping.is_exhausted(rows, point, step, here[0], near, radius)
        if turn == iterations or np.count_nonzero(near | stop):
            gain = linear_gain(slopes, step) / (1 + np.abs(here[0]))
            done = near & (gain < np.where(size < tolerance, STEEPEST * tolerance**2, UNSEEN_GAIN))
            if stopping:
                done |= stopping.is_settled(rows, size)
            leaving = done | stop if turn < iterations else np.ones_like(done)
            gone = np.count_nonzero(leaving)
            if gone:
                last = np.where(done, step, 0.0)
                if len(rows) == count:
                    result = SearchEnd(point + last, done, here, last)
                else:
                    result.point[:, rows], result.converged[rows] = point + last, done
                    result.evaluation[:, rows], result.last_step[:, rows] = here, last
                if gone == len(rows):
                    break
                if stopping:
                    stopping.note_maxima(rows[done], (point + last)[:, done], here[0, done])
                keep = np.flatnonzero(~leaving)
                rows, definite, near, stop = rows[keep], definite[keep], near[keep], stop[keep]
                radius, size, point, here, slopes, step = (
                    a.take(keep, axis=-1) for a in (radius, size, point, here, slopes, step)
                )
                lower = None if lower is None else lower[:, keep]

        plain = definite & (size <= radius) | near
        all_plain = np.count_nonzero(plain) == len(rows)
        if not all_plain:
            others = np.flatnonzero(~plain)
            step[:, others] = bounded_step(slopes.take(others, axis=1), p, radius[others])
        leaps = None
        if stopping and stopping.may_leap is not None and lower is not None:
            leaps = stopping.may_leap[:, rows] & plain & (np.abs(step + 1) < LINEAR)
            trial = np.where(leaps, lower, _within_bound(point, step * ~leaps, lower))
        else:
            trial = _within_bound(point, step, lower)
        there = evaluate(trial, rows)
        better = _is_better(there, here, near)
        all_better = np.count_nonzero(better) == len(rows)
        if not stopping and all_better and all_plain:
            point, here = trial, there
            continue
        if stopping and p > 1 and not all_better:
            _follow_ridge(evaluate, rows, trial, there, better, here, radius, lower)
        taken = np.abs(trial - point).max(axis=0)
        if stopping:
            if leaps is not None and leaps.any():
                better &= stopping.has_landed(rows, leaps, gradient_of(there, p), better)
            better &= stopping.is_believable(rows, trial, there[0], better, taken)
            stopping.record(rows, better, there[0] - here[0], linear_gain(slopes, step))
        largest = LARGEST_RADIUS + np.abs(point).max(axis=0)
        grown = np.minimum(np.maximum(radius, 2 * taken), largest)
        radius = np.where(better, grown, np.fmin(taken, radius) / 4)
        point, here = np.where(better, trial, point), np.where(better, there, here)
    return result


def _of_one(evaluate: Evaluate, start: float, tolerance: float, iterations: int) -> SearchEnd:
    def at(point: float) -> list[float]:
        return evaluate(np.array([[point]]), np.zeros(1, int)).ravel().tolist()

    point, converged, evaluation, step = maximise_one(at, start, tolerance, iterations)
    column = np.array([point, step, *evaluation])[:, None]
    return SearchEnd(column[:1], np.array([converged]), column[2:], column[1:2])


def _is_better(there: Evaluation, here: Evaluation, near: Bools | bool = False) -> Bools:
    is_higher = (there[0] >= here[0]) | (near & (there[0] > here[0] - HIDDEN_LOSS))
    return is_higher & np.isfinite(there.sum(axis=0))  # the sum is finite if all derivatives are


def _follow_ridge(
    evaluate: Evaluate,
    rows: Ints,
    trial: Floats,
    there: Evaluation,
    better: Bools,
    here: Evaluation,
    radius: Floats,
    lower: Floats | None,
) -> None:
    """A straight step falls off a curved ridge. Step back up its side before judging it."""
    fallen = np.flatnonzero(~better & np.isfinite(there.sum(axis=0)))
    if len(fallen):
        step = bounded_step(there[:, fallen], len(trial), radius[fallen], skip_flattest=True)
        lower = None if lower is None else lower[:, fallen]
        corrected = _within_bound(trial[:, fallen], step, lower)
        again = evaluate(corrected, rows[fallen])
        saved = _is_better(again, here[:, fallen])
        trial[:, fallen[saved]], there[:, fallen[saved]] = corrected[:, saved], again[:, saved]
        better[fallen] = saved


def _held_at_bound(evaluation: Evaluation, point: Floats, lower: Floats) -> Evaluation:
    held = (point <= lower) & (gradient_of(evaluation, len(point)) <= FLATTEST)
    return holding(evaluation, held) if held.any() else evaluation


def _within_bound(point: Floats, step: Floats, lower: Floats | None) -> Floats:
    """A maximum may lie just before a pole at a bound, so that way is taken in short steps."""
    if lower is None:
        return point + step
    longest = np.where(lower > -np.inf, np.maximum(TOWARD_BOUND, (POLE_FROM - point) / 2), np.inf)
    return np.maximum(point + step / np.maximum((-step / longest).max(axis=0), 1), lower)
