"""Start values for any family, found from its formula and the data alone.

The objective is evaluated on a grid of candidates, and the best in each part of the grid are kept.
"""

from collections.abc import Sequence
from functools import lru_cache
from itertools import combinations, product

import numpy as np
from scipy.special import expit

from weibsym.arrays import Floats, Ints, Values, floats
from weibsym.compiler import ops
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.graph import Node, var
from weibsym.estimation.objective.anchors import anchors_of
from weibsym.estimation.objective.centre_and_spread import centre_and_spread
from weibsym.estimation.objective.kinds import EXACT, RIGHT
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.parameterisation import Parameterisation
from weibsym.estimation.objective.problem import Problem
from weibsym.families.evaluation.rough_quantiles import rough_quantiles
from weibsym.numerics.broadcasting import Compiled

_LOG_SPREADS = np.linspace(-12, 6, 37)  # tabulated, from nearly tied data to many decades
_LOGITS = np.array([-12, -8, -5.5, -4, -3, -2, -1, 0, 1, 2.0])  # likewise, of the part that failed
_LEVELS = {  # of each coordinate, by their number: a few hundred points at most, densest near 0
    1: [-12, -8, -6, -4.5, -3, -2, -1.3, -0.6, 0.1, 0.7, 1.3, 2, 3, 4, 5, 6.5, 8, 12],
    2: [-6, -4, -2.5, -1.3, -0.4, 0.4, 1.3, 2.5, 4, 6, 8.5],
    3: [-5, -2.5, -1, 0.1, 1.1, 2.5, 5],
}
_SCATTERED, _KEPT = 600, 5  # in more dimensions: random points, and the best kept per dimension
_ANCHORED = 100  # candidates, times the square of the number of parameters
_WIDTH = 1.5  # of random points on the grid, which then reach as far as the levels do
_BANDS = np.array([-3.2, -0.9, 0.9, 3.2])  # part each coordinate into tiny, small, ... and huge
_HOPELESS = 30  # a row: no start that loses so much has reached all the data
_OUTLYING = 100  # of the data's unit, which their bulk sets: the grid covers what is nearer
_CLUSTERS, _NARROW = 7, 30  # for heavy tails: starts at so many quantiles, so much narrower


def quick_start(problem: Problem) -> Floats:
    """The member with the data's mean and spread, for a location-scale family."""
    log_spreads, table = _matching_members(problem.model)
    wanted = np.log(problem.scaling.spread).reshape(-1)
    return np.array([np.interp(wanted, log_spreads, table[i]) for i in problem.searched])


def quick_coordinate(problem: Problem) -> float:
    """The same, for a single sample and one searched coordinate."""
    log_spreads, table = _matching_members(problem.model)
    return float(np.interp(np.log(problem.scaling.spread), log_spreads, table[problem.searched[0]]))


def starts(problem: Problem) -> tuple[Floats, Ints]:
    """Several promising points for each sample, and their samples, in rising order."""
    model = problem.model
    in_pairs = model.may_be_multimodal and not model.needs_quadrature(problem.batch.groups)
    is_scaled = bool(problem.parameterisation.scale)
    for centred in (True, False):  # a plain grid, if every centred member misses some observation
        points, grid = _candidates(problem, centred)
        first, tops = _best_of(problem, points, grid, in_pairs and is_scaled)
        if np.isfinite(tops).any():
            break
    found = [first]
    if len(lost := (tops < -_HOPELESS * problem.batch.count(*problem.batch.groups)).nonzero()[0]):
        found += _stretched(problem, lost)
    if model.needs_anchors:
        found.append(_best_of(problem, *_anchored(problem), in_pairs)[0])
    is_heavy = model.has_heavy_tails and EXACT in problem.batch.groups
    found += _at_clusters(problem) if is_heavy else []
    if len(found) == 1:
        return first
    points, samples = np.hstack([own[0] for own in found]), np.hstack([own[1] for own in found])
    order = np.argsort(samples, kind="stable")
    points = np.nan_to_num(points, posinf=0, neginf=0) if is_heavy else points
    return points[:, order], samples[order]


def _best_of(
    problem: Problem, points: Floats, grid: Floats, in_pairs: bool
) -> tuple[tuple[Floats, Ints], Floats]:
    """The promising candidates with their samples, and each sample's highest finite value."""
    size, points = problem.batch.size, np.maximum(points, problem.lower_bounds[:, :, None])
    each = np.arange(size).repeat(points.shape[2])
    values = problem.value(points.reshape(len(points), -1), each).reshape(size, -1)
    samples, chosen = _promising(values, grid, len(points) == 1, in_pairs)
    tops = values.max(axis=1, initial=-np.inf, where=np.isfinite(values))
    return (points[:, samples, chosen], samples), tops


