"""What a sample says about its distribution without a model."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from weibsym.data.sample import Floats, Sample
from weibsym.errors import WeibsymError

# F = (rank - a) / (n + 1 - 2a): Al-Fawzan (2000), Table 1.
POSITIONS = {"median": 0.3, "mean": 0.0, "symmetric": 0.5}


@dataclass(frozen=True)
class Steps:
    """A survival curve that is 1 before the first time, and `survival` from each time on."""

    time: Floats
    survival: Floats


def kaplan_meier(sample: Sample) -> Steps:
    """The product-limit curve, with a step at every distinct time, failure or not."""
    times, place = np.unique(sample.time, return_inverse=True)
    weights = sample.weights
    failed = np.bincount(place, weights * sample.event, len(times))
    at_risk = np.cumsum(np.bincount(place, weights, len(times))[::-1])[::-1]
    if sample.entry is not None:
        # A unit that fails as it enters was at risk at that moment.
        entry = np.minimum(sample.entry, np.nextafter(sample.time, -np.inf))
        entering = np.bincount(np.searchsorted(times, entry, "right"), weights, len(times) + 1)
        at_risk = at_risk - (weights.sum() - np.cumsum(entering)[:-1])
    return Steps(times, np.cumprod(1 - failed / np.maximum(at_risk, 1)))


def in_order(time: Floats, event: Any) -> tuple[Floats, Any]:
    """Rows of units sorted by time, a failure coming before a suspension at the same time."""
    if event is None:
        return np.sort(time, axis=-1), None
    order = np.lexsort((~event, time), axis=-1)
    return np.take_along_axis(time, order, -1), np.take_along_axis(event, order, -1)


def plotting_positions(event: Any, positions: str = "median") -> Floats:
    """The cdf at each of the ordered units, from Johnson's adjusted ranks."""
    if positions not in POSITIONS:
        raise WeibsymError(f"positions is {positions!r}; use one of {', '.join(POSITIONS)}.")
    n, offset = event.shape[-1], POSITIONS[positions]
    remaining = np.arange(n, 0, -1)
    ranks = -(n + 1) * np.expm1(np.cumsum(event * np.log1p(-1 / (remaining + 1)), axis=-1))
    return (ranks - offset) / (n + 1 - 2 * offset)


def cumulative_hazard(event: Any) -> Floats:
    """Nelson's estimate at each of the ordered units."""
    return np.cumsum(event / np.arange(event.shape[-1], 0, -1), axis=-1)
