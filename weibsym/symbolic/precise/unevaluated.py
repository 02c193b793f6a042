"""An integral, a sum and an inverse error function whose `evalf` can be trusted.

SymPy's integral misses a narrow or distant peak, and gives a finite number where it diverges.
"""

from functools import lru_cache
from itertools import pairwise

import sympy as sp
from mpmath import mp

from weibsym.numerics.thread_precision import own_precision
from weibsym.symbolic.precise.precise_quadrature import quadrature
from weibsym.symbolic.precise.precise_values import NoValueError, Number, value_at

_BITS_STEP = 48  # precisions are rounded up, so that evalf's repeated requests share one result
_MAX_BITS = 400
Point = tuple[tuple[sp.Symbol, Number], ...]


class Integral(sp.Integral):
    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        try:
            value = integral_value(self, (), prec)
        except NoValueError:
            return None
        return sp.Float(value, precision=prec) if value else sp.S.Zero


class Sum(sp.Sum):
    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        [(index, first, last)] = self.limits
        if (last - first).free_symbols:
            return None
        terms = (self.function.subs(index, i) for i in range(int(first), int(last) + 1))
        return sp.Add(*terms).evalf(prec // 3 + 1)


class erfcinv(sp.erfcinv):  # SymPy prints and compiles a function by its class name
    def _eval_evalf(self, prec: int) -> sp.Expr | None:
        if self.free_symbols:
            return None
        with own_precision(prec):
            return sp.Float(value_at(self, {}), precision=prec)


def integral_value(integral: sp.Integral, point: Point, bits: int) -> Number:
    """The integral with its other symbols at the point. One that diverges both ways is +inf."""
    value = _remembered(
        integral, point, min(max(-(-bits // _BITS_STEP), 2) * _BITS_STEP, _MAX_BITS)
    )
    if value is None:
        raise NoValueError
    return value


@lru_cache(maxsize=1024)
def _remembered(integral: sp.Integral, point: Point, bits: int) -> Number | None:
    try:
        return _value(integral, point, bits)
    except NoValueError:
        return None


def _value(integral: sp.Integral, point: Point, bits: int) -> Number:
    *inner, (t, *ends) = integral.limits
    f = Integral(integral.function, *inner) if inner else integral.function
    if len(ends) != 2:
        raise NoValueError
    known = dict(point)
    with own_precision(bits):
        start, end = (value_at(e, known) for e in ends)
        low, high = sorted((start, end))
        if low == high:
            return mp.zero
        cuts = [low, *_landmarks(f, t, known, low, high), high]
        areas = [quadrature(lambda z: value_at(f, known | {t: z}), a, b) for a, b in pairwise(cuts)]
        return (mp.inf if mp.inf in areas else mp.fsum(areas)) * (1 if start < end else -1)


def _landmarks(
    f: sp.Expr, t: sp.Symbol, known: dict[sp.Symbol, Number], low: Number, high: Number
) -> list[Number]:
    """Where a part that is linear in t vanishes: the kinks, jumps, poles and centres of f."""
    parts = {relation.lhs - relation.rhs for relation in f.atoms(sp.core.relational.Relational)}
    parts |= {a - b for extreme in f.atoms(sp.Min, sp.Max) for a, b in pairwise(extreme.args)}
    found = [mp.zero] if mp.isinf(low) and mp.isinf(high) else []
    for part in parts | f.atoms(sp.Add):
        constant, rest = part.as_independent(t, as_Add=True)
        slope, variable = rest.as_independent(t, as_Add=False)
        if variable in (t, sp.log(t)) and (constant / slope).free_symbols <= set(known):
            root = value_at(-constant / slope, known) if constant != 0 else mp.zero
            found.append(root if variable == t else mp.exp(min(root, 1e6)))
    cuts = [low]
    for root in sorted(found):
        if cuts[-1] < root < high and min(root - cuts[-1], high - root) > 1e-13 * abs(root):
            cuts.append(root)
    return cuts[1:]


def fresh(name: str, *taken: sp.Basic, **assumptions: bool) -> sp.Symbol:
    """A symbol whose name the given expressions do not use."""
    names = {str(symbol) for expr in taken for symbol in expr.atoms(sp.Symbol)}
    while name in names:
        name += "_0"
    return sp.Symbol(name, **assumptions)
