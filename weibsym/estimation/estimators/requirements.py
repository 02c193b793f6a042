"""What several estimators ask of their data and options."""

from collections.abc import Callable, Mapping

import numpy as np

from weibsym.errors import WeibsymError
from weibsym.estimation.objective.batch import Batch
from weibsym.estimation.objective.kinds import EXACT
from weibsym.estimation.objective.model import Model, indexed
from weibsym.estimation.search.estimates import Estimates, joined


def with_ranks(model: Model, batch: Batch, estimate: Callable[[Batch], Estimates]) -> Estimates:
    """Run an estimator that ranks units. Samples with counts are ranked one at a time."""
    if EXACT not in batch.groups:
        return no_failures(model, batch)
    weights = batch.groups[EXACT].weights
    with np.errstate(all="ignore"):
        if batch.is_single or weights is None or weights.max() <= 1:
            return estimate(batch)
        parts = [(np.array([i]), estimate(batch.take(i))) for i in range(batch.size)]
    return joined(parts, len(model.names), batch.size)


def no_failures(model: Model, batch: Batch) -> Estimates:
    why = "No estimate exists: the data hold no failures."
    return Estimates.of(model, [np.nan] * len(model.names), np.zeros(batch.size, bool), why)


def start_values(model: Model, start: Mapping[str, float] | None) -> list[float] | None:
    if start is None:
        return None
    given = dict(indexed(model.family, start, "start")) | dict(model.fixed)
    if missing := [model.names[i] for i in model.free if i not in given]:
        raise WeibsymError(
            f"start needs a value for every free parameter, so for {missing[0]} too."
        )
    return [given[i] for i in range(len(given))]
