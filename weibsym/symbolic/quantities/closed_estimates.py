"""Solve for the parameters that a summed objective gives in closed form.

Where each term splits into a factor in the parameter and a factor in x, the data enter only
through sums that are free of that parameter, and its equation is often linear or quadratic.
"""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import permutations

import sympy as sp
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from weibsym.symbolic.algebra.roots import proved_root
from weibsym.symbolic.algebra.signs import Domain
from weibsym.symbolic.algebra.slopes import derivative
from weibsym.symbolic.algebra.terms import TooLongError, Variable

_MAX_OPERATIONS = 150  # a fit waits for this, and a longer term seldom separates
_ELEMENTARY = (sp.Pow, sp.exp, sp.log, sp.Abs, sp.sign, HyperbolicFunction)

# An expression in x, and the groups over which it is added (1) or taken away (-1).
Statistic = tuple[sp.Expr, dict[str, int]]
# A coefficient, a group, and an expression in x that is summed over that group.
_Summand = tuple[sp.Expr, str, sp.Expr]


@dataclass(frozen=True)
class ClosedEstimates:
    objective: sp.Expr  # in the parameters and the statistics
    statistics: dict[sp.Symbol, Statistic]
    solved: dict[sp.Symbol, sp.Expr]  # each may hold those that come after it


def profile(
    terms: Mapping[str, sp.Expr],
    x: sp.Symbol,
    unknowns: Sequence[sp.Symbol],
    domain: Domain,
    truncations: Collection[str],
) -> ClosedEstimates | None:
    """`terms` has what one observation at x adds to the objective, for each group of them."""
    if any(term.has(sp.Integral, sp.Piecewise) for term in terms.values()):
        return None
    parts = {part for term in terms.values() for part in term.atoms(sp.Function, sp.Pow)}
    unknowns = [z for z in unknowns if not any(_locks_in(p, z, x) for p in parts if p.has(z))]
    if not unknowns or any(sp.count_ops(term) > _MAX_OPERATIONS for term in terms.values()):
        return None
    pieces = [(sp.S.One, group, term) for group, term in terms.items()]
    separable: list[sp.Symbol] = []
    for theta in unknowns:
        with suppress(TooLongError):
            if (finer := _split(pieces, theta, x, domain)) is not None:
                pieces, separable = finer, [*separable, theta]
    if not separable:
        return None

    objective, statistics = _in_statistics(pieces, x, domain, truncations)
    solved: dict[sp.Symbol, sp.Expr] = {}
    reduced, tried = objective, set()
    for theta in separable * 2:
        if theta in solved or (theta, reduced) in tried:
            continue
        tried.add((theta, reduced))
        with suppress(TooLongError):
            if (root := proved_root(derivative(reduced, theta), theta, domain)) is not None:
                solved[theta] = root
                if len(solved) < len(separable):
                    reduced = reduced.xreplace({theta: root})
    if solved and len(solved) < len(separable):  # multiplying out for the others only loses digits
        return profile(
            terms, x, [theta for theta in unknowns if theta in solved], domain, truncations
        )
    return ClosedEstimates(objective, statistics, solved) if solved else None


def _locks_in(part: sp.Expr, theta: sp.Symbol, x: sp.Symbol) -> bool:
    """Whether this power or call shows at a glance that theta has no closed form.

    It has none inside a higher function, nor where it cannot be parted from x, as in x^theta,
    exp(theta x) and log(1 + theta x).
    """
    if not isinstance(part, _ELEMENTARY):
        return True
    if not part.has(x):
        return False
    if isinstance(part, sp.exp):
        products = (sp.Mul.make_args(term) for term in sp.Add.make_args(part.exp))
        return any(_are_apart(factors, theta, x) for factors in products)
    if part.is_Pow and _are_apart(part.args, theta, x):
        return True
    inside = part.args[0]
    is_closed_in = isinstance(part, sp.log) or (part.is_Pow and not part.exp.is_Integer)
    has_both = inside.is_Add and inside.has(theta) and inside.has(x)
    return is_closed_in and has_both and all(_is_lacking(inside, z) for z in (theta, x))


def _are_apart(parts: Sequence[sp.Expr], theta: sp.Symbol, x: sp.Symbol) -> bool:
    """Whether one part holds theta, and another x."""
    return any(a.has(theta) and b.has(x) for a, b in permutations(parts, 2))


def _is_lacking(total: sp.Add, symbol: sp.Symbol) -> bool:
    return not all(term.has(symbol) for term in total.args)


def _in_statistics(
    pieces: list[_Summand], x: sp.Symbol, domain: Domain, truncations: Collection[str]
) -> tuple[sp.Expr, dict[sp.Symbol, Statistic]]:
    """The objective, with one symbol for each sum. Groups that share a term share its sum."""
    coefficients: dict[tuple[str, sp.Expr], sp.Expr] = {}
    for coefficient, group, varying in pieces:
        factor, summed = varying.as_independent(x, as_Add=False)
        sign = domain.sign(summed) or 1
        key = group, sign * summed
        coefficients[key] = coefficients.get(key, sp.S.Zero) + sign * coefficient * factor
    shared: dict[tuple[sp.Expr, sp.Expr], dict[str, int]] = {}
    for (group, summed), coefficient in coefficients.items():
        sign = -1 if (summed, -coefficient) in shared else 1
        shared.setdefault((summed, sign * coefficient), {})[group] = sign
    objective, statistics = sp.S.Zero, {}
    for (summed, coefficient), groups in shared.items():
        # Truncation takes away part of a sum, but never all of it.
        is_positive = domain.sign(summed) and all(
            s > 0 or g in truncations for g, s in groups.items()
        )
        symbol = sp.Dummy("S", **{"positive" if is_positive else "real": True})
        objective, statistics[symbol] = objective + coefficient * symbol, (summed, groups)
    return objective, statistics


def _split(
    pieces: list[_Summand], theta: sp.Symbol, x: sp.Symbol, domain: Domain
) -> list[_Summand] | None:
    """The pieces with theta moved into their coefficients, if it can be."""
    variable, finer = Variable(theta, domain), []
    for coefficient, group, varying in pieces:
        for term in variable.terms(varying):
            if term.monomial.has(x):
                return None
            if term.constant != 0:
                finer.append((coefficient * term.monomial, group, term.constant))
    return finer
