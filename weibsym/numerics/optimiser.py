"""The optimiser: Newton's method in a trust region, for many problems at once.

Each column of an array is one problem, and `rows` are their indices in the batch. A lower bound is
kept by an active set. See Nocedal and Wright, Numerical Optimization, chapter 4.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import isfinite

import numpy as np

from weibsym.arrays import Bools, Floats, Ints
from weibsym.numerics.quadratic_model import (
    FLATTEST,
    Evaluation,
    bounded_step,
    gradient_of,
    holding,
    linear_gain,
    newton_step,
    plain_newton_step,
)
from weibsym.numerics.stopping import Limits, StoppingRule

Evaluate = Callable[[Floats, Ints], Evaluation]  # from points and the indices of their rows

_FIRST_RADIUS, _LARGEST_RADIUS = 2.0, 16.0  # coordinates are of order 1, and most are logs
_TOLERANCE = 1e-6  # of the last step, which leaves an error of about its square
_ITERATIONS = 40  # a regular problem takes under ten
_NEAR = 1e-3  # a Newton step this short is trusted, though rounding may hide its gain
_HIDDEN_LOSS = 1e-4  # the most that such a step may seem to lose
_ROUNDING = 1e-15  # a relative gain that the value cannot show
_TOWARD_BOUND, _POLE_FROM = 0.8, -4  # the longest step down, or half the way already gone past this
_STEEPEST = 1e3  # a step within the tolerance may gain only what this relative curvature explains
_ONLY_ROW = np.zeros(1, int)


@dataclass(frozen=True)
class SearchEnd:
    """Where each row ended, and whether that is a maximum with a definite Hessian."""

    point: Floats
    converged: Bools
    evaluation: Evaluation  # the last one, made before the last, small step
    last_step: Floats

    @property
    def value(self) -> Floats:
        """-inf where the start was impossible."""
        return self.evaluation[0]


def maximise(
    evaluate: Evaluate,
    start: Floats,
    limits: Limits | None = None,
    tolerance: float = _TOLERANCE,
    iterations: int = _ITERATIONS,
) -> SearchEnd:
    """Search from each column of `start`. Call it where floating-point warnings are off."""
    p, count = start.shape
    if start.size == 1 and limits is None:
        return _maximise_one(evaluate, start, tolerance, iterations)
    rows, point, radius = np.arange(count), start, np.full(count, _FIRST_RADIUS)
    here = evaluate(point, rows)
    result = SearchEnd(start.copy(), np.zeros(count, bool), here.copy(), np.zeros((p, count)))
    stop = ~np.isfinite(here.sum(axis=0))
    here[0, stop] = -np.inf
    stopping = StoppingRule(limits, count) if limits else None
    is_bounded = limits is not None and bool((limits.lower_bound > -np.inf).any())
    for turn in range(iterations + 1):
        lower = limits.lower_bound[:, rows] if limits and is_bounded else None
        slopes = here if lower is None else _held_at_bound(here, point, lower)
        step, definite = newton_step(slopes, p)
        size = np.abs(step[0]) if p == 1 else np.abs(step).max(axis=0)
        near = (size < _NEAR) & definite
        if stopping:
            stop |= stopping.is_exhausted(rows, point, step, here[0], near, radius)
        if turn == iterations or np.count_nonzero(near | stop):
            gain = linear_gain(slopes, step) / (1 + np.abs(here[0]))
            done = near & (gain < np.where(size < tolerance, _STEEPEST * tolerance**2, _ROUNDING))
            if stopping:
                done |= stopping.is_settled(rows, size)
            leaving = done | stop if turn < iterations else np.ones_like(done)
            gone = np.count_nonzero(leaving)
            if gone:
                last = np.where(done, step, 0.0)
                if gone == count:
                    return SearchEnd(point + last, done, here, last)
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
            step = np.where(plain, step, bounded_step(slopes, p, radius))
        trial = _within_bound(point, step, lower)
        there = evaluate(trial, rows)
        better = _is_better(there, here, near)
        all_better = np.count_nonzero(better) == len(rows)
        if stopping:
            if p > 1 and not all_better:
                _follow_ridge(evaluate, rows, trial, there, better, here, radius, lower)
            better &= stopping.is_believable(rows, trial, there[0], better)
            stopping.record(rows, better, there[0] - here[0], linear_gain(slopes, step))
        elif all_better and all_plain:
            point, here = trial, there
            continue
        taken = np.abs(trial - point).max(axis=0)
        largest = _LARGEST_RADIUS + np.abs(point).max(axis=0)
        grown = np.minimum(np.maximum(radius, 2 * taken), largest)
        radius = np.where(better, grown, np.fmin(taken, radius) / 4)
        point, here = np.where(better, trial, point), np.where(better, there, here)
    return result


def _maximise_one(
    evaluate: Evaluate, start: Floats, tolerance: float, iterations: int
) -> SearchEnd:
    """The same steps for one coordinate of one problem, in plain floats, which are far quicker."""
    point, radius, evaluation = start.item(), _FIRST_RADIUS, evaluate(start, _ONLY_ROW)
    here = evaluation.ravel().tolist()
    if not isfinite(sum(here)):
        evaluation[0], iterations = -np.inf, -1
    for turn in range(iterations + 1):
        value, slope, step = here[0], here[1], plain_newton_step(here)
        size = abs(step)
        near = size < _NEAR
        least_gain = _STEEPEST * tolerance**2 if size < tolerance else _ROUNDING
        if near and step * slope / (1 + abs(value)) < least_gain:
            end = np.array([[point + step], [step]])
            return SearchEnd(end[:1], np.array([True]), evaluation, end[1:])
        if turn == iterations:
            break
        is_plain = near or size <= radius
        if not is_plain:
            step = bounded_step(evaluation, 1, np.array([radius])).item()
        tried = evaluate(np.array([[point + step]]), _ONLY_ROW)
        there = tried.ravel().tolist()
        if isfinite(sum(there)) and there[0] >= value - _HIDDEN_LOSS * near:
            if not is_plain:
                radius = min(max(radius, 2 * abs(step)), _LARGEST_RADIUS + abs(point))
            point, here, evaluation = point + step, there, tried
        else:
            radius = min(abs(step), radius) / 4
    return SearchEnd(np.array([[point]]), np.array([False]), evaluation, np.zeros((1, 1)))


def _is_better(there: Evaluation, here: Evaluation, near: Bools | bool = False) -> Bools:
    is_higher = (there[0] >= here[0]) | (near & (there[0] > here[0] - _HIDDEN_LOSS))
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
    longest = np.where(lower > -np.inf, np.maximum(_TOWARD_BOUND, (_POLE_FROM - point) / 2), np.inf)
    return np.maximum(point + step / np.maximum((-step / longest).max(axis=0), 1), lower)
