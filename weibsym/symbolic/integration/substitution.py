"""Changes of variable that an integrand's own parts suggest."""

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp

from weibsym.symbolic.algebra.products import negated
from weibsym.symbolic.algebra.roots import inverse
from weibsym.symbolic.algebra.slopes import derivative
from weibsym.symbolic.algebra.terms import Variable

_MAX_CANDIDATES = 14  # each is a search of its own, and the useful parts are the large ones


@dataclass(frozen=True)
class Substitution:
    """u = inner(x), which runs from `start` to `end` as x runs over its interval."""

    inner: sp.Expr
    u: Variable
    start: sp.Expr
    end: sp.Expr
    x: Variable
    solved: sp.Expr | None  # x in terms of u, where that is known

    @property
    def way(self) -> int:
        """1 if u rises with x, -1 if it falls, and 0 if that is not known."""
        if self.end == sp.oo or self.start == -sp.oo:
            return 1
        if self.start == sp.oo or self.end == -sp.oo:
            return -1
        return self.x.domain.sign(self.end - self.start)

    def function(self, expr: sp.Expr) -> sp.Expr:
        """A function of x in terms of u. Without an inverse, some x may be left in it."""
        u = self.u.symbol
        expr = expr.xreplace({self.inner: u, negated(self.inner): -u})
        return expr if self.solved is None else expr.xreplace({self.x.symbol: self.solved})

    def integrand(self, expr: sp.Expr) -> sp.Expr | None:
        """expr dx as a function of u, times du."""
        if self.solved is not None:
            return self.function(expr) * derivative(self.solved, self.u.symbol)
        x, slope = self.x.symbol, derivative(self.inner, self.x.symbol)
        rest = Variable(x, self.u.domain).product(self.function(expr) / self.function(slope))
        if rest.powers:
            rest = self.x.product(expr / slope / sp.exp(-self.inner))
            return None if rest.powers else rest.constant * sp.exp(-self.u.symbol)
        return rest.constant


def substitutions(
    expr: sp.Expr, x: Variable, low: sp.Expr, high: sp.Expr
) -> Iterator[Substitution]:
    """A substitution for each inner part of the expression, the largest first."""
    for inner in inner_parts(expr, x):
        if change := substitution(inner, x, low, high):
            yield change


def substitution(inner: sp.Expr, x: Variable, low: sp.Expr, high: sp.Expr) -> Substitution | None:
    domain = x.domain
    start, end = (domain.limit(inner, x.symbol, point) for point in (low, high))
    if sp.nan in (start, end):
        return None
    u = sp.Dummy("u", **{"positive" if domain.sign(inner) > 0 else "real": True})
    solved = inverse(inner, u, x.symbol, domain)
    variable = Variable(u, domain.including({u: domain.span(inner)}))
    return Substitution(inner, variable, start, end, x, solved)


def inner_parts(expr: sp.Expr, x: Variable) -> list[sp.Expr]:
    parts, wholes = [], []
    for node in sp.preorder_traversal(expr):
        if node.is_Pow:
            parts += node.args
        elif node.is_Function and not isinstance(node, sp.Piecewise):
            parts += node.args
            wholes.append(node)
    ordered = sorted(parts, key=sp.count_ops, reverse=True) + wholes
    signed = (
        negated(part) if x.domain.sign(part) < 0 else part for part in ordered if part.has(x.symbol)
    )
    plain = [part for part in dict.fromkeys(signed) if not part.has(sp.Integral, sp.Piecewise)]
    return plain[:_MAX_CANDIDATES]
