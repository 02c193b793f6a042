"""Find each sample's highest maximum, or learn that it has none."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from weibsym.estimation.batch import Batch
from weibsym.estimation.chart import Chart, Frame
from weibsym.estimation.model import Model
from weibsym.estimation.optimiser import Climb, maximise
from weibsym.estimation.patience import Limits
from weibsym.estimation.starts import candidates, promising

_ITERATIONS = 200
_SHALLOW = 1e-3


class Problem(Protocol):
    """An objective for each sample of a batch, in the coordinates of a chart."""

    model: Model
    batch: Batch
    chart: Chart
    frame: Frame
    searched: list[int]

    def evaluate(self, function: str, point: Any, samples: Any) -> Any:
        """One of a `Kernel`'s functions, each column of points being for the given sample."""


@dataclass(frozen=True)
class Summit:
    """The end of the best climb for each sample. Points have one column per sample."""

    point: Any
    value: Any
    found: Any
    start: Any  # of that climb
    at_floor: Any  # shaped like the points: thresholds that reached their observation
    beaten: Any  # the best local maximum where a climb that found none went higher, else NaN


def search(problem: Problem, start: Sequence[Any] | Any = None, tolerance: float = 1e-7) -> Summit:
    """Climb from several promising points, or from the one `start` of each sample."""
    size = problem.batch.size
    floor = floors(problem)
    if start is None:
        points, grid = candidates(problem.model, problem.searched, problem.batch, problem.frame)
        points = np.maximum(points, floor[:, :, None])
        each = np.repeat(np.arange(size), points.shape[2])
        values = problem.evaluate("value", points.reshape(len(points), -1), each)
        owner, chosen = promising(values.reshape(size, -1), grid)
        start = points[:, owner, chosen]
    else:
        owner, start = np.arange(size), np.maximum(start, floor)

    def function(name: str) -> Any:
        return lambda point, rows: problem.evaluate(name, point, owner[rows])

    limits = Limits(owner, floor[:, owner], function("doubt"))
    climb = maximise(function("newton"), start, limits, tolerance, _ITERATIONS)
    _test_shallow_summits(problem, climb, limits)
    doubt = function("doubt")(climb.point, np.arange(len(owner)))[0]
    return _best(problem, climb, limits, start, np.nan_to_num(doubt, posinf=0))


def _test_shallow_summits(problem: Problem, climb: Climb, limits: Limits) -> None:
    """Rounding can pass for a summit on level ground. A true one is found again from a step away."""
    p = len(climb.point)
    rows = np.flatnonzero(climb.converged & (climb.point > limits.floor + 1e-6).all(axis=0))
    curvature, axes = np.linalg.eigh(-climb.evaluation[1 + p :, rows].T.reshape(-1, p, p))
    shallow = curvature[:, 0] < _SHALLOW
    if shallow.any():
        rows, way = rows[shallow], axes[shallow, :, 0].T
        point, samples = climb.point[:, rows], limits.owner[rows]

        def function(name: str) -> Any:
            return lambda point, own: problem.evaluate(name, point, samples[own])

        apart = Limits(np.arange(len(rows)), limits.floor[:, rows], function("doubt"))
        away = point + np.copysign(0.5, np.vecdot(way, point, axis=0)) * way
        again = maximise(function("newton"), np.maximum(away, apart.floor), apart, 1e-5, 60)
        climb.converged[rows] = np.abs(again.point - point).max(axis=0) < 0.05


def floors(problem: Problem) -> Any:
    """The least log-gap of each threshold: below it the gap is lost in the observation's digits."""
    chart, frame = problem.chart, problem.frame
    floor = np.full((len(problem.searched), problem.batch.size), -np.inf)
    for row, i in enumerate(problem.searched):
        if i in chart.thresholds:
            size = np.abs(frame.extremes[chart.thresholds[i][0]])
            size = np.maximum(size, frame.unit * (1e-3 if chart.shift else 1))
            floor[row] = np.log(1e-14 * size / (frame.unit if chart.scale else 1))
    return floor


def _best(problem: Problem, climb: Climb, limits: Limits, start: Any, doubt: Any) -> Summit:
    model, chart, owner = problem.model, problem.chart, limits.owner
    # Near its floor a threshold is as good as on it.
    at_floor = climb.point < limits.floor + np.where(climb.converged, 1e-6, 12)
    open_end = [
        i in chart.thresholds and not model.closed_ends[chart.thresholds[i][0]]
        for i in problem.searched
    ]
    spike = at_floor[open_end].any(axis=0)
    maximum = climb.converged & ~spike & (doubt < 1e-4 + 1e-9 * np.abs(climb.value))
    summit = _highest(np.where(maximum, climb.value, -np.inf), owner)
    rival = _highest(np.where(maximum | spike, -np.inf, climb.value - doubt), owner)
    anyone = _highest(np.where(spike, 1e300, climb.value - doubt), owner)
    margin = 1e-7 + 1e-12 * np.abs(climb.value[summit]) + doubt[summit]
    is_rival = ~(maximum | spike)[rival] & (
        (climb.value - doubt)[rival] > climb.value[summit] + margin
    )
    found = maximum[summit] & ~is_rival
    # A spike is blamed only where no other climb was still going up when it ended.
    far = np.abs(climb.point[:, rival]).max(axis=0) > 8
    row = np.where(found, summit, np.where(maximum[summit] | (far & ~spike[rival]), rival, anyone))
    beaten = np.where(maximum[summit] & ~found, climb.point[:, summit], np.nan)
    return Summit(
        climb.point[:, row], climb.value[row], found, start[:, row], at_floor[:, row], beaten
    )


def _highest(values: Any, owner: Any) -> Any:
    """For each owner, the index of its highest value."""
    order = np.lexsort((np.nan_to_num(values, nan=-np.inf), owner))
    return order[np.r_[owner[1:] != owner[:-1], True]]
