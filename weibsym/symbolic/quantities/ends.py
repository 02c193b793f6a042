"""Ends of a support that have branches. One that is infinite on only some of them is loose."""

from functools import lru_cache

import sympy as sp
from sympy.logic.boolalg import Boolean

INFINITIES = (-sp.oo, sp.oo)  # of the low end and of the high


def branches(end: sp.Expr) -> list[tuple[sp.Expr, Boolean]]:
    """Each value with its condition. The first whose condition holds is the end."""
    if end.has(sp.Piecewise, sp.Min, sp.Max):
        # On a tie SymPy takes the number, so 1/max(-xi, 0) is infinite at 0 too.
        end = sp.piecewise_fold(end.rewrite([sp.Min, sp.Max], sp.Piecewise))
    return [tuple(pair) for pair in end.args] if end.is_Piecewise else [(end, sp.true)]


def is_endless(value: sp.Expr) -> bool:
    """Whether a branch is infinite, as written or by a division such as 1/max(-xi, 0)."""
    return value.has(*INFINITIES, sp.zoo)


def is_loose(end: sp.Expr) -> bool:
    return len({is_endless(value) for value, _ in branches(end)}) == 2


def spelled_out(end: sp.Expr, side: int) -> sp.Expr:
    """A loose end as one Piecewise, whose infinities have the sign of their side."""
    if not is_loose(end):
        return end
    return sp.Piecewise(*((INFINITIES[side] if is_endless(v) else v, c) for v, c in branches(end)))


@lru_cache(maxsize=256)
def where_finite(end: sp.Expr) -> sp.Expr:
    """A formula for a loose end that holds for the members in which it is finite."""
    *others, (last, _) = (pair for pair in branches(end) if not is_endless(pair[0]))
    return sp.Piecewise(*others, (last, True))
