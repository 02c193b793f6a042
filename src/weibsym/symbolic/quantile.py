"""The closed inverse of a cdf: peel it apart, then solve what is linear or quadratic inside."""

import sympy as sp

from weibsym.symbolic.domain import Domain
from weibsym.symbolic.evaluate import NoValueError, value_at
from weibsym.symbolic.inverse import peeled
from weibsym.symbolic.products import cancelled, upright
from weibsym.symbolic.roots import probed, roots
from weibsym.symbolic.terms import TooLongError

_MAX_OPERATIONS = 40


def inverse_cdf(cdf: sp.Expr, x: sp.Symbol, u: sp.Symbol, domain: Domain) -> sp.Expr | None:
    rest, value = peeled(cdf, u, x, domain)
    if rest == x:
        return _with_odds(value, u, domain)
    functions = {type(part) for part in rest.atoms(sp.Function) if part.has(x)}
    if functions - {sp.exp, sp.log} or sp.count_ops(rest) > _MAX_OPERATIONS:
        return None
    level = sp.Dummy(real=True)
    try:
        candidates = roots(rest - level, x, domain.including({level: domain.span(value)}))
    except TooLongError:
        return None
    candidates = [_with_odds(root.xreplace({level: value}), u, domain) for root in candidates]
    return next((root for root in candidates if _inverts(root, cdf, x, u, domain)), None)


def _with_odds(quantile: sp.Expr, u: sp.Symbol, domain: Domain) -> sp.Expr:
    """1/(1 - u) - 1 as u/(1 - u), which keeps its digits."""

    def is_fraction(part: sp.Expr) -> bool:
        is_compound = (part.is_Add or part.is_Mul) and part.is_polynomial(u) is not True
        return is_compound and part.is_rational_function(u) is True

    return quantile.replace(is_fraction, lambda part: upright(cancelled(part), domain))


def _inverts(root: sp.Expr, cdf: sp.Expr, x: sp.Symbol, u: sp.Symbol, domain: Domain) -> bool:
    """Whether this branch is the right one, at points all over the domain."""
    low, high = domain.span(x)
    for point, value in probed(root, domain, frozenset(cdf.free_symbols - {x} | {u})):
        try:
            if not low <= value <= high or abs(value_at(cdf, point | {x: value}) - point[u]) > 1e-6:
                return False
        except NoValueError:
            return False
    return True
