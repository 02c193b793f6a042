"""What a sample says about its distribution without a model.

The product-limit estimate (Kaplan and Meier, 1958), the cumulative hazard (Nelson, 1972), and
plotting positions from ranks adjusted for suspensions (Johnson, 1964).
"""

from dataclasses import dataclass

import numpy as np

from weibsym.arrays import Floats, floats
from weibsym.data.sample import Sample
from weibsym.errors import DataError, WeibsymError

# F = (rank - a) / (n + 1 - 2a): Al-Fawzan (2000), Table 1.
POSITIONS = {"median": 0.3, "mean": 0.0, "symmetric": 0.5}
# Ranks take several floats for each failure, so that more would exhaust the memory.
MAX_RANKED = 50_000_000
_Counted = tuple[Floats, Floats | None]


@dataclass(frozen=True)
class Steps:
    """A survival curve that is 1 before the first time, and `survival` from each time on."""

    time: Floats
    survival: Floats


def kaplan_meier(sample: Sample) -> Steps:
    """The product-limit curve, with a step at every distinct time, failure or not."""
    times, failed, at_risk = risk_table(sample)
    return Steps(times, np.cumprod(1 - failed / np.maximum(at_risk, 1), dtype=float))


def risk_table(sample: Sample) -> tuple[Floats, Floats, Floats]:
    """The distinct times, the failures at each, and the units at risk just before it."""
    time = sample.time
    if (time[1:] >= time[:-1]).all():  # unique would sort them again
        is_new = np.r_[True, time[1:] > time[:-1]]
        times, place = time[is_new], np.cumsum(is_new) - 1
    else:
        times, place = np.unique(time, return_inverse=True)
    weights = sample.weights
    failed = floats(np.bincount(place, weights * sample.event, len(times)))
    at_risk = np.cumsum(np.bincount(place, weights, len(times))[::-1], dtype=float)[::-1]
    if sample.entry is not None:
        # A unit that fails as it enters was at risk at that moment.
        entry = np.minimum(sample.entry, np.nextafter(sample.time, -np.inf))
        entering = np.bincount(np.searchsorted(times, entry, "right"), weights, len(times) + 1)
        at_risk = at_risk - (weights.sum() - np.cumsum(entering)[:-1])
    return times, failed, at_risk


@dataclass(frozen=True)
class Ranked:
    """Right-censored samples in order of time, along the last axis. A failure is one unit."""

    time: Floats
    event: Floats  # 1 for a failure, 0 for suspensions or for padding
    at_risk: Floats  # the units that reach this place in the order

    @classmethod
    def of(cls, failures: _Counted, suspensions: _Counted | None = None) -> "Ranked":
        """From times and counts (None for ones). Counts above 1 need a single sample."""
        time, event = failures
        if event is not None and time.ndim == 1:
            if event.sum() > MAX_RANKED:
                raise DataError(f"Ranks are limited to {MAX_RANKED:,} failures; use the MLE.")
            time, event = np.repeat(time, event.astype(int)), None
        if event is None and suspensions is None:
            ones, remaining = np.ones(time.shape[-1]), np.arange(time.shape[-1], 0.0, -1)
            return cls(np.sort(time), ones, remaining)
        weights = event = np.ones(time.shape) if event is None else event
        if suspensions is not None:
            later, counts = suspensions
            time, event = np.hstack([time, later]), np.hstack([event, np.zeros(later.shape)])
            weights = np.hstack([weights, np.ones(later.shape) if counts is None else counts])
        # A stable sort leaves a failure before a suspension at the same time.
        order = np.argsort(time, kind="stable")
        time, event, weights = (np.take_along_axis(a, order, -1) for a in (time, event, weights))
        return cls(time, event, np.cumsum(weights[..., ::-1], axis=-1)[..., ::-1])

    def positions(self, positions: str = "median") -> Floats:
        """The cdf at each failure, from Johnson's adjusted ranks."""
        if positions not in POSITIONS:
            raise WeibsymError(f"positions is {positions!r}; use one of {', '.join(POSITIONS)}.")
        n, offset = self.at_risk[..., :1], POSITIONS[positions]
        ranks = -(n + 1) * np.expm1(np.cumsum(np.log1p(-self.event / (self.at_risk + 1)), axis=-1))
        return (ranks - offset) / (n + 1 - 2 * offset)

    def cumulative_hazard(self) -> Floats:
        """Nelson's estimate."""
        return np.cumsum(self.event / np.maximum(self.at_risk, 1), axis=-1)

    def survival(self) -> Floats:
        """The Kaplan-Meier estimate just after each place."""
        return np.cumprod(1 - self.event / np.maximum(self.at_risk, 1), axis=-1, dtype=float)
