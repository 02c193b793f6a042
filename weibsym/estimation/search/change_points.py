"""The profile of a free change point, which has a jump or a corner at every observation.

No local search crosses those, so the change point is held on each side of each observation in
turn, and the other parameters are fitted there (Hudson, 1966, JASA 61, 1097-1129). Of many
observations some are tried first, and then those that `crossings` shows could be higher.
"""

from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import sympy as sp

from weibsym.arrays import Bools, Floats, Ints
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.rewriting.landmarks import solutions, switches
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.parameterisation import parameterisation_of
from weibsym.estimation.objective.problem import Problem, SummedProblem
from weibsym.estimation.search.crossings import Crossings
from weibsym.estimation.search.global_search import TIE
from weibsym.estimation.search.local_search import local_search
from weibsym.estimation.search.thinning import carried
from weibsym.numerics.broadcasting import Compiled

_BESIDE = 1e-10  # relative: how far from an observation a change point is held
_SPIKE = 1e-3  # a value that falls by more when that gap is doubled is on a spike
_WIDER, _STEADY = 16, 0.9  # a spike's fall is at least this part of that at so many times the gap
_NEAR_SPIKE = 1e-3  # of the gap to the next observation
_MOST_PLACES = 300  # evenly spaced, at first
_CROWDING = 1.125  # and toward each end, where few rows set a branch, at ranks in this ratio
_TURNS = 14  # of further places; each halves the stretches that lead
_BEST = 5  # places, from which the change point is let go
_SEARCH = (1e-8, 60)  # tolerance and iterations
_STAGES = (6, 10, 44)  # iterations, after each of which the held searches are weeded
_KEPT = 40  # the most of a sample's that go on; those that jitter on a corner never end
_RISE = 3.0  # no search is expected to gain more than this, and this many times its last gain
_ROUNDS = 4  # several change points are moved in turn


class ChangePoint(NamedTuple):
    parameter: int  # the one that is solved for
    value_at: Compiled  # from x and all the parameters, its value that puts the change point at x
    movers: list[int]  # all the free parameters that move it


class Profiled(NamedTuple):
    points: Floats  # the highest found for each sample
    has_spike: bool  # one was passed over
    is_partial: bool  # places that might be higher were left untried


class _Held(NamedTuple):
    """The best points with the change point below and then above each of some times."""

    points: Floats  # (coordinates, samples, 2 * times)
    values: Floats  # (samples, 2 * times)
    places: Ints  # likewise: where each time stands among its sample's
    is_spike: Bools  # likewise

    def best(self, count: int = _BEST) -> "_Held":
        order = np.argsort(-self.values, axis=1, kind="stable")[:, :count]
        return _Held._make(field[..., np.arange(len(order))[:, None], order] for field in self)

    def joined(self, other: "_Held") -> "_Held":
        return _Held._make(np.concatenate(both, axis=-1) for both in zip(self, other, strict=True))


def along_change_points(
    problem: SummedProblem, points: Floats, guide: SummedProblem | None
) -> Profiled:
    """From each sample's point. A `guide` is the problem of the same sample, thinned."""
    if (own := _apart(problem)) is problem:
        return _in_turn(problem, points, guide)
    start = carried(points, problem, own)
    found = _in_turn(own, start, guide and _apart(guide))
    ends = carried(found.points, own, problem)
    has_moved = (found.points != start).any(axis=0) & np.isfinite(ends).all(axis=0)
    return found._replace(points=np.where(has_moved, ends, points))


def _apart(problem: SummedProblem) -> SummedProblem:
    """In coordinates that can hold a change point whose range moves, as a triangle's mode does."""
    model, movers = problem.model, _movers(problem.model)
    others = [model.law.symbols[i] for i in model.free if i not in movers]
    ranges = [sp.Tuple(p.low, p.high) for p in model.family.declaration.parameters]
    if not (apart := tuple(i for i in movers if ranges[i].has(*others))):
        return problem
    own = parameterisation_of(model.law, model.free, not model.is_general, apart)
    return SummedProblem(problem.criterion, model, problem.batch, True, False, own)


