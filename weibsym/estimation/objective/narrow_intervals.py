"""Take an interval that is tiny beside the law's spread as its density times its width.

One far value can make a law so wide that the probabilities at the two limits of every other
interval share nearly all their digits, and a search then sees only the rounding of the difference.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from weibsym.arrays import Floats, Values
from weibsym.estimation.objective.batch import Batch, Observations
from weibsym.estimation.objective.kinds import BETWEEN, EXACT
from weibsym.estimation.objective.model import Model
from weibsym.families.evaluation.compiled_law import UNCHECKED
from weibsym.numerics import transforms

_NARROW = 1e-6  # of the range of the data: a wider interval keeps ten digits of its probability
_MISSED = 1e-7  # what the midpoint rule may change of a log-likelihood; a search sees no less


class Midpoints(NamedTuple):
    sample: Batch  # with an exact time in place of each narrow interval
    limits: Floats  # of those intervals, in two rows
    weights: Floats

    @property
    def log_widths(self) -> float:
        """What the log-likelihood of `sample` lacks."""
        return float(np.log(self.limits[1] - self.limits[0]) @ self.weights)

    def holds_at(self, model: Model, values: Sequence[Values]) -> bool:
        """Whether Simpson's rule, which is far more exact, agrees under this member."""
        x = np.vstack([self.limits, self.limits.mean(axis=0)])
        low, high, middle = model.law.logpdf(x, values, UNCHECKED)
        missed = (np.expm1(low - middle) + np.expm1(high - middle)) / 6
        return bool(abs(missed @ self.weights) < _MISSED)


def midpoints(model: Model, sample: Batch) -> Midpoints | None:
    """Of a single sample with intervals, if some are narrow."""
    groups, support = dict(sample.groups), model.outer_support
    times = np.hstack([c for k, g in groups.items() if not k.is_truncation for c in g.columns])
    places, intervals = transforms.coordinate(times, *support), groups.pop(BETWEEN)
    limits, weights = np.array(intervals.columns), intervals.weights_or_ones
    low, high = transforms.coordinate(limits, *support)
    places = places[np.isfinite(places)]
    if not (len(places) and (is_narrow := high - low < _NARROW * np.ptp(places)).any()):
        return None
    if not is_narrow.all():
        groups[BETWEEN] = Observations([*limits[:, ~is_narrow]], weights[~is_narrow])
    limits, weights = limits[:, is_narrow], weights[is_narrow]
    exact = groups.pop(EXACT, Observations([np.empty(0)]))
    x, counts = np.r_[exact.first, limits.mean(axis=0)], np.r_[exact.weights_or_ones, weights]
    return Midpoints(Batch({EXACT: Observations([x], counts), **groups}), limits, weights)
