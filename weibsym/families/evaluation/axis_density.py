"""A law's density along the axis of its support, right up to the ends, and integrals against it.

The axis is the coordinate t of `numerics.transforms`. Where floats cannot come near enough to an
end, the density is continued as a power of the distance times a power of its log.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import sympy as sp
from mpmath import mp
from numpy.typing import ArrayLike

from weibsym.arrays import Bools, Floats, Values, floats, subset
from weibsym.caching import cached_property
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.graph import POSITION, Node
from weibsym.compiler.guarded import Guarded
from weibsym.compiler.rewriting.landmarks import scan, switches
from weibsym.compiler.rewriting.rewrite import Rewriter
from weibsym.numerics.broadcasting import Compiled, ParameterValues, Parametric, flattened
from weibsym.numerics.quadrature import Rule, RuleUse, log_total, over_rules
from weibsym.numerics.rays import Cuts
from weibsym.symbolic.precise.precise_values import Number, value_at
from weibsym.symbolic.quantities.law import Law

WHOLE_AXIS = (-np.inf, np.inf)
# Coordinates are logs of the distance from an end. These distances are the least that floats hold.
_NEAR = 85.0 * 2 ** np.arange(4)
# Graphs in log space go much nearer, where even x^0.01 has vanished beside 1.
_NEARER = 1e4 * 2 ** np.arange(4)
_ACCURACY = 1e-12  # that of the quadrature
SEARCH_ACCURACY = 1e-7  # a search needs no more, and cannot wait for mpmath
SCANNED = 46.0  # peaks are sought this far along the axis each way, which is 40 decades in all
# Steps of 0.2%, offset so that none falls on a round change point.
_FINE_SCAN = np.arange(-SCANNED, SCANNED, 0.002) + 0.000123
VOID = -800.0  # a log-density below that of any float
_MOST_PEAKS = 40  # each adds two rays to every integral
_LEAST_BEND = 1e-7  # a peak of the log-density that bends less is rounding error
_WEIGHTLESS = -1e6  # no integrand weighs so low a log-density
_VAST, _ROUGH = -1e30, 1e-6  # a log-density so low, and known so well, is about to overflow
_SOUND = 1e-9  # an error in a log-density, relative where that is large, that changes no result
# No cancellation of floats leaves so much. Its bound overflows, and mpmath would take long over it.
_BEYOND_ROUNDING = -1e300
_DEEP_ERROR, _DEEP_NOISE = 1e-8, 1e-13  # the most, absolute and relative, for reading off a power
_SAME_POWER, _NO_POWER = 1e-4, 1e-11  # powers that agree so well are one, and one so small is 0
_STEEPER, _LEAST_POWER = 1.01, 1e-6  # a power that grows so as the depth doubles has no limit
_SAME_LEVEL = 1e-10  # two limits of a log-density that differ by rounding alone
_CONTINUED = 1e-7  # the most by which a continued log-density may miss a known value
_LARGE_LOG, _MINUTE_LOG = 30, 230  # beyond these, a log-density's and a result's error may grow
_CONVERGING = 0.75  # steps in a smaller ratio have a sum; those of a log of the depth are equal
_FAR_OUT, _MIDDLE = 1e6, 0.1  # a walk inwards takes roots of t down to one, and ends at the other
_LAST_SQUARE, _LAST_PROBE = 1e150, 1e230  # beyond these, x^2 overflows and the quadrature stops


class AxisDensity(Guarded):
    """logpdf as a function of the coordinate t and of the parameters."""

    def __init__(self, law: Law, variables: Sequence[Node]) -> None:
        self.law = law
        self.on_line = all(end.is_infinite for end in law.axis)
        self._symbols = list(law.declaration.symbols.values())
        self._outer = Rewriter(dict(zip(self._symbols, variables, strict=True)))
        ends, pdf = law.axis, law.cut_off(law.pdf)
        super().__init__(pdf, self._outer.on_axis(law.x, ends))
        self._inputs = [POSITION, *variables]
        self.node = self._outer.log_on_axis(pdf, law.x, ends)
        self.slope_node = self._outer.axis(*ends).log_slope(POSITION)
        # A step in a declared cdf leaves no trace in its derivative.
        formula = law.declaration.formula
        marked = sp.Tuple(pdf, formula) if switches(formula, law.x) else pdf
        self.landmarks = self._outer.landmarks(marked, law.x, ends, variables)

    def log_slope(self, t: Floats, *values: Floats) -> Floats:
        """log dx/dt"""
        return self._log_slope(t, *values)[0]

    def log_density(self, t: Floats, *values: Floats) -> Floats:
        """The log-density of t itself, from floats alone."""
        return self._log_density(t, *values)[0]

    def checked(self, t: Floats, *values: Floats, tolerance: float = _ACCURACY) -> Floats:
        """logpdf, with mpmath for the digits that the formula loses."""
        t, flat, shape = flattened(t, values)
        with np.errstate(all="ignore"):
            value, error = self.with_error(t, *flat)
            size = np.maximum(np.abs(value), 0 if self.on_line else np.abs(t))
            lost = ~(error <= tolerance * np.maximum(size / _LARGE_LOG, 1)) | np.isinf(value) & (
                error != 0
            )
            lost &= ~((value < _WEIGHTLESS) & (error < -_SOUND * value))
            lost &= ~((value < _BEYOND_ROUNDING) & (value > -np.inf))
            fallen = lost & ~(value > -np.inf)
            fallen[fallen] = self.has_overflowed(*subset([t, *flat], fallen))
            value[fallen], lost[fallen] = -np.inf, False
            beyond = lost & (np.abs(t) > _NEAR[-1]) & (not self.on_line)
            for chosen, route in ((lost & ~beyond, self._regained), (beyond, self._continued)):
                if chosen.any():
                    value[chosen] = route(*subset([t, *flat], chosen))
        return value.reshape(shape)

    def _regained(self, t: Floats, *values: Floats) -> Floats:
        """logpdf where floats have lost it."""
        return self.precise(t, *values)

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
        """What `use` makes of the rule for the density times exp(log_weight(t, *extra, *values)).

        Floats go first. An integral whose mass lies where they have lost digits is done again;
        but if the tolerance is infinite, as for a search, it is NaN.
        """
        count, is_quick = len(extra), tolerance == np.inf
        tolerance = SEARCH_ACCURACY if is_quick else tolerance

        def weighted(log_density: Parametric) -> Parametric:
            def log_f(t: Floats, *all_values: Floats) -> Floats:
                weight = log_weight(t, *all_values) if log_weight else 0.0
                return log_density(t, *all_values[count:]) + weight

            return log_f

        def with_check(rule: Rule, at_nodes: list[Floats]) -> list[ArrayLike]:
            error = self.with_error(rule.nodes, *at_nodes[count:])[1]
            # Mass that is about to overflow may go on where floats show nothing.
            error = np.where((error < 1) & ~self._nears_overflow(rule.nodes), error, 1.0)
            is_sure = rule.mean(error) <= tolerance * allowance(rule.log_total)
            is_sure &= ~rule.has_gap(tolerance)
            return [*use(rule, at_nodes), is_sure & (rule.log_total < np.inf)]

        def careful(t: Floats, *values: Floats) -> Floats:
            accuracy = max(tolerance / 100, _ACCURACY / 10)
            return self.checked(t, *values, tolerance=accuracy) + self.log_slope(t, *values)

        def if_within_reach(rule: Rule, at_nodes: list[Floats]) -> list[Floats]:
            is_known = ~(rule.mean(self._is_guessed(rule.nodes, *at_nodes[count:])) > tolerance)
            is_known &= ~rule.has_gap(tolerance)
            results = [np.where(is_known, result, np.nan) for result in use(rule, at_nodes)]
            return [*results, rule.log_total]

        parameters = [*extra, *values]
        found = over_rules(with_check, weighted(self.log_density), *limits, parameters, cuts)
        results, again = found[:-1], found[-1] == 0
        if is_quick:
            return np.where(again & np.isfinite(results), np.nan, results)
        if again.any():
            own = Cuts(at_places(again, cuts.points), cuts.unit)
            low, high, *theirs = at_places(again, [*limits, *parameters])
            redone = over_rules(if_within_reach, weighted(careful), low, high, theirs, own)
            redone = redone.reshape(len(results) + 1, -1)
            if (diverges := redone[-1] == np.inf).any():
                low, high, *theirs = at_places(diverges, [low, high, *theirs])
                is_blind = self._is_blind(weighted(careful), low, high, theirs)
                redone[:, diverges] = np.where(is_blind, np.nan, redone[:, diverges])
            results[:, again] = redone[:-1]
        return results

    def _is_blind(
        self, log_f: Parametric, low: Floats, high: Floats, parameters: ParameterValues
    ) -> Bools:
        """Whether a divergence rests on an end toward which the integrand has no value."""
        far = np.exp(_NEAR[0]) if self.on_line else _NEAR[0]
        is_unknown = is_alive = np.zeros(1, bool)
        for way, limit in ((-1, low), (1, high)):
            if np.isinf(limit).any():
                with np.errstate(all="ignore"):
                    height = log_f(floats([way * far]), *parameters)
                is_unknown = is_unknown | (np.isinf(limit) & np.isnan(height))
                is_alive = is_alive | (np.isinf(limit) & (height > VOID))
        return is_unknown & ~is_alive

    def log_mass(
        self, limits: tuple[Values, Values], values: ParameterValues, cuts: Cuts, tolerance: float
    ) -> Floats:
        """The log of the probability between two coordinates."""
        return self.integrate(log_total, limits, values, cuts, tolerance)[0]

    def whole_mass(
        self, values: ParameterValues, cuts: Cuts, tolerance: float, expected: Values = 1.0
    ) -> tuple[Floats, Cuts]:
        """The total probability, and the cuts with any peaks that it took to find all of it."""
        total = np.exp(self.log_mass(WHOLE_AXIS, values, cuts, tolerance))
        slack = 10 * (SEARCH_ACCURACY if tolerance == np.inf else tolerance)
        is_short = ~(total > expected * (1 - slack)) & ~self._is_hopeless(total)
        if is_short.any():
            peaks = np.full((_MOST_PEAKS, *is_short.shape), np.nan)
            for place in map(tuple, np.argwhere(is_short)):
                found = self._peaks([np.broadcast_to(v, is_short.shape)[place] for v in values])
                peaks[:, *place][: len(found)] = found
            cuts = cuts.also(*(row for row in peaks if not np.isnan(row).all()))
            total = np.exp(self.log_mass(WHOLE_AXIS, values, cuts, tolerance))
        return total, cuts

    def _is_hopeless(self, total: Floats) -> Bools:
        """Whether a search for peaks could not mend a total."""
        return np.zeros(np.shape(total), bool)

    def _peaks(self, values: ParameterValues) -> Floats:
        """The highest local maxima on a fine grid, for one member whose mass was not all found."""
        grid = scan(self.on_line, _FINE_SCAN)
        with np.errstate(all="ignore"):
            logs = self.log_density(grid, *map(floats, values)) + np.zeros_like(grid)
            # A narrow peak between two points of the grid still bends the curve sharply.
            bend = 2 * logs[1:-1] - logs[:-2] - logs[2:]
            is_peak = (logs[1:-1] > logs[:-2]) & (logs[1:-1] >= logs[2:]) & (bend > _LEAST_BEND)
        order = np.argsort(-logs[1:-1][is_peak])
        return grid[1:-1][is_peak][order[:_MOST_PEAKS]]

    def end_behaviour(
        self, side: int, values: ParameterValues, along: Compiled | None = None
    ) -> tuple[Floats, Floats]:
        """For a density that goes as d^b at the distance d from an end: b, and its log's limit.

        `along` gives the log-density and its error on another axis, on which d is then measured.
        """
        shape = np.broadcast(0, *values).shape
        columns = [np.broadcast_to(floats(value), shape).ravel() for value in values]
        way = 1.0 if side else -1.0
        with np.errstate(all="ignore"):
            with_error, deep = along or self.with_error, way * _NEARER[:, None]
            logs, error, _ = np.broadcast_arrays(*with_error(deep, *columns), deep + 0 * columns[0])
            logs = logs.copy()
            is_sound = np.isfinite(logs) & (error < _DEEP_ERROR + _DEEP_NOISE * np.abs(logs))
            is_deep = is_sound.all(axis=0)
            if along:
                logs[:, ~is_deep] = np.nan
            elif not is_deep.all():
                logs[:, ~is_deep] = self.checked(way * _NEAR[:, None], *subset(columns, ~is_deep))
            depth = np.where(is_deep, _NEARER[0], _NEAR[0])
            # In c - b t + g log t, a doubling of t adds the same for g each time.
            steps = np.diff(logs, axis=0)
            first, power = -np.diff(steps, axis=0) / (depth * [[1], [2]])
            is_steeper = (power > _STEEPER * first) & (first > _LEAST_POWER)
            is_steeper |= logs[-1] == -np.inf
            is_power = np.abs(power - first) < _SAME_POWER * np.maximum(np.abs(power), 1)
            power = np.where(np.abs(power) < _NO_POWER + 2 * np.abs(power - first), 0.0, power)
            exponent = np.where(is_power, power, np.where(is_steeper, np.inf, np.nan))
            limit = np.where(exponent == 0, _level(logs), -exponent * np.inf)
            # The same level further in has less rounding in it.
            nearer = with_error(floats(way * _NEAR[0]), *columns)[0]
            limit = np.where(np.abs(limit - nearer) < _SAME_LEVEL, nearer, limit)
        return exponent.reshape(shape), limit.reshape(shape)

    @cached_property
    def _log_slope(self) -> Compiled:
        return compile_function(self._inputs, [self.slope_node])

    @cached_property
    def _log_density(self) -> Compiled:
        return compile_function(self._inputs, [self.node + self.slope_node])

    def _nears_overflow(self, t: Floats) -> Bools:
        """Whether x, or on the whole line its square, is about to leave the range of a float."""
        return np.abs(t) > (_LAST_SQUARE if self.on_line else _NEAR[-1])

    def _is_guessed(self, t: Floats, *values: Floats) -> Bools:
        """Whether the density is beyond floats at t, and follows no power law up to there."""
        if self.on_line:
            return np.abs(t) > _LAST_PROBE
        value, error = self.with_error(t, *values)
        is_sound = error < _SOUND * np.maximum(np.abs(value), np.abs(t))
        is_guessed = self._nears_overflow(t) & ~is_sound
        if is_guessed.any():
            own = at_places(is_guessed, values)
            start = np.sign(t[is_guessed]) * _NEAR[0]
            miss = self._continued(start, *own) - self.checked(start, *own)
            is_guessed[is_guessed] = np.abs(miss) > _CONTINUED
        return is_guessed

    def has_overflowed(self, t: Floats, *values: Floats) -> Bools:
        """Whether a log-density of -inf was already vast further in, and so is no cancellation."""
        result, is_open = np.zeros(len(t), bool), np.ones(len(t), bool)
        while is_open.any():
            t = np.where(np.abs(t) > _FAR_OUT, np.sign(t) * np.sqrt(np.abs(t)), t / 2)
            value, error = self.with_error(t, *values)
            result |= is_open & (value < _VAST) & (error < -_ROUGH * value)
            is_open &= ~np.isfinite(value) & (np.abs(t) > _MIDDLE)
        return result

    def _continued(self, t: Floats, *values: Floats) -> Floats:
        """Beyond the reach of floats, as a power of the distance times a power of its log."""
        logs = self.checked(np.sign(t) * _NEAR[1:, None], *values)
        first, second = np.diff(logs, axis=0)
        power, log_power = (first - second) / _NEAR[1], (2 * first - second) / np.log(2)
        depth = np.abs(t) / _NEAR[-1]
        continued = logs[-1] - power * _NEAR[-1] * (depth - 1) + log_power * np.log(depth)
        is_gone = (logs[-1] == -np.inf) | (second < np.minimum(3 * first, _WEIGHTLESS))
        return np.where(is_gone, -np.inf, continued)

    def _point(self, args: Sequence[float]) -> dict[sp.Symbol, Number]:
        t, *values = map(mp.mpf, args)
        point = dict(zip(self._symbols, values, strict=True))
        low, high = (value_at(end, point) for end in self.law.axis)
        if mp.isinf(low):
            x = t if mp.isinf(high) else high - mp.exp(-t)
        else:
            x = low + (mp.exp(t) if mp.isinf(high) else (high - low) / (1 + mp.exp(-t)))
        return point | {self.law.x: x}

    def _span(self, args: Sequence[float]) -> int:
        end = self.law.axis[args[0] > 0]
        is_offset = not (end.is_infinite or end == 0)
        return super()._span(args) + (int(abs(args[0]) / np.log(2)) if is_offset else 0)


def at_places(chosen: Bools, arrays: Iterable[ArrayLike]) -> list[Floats]:
    """Each array broadcast, and taken at the chosen places. A number stays one."""
    return [
        np.broadcast_to(a, chosen.shape)[chosen] if np.ndim(a) else a for a in map(floats, arrays)
    ]


def allowance(log: Floats) -> Floats:
    """How many times the tolerance the log of a minute number may err by."""
    return np.maximum(np.abs(log) / _MINUTE_LOG, 1)


def _level(logs: Floats) -> Floats:
    """The limit of values at doubling depths that grow more slowly than the depth."""
    before, last = np.diff(logs, axis=0)[-2:]
    ratio = last / before
    limit = np.where(
        np.abs(ratio) < _CONVERGING, logs[-1] + last * ratio / (1 - ratio), last * np.inf
    )
    return np.where(np.abs(last) < _SOUND, logs[-1], limit)
