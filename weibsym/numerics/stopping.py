"""For local searches that compete: when one that has not converged is worth no more steps."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from weibsym.arrays import Bools, Floats, Ints

_FARTHEST, _LEAST_RADIUS = 1e5, 1e-9  # a search beyond either has run away, or is stuck
_FAR = 8.0  # beyond this coordinate, rounding can raise false maxima
_ROUNDING, _RELATIVE_ROUNDING = 1e-5, 1e-9  # a value that may err by more is not believed
_NO_GAIN, _MOST_IDLE = 1e-11, 5  # so many steps that gain so little end a search
_REJECTED = 0.2  # a rejected step only shrinks the radius, so it counts as this part of one
_SHORT_STEP, _SHORT_STEPS = 3e-5, 4  # so many steps that stay so short are rounding error
_STEPS_AHEAD, _MARGIN = 30, 0.01  # a search must be able to near the best in so many steps
_SAME_MAXIMUM = 0.05  # a step that lands this near a known maximum would only find it again


@dataclass(frozen=True)
class Limits:
    sample_index: Ints  # rising; rows of one sample compete, and those far behind are given up
    lower_bound: Floats  # shaped like the points: the least value of each coordinate, or -inf
    rounding_bound: Callable[[Floats, Ints], Floats]  # of the value, from points and rows


class StoppingRule:
    def __init__(self, limits: Limits, count: int) -> None:
        self.limits, samples = limits, limits.sample_index[-1] + 1
        self.idle = np.zeros(count)  # steps that have gained nothing
        self.close = np.zeros(count)  # steps that have been very short
        self.gain = np.full(count, np.inf)  # what the last steps gained, or were predicted to
        self.best = np.full(samples, -np.inf)
        self.best_point = np.full((len(limits.lower_bound), samples), np.nan)

    def note_maxima(self, rows: Ints, points: Floats, values: Floats) -> None:
        interior = (points > self.limits.lower_bound[:, rows]).all(axis=0)
        sample, values = self.limits.sample_index[rows[interior]], values[interior]
        np.maximum.at(self.best, sample, values)
        highest = values == self.best[sample]
        self.best_point[:, sample[highest]] = points[:, interior][:, highest]

    def record(self, rows: Ints, better: Bools, gained: Floats, predicted: Floats) -> None:
        idle = self.idle[rows] + _REJECTED + better
        self.idle[rows] = np.where(better & (gained > _NO_GAIN), 0, idle)
        before = self.gain[rows]
        recent = np.fmax(np.abs(predicted), np.where(better, gained, 0))
        self.gain[rows] = np.fmax(recent, np.where(before < np.inf, before / 4, 0))

    def is_believable(self, rows: Ints, trial: Floats, value: Floats, wanted: Bools) -> Bools:
        """Only a point that would lead its sample's rows needs to be believed."""
        believable = np.ones(len(rows), bool)
        leads = wanted & (value > self.best[self.limits.sample_index[rows]])
        far = np.flatnonzero(leads & (np.abs(trial).max(axis=0) > _FAR))
        if len(far):
            error = self.limits.rounding_bound(trial[:, far], rows[far])[0]
            believable[far] = ~(error > _ROUNDING + _RELATIVE_ROUNDING * np.abs(value[far]))
        return believable

    def is_settled(self, rows: Ints, size: Floats) -> Bools:
        """Rounding may keep the steps at a maximum from ever shrinking to the tolerance."""
        return (self.close[rows] >= _SHORT_STEPS) & (size < _SHORT_STEP)

    def is_exhausted(
        self, rows: Ints, point: Floats, step: Floats, value: Floats, near: Bools, radius: Floats
    ) -> Bools:
        self.close[rows] = (self.close[rows] + 1) * near
        sample = self.limits.sample_index[rows]
        best = self.best[sample]
        hopeless = value + _STEPS_AHEAD * self.gain[rows] + _MARGIN < best
        distance = np.abs(point + step - self.best_point[:, sample]).max(axis=0)
        follows = (distance < _SAME_MAXIMUM) & (value <= best)
        lost = (radius < _LEAST_RADIUS) | (np.abs(point).max(axis=0) > _FARTHEST)
        return hopeless | follows | lost | (self.idle[rows] > _MOST_IDLE)
