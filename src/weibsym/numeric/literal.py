"""Evaluate a formula just as it is written, as a check on the compiler, which rewrites it.

Nothing guards against overflow or cancellation here, so agreement is evidence and disagreement is
not: it calls for a more careful evaluation.
"""

import operator
from collections.abc import Callable, Sequence
from functools import reduce

import numpy as np
import scipy.special as sc
import sympy as sp

from weibsym.arrays import Floats

Literal = Callable[[Sequence[Floats | np.float64]], Floats]  # from the symbols' values, in order


def _piecewise(*pieces: tuple[Floats, Floats]) -> Floats:
    return np.select([np.bool_(test) for _, test in pieces], [v for v, _ in pieces], np.nan)


_FOLDED: dict[type, Callable[[Floats, Floats], Floats]] = {
    sp.Add: operator.add,
    sp.Mul: operator.mul,
    sp.Pow: operator.pow,
    sp.Min: np.minimum,
    sp.Max: np.maximum,
    sp.And: operator.and_,
    sp.Or: operator.or_,
    sp.Lt: operator.lt,
    sp.Le: operator.le,
    sp.Gt: operator.gt,
    sp.Ge: operator.ge,
}
_CALLED: dict[type, Callable[..., Floats | tuple[Floats, ...]]] = {
    sp.exp: np.exp,
    sp.log: np.log,
    sp.Abs: np.abs,
    sp.sign: np.sign,
    sp.Heaviside: np.heaviside,
    sp.sin: np.sin,
    sp.cos: np.cos,
    sp.atan: np.arctan,
    sp.sinh: np.sinh,
    sp.cosh: np.cosh,
    sp.tanh: np.tanh,
    sp.erf: sc.erf,
    sp.erfc: sc.erfc,
    sp.gamma: sc.gamma,
    sp.beta: sc.beta,
    sp.lowergamma: lambda a, z: sc.gammainc(a, z) * sc.gamma(a),
    sp.uppergamma: lambda a, z: sc.gammaincc(a, z) * sc.gamma(a),
    sp.betainc_regularized: lambda a, b, z0, z1: sc.betainc(a, b, z1) - sc.betainc(a, b, z0),
    sp.Piecewise: _piecewise,
    sp.functions.elementary.piecewise.ExprCondPair: lambda *pair: pair,
}


def literal(expr: sp.Basic, symbols: Sequence[sp.Symbol]) -> Literal:
    """The expression as a function. It gives NaN where it holds a function that is not listed."""
    if expr in symbols:
        return operator.itemgetter(symbols.index(expr))
    if expr is sp.true:
        return lambda _: np.float64(1)  # type: ignore[return-value]
    if isinstance(expr, sp.Expr) and not expr.free_symbols and not expr.has(sp.Integral):
        number = np.float64(expr) if expr.is_extended_real else np.float64("nan")
        return lambda _: number  # type: ignore[return-value]
    if expr.func not in _FOLDED and expr.func not in _CALLED:
        return lambda _: np.float64("nan")  # type: ignore[return-value]
    parts = [literal(arg, symbols) for arg in expr.args]
    if expr.func in _FOLDED:
        return reduce(lambda a, b: _applied(_FOLDED[expr.func], a, b), parts)
    call = _CALLED[expr.func]
    return lambda values: call(*[part(values) for part in parts])  # type: ignore[return-value]


def _applied(
    operation: Callable[[Floats, Floats], Floats], first: Literal, second: Literal
) -> Literal:
    return lambda values: operation(first(values), second(values))
