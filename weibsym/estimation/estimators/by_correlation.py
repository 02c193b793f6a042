"""Teimouri and Gupta's closed form for the Weibull shape, from the correlation with the ranks."""

from dataclasses import replace

import numpy as np
from scipy.special import logsumexp

from weibsym.arrays import Floats
from weibsym.estimation.estimators import Estimator
from weibsym.estimation.estimators.lines import on_lines
from weibsym.estimation.objective.batch import Batch
from weibsym.estimation.objective.model import Model
from weibsym.estimation.search.estimates import Estimates

_DEPENDS_ON_UNIT = (
    "This estimate depends on the unit of the data, because it puts the threshold 1/n below the "
    "smallest value. unit_free=True (--unit-free) puts it S/n below, S being the standard "
    "deviation."
)


def objection(model: Model) -> str | None:
    location_scale = model.location_scale_above_threshold or model.location_scale
    if location_scale is None or location_scale.weibull_line is None:
        return f"it is for a Weibull, which {model.family.name} is not"
    return None


def estimate(model: Model, batch: Batch, unit_free: bool = False) -> Estimates:
    location_scale = model.location_scale_above_threshold or model.location_scale
    assert location_scale is not None and location_scale.weibull_line is not None
    reference_log_scale, reference_spread = location_scale.weibull_line
    ranked = batch.ranked()
    x, weights = np.broadcast_arrays(np.atleast_2d(ranked.time), ranked.event)
    n = weights.sum(axis=-1)
    mean = np.vecdot(x, weights) / n
    offsets, ranks = x - mean[:, None], _centred_ranks(x, weights)
    squares = np.vecdot(offsets**2, weights)
    rho = np.vecdot(offsets * ranks, weights) / np.sqrt(squares * np.vecdot(ranks**2, weights))
    deviation = np.sqrt(squares / (n - 1))
    threshold = np.full(len(x), location_scale.origin)
    if model.location_scale_above_threshold:
        threshold = x[:, 0] - (deviation if unit_free else 1) / n
    # Eq. 2.9, which is 3.1 at a threshold of 0 and 2.10 at an estimated one.
    gini = rho / np.sqrt(3) * deviation / (mean - threshold) * np.sqrt((n + 1) / (n - 1))
    shape = -np.log(2) / np.log1p(-gini)
    if len(location_scale.free) == 1 and not location_scale.direction[1]:
        shape = np.full(len(x), 1 / reference_spread)
    logs = shape[:, None] * np.log(x - threshold[:, None])
    log_scale = (logsumexp(logs, b=weights, axis=-1) - np.log(n)) / shape  # eq. 2.2
    spread = 1 / (shape * reference_spread)
    location = log_scale - spread * reference_log_scale
    if len(location_scale.free) == 1 and location_scale.direction[1]:  # tied to the spread
        location = location_scale.line(location_scale.member(location, spread))[0]
    if not model.location_scale_above_threshold:
        return on_lines(model, location_scale, location, spread, shape > 0)
    found = on_lines(model, location_scale, location, spread, shape > 0, threshold)
    return found if unit_free else replace(found, warnings=(_DEPENDS_ON_UNIT,))


def _centred_ranks(x: Floats, weights: Floats) -> Floats:
    """Of sorted values, with ties given their mean rank: half of those below less those above."""
    through = np.cumsum(weights, axis=-1)
    rises = np.diff(x, prepend=-np.inf, append=np.inf) > 0
    below = np.maximum.accumulate(np.where(rises[:, :-1], through - weights, 0), axis=-1)
    above = np.where(rises[:, 1:], through[:, -1:] - through, 0)
    return (below - np.maximum.accumulate(above[:, ::-1], axis=-1)[:, ::-1]) / 2


ESTIMATOR = Estimator(estimate, objection=objection, uses_ranks=True, order=9)
