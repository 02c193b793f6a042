"""Match as many moments, or L-moments, as there are free parameters.

The equations are solved by least squares, with Gauss-Newton steps in the global search.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from math import comb

import numpy as np

from weibsym.arrays import Floats, Ints
from weibsym.estimation.objective.batch import Batch
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.problem import Problem
from weibsym.estimation.search.confirmation import sampled_rows
from weibsym.estimation.search.estimates import Estimates
from weibsym.estimation.search.global_search import search
from weibsym.estimation.search.optimum import Start
from weibsym.families.evaluation.compiled_law import UNCHECKED
from weibsym.families.expectations.batch_moments import member_moments
from weibsym.numerics import transforms
from weibsym.numerics.quadratic_model import stacked

_COARSE, _FINE = 8, 32  # nodes to a unit of the rule's variable
_DIFFERENCE = 1e-6  # the step for slopes, about the root of the quadrature's error
_POINT_NODES = 8333  # points at once, times the density: 100,000 nodes, which stay in the cache
_POLISHED, _SOLVED = 1e-10, 1e-8  # residuals that need no search on the fine rule; that must be met
_WEIGHT = 100  # makes a residual of 0.1 count as one standard error does in a likelihood
_NO_SPREAD = 1e-12  # of a quartile: a smaller range is rounding
_PROBE_STEP, _LEAST_SLOPE = 1e-3, 1e-11  # a moment that such a step moves by less tells nothing


def match(
    linear: bool, model: Model, batch: Batch, start: Mapping[str, float] | None = None
) -> Estimates:
    equations, values = _usual_equations(model, linear), model.start_values(start)
    estimates = _matched(equations, model, batch, values)
    # That the parameters leave a moment alone was seen at a few members. It must hold here too.
    if equations.orders[-1] > len(model.free) and estimates.ok.any():
        members = estimates.values[:, sampled_rows(estimates)]
        own = _equations(model, linear, list(members))
        if own and own.orders < equations.orders:
            return _matched(own, model, batch, values)
    return estimates


def _matched(equations: _Equations, model: Model, batch: Batch, start: Start) -> Estimates:
    what, everyone = "L-moments" if equations.linear else "moments", np.arange(batch.size)
    problem = _Matching(equations, model, batch)
    first = _pilot(equations, model, batch) if start is None else problem.points(start)
    point = search(problem, first).point
    problem.density = _FINE
    if (np.abs(problem.residuals(point, everyone)) > _POLISHED).any():
        point = search(problem, point).point
    values = problem.parameters(point, everyone)
    # The residuals are those of the declared parameters and the data as given, on a finer rule.
    # Far out on a slope that levels off, they are small without being 0.
    solved = (np.abs(problem.residuals(point, everyone)) < _SOLVED).all(axis=0)
    low, high = (model.law.quantile(p, list(values), False, UNCHECKED) for p in (0.25, 0.75))
    reason = (
        f"No member of {model.family.name} was found that matches the {what} "
        f"of these data. There may be none, or its {what} are not finite there. Hold a parameter "
        "with fixed= (--fix), or use the MLE."
    )
    has_spread = high - low > _NO_SPREAD * np.abs(high)
    return Estimates.of(model, list(values), solved & has_spread, reason)


def _pilot(equations: _Equations, model: Model, batch: Batch) -> Floats | None:
    """With a parameter held there may be two solutions. The next moment tells them apart."""
    if not model.fixed:
        return None
    further = replace(equations, orders=(*equations.orders, equations.orders[-1] + 1))
    best = search(_Matching(further, model, batch))
    return best.point if np.isfinite(best.value).all() else None


@dataclass(frozen=True)
class _Equations:
    linear: bool
    orders: tuple[int, ...]
    known_mean: float | None = None  # where the free parameters do not move the mean

    def of_members(self, model: Model, values: list[Floats], density: int) -> Floats:
        """The mean, a spread, and ratios of the higher moments to it; NaN where they diverge."""
        mean, higher = member_moments(model.law, values, max(self.orders), self.linear, density)
        return self._standardised(mean, higher)

    def of_samples(self, batch: Batch) -> Floats:
        ranked = batch.ranked()
        x, weights = np.broadcast_arrays(np.atleast_2d(ranked.time), ranked.event)
        n = weights.sum(axis=1, keepdims=True)
        mean, highest = np.vecdot(x, weights / n), max(self.orders)
        offsets = x - (mean[:, None] if self.known_mean is None else self.known_mean)
        if not self.linear:
            higher = [np.vecdot(offsets**r, weights / n) for r in range(2, highest + 1)]
            return self._standardised(mean, higher)
        # Hosking's unbiased probability-weighted moments.
        rank, factor, weighted = np.cumsum(weights, axis=1), weights / n, []
        for r in range(1, highest + 1):
            weighted.append(np.vecdot(offsets, factor))
            factor = factor * (rank - r) / (n - r)
        higher = [
            sum((-1) ** (r - k) * comb(r, k) * comb(r + k, k) * weighted[k] for k in range(r + 1))
            for r in range(1, highest)
        ]
        return self._standardised(mean, higher)

    def _standardised(self, mean: Floats, higher: list[Floats]) -> Floats:
        if not higher:
            return mean[None]
        spread = higher[0] if self.linear else np.sqrt(higher[0])
        ratios = (m / spread ** (1 if self.linear else r) for r, m in enumerate(higher[1:], 3))
        return np.array([mean, np.log(spread), *map(np.arcsinh, ratios)]) + 0 * mean


@lru_cache(maxsize=256)
def _usual_equations(model: Model, linear: bool) -> _Equations:
    found = _equations(model, linear, model.probes(count=16, reach=3))
    return found or _Equations(linear, tuple(range(1, len(model.free) + 1)))


def _equations(model: Model, linear: bool, probes: list[Floats]) -> _Equations | None:
    """The lowest orders that each tell something new about the free parameters, at the probes."""
    p = len(model.free)
    moved = [list(probes) for _ in model.free]
    for values, i in zip(moved, model.free, strict=True):
        bounds = model.bounds[i]
        t = transforms.coordinate(probes[i], *bounds)
        size = np.hypot(1, t) if np.isinf(bounds).all() else 1
        values[i] = transforms.point(t + _PROBE_STEP * size, *bounds)
    orders: list[int] = []
    known_mean = None
    for order in range(1, 2 * p + 1):
        trial = _Equations(linear, (*orders, order))
        here = trial.of_members(model, probes, _COARSE)
        slopes = np.array([trial.of_members(model, v, _COARSE) - here for v in moved])
        jacobians = (slopes / (1 + np.abs(here)))[:, [r - 1 for r in trial.orders]].T
        jacobians = jacobians[np.isfinite(jacobians).all(axis=(1, 2))]
        if len(jacobians) and np.median(np.linalg.svd(jacobians)[1][:, -1]) > _LEAST_SLOPE:
            orders.append(order)
        elif order == 1 and len(jacobians):
            known_mean = float(np.nanmedian(here[0]))
        if len(orders) == p:
            return _Equations(linear, tuple(orders), known_mean)
    return None


class _Matching(Problem):
    """The equations as a least-squares problem, with the Gauss-Newton Hessian."""

    def __init__(self, equations: _Equations, model: Model, batch: Batch) -> None:
        self.equations, self.model, self.batch = equations, model, batch
        self.parameterisation = model.parameterisation
        # The fitted support need not hold the data, only their mean.
        self.wanted = equations.of_samples(batch)
        mean = self.wanted[0, 0] if batch.is_single else self.wanted[0]
        self.scaling = self.parameterisation.scaling(batch, model.held, (mean, mean))
        self.searched = list(model.free)
        self.density = _COARSE

    def residuals(self, point: Floats, samples: Ints) -> Floats:
        step = _POINT_NODES // self.density
        if len(samples) > step:
            cuts = [slice(start, start + step) for start in range(0, len(samples), step)]
            return np.hstack([self.residuals(point[:, cut], samples[cut]) for cut in cuts])
        found = self.equations.of_members(self.model, self.member(point, samples), self.density)
        wanted = self.wanted[:, samples]
        residuals = found - wanted
        if self.model.outer_support[0] >= 0:
            residuals[0] = np.log(found[0] / wanted[0])
        else:
            units = self.scaling.unit + np.zeros(self.batch.size)
            size = np.exp(wanted[1]) if len(wanted) > 1 else units[samples]
            residuals[0] = np.arcsinh(residuals[0] / size)
        return residuals[[order - 1 for order in self.equations.orders]]

    def rounding(self, points: Floats, samples: Ints) -> Floats:
        return np.zeros(len(samples))

    def value(self, points: Floats, samples: Ints) -> Floats:
        return -_WEIGHT / 2 * (self.residuals(points, samples) ** 2).sum(axis=0)

    def derivatives(self, points: Floats, samples: Ints) -> Floats:
        here, steps = self.residuals(points, samples), np.eye(len(points))[:, :, None] * _DIFFERENCE
        slopes = np.array([self.residuals(points + s, samples) - here for s in steps]) / _DIFFERENCE
        gradient = np.einsum("irs,rs->is", slopes, here)
        hessian = np.einsum("irs,jrs->ijs", slopes, slopes)
        return -_WEIGHT * stacked((here**2).sum(axis=0) / 2, gradient, hessian)
