"""Minimum KLS divergence between the sample's survival curve G and the family's, S.

Up to a constant, the divergence is the integral of G H + S, where H = -log S. A sample that ends
in a suspension tells nothing of G beyond it, so the integral stops there.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import sympy as sp

from weibsym.arrays import Floats
from weibsym.caching import cached_property
from weibsym.compiler import ops
from weibsym.compiler.graph import ZERO, Node
from weibsym.data.empirical import Ranked
from weibsym.estimation.estimators import Estimator
from weibsym.estimation.objective.batch import Batch, Observations
from weibsym.estimation.objective.criterion import unless_beyond
from weibsym.estimation.objective.kinds import EXACT, RIGHT, Kind
from weibsym.estimation.objective.model import Model
from weibsym.estimation.search.estimates import Estimates, joined
from weibsym.estimation.search.optimum import Start, optimum
from weibsym.families.evaluation.compiled_law import CompiledLaw
from weibsym.families.expectations import expectation
from weibsym.families.family import Family
from weibsym.symbolic.integration.antiderivative import areas
from weibsym.symbolic.quantities.law import Law

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)  # the integrands are smooth in each panel
# Extra panel edges, in log-distance below the median, for the steep rise of H from 0.
_GRADED = np.array([0.001, 0.004, 0.016, 0.06, 0.25, 0.5, 1, 2, 4, 7, 11, 16, 24, 36])
_UPPER = np.arange(8) / 8  # and above it, as parts of the way to the last time
_WIDEST, _DEEPEST = 40, 60  # log-distances: what lies farther below adds less than rounding does

# The terms. An EXACT one is a step of G at x, which weighs the closed integral of H up to x.
_HAZARD = Kind("hazard")  # or else a quadrature node for G H, in the log of x - origin
_AREA = Kind("area")  # a node for S, up to the last suspension
_MEAN = Kind("mean")  # the whole integral of S


@dataclass(frozen=True)
class Divergence:
    """Minus the divergence, as a criterion."""

    family: Family
    origin: float
    name: str = "closeness in KLS divergence"
    integrates: bool = False  # takes the integral of H by quadrature, though it has a closed form

    @cached_property
    def hazard_area(self) -> sp.Expr | None:
        law = self.family.law
        if self.integrates or law.cumhazard.has(sp.Integral):
            return None
        found = areas(law.cumhazard, law.x, law.low, law.high, law.domain)
        return found.below if found else None

    @cached_property
    def mean(self) -> sp.Expr:
        law, closed = self.family.law, self.family.mean
        if not closed.has(sp.Integral, sp.Sum):
            return closed
        t = sp.Dummy("t", positive=True)
        return sp.Integral(t * law.pdf.xreplace({law.x: t}), (t, law.low, law.high))

    def formula(self, law: Law, kind: Kind) -> sp.Expr | None:
        if kind is EXACT and self.hazard_area is not None:
            return -self.hazard_area
        return -self.mean if kind is _MEAN else None

    def term(self, law: CompiledLaw, kind: Kind, x: Sequence[Node], values: Sequence[Node]) -> Node:
        rewriter = law.rewriter(x[0], values)
        if kind is _MEAN:
            return -rewriter.value(self.mean)
        if kind is EXACT:
            area = ZERO if self.hazard_area is None else rewriter.value(self.hazard_area)
            return -unless_beyond(law, 0, x[0], values, area)
        log_sf = unless_beyond(law, 0, x[0], values, rewriter.log(law.law.sf))
        return (x[0] - self.origin) * (log_sf if kind is _HAZARD else -ops.exp(log_sf))

    def without_unit(self, batch: Batch) -> Batch:
        """The divergence is a time, so it is taken relative to the mean time of failure."""
        time, steps = batch.groups[EXACT].first - self.origin, batch.groups[EXACT].weights_or_ones
        unit = (np.vecdot(time, steps) / steps.sum(axis=-1))[..., None]
        groups = batch.groups.items()
        return Batch({k: Observations(g.columns, g.weights_or_ones / unit) for k, g in groups})


_divergence = lru_cache(maxsize=256)(Divergence)  # each keeps its closed forms


def objection(model: Model) -> str | None:
    name = model.family.name
    if model.outer_support[0] < 0:
        held = " unless its threshold is fixed at 0 or above" if model.moving_ends[0] else ""
        return f"it needs a law of positive values, which {name} is not{held}"
    if not _has_a_mean(model):
        return f"it needs a finite mean, and no member of {name} that was tried has one"
    return None


@lru_cache(maxsize=256)
def _has_a_mean(model: Model) -> bool:
    """Whether some member has. A constant such as 1e15 may put those that do far from 1."""
    members = (model.probes(count=12, reach=reach) for reach in (3, 45))
    return any(np.isfinite(expectation.mean(model.law, values)).any() for values in members)


def estimate(model: Model, batch: Batch, start: Mapping[str, float] | None = None) -> Estimates:
    values, last = model.start_values(start), batch.groups[EXACT].first.max(axis=-1, keepdims=True)
    suspended = batch.groups.get(RIGHT, Observations([last], np.zeros(1)))
    is_cut = ((suspended.first >= last) & (suspended.weights_or_ones > 0)).any(axis=-1)
    if is_cut.all() or not is_cut.any():
        return _estimate(model, batch, bool(is_cut.all()), values)
    halves = [(np.flatnonzero(is_cut == cut), cut) for cut in (False, True)]
    parts = [(rows, _estimate(model, batch.take(rows), cut, values)) for rows, cut in halves]
    return joined(parts, len(model.names), batch.size)


def _estimate(model: Model, batch: Batch, is_cut: bool, start: Start) -> Estimates:
    closed = _divergence(model.family, model.outer_support[0])
    estimates = _minimised(closed, model, batch, is_cut, start)
    if closed.hazard_area is None or model.parameterisation.scale:
        return estimates
    # In data that keep a very small unit, the closed integral of H can cancel away.
    numeric = _divergence(model.family, closed.origin, integrates=True)
    return estimates.retried(batch, lambda part: _minimised(numeric, model, part, is_cut, start))


def _minimised(
    divergence: Divergence, model: Model, batch: Batch, is_cut: bool, start: Start
) -> Estimates:
    (time,), weights = batch.groups[EXACT]
    n = (batch.count(EXACT, RIGHT) + np.zeros(time.shape[:-1]))[..., None]
    if RIGHT in batch.groups:
        ranked = batch.ranked()
        survival = ranked.survival()
        survival[..., -1] = 0
        time, weights = ranked.time, -n * np.diff(survival, prepend=1.0)
    groups = {EXACT: Observations([time], weights)}
    if is_cut or divergence.hazard_area is None:
        nodes, widths, heights = _quadrature(batch, divergence.origin, model.change_points)
        if divergence.hazard_area is None:
            groups[_HAZARD] = Observations([nodes], n * widths * heights)
        if is_cut:
            groups[_AREA] = Observations([nodes], n * widths)
    if not is_cut:
        groups[_MEAN] = Observations([time[..., -1:]], n)
    return optimum(divergence, model, Batch(groups), start)


def _quadrature(batch: Batch, origin: float, change_points: list[float]) -> tuple[Floats, ...]:
    """Gauss-Legendre nodes between the steps of G, their weights in log-distance, and G there."""
    (failures,), weights = batch.groups[EXACT]
    suspended = batch.groups.get(RIGHT, Observations([failures[..., :0]]))
    logs = np.log(np.hstack([failures, suspended.first]) - origin)
    top = logs.max(axis=-1, keepdims=True)
    median = np.median(logs[..., : failures.shape[-1]], axis=-1, keepdims=True)
    middle = np.maximum(median, top - _WIDEST)
    extra = origin + np.exp(np.hstack([middle - _GRADED, middle + (top - middle) * _UPPER]))
    if change_points:  # a panel must not straddle one
        extra = np.hstack([extra, np.minimum(change_points, origin + np.exp(top))])
    counts = np.hstack([suspended.weights_or_ones, np.zeros(extra.shape)])
    ranked = Ranked.of((failures, weights), (np.hstack([suspended.first, extra]), counts))
    edges = np.maximum(np.log(ranked.time - origin), middle - _DEEPEST)
    half = np.diff(edges)[..., None] / 2
    nodes = origin + np.exp(edges[..., :-1, None] + half * (1 + _NODES))
    heights = ranked.survival()[..., :-1, None] + 0 * _NODES
    return tuple(a.reshape(*edges.shape[:-1], -1) for a in (nodes, half * _WEIGHTS, heights))


ESTIMATOR = Estimator(estimate, (EXACT, RIGHT), objection, uses_ranks=True, order=2)
