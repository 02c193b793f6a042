"""Where the bulk of each sample lies, as a guide for start values."""

from typing import Any

import numpy as np

from weibsym.estimation.objective.batch import FAILURES, Batch, weights_of

_ENOUGH = 4096
_TIED = 1e-15  # tied values have no spread but that of rounding
_ONES = np.ones(_ENOUGH)
# The kinds whose last column the support's low end must be below, and those whose first column
# its high end must be above.
_BOUNDING = (FAILURES, ("exact", "right", "between", "entry"))


def extreme(batch: Batch, side: int) -> Any:
    """The value that the low (0) or high (1) end of the support may not pass."""
    groups = [batch.groups[kind] for kind in _BOUNDING[side] if kind in batch.groups]
    if not groups:
        groups = list(batch.groups.values())
    if side:
        return np.max([group[0].max(axis=-1) for group in groups], axis=0)
    return np.min([group[-2].min(axis=-1) for group in groups], axis=0)


def middle_of(batch: Batch) -> tuple[Any, Any]:
    """`bulk_of` on a linear axis, by quartiles, which a heavy tail does not carry away."""
    centre, spread = centre_and_spread(batch, None, logs=False)
    if "exact" not in batch.groups:
        return centre, spread
    low, middle, high = np.quantile(batch.groups["exact"][0], [0.25, 0.5, 0.75], axis=-1)
    is_heavy = (high > low) & (spread > 3 * (high - low))
    return np.where(is_heavy, middle, centre)[()], np.where(is_heavy, high - low, spread)[()]


def centre_and_spread(batch: Batch, origin: Any, logs: bool) -> tuple[Any, Any]:
    """The mean and spread of the failures, or of the logs of their distances from an origin."""
    groups = batch.groups

    def on_axis(x: Any) -> Any:
        x = x[..., :: x.shape[-1] // _ENOUGH + 1]
        if origin is not None:
            x = np.abs(x - np.asarray(origin)[..., None])
        return np.log(x) if logs else x

    failures = [groups[kind] for kind in _BOUNDING[0] if kind in groups] or list(groups.values())
    if len(failures) == 1 and failures[0][-1] is None:
        t = on_axis(failures[0][-2])
        n = t.shape[-1]
        centre = t @ _ONES[:n] / n
        offsets = t - centre[..., None]
        spread = np.sqrt(np.vecdot(offsets, offsets) / n)
        if t.ndim == 1 and "right" not in groups and _TIED * abs(centre) < spread < np.inf:
            return centre, spread
    else:
        spread = centre = np.float64(np.nan)
    if not np.isfinite(spread).all():  # weights, several kinds, or values at the origin itself
        t = np.concatenate([on_axis(group[-2]) for group in failures], axis=-1)
        strided = [w[..., :: w.shape[-1] // _ENOUGH + 1] for w in map(weights_of, failures)]
        weights = np.concatenate(strided, axis=-1) * np.isfinite(t)
        t, total = np.where(weights > 0, t, 0.0), weights.sum(axis=-1) + 1e-300
        centre = np.vecdot(t, weights) / total
        spread = np.sqrt(np.vecdot((t - centre[..., None]) ** 2, weights) / total)
    if "right" in groups:  # late suspensions show that the law is wider than its failures
        latest = on_axis(groups["right"][0].max(axis=-1, keepdims=True))[..., 0]
        spread = np.fmax(spread, (latest - centre) / 2)
    tied = spread <= _TIED * abs(centre)
    return centre, np.where(tied, 1.0 if logs else abs(centre) + (centre == 0), spread)[()]
