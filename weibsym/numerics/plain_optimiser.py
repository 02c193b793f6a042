"""The optimiser's steps in plain floats, for few and small problems.

There an array operation costs more than all the arithmetic of a step. Each search is a generator
that yields what it wants to know of the objective, and those wishes are met together.
"""

from collections.abc import Callable, Generator, Sequence
from enum import Enum, auto
from math import inf, isfinite, log
from operator import add, gt, le, mul, sub
from typing import Any, NamedTuple

import numpy as np

from weibsym.arrays import Floats, Ints
from weibsym.numerics import stopping as stop
from weibsym.numerics.plain_quadratic_model import (
    Vector,
    bounded_step,
    halley_step,
    holding,
    newton_step,
)
from weibsym.numerics.quadratic_model import FLATTEST, TINY, Evaluation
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


class _Doubt(NamedTuple):
    """A wish for the rounding bound at a point. One that is not due is met only beside others."""

    point: Vector
    is_due: bool


class _Pause(Enum):
    WAITING = auto()  # until the others have ended
    ENDED = auto()  # and never resumed


# It yields a point for its evaluation, or a doubt for a bound: a list of one, or an empty one.
_Search = Generator[Vector | _Doubt | _Pause, Any, None]


def maximise_one(
    evaluate: Callable[[float], Vector],
    point: float,
    tolerance: float,
    iterations: int = ITERATIONS,
) -> tuple[float, bool, Vector, float]:
    """One coordinate of one problem with no limits. It returns the fields of a `SearchEnd`."""
    radius, here = FIRST_RADIUS, evaluate(point)
    if not isfinite(sum(here)):
        return point, False, [-inf, *here[1:]], 0.0
    for turn in range(iterations + 1):
        step = halley_step(here)
        size = inf if step is None else abs(step)
        near = size < NEAR
        if step is not None and near and _is_spent(step * here[1], here[0], size, tolerance):
            return point + step, True, here, step
        if turn == iterations:
            break
        if step is None or not (near or size <= radius):
            step = bounded_step(here, 1, radius)[0]
        there = evaluate(point + step)
        if _is_better(there, here, near):
            if size > radius:
                radius = min(max(radius, 2 * abs(step)), LARGEST_RADIUS + abs(point))
            point, here = point + step, there
        else:
            radius = min(abs(step), radius) / 4
    return point, False, here, 0.0