def _stretched(problem: Problem, lost: Ints) -> list[tuple[Floats, Ints]]:
    """Starts as wide as these samples' farthest values, which a light tail must reach out to."""
    own, (shift, unit, *_) = problem.parameterisation, problem.scaling
    columns = (column for group in problem.batch.groups.values() for column in group.columns)
    reach = np.max([np.abs(np.atleast_2d(c).T - shift).max(axis=0) for c in columns], axis=0)
    if not len(lost := lost[((reach > _OUTLYING * unit) & (reach < np.inf))[lost]]):
        return []
    grid = _grid(len(own.free))
    samples, coordinates = lost.repeat(grid.shape[1]), np.tile(grid, len(lost))
    if own.scale:
        centre = (shift + np.zeros(len(reach)))[samples]
        values = problem.member(coordinates, samples)
        values = own.shift(values, -centre) if own.shift else values
        values = own.scale(values, np.log(reach / unit)[samples])
        values = own.shift(values, centre) if own.shift else values
        points = problem.points_of(np.array(np.broadcast_arrays(*values)), samples)
    else:
        powers = np.tile(np.random.default_rng(2).integers(-1, 2, grid.shape), len(lost))
        points = (coordinates + powers * np.log(reach)[samples])[problem.searched_rows]
    points = np.maximum(points, problem.lower_bounds[:, samples])
    heights = problem.value(points, samples).reshape(len(lost), -1)
    rows, chosen = _promising(heights, grid, False, False)
    kept = (rows * grid.shape[1] + chosen)[np.isfinite(heights[rows, chosen])]
    return [(points[:, kept], samples[kept])]


def _at_clusters(problem: Problem) -> list[tuple[Floats, Ints]]:
    """A heavy-tailed law can have a maximum at any cluster of values, so start at several."""
    line, x = problem.model.location_scale, np.atleast_2d(problem.batch.groups[EXACT].first)
    assert line is not None
    places = line.to_axis(np.quantile(x, np.linspace(0, 1, _CLUSTERS), axis=1, method="nearest"))
    spread = (places[-2] - places[1]) / _NARROW / np.ptp(line.standard(np.array([0.25, 0.75])))
    members = (line.member(place - spread * line.standard(0.5), spread) for place in places)
    return [(problem.points(member), np.arange(len(x))) for member in members]


@lru_cache(maxsize=512)
def _matching_members(model: Model) -> tuple[Floats, dict[int, Floats]]:
    location_scale = model.location_scale
    assert location_scale is not None
    mean, deviation = location_scale.standard_moments
    # On a linear axis the data have already been scaled to a spread of 1.
    is_scaled = location_scale.origin is None and model.parameterisation.scale
    spread = np.exp(_LOG_SPREADS * (not is_scaled)) / deviation
    with np.errstate(all="ignore"):
        coordinates = _coordinates(model, location_scale.member(-spread * mean, spread))
    usable = np.isfinite(coordinates).all(axis=0)
    return _LOG_SPREADS[usable], dict(zip(model.free, coordinates[:, usable], strict=True))


def _coordinates(model: Model, values: Sequence[Values]) -> Floats:
    arguments = map(floats, [0.0, 1.0, 0.0, 0.0, *model.held, *values])  # for data that are scaled
    return np.array(np.broadcast_arrays(*model.parameterisation.from_inner_parameters(*arguments)))


def _candidates(problem: Problem, centred: bool) -> tuple[Floats, Floats]:
    """Points of shape (searched, samples, candidates), and each candidate's place on a grid."""
    model, batch, own = problem.model, problem.batch, problem.parameterisation
    has_scale = own.scale and own.scale.moved[0] in problem.searched
    if centred and has_scale and not own.ends_move and np.isfinite(model.outer_support[0]):
        table, grid = _centred_members(model)
        # The failures' centre sits at about half the fraction that has failed.
        failed = batch.count(*batch.failures)
        logit = np.log(failed + 0.5) - np.log(failed + 2 * batch.count(RIGHT) + 0.5)
        nearest = np.abs(logit + np.zeros(batch.size) - _LOGITS[:, None]).argmin(axis=0)
        return table.take(problem.searched_rows, 0).take(nearest, 1), grid
    grid = _grid(len(problem.searched))
    points = grid[:, None].repeat(batch.size, axis=1)
    if not own.scale:  # a parameter may carry the data's unit, to any small power
        size = np.log(problem.scaling.unit).reshape(-1, 1)
        powers = np.random.default_rng(2).choice([0, 0, 1, 1, -1, -1, 2, -2], (3, *grid.shape))
        points = np.concatenate([points, *(points + p[:, None] * size for p in powers)], axis=2)
        grid = np.tile(grid, 4)
    for row, i in enumerate(problem.searched):
        if i in own.thresholds and model.closed_ends[own.thresholds[i].side]:
            points[row][:, grid[row] == grid[row].min()] = -np.inf  # raised to the bound later
    return points, grid


@lru_cache(maxsize=512)
def _centred_members(model: Model) -> tuple[Floats, Floats]:
    """Members of every shape, each scaled to put one of its quantiles at the data's unit."""
    scale, law = model.parameterisation.scale, model.law
    assert scale is not None
    shapes = [i for i in model.free if i != scale.moved[0]]
    grid = _grid(len(shapes))
    at = {scale.moved[0]: np.zeros(grid.shape[1]), **dict(zip(shapes, grid, strict=True))}
    values = list(model.member(np.array([at[i] for i in model.free])))
    with np.errstate(all="ignore"):
        origin = law.support(values)[0] if model.parameterisation.has_origin else 0.0
        size = np.log(np.abs(rough_quantiles(law, expit(_LOGITS), values) - origin))
        return _coordinates(model, scale(values, -np.where(np.isfinite(size), size, 0))), grid


