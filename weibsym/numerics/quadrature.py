"""Many integrals of positive functions at once, in log space and to a relative tolerance.

Each range is cut into rays. Probes at all distances find a ray's scale and its end, or that it
diverges. Its panels are then halved until two nested Clenshaw-Curtis rules agree (Clenshaw and
Curtis, 1960, Numerische Mathematik 2, 197-205). Ranges that share their parameters are
sums of the gaps between their limits (`running`), and most gaps come from a few shared `panels`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from weibsym.arrays import Bools, Floats, Ints, Values, floats, subset
from weibsym.numerics import transforms
from weibsym.numerics.broadcasting import Compiled, ParameterValues, Parametric
from weibsym.numerics.fixed_rules import clenshaw_curtis
from weibsym.numerics.log_moments import second_terms
from weibsym.numerics.panels import LOG_NOISE, NO_WEIGHT, NOISIEST, TOLERANCE, on_panels
from weibsym.numerics.rays import Cuts, LogIntegrand, along, rays_of
from weibsym.numerics.root_finding import bisect
from weibsym.numerics.running import Members, empty, gaps_of, members_of, totals

_ACCEPTED, _ACCEPTED_NOISE = 1e-7, 1e-13  # the tolerance where halving was cut short
_NEGLIGIBLE = 45.0  # a log-mass this far below the largest is beyond double precision
_DEAD, _DISTANT = 1e4, 1e6  # a log-mass that has fallen so far, so far out, does not return
_FALLING = 1e-3  # the least fall in log-mass between probes that is no rounding error
_OVERFLOWING = 200  # from this distance on, a log that is not finite is put down to overflow
_LAST_LOG, _ALIVE = 690.0, 40  # a tail within so much of its total's log, there, goes on unseen
_ROUNDS = 45  # of halving; a narrower panel would hold too few floats
_NOISY_FROM = 2  # rounds; most panels are done by then, and a bound on rounding is dear
_PANELS_EACH = 64  # a ray that needs more at once is noise
_AT_ONCE = 512  # integrals, which bounds the memory
_RETRIED = 50  # ranges of a member; more would be too dear to try again one by one
_CLIFF = 4  # nodes; a panel whose mass lies within so many of an end is split there
_LEAST_REACH = 1e-6  # of an origin's size, so that the nearer probes can be told from it
_TINY, _HUGE = 1e-300, 1e308  # stand for 0 and inf where those would give NaN
_LARGEST_LOG = 700  # whose exponential is still a float
_WIDEST_GAP = 16  # the outer probes lie far apart, so a scale is at most this times the one before
_NO_CUTS = Cuts()
_POWERS = np.r_[
    -200, -100, -60, -40, -30:-10:2, -10:5, 4.5, 5:10, 10:30:2, 30, 40, 60, 100, 200, 400
]
_PROBES = 4.0**_POWERS
# The rule includes its ends, so a narrow peak cannot hide at the edge of a panel.
(_NODES, _FINE), (_, _COARSE) = clenshaw_curtis(32), clenshaw_curtis(16)


@dataclass(frozen=True)
class Rule:
    """Panels of nodes. Each belongs to one integral, whose weights add up to 1."""

    log_total: Floats  # per integral: inf where it diverges, NaN where it did not converge
    integral: Ints  # of each panel
    nodes: Floats  # of shape (panels, 33)
    weights: Floats
    logs: Floats  # of the integrand at the nodes

    def mean(self, values: Values | Bools) -> Floats:
        """The mean of values at the nodes, with each integrand as the weight."""
        panels = np.where(self.weights > NO_WEIGHT, self.weights * values, 0.0).sum(axis=1)
        return floats(np.bincount(self.integral, panels, len(self.log_total)))

    def has_gap(self, share: float) -> Bools:
        """Whether an integrand has no value on a stretch, beside which it is not negligible."""
        is_blank, count = np.isnan(self.logs), len(self.log_total)
        has_stretch = np.bincount(self.integral, is_blank.all(axis=1), count) > 0
        beside, rows = np.full(count, -np.inf), is_blank.any(axis=1)
        np.fmax.at(beside, self.integral[rows], np.fmax.reduce(self.logs[rows], axis=1))
        return has_stretch & ~(beside < self.log_total + np.log(share))

    def quantiles(self, shares: Floats) -> Floats:
        """A row for each share: the node by which each integral has gathered that much."""
        integral, nodes = np.repeat(self.integral, self.nodes.shape[1]), self.nodes.ravel()
        weights = np.nan_to_num(self.weights.ravel(), posinf=0)
        order, whole = np.lexsort((nodes, integral)), np.arange(len(self.log_total))
        gathered = np.r_[0, np.cumsum(weights[order])]
        before = gathered[np.searchsorted(integral[order], whole)]
        places = np.searchsorted(gathered[1:], before + shares[:, None])
        return np.where(np.isfinite(self.log_total), np.r_[nodes[order], np.nan][places], np.nan)


# From a rule, and the parameters at its nodes, to results with an entry for each integral.
RuleUse = Callable[[Rule, list[Floats]], Sequence[ArrayLike]]


def log_total(rule: Rule, at_nodes: list[Floats]) -> list[Floats]:
    return [rule.log_total]


def log_integral(
    log_f: Parametric, low: Values, high: Values, *parameters: Values, cuts: Cuts = _NO_CUTS
) -> Floats:
    """The log of the integral of exp(log_f(t, *parameters)) from low to high. All broadcast.

    The result is inf where the integral diverges, and NaN where it cannot be found.
    """
    count = len(parameters)

    def own(t: Floats, *values: Floats) -> Floats:
        return log_f(t, *values[:count])

    def cuts_of(*values: Floats) -> Cuts:
        return Cuts(values[count:], cuts.unit)

    return log_moments(own, None, low, high, [*parameters, *map(floats, cuts.points)], cuts_of)[0]


def log_moments(
    log_f: Parametric,
    slopes: Compiled | None,
    low: Values,
    high: Values,
    parameters: ParameterValues,
    cuts_of: Callable[..., Cuts],
    count: int = 0,
    rounding: Parametric | None = None,
) -> Floats:
    """As `log_integral`, with its derivatives below it as `numerics.log_moments` stacks them.

    `slopes` gives the `count` first derivatives of log_f, and then its Hessian row by row.
    `cuts_of` takes the parameters. `rounding` bounds the error of a log_f that may lose its digits
    or its value; a stretch without a value then makes a result NaN, unless it is beside no mass.
    """
    shape = np.broadcast(low, high, *parameters).shape

    def moments(rule: Rule, at_nodes: list[Floats]) -> list[Floats]:
        values = slopes(rule.nodes, *at_nodes) if slopes else ()
        means = [rule.mean(score) for score in values[:count]]
        centred = [values[i] - mean[rule.integral, None] for i, mean in enumerate(means)]
        total = np.where(bool(rounding) and rule.has_gap(_ACCEPTED), np.nan, rule.log_total)
        return [total, *means, *map(rule.mean, second_terms(values, centred))]

    def by_rules(low: Values, high: Values, values: ParameterValues, cuts: Cuts) -> Floats:
        return over_rules(moments, log_f, low, high, values, cuts, rounding)

    with np.errstate(all="ignore"):
        if not (members := members_of([*map(floats, parameters)], shape)):
            return by_rules(low, high, parameters, cuts_of(*parameters))
        low, high = (np.broadcast_to(floats(limit), shape).ravel() for limit in (low, high))
        found = _shared(
            by_rules, log_f, slopes, count, low, high, members, cuts_of(*members.values)
        )
    return found.reshape(len(found), *shape)


def inherited_error(
    rounding: Parametric,
    log_f: Parametric,
    low: Values,
    high: Values,
    parameters: ParameterValues,
    cuts_of: Callable[..., Cuts],
) -> Floats:
    """The error of each log-integral: the mean of `rounding`, weighted by the integrand."""

    def as_score(t: Floats, *values: Floats) -> tuple[Floats, Floats]:
        return np.fmin(rounding(t, *values), 1.0), floats(0)

    return np.abs(log_moments(log_f, as_score, low, high, parameters, cuts_of, 1, rounding)[1])


def integral_over_x(log_f: Parametric, low: Values, high: Values, *parameters: Values) -> Floats:
    """The integral itself, in a coordinate that resolves both ends at any scale.

    One end of each must be finite. A tail that is still alive where floats end gives NaN or inf.
    """
    starts, ends, *arrays = np.broadcast_arrays(low, high, *parameters)
    total = np.zeros(starts.shape)

    def on_axis(t: Floats, a: Floats, b: Floats, *values: Floats) -> Floats:
        return log_f(transforms.point(t, a, b), *values) + transforms.log_slope(t, a, b)

    for kind in (np.isinf(starts), np.isinf(ends), np.isfinite(starts) & np.isfinite(ends)):
        rows = kind & (starts < ends)
        if rows.any():
            own = [array[rows] for array in (starts, ends, *arrays)]
            found = np.exp(log_integral(on_axis, -np.inf, np.inf, *own))
            edge = on_axis(np.where(np.isinf(own[0]), -_LAST_LOG, _LAST_LOG), *own)
            total[rows] = np.where(edge > np.log(found) - _ALIVE, np.nan, found)
    return total


def over_rules(
    use: RuleUse,
    log_f: Parametric,
    low: Values,
    high: Values,
    parameters: ParameterValues,
    cuts: Cuts = _NO_CUTS,
    rounding: Parametric | None = None,
) -> Floats:
    """Stack what `use` makes of each rule and of the parameters at its nodes.

    A panel is not halved where `rounding`, a bound on the error of log_f, explains its own error.
    """
    given = (low, high, *parameters, *cuts.points)
    arrays = np.broadcast_arrays(*(np.asarray(a, float) for a in given))
    flat = [array.ravel() for array in arrays]
    results = []
    with np.errstate(all="ignore"):
        for start in range(0, max(len(flat[0]), 1), _AT_ONCE):
            a, b, *values = (array[start : start + _AT_ONCE] for array in flat)
            points = np.reshape(values[len(parameters) :], (len(cuts.points), len(a))).T

            def at(integral: Ints, values: list[Floats] = values) -> list[Floats]:
                pairs = zip(parameters, values, strict=False)
                return [v[integral, None] if np.ndim(p) else floats(p) for p, v in pairs]

            def by_integral(t: Floats, integral: Ints) -> Floats:
                return log_f(t, *at(integral)) + np.zeros_like(t)

            def noise(t: Floats, integral: Ints) -> Values:
                return rounding(t, *at(integral)) if rounding else 0.0

            rule = _rule(by_integral, a, b, points, cuts.unit, noise if rounding else None)
            results.append(np.array(use(rule, at(rule.integral))))
    joined = np.concatenate(results, axis=1)
    return joined.reshape(len(joined), *arrays[0].shape)


def _shared(
    by_rules: Callable[[Floats, Floats, ParameterValues, Cuts], Floats],
    log_f: Parametric,
    slopes: Compiled | None,
    count: int,
    low: Floats,
    high: Floats,
    members: Members,
    cuts: Cuts,
) -> Floats:
    """`log_moments` of ranges that fall into a few members. The cuts are those of each member."""
    values, points = members.values, [*map(floats, cuts.points)]
    found = empty((count + 1) * (count + 2) // 2, len(low))
    found[:, np.isnan(low) | np.isnan(high)] = np.nan
    rows = np.flatnonzero(low < high)
    if not len(rows):
        return found
    low, high, member = low[rows], high[rows], members.of_cell[rows]
    from_low, from_high = (bool((limit == limit[0]).all()) for limit in (low, high))
    is_running, way = from_low or from_high, -1 if from_high and not from_low else 1
    first, last = (low, high) if way > 0 else (-high, -low)
    gaps = gaps_of(first, last, member, is_running)

    def one_by_one(low: Floats, high: Floats, member: Ints) -> Floats:
        return by_rules(low, high, subset(values, member), Cuts(subset(points, member), cuts.unit))

    def heights(t: Floats, member: Ints) -> Floats:
        return log_f(way * t, *subset(values, member[:, None])) + np.zeros_like(t)

    def scores(t: Floats, member: Ints) -> Sequence[Values]:
        return slopes(way * t, *subset(values, member[:, None])) if slopes else ()

    start, end = gaps.t, np.roll(gaps.t, -1)
    is_smooth = gaps.is_inner & np.isfinite(end - start)
    for point in subset(points, gaps.member):
        is_smooth &= ~((start <= way * point) & (way * point <= end))
    parts = empty(len(found), len(start))
    own = scores if slopes else None
    rest = gaps.is_needed & ~on_panels(
        heights, own, start, gaps.member, is_smooth, is_running, parts
    )
    if rest.any():
        a, b = (way * limit[rest] for limit in (start, end)[::way])
        parts[:, rest] = one_by_one(a, b, gaps.member[rest])
    sums = totals(gaps, parts, is_running)
    # A gap that did not settle may be a negligible part of a longer range.
    again = np.isnan(sums[0]) & (gaps.last - gaps.first > 1)
    again &= np.bincount(member)[member] <= _RETRIED
    if again.any():
        sums[:, again] = one_by_one(low[again], high[again], member[again])
    found[:, rows] = sums
    return found


def _rule(
    log_f: LogIntegrand,
    low: Floats,
    high: Floats,
    cuts: Floats,
    unit: float,
    rounding: Callable[[Floats, Ints], Values] | None,
) -> Rule:
    count = len(low)
    rays = rays_of(low, high, cuts, unit)
    log_along, log_pole_error = along(rays, log_f, unit)
    # Each ray is walked as t = origin + step * expm1(s), for s in [0, reach].
    integral, origin = rays.integral, rays.origin
    length, step = rays.length.copy(), rays.direction.copy()
    diverges = np.zeros(count, bool)
    far = np.flatnonzero((length > 1) | rays.at_cut)
    if len(far):
        scale, length[far], endless = _survey(log_along, origin[far], step[far], length[far], far)
        step[far] *= scale
        diverges[integral[far[endless]]] = True
    # The quotient overflows for a ray to a cut near the largest float.
    reach = np.nan_to_num(np.log1p(length / np.abs(step)), nan=np.nan, posinf=_LARGEST_LOG)

    ray = np.flatnonzero(~diverges[integral])
    start, width = np.zeros(len(ray)), reach[ray]
    level, total, total_error = np.full(count, -np.inf), np.zeros(count), np.zeros(count)
    kept = [(np.zeros(0, int), *np.zeros((3, 0, len(_NODES))))]
    for turn in range(_ROUNDS):
        if not len(ray):
            break
        integrals, s = integral[ray], start[:, None] + width[:, None] * _NODES
        t = origin[ray, None] + step[ray, None] * np.expm1(s)
        heights = log_along(t, ray)
        logs = heights + s + np.log(np.abs(step[ray]) * width)[:, None]
        logs[~(logs < np.inf)] = -np.inf
        # A high node of a panel that was split is gone, so the level may fall as well as rise.
        previous, level = level, level + np.log(total)
        np.maximum.at(level, integrals, logs.max(axis=1))
        shrink = np.where(total > 0, np.exp(np.minimum(previous - level, _LARGEST_LOG)), 0.0)
        total, total_error = total * shrink, total_error * shrink
        values = np.exp(logs - np.maximum(level, -_HUGE)[integrals, None])
        fine = values @ _FINE
        error = np.abs(fine - values[:, ::2] @ _COARSE)
        estimate = total + np.bincount(integrals, fine, count)
        noise = LOG_NOISE * np.minimum(np.abs(level), NOISIEST)
        done = error <= ((TOLERANCE + noise) * estimate)[integrals]
        if rounding and turn >= _NOISY_FROM and not done.all():
            bounds = np.fmin(rounding(rays.points(t, ray, unit)[~done], integrals[~done]), 1)
            done[~done] = error[~done] <= (values[~done] * bounds) @ _FINE
        crowded = np.bincount(ray[~done], minlength=len(integral))[ray] > _PANELS_EACH
        done |= crowded | (turn == _ROUNDS - 1) | (width <= reach[ray] / 2 ** (_ROUNDS - 1))
        total += np.bincount(integrals[done], fine[done], count)
        total_error += np.bincount(integrals[done], error[done], count)
        kept.append((integrals[done], rays.points(t, ray, unit)[done], logs[done], heights[done]))
        ray, start, width = ray[~done], start[~done], width[~done]
        part = width * _split(logs[~done])
        ray, start, width = map(
            np.concatenate, ((ray, ray), (start, start + part), (part, width - part))
        )

    log_totals = level + np.log(total)
    pole_error = np.exp(log_pole_error - np.maximum(level, -_HUGE)[integral])
    total_error += np.bincount(integral, pole_error, count)
    unsettled = total_error > (_ACCEPTED + _ACCEPTED_NOISE * np.abs(level)) * total
    log_totals[unsettled | np.isnan(low) | np.isnan(high)] = np.nan
    log_totals[diverges] = np.inf
    integrals, nodes, logs, heights = (np.concatenate(part) for part in zip(*kept, strict=True))
    weights = np.exp(logs - level[integrals, None]) * _FINE / total[integrals, None]
    return Rule(log_totals, integrals, nodes, weights, heights)


def _split(logs: Floats) -> Floats:
    """The share of each panel that its first part takes. Halving is slow to reach a cliff."""
    matters = logs >= logs.max(axis=1, keepdims=True) - _NEGLIGIBLE
    matters |= logs == -np.inf  # where values give out, halving is to find the place
    before, after = matters.argmax(axis=1), matters[:, ::-1].argmax(axis=1)
    share = np.where(after >= len(_NODES) - _CLIFF, _NODES[-after], 0.5)
    return np.where(before >= len(_NODES) - _CLIFF, _NODES[before - 1], share)


def _survey(
    log_f: LogIntegrand, origin: Floats, direction: Floats, length: Floats, ray: Ints
) -> tuple[Floats, Floats, Bools]:
    """The distance over which each integrand first changes, where it ends, and if it never does."""
    reach = np.maximum(np.abs(origin) * _LEAST_REACH, 1)[:, None]
    distance = np.minimum(np.r_[0, _PROBES] * reach, np.minimum(length, _HUGE / 10)[:, None])
    logs = log_f(origin[:, None] + direction[:, None] * distance, ray)
    # An infinity is a singular end, which has no mass itself, or an overflow.
    mass = np.where(logs < np.inf, logs + np.log(distance), -np.inf)
    # Far out, rounding alone can lift a log-integrand that has long since died away.
    highest = np.maximum.accumulate(mass, axis=1)
    dead = (mass < highest - _DEAD) & (distance > _DISTANT)
    mass[np.logical_or.accumulate(dead, axis=1)] = -np.inf
    peak = mass.max(axis=1, keepdims=True)
    last = mass.shape[1] - 1 - np.argmax((mass >= peak - _NEGLIGIBLE)[:, ::-1], axis=1)
    rows, after = np.arange(len(origin)), np.minimum(last + 1, mass.shape[1] - 1)
    end, beyond = distance[rows, after], logs[rows, after]
    # It diverges if its mass has not begun to fall by where floats give out.
    gives_out = (after == last) | (~np.isfinite(beyond) & (end > _OVERFLOWING))
    is_falling = mass[rows, last] < mass[rows, last - 1] - _FALLING
    endless = (length == np.inf) & gives_out & ~is_falling & (peak[:, 0] > -np.inf)
    # It may instead have died between two probes, so fast that even its log overflows.
    sudden = np.flatnonzero(endless & (after > last))
    if len(sudden):
        gap = np.log(np.maximum(distance[sudden, last[sudden]], _TINY)), np.log(end[sudden])

        def at(u: Floats) -> Floats:
            return log_f(origin[sudden, None] + direction[sudden, None] * np.exp(u), ray[sudden])

        last_finite, _ = bisect(lambda u: np.isfinite(at(u)), *gap, rounds=10, parts=32)  # 50 bits
        final = at(last_finite[:, None])[:, 0]
        endless[sudden] = ~(final < logs[sudden, last[sudden]] - _DEAD)
    # Nor has it an end if it is on its way back up when it overflows, however low it has been.
    rises = (mass[:, 1:-1] > mass[:, :-2] + 1) & (mass[:, :-2] > -np.inf)
    rises_out = rises & (logs[:, 2:] == np.inf)
    endless |= (length == np.inf) & (rises_out & (distance[:, 2:] > _OVERFLOWING)).any(axis=1)
    changed = ~(np.abs(logs - logs[:, :1]) < 1) & (mass >= peak - _NEGLIGIBLE)
    changed[rows, after] = True
    first = np.argmax(changed, axis=1)
    before = np.where(first > 1, distance[rows, first - 1], np.inf)
    scale = np.maximum(np.minimum(distance[rows, first], _WIDEST_GAP * before), end * _TINY)
    return scale, np.where(length < np.inf, length, end), endless
