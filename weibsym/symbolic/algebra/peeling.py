"""Invert a function by peeling it apart, from the outside in."""

import sympy as sp

from weibsym.language.function_table import entry_of
from weibsym.symbolic.algebra.products import log_of
from weibsym.symbolic.algebra.signs import Domain


def peeled(expr: sp.Expr, value: sp.Expr, x: sp.Symbol, domain: Domain) -> tuple[sp.Expr, sp.Expr]:
    """The equation expr = value, with every one-to-one outer layer moved to the right."""
    while expr != x:
        inner = [part for part in expr.args if part.has(x)]
        if expr.is_Add or expr.is_Mul:
            constant, rest = expr.as_independent(x, as_Add=expr.is_Add)
            if rest == expr:
                break
            expr, value = rest, value - constant if expr.is_Add else value / constant
        elif len(inner) != 1:
            break
        elif isinstance(expr, sp.exp):
            expr, value = expr.exp, sp.log(value)
        elif expr.is_Pow and inner[0] == expr.exp:
            expr, value = expr.exp, sp.log(value) / log_of(expr.base, domain)
        elif expr.is_Pow:
            sign = domain.sign(expr.base) if expr.exp.is_integer else 1
            if sign == 0:
                break
            expr, value = expr.base, sign * (value * sign**expr.exp) ** (1 / expr.exp)
        elif undone := entry_of(expr.func).inverse:
            expr, value = inner[0], undone(value)
        else:
            break
    return expr, value


def inverse(expr: sp.Expr, value: sp.Expr, x: sp.Symbol, domain: Domain) -> sp.Expr | None:
    """The x at which expr takes the value, where x occurs once and each layer is one-to-one."""
    rest, solution = peeled(expr, value, x, domain)
    return solution if rest == x else None
