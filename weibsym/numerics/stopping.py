"""For local searches that compete: when one that has not converged is worth no more steps."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from weibsym.arrays import Bools, Floats, Ints
from weibsym.numerics.quadratic_model import FLATTEST, TINY

FARTHEST, LEAST_RADIUS = 1e5, 1e-9  # a search beyond either has run away, or is stuck
FAR = 8.0  # beyond this coordinate, rounding can raise false maxima
ROUNDING, RELATIVE_ROUNDING = 1e-5, 1e-9  # a value that may err by more is not believed
AT_WALL = 0.05  # a search is as far out as it can get, if a step this short is not believed
GROWTH = 3.0  # of the log of a rounding bound with a coordinate: it goes as a low power at most
NO_GAIN, MOST_IDLE = 1e-11, 5  # so many steps that gain so little end a search
REJECTED = 0.2  # a rejected step only shrinks the radius, so it counts as this part of one
SHORT_STEP, SHORT_STEPS = 3e-5, 4  # so many steps that stay so short are rounding error
STEPS_AHEAD, MARGIN = 30, 0.01  # a search must be able to near the best in so many steps
SAME_MAXIMUM = 0.05  # a step that lands this near a known maximum would only find it again


@dataclass(frozen=True)
class Limits:
    sample_index: Ints  # rising; rows of one sample compete, and those far behind are given up
    lower_bound: Floats  # shaped like the points: the least value of each coordinate, or -inf
    rounding_bound: Callable[[Floats, Ints], Floats]  # of the value, from points and rows
    is_closed: Bools | None = None  # by coordinate: the log of a gap that has no pole at 0


class StoppingRule:
    """A sample's `best` is its highest maximum so far.

    Its `lead` is the greatest height from which a search that is not far out has taken a whole
    Newton step, so no lower point will decide. One with a lower bound may be on its way to a pole.
    """

    def __init__(self, limits: Limits, count: int) -> None:
        self.limits, samples = limits, limits.sample_index[-1] + 1
        self.idle = np.zeros(count)  # steps that have gained nothing
        self.close = np.zeros(count)  # steps that have been very short
        self.gain = np.full(count, np.inf)  # what the last steps gained, or were predicted to
        self.leeway = np.zeros(count)  # how far a search can go before rounding could matter
        is_closed = limits.is_closed
        self.may_leap = None if is_closed is None else is_closed[:, None].repeat(count, axis=1)
        self.best = np.full(samples, -np.inf)
        self.best_point = np.full((len(limits.lower_bound), samples), np.nan)
        self.lead = self.best.copy()
        self.has_rivals = count > samples and bool((limits.lower_bound == -np.inf).all())

    def of_row(self, row: int) -> list[float]:
        return [float(own[row]) for own in (self.idle, self.close, self.gain, self.leeway)]

    def of_sample(self, sample: int) -> tuple[float, list[float]]:
        return float(self.best[sample]), self.best_point[:, sample].tolist()

    def note_leads(self, rows: Ints, point: Floats, value: Floats, is_whole: Bools) -> None:
        leads = is_whole & (np.abs(point).max(axis=0) < FAR)
        np.maximum.at(self.lead, self.limits.sample_index[rows[leads]], value[leads])

    def note_maxima(self, rows: Ints, points: Floats, values: Floats) -> None:
        interior = (points > self.limits.lower_bound[:, rows]).all(axis=0)
        sample, values = self.limits.sample_index[rows[interior]], values[interior]
        np.maximum.at(self.best, sample, values)
        highest = values == self.best[sample]
        self.best_point[:, sample[highest]] = points[:, interior][:, highest]

    def record(self, rows: Ints, better: Bools, gained: Floats, predicted: Floats) -> None:
        idle = self.idle[rows] + REJECTED + better
        self.idle[rows] = np.where(better & (gained > NO_GAIN), 0, idle)
        before = self.gain[rows]
        recent = np.fmax(np.abs(predicted), np.where(better, gained, 0))
        self.gain[rows] = np.fmax(recent, np.where(before < np.inf, before / 4, 0))

    def is_believable(
        self, rows: Ints, trial: Floats, value: Floats, wanted: Bools, taken: Floats
    ) -> Bools:
        """Only a point that would lead its sample's rows needs to be believed."""
        believable = np.ones(len(rows), bool)
        self.leeway[rows] -= np.where(wanted, taken, 0)
        leads = wanted & (value > np.maximum(self.best, self.lead)[self.limits.sample_index[rows]])
        far = (leads & (np.abs(trial).max(axis=0) > FAR)).nonzero()[0]
        if len(far) and self.leeway[rows[far]].min() <= 0:
            error = self.limits.rounding_bound(trial[:, far], rows[far])[0]
            most = ROUNDING + RELATIVE_ROUNDING * np.abs(value[far])
            believable[far] = ~(error > most)
            self.idle[rows[~believable & (taken < AT_WALL)]] = np.inf
            self.leeway[rows[far]] = np.fmax(np.log(most / (error + TINY)) / GROWTH, 0)
        return believable

    def has_landed(self, rows: Ints, leaps: Bools, slopes: Floats, better: Bools) -> Bools:
        """A leap to a bound stands if nothing leads back. One that fails is not tried again."""
        assert self.may_leap is not None
        missed = leaps & ~(better & (slopes <= FLATTEST))
        self.may_leap[:, rows] &= ~missed
        return ~np.logical_or.reduce(missed)

    def is_settled(self, rows: Ints, size: Floats) -> Bools:
        """Rounding may keep the steps at a maximum from ever shrinking to the tolerance."""
        return (self.close[rows] >= SHORT_STEPS) & (size < SHORT_STEP)

    def is_exhausted(
        self, rows: Ints, point: Floats, step: Floats, value: Floats, near: Bools, radius: Floats
    ) -> Bools:
        self.close[rows] = (self.close[rows] + 1) * near
        sample = self.limits.sample_index[rows]
        best = self.best[sample]
        hopeless = value + STEPS_AHEAD * self.gain[rows] + MARGIN < best
        distance = np.abs(point + step - self.best_point[:, sample]).max(axis=0)
        follows = (distance < SAME_MAXIMUM) & (value <= best)
        lost = (radius < LEAST_RADIUS) | (np.abs(point).max(axis=0) > FARTHEST)
        return hopeless | follows | lost | (self.idle[rows] > MOST_IDLE)
