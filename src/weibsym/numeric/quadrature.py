"""Many integrals of positive functions at once, in log space and to a relative tolerance."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

TOLERANCE = 1e-12
_NEGLIGIBLE = 45.0  # a log-mass this far below the largest is beyond double precision
_ROUNDS = 45
_PANELS_EACH = 64
_AT_ONCE = 512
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

    def mean(self, values: Any) -> Any:
        """The mean of values at the nodes, with each integrand as the weight."""
        panels = np.where(self.weights > 1e-30, self.weights * values, 0.0).sum(axis=1)
        return np.bincount(self.owner, panels, len(self.log_total))


def log_integral(log_f: Callable[..., Any], low: Any, high: Any, *parameters: Any) -> Any:
    """The log of the integral of exp(log_f(t, *parameters)) from low to high. All broadcast.

    The result is inf where the integral diverges, and NaN where it cannot be found.
    """
    if all(np.ndim(p) == 0 for p in parameters) and max(np.size(low), np.size(high)) > 50:
        if np.ndim(low) == 0:
            return _cumulative(log_f, low, high, parameters)
        if np.ndim(high) == 0:
            return _cumulative(lambda t, *p: log_f(-t, *p), -high, -low, parameters)
    return over_rules(lambda rule, _: [rule.log_total], log_f, low, high, parameters)[0]


def over_rules(
    use: Callable[[Rule, list[Any]], Sequence[Any]],
    log_f: Callable[..., Any],
    low: Any,
    high: Any,
    parameters: Sequence[Any],
) -> Any:
    """Stack what `use` makes of each rule and of the parameters at its nodes."""
    arrays = np.broadcast_arrays(*(np.asarray(a, float) for a in (low, high, *parameters)))
    flat = [array.ravel() for array in arrays]
    results = []
    with np.errstate(all="ignore"):
        for start in range(0, max(len(flat[0]), 1), _AT_ONCE):
            a, b, *values = (array[start : start + _AT_ONCE] for array in flat)

            def at(owner: Any, values: list[Any] = values) -> list[Any]:
                pairs = zip(parameters, values, strict=True)
                return [v[owner, None] if np.ndim(p) else np.float64(p) for p, v in pairs]

            rule = _rule(lambda t, owner: log_f(t, *at(owner)) + np.zeros_like(t), a, b)
            results.append(np.array(use(rule, at(rule.owner))))
    joined = np.concatenate(results, axis=1)
    return joined.reshape(len(joined), *arrays[0].shape)


def _cumulative(log_f: Callable[..., Any], low: Any, highs: Any, parameters: Sequence[Any]) -> Any:
    """Integrals from one point to many, by adding up the short ones between neighbours."""
    ends, places = np.unique(np.maximum(highs, low), return_inverse=True)
    starts = np.r_[low, ends[:-1]]
    pieces = over_rules(lambda rule, _: [rule.log_total], log_f, starts, ends, parameters)[0]
    with np.errstate(all="ignore"):
        # Extended precision, where there is any, keeps a long running sum from drifting.
        totals = np.logaddexp.accumulate(pieces.astype(np.longdouble)).astype(float)
    return totals[places].reshape(np.shape(highs))


def _rule(log_f: Callable[[Any, Any], Any], low: Any, high: Any) -> Rule:
    count = len(low)
    # Each range is walked from a finite point, as t = origin + step * expm1(s) for s in [0, reach].
    whole = np.flatnonzero((low == -np.inf) & (high == np.inf))
    owner = np.r_[np.flatnonzero(low < high), whole]
    a, b = low[owner], high[owner]
    a[np.isin(owner, whole)] = 0.0
    a[len(owner) - len(whole) :], b[len(owner) - len(whole) :] = -np.inf, 0.0
    origin, length = np.where(a == -np.inf, b, a), b - a
    step, diverges = np.where(a == -np.inf, -1.0, 1.0), np.zeros(count, bool)
    far = np.flatnonzero(length > 1)
    if len(far):
        scale, length[far], endless = _survey(
            log_f, origin[far], step[far], length[far], owner[far]
        )
        step[far] *= scale
        diverges[owner[far[endless]]] = True
    reach = np.log1p(length / np.abs(step))

    ray = np.flatnonzero(~diverges[owner])
    start, width = np.zeros(len(ray)), reach[ray]
    level, total, doubt = np.full(count, -np.inf), np.zeros(count), np.zeros(count)
    kept = [(np.zeros(0, int), np.zeros((0, 33)), np.zeros((0, 33)))]
    for turn in range(_ROUNDS):
        if not len(ray):
            break
        owners, s = owner[ray], start[:, None] + width[:, None] * _NODES
        t = origin[ray, None] + step[ray, None] * np.expm1(s)
        logs = log_f(t, owners) + s + np.log(np.abs(step[ray]) * width)[:, None]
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
        crowded = np.bincount(owners[~done], minlength=count)[owners] > _PANELS_EACH
        done |= crowded | (turn == _ROUNDS - 1)
        total += np.bincount(owners[done], fine[done], count)
        doubt += np.bincount(owners[done], error[done], count)
        kept.append((owners[done], t[done], logs[done]))
        ray, width = np.tile(ray[~done], 2), np.tile(width[~done] / 2, 2)
        start = np.r_[start[~done], start[~done] + width[: len(width) // 2]]

    log_total = level + np.log(total)
    unsettled = doubt > (1e-7 + 1e-13 * np.abs(level)) * total
    log_total[unsettled | np.isnan(low) | np.isnan(high)] = np.nan
    log_total[diverges] = np.inf
    owners, nodes, logs = (np.concatenate(part) for part in zip(*kept, strict=True))
    weights = np.exp(logs - level[owners, None]) * _FINE / total[owners, None]
    return Rule(log_total, owners, nodes, weights)


def _survey(
    log_f: Callable[[Any, Any], Any], origin: Any, direction: Any, length: Any, owner: Any
) -> tuple[Any, Any, Any]:
    """The distance over which each integrand first changes, where it ends, and if it never does."""
    reach = np.maximum(np.abs(origin) * 1e-6, 1)[:, None]
    distance = np.minimum(np.r_[0, _PROBES] * reach, np.minimum(length, 1e307)[:, None])
    logs = log_f(origin[:, None] + direction[:, None] * distance, owner)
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
