"""The centre, spread and extremes of each sample, which scale the data and set start values."""

from collections.abc import Iterator
from functools import reduce

import numpy as np

from weibsym.arrays import Floats
from weibsym.estimation.objective.batch import Batch
from weibsym.estimation.objective.kinds import EXACT, RIGHT, Event

_ENOUGH, _ENOUGH_EACH = 4096, 512  # values of a large sample, or of each of many, for a start
_PLAIN = ((EXACT, False),)
_TIED = 1e-15  # tied values have no spread but that of rounding
_CANCELLED = 1e-8  # of the squared mean: a smaller variance needs a second pass to keep its digits
_HEAVY = 3  # quartile ranges: a standard deviation above this comes from a few far values
_TINY = 1e-300  # keeps a divisor off 0
_ONES = np.ones(_ENOUGH)


def extreme(batch: Batch, side: int, is_defective: bool = False) -> Floats:
    """The value that the low (0) or high (1) end of the support may not pass."""
    kinds = [kind for kind in batch.groups if kind.bounds[side]]
    # A unit that never fails may be seen to work past the end.
    groups = [batch.groups[k] for k in kinds if not (is_defective and k.event is Event.AFTER)]
    groups = groups or list(batch.groups.values())
    if side:
        return reduce(np.maximum, [group.first.max(axis=-1) for group in groups])
    return reduce(np.minimum, [group.last.min(axis=-1) for group in groups])


def resistant(batch: Batch, centre: Floats, spread: Floats) -> tuple[Floats, Floats]:
    """A mean and spread on a linear axis, or quartiles where a heavy tail has carried them away."""
    if not (times := [batch.groups[kind].last for kind in batch.failures]):
        return centre, spread
    low, middle, high = _quartiles(np.concatenate(times, axis=-1))
    is_heavy = (high > low) & (spread > _HEAVY * (high - low))
    return np.where(is_heavy, middle, centre)[()], np.where(is_heavy, high - low, spread)[()]


def _quartiles(x: Floats) -> Iterator[Floats]:
    """Of each row. NumPy's own routine would take a fifth of a small fit."""
    x, last = np.sort(x).T, x.shape[-1] - 1
    for i, rest in (divmod(k * last, 4) for k in (1, 2, 3)):
        yield x[i] + (x[i + 1] - x[i]) * (rest / 4) if rest else x[i]


def centre_and_spread(batch: Batch, origin: Floats | None, logs: bool) -> tuple[Floats, Floats]:
    """The mean and spread of the failures, or of the logs of their distances from an origin."""
    groups, enough = batch.groups, _ENOUGH if batch.is_single else _ENOUGH_EACH
    if batch.pattern == _PLAIN and batch.is_single and origin is None:
        t = groups[EXACT].columns[0][:: batch.width // _ENOUGH + 1]
        t = np.log(t) if logs else t
        offsets = t - (mean := t.dot(_ONES[: len(t)]) / len(t))
        if _TIED * abs(mean) < (deviation := np.sqrt(offsets.dot(offsets) / len(t))) < np.inf:
            return mean, deviation

    def strided(x: Floats) -> Floats:
        return x[..., :: x.shape[-1] // enough + 1]

    def on_axis(x: Floats) -> Floats:
        x = strided(x) if origin is None else np.abs(strided(x) - np.asarray(origin)[..., None])
        return np.log(x) if logs else x

    failures = [g for kind, g in groups.items() if kind.is_failure] or list(groups.values())
    if len(failures) == 1 and failures[0].weights is None:
        t = on_axis(failures[0].last)
        n = t.shape[-1]
        centre = t @ _ONES[:n] / n
        variance = np.vecdot(t, t) / n - centre * centre
        if not (variance > _CANCELLED * centre * centre).all():
            offsets = t - centre[..., None]
            variance = np.vecdot(offsets, offsets) / n
        spread = np.sqrt(variance)
    else:
        spread = centre = np.float64(np.nan)
    if not np.isfinite(spread).all():  # weights, several kinds, or values at the origin itself
        t = np.hstack([on_axis(group.last) for group in failures])
        weights = np.hstack([strided(group.weights_or_ones) for group in failures]) * np.isfinite(t)
        t, total = np.where(weights > 0, t, 0.0), weights.sum(axis=-1) + _TINY
        centre = np.vecdot(t, weights) / total
        spread = np.sqrt(np.vecdot((t - centre[..., None]) ** 2, weights) / total)
    if RIGHT in groups:  # late suspensions show that the law is wider than its failures
        latest = on_axis(groups[RIGHT].first.max(axis=-1, keepdims=True))[..., 0]
        spread = np.fmax(spread, (latest - centre) / 2)
    tied = spread <= _TIED * abs(centre)
    return centre, np.where(tied, 1.0 if logs else abs(centre) + (centre == 0), spread)[()]
