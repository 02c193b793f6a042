"""A compiled formula that knows when it has lost its digits, and can then do without floats."""

from __future__ import annotations

import threading
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np
import sympy as sp

from weibsym.numeric.calculus import rounding_error
from weibsym.numeric.codegen import compile_function
from weibsym.numeric.rewrite import Rewriter

_DIGITS = (35, 60, 160, 450, 1500)
_POWER = sp.Function("any_power")
_lock = threading.Lock()


class Guarded:
    """A function of the rewriter's symbols, in their order: the expression, or its log."""

    def __init__(self, expr: sp.Expr, rewriter: Rewriter, log: bool = True) -> None:
        self.expr, self._rewriter, self._log = expr, rewriter, log
        self._inputs = list(rewriter.values.values())
        self.node = rewriter.log(expr) if log else rewriter.value(expr)

    def plain(self, *args: Any) -> Any:
        return _filled(self._plain(*args)[0], args)

    def with_error(self, *args: Any) -> tuple[Any, Any]:
        """The values, and a bound on their rounding error."""
        value, error = self._with_error(*args)
        return _filled(value, args), _filled(error, args)

    def precise(self, *args: Any) -> Any:
        """The values at a few points, by mpmath.

        Where that does not settle, the float value stands if it has seven digits, or else NaN.
        """
        function, logs_of_integrals = self._precise
        columns = np.broadcast_arrays(*args, *logs_of_integrals(*args))
        with _lock:
            found = np.array([self._settled(function, row) for row in zip(*columns, strict=True)])
        value, error = self.with_error(*args)
        return np.where(
            np.isnan(found) & (error < 1e-7 * np.maximum(np.abs(value), 1)), value, found
        )

    @cached_property
    def _plain(self) -> Callable[..., tuple]:
        return compile_function(self._inputs, [self.node])

    @cached_property
    def _with_error(self) -> Callable[..., tuple]:
        return compile_function(self._inputs, [self.node, rounding_error(self.node)])

    @cached_property
    def _precise(self) -> tuple[Callable[..., Any], Callable[..., tuple]]:
        symbols = list(self._rewriter.values)
        integrals = [i for i in self.expr.atoms(sp.Integral) if i.free_symbols <= set(symbols)]
        blanks = [sp.Dummy(real=True) for _ in integrals]
        closed = self.expr.xreplace({i: sp.exp(b) for i, b in zip(integrals, blanks, strict=True)})
        closed = closed.replace(
            lambda e: e.is_Pow and e.exp.free_symbols, lambda e: _POWER(*e.args)
        )
        function = sp.lambdify(
            [*symbols, *blanks], closed, [_mp_functions(), "mpmath"], dummify=True
        )
        return function, compile_function(self._inputs, [*map(self._rewriter.log, integrals)])

    def _settled(self, function: Callable[..., Any], point: tuple[float, ...]) -> float:
        context, previous = _context(), None
        for digits in _DIGITS:
            context.dps = digits
            try:
                value = context.mpmathify(function(*map(context.mpf, point)))
                value = context.log(abs(value)) if self._log else context.re(value)
            except (ArithmeticError, ValueError, TypeError, context.NoConvergence):
                value = context.nan
            # A zero may be all that is left of a cancellation, so it takes the most digits.
            if previous and context.isfinite(value) and abs(value - previous) < 1e-17 * abs(value):
                return float(value)
            previous = value
        return float(value) if not value or context.isinf(value) else np.nan


def _filled(values: Any, args: tuple[Any, ...]) -> Any:
    shape = np.broadcast(*args).shape
    is_own = np.ndim(values) and values.shape == shape and not any(values is arg for arg in args)
    return values if is_own else np.array(np.broadcast_to(values, shape), dtype=float)


@cache
def _context() -> Any:
    """A context of our own, since mpmath's precision is otherwise global."""
    import mpmath

    return mpmath.mp.clone()


def _mp_functions() -> dict[str, Any]:
    context = _context()

    def exp(z: Any) -> Any:  # exp(exp(1e9)) would never finish
        return context.exp(z if abs(z) < 1e308 else context.inf * context.sign(z))

    def power(base: Any, exponent: Any) -> Any:  # mpmath would multiply out a large whole exponent
        return exp(exponent * context.log(base)) if base > 0 else base**exponent

    def gammainc(order: Any, *ends: Any) -> Any:
        if order > 1e7:
            raise context.NoConvergence("its series would take minutes")
        return context.gammainc(order, *ends)

    own = {
        "exp": exp,
        "gammainc": gammainc,
        "any_power": power,
        "erfcinv": lambda z: context.erfinv(1 - z),
    }
    return {name: getattr(context, name) for name in dir(context) if name[0] != "_"} | own


def subset(values: Any, chosen: Any) -> list[Any]:
    """Each array at the chosen places; a number stands for all places."""
    return [value[chosen] if np.ndim(value) else value for value in values]
