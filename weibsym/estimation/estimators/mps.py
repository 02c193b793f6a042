"""Maximum product of spacings (Cheng and Amin, 1983).

The spacings are the probabilities of the intervals between ordered failures, so their product is
the likelihood of an interval-censored sample. A tie contributes its density instead.
"""

from collections.abc import Collection, Mapping

import numpy as np

from weibsym.estimation.estimators.requirements import no_failures, start_values, unusable
from weibsym.estimation.objective.batch import Batch, selected, weights_of
from weibsym.estimation.objective.criterion import Likelihood
from weibsym.estimation.objective.model import Model
from weibsym.estimation.search.estimates import Estimates
from weibsym.estimation.search.optimum import optimum

_SPACINGS = Likelihood("product of spacings")


def objection(model: Model, kinds: Collection[str]) -> str | None:
    return unusable(kinds, "right")


def estimate(model: Model, batch: Batch, start: Mapping[str, float] | None = None) -> Estimates:
    if "exact" not in batch.groups:
        return no_failures(model, batch)
    return optimum(_SPACINGS, model, _as_intervals(model, batch), start_values(model, start))


def _as_intervals(model: Model, batch: Batch) -> Batch:
    failures = batch.groups["exact"]
    order = np.argsort(failures[0], kind="stable")
    x, counts = (np.take_along_axis(a, order, -1) for a in (failures[0], weights_of(failures)))
    first, last = x[..., :1], x[..., -1:]
    # A gap this narrow is its density times its width, and the difference would lose digits.
    narrow = 1e-5 * np.minimum(x - first, last - x) + 1e-14 * np.abs(x)
    opens = np.diff(x, prepend=-np.inf) > narrow
    opens[..., :1] = first > model.outer_support[0]
    ties = counts - opens * (counts > 0)
    # At an end that moves, a density could rise without bound, so ties there share the spacing.
    shared = [
        ties * (x == end) * moves
        for end, moves in zip((first, last), model.moving_ends, strict=True)
    ]
    ties = ties - np.maximum(*shared)
    below, above = (1 + part.sum(axis=-1, keepdims=True) for part in shared)
    suspended = batch.groups.get("right")
    right = (
        [np.hstack([last, suspended[0]]), np.hstack([above, weights_of(suspended)])]
        if suspended
        else [last, above]
    )
    kinds = {
        "exact": (ties > 0, [x], ties),
        "right": (right[1] > 0, right[:1], right[1]),
        "left": (opens[..., :1], [first], below),
        "between": (opens[..., 1:], [x[..., :-1], x[..., 1:]], None),
    }
    return Batch(
        {
            kind: selected(chosen, *columns, weights=weights)
            for kind, (chosen, columns, weights) in kinds.items()
            if chosen.any()
        }
    )
