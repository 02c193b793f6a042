"""Start values for any family, found from its formula and the data alone."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import combinations, product
from typing import Any

import numpy as np
from scipy.special import expit

from weibsym.arrays import Floats, floats
from weibsym.compiler import ops
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.graph import Node, var
from weibsym.estimation.objective.anchors import anchors_of
from weibsym.estimation.objective.batch import FAILURES, Batch
from weibsym.estimation.objective.centre_and_spread import centre_and_spread
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.parameterisation import DataScaling, Parameterisation
from weibsym.families.evaluation.compiled_law import UNCHECKED
from weibsym.numerics import transforms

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


def quick_start(model: Model, searched: list[int], scaling: DataScaling) -> Any:
    """The member with the data's mean and spread, for a family that has a paper."""
    log_spreads, table = _matching_members(model)
    wanted = np.log(scaling.spread).reshape(-1)
    return np.array([np.interp(wanted, log_spreads, table[i]) for i in searched])


@lru_cache(maxsize=512)
def _matching_members(model: Model) -> tuple[Any, dict[int, Any]]:
    parameterisation, location_scale = model.parameterisation, model.location_scale
    assert location_scale is not None
    mean, deviation = location_scale.standard_moments
    # On a linear axis the chart has already scaled the spread to 1.
    is_scaled = location_scale.origin is None and parameterisation.scale
    spread = np.exp(_LOG_SPREADS * (not is_scaled)) / deviation
    with np.errstate(all="ignore"):
        coordinates = _coordinates(
            model, parameterisation, location_scale.member(-spread * mean, spread)
        )
    usable = np.isfinite(coordinates).all(axis=0)
    return _LOG_SPREADS[usable], dict(zip(model.free, coordinates[:, usable], strict=True))


def _coordinates(model: Model, parameterisation: Parameterisation, values: list[Any]) -> Any:
    constants = [0.0, 1.0, 0.0, 0.0, *(value for _, value in model.fixed)]
    columns = parameterisation.from_inner_parameters(*map(floats, [*constants, *values]))
    return np.array(np.broadcast_arrays(*columns))


def candidates(
    model: Model, searched: list[int], batch: Batch, scaling: DataScaling, centred: bool
) -> tuple[Any, Any]:
    """Points of shape (searched, samples, candidates), and each candidate's place on a grid."""
    parameterisation = model.parameterisation
    rows = [model.free.index(i) for i in searched]
    pivot = parameterisation.scale.moved[0] if parameterisation.scale else None
    if (
        centred
        and pivot in searched
        and not parameterisation.ends_move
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
    if not parameterisation.scale:  # a parameter may carry the data's unit, to any small power
        size = np.log(scaling.unit).reshape(-1, 1)
        powers = np.random.default_rng(2).choice([0, 0, 1, 1, -1, -1, 2, -2], (3, *grid.shape))
        points = np.concatenate([points, *(points + p[:, None] * size for p in powers)], axis=2)
        grid = np.tile(grid, 4)
    for row, i in enumerate(searched):
        if (
            i in parameterisation.thresholds
            and model.closed_ends[parameterisation.thresholds[i][0]]
        ):
            points[row][:, grid[row] == grid[row].min()] = -np.inf  # raised to the floor later
    return points, grid


@lru_cache(maxsize=512)
def _centred_members(model: Model, searched: tuple[int, ...]) -> tuple[Any, Any]:
    """Members of every shape, each scaled to put one of its quantiles at the chart's unit."""
    parameterisation, law = model.parameterisation, model.law
    assert parameterisation.scale is not None
    shapes = [i for i in model.free if i != parameterisation.scale.moved[0]]
    grid = _grid(len(shapes))
    at = dict(zip(shapes, grid, strict=True))
    parameters = law.law.declaration.parameters
    zeros = np.zeros(grid.shape[1])
    values = model.with_fixed(
        [transforms.point(at.get(i, zeros), *parameters[i].bounds) for i in model.free]
    )
    with np.errstate(all="ignore"):
        origin = law.support(values)[0] if parameterisation.has_origin else 0.0
        points = law.quantile(expit(_LOGITS)[:, None], values, tolerance=UNCHECKED)
        size = np.log(np.abs(points - origin))
        table = _coordinates(
            model,
            parameterisation,
            parameterisation.scale(values, -np.where(np.isfinite(size), size, 0)),
        )
    return table, grid


def anchored(
    model: Model, searched: list[int], batch: Batch, scaling: DataScaling
) -> tuple[Floats, Floats]:
    """As `candidates`, with some parameters of each at an anchor near the data.

    For such a parameter the place on the grid says where among the data it comes into play.
    """
    p, rng = len(model.free), np.random.default_rng(4)
    grid = rng.uniform(-4.5, 4.5, (p, min(_ANCHORED * p * p, 3 * _SCATTERED)))
    is_log = model.law.x.sign > 0
    centre, spread = (np.reshape(v, (-1, 1)) for v in centre_and_spread(batch, None, logs=is_log))
    places = centre + spread * grid[:, None] / 1.5
    constants = [np.reshape(c, (-1, 1)) for c in scaling.constants]
    arguments = *grid / 1.5, *(np.exp(places) if is_log else places), *rng.random(grid.shape)
    points = np.array(
        np.broadcast_arrays(places[0], *_anchoring(model)(*constants, *arguments))[1:]
    )
    rows = [model.free.index(i) for i in searched]
    return np.where(np.isfinite(points), points, grid[:, None])[rows], grid[rows]


@lru_cache(maxsize=512)
def _anchoring(model: Model) -> Callable[..., tuple]:
    parameterisation = model.parameterisation
    places = [var(f"place{i}", model.law.x.sign) for i in model.free]
    lots = [var(f"lot{i}") for i in model.free]
    outputs = anchored_coordinates(
        parameterisation, [parameterisation.x(place) for place in places], lots
    )
    return compile_function(
        [*parameterisation.constants, *parameterisation.coordinates.values(), *places, *lots],
        outputs,
    )


def anchored_coordinates(
    parameterisation: Parameterisation, places: Sequence[Node], lots: Sequence[Node]
) -> list[Node]:
    """The chart's coordinates, after free parameters have been moved to anchors at these places.

    Each one's lot, from 0 to 1, chooses among its anchors; the highest lots leave it as it is.
    """
    law, values = parameterisation.law, parameterisation.parameters()
    anchors = [anchors_of(law.law, law.symbols[i]) for i in parameterisation.free]
    # Those that lean on the fewest other parameters go first.
    leaning = [len(own[0].free_symbols) if own else 0 for own in anchors]
    for j in np.argsort(leaning, kind="stable"):
        i, rewriter = parameterisation.free[j], law.rewriter(places[j], values)
        for number, anchor in reversed(list(enumerate(anchors[j], 1))):
            value, sign = rewriter.value(anchor), law.variables[i].sign
            share = number / (len(anchors[j]) + 0.5)
            value = ops.absolute(value) * sign if sign else value
            values[i] = ops.where_positive(share - lots[j], value, values[i])
    return [parameterisation.coordinate(i, values) for i in parameterisation.free]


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
