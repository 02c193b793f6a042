"""What several estimators ask of their data."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import numpy as np

from weibsym.estimation.batch import Batch
from weibsym.estimation.estimates import Estimates, joined
from weibsym.estimation.model import Model

_IN_WORDS = {
    "right": "right-censored",
    "left": "left-censored",
    "between": "interval-censored",
    "entry": "left-truncated",
}


def unusable(kinds: Collection[str], *allowed: str) -> str | None:
    """An objection to any kind of observation but exact ones and those allowed."""
    others = [words for kind, words in _IN_WORDS.items() if kind in kinds and kind not in allowed]
    return f"it cannot use {' or '.join(others)} observations" if others else None


def with_ranks(model: Model, batch: Batch, estimate: Callable[[Batch], Estimates]) -> Estimates:
    """Run an estimator that ranks units. Samples with counts are ranked one at a time."""
    if "exact" not in batch.groups:
        return no_failures(model, batch)
    weights = batch.groups["exact"][-1]
    with np.errstate(all="ignore"):
        if batch.is_lone or weights is None or weights.max() <= 1:
            return estimate(batch)
        return joined([([i], estimate(batch.take(i))) for i in range(batch.size)], batch.size)


def checked(model: Model, values: list[Any], size: int, ok: Any = True) -> Estimates:
    """Estimates from closed forms, which hold wherever they lie in the parameters' ranges."""
    table = np.array([np.broadcast_to(np.ravel(value), size) for value in values], dtype=float)
    return Estimates(table, model.contains(table) & np.ravel(ok))


def no_failures(model: Model, batch: Batch) -> Estimates:
    nothing = checked(model, [np.nan] * len(model.names), batch.size)
    return replace(nothing, reason=lambda _: "No estimate exists: the data hold no failures.")
