"""Start values for any family, found from its formula and the data alone."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from itertools import combinations, product
from typing import Any

import numpy as np
from scipy.special import expit

from weibsym.arrays import Floats, floats
from weibsym.estimation.anchors import anchors_of
from weibsym.estimation.batch import FAILURES, Batch
from weibsym.estimation.bulk import bulk_of
from weibsym.estimation.chart import Chart, Frame
from weibsym.estimation.model import Model
from weibsym.numeric import axis
from weibsym.numeric.codegen import compile_function
from weibsym.numeric.compiled import UNCHECKED

_LOG_SPREADS = np.linspace(-12, 6, 37)
_LOGITS = np.array([-12, -8, -5.5, -4, -3, -2, -1, 0, 1, 2.0])
_LEVELS = {
    1: [-12, -8, -6, -4.5, -3, -2, -1.3, -0.6, 0.1, 0.7, 1.3, 2, 3, 4, 5, 6.5, 8, 12],
    2: [-6, -4, -2.5, -1.3, -0.4, 0.4, 1.3, 2.5, 4, 6, 8.5],
    3: [-5, -2.5, -1, 0.1, 1.1, 2.5, 5],
}
_SCATTERED = 600
_ANCHORED = 100  # times the square of the number of parameters
_BANDS = np.array([-3.2, -0.9, 0.9, 3.2])


def quick_start(model: Model, searched: list[int], frame: Frame) -> Any:
    """The member with the data's mean and spread, for a family that has a paper."""
    log_spreads, table = _matching_members(model)
    wanted = np.log(frame.spread).reshape(-1)
    return np.array([np.interp(wanted, log_spreads, table[i]) for i in searched])


@lru_cache(maxsize=512)
def _matching_members(model: Model) -> tuple[Any, dict[int, Any]]:
    chart, paper = model.chart, model.paper
    assert paper is not None
    mean, deviation = paper.standard_moments
    # On a linear axis the chart has already scaled the spread to 1.
    is_scaled = paper.origin is None and chart.scale
    spread = np.exp(_LOG_SPREADS * (not is_scaled)) / deviation
    with np.errstate(all="ignore"):
        coordinates = _coordinates(model, chart, paper.member(-spread * mean, spread))
    usable = np.isfinite(coordinates).all(axis=0)
    return _LOG_SPREADS[usable], dict(zip(model.free, coordinates[:, usable], strict=True))


def _coordinates(model: Model, chart: Chart, values: list[Any]) -> Any:
    constants = [0.0, 1.0, 0.0, 0.0, *(value for _, value in model.fixed)]
    columns = chart.from_inner_parameters(*map(floats, [*constants, *values]))
    return np.array(np.broadcast_arrays(*columns))


def candidates(
    model: Model, searched: list[int], batch: Batch, frame: Frame, centred: bool
) -> tuple[Any, Any]:
    """Points of shape (searched, samples, candidates), and each candidate's place on a grid."""
    chart = model.chart
    rows = [model.free.index(i) for i in searched]
    pivot = chart.scale.moved[0] if chart.scale else None
    if (
        centred
        and pivot in searched
        and not chart.ends_move
        and np.isfinite(model.outer_support[0])
    ):
        table, grid = _centred_members(model, tuple(searched))
        # The failures' centre sits at about half the fraction that has failed.
        failed = batch.count(*FAILURES) + np.zeros(batch.size)
        logit = np.log(failed + 0.5) - np.log(failed + 2 * batch.count("right") + 0.5)
        nearest = np.abs(logit[:, None] - _LOGITS).argmin(axis=1)
        return table[rows][:, nearest], grid
    grid = _grid(len(searched))
    points = np.repeat(grid[:, None], batch.size, axis=1)
    if not chart.scale:  # a parameter may carry the data's unit, to any small power
        size = np.log(frame.unit).reshape(-1, 1)
        powers = np.random.default_rng(2).choice([0, 0, 1, 1, -1, -1, 2, -2], (3, *grid.shape))
        points = np.concatenate([points, *(points + p[:, None] * size for p in powers)], axis=2)
        grid = np.tile(grid, 4)
    for row, i in enumerate(searched):
        if i in chart.thresholds and model.closed_ends[chart.thresholds[i][0]]:
            points[row][:, grid[row] == grid[row].min()] = -np.inf  # raised to the floor later
    return points, grid


