"""The one optimiser: Newton's method in a trust region, for many problems at once.

Each column of an array is one problem, called a row of the batch elsewhere. An evaluation is the
value, the gradient and the Hessian, stacked to the shape (1 + p + p * p, rows). In one dimension
the third derivative may follow, for Halley's step, and then anything that the caller wants back.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from weibsym.numerics.stopping import Limits, StoppingRule

Evaluate = Callable[[Any, Any], Any]  # from points and the indices of their rows

_FLATTEST = 1e-8  # less curvature than this cannot be told from a slope that levels off
_LARGEST_RADIUS = 16.0
_NEAR = 1e-3  # a Newton step this short is trusted, though rounding may hide its gain


@dataclass(frozen=True)
class SearchEnd:
    """Where each row ended, and whether that is a maximum with a definite Hessian."""

    point: Any
    converged: Any
    evaluation: Any  # the last one, made before the last, small step
    last_step: Any

    @property
    def value(self) -> Any:
        """-inf where the start was impossible."""
        return self.evaluation[0]


def maximise(
    evaluate: Evaluate,
    start: Any,
    limits: Limits | None = None,
    tolerance: float = 1e-6,
    iterations: int = 40,
) -> SearchEnd:
    """Climb from each start. Call it where floating-point warnings are off."""
    p, count = start.shape
    rows, point, radius = np.arange(count), start, np.full(count, 2.0)
    here = evaluate(point, rows)
    result = SearchEnd(start.copy(), np.zeros(count, bool), here.copy(), np.zeros((p, count)))
    stop = ~np.isfinite(here.sum(axis=0))
    here[0, stop] = -np.inf
    stopping = StoppingRule(limits, count) if limits else None
    has_floor = limits is not None and bool((limits.floor > -np.inf).any())
    for turn in range(iterations + 1):
        floor = limits.floor[:, rows] if limits and has_floor else None
        slopes = here if floor is None else _held_at_floor(here, point, floor)
        step, definite = newton_step(slopes, p)
        size = np.abs(step[0]) if p == 1 else np.abs(step).max(axis=0)
        near = (size < _NEAR) & definite
        if stopping:
            stop |= stopping.is_exhausted(rows, point, step, here[0], near, radius)
        if turn == iterations or np.count_nonzero(near | stop):
            promise = _promise(step, slopes) / (1 + np.abs(here[0]))
            done = near & (promise < np.where(size < tolerance, 1e3 * tolerance**2, 1e-15))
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
                    stopping.note_summits(rows[done], (point + last)[:, done], here[0, done])
                keep = np.flatnonzero(~leaving)
                rows, radius, size, definite, near, stop, point, here, slopes, step = (
                    a.take(keep, axis=-1)
                    for a in (rows, radius, size, definite, near, stop, point, here, slopes, step)
                )
                floor = None if floor is None else floor[:, keep]

        plain = definite & (size <= radius) | near
        all_plain = np.count_nonzero(plain) == len(rows)
        if not all_plain:
            step = np.where(plain, step, _bounded_step(slopes, p, radius))
        trial = _within_floor(point, step, floor)
        there = evaluate(trial, rows)
        better = _is_better(there, here, near)
        all_better = np.count_nonzero(better) == len(rows)
        if stopping:
            if p > 1 and not all_better:
                _follow_ridge(evaluate, rows, trial, there, better, here, radius, floor)
            better &= stopping.is_believable(rows, trial, there[0], better)
            stopping.record(rows, better, there[0] - here[0], _promise(step, slopes))
        elif all_better and all_plain:
            point, here = trial, there
            continue
        taken = np.abs(trial - point).max(axis=0)
        grown = np.minimum(
            np.maximum(radius, 2 * taken), _LARGEST_RADIUS + np.abs(point).max(axis=0)
        )
        radius = np.where(better, grown, np.fmin(taken, radius) / 4)
        point, here = np.where(better, trial, point), np.where(better, there, here)
    return result


def _promise(step: Any, evaluation: Any) -> Any:
    """The gain that the slope promises for a step."""
    return (
        step[0] * evaluation[1]
        if len(step) == 1
        else (step * evaluation[1 : len(step) + 1]).sum(axis=0)
    )


def newton_step(evaluation: Any, p: int, flattest: float = _FLATTEST) -> tuple[Any, Any]:
    """The step to the stationary point, and whether that point is a clear maximum."""
    if p == 1:
        step = evaluation[1:2] / -evaluation[2]
        if len(evaluation) > 3:
            step /= np.maximum(1 + step * evaluation[3] / (2 * evaluation[2]), 0.5)
        return step, evaluation[2] < -flattest
    step = evaluation[1 : p + 1].copy()
    matrix = -evaluation[p + 1 :].reshape(p, p, -1)
    least = np.maximum(1e-13 * matrix.diagonal().T, flattest)
    for i in range(p - 1):  # Gaussian elimination, whose pivots are positive just at a maximum
        factors = matrix[i + 1 :, i] / matrix[i, i]
        matrix[i + 1 :, i + 1 :] -= factors[:, None] * matrix[i, i + 1 :]
        step[i + 1 :] -= factors * step[i]
    for i in range(p - 1, -1, -1):
        step[i] /= matrix[i, i]
        step[:i] -= matrix[:i, i] * step[i]
    return step, (least < matrix.diagonal().T).all(axis=0)


def _bounded_step(evaluation: Any, p: int, radius: Any, skip_flattest: bool = False) -> Any:
    """An uphill step, cut to the radius along each principal axis separately."""
    if p == 1:
        length = evaluation[1] / np.maximum(-evaluation[2], 1e-300)
        return np.clip(length, -radius, radius)[None]
    curvature, axes = np.linalg.eigh(-evaluation[p + 1 :].T.reshape(-1, p, p))
    slope = np.einsum("rij,ir->rj", axes, evaluation[1 : p + 1])
    least = 1e-15 * np.abs(curvature).max(axis=1, keepdims=True) + 1e-300
    length = slope / np.maximum(np.abs(curvature), least)
    # Where the surface curves upward, leave even a level saddle.
    length = np.where(curvature < -1e6 * least, np.copysign(np.abs(length) + 0.5, slope), length)
    length = np.clip(length, -radius[:, None], radius[:, None])
    if skip_flattest:
        length[np.arange(len(length)), np.abs(curvature).argmin(axis=1)] = 0
    return np.einsum("rij,rj->ir", axes, length)


def _is_better(there: Any, here: Any, near: Any = False) -> Any:
    # The sum is NaN or infinite if any derivative is.
    return ((there[0] >= here[0]) | (near & (there[0] > here[0] - 1e-4))) & np.isfinite(
        there.sum(axis=0)
    )


def _follow_ridge(
    evaluate: Evaluate,
    rows: Any,
    trial: Any,
    there: Any,
    better: Any,
    here: Any,
    radius: Any,
    floor: Any,
) -> None:
    """A straight step falls off a curved ridge. Step back up its side before judging it."""
    fallen = np.flatnonzero(~better & np.isfinite(there.sum(axis=0)))
    if len(fallen):
        step = _bounded_step(there[:, fallen], len(trial), radius[fallen], skip_flattest=True)
        corrected = _within_floor(
            trial[:, fallen], step, None if floor is None else floor[:, fallen]
        )
        again = evaluate(corrected, rows[fallen])
        saved = _is_better(again, here[:, fallen])
        trial[:, fallen[saved]], there[:, fallen[saved]] = corrected[:, saved], again[:, saved]
        better[fallen] = saved


def _held_at_floor(evaluation: Any, point: Any, floor: Any) -> Any:
    held = (point <= floor) & (evaluation[1 : len(point) + 1] <= _FLATTEST)
    return holding(evaluation, held) if held.any() else evaluation


def holding(evaluation: Any, held: Any) -> Any:
    """The evaluation with the held coordinates of each row taken out of play."""
    p = len(held)
    hessian = evaluation[p + 1 :].reshape(p, p, -1) * ~(held[:, None] | held[None])
    hessian -= np.eye(p)[:, :, None] * held
    return np.concatenate(
        [evaluation[:1], evaluation[1 : p + 1] * ~held, hessian.reshape(p * p, -1)]
    )


def _within_floor(point: Any, step: Any, floor: Any) -> Any:
    """A maximum may lie just before the spike at a floor, so that way is taken in short steps."""
    if floor is None:
        return point + step
    longest = np.where(floor > -np.inf, np.maximum(0.8, -0.5 * point - 2), np.inf)
    return np.maximum(point + step / np.maximum((-step / longest).max(axis=0), 1), floor)
