"""Where a sum of integrals exists, and what it is elsewhere."""

from collections.abc import Iterable
from math import inf

import sympy as sp
from sympy.logic.boolalg import Boolean

from weibsym.symbolic.domain import Domain
from weibsym.symbolic.mellin import Requirement
from weibsym.symbolic.products import multiplied_out, reduced


def positive(margin: sp.Expr, domain: Domain) -> Boolean:
    """margin > 0, as one would write it."""
    if margin == 0 or (sign := domain.sign(margin)):
        return sp.true if margin != 0 and sign > 0 else sp.false
    sign, core = 1, sp.S.One
    for factor in sp.Mul.make_args(sp.factor(margin)):
        sign, core = (sign * s, core) if (s := domain.sign(factor)) else (sign, core * factor)
    terms = sp.Add.make_args(multiplied_out(sign * core))
    right = -sp.Add(*(term for term in terms if term.could_extract_minus_sign()))
    left = sp.Add(*terms) + right
    return sp.Lt(right, left) if left.is_number else sp.Gt(left, right)


def all_of(conditions: Iterable[Boolean], domain: Domain) -> Boolean:
    """The conditions together, less those that another implies."""
    parts = list(sp.And.make_args(sp.And(*conditions)))
    margins = {c: c.gts - c.lts for c in parts if isinstance(c, sp.Gt | sp.Lt)}
    for condition, margin in list(margins.items()):
        others = (other for c, other in margins.items() if c != condition)
        if any(domain.span(reduced(margin - other))[0] >= 0 for other in others):
            del margins[condition]
            parts.remove(condition)
    return sp.And(*parts)


def divergence(doubts: list[Requirement], domain: Domain, bounded_below: bool) -> sp.Expr | None:
    """The infinity that the sum is when a requirement fails; None if terms might cancel."""
    leading = [a for a in doubts if not any(_outruns(b, a, domain) for b in doubts)]
    if not all(requirement.sharp for requirement in leading):
        return None
    signs = [_failing(r.margin, domain).sign(sp.factor(r.leading)) for r in leading]
    for i, first in enumerate(leading):
        for j, second in enumerate(leading[:i]):
            alike = signs[i] == signs[j] != 0
            apart = first.scale == second.scale and first.margin != second.margin
            if not (alike or first.half != second.half or (apart and bounded_below)):
                return None
    if bounded_below or (0 not in signs and 1 in signs):
        return sp.oo
    return None if 0 in signs else -sp.oo


def _outruns(first: Requirement, second: Requirement, domain: Domain) -> bool:
    if (first.scale, first.half) != (second.scale, second.half):
        return False
    gap = reduced(second.margin - first.margin)
    return first.logs > second.logs if gap == 0 else domain.sign(gap) > 0


def _failing(margin: sp.Expr, domain: Domain) -> Domain:
    """The part of the domain where a margin in one symbol is not positive."""
    condition = positive(margin, domain)
    if not isinstance(condition, sp.Gt | sp.Lt):
        return domain
    symbol, bound = condition.args
    if not (symbol.is_Symbol and bound.is_number):
        return domain
    low, high = (-inf, float(bound)) if isinstance(condition, sp.Gt) else (float(bound), inf)
    old = domain.span(symbol)
    return domain.including({symbol: (max(low, old[0]), min(high, old[1]))})
