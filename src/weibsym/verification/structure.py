"""What the oracle reads from the shape of an expression: its cost, and where it changes branch."""

from functools import lru_cache
from itertools import combinations

import sympy as sp
from sympy.core.relational import Relational

from weibsym.verification.nodes import Binder, Defined, Substitution


@lru_cache(maxsize=20_000)
def is_costly(expr: sp.Basic) -> bool:
    """Whether its value takes a quadrature or a search."""
    if isinstance(expr, sp.Integral | sp.Limit):
        return True
    if isinstance(expr, Binder) and not isinstance(expr, Substitution):
        return True
    if isinstance(expr, sp.Sum | sp.Product) and any(ends.has(sp.oo) for ends in expr.limits):
        return True
    if isinstance(expr, Defined) and is_costly(expr.body()):
        return True
    return any(is_costly(part) for part in expr.args)


def choices(expr: sp.Basic) -> list[sp.Expr]:
    """The expressions on whose signs this one, at its top, takes one branch or another."""
    if isinstance(expr, Relational):
        return [expr.lhs - expr.rhs]
    if isinstance(expr, sp.Min | sp.Max):
        return [a - b for a, b in combinations(expr.args, 2)]
    return [expr.args[0]] if isinstance(expr, sp.Abs | sp.sign | sp.Heaviside) else []


@lru_cache(maxsize=20_000)
def switches(expr: sp.Basic) -> frozenset[sp.Expr]:
    """Expressions that change sign where this one has a kink, a jump or perhaps a pole."""
    found = set().union(*(switches(part) for part in expr.args))
    found.update(choices(expr))
    if expr.is_Pow and expr.base.is_Add and not expr.exp.is_positive:
        found.add(expr.base)
    elif isinstance(expr, Defined):
        given = dict(zip(expr.variables, expr.args, strict=True))
        inner = (s for s in switches(expr.body()) if not is_costly(s))
        with sp.evaluate(False):
            found.update(switch.xreplace(given) for switch in inner)
    return frozenset(s for s in found if s.free_symbols and s.free_symbols <= expr.free_symbols)


@lru_cache(maxsize=20_000)
def bumps(expr: sp.Basic) -> frozenset[sp.Expr]:
    """The terms of each sum that has exponentials in it: each may peak at a place of its own."""
    found = set().union(*(bumps(part) for part in expr.args))
    if expr.is_Add:
        found.update(t for t in expr.args if any(e.has(sp.Add, sp.log) for e in t.atoms(sp.exp)))
        found.update(t for t in expr.args if t.has(Defined) and not is_costly(t))
    elif isinstance(expr, Defined):
        given = dict(zip(expr.variables, expr.args, strict=True))
        with sp.evaluate(False):
            found.update(t.xreplace(given) for t in bumps(expr.body()) if not is_costly(t))
    return frozenset(t for t in found if t.free_symbols <= expr.free_symbols)