def _anchored(problem: Problem) -> tuple[Floats, Floats]:
    """As `_candidates`, with some parameters of each at an anchor near the data.

    For such a parameter the place on the grid says where among the data it comes into play.
    """
    model, rng, rows = problem.model, np.random.default_rng(4), problem.searched_rows
    p, is_log = len(model.free), model.law.x.sign > 0
    grid = rng.uniform(-3 * _WIDTH, 3 * _WIDTH, (p, min(_ANCHORED * p * p, 3 * _SCATTERED)))
    centre, spread = centre_and_spread(problem.batch, None, is_log)
    places = np.reshape(centre, (-1, 1)) + np.reshape(spread, (-1, 1)) * grid[:, None] / _WIDTH
    constants = [np.reshape(c, (-1, 1)) for c in problem.scaling.constants]
    arguments = *grid / _WIDTH, *(np.exp(places) if is_log else places), *rng.random(grid.shape)
    found = _anchoring(model.parameterisation)(*constants, *arguments)
    points = np.array(np.broadcast_arrays(places[0], *found)[1:])
    return np.where(np.isfinite(points), points, grid[:, None])[rows], grid[rows]


@lru_cache(maxsize=512)
def _anchoring(own: Parameterisation) -> Compiled:
    places = [var(f"place{i}", own.law.x.sign) for i in own.free]
    draws = [var(f"draw{i}") for i in own.free]
    outputs = anchored_coordinates(own, [own.x(place) for place in places], draws)
    return compile_function([*own.constants, *own.coordinates.values(), *places, *draws], outputs)


def anchored_coordinates(
    parameterisation: Parameterisation, places: Sequence[Node], draws: Sequence[Node]
) -> list[Node]:
    """The coordinates, after free parameters have been moved to anchors at these places.

    Each one's uniform draw chooses among its anchors; the highest draws leave it as it is.
    """
    law, values = parameterisation.law, parameterisation.parameters()
    anchors = [anchors_of(law.law, law.symbols[i]) for i in parameterisation.free]
    # Those that depend on the fewest other parameters go first.
    for j in np.argsort([len(own[0].free_symbols) if own else 0 for own in anchors], kind="stable"):
        i, rewriter = parameterisation.free[j], law.rewriter(places[j], values)
        for number, anchor in reversed(list(enumerate(anchors[j], 1))):
            value, sign = rewriter.value(anchor), law.variables[i].sign
            share = number / (len(anchors[j]) + 0.5)
            value = ops.absolute(value) * sign if sign else value
            values[i] = ops.where_positive(share - draws[j], value, values[i])
    return [parameterisation.coordinate(i, values) for i in parameterisation.free]


@lru_cache(maxsize=32)
def _grid(dimensions: int) -> Floats:
    """It is shared, and must not be written to."""
    if dimensions > max(_LEVELS):
        return np.random.default_rng(3).standard_t(5, (dimensions, _SCATTERED)) * _WIDTH
    levels = list(product(_LEVELS.get(dimensions, []), repeat=dimensions))
    return np.array(levels, dtype=float).reshape(len(levels), dimensions).T


def _promising(values: Floats, grid: Floats, is_line: bool, in_pairs: bool) -> tuple[Ints, ...]:
    """Indices of samples and of candidates: the best in each band of each coordinate.

    `in_pairs` takes the best in each cell of each two coordinates, where there are many maxima.
    """
    chosen, samples = np.zeros(values.shape, bool), np.arange(len(values))
    is_finite = np.isfinite(values)
    values = np.where(is_finite, values, -np.inf)
    if is_line and len(grid) == 1 and (grid[0, 1:] > grid[0, :-1]).all():  # all maxima can be seen
        chosen = is_finite
        chosen[:, 1:] &= values[:, 1:] > values[:, :-1]
        chosen[:, :-1] &= values[:, :-1] >= values[:, 1:]
    else:
        cells = _BANDS.searchsorted(grid, "right")
        if in_pairs and len(grid) > 1:
            cells = np.array([a * (len(_BANDS) + 1) + b for a, b in combinations(cells, 2)])
        # A copy, since NumPy may go through a reversed view in the order of its memory.
        rising, owners = (-values).argsort(kind="stable")[:, ::-1].copy(), samples[:, None]
        for bands in cells:
            best = rising[:, -1:].repeat((len(_BANDS) + 1) ** 2, axis=1)
            best[owners, bands[rising]] = rising  # of repeated places, the last one stays
            chosen[owners, best] = True
        chosen &= is_finite
        if len(grid) > max(_LEVELS):  # scattered points cover many dimensions thinly
            chosen[owners, np.argsort(-values)[:, : _KEPT * len(grid)]] = True
    chosen[samples, values.argmax(axis=1)] = True
    return chosen.nonzero()
