"""An integral, a sum and an inverse error function whose `evalf` can be trusted.

SymPy's integral misses a narrow or distant peak, and gives a finite number where it diverges.
"""

import sympy as sp

from weibsym.numerics.thread_precision import own_precision
from weibsym.symbolic.precise.precise_values import NoValueError, integral_value, value_at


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


def fresh(name: str, *taken: sp.Basic, **assumptions: bool) -> sp.Symbol:
    """A symbol whose name the given expressions do not use."""
    names = {str(symbol) for expr in taken for symbol in expr.atoms(sp.Symbol)}
    while name in names:
        name += "_0"
    return sp.Symbol(name, **assumptions)
