"""Search a family for the member of least KL divergence from a distribution."""

from collections.abc import Callable
from functools import partial
from itertools import combinations, product
from typing import Any

import numpy as np
from scipy.optimize import differential_evolution
from scipy.special import expit

from weibsym.compiler.rewriting.landmarks import switches
from weibsym.errors import NoEstimateError
from weibsym.families.distribution import Distribution
from weibsym.families.evaluation.compiled_law import LOOSE
from weibsym.families.expectations.expectation import expectation
from weibsym.families.expectations.numeric_divergences import kl as kl_by_quadrature
from weibsym.families.family import Family
from weibsym.numerics import transforms

Objective = Callable[[Any], Any]  # of free coordinates, one row a parameter
Outcome = tuple[float, dict[str, float], bool]  # a cross-entropy, where, and if it is a minimum
_REACH = 600.0  # coordinates are logarithms
_STEP = 0.01  # in standard errors of one observation
_SLOPE = {1: 3 / 4, 2: -3 / 20, 3: 1 / 60}  # central differences of sixth order


def nearest(q: Family, p: Distribution, kl: Callable[..., float]) -> dict[str, float]:
    """A parameter that is an end of q's support may stop at p's end, so that is tried too."""
    ranges = {parameter.name: parameter.bounds for parameter in q.declaration.parameters}
    bounds, edges = dict(ranges), {}
    for side, (end, limit) in enumerate(zip(q.support, p.support(), strict=True)):
        for name in (name for name, symbol in q.params.items() if symbol == end):
            low, high = bounds[name]
            if low < limit < high:
                edges[name] = float(limit)
                bounds[name] = (limit, high) if side else (low, limit)
    found: list[Outcome] = []
    for count in range(len(edges), -1, -1):
        for names in combinations(edges, count):
            found += _searches(q, p, bounds, {name: edges[name] for name in names})
    least, best, _ = min(found, key=lambda result: result[0])
    for value, params, is_minimum in found:
        if is_minimum and value <= least + 1e-9 and kl(p, q(**params)) < np.inf:
            return params
    is_member = all(low < best[name] < high for name, (low, high) in ranges.items())
    if least == np.inf or (is_member and kl(p, q(**best)) == np.inf):
        raise NoEstimateError(
            f"The KL divergence from {p} is infinite for every {q.name} distribution that was "
            "tried. Try a family with a wider support or heavier tails."
        )
    raise NoEstimateError(
        f"No {q.name} distribution is closest to {p}: the divergence has no isolated minimum, and "
        f"is still falling or level at {', '.join(f'{k}={v:.3g}' for k, v in best.items())}. "
        "Try the simpler family that this one tends to there."
    )


def _searches(
    q: Family, p: Distribution, bounds: dict[str, Any], fixed: dict[str, float]
) -> list[Outcome]:
    """A greedy search, and a wider one if that ends anywhere but at a minimum."""
    free = [name for name in q.params if name not in fixed]
    law, ours = p.family.compiled, [np.float64(value) for value in p.params.values()]
    ends, (nodes, weights) = p.support(), _quantile_rule(p)

    is_kinked = bool(switches(q.law.pdf, q.x))

    def values_at(z: Any) -> list[Any]:
        given = {name: _parameter(t, *bounds[name]) for name, t in zip(free, z, strict=True)}
        return [np.float64((given | fixed)[name]) for name in q.params]

    def on_axis(t: Any, *values: Any) -> Any:
        low, high = q.compiled.support(values)
        if np.all((low == ends[0]) & (high == ends[1])):
            return q.compiled.on_axis.plain(t, *values)
        inside = np.nextafter(ends[0], np.inf), np.nextafter(ends[1], -np.inf)
        return q.compiled.density.plain(np.clip(transforms.point(t, *ends), *inside), *values)

    def where_covered(cross_entropy: Any, values: list[Any]) -> Any:
        low, high = q.compiled.support(values)
        is_valid = (low <= ends[0]) & (high >= ends[1]) & np.isfinite(cross_entropy)
        return np.where(is_valid, cross_entropy, np.inf)

    def rough(z: Any) -> Any:
        values = values_at(z)
        logs = on_axis(nodes, *(value[..., None] if np.ndim(value) else value for value in values))
        return where_covered(-(logs + 0 * nodes) @ weights, values)

    def at_row(row: Any, t: Any, *_: Any) -> Any:
        return on_axis(t, *row)

    def precise(z: Any) -> Any:
        values = values_at(z)
        if is_kinked:  # a rule made for p alone would not resolve q's kink
            every = np.broadcast_arrays(*ours, *values, z.sum(axis=0))[:-1]
            divergence = kl_by_quadrature(law, every[: len(ours)], q.compiled, every[len(ours) :])
            return where_covered(divergence, values)
        rows = np.transpose(np.broadcast_arrays(*values, z.sum(axis=0))[:-1])
        means = [expectation(law, ours, partial(at_row, row)) for row in rows]
        return where_covered(-np.array(means), values)

    outcomes = []
    with np.errstate(all="ignore"):
        for strategy in ("best1bin", "rand1bin"):
            z, is_minimum = np.zeros(0), True
            if free:
                start = _global_start(rough, _guesses(p, len(free)), strategy)
                z, is_minimum = _newton(precise if is_kinked else rough, precise, start)
            params = dict(zip(q.params, map(float, values_at(z)), strict=True))
            outcomes.append((float(precise(z[:, None])[0]), params, is_minimum))
            if is_minimum:
                break
    return [(value, at, is_minimum and value < np.inf) for value, at, is_minimum in outcomes]


