"""Evaluate a formula just as it is written, as a check on the compiler, which rewrites it.

Nothing guards against overflow or cancellation here, so agreement is evidence and disagreement is
not: it calls for a more careful evaluation.
"""

import operator
from collections.abc import Callable, Mapping
from functools import reduce

import numpy as np
import scipy.special as sc
import sympy as sp

from weibsym.arrays import Floats
from weibsym.compiler.graph import ONE, Node, Op, const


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


def literal(expr: sp.Basic, nodes: Mapping[sp.Basic, Node]) -> Node:
    """A graph of bare calls, which nothing simplifies. A function that is not listed gives NaN."""
    if expr in nodes:
        return nodes[expr]
    if expr is sp.true:
        return ONE
    if isinstance(expr, sp.Expr) and not expr.free_symbols and not expr.has(sp.Integral):
        return const(float(expr) if expr.is_extended_real else np.nan)
    function = _FOLDED.get(expr.func) or _CALLED.get(expr.func)
    if function is None:
        return const(np.nan)
    call = Op(f"literal_{expr.func.__name__}", function, lambda node, i: None)
    parts = [literal(arg, nodes) for arg in expr.args]
    return reduce(call, parts) if expr.func in _FOLDED else call(*parts)
