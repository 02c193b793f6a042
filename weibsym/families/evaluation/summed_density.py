"""A density that holds an endless sum, followed toward each end until the rest is negligible."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from weibsym.arrays import Bools, Floats, Values, floats
from weibsym.compiler.graph import Node
from weibsym.compiler.rewriting.landmarks import scan
from weibsym.families.evaluation.axis_density import SCANNED, SEARCH_ACCURACY, VOID, AxisDensity
from weibsym.families.evaluation.stretch import Edge, edges_of, log_mass_beyond
from weibsym.numerics.broadcasting import ParameterValues, Parametric
from weibsym.numerics.quadrature import Rule, RuleUse
from weibsym.numerics.rays import Cuts
from weibsym.symbolic.quantities.law import Law

_COARSE_SCAN = np.arange(-SCANNED, SCANNED, 0.5) + 0.0123  # the offset keeps it off round numbers
_FURTHER = 0.5  # of an edge's distance from the mode
_CELL, _DEGREE, _FEWEST = 0.5, 16, 6  # of that distance too; its polynomial; and points to repay it
_NODES = np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)
_RESOLVED, _RESOLVED_NOISE = 1e-13, 2e-15  # the last coefficients of a log, and for each unit of it


def is_series(law: Law) -> bool:
    """Whether the formula has an endless sum whose terms hold x."""
    return any(
        total.has(law.x) and any(end.is_infinite for limit in total.limits for end in limit[1:])
        for total in law.formula.atoms(sp.Sum)
    )


def _interpolated(logs: Floats, at: Floats) -> Floats:
    """Between values at the nodes; NaN unless a polynomial holds them to their rounding."""
    if np.isfinite(logs).all():
        series = np.polynomial.Chebyshev.fit(_NODES, logs, _DEGREE, domain=[-1, 1])
        if np.abs(series.coef[-3:]).sum() < _RESOLVED + _RESOLVED_NOISE * np.abs(logs).max():
            return series(at)
    return np.full(len(at), np.nan)


class SummedDensity(AxisDensity):
    def __init__(self, law: Law, variables: Sequence[Node]) -> None:
        super().__init__(law, variables)
        self._edges = lru_cache(maxsize=256)(self._find_edges)

    def integrate(
        self,
        use: RuleUse,
        limits: tuple[Values, Values],
        values: ParameterValues,
        cuts: Cuts,
        tolerance: float,
        log_weight: Parametric | None = None,
        extra: ParameterValues = (),
    ) -> Floats:
        arrays = np.broadcast_arrays(*map(floats, (*limits, *extra, *values, *cuts.points)))
        if not arrays[0].size:
            return super().integrate(use, limits, values, cuts, tolerance, log_weight, extra)
        found, count = [], len(extra) + len(values)
        for low, high, *rest in np.reshape(arrays, (len(arrays), -1)).T:
            own = list(map(floats, rest[:count]))
            member, own_cuts = own[len(extra) :], Cuts(rest[count:], cuts.unit)
            with np.errstate(all="ignore"):
                found.append(
                    self._trimmed(
                        use, (low, high), member, own_cuts, tolerance, log_weight, own[: len(extra)]
                    )
                )
        return np.transpose(found).reshape(-1, *arrays[0].shape)

    def _regained(self, t: Floats, *values: Floats) -> Floats:
        """A sum in mpmath is dear, so many points of one member share a few of its values.

        The cells are fixed by the member, so later calls meet the same nodes.
        """
        if len(t) < _DEGREE or any(map(np.ndim, values)):
            return self.precise(t, *values)
        found = np.full(len(t), np.nan)
        for edge in filter(None, self._edges(*map(float, values))):
            width = _CELL * (edge.t - edge.mode)
            places = (t - edge.t) / width
            cells = np.where(places > -1 / _CELL, np.floor(places), np.nan)
            for cell in np.unique(cells[np.isfinite(cells)]):
                if (rows := cells == cell).sum() >= _FEWEST:
                    nodes = edge.t + width * (cell + (_NODES + 1) / 2)
                    at = 2 * (places[rows] - cell) - 1
                    found[rows] = _interpolated(self.precise(nodes, *values), at)
        if (rest := np.isnan(found)).any():
            found[rest] = self.precise(t[rest], *values)
        return found

    def _is_hopeless(self, total: Floats) -> Bools:
        return np.isnan(total)  # a scan is dear, and would not give a sum the values that it lacks

    def void_side(self, t: Floats, *values: Floats) -> Floats:
        """-1 or 1 beyond where a sum's density has died away below any float, and else 0."""
        result = np.zeros(len(t))
        with np.errstate(all="ignore"):
            for i, (at, *member) in enumerate(np.transpose(np.broadcast_arrays(t, *values))):
                for edge in filter(None, self._edges(*member)):
                    if (at - edge.t) * (edge.t - edge.inner) > 0:
                        is_void = self._moved(edge, member, VOID, at).height < VOID
                        result[i] = np.sign(at - edge.t) * is_void
        return result

    def log_unseen(self, *values: Floats) -> tuple[Floats, Floats]:
        """For each member, the probability below and above where floats have a density."""
        members = np.column_stack(np.broadcast_arrays(*values))
        logs = [
            [log_mass_beyond(e, np.zeros_like) if e else -np.inf for e in self._edges(*member)]
            for member in members
        ]
        below, above = np.reshape(logs, (-1, 2)).T
        return below, above

    def rough_mode(self, *values: Floats) -> Floats:
        """For each member, a coordinate at which its sum has a value."""
        members = np.column_stack(np.broadcast_arrays(*values))
        edges = (next(filter(None, self._edges(*member)), None) for member in members)
        return np.array([edge.mode if edge else 0.0 for edge in edges])

    def _find_edges(self, *member: float) -> tuple[Edge | None, Edge | None]:
        values = list(map(floats, member))

        def heights(t: Floats) -> tuple[Floats, Floats]:
            value, error = self.with_error(t, *values)
            return value + self.log_slope(t, *values), error

        with np.errstate(all="ignore"):
            return edges_of(heights, np.sort(scan(self.on_line, _COARSE_SCAN)))

    def _moved(self, edge: Edge, member: ParameterValues, floor: float, stop: float) -> Edge:
        def precise(t: float) -> float:
            point = [floats(a) for a in (t, *member)]
            return float(self.precise(*point) + self.log_slope(*point))

        return edge.outward(precise, floor, stop)

    def _ends_at(self, edge: Edge, member: ParameterValues) -> bool:
        """Whether mpmath too has no value a little further out."""
        beyond = edge.t + _FURTHER * (edge.t - edge.mode)
        return bool(np.isnan(self.checked(floats(beyond), *member)))

    def _trimmed(
        self,
        use: RuleUse,
        limits: tuple[float, float],
        values: ParameterValues,
        cuts: Cuts,
        tolerance: float,
        log_weight: Parametric | None,
        extra: ParameterValues,
    ) -> Floats:
        """One integral: to the edges of floats, then to those of mpmath, and then to its limits."""

        def with_total(rule: Rule, at_nodes: list[Floats]) -> list[ArrayLike]:
            return [*use(rule, at_nodes), rule.log_total]

        def weight(t: Floats) -> Floats:
            return log_weight(t, *extra, *values) if log_weight else np.zeros_like(t)

        def between(ends: Sequence[float]) -> Floats:
            low, high = ends
            return integrate(with_total, (low, high), values, cuts, tolerance, log_weight, extra)

        integrate = super().integrate
        log_share = np.log(SEARCH_ACCURACY if tolerance == np.inf else tolerance)
        edges = {s: e for s, e in enumerate(self._edges(*map(float, values))) if e}
        edges = {s: e for s, e in edges.items() if (e.t > limits[0], e.t < limits[1])[s]}
        for side, edge in edges.items():
            start = limits[1 - side]
            if (start - edge.t) * (edge.t - edge.inner) >= 0 and np.isfinite(start):
                if tolerance == np.inf:
                    return np.nan * between((start, start))[:-1]
                point = floats(start), *values  # the whole range lies beyond the edge
                floor = float(self.checked(*point) + self.log_slope(*point)) + log_share
                edges[side] = self._moved(edge, values, floor, limits[side])
        edges = {s: e for s, e in edges.items() if limits[0] < e.t < limits[1]}
        for is_last in (False, True):
            found = between([edges[s].t if s in edges else limits[s] for s in (0, 1)])
            allowed = found[-1] + log_share
            excess = {s: log_mass_beyond(e, weight) - allowed for s, e in edges.items()}
            excess = {s: by for s, by in excess.items() if by > 0}
            if not excess:
                return found[:-1]
            if tolerance == np.inf:
                return np.nan * found[:-1]
            for side, by in excess.items():
                edge = edges.pop(side)
                if by < np.inf and not is_last:
                    moved = self._moved(edge, values, edge.height - by - 1, limits[side])
                    edges |= {side: moved} if moved is not edge else {}
                if side not in edges and self._ends_at(edge, values):
                    return np.nan * found[:-1]
        return between([edges[s].t if s in edges else limits[s] for s in (0, 1)])[:-1]
