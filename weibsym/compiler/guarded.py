"""A compiled formula that knows when it has lost its digits, and can then do without floats."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import lru_cache, reduce
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp
from mpmath import mp

from weibsym.arrays import Floats, Values
from weibsym.caching import cached_property
from weibsym.compiler import ops
from weibsym.compiler.backends.choice import is_native
from weibsym.compiler.backends.numpy_source import ArrayFunction, compile_function
from weibsym.compiler.derivatives import rounding_error
from weibsym.compiler.graph import ONE, ZERO, Node, const
from weibsym.compiler.rewriting.extremes import without_underflow
from weibsym.compiler.rewriting.reality import not_real, switched_off
from weibsym.compiler.rewriting.rewrite import Rewriter
from weibsym.symbolic.precise.precise_values import Number, confirmed_float

if TYPE_CHECKING:
    from weibsym.compiler.backends.native.row_loop import RowLoop

_USABLE = 1e-7  # a float value with no more error than this is better than none
_LARGEST_ORDER = 1e17  # of an incomplete gamma function; its expansion's erfc overflows beyond
_GAMMAS = (sp.lowergamma, sp.uppergamma)


class Guarded:
    """A function of the rewriter's symbols, in their order: the expression, or its log.

    Where that is not real, as the log of a negative density, `plain` has no meaning, the error
    is infinite and `precise` is NaN.
    """

    def __init__(self, expr: sp.Expr, rewriter: Rewriter, log: bool = True) -> None:
        self.expr, self._rewriter, self._log = expr, rewriter, log
        self._inputs = list(rewriter.values.values())
        self.node = rewriter.log(expr) if log else rewriter.value(expr)
        self._settled = lru_cache(maxsize=4096)(self._settle)

    def plain(self, *args: Values) -> Any:
        return _filled(_run(self._plain, 1, args)[0], args)

    def with_error(self, *args: Values) -> tuple[Any, Any]:
        """The values, and a bound on their rounding error."""
        value, error = _run(self._with_error, 2, args)
        return _filled(value, args), _filled(error, args)

    def past_underflow(self, *args: Values) -> tuple[Any, Any]:
        """As `with_error`, but with a slower form at the points that an underflow may have lost."""
        value, error = self.with_error(*args)
        if not (lost := ~(error < 1)).any() or not self._past_underflow:
            return value, error
        rows = (np.broadcast_to(arg, lost.shape)[lost] for arg in args)
        found, bound = self._past_underflow(*rows)
        is_better = np.isfinite(found) & (bound < np.fmin(error[lost], np.inf))
        value[lost] = np.where(is_better, found, value[lost])
        error[lost] = np.where(is_better, bound, error[lost])
        return value, error

    def precise(self, *args: Values) -> Floats:
        """The values at a few points, by mpmath.

        Where that does not settle, the float value stands if it has seven digits, or else NaN.
        """
        with np.errstate(all="ignore"):
            columns = np.broadcast_arrays(*args, *self._in_floats(*args))
            rows = np.reshape(columns, (len(columns), -1)).T.tolist()
            found = np.reshape([self._settled(tuple(row)) for row in rows], columns[0].shape)
            value, error = self.past_underflow(*args)
        # A difference that cancels beyond all the digits tried comes out as 0.
        is_unsettled = np.isnan(found) | (found == -np.inf)
        return np.where(
            is_unsettled & (error < _USABLE * np.maximum(np.abs(value), 1)), value, found
        )

    def _point(self, args: Sequence[float]) -> dict[sp.Symbol, Number]:
        """The value of each symbol, at the working precision."""
        return dict(zip(self._rewriter.values, map(mp.mpf, args), strict=True))

    def _span(self, args: Sequence[float]) -> int:
        """The bits that it takes to add any of the arguments to 1 without losing it."""
        return max((abs(math.frexp(arg)[1]) for arg in args), default=0)

    @cached_property
    def _plain(self) -> ArrayFunction:
        return compile_function(self._inputs, [self.node])

    @cached_property
    def _with_error(self) -> ArrayFunction:
        return self._bounded(self.node)

    @cached_property
    def _past_underflow(self) -> ArrayFunction | None:
        node = without_underflow(self.node)
        return None if node is self.node else self._bounded(node)

    def _bounded(self, value: Node) -> ArrayFunction:
        error = rounding_error(value)
        expr = sp.log(self.expr, evaluate=False) if self._log else self.expr
        if (fault := not_real(expr, self._rewriter)) is not ZERO:
            error = ops.WHERE(fault, const(math.inf), error)
        is_off = switched_off(self._rewriter.scaled(self.expr).factor)
        if self._log and is_off is not ZERO:
            value = ops.WHERE(is_off, const(-math.inf), value)
            error = ops.WHERE(is_off, ZERO, error)
        return compile_function(self._inputs, [value, error])

    @cached_property
    def _integrals(self) -> dict[sp.Integral, sp.Dummy]:
        """Quadrature does not cancel, so it stays in floats."""
        return {i: sp.Dummy(real=True) for i in self._outermost(sp.Integral)}

    @cached_property
    def _in_floats(self) -> ArrayFunction:
        """The sign and the log of each integral, and then an order that may be too large."""
        forms = [self._rewriter.scaled(integral) for integral in self._integrals]
        parts = [part for form in forms for part in (ops.SIGN(form.factor), form.log)]
        return compile_function(self._inputs, [*parts, self._largest_order(self.expr)])

    def _largest_order(self, part: sp.Basic) -> Node:
        """Of the incomplete gamma functions on the branches that are taken."""
        if not part.has(*_GAMMAS):
            return ZERO
        is_known = part.free_symbols <= self.expr.free_symbols
        if is_known and isinstance(part, sp.Piecewise):
            order = ZERO
            for value, condition in reversed(part.args):
                holds = ONE if condition is sp.true else self._rewriter.indicator(condition)
                order = ops.where_positive(holds, self._largest_order(value), order)
            return order
        own = [self._rewriter.value(part.args[0])] if is_known and part.func in _GAMMAS else []
        return reduce(ops.PIVOT, [*own, *map(self._largest_order, part.args)])

    @cached_property
    def _closed(self) -> sp.Expr:
        return self.expr.xreplace(self._integrals)

    def _outermost(self, *kinds: type) -> list[sp.Expr]:
        return [e for e in self.expr.atoms(*kinds) if e.free_symbols <= self.expr.free_symbols]

    def _settle(self, row: tuple[float, ...]) -> float:
        """The value on which two precisions agree."""
        count, used = len(self._inputs), len(self._inputs) + 2 * len(self._integrals)
        args, signs, logs = row[:count], row[count:used:2], row[count + 1 : used : 2]
        if np.isnan(args).any() or row[used] > _LARGEST_ORDER:
            return np.nan

        def point() -> dict[sp.Symbol, Number]:
            integrals = (sign * mp.exp(log) for sign, log in zip(signs, logs, strict=True))
            return self._point(args) | dict(zip(self._integrals.values(), integrals, strict=True))

        return confirmed_float(self._closed, point, self._span(args), self._log)


def _run(function: ArrayFunction, outputs: int, args: tuple[Values, ...]) -> Sequence[Floats]:
    """In one native loop for a large batch of samples, with a member for all or one for each."""
    x, *values = args or (0.0,)
    if not (isinstance(x, np.ndarray) and x.ndim == 2 and is_native(x.size)):
        return function(*args)
    if any(np.shape(value) not in ((), (len(x), 1)) for value in values):
        return function(*args)
    loop = _row_loop(function, len(values), outputs)
    return loop(x.shape, [np.ascontiguousarray(x, float)], values, np.arange(len(x)))[1]


@lru_cache(maxsize=256)
def _row_loop(function: ArrayFunction, numbers: int, outputs: int) -> RowLoop:
    from weibsym.compiler.backends.native.kernel import Body
    from weibsym.compiler.backends.native.row_loop import RowLoop

    return RowLoop(Body(lambda x, ones, *values: function(x, *values), 1, numbers, 0, outputs))


def _filled(values: Floats, args: tuple[Values, ...]) -> Floats:
    shape = np.broadcast(*args).shape
    is_own = np.ndim(values) and values.shape == shape and not any(values is arg for arg in args)
    return values if is_own else np.array(np.broadcast_to(values, shape), dtype=float)
