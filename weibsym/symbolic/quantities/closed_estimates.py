"""Solve for the parameters that a summed objective gives in closed form.

Where each term splits into a factor in the parameter and a factor in x, the data enter only
through sums that are free of that parameter, and its equation is often linear or quadratic.
"""

from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

import sympy as sp
from sympy.functions.elementary.hyperbolic import HyperbolicFunction

from weibsym.symbolic.algebra.roots import proved_root
from weibsym.symbolic.algebra.signs import Domain
from weibsym.symbolic.algebra.slopes import derivative
from weibsym.symbolic.algebra.terms import TooLongError, Variable

_MAX_OPERATIONS = 150  # a fit waits for this, and a longer term seldom separates
_ELEMENTARY = (sp.exp, sp.log, sp.Abs, sp.sign, HyperbolicFunction)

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
    for term in terms.values():
        if term.has(sp.Integral, sp.Piecewise) or sp.count_ops(term) > _MAX_OPERATIONS:
            return None
    pieces = [(sp.S.One, group, term) for group, term in terms.items()]
    separable: list[sp.Symbol] = []
    for theta in (theta for theta in unknowns if _is_elementary(terms.values(), theta)):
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


def _is_elementary(terms: Iterable[sp.Expr], theta: sp.Symbol) -> bool:
    """Whether no higher function holds theta. Its equation would have one too, and no root."""
    calls = (call for term in terms for call in term.atoms(sp.Function))
    return all(isinstance(call, _ELEMENTARY) for call in calls if call.has(theta))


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