def _parameter(t: Any, low: float, high: float) -> Any:
    return np.sinh(t) if np.isinf([low, high]).all() else transforms.point(t, low, high)


def _quantile_rule(p: Distribution) -> tuple[Any, Any]:
    """Tanh-sinh nodes in the probability, as coordinates on p's axis, and their weights."""
    s = np.arange(1, 60) / 16 - 1 / 32
    tail = expit(-np.pi * np.sinh(s))
    law, values = p.family.compiled, list(p.params.values())
    x = np.r_[tuple(law.quantile(tail, values, upper, LOOSE) for upper in (False, True))]
    with np.errstate(all="ignore"):
        t = transforms.coordinate(x, *p.support())
    weights = np.tile(np.cosh(s) * tail * (1 - tail), 2)[np.isfinite(t)]
    return t[np.isfinite(t)], weights / weights.sum()


def _guesses(p: Distribution, size: int) -> Any:
    """Coordinates near those of a shape, a scale, a rate or a location that would suit p."""
    rng = np.random.default_rng(0)
    first, median, third = p.ppf([0.25, 0.5, 0.75])
    sizes = np.log([abs(median) or 1.0, third - first])
    likely = [0, 0, 0, *sizes, *-sizes, np.arcsinh(median), np.arcsinh(sizes[0])]
    shape = (size, 1500 * size)
    spreads = np.geomspace(0.1, 10, shape[1]) * rng.normal(size=shape)
    return np.clip(rng.choice(likely, shape) + spreads, -_REACH, _REACH)


def _global_start(objective: Objective, guesses: Any, strategy: str) -> Any:
    best = np.argsort(objective(guesses))[: 20 * len(guesses)]
    return differential_evolution(
        lambda z: np.arcsinh(objective(z)),
        [(-_REACH, _REACH)] * len(guesses),
        strategy=strategy,
        init=guesses[:, best].T,
        recombination=0.95,
        tol=0,
        atol=1e-9,
        polish=False,
        vectorized=True,
        updating="deferred",
        rng=0,
    ).x


def _newton(rough: Objective, precise: Objective, z: Any) -> tuple[Any, bool]:
    """Newton's method in a basis in which the curvature is 1, so that one step suits all."""
    basis = np.eye(len(z)) * 1e-3
    for _ in range(6):
        curvature = _curvature(rough, z, basis * _STEP) / _STEP**2
        if not np.isfinite(curvature).all():
            basis /= 1000
            continue
        sizes, directions = np.linalg.eigh(curvature)
        basis = basis @ directions / np.sqrt(np.maximum(sizes, 1e-4))
    if not (np.isfinite(curvature).all() and np.allclose(sizes, 1, atol=0.5)):
        return z, False
    shrink = np.minimum(1, 1 / np.abs(basis).max(axis=0))  # a flat valley soon bends
    for _ in range(15):
        slopes = sum(
            weight * (precise(z[:, None] + shift) - precise(z[:, None] - shift))
            for k, weight in _SLOPE.items()
            for shift in [k * _STEP * shrink * basis]
        ) / (_STEP * shrink)
        move = basis @ slopes
        if not np.isfinite(move).all():
            return z, False
        z = z - move
        if np.abs(slopes).max() < 1e-9 and np.abs(move).max() < 1e-7:
            return z, True
    return z, bool(np.abs(move).max() < 1e-4)  # only rounding error keeps it moving


def _curvature(objective: Objective, z: Any, steps: Any) -> Any:
    first, second = steps[:, :, None], steps[:, None, :]
    total = np.zeros(steps.shape)
    for a, b in product((1, -1), repeat=2):
        points = z[:, None, None] + (a * first + b * second) / 2
        total += a * b * objective(points.reshape(len(z), -1)).reshape(steps.shape)
    return total