class FewSearches:
    """Searches with limits, which may have begun in arrays. Their ends are put into `result`."""

    def __init__(self, result: SearchEnd, limits: Limits, tolerance: float, turns: int) -> None:
        self.result, self.limits, self.tolerance, self.turns = result, limits, tolerance, turns
        self.best: dict[int, tuple[float, Vector]] = {}  # each sample's highest interior maximum
        self.lead: dict[int, float] = {}  # as in `StoppingRule`
        self.aim: dict[int, tuple[float, Vector]] = {}  # of its highest search that is nearly there

    def finish(
        self,
        evaluate: Evaluate,
        rows: Ints,
        state: tuple[Floats, Evaluation, Floats],
        so_far: StoppingRule | None,
    ) -> SearchEnd:
        """From the point, evaluation and radius of each row, and what its steps have shown."""
        points, heres, radii = (part.T.tolist() for part in state)
        lowers = self.limits.lower_bound.T.take(rows, 0).tolist()
        wishes: dict[int, Vector] = {}
        doubts: dict[int, _Doubt] = {}
        waiting: list[int] = []
        searches = {
            own[0]: self._search(*own, so_far).send
            for own in zip(rows.tolist(), points, heres, radii, lowers, strict=True)
        }
        asked, answers = list(searches), list[Any]([None] * len(searches))
        while asked:
            for row, answer in zip(asked, answers, strict=True):
                wish = searches[row](answer)
                if isinstance(wish, list):
                    wishes[row] = wish
                elif isinstance(wish, _Doubt):
                    doubts[row] = wish
                elif wish is _Pause.WAITING:
                    waiting.append(row)
            if doubts:
                asked, (at, dues), doubts = list(doubts), zip(*doubts.values(), strict=True), {}
                bound = self.limits.rounding_bound
                answers = _answers(bound, at, asked) if any(dues) else [[]] * len(asked)
            elif asked := sorted(wishes):
                answers = _answers(evaluate, [*map(wishes.pop, asked)], asked)
            else:
                asked, answers, waiting = waiting, [None] * len(waiting), []
        return self.result

    def _search(
        self,
        row: int,
        point: Vector,
        here: Vector,
        radius: float,
        lower: Vector,
        so_far: StoppingRule | None,
    ) -> _Search:
        """As one column goes through `optimiser.maximise` and `StoppingRule`."""
        p, sample, known = len(point), int(self.limits.sample_index[row]), self.best
        bounded = [i for i in range(p) if lower[i] > -inf]
        may_leap = [] if self.limits.is_closed is None else self.limits.is_closed.tolist()
        idle, close, gain, leeway, nothing = 0.0, 0.0, inf, 0.0, (-inf, point)
        may_wait = True
        if so_far:
            idle, close, gain, leeway = so_far.of_row(row)
            may_leap = [] if so_far.may_leap is None else so_far.may_leap[:, row].tolist()
            known.setdefault(sample, so_far.of_sample(sample))
            self.lead.setdefault(sample, float(so_far.lead[sample]))
        if not isfinite(sum(here)):
            yield self._end(row, point, [-inf, *here[1:]])
        for turn in range(self.turns + 1):
            value, slopes, reach = here[0], here, max(map(abs, point))
            if bounded and any(map(le, point, lower)):
                held = [i for i in bounded if point[i] <= lower[i] and here[1 + i] <= FLATTEST]
                slopes = holding(here, p, held)
            step, size, target, promise = newton_step(slopes, p), inf, point, 0.0
            if step:
                size, promise = max(map(abs, step)), _gain(slopes, step)
                target = list(map(add, point, step))
            if not bounded and size <= radius and reach < stop.FAR:
                self.lead[sample] = max(self.lead.get(sample, -inf), value)
            near = size < NEAR
            close = (close + 1) * near
            if near:
                is_settled = close >= stop.SHORT_STEPS and size < stop.SHORT_STEP
                if is_settled or _is_spent(promise, value, size, self.tolerance):
                    if value >= known.get(sample, nothing)[0] and all(map(gt, target, lower)):
                        known[sample] = value, target
                    yield self._end(row, target, here, step)
            if step and may_wait:
                # If the one ahead finds a maximum there, this search need take no more steps.
                ahead, aim = self.aim.get(sample, nothing)
                if value < ahead and _apart(target, aim) < stop.SAME_MAXIMUM:
                    may_wait = False
                    yield _Pause.WAITING
                elif value > ahead and size < stop.SAME_MAXIMUM:
                    self.aim[sample] = value, target
            best, best_point = known.get(sample, nothing)
            if turn == self.turns or idle > stop.MOST_IDLE:
                break
            if radius < stop.LEAST_RADIUS or reach > stop.FARTHEST:
                break
            if value <= best and (
                value + stop.STEPS_AHEAD * gain + stop.MARGIN < best
                or (step and _apart(target, best_point) < stop.SAME_MAXIMUM)
            ):
                break

            leaps = []
            if not (step and (near or size <= radius)):
                step = bounded_step(slopes, p, radius)
                target, promise = list(map(add, point, step)), _gain(slopes, step)
            elif may_leap:
                leaps = [i for i in bounded if may_leap[i] and abs(step[i] + 1) < LINEAR]
            trial = _within_bound(point, step, lower, bounded, leaps) if bounded else target
            there = yield trial
            better = _is_better(there, here, near)
            if not better and p > 1 and isfinite(sum(there)):  # back up the side of a ridge
                across = bounded_step(there, p, radius, skip_flattest=True)
                corrected = _within_bound(trial, across, lower, bounded, [])
                again = yield corrected
                if better := _is_better(again, here, False):
                    trial, there = corrected, again
            has_landed = better
            for i in leaps:
                if not (has_landed and there[1 + i] <= FLATTEST):
                    better = may_leap[i] = False
            taken = _apart(trial, point)
            if better:
                leeway -= taken
                leads = there[0] > best and there[0] > self.lead.get(sample, -inf)
                if leads and max(map(abs, trial)) > stop.FAR:
                    for error in (yield _Doubt(trial, leeway <= 0)):
                        most = stop.ROUNDING + stop.RELATIVE_ROUNDING * abs(there[0])
                        better = not error > most
                        idle = idle if better or taken >= stop.AT_WALL else inf
                        leeway = (
                            log(most / (error + TINY)) / stop.GROWTH if 0 <= error < most else 0
                        )

            gained = there[0] - value if better else 0.0
            idle = 0.0 if gained > stop.NO_GAIN else idle + stop.REJECTED + better
            gain = max(gained, abs(promise), gain / 4 if gain < inf else 0.0)
            if better:
                radius = min(max(radius, 2 * taken), LARGEST_RADIUS + reach)
                point, here = trial, there
            else:
                radius = min(radius, taken) / 4
        yield self._end(row, point, here)

    def _end(
        self, row: int, point: Vector, here: Vector, last_step: Vector | None = None
    ) -> _Pause:
        result = self.result
        result.point[:, row], result.evaluation[:, row] = point, here
        if last_step:
            result.converged[row], result.last_step[:, row] = True, last_step
        return _Pause.ENDED


def _answers(function: Evaluate, points: Sequence[Vector], rows: list[int]) -> list[Any]:
    return function(np.array(points).T, np.array(rows)).T.tolist()


def _gain(evaluation: Vector, step: Vector) -> float:
    return sum(map(mul, step, evaluation[1:]))


def _apart(one: Vector, other: Vector) -> float:
    return max(map(abs, map(sub, one, other)))


def _is_spent(gain: float, value: float, size: float, tolerance: float) -> bool:
    """Whether a short Newton step, which promises this gain, may be the last."""
    return gain / (1 + abs(value)) < (STEEPEST * tolerance**2 if size < tolerance else UNSEEN_GAIN)


def _is_better(there: Vector, here: Vector, near: bool) -> bool:
    return there[0] >= here[0] - HIDDEN_LOSS * near and isfinite(sum(there))


def _within_bound(
    point: Vector, step: Vector, lower: Vector, bounded: list[int], leaps: list[int]
) -> Vector:
    excess = 1.0
    for i in bounded:
        if i not in leaps:
            excess = max(excess, -step[i] / max(TOWARD_BOUND, (POLE_FROM - point[i]) / 2))
    trial = [max(at + by / excess, low) for at, by, low in zip(point, step, lower, strict=True)]
    for i in leaps:
        trial[i] = lower[i]
    return trial
