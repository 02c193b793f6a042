"""A law as array functions. Each has its routes in order: the formula, quadrature, mpmath."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from itertools import product
from typing import Concatenate, Self

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from weibsym.arrays import Bools, Floats, Values, floats, subset
from weibsym.caching import cached_property
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.derivatives import rounding_error, with_derivatives
from weibsym.compiler.graph import Node, var
from weibsym.compiler.guarded import Guarded
from weibsym.compiler.rewriting.rewrite import Rewriter
from weibsym.compiler.rewriting.saddle_point import saddle_point_of
from weibsym.families.evaluation.axis_density import AxisDensity, allowance, at_places
from weibsym.families.evaluation.defect import Defect
from weibsym.families.evaluation.parameter_space import ParameterSpace, sign_of
from weibsym.families.evaluation.quantile_curve import QuantileCurve
from weibsym.families.evaluation.summed_density import SummedDensity, is_series
from weibsym.language.declaration import Declaration
from weibsym.numerics import special, transforms
from weibsym.numerics.broadcasting import Compiled, ParameterValues, flattened
from weibsym.numerics.quadrature import log_integral
from weibsym.numerics.rays import Cuts
from weibsym.symbolic.quantities.ends import INFINITIES, where_finite
from weibsym.symbolic.quantities.law import Law

STRICT = 8e-12  # the relative error that users are promised, with a margin
LOOSE = 1e-8  # enough for simulation and for plots
_LOG_HALF = np.log(0.5)
_WRONG_TAIL = -0.1  # a log-probability above this shows that a lost value chose the larger tail
_FAR_TAIL = 1e6  # a cumulative hazard at which Laplace's method is the more accurate
_FEW = 8  # for this many points mpmath is as quick as quadrature
_LAPLACE = 1e-4  # the largest correction in Laplace's method; about its square is left out
_DEPTHS = np.c_[[4.0, 12, 24, 40]]  # e-folds toward an end; floats can tell 37 of them from it
_UNDERFLOW = 750  # beyond this size, only the log of a float is left


class LawFunctions(ParameterSpace):
    """Methods take points and a sequence of parameter values, and broadcast them all."""

    def __init__(self, law: Law) -> None:
        super().__init__(law)
        self.is_cumulative = law.declaration.kind not in ("pdf", "hazard")
        self.is_series = is_series(law)
        self.x = var("x", sign_of(law.x))
        self.at_x = self.rewriter(self.x, self.variables)

    @classmethod
    @lru_cache(maxsize=256)
    def of(cls, declaration: Declaration) -> Self:
        """One for each declaration that is a part or a component of another."""
        return cls(Law(declaration))

    def rewriter(self, x: Node, parameters: Sequence[Node]) -> Rewriter:
        law = self.law
        values = {law.x: x, **dict(zip(self.symbols, parameters, strict=True))}
        return Rewriter(values, (law.x, *law.axis))

    def parts(
        self, values: ParameterValues, is_far: Sequence[Bools | bool] = (False, False)
    ) -> Iterator[tuple[Self, Bools]]:
        """The members in groups, each with a law in which a loose end is finite, or is infinite.

        An end that `is_far` stays loose: distances from it would lose the digits of x.
        """
        shape = np.broadcast(0, *values, *is_far).shape
        options = []
        for side, (end, found) in enumerate(zip(self.law.ends, self.support(values), strict=True)):
            options.append([(end, np.ones(shape, bool))])
            if self.law.loose[side]:
                is_finite, far = np.broadcast_to(np.isfinite(found), shape), np.array(is_far[side])
                kinds = (INFINITIES[side], where_finite(end), end)
                masks = (~is_finite, is_finite & ~far, is_finite & far)
                options[side] = list(zip(kinds, masks, strict=True))
        for (low, below), (high, above) in product(*options):
            if (chosen := below & above).any():
                is_same = (low, high) == self.law.ends
                yield (
                    self if is_same else self.of(replace(self.declaration, support=(low, high))),
                    chosen,
                )

    def by_parts(
        self,
        function: Callable[Concatenate[Self, ParameterValues, ...], Floats],
        values: ParameterValues,
        *arrays: Values,
        is_far: Sequence[Bools | bool] = (False, False),
    ) -> Floats:
        """function(law, values, *arrays) for each of the `parts`, put together."""
        shape = np.broadcast(0, *values, *arrays, *is_far).shape
        result = np.full(shape, np.nan)
        for law, chosen in self.parts(values, is_far):
            if chosen.all():
                return function(law, values, *arrays)
            chosen = np.broadcast_to(chosen, shape)
            found = function(law, at_places(chosen, values), *at_places(chosen, arrays))
            if np.ndim(found) > 1 and result.shape == shape:  # results that are stacked
                result = np.full((len(found), *shape), np.nan)
            result[..., chosen] = found
        return result

    def log_limits(self, values: ParameterValues) -> Floats:
        """logcdf and logsf at infinity, stacked: the shares that fail, and that never do."""
        if not self.declaration.defective:
            return np.array([0.0, -np.inf])

        def of_part(law: LawFunctions, own: ParameterValues) -> Floats:
            return law._defect(own)

        return self.by_parts(of_part, values)

    def logpdf(
        self,
        x: ArrayLike,
        values: ParameterValues,
        tolerance: float = STRICT,
        near_zero: bool = False,
    ) -> Floats:
        """With `near_zero`, the log itself keeps the relative tolerance where it passes 0."""
        inside = partial(self._checked, self.density, tolerance, near_zero)
        edge = self.log_edge_density
        return self._everywhere(inside, x, values, [-np.inf], lambda _: [-np.inf], edge)[0]

    def log_tails(self, x: ArrayLike, values: ParameterValues, tolerance: float = STRICT) -> Floats:
        """logcdf and logsf, stacked."""
        inside = partial(self._tails, tolerance)
        return self._everywhere(inside, x, values, [-np.inf, 0], self.log_limits)

    def log_between(
        self, low: Floats | None, high: Floats | None, values: ParameterValues, tolerance: float
    ) -> Floats:
        """The log of the probability between two points, of which one may be None for an end.

        The tolerance is absolute, so that the sf often serves. It keeps clear of the low end,
        toward which a series mostly cancels, and where the digits of a tail are then dear.
        """

        def guarded(values: ParameterValues, *limits: Floats) -> Floats:
            below, above = self.log_tails(limits[0], values, tolerance)
            if len(limits) == 1:
                return below if low is None else above
            rest = self.log_tails(limits[1], values, tolerance)[1]
            return above + np.log(-np.expm1(rest - above))

        limits, values = [x for x in (low, high) if x is not None], [*map(floats, values)]
        if not self.is_series:
            return guarded(values, *limits)
        sf, (start, end) = self.sides[1], self.support(values)
        found, error = (0.0, 0.0) if low is None else sf.with_error(low, *values)
        if high is not None:
            rest, rest_error = sf.with_error(high, *values)
            share = -np.expm1(rest - found)
            found, error = found + np.log(share), (error + (1 - share) * rest_error) / share
        result = np.array(found)
        is_inside = (limits[0] > start) & (limits[-1] < end)
        if (lost := ~((error <= tolerance) & np.isfinite(result) & is_inside)).any():
            result[lost] = guarded(at_places(lost, values), *at_places(lost, limits))
        return result

    def log_hazard(
        self, x: ArrayLike, values: ParameterValues, tolerance: float = STRICT
    ) -> Floats:
        def inside(x: Floats, *values: Floats) -> Floats:
            if not self.law.hazard.has(sp.Integral):
                found = self._checked(self._hazard, tolerance, False, x, *values)
                if (lost := ~(found > -np.inf)).any():
                    lost &= ~(self._hazard.with_error(x, *values)[1] < 1)
                if lost.any() and not self.is_series:
                    found[lost] = self._hazard_as_ratio(tolerance, *subset((x, *values), lost))
                return found
            log_sf = self._tails(tolerance, x, *values)[1]
            found, is_far = self.logpdf(x, values, tolerance) - log_sf, log_sf < -_FAR_TAIL
            if is_far.any():  # two huge logs have cancelled
                far = self._far_hazard(*subset((x, *values), is_far))
                is_kept = np.isnan(far) & (log_sf[is_far] > -100 * _FAR_TAIL)
                found[is_far] = np.where(is_kept, found[is_far], far)
            return found

        def edge(side: int, values: ParameterValues) -> Values:
            if not side:
                return self.log_edge_density(0, values)
            never = self.log_limits(values)[1]
            if np.all(never == -np.inf):
                return np.inf
            return np.where(never > -np.inf, self.log_edge_density(1, values) - never, np.inf)

        def above(values: ParameterValues) -> list[Floats]:
            return [np.where(self.log_limits(values)[1] > -np.inf, -np.inf, np.nan)]

        return self._everywhere(inside, x, values, [-np.inf], above, edge)[0]

    def log_edge_density(self, side: int, values: ParameterValues) -> Floats:
        """The limit of the log-density at the low (0) or high (1) end of the support."""

        def of_part(law: LawFunctions, own: ParameterValues) -> Floats:
            return law._end_behaviour(side, own)[1]

        return self.by_parts(of_part, values)

    def end_power(self, side: int, values: ParameterValues) -> float:
        """The power a with which the probability within d of a finite end grows as d^a.

        It is inf if that falls faster than any power, and NaN if it cannot be told. A factor such
        as log d does not count. Each value is a single number.
        """
        if np.isinf(self.support(list(map(floats, values)))[side]):
            return np.nan
        [(law, _)] = self.parts(values)
        return round(law._end_behaviour(side, values)[0].item() + 1, 11)  # its sure digits

    def _end_behaviour(self, side: int, values: ParameterValues) -> tuple[Floats, Floats]:
        """A declared quantile comes nearer to an end than its inverse can."""
        if not self.law.is_implicit:
            return self.on_axis.end_behaviour(side, values)
        # A density that goes as the power c of a tail goes as the power c/(1 - c) of the distance.
        power, limit = self.on_axis.end_behaviour(side, values, self.curve.log_density)
        if np.isnan(power).any():
            return self.on_axis.end_behaviour(side, values)
        with np.errstate(all="ignore"):
            return np.where(power < 1, power / (1 - power), np.inf), limit

    def cuts(self, values: ParameterValues) -> Cuts:
        """The coordinates at which an integral of the density must break."""
        return self.on_axis.landmarks(*values)

    @cached_property
    def on_axis(self) -> AxisDensity:
        return self._series if self.is_series else AxisDensity(self.law, self.variables)

    @cached_property
    def _series(self) -> SummedDensity:
        return SummedDensity(self.law, self.variables)

    @cached_property
    def curve(self) -> QuantileCurve:
        """Only for a law that was declared by its quantile."""
        return QuantileCurve(self.law, self.variables)

    @cached_property
    def density(self) -> Guarded:
        return Guarded(self.law.pdf, self.at_x)

    @cached_property
    def _saddle_point(self) -> Compiled | None:
        """The log-density in the form for a large order, and a bound on its rounding error."""
        if not (form := saddle_point_of(self.law)):
            return None
        node = form.graph(self.at_x)
        return compile_function([self.x, *self.variables], [node, rounding_error(node)])

    @cached_property
    def sides(self) -> tuple[Guarded, Guarded]:
        """The formulas for logcdf and logsf."""
        return Guarded(self.law.cdf, self.at_x), Guarded(self.law.sf, self.at_x)

    @cached_property
    def _is_cdf_an_integral(self) -> bool:
        return self.law.cdf.has(sp.Integral)

    @cached_property
    def _hazard(self) -> Guarded:
        return Guarded(self.law.hazard, self.at_x)

    @cached_property
    def _defect(self) -> Defect:
        return Defect(self.law, self.variables)

    @cached_property
    def axis_graphs(self) -> tuple[Node, Node]:
        """The log-density of the coordinate, and logpdf as a function of it."""
        return self.on_axis.node + self.on_axis.slope_node, self.on_axis.node

    def _everywhere(
        self,
        inside: Callable[Concatenate[Floats, ...], ArrayLike],
        x: ArrayLike,
        values: ParameterValues,
        below: list[float],
        above: Callable[[ParameterValues], Floats | Sequence[Values]],
        edge: Callable[[int, ParameterValues], Values] | None = None,
    ) -> Floats:
        """Functions that are given for the inside of the support, extended to the whole line."""
        x, values, shape = flattened(x, values)
        low, high = self.support(values)
        interior = (x > low) & (x < high)
        result = np.full((len(below), len(x)), np.nan)
        with np.errstate(all="ignore"):
            if interior.any():
                result[:, interior] = inside(x[interior], *subset(values, interior))
            if not interior.all():
                result[:, x <= low] = np.c_[below]
                if (is_above := x >= high).any():
                    beyond = np.array(above(subset(values, is_above)))
                    result[:, is_above] = beyond.reshape(len(below), -1)
                for side, end in enumerate((low, high)):
                    on_edge = (x == end) & np.isfinite(x)
                    if edge and on_edge.any():
                        result[:, on_edge] = edge(side, subset(values, on_edge))
        return result.reshape(len(below), *shape)

    def _checked(
        self, formula: Guarded, tolerance: float, near_zero: bool, x: Floats, *values: Floats
    ) -> Floats:
        value, error = formula.past_underflow(x, *values)
        lost = _is_lost(value, error, tolerance, near_zero)
        if formula is self.density and lost.any() and self._saddle_point:
            value[lost], error = self._saddle_point(*subset((x, *values), lost))
            lost[lost] = _is_lost(value[lost], error, tolerance, near_zero)
        if self.is_series and lost.any():
            side = self._void_side(lost, x, *values)
            # The hazard dies with the density only in the lower tail.
            is_void = (side < 0) | ((side > 0) & (formula is self.density))
            value[is_void], lost[is_void] = -np.inf, False
        if lost.any():
            value[lost] = formula.precise(*subset((x, *values), lost))
        return value

    def _void_side(self, lost: Bools, x: Floats, *values: Floats) -> Floats:
        """-1 or 1 for a lost point so far into a tail that it is 0 in floats, and else 0."""
        side = np.zeros(len(x))
        t = transforms.coordinate(x, *self.axis(values))
        side[lost] = self._series.void_side(*subset((t, *values), lost))
        return side

    def _tails(self, tolerance: float, x: Floats, *values: Floats) -> tuple[Floats, Floats]:
        """The smaller tail is computed, and the other is its complement."""
        sides = (formula.past_underflow(x, *values) for formula in self.sides)
        (log_cdf, cdf_error), (log_sf, sf_error) = sides
        upper = (log_sf < _LOG_HALF) | ((log_cdf > _LOG_HALF) & ~(log_sf > _LOG_HALF))
        small = np.where(upper, log_sf, log_cdf)
        lost = _is_lost(small, np.where(upper, sf_error, cdf_error), tolerance, False)
        is_void = np.zeros(len(x), bool)
        if self._is_cdf_an_integral:
            lost |= ~(self.density.with_error(x, *values)[1] <= 10 * tolerance)
            lost |= self._rounding_in_tail(upper, small, x, *values) > 10 * tolerance
        elif lost.any():  # where the density overflows too, the tail is beyond any float
            is_void = lost & (small == -np.inf) & (self.density.plain(x, *values) == -np.inf)
            if is_void.any():  # but both may only have cancelled
                t = transforms.coordinate(x, *self.axis(values))
                lost[is_void] = ~self.on_axis.has_overflowed(*subset((t, *values), is_void))
        if self.is_series and lost.any() and not self.declaration.defective:
            void = self._void_side(lost, x, *values)
            upper, small = np.where(void, void > 0, upper), np.where(void, -np.inf, small)
            lost &= void == 0
        for _ in range(2):
            for side in (False, True):
                chosen = lost & (upper == side)
                if chosen.any():
                    small[chosen] = self._lost_tail(side, tolerance, *subset((x, *values), chosen))
            lost &= small > _WRONG_TAIL
            upper ^= lost
        small[is_void & np.isnan(small)] = -np.inf
        large = special.log1mexp(np.minimum(small, 0.0))
        return np.where(upper, large, small), np.where(upper, small, large)

    def _rounding_in_tail(
        self, upper: Bools | bool, log_tail: Floats, x: Floats, *values: Floats
    ) -> Floats:
        """What a tail by quadrature inherits from a density that cancels near a finite end."""
        low, high = self.axis(values)
        t = transforms.coordinate(x, low, high) + np.where(upper, 1, -1) * _DEPTHS
        logs, error = self.on_axis.with_error(t, *values)
        share = np.exp(logs + self.on_axis.log_slope(t, *values) - log_tail)
        # Where the density is lost altogether, that of the depth before stands in for it.
        share = np.where(error < 1, share, np.vstack([np.ones(len(x)), share[:-1]]))
        inherited = np.fmax.reduce(np.fmin(error, 1) * share, axis=0)
        inherited = np.where(np.isfinite(np.where(upper, high, low)), inherited, 0.0)
        return inherited + self._unseen(upper, log_tail, *values)

    def _unseen(self, upper: Bools | bool, log_tail: Floats, *values: Floats) -> Values:
        """The share of a tail by quadrature that lies where a series has no value in floats."""
        if not self.is_series:
            return 0.0
        below, above = self._series.log_unseen(*values)
        return np.nan_to_num(np.exp(np.where(upper, above, below) - log_tail))

    def _lost_tail(self, upper: bool, tolerance: float, x: Floats, *values: Floats) -> Floats:
        def of_part(law: LawFunctions, own: ParameterValues, x: Floats) -> Floats:
            return law._tail_on_axis(upper, tolerance, x, *own)

        is_far = [np.abs(end - x) > np.abs(x) for end in self.support(values)]
        return self.by_parts(of_part, values, x, is_far=is_far)

    def _tail_on_axis(self, upper: bool, tolerance: float, x: Floats, *values: Floats) -> Floats:
        formula, result = self.sides[upper], np.full(len(x), np.nan)
        t = transforms.coordinate(x, *self.axis(values))

        def limits(rows: Bools) -> tuple[Values, Values]:
            return (t[rows], np.inf) if upper else (-np.inf, t[rows])

        def integrated(rows: Bools) -> Floats:
            own = subset(values, rows)
            return log_integral(self.on_axis.log_density, *limits(rows), *own, cuts=self.cuts(own))

        by_quadrature = formula.expr.has(sp.Integral) and self.declaration.kind != "hazard"
        if len(x) > _FEW or self.is_series:
            rows = self.density.with_error(x, *values)[1] <= tolerance
            if rows.any():
                result[rows] = integrated(rows)
                result = np.where(self._unseen(upper, result, *values) > tolerance, np.nan, result)
        rest = np.isnan(result)
        if rest.any() and by_quadrature:
            own = subset(values, rest)
            result[rest] = self.on_axis.log_mass(limits(rest), own, self.cuts(own), tolerance)
        if upper and self.declaration.defective:
            result = np.logaddexp(result, self.log_limits(values)[1])
        if rest.any() and not by_quadrature:
            result[rest] = formula.precise(*subset((x, *values), rest))
            # A tail that cancels beyond mpmath's digits is not 0 where the density is not.
            if (rows := rest & ~(result > -np.inf)).any() and not self.is_series:
                log_pdf, error = self.density.with_error(x, *values)
                rows &= (log_pdf < -_UNDERFLOW) & (log_pdf > -_FAR_TAIL) & (error < LOOSE)
                if rows.any() and not self.declaration.defective:
                    result[rows] = integrated(rows)
        return result

    def _hazard_as_ratio(self, tolerance: float, x: Floats, *values: Floats) -> Floats:
        """For a log-hazard that is not finite, where mpmath may have divided by an sf's noise."""
        log_pdf, log_sf = self.logpdf(x, values, tolerance), self._tails(tolerance, x, *values)[1]
        least = np.where(log_pdf > -np.inf, -_FAR_TAIL, -_UNDERFLOW)
        return np.where(log_sf > least, log_pdf - log_sf, np.nan)

    def _far_hazard(self, x: Floats, *values: Floats) -> Floats:
        """The log-hazard by Laplace's method, from the slopes of the log-density; else NaN."""
        slope, bend, error = self._density_slopes(x, *values)
        correction = bend / slope / slope + 0 * x
        is_sound = (slope < 0) & (np.abs(correction) < _LAPLACE) & (error < LOOSE * np.abs(slope))
        return np.where(is_sound, np.log(-slope) - np.log1p(correction), np.nan)

    @cached_property
    def _density_slopes(self) -> Compiled:
        _, slope, bend = with_derivatives(self.density.node, [self.x])
        return compile_function([self.x, *self.variables], [slope, bend, rounding_error(slope)])


def _is_lost(log_value: Floats, error: Floats, tolerance: float, near_zero: bool) -> Bools:
    size = np.abs(log_value)
    allowed = np.where(size > _UNDERFLOW, size, allowance(size))
    is_sound = error <= tolerance * (np.minimum(allowed, size) if near_zero else allowed)
    return ~is_sound | ((size == np.inf) & (error != 0))
