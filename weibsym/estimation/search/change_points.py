"""The profile of a free change point, which has a jump or a corner at every observation.

No local search crosses those, so the change point is held on each side of each observation in
turn, and the other parameters are fitted there (Hudson, 1966, JASA 61, 1097-1129). Of many
observations, evenly spaced ones are tried, and then ever closer ones around the best few.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from weibsym.arrays import Bools, Floats, Ints
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.rewriting.landmarks import solutions, switches
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.parameterisation import DataScaling
from weibsym.estimation.objective.problem import Problem, single
from weibsym.estimation.search.global_search import TIE
from weibsym.estimation.search.local_search import local_search
from weibsym.estimation.search.thinning import carried
from weibsym.numerics.broadcasting import Compiled

_BESIDE = 1e-10  # relative: how far from an observation a change point is held
_SPIKE = 1e-3  # a value that falls by more when that gap is doubled is on a spike
_NEAR_SPIKE = 1e-3  # of the gap to the next observation
_MOST_PLACES = 300  # at first; then all the observations around the best few
_BEST, _ZOOM = 5, 4  # in a large sample, the places tried come so many times closer at each turn
_RANKED = 100  # of a thinned sample's best places, which the whole sample puts in order
_SEARCH = (1e-8, 60)  # tolerance and iterations
_STAGES = (6, 10, 44)  # iterations, after each of which the held searches are weeded
_KEPT = 40  # the most of a sample's that go on; those that jitter on another corner never end
_RISE = 3.0  # no search is expected to gain more than this, and this many times its last gain
_ROUNDS = 2  # several change points are moved in turn


class ChangePoint(NamedTuple):
    parameter: int  # the one that is solved for
    value_at: Compiled  # from x and all the parameters, its value that puts the change point at x
    movers: list[int]  # all the free parameters that move it


class _Held(NamedTuple):
    """The best points with the change point below and then above each of some times."""

    points: Floats  # (coordinates, samples, 2 * times)
    values: Floats  # (samples, 2 * times)
    places: Ints  # likewise: where each time stands among its sample's
    is_spike: Bools  # likewise

    def best(self, count: int = _BEST) -> "_Held":
        order = np.argsort(-self.values, axis=1, kind="stable")[:, :count]
        return _Held._make(field[..., np.arange(len(order))[:, None], order] for field in self)


def along_change_points(
    problem: Problem, points: Floats, guide: Problem | None
) -> tuple[Floats, bool]:
    """The highest point found from each sample's, and whether a spike was passed over.

    A `guide` is the problem of the same sample, thinned.
    """
    found, has_spike = _change_points(problem.model), False
    size, is_stale = problem.batch.size, np.ones((len(found), problem.batch.size), bool)
    for i in list(range(len(found))) * _ROUNDS:
        if is_stale[i].any():  # another change point has moved since this one was placed
            before = problem.value(points, np.arange(size))
            moved, spike = _profiled(problem, points, found[i], guide)
            points, has_spike = np.where(is_stale[i], moved, points), has_spike or spike
            is_stale |= ~(np.abs(problem.value(points, np.arange(size)) - before) < TIE)
            is_stale[i] = False
    return points, has_spike


def _profiled(
    problem: Problem, point: Floats, change_point: ChangePoint, guide: Problem | None
) -> tuple[Floats, bool]:
    times = _times(problem)
    (size, count), p = times.shape, len(point)
    stride, everyone = count // _MOST_PLACES + 1, np.arange(size)
    places = np.tile(np.unique(np.r_[:count:stride, count - 1]), (size, 1))
    start = carried(point, problem, guide) if guide else point
    held = first = _from_two_starts(guide or problem, start, change_point, times, places)
    if guide:
        held = held.best(_RANKED)
        points = carried(held.points[:, 0], guide, problem)
        values = np.where(held.values > -np.inf, problem.value(points, single(points)), -np.inf)
        held = held._replace(points=points[:, None], values=np.fmax(values, -np.inf))
    while stride > 1:
        held, closer = held.best(), -(-stride // _ZOOM) if guide else 1
        offsets = np.arange(-(stride // closer), stride // closer + 1) * closer
        places = np.clip(held.places[..., None] + offsets, 0, count - 1).reshape(size, -1)
        kept = np.unique(places, return_index=True)[1] if size == 1 else slice(None)
        if guide:
            starts = held.points.repeat(len(offsets), axis=2)[..., kept]
            held = _held_beside(problem, starts, change_point, times, places[:, kept])
        else:
            held = _from_two_starts(problem, point, change_point, times, places[:, kept])
        stride = closer
    # Between two observations the objective is smooth, and may have a maximum of the usual kind.
    best = held.best().points
    released = local_search(problem, best.reshape(p, -1), everyone.repeat(best.shape[2]), *_SEARCH)
    rivals = np.concatenate(
        [point[..., None], best[..., :1], released.point.reshape(best.shape)], 2
    )
    heights = problem.value(rivals.reshape(p, -1), everyone.repeat(rivals.shape[2]))
    heights = np.fmax(heights, -np.inf).reshape(size, -1)
    heights[:, 2:][~released.converged.reshape(size, -1)] = -np.inf
    owners, columns = np.nonzero(first.is_spike)
    spikes = times[owners, first.places[owners, columns]]
    is_on_spike = np.zeros(size, bool)
    is_on_spike[owners[_is_beside(problem, point, change_point, spikes, owners, times)]] = True
    chosen = np.where(is_on_spike, 1 + heights[:, 1:].argmax(axis=1), heights.argmax(axis=1))
    return rivals[:, everyone, chosen], bool(len(spikes))


def _times(problem: Problem) -> Floats:
    """A rising row for each sample."""
    columns = [column for group in problem.batch.groups.values() for column in group.columns]
    times = np.concatenate(columns, axis=-1)
    return np.unique(times)[None] if problem.batch.size == 1 else np.sort(times)


def _from_two_starts(
    problem: Problem, point: Floats, change_point: ChangePoint, times: Floats, places: Ints
) -> _Held:
    """The point's other parameters may have run away, so a plain start is tried as well."""
    plain = point * np.isin(problem.searched, change_point.movers)[:, None]
    starts = np.stack([point, plain], axis=2).repeat(places.shape[1], axis=2)
    both = _held_beside(problem, starts, change_point, times, np.tile(places, 2))
    points, values, at, is_spike = (f.reshape(*f.shape[:-1], 2, 2, -1) for f in both)
    is_second = values[..., 1, :] > values[..., 0, :]
    fields = [np.where(is_second, f[..., 1, :], f[..., 0, :]) for f in (points, values, at)]
    return _Held._make(f.reshape(*f.shape[:-2], -1) for f in (*fields, is_spike.any(axis=-2)))


