"""Write a formula in the distance from an end of its range, which x itself cannot resolve."""

from functools import lru_cache

import sympy as sp
from sympy.core.relational import Relational

from weibsym.compiler.rewriting.identities import restated
from weibsym.symbolic.algebra.products import multiplied_out

DISTANCE = sp.Dummy("distance", positive=True)
_CIRCULAR = (sp.sin, sp.cos, sp.tan, sp.cot)


def is_relative(end: sp.Expr) -> bool:
    """Whether DISTANCE is in units of the end's own size, so that (x/end)^a keeps its digits."""
    return bool(end.is_positive or end.is_negative)


@lru_cache(maxsize=1024)
def near_end(expr: sp.Expr, x: sp.Symbol, end: sp.Expr, inward: int) -> sp.Expr:
    """The expression, with each part that vanishes at the end written in DISTANCE.

    At x = 1 - DISTANCE, 1 - x^2 is 2 DISTANCE - DISTANCE^2, and sin(pi x) is sin(pi DISTANCE).
    """
    if not expr.has(x) or expr == x or isinstance(expr, sp.Integral | Relational):
        return expr
    if isinstance(expr, sp.acosh):  # which hides the difference z - 1
        return near_end(restated(expr), x, end, inward)
    parts = [near_end(part, x, end, inward) for part in expr.args]
    new = expr.func(*parts) if parts != list(expr.args) else expr
    if not (expr.is_Add or isinstance(expr, (sp.log, *_CIRCULAR))) or expr.has(sp.Integral):
        return new
    if not _vanishes(expr, x, end):
        return new
    unit = abs(end) if is_relative(end) else sp.S.One
    moved = new.xreplace({x: sp.factor_terms(end + inward * unit * DISTANCE)})
    if isinstance(moved, _CIRCULAR):
        return moved.func(multiplied_out(moved.args[0]))
    return multiplied_out(moved) if moved.is_polynomial(DISTANCE) else moved


def _vanishes(expr: sp.Expr, x: sp.Symbol, end: sp.Expr) -> bool:
    """Or has a pole, as a tangent may."""
    try:
        value = expr.xreplace({x: end})
    except (TypeError, ValueError):  # a condition or a maximum met an infinity there
        return False
    return multiplied_out(value) == 0 or (isinstance(expr, _CIRCULAR) and value is sp.zoo)