def _in_turn(problem: SummedProblem, points: Floats, guide: Problem | None) -> Profiled:
    found, has_spike = _change_points(problem.model), False
    is_partial = len({own.parameter for own in found}) > 1  # no two are moved together
    size, is_stale = problem.batch.size, np.ones((len(found), problem.batch.size), bool)
    for i in list(range(len(found))) * _ROUNDS:
        if is_stale[i].any():  # another change point has moved since this one was placed
            before = problem.value(points, np.arange(size))
            # No search starts from NaN, so the other samples cost next to nothing.
            own = _profiled(problem, np.where(is_stale[i], points, np.nan), found[i], guide)
            points = np.where(is_stale[i], own.points, points)
            has_spike, is_partial = has_spike or own.has_spike, is_partial or own.is_partial
            is_stale |= ~(np.abs(problem.value(points, np.arange(size)) - before) < TIE)
            is_stale[i] = False
    return Profiled(points, has_spike, is_partial)


def _profiled(
    problem: SummedProblem, point: Floats, change_point: ChangePoint, guide: Problem | None
) -> Profiled:
    times = _times(problem)
    (size, count), p = times.shape, len(point)
    everyone, places = np.arange(size), np.tile(_first_places(count), (size, 1))
    start = carried(point, problem, guide) if guide else point
    starts = start[..., None].repeat(places.shape[1], axis=2)
    held = first = _from_two_starts(guide or problem, starts, change_point, times, places)
    is_partial = False
    if guide:
        held = held._replace(points=carried(held.points[:, 0], guide, problem)[:, None])
    if guide or places.shape[1] < count:
        held, is_partial = _completed(problem, held, change_point, times, is_rough=bool(guide))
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
    return Profiled(rivals[:, everyone, chosen], bool(len(spikes)), is_partial)


def _first_places(count: int) -> Ints:
    stride = count // _MOST_PLACES + 1
    ranks = (_CROWDING ** np.arange(np.log(stride / (_CROWDING - 1)) / np.log(_CROWDING))).round()
    ranks = np.minimum(np.r_[0, ranks].astype(int), count - 1)
    return np.unique(np.r_[:count:stride, ranks, count - 1 - ranks])


