"""Equal rows as one row with their weight, as where a test ends at one time for all its units."""

from functools import lru_cache

import numpy as np
import sympy as sp

from weibsym.estimation.objective.batch import Batch, Observations
from weibsym.estimation.objective.kinds import EXACT
from weibsym.symbolic.quantities.law import Law

_DEAR = (sp.Integral, sp.Sum, sp.lowergamma, sp.uppergamma, sp.betainc, sp.betainc_regularized)
_WORTH = 0.75  # of the rows are left at most; weighted rows need a compilation of their own


def pooled(law: Law, batch: Batch) -> Batch:
    """Where probabilities are cheap, finding the ties among them would cost more than it saves."""
    if list(batch.groups) == [EXACT] or not _has_dear_tails(law):
        return batch.pooled()
    groups = batch.groups.items()
    return Batch({kind: rows if kind is EXACT else _distinct(rows) for kind, rows in groups})


@lru_cache(maxsize=512)
def _has_dear_tails(law: Law) -> bool:
    return law.is_implicit or law.sf.has(*_DEAR)


def _distinct(rows: Observations) -> Observations:
    """A sample with fewer distinct rows than the others repeats its first, with the weight 0."""
    columns = np.array([np.atleast_2d(column) for column in rows.columns])
    order = np.lexsort(columns)
    columns = np.take_along_axis(columns, order[None], 2)
    is_new = np.ones(order.shape, bool)
    is_new[:, 1:] = (columns[..., 1:] != columns[..., :-1]).any(axis=0)
    places = np.arange(len(order))[:, None], is_new.cumsum(axis=1) - 1
    if (count := places[1].max() + 1) > _WORTH * order.shape[1]:
        return rows
    kept, weights = columns[..., :1].repeat(count, axis=2), np.zeros((len(order), count))
    kept[:, *places] = columns
    np.add.at(weights, places, np.take_along_axis(np.atleast_2d(rows.weights_or_ones), order, 1))
    found = Observations(list(kept), weights)
    return found.take(0) if rows.first.ndim == 1 else found