def _held_beside(
    problem: Problem, starts: Floats, change_point: ChangePoint, times: Floats, places: Ints
) -> _Held:
    """`starts` has the shape (coordinates, samples, places)."""
    x = np.take_along_axis(times, places, axis=1)
    gaps = _BESIDE * np.where(x == 0, np.ptp(times, axis=1, keepdims=True), np.abs(x))
    places, x, gaps = np.tile(places, 2), np.tile(x, 2).ravel(), np.hstack([-gaps, gaps]).ravel()
    samples = np.arange(len(places)).repeat(places.shape[1])
    held = np.isin(problem.searched, change_point.movers)[:, None].repeat(len(x), axis=1)

    def placed(points: Floats, rows: Ints, distance: int) -> Floats:
        values = problem.parameters(points, samples[rows])
        at = x[rows] + distance * gaps[rows]
        values[change_point.parameter] = change_point.value_at(at, *values)[0]
        return _points(problem, values, samples[rows])

    rows, regular = np.arange(len(x)), np.full(len(x), -np.inf)
    points = placed(np.tile(starts, 2).reshape(len(starts), -1), rows, 1)
    values, (is_spike, converged) = problem.value(points, samples), np.zeros((2, len(x)), bool)
    for iterations in _STAGES:
        own, before = samples[rows], values[rows]
        ends = local_search(problem, points[:, rows], own, _SEARCH[0], iterations, held[:, rows])
        points[:, rows], converged[rows] = ends.point, ends.converged
        values[rows] = after = problem.value(ends.point, own)
        # In a range that depends on other parameters, the change point has moved with those.
        beside, wider = (problem.value(placed(ends.point, rows, k), own) for k in (1, 2))
        is_spike[rows] = beside - wider > _SPIKE
        is_known = (problem.rounding(ends.point, own) < _SPIKE) & np.isfinite(after)
        regular[rows] = np.where(is_known & ~is_spike[rows], after, -np.inf)
        best = regular.reshape(places.shape).max(axis=1)
        may_lead = after + _RISE * (1 + after - before) > best[own]
        hopes = np.full(len(x), -np.inf)
        hopes[rows] = np.where(may_lead & ~ends.converged & ~is_spike[rows], after, -np.inf)
        ranks = np.argsort(-hopes.reshape(places.shape)).argsort().ravel()
        goes_on = (ranks < _KEPT) & (hopes > -np.inf) | is_spike & ~converged
        if not len(rows := np.flatnonzero(goes_on)):
            break
    is_spike &= converged | (values > best[samples])  # others may just have been lost
    shape = places.shape
    return _Held(
        points.reshape(-1, *shape), regular.reshape(shape), places, is_spike.reshape(shape)
    )


