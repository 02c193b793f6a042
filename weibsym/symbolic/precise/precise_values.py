"""Evaluate an expression with mpmath, raising the precision wherever digits cancel."""

from collections.abc import Callable, Mapping
from typing import Any

import sympy as sp
from mpmath import mp

from weibsym.numerics.thread_precision import own_precision

Number = Any  # an mpmath real
_GUARD_BITS = 40
_MAX_BITS = 6000
_HUGE_BITS = 1100  # an argument this large counts as infinite: exp of it would not finish
_NOTHING = mp.ldexp(1, -1200)  # far below any float
_NAMED: dict[str, Callable[..., Number]] = {
    "Abs": abs,
    "Min": min,
    "Max": max,
    "Ei": mp.ei,
    "LambertW": lambda z, branch=0: mp.lambertw(z, int(branch)),
    "polygamma": lambda order, z: mp.psi(int(order), z),
    "lowergamma": lambda a, z: mp.gamma(a) if z == mp.inf else mp.gammainc(a, 0, z),
    "uppergamma": lambda a, z: mp.zero if z == mp.inf else mp.gammainc(a, z),
    "betainc_regularized": lambda a, b, start, z: mp.betainc(a, b, start, z, regularized=True),
    "erfc": lambda z: mp.gammainc(0.5, z * z) / mp.sqrt(mp.pi) if 1e9 < z < mp.inf else mp.erfc(z),
    "erfcinv": lambda z: mp.extraprec(max(-mp.mag(z), 0))(lambda: mp.erfinv(1 - z))(),
    "DiracDelta": lambda *_: mp.zero,
    "Heaviside": lambda z, *_: mp.mpf(z > 0),
    "And": lambda *tests: all(tests),
    "Or": lambda *tests: any(tests),
    "Not": lambda test: not test,
    "StrictLessThan": lambda a, b: a < b,
    "LessThan": lambda a, b: a <= b,
    "StrictGreaterThan": lambda a, b: a > b,
    "GreaterThan": lambda a, b: a >= b,
    "Equality": lambda a, b: a == b,
    "Unequality": lambda a, b: a != b,
}


class NoValueError(ArithmeticError):
    """The expression has no real value here, or none that can be found accurately."""


def value_at(expr: sp.Expr, point: Mapping[sp.Symbol, Number]) -> Number:
    """The value, good to mpmath's working precision."""
    wanted, extra, previous = mp.prec, _GUARD_BITS, mp.nan
    is_moderate = all(abs(mp.mag(z)) < 200 for z in point.values() if z)
    while extra <= _MAX_BITS:
        run = _Run(point, wanted)
        try:
            with own_precision(wanted + extra):
                value = run.value(expr)
        except (ZeroDivisionError, ValueError, OverflowError, mp.NoConvergence, NoValueError):
            value = mp.nan
        if run.lost <= extra - 8 and mp.isnan(value):
            break
        if run.lost <= extra - 8 or abs(value - previous) < mp.eps * abs(value):
            return value
        if is_moderate and run.lost > _HUGE_BITS and abs(value) < _NOTHING:
            return mp.zero
        extra, previous = max(2 * extra, run.lost + _GUARD_BITS), value
    raise NoValueError


class _Run:
    """One evaluation, which counts the most bits that any step lost."""

    def __init__(self, point: Mapping[sp.Symbol, Number], wanted: int) -> None:
        self.known: dict[sp.Basic, Number] = dict(point)
        self.point = point
        self.wanted = wanted
        self.lost = 0

    def value(self, expr: sp.Basic) -> Number:
        value = self.known.get(expr)
        if value is None:
            value = self.known[expr] = self._computed(expr)
            if isinstance(value, mp.mpc):
                raise NoValueError
        return value

    def _computed(self, expr: sp.Basic) -> Number:
        if expr.is_Atom:
            return self._atom(expr)
        if isinstance(expr, sp.Piecewise):
            return next((self.value(e) for e, test in expr.args if self.value(test)), mp.nan)
        if isinstance(expr, sp.Integral):
            return self._integral(expr)
        parts = [self.value(part) for part in expr.args]
        if expr.is_Mul:
            # A factor that underflowed to zero outweighs one that overflowed.
            return mp.fprod(parts) if all(parts) else mp.zero
        if expr.is_Add:
            return self._cancelled(mp.fsum(parts), max(map(mp.mag, parts)))
        if expr.is_Pow:
            base, exponent = parts
            if mp.mag(exponent) > _HUGE_BITS:
                return mp.exp(mp.inf * exponent * mp.log(base))
            return mp.inf if not base and exponent < 0 else base**exponent
        if isinstance(expr, sp.log):
            return self._cancelled(mp.log(parts[0]), 0)
        if expr.is_Function and mp.mag(parts[-1]) > _HUGE_BITS and not isinstance(expr, sp.Abs):
            parts[-1] *= mp.inf
        if isinstance(expr, sp.exp | sp.cosh | sp.sinh) and mp.isfinite(parts[0]):
            self.lost = max(self.lost, mp.mag(parts[0]))
        name = type(expr).__name__
        function = _NAMED.get(name) or getattr(mp, name, None)
        if function is None:
            raise NoValueError
        return function(*parts)

    def _atom(self, atom: sp.Basic) -> Number:
        if atom.is_Rational:
            return mp.mpf(atom.p) / atom.q if atom.q != 1 else mp.mpf(atom.p)
        if atom.is_Boolean:
            return bool(atom)
        if atom.is_Symbol or atom is sp.zoo:
            raise NoValueError
        return atom._to_mpmath(mp.prec)

    def _cancelled(self, result: Number, size: Number) -> Number:
        if mp.isfinite(result) and mp.isfinite(size):
            self.lost = max(self.lost, min(size - mp.mag(result), mp.prec))
            # Noise in place of nothing shows, at the next precision, whether the loss matters.
            if mp.mag(result) < size - mp.prec:
                return mp.ldexp(1, size - mp.prec)
        return result

    def _integral(self, integral: sp.Integral) -> Number:
        from weibsym.symbolic.precise.unevaluated import integral_value

        point = tuple((s, v) for s, v in self.point.items() if s in integral.free_symbols)
        return integral_value(integral, point, self.wanted)
