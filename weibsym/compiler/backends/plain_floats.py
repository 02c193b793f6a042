"""Run what generated code does once for a point in Python's floats, and tell when that pays.

An operation on a short array costs as much as twenty on a float. But floats raise an error where
NumPy gives inf or NaN, and the caller must then fall back on NumPy.
"""

import math
import operator
from collections.abc import Callable, Iterable
from types import FunctionType
from typing import Any, TypeVar

import numpy as np
import scipy.special as sc

from weibsym.compiler import ops
from weibsym.compiler.graph import Node
from weibsym.numerics import special

F = TypeVar("F", bound=Callable[..., object])
ONE_POINT = "one_"  # before the name of a function that is called once for a point
_FORMS: dict[object, Callable[..., Any]] = {
    np.exp: math.exp,
    np.expm1: math.expm1,
    np.log: math.log,
    np.log1p: math.log1p,
    np.sqrt: math.sqrt,
    np.power: math.pow,
    np.abs: abs,
    operator.truediv: operator.truediv,
    ops.whole: ops.whole,
    ops.where: lambda test, then, otherwise: then if test > 0 else otherwise,
    special.times: lambda a, b: a * b if a and b else 0.0,
    special.trigamma: lambda a: float(sc.zeta(2.0, a) if a > 0 else special.polygamma(1, a)),
}
# Costs, in operations on a short array: of one on floats, of a ufunc on a float, of a stable form
# that is made of a few ufuncs, and of setting out with a point.
_FLOAT, _UFUNC, _STABLE_FORM, _POINT = 0.05, 0.6, 6, 3


def in_floats(function: F) -> F:
    """The same code, in which the functions of one point take floats and give them."""
    names = function.__globals__
    plain = {k: _of_floats(f) for k, f in list(names.items()) if k.startswith(ONE_POINT)}
    return FunctionType(function.__code__, names | plain)  # type: ignore[return-value]


def few_points(nodes: Iterable[Node]) -> int:
    """Up to how many points these nodes are quicker in floats, a point at a time."""
    together, apart = 0.0, float(_POINT)
    for node in nodes:
        function = node.op.function if node.kind in ("call", "jet") else None
        if function is None or function in _FORMS:
            together, apart = together + len(node.args), apart + _FLOAT * len(node.args)
        elif isinstance(function, np.ufunc) and not node.op.jet:
            together, apart = together + 1, apart + _UFUNC
        elif getattr(function, "__module__", "") == special.__name__ and not node.op.jet:
            together, apart = together + _STABLE_FORM, apart + _STABLE_FORM
        else:  # a series or a quadrature serves many points for the price of one
            return 1
    return max(int(together / apart), 1)


def _of_floats(function: Callable[..., Any]) -> Callable[..., Any]:
    if function in _FORMS:
        return _FORMS[function]
    if isinstance(function, np.ufunc):
        return lambda *args: float(function(*args))

    def call(*args: float) -> object:
        found = function(*map(np.float64, args))
        return found if isinstance(found, dict) else float(found)

    return call
