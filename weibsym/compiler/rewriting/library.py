"""SymPy's functions that need no rewriting: the array function for each, and its derivative."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
import scipy.special as sc
import sympy as sp

from weibsym.compiler.graph import Node, Op
from weibsym.errors import FormulaError
from weibsym.numerics import special

_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    sp.sin: np.sin,
    sp.cos: np.cos,
    sp.tan: np.tan,
    sp.asin: np.arcsin,
    sp.acos: np.arccos,
    sp.atan: np.arctan,
    sp.asinh: np.arcsinh,
    sp.acosh: np.arccosh,
    sp.atanh: np.arctanh,
    sp.erf: sc.erf,
    sp.erfi: sc.erfi,
    sp.erfinv: sc.erfinv,
    sp.erfcinv: sc.erfcinv,
    sp.Ei: sc.expi,
    sp.LambertW: special.lambert_w,
    sp.zeta: sc.zeta,
}
_KEEP_SIGN = (sp.asin, sp.atan, sp.asinh, sp.atanh, sp.erf, sp.erfinv)


@cache
def library_op(function: Any, convert: Callable[[sp.Expr, dict[sp.Symbol, Node]], Node]) -> Op:
    """The Op of a SymPy function. SymPy gives its derivative, which `convert` makes a graph."""
    if function not in _FUNCTIONS:
        raise FormulaError(
            f"The function {function.__name__} cannot be compiled. Write it in other terms."
        )

    def slope(node: Node, i: int) -> Node | None:
        if function is sp.zeta and i == 0:
            return None
        blanks = [sp.Dummy(real=True) for _ in node.args]
        is_branch = function is sp.LambertW and len(blanks) == 2
        args = [blanks[0], int(node.args[1].data)] if is_branch else blanks
        return convert(function(*args).diff(blanks[i]), dict(zip(blanks, node.args, strict=True)))

    def sign(node: Node) -> int:
        return node.args[0].sign if function in _KEEP_SIGN else 0

    evaluate = _FUNCTIONS[function]
    jet = partial(special.stencil_jet, evaluate, special.zeta_step, 1)
    return Op(evaluate.__name__, evaluate, slope, sign, jet, ulps=60 if function is sp.zeta else 4)