def _completed(
    problem: SummedProblem, first: _Held, change_point: ChangePoint, times: Floats, is_rough: bool
) -> tuple[_Held, bool]:
    """With the places that could be higher, and whether some of them are left."""
    is_mover, samples = _is_mover(problem), range(len(times))

    def placed(sample: int, points: Floats, places: Ints, side: int) -> Floats:
        x = times[sample, places]
        at = x + side * _gaps(x, times[sample])
        return _placed(problem, points, change_point, at, np.full(len(x), sample))

    def note(held: _Held, is_rough: bool) -> None:
        for i, scan in enumerate(scans):
            places, at = np.unique(held.places[i], return_index=True)
            at = np.r_[at, at + held.places.shape[1] // 2]
            scan.add(places, held.points[:, i, at], held.values[i, at] > -np.inf, is_rough)

    scans = [Crossings(problem, i, times[i], is_mover, partial(placed, i)) for i in samples]
    note(first, is_rough)
    held = first._replace(values=np.full(first.values.shape, -np.inf)) if is_rough else first
    for turn in range(_TURNS + 1):
        wanted = [scans[i].wanted(held.values[i].max()) for i in samples]
        if not (most := max(map(len, wanted))) or turn == _TURNS:
            break
        places = np.array([np.resize(own, most) for own in wanted])
        starts = np.stack([scans[i].starts(places[i]) for i in samples], axis=1)
        fitted = _held_beside if is_rough else _from_two_starts
        more = fitted(problem, starts, change_point, times, places)
        note(more, False)
        held = held.joined(more)
    return held, most > 0


def _times(problem: Problem) -> Floats:
    """A rising row for each sample."""
    columns = [column for group in problem.batch.groups.values() for column in group.columns]
    times = np.concatenate(columns, axis=-1)
    return np.unique(times)[None] if problem.batch.size == 1 else np.sort(times)


def _from_two_starts(
    problem: Problem, starts: Floats, change_point: ChangePoint, times: Floats, places: Ints
) -> _Held:
    """The starts' other parameters may have run away, so plain ones are tried as well."""
    plain = starts * _is_mover(problem)[:, None, None]
    starts = np.concatenate([starts, plain], axis=2)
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
    gaps = _gaps(x, times)
    places, x, gaps = np.tile(places, 2), np.tile(x, 2).ravel(), np.hstack([-gaps, gaps]).ravel()
    samples = np.arange(len(places)).repeat(places.shape[1])
    held = _is_mover(problem)[:, None].repeat(len(x), axis=1)

    def placed(points: Floats, rows: Ints, distance: float) -> Floats:
        return _placed(
            problem, points, change_point, x[rows] + distance * gaps[rows], samples[rows]
        )

    def fall(points: Floats, rows: Ints, distance: float) -> Floats:
        near, far = (placed(points, rows, k * distance) for k in (1, 2))
        return problem.value(near, samples[rows]) - problem.value(far, samples[rows])

    rows, regular = np.arange(len(x)), np.full(len(x), -np.inf)
    points = placed(np.tile(starts, 2).reshape(len(starts), -1), rows, 1)
    points = np.maximum(points, problem.lower_bounds[:, samples])
    values, (is_spike, converged) = problem.value(points, samples), np.zeros((2, len(x)), bool)
    # Where the change point ends the support, most places would leave an observation outside it.
    rows, best = np.flatnonzero(values > -np.inf), np.full(len(places), -np.inf)
    for iterations in _STAGES:
        if not len(rows):
            break
        own, before = samples[rows], values[rows]
        ends = local_search(problem, points[:, rows], own, _SEARCH[0], iterations, held[:, rows])
        points[:, rows], converged[rows] = ends.point, ends.converged
        values[rows] = after = problem.value(ends.point, own)
        is_spike[rows] = fall(ends.point, rows, 1) > _SPIKE
        is_known = (problem.rounding(ends.point, own) < _SPIKE) & np.isfinite(after)
        regular[rows] = np.where(is_known & ~is_spike[rows], after, -np.inf)
        best = regular.reshape(places.shape).max(axis=1)
        may_lead = after + _RISE * (1 + after - before) > best[own]
        hopes = np.full(len(x), -np.inf)
        hopes[rows] = np.where(may_lead & ~ends.converged & ~is_spike[rows], after, -np.inf)
        ranks = np.argsort(-hopes.reshape(places.shape)).argsort().ravel()
        goes_on = (ranks < _KEPT) & (hopes > -np.inf) | is_spike & ~converged
        rows = np.flatnonzero(goes_on)
    is_spike &= converged | (values > best[samples])  # others may just have been lost
    if len(rows := np.flatnonzero(is_spike & converged)):
        # A steep rise to a finite height levels off as the gap closes, and a spike does not.
        start = placed(points[:, rows], rows, _WIDER)
        wider = local_search(problem, start, samples[rows], *_SEARCH, held[:, rows])
        levels = fall(points[:, rows], rows, 1) < _STEADY * fall(wider.point, rows, _WIDER)
        if len(rows := rows[levels & wider.converged]):
            is_known = problem.rounding(points[:, rows], samples[rows]) < _SPIKE
            is_spike[rows], regular[rows] = False, np.where(is_known, values[rows], -np.inf)
    shape = places.shape
    return _Held(
        points.reshape(-1, *shape), regular.reshape(shape), places, is_spike.reshape(shape)
    )


def _is_mover(problem: Problem) -> Bools:
    """Which coordinates move any change point. One that was let go would jitter on its corners."""
    return np.isin(problem.searched, _movers(problem.model))


def _movers(model: Model) -> list[int]:
    return sorted({i for own in _change_points(model) for i in own.movers})


def _gaps(x: Floats, times: Floats) -> Floats:
    return _BESIDE * np.where(x == 0, times[..., -1:] - times[..., :1], np.abs(x))


def _placed(
    problem: Problem, points: Floats, change_point: ChangePoint, x: Floats, samples: Ints
) -> Floats:
    """The same members, but with their change points at x."""
    values = problem.parameters(points, samples)
    values[change_point.parameter] = change_point.value_at(x, *values)[0]
    return problem.points_of(values, samples)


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
