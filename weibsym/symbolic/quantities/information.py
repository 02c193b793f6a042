"""The expected information, and the first-order bias of the maximum-likelihood estimate."""

from collections.abc import Callable
from functools import cache
from itertools import product

import sympy as sp

from weibsym.symbolic.algebra.tidy import tidy
from weibsym.symbolic.integration.convergence import all_of
from weibsym.symbolic.integration.definite import ClosedIntegral
from weibsym.symbolic.quantities.law import Law

Expect = Callable[[sp.Expr, bool], ClosedIntegral]
_KINKED = (sp.Abs, sp.sign, sp.Piecewise, sp.Min, sp.Max)
_MAX_OPERATIONS = 400  # tidying a longer form is slow, and leaves it unreadable


def information(law: Law, expect: Expect) -> list[list[ClosedIntegral]]:
    """E[score score'], taken as minus the expected Hessian where that is the same."""
    is_regular = not (law.low.free_symbols or law.high.free_symbols or has_moving_kink(law))

    @cache
    def entry(i: int, j: int) -> ClosedIntegral:
        first, second = law.logpdf.diff(law.thetas[i]), law.logpdf.diff(law.thetas[j])
        return expect(-first.diff(law.thetas[j]) if is_regular else first * second, i == j)

    indices = range(len(law.thetas))
    return [[entry(min(i, j), max(i, j)) for j in indices] for i in indices]


def irregularity(law: Law) -> str | None:
    """Why the theory behind the Cox-Snell bias holds for no value of the parameters."""
    if has_moving_kink(law):
        return "the density has a kink that moves with a parameter"
    for end in (law.low, law.high):
        if end.free_symbols and law.domain.limit(law.pdf, law.x, end) not in (0, sp.nan):
            return "the density jumps at an end of the support that moves with a parameter"
    return None


def cox_snell(law: Law, fisher: list[list[ClosedIntegral]], expect: Expect) -> list[sp.Expr]:
    """n times the bias: the sum of K^si K^jk E[l_ij l_k + l_ijk / 2], K being the information.

    Cox and Snell (1968), eq. 20. It is nan where one of the expectations does not exist.
    """
    indices = range(len(law.thetas))
    results = [entry for row in fisher for entry in row]

    @cache
    def skew(i: int, j: int, k: int) -> sp.Expr:
        second = law.logpdf.diff(law.thetas[i], law.thetas[j])
        # Only whether it exists matters here, so the sign of an infinity need not be found.
        result = expect(
            second * law.logpdf.diff(law.thetas[k]) + second.diff(law.thetas[k]) / 2, True
        )
        results.append(result)
        return result.expr if result.otherwise.has(sp.Integral) else result.value

    values = [[e.expr if e.otherwise.has(sp.Integral) else e.value for e in row] for row in fisher]
    inverse = _inverse(values, law)
    traces = [
        sp.Add(*(inverse[j][k] * skew(*sorted((i, j)), k) for j, k in product(indices, indices)))
        for i in indices
    ]
    traces = [_tidy_if_closed(trace, law) for trace in traces]
    sharp = (r.condition for r in results if not r.otherwise.has(sp.Integral))
    condition = all_of(sharp, law.domain)
    biases = (sp.Add(*(inverse[s][i] * traces[i] for i in indices)) for s in indices)
    return [ClosedIntegral(_tidy_if_closed(bias, law), condition, sp.nan).expr for bias in biases]


def _inverse(rows: list[list[sp.Expr]], law: Law) -> list[list[sp.Expr]]:
    """By cofactors, of stand-ins, so that no entry is simplified or tested for zero."""
    stand_ins = {entry: sp.Dummy() for row in rows for entry in row if entry != 0}
    back = {symbol: entry for entry, symbol in stand_ins.items()}
    matrix = sp.Matrix([[stand_ins.get(entry, entry) for entry in row] for row in rows])
    determinant = _tidy_if_closed(matrix.det(method="laplace").xreplace(back), law)
    cofactors = matrix.adjugate(method="laplace").tolist()
    return [[_tidy_if_closed(c.xreplace(back), law) / determinant for c in r] for r in cofactors]


def _tidy_if_closed(expr: sp.Expr, law: Law) -> sp.Expr:
    if expr.has(sp.Integral) or sp.count_ops(expr) > _MAX_OPERATIONS:
        return expr
    return min(tidy(expr, law.domain), expr, key=sp.count_ops)


def has_moving_kink(law: Law) -> bool:
    for part in law.pdf.atoms(*_KINKED):
        places = [pair.cond for pair in part.args] if isinstance(part, sp.Piecewise) else [part]
        if any(place.has(law.x) and place.free_symbols != {law.x} for place in places):
            return True
    return False
