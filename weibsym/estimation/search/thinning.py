"""A large sample is explored on a thinned one, and what is found there is followed up on it."""

from contextlib import AbstractContextManager

import numpy as np

from weibsym.arrays import Floats
from weibsym.compiler.backends.choice import LONG_SEARCH, part_of_job
from weibsym.estimation.objective.batch import Batch
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.problem import Problem
from weibsym.estimation.search.global_search import HighestMaximum, halfway

_THIN_FROM, _THIN_TO = 3000, 600  # rows
_DEAR = 10  # both are so many times smaller where a row takes a quadrature
_FAR, _SAME = 4.0, 0.5  # in a coordinate, which is mostly a log: running away, and alike


def thinned(model: Model, batch: Batch) -> Batch | None:
    """Of a single sample that is large enough to repay it."""
    if not batch.is_single or batch.width <= _THIN_FROM // _DEAR:
        return None
    dearness = _DEAR if model.needs_quadrature(batch.groups) else 1
    return batch.thinned(_THIN_TO // dearness) if batch.width > _THIN_FROM // dearness else None


def long_search(batch: Batch) -> AbstractContextManager[None]:
    """For a search that goes over these data hundreds of times, and so may repay native code."""
    return part_of_job(batch.size * batch.width * LONG_SEARCH)


def carried(points: Floats, source: Problem, target: Problem) -> Floats:
    """The same members in the target's coordinates. A gap lost in rounding is at its least."""
    samples = np.arange(points.shape[1]) % source.batch.size
    return np.fmax(target.points(source.reached(points, samples)), target.lower_bounds)


def leads(best: HighestMaximum) -> Floats:
    """Where to start on the whole sample. A search at a level end would not find its way back."""
    points = np.hstack([best.point, halfway(best), best.beaten])
    return points[:, np.isfinite(points).all(axis=0)]


def is_same_way(one: Floats, other: Floats) -> bool:
    """Whether two searches have ended alike: together, or far out in the same coordinates."""
    return bool((np.abs(np.clip(one, -_FAR, _FAR) - np.clip(other, -_FAR, _FAR)) < _SAME).all())
