"""Many integrals of positive functions at once, in log space and to a relative tolerance."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from weibsym.arrays import Floats, Ints
from weibsym.numerics.rays import Cuts, LogIntegrand, along, rays_of

TOLERANCE = 1e-12
_NEGLIGIBLE = 45.0  # a log-mass this far below the largest is beyond double precision
_ROUNDS = 45
_PANELS_EACH = 64
_AT_ONCE = 512
NO_CUTS = Cuts()
_PROBES = (
    4.0
    ** np.r_[-200, -100, -60, -40, -30:-10:2, -10:5, 4.5, 5:10, 10:30:2, 30, 40, 60, 100, 200, 400]
)


def _clenshaw_curtis(n: int) -> Any:
    """Weights on [0, 1] for the nodes (1 - cos(pi k / n)) / 2."""
    k, j = np.arange(n + 1)[:, None], np.arange(1, n // 2 + 1)
    terms = np.where(j == n // 2, 1, 2) / (4 * j**2 - 1) * np.cos(2 * np.pi * j * k / n)
    return (1 - terms.sum(axis=1)) * np.where(k[:, 0] % n == 0, 0.5, 1) / n


# The rule includes its ends, so a narrow peak cannot hide at the edge of a panel.
_NODES = (1 - np.cos(np.pi * np.arange(33) / 32)) / 2
_FINE, _COARSE = _clenshaw_curtis(32), _clenshaw_curtis(16)


@dataclass(frozen=True)
class Rule:
    """Panels of nodes. Each belongs to one integral, whose weights add up to 1."""

    log_total: Any  # per integral: inf where it diverges, NaN where it did not converge
    owner: Any
    nodes: Any
    weights: Any
    logs: Floats  # of the integrand at the nodes

    def mean(self, values: Any) -> Any:
        """The mean of values at the nodes, with each integrand as the weight."""
        panels = np.where(self.weights > 1e-30, self.weights * values, 0.0).sum(axis=1)
        return np.bincount(self.owner, panels, len(self.log_total))


def log_integral(
    log_f: Callable[..., Any], low: Any, high: Any, *parameters: Any, cuts: Cuts = NO_CUTS
) -> Any:
    """The log of the integral of exp(log_f(t, *parameters)) from low to high. All broadcast.

    The result is inf where the integral diverges, and NaN where it cannot be found.
    """
    if all(np.ndim(p) == 0 for p in parameters) and max(np.size(low), np.size(high)) > 50:
        if np.ndim(low) == 0:
            return _cumulative(log_f, low, high, parameters, cuts)
        if np.ndim(high) == 0:
            mirrored = Cuts([np.negative(point) for point in cuts.points], cuts.unit)
            return _cumulative(lambda t, *p: log_f(-t, *p), -high, -low, parameters, mirrored)
    return over_rules(lambda rule, _: [rule.log_total], log_f, low, high, parameters, cuts)[0]


def over_rules(
    use: Callable[[Rule, list[Any]], Sequence[Any]],
    log_f: Callable[..., Any],
    low: Any,
    high: Any,
    parameters: Sequence[Any],
    cuts: Cuts = NO_CUTS,
) -> Any:
    """Stack what `use` makes of each rule and of the parameters at its nodes."""
    given = (low, high, *parameters, *cuts.points)
    arrays = np.broadcast_arrays(*(np.asarray(a, float) for a in given))
    flat = [array.ravel() for array in arrays]
    results = []
    with np.errstate(all="ignore"):
        for start in range(0, max(len(flat[0]), 1), _AT_ONCE):
            a, b, *values = (array[start : start + _AT_ONCE] for array in flat)
            points = np.reshape(values[len(parameters) :], (len(cuts.points), len(a))).T

            def at(owner: Any, values: list[Any] = values) -> list[Any]:
                pairs = zip(parameters, values, strict=False)
                return [v[owner, None] if np.ndim(p) else np.float64(p) for p, v in pairs]

            def by_owner(t: Any, owner: Any) -> Any:
                return log_f(t, *at(owner)) + np.zeros_like(t)

            rule = _rule(by_owner, a, b, points, cuts.unit)
            results.append(np.array(use(rule, at(rule.owner))))
    joined = np.concatenate(results, axis=1)
    return joined.reshape(len(joined), *arrays[0].shape)


def _cumulative(
    log_f: Callable[..., Any], low: Any, highs: Any, parameters: Sequence[Any], cuts: Cuts
) -> Any:
    """Integrals from one point to many, by adding up the short ones between neighbours."""
    ends, places = np.unique(np.maximum(highs, low), return_inverse=True)
    starts = np.r_[low, ends[:-1]]
    pieces = over_rules(lambda rule, _: [rule.log_total], log_f, starts, ends, parameters, cuts)[0]
    with np.errstate(all="ignore"):
        # Extended precision, where there is any, keeps a long running sum from drifting.
        totals = np.logaddexp.accumulate(pieces.astype(np.longdouble)).astype(float)
    return totals[places].reshape(np.shape(highs))


def _rule(log_f: LogIntegrand, low: Floats, high: Floats, cuts: Floats, unit: float) -> Rule:
    count = len(low)
    rays = rays_of(low, high, cuts, unit)
    log_along, log_pole_error = along(rays, log_f, unit)
    # Each ray is walked as t = origin + step * expm1(s), for s in [0, reach].
    owner, origin, length, step = rays.owner, rays.origin, rays.length.copy(), rays.direction.copy()
    diverges = np.zeros(count, bool)
    far = np.flatnonzero((length > 1) | rays.at_cut)
    if len(far):
        scale, length[far], endless = _survey(log_along, origin[far], step[far], length[far], far)
        step[far] *= scale
        diverges[owner[far[endless]]] = True
    reach = np.log1p(length / np.abs(step))

    ray = np.flatnonzero(~diverges[owner])
    start, width = np.zeros(len(ray)), reach[ray]
    level, total, doubt = np.full(count, -np.inf), np.zeros(count), np.zeros(count)
    kept = [(np.zeros(0, int), *np.zeros((3, 0, 33)))]
    for turn in range(_ROUNDS):
        if not len(ray):
            break
        owners, s = owner[ray], start[:, None] + width[:, None] * _NODES
        t = origin[ray, None] + step[ray, None] * np.expm1(s)
        heights = log_along(t, ray)
        logs = heights + s + np.log(np.abs(step[ray]) * width)[:, None]
        logs[~(logs < np.inf)] = -np.inf
        # A high node of a panel that was split is gone, so the level may fall as well as rise.
        previous, level = level, level + np.log(total)
        np.maximum.at(level, owners, logs.max(axis=1))
        shrink = np.where(total > 0, np.exp(np.minimum(previous - level, 700)), 0.0)
        total, doubt = total * shrink, doubt * shrink
        values = np.exp(logs - np.maximum(level, -1e308)[owners, None])
        fine = values @ _FINE
        error = np.abs(fine - values[:, ::2] @ _COARSE)
        estimate = total + np.bincount(owners, fine, count)
        noise = 2e-15 * np.minimum(np.abs(level), 1e12)
        done = error <= ((TOLERANCE + noise) * estimate)[owners]
        crowded = np.bincount(ray[~done], minlength=len(owner))[ray] > _PANELS_EACH
        done |= crowded | (turn == _ROUNDS - 1)
        total += np.bincount(owners[done], fine[done], count)
        doubt += np.bincount(owners[done], error[done], count)
        kept.append((owners[done], rays.points(t, ray, unit)[done], logs[done], heights[done]))
        ray, width = np.tile(ray[~done], 2), np.tile(width[~done] / 2, 2)
        start = np.r_[start[~done], start[~done] + width[: len(width) // 2]]

    log_total = level + np.log(total)
    doubt += np.bincount(owner, np.exp(log_pole_error - np.maximum(level, -1e308)[owner]), count)
    unsettled = doubt > (1e-7 + 1e-13 * np.abs(level)) * total
    log_total[unsettled | np.isnan(low) | np.isnan(high)] = np.nan
    log_total[diverges] = np.inf
    owners, nodes, logs, heights = (np.concatenate(part) for part in zip(*kept, strict=True))
    weights = np.exp(logs - level[owners, None]) * _FINE / total[owners, None]
    return Rule(log_total, owners, nodes, weights, heights)


def _survey(
    log_f: LogIntegrand, origin: Any, direction: Any, length: Any, ray: Any
) -> tuple[Any, Any, Any]:
    """The distance over which each integrand first changes, where it ends, and if it never does."""
    reach = np.maximum(np.abs(origin) * 1e-6, 1)[:, None]
    distance = np.minimum(np.r_[0, _PROBES] * reach, np.minimum(length, 1e307)[:, None])
    logs = log_f(origin[:, None] + direction[:, None] * distance, ray)
    # An infinity is a singular end, which has no mass itself, or an overflow.
    mass = np.where(logs < np.inf, logs + np.log(distance), -np.inf)
    # Far out, rounding alone can lift a log-integrand that has long since died away.
    highest = np.maximum.accumulate(mass, axis=1)
    dead = (mass < highest - 1e4) & (distance > 1e6)
    mass[np.logical_or.accumulate(dead, axis=1)] = -np.inf
    peak = mass.max(axis=1, keepdims=True)
    last = mass.shape[1] - 1 - np.argmax((mass >= peak - _NEGLIGIBLE)[:, ::-1], axis=1)
    rows, after = np.arange(len(origin)), np.minimum(last + 1, mass.shape[1] - 1)
    end, beyond = distance[rows, after], logs[rows, after]
    # It diverges if its mass has not begun to fall by where floats give out.
    gives_out = (after == last) | (~np.isfinite(beyond) & (end > 200))
    is_falling = mass[rows, last] < mass[rows, last - 1] - 1e-3
    endless = (length == np.inf) & gives_out & ~is_falling & (peak[:, 0] > -np.inf)
    # It may instead have died between two probes, so fast that even its log overflows.
    sudden = np.flatnonzero(endless & (after > last))
    if len(sudden):
        gap = distance[sudden, last[sudden]], end[sudden]
        final = _last_finite(log_f, origin[sudden], direction[sudden], *gap, ray[sudden])
        endless[sudden] = ~(final < logs[sudden, last[sudden]] - 1e4)
    # Nor has it an end if it is on its way back up when it overflows, however low it has been.
    climbs_out = (
        (logs[:, 2:] == np.inf) & (mass[:, 1:-1] > mass[:, :-2] + 1) & (mass[:, :-2] > -np.inf)
    )
    endless |= (length == np.inf) & (climbs_out & (distance[:, 2:] > 200)).any(axis=1)
    changed = ~(np.abs(logs - logs[:, :1]) < 1) & (mass >= peak - _NEGLIGIBLE)
    changed[rows, after] = True
    first = np.argmax(changed, axis=1)
    scale = np.where(
        first > 1,
        np.minimum(distance[rows, first], 16 * distance[rows, first - 1]),
        distance[rows, first],
    )
    scale = np.maximum(scale, end * 1e-300)
    return scale, np.where(length < np.inf, length, end), endless


def _last_finite(
    log_f: LogIntegrand, origin: Floats, direction: Floats, near: Floats, far: Floats, ray: Ints
) -> Floats:
    """The log-integrand just before it stops being finite, between two distances."""
    final, rows = np.full(len(ray), np.nan), np.arange(len(ray))
    for _ in range(10):  # each narrows the ratio of the two to its 32nd root
        distance = np.geomspace(np.maximum(near, 1e-300), far, 33, axis=1)
        logs = log_f(origin[:, None] + direction[:, None] * distance, ray)
        place = np.clip(np.argmin(np.isfinite(logs), axis=1), 1, None)
        final, near, far = logs[rows, place - 1], distance[rows, place - 1], distance[rows, place]
    return final
