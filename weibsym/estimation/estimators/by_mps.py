"""Maximum product of spacings (Cheng and Amin, 1983).

The spacings are the probabilities of the intervals between ordered failures, so their product is
the likelihood of an interval-censored sample. A tie contributes its density instead.
"""

from collections.abc import Mapping

import numpy as np

from weibsym.estimation.estimators import Estimator, no_failures
from weibsym.estimation.objective.batch import Batch, Selection
from weibsym.estimation.objective.criterion import Likelihood
from weibsym.estimation.objective.kinds import BETWEEN, EXACT, LEFT, RIGHT
from weibsym.estimation.objective.model import Model
from weibsym.estimation.search.estimates import Estimates
from weibsym.estimation.search.optimum import optimum

_SPACINGS = Likelihood("product of spacings")
# A gap this narrow, beside the range or the value itself, is its density times its width. The
# difference of probabilities would lose digits.
_NARROW, _DIGITS = 1e-5, 1e-14


def estimate(model: Model, batch: Batch, start: Mapping[str, float] | None = None) -> Estimates:
    if EXACT not in batch.groups:
        return no_failures(model, batch)
    return optimum(_SPACINGS, model, _as_intervals(model, batch), model.start_values(start))


def _as_intervals(model: Model, batch: Batch) -> Batch:
    failures = batch.groups[EXACT]
    order = np.argsort(failures.first, kind="stable")
    x = np.take_along_axis(failures.first, order, -1)
    counts = np.take_along_axis(failures.weights_or_ones, order, -1)
    first, last = x[..., :1], x[..., -1:]
    narrow = _NARROW * np.minimum(x - first, last - x) + _DIGITS * np.abs(x)
    opens = np.diff(x, prepend=-np.inf) > narrow
    opens[..., :1] = first > model.outer_support[0]
    ties = counts - opens * (counts > 0)
    # At an end that moves, a density could rise without bound, so ties there share the spacing.
    at_first = ties * (x == first) * model.moving_ends[0]
    at_last = ties * (x == last) * model.moving_ends[1]
    ties = ties - np.maximum(at_first, at_last)
    below, above = (1 + shared.sum(axis=-1, keepdims=True) for shared in (at_first, at_last))
    if suspended := batch.groups.get(RIGHT):
        last = np.hstack([last, suspended.first])
        above = np.hstack([above, suspended.weights_or_ones])
    kinds = {
        EXACT: (Selection(ties > 0, [x]), ties),
        RIGHT: (Selection(above > 0, [last]), above),
        LEFT: (Selection(opens[..., :1], [first]), below),
        BETWEEN: (Selection(opens[..., 1:], [x[..., :-1], x[..., 1:]]), None),
    }
    return Batch({kind: rows.packed(w) for kind, (rows, w) in kinds.items() if rows.chosen.any()})


ESTIMATOR = Estimator(estimate, (EXACT, RIGHT), is_equivariant=True, order=5)
