"""What several estimators ask of their data."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from weibsym.errors import WeibsymError
from weibsym.estimation.objective.batch import Batch
from weibsym.estimation.objective.model import Model, indexed
from weibsym.estimation.search.estimates import Estimates, joined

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
        if batch.is_single or weights is None or weights.max() <= 1:
            return estimate(batch)
        return joined([([i], estimate(batch.take(i))) for i in range(batch.size)], batch.size)


def checked(model: Model, values: list[Any], size: int, ok: Any = True) -> Estimates:
    """Estimates from closed forms, which hold wherever they lie in the parameters' ranges."""
    table = np.array([np.broadcast_to(np.ravel(value), size) for value in values], dtype=float)
    return Estimates(table, model.contains(table) & np.ravel(ok))


def no_failures(model: Model, batch: Batch) -> Estimates:
    nothing = checked(model, [np.nan] * len(model.names), batch.size)
    return replace(nothing, reason=lambda _: "No estimate exists: the data hold no failures.")


def start_values(model: Model, start: Mapping[str, float] | None) -> list[float] | None:
    if start is None:
        return None
    given = dict(indexed(model.family, start, "start"))
    missing = [model.names[i] for i in model.free if i not in given]
    if missing:
        raise WeibsymError(
            f"start needs a value for every free parameter, so for {missing[0]} too."
        )
    return model.with_fixed([given[i] for i in model.free])
