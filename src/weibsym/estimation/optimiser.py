"""The one optimiser: Newton's method in a trust region, for many problems at once.

Each column of an array is one problem, called a row of the batch elsewhere. An evaluation is the
value, the gradient and the Hessian, stacked to the shape (1 + p + p * p, rows).
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

Evaluate = Callable[[Any, Any], Any]  # from points and the indices of their rows

_FLATTEST = 1e-8  # less curvature than this cannot be told from a slope that levels off
_LARGEST_RADIUS = 16.0
_FARTHEST = 1e5


@dataclass(frozen=True)
class Climb:
    """Where each row ended, and whether that is a maximum with a definite Hessian."""

    point: Any
    value: Any  # before the last, negligible step; -inf where the start was impossible
    converged: Any


@dataclass(frozen=True)
class Limits:
    """What a search of rough ground must know."""

    owner: Any  # rows with the same owner compete, and those far behind are given up
    floor: Any  # shaped like the points: the least value of each coordinate, or -inf
    doubt: Evaluate | None = None  # a bound on the rounding error of the value


def maximise(
    evaluate: Evaluate,
    start: Any,
    limits: Limits | None = None,
    tolerance: float = 1e-6,
    iterations: int = 40,
) -> Climb:
    """Climb from each start. Call it where floating-point warnings are off."""
    p, count = start.shape
    rows, point, radius = np.arange(count), start, np.full(count, 2.0)
    result = Climb(start.copy(), np.full(count, -np.inf), np.zeros(count, bool))
    here = evaluate(point, rows)
    stop = ~np.isfinite(here.sum(axis=0))
    here[0, stop] = -np.inf
    patience = _Patience(limits, count) if limits else None
    for turn in range(iterations + 1):
        slopes = _held_at_floor(here, point, limits.floor[:, rows]) if limits else here
        step, definite = newton_step(slopes, p)
        size = np.abs(step[0]) if p == 1 else np.abs(step).max(axis=0)
        if patience:
            stop |= patience.is_exhausted(rows, point, here[0], radius, result)
        done = (size < 1e-3) & definite
        if done.any() or stop.any() or turn == iterations:
            gain = (step * slopes[1 : p + 1]).sum(axis=0) / (1 + np.abs(here[0]))
            done &= np.where(size < tolerance, gain < 1e-9, gain < 1e-15)
            leaving = done | stop | (turn == iterations)
            if leaving.any():
                result.point[:, rows] = np.where(done, point + step, point)
                result.value[rows], result.converged[rows] = here[0], done
                if leaving.all():
                    break
                keep = np.flatnonzero(~leaving)
                rows, radius, size, definite, stop = (
                    a[keep] for a in (rows, radius, size, definite, stop)
                )
                point, here, slopes, step = (a[:, keep] for a in (point, here, slopes, step))

        plain = definite & (size <= radius)
        if not plain.all():
            step[:, ~plain] = _bounded_step(slopes[:, ~plain], p, radius[~plain])
        trial = _within_floor(point, step, limits.floor[:, rows]) if limits else point + step
        there = evaluate(trial, rows)
        better = _is_better(there, here)
        if limits and p > 1 and not better.all():
            _follow_ridge(evaluate, rows, trial, there, better, here, radius, limits.floor)
        if patience:
            better &= patience.is_believable(rows, trial, there[0])
            patience.record(
                rows, better, there[0] - here[0], (step * slopes[1 : p + 1]).sum(axis=0)
            )
        if better.all() and plain.all():
            point, here = trial, there
            continue
        taken = np.abs(trial - point).max(axis=0)
        grown = np.minimum(
            np.maximum(radius, 2 * taken), _LARGEST_RADIUS + np.abs(point).max(axis=0)
        )
        radius = np.where(better, grown, np.fmin(taken, radius) / 4)
        point, here = np.where(better, trial, point), np.where(better, there, here)
    return result


def newton_step(evaluation: Any, p: int) -> tuple[Any, Any]:
    """The step to the stationary point, and whether that point is a clear maximum."""
    if p == 1:
        return evaluation[1:2] / -evaluation[2], evaluation[2] < -_FLATTEST
    step = evaluation[1 : p + 1].copy()
    matrix = -evaluation[p + 1 :].reshape(p, p, -1)
    least = np.maximum(1e-13 * matrix.diagonal().T, _FLATTEST)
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


def _is_better(there: Any, here: Any) -> Any:
    return (there[0] - here[0] >= -1e-12 * (1 + np.abs(here[0]))) & np.isfinite(there.sum(axis=0))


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
        corrected = _within_floor(trial[:, fallen], step, floor[:, rows[fallen]])
        again = evaluate(corrected, rows[fallen])
        saved = _is_better(again, here[:, fallen])
        trial[:, fallen[saved]], there[:, fallen[saved]] = corrected[:, saved], again[:, saved]
        better[fallen] = saved


def _held_at_floor(evaluation: Any, point: Any, floor: Any) -> Any:
    """The evaluation with each coordinate that presses on its floor taken out of play."""
    p = len(point)
    held = (point <= floor) & (evaluation[1 : p + 1] <= _FLATTEST)
    if not held.any():
        return evaluation
    hessian = evaluation[p + 1 :].reshape(p, p, -1) * ~(held[:, None] | held[None])
    hessian -= np.eye(p)[:, :, None] * held
    return np.concatenate(
        [evaluation[:1], evaluation[1 : p + 1] * ~held, hessian.reshape(p * p, -1)]
    )


def _within_floor(point: Any, step: Any, floor: Any) -> Any:
    """A maximum may lie just before the spike at a floor, so that way is taken in short steps."""
    longest = np.where(floor > -np.inf, np.maximum(0.8, -0.5 * point - 2), np.inf)
    return np.maximum(point + step / np.maximum((-step / longest).max(axis=0), 1), floor)


class _Patience:
    """Decides when a row that has not converged is worth no more steps."""

    def __init__(self, limits: Limits, count: int) -> None:
        self.limits = limits
        self.idle = np.zeros(count)
        self.promise = np.full(count, np.inf)  # what the last steps gained or promised

    def record(self, rows: Any, better: Any, gained: Any, promised: Any) -> None:
        self.idle[rows] = np.where(better & (gained > 1e-11), 0, self.idle[rows] + 0.2 + better)
        recent = np.where(better, np.maximum(gained, promised), np.abs(promised))
        self.promise[rows] = np.fmax(recent, np.nan_to_num(self.promise[rows], posinf=0) / 2)

    def is_believable(self, rows: Any, trial: Any, value: Any) -> Any:
        """Far out, rounding can raise false summits."""
        believable = np.ones(len(rows), bool)
        far = np.flatnonzero(np.abs(trial).max(axis=0) > 8)
        if self.limits.doubt and len(far):
            doubt = self.limits.doubt(trial[:, far], rows[far])[0]
            believable[far] = ~(doubt > 1e-5 + 1e-9 * np.abs(value[far]))
        return believable

    def is_exhausted(self, rows: Any, point: Any, value: Any, radius: Any, so_far: Climb) -> Any:
        owner = self.limits.owner
        summits = so_far.converged & (so_far.point > self.limits.floor).all(axis=0)
        best = np.full(owner[-1] + 1, -np.inf)
        np.maximum.at(best, owner[summits], so_far.value[summits])
        hopeless = value + 30 * self.promise[rows] + 0.01 < best[owner[rows]]
        lost = (radius < 1e-9) | (np.abs(point).max(axis=0) > _FARTHEST)
        return hopeless | lost | (self.idle[rows] > 4)