@lru_cache(maxsize=512)
def _centred_members(model: Model, searched: tuple[int, ...]) -> tuple[Any, Any]:
    """Members of every shape, each scaled to put one of its quantiles at the chart's unit."""
    chart, law = model.chart, model.law
    assert chart.scale is not None
    shapes = [i for i in model.free if i != chart.scale.moved[0]]
    grid = _grid(len(shapes))
    at = dict(zip(shapes, grid, strict=True))
    parameters = law.law.declaration.parameters
    zeros = np.zeros(grid.shape[1])
    values = model.with_fixed(
        [axis.point(at.get(i, zeros), *parameters[i].bounds) for i in model.free]
    )
    with np.errstate(all="ignore"):
        origin = law.support(values)[0] if chart.has_origin else 0.0
        points = law.quantile(expit(_LOGITS)[:, None], values, tolerance=UNCHECKED)
        size = np.log(np.abs(points - origin))
        table = _coordinates(
            model, chart, chart.scale(values, -np.where(np.isfinite(size), size, 0))
        )
    return table, grid


def anchored(
    model: Model, searched: list[int], batch: Batch, frame: Frame
) -> tuple[Floats, Floats]:
    """As `candidates`, with some parameters of each at an anchor near the data.

    For such a parameter the place on the grid says where among the data it comes into play.
    """
    chart, law = model.chart, model.law
    p, rng = len(model.free), np.random.default_rng(4)
    grid = rng.uniform(-4.5, 4.5, (p, min(_ANCHORED * p * p, 3 * _SCATTERED)))
    constants = [np.reshape(c, (-1, 1)) for c in frame.constants]
    plain = chart.to_parameters(*constants, *grid / 1.5)
    values = [np.array(np.broadcast_to(v, (batch.size, grid.shape[1]))) for v in plain]
    is_log = law.x.sign > 0
    centre, spread = (np.reshape(v, (-1, 1)) for v in bulk_of(batch, None, logs=is_log))
    for i, anchors in _anchor_functions(model):
        t = centre + spread * grid[model.free.index(i)] / 1.5
        choice = rng.integers(0, 2 * len(anchors) + 1, grid.shape[1]) // 2
        low, high = law.law.declaration.parameters[i].bounds
        for number, anchor in enumerate(anchors):
            value = anchor(np.exp(t) if is_log else t, *values)[0]
            value = np.abs(value) if low >= 0 else -np.abs(value) if high <= 0 else value
            values[i] = np.where(
                (choice == number) & (low < value) & (value < high), value, values[i]
            )
    inner = chart.shift(values, -constants[0]) if chart.shift else values
    inner = chart.scale(inner, -np.log(constants[1])) if chart.scale else inner
    points = np.array(np.broadcast_arrays(*chart.from_inner_parameters(*constants, *inner)))
    rows = [model.free.index(i) for i in searched]
    return np.where(np.isfinite(points), points, grid[:, None])[rows], grid[rows]


@lru_cache(maxsize=512)
def _anchor_functions(model: Model) -> list[tuple[int, list[Callable[..., tuple]]]]:
    """For the free parameters that have any, those that lean on the fewest others first."""
    law = model.law
    found = {i: anchors_of(law.law, law.symbols[i]) for i in model.free}
    order = sorted(filter(found.get, found), key=lambda i: len(found[i][0].free_symbols))
    at_x, inputs = law.rewriter(law.x, law.variables), [law.x, *law.variables]
    return [(i, [compile_function(inputs, [at_x.value(a)]) for a in found[i]]) for i in order]


def _grid(dimensions: int) -> Any:
    if dimensions > max(_LEVELS):
        return np.random.default_rng(3).standard_t(5, (dimensions, _SCATTERED)) * 1.5
    levels = list(product(_LEVELS.get(dimensions, []), repeat=dimensions))
    return np.array(levels, dtype=float).reshape(len(levels), dimensions).T


def promising(values: Any, grid: Any, is_line: bool, in_pairs: bool = False) -> tuple[Any, ...]:
    """Indices of samples and of candidates: the best in each band of each coordinate.

    `in_pairs` takes the best in each cell of each two coordinates, for a surface of many hills.
    """
    chosen = np.zeros(values.shape, bool)
    values = np.where(np.isfinite(values), values, -np.inf)
    samples = np.arange(len(values))
    chosen[samples, values.argmax(axis=1)] = True
    if (
        is_line and len(grid) == 1 and (np.diff(grid[0]) > 0).all()
    ):  # along a line, every hill can be seen
        padded = np.pad(values, ((0, 0), (1, 1)), constant_values=-np.inf)
        return np.nonzero(chosen | ((values > padded[:, :-2]) & (values >= padded[:, 2:])))
    if len(grid) > max(_LEVELS):  # scattered points cover many dimensions thinly
        chosen[samples[:, None], np.argsort(-values)[:, : 5 * len(grid)]] = True
    cells = list(np.digitize(grid, _BANDS))
    if in_pairs:
        cells = [a * (len(_BANDS) + 1) + b for a, b in combinations(cells, 2)] or cells
    for bands in cells:
        for band in np.unique(bands):
            members = np.flatnonzero(bands == band)
            best = members[values[:, members].argmax(axis=1)]
            chosen[samples, best] |= values[samples, best] > -np.inf
    return np.nonzero(chosen)