def _points(problem: Problem, values: Floats, samples: Ints) -> Floats:
    """As `Problem.points`, with any number of sets of values for each sample."""

    def own(array: Floats) -> Floats:
        return np.ravel(array)[samples] if np.ndim(array) else array

    shift, unit, spread, extremes, constants = problem.scaling
    scaling = DataScaling(own(shift), own(unit), spread, extremes, [*map(own, constants)])
    return problem.parameterisation.from_parameters(scaling, [*values])[problem.searched_rows]


def _is_beside(
    problem: Problem,
    points: Floats,
    change_point: ChangePoint,
    x: Floats,
    samples: Ints,
    times: Floats,
) -> Bools:
    """Whether these samples' points have their change point all but on these observations."""
    distances = np.abs(times[samples] - x[:, None])
    gaps = _NEAR_SPIKE * distances.min(axis=1, initial=np.inf, where=distances > 0)
    values = problem.parameters(points[:, samples], samples)
    sides = np.array([x - gaps, x + gaps])
    ends = np.broadcast_to(change_point.value_at(sides, *values)[0], sides.shape)
    own = values[change_point.parameter]
    return (ends.min(axis=0) <= own) & (own <= ends.max(axis=0))


@lru_cache(maxsize=512)
def _change_points(model: Model) -> list[ChangePoint]:
    law, found = model.law, {}
    # A high power of a ramp joins its branches so smoothly that any search can cross.
    least = 3 if law.is_cumulative else 2
    powers = law.declaration.formula.atoms(sp.Pow)
    smooth = [p for p in powers if isinstance(p.base, sp.Max | sp.Min | sp.Abs) and p.exp.is_number]
    formula = law.declaration.formula.xreplace({p: sp.Dummy() for p in smooth if p.exp >= least})
    for margin in switches(formula, model.family.x):
        movers = [i for i in model.free if margin.has(law.symbols[i])]
        for i in movers:
            if roots := solutions(margin, sp.S.Zero, law.symbols[i]):
                value = compile_function([law.x, *law.variables], [law.at_x.value(roots[0])])
                found[roots[0], i] = ChangePoint(i, value, movers)
                break
    return list(found.values())
