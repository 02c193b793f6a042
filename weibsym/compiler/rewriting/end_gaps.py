"""Each part of a formula as its limit at an end of the range, plus a gap that does not cancel.

A part of a cdf so carries its complement: G is 1 - S at the high end, and G (2 - G) is 1 - S^2.
The gap of a product, power or function is made from those of its parts, as a polynomial in small
quantities, in which like terms cancel exactly. These are the rules of Kahan and Fateman (1999),
Symbolic computation of divided differences. Each is an identity, so a limit that is judged wrongly
costs no more than the digits that were to be saved.
"""

from collections.abc import Iterable
from functools import lru_cache, reduce
from typing import NamedTuple

import sympy as sp

from weibsym.compiler.rewriting.identities import restated
from weibsym.symbolic.algebra.products import is_small_count, merged, reduced

Gap = dict[sp.Expr, sp.Expr]  # each small quantity, with its coefficient
_MOST_TERMS = 30  # a longer gap costs more than it is worth
_MOST_OPERATIONS = 60  # in a constant that SymPy is asked to simplify
_ZERO, _ONE = sp.S.Zero, sp.S.One
_ODD = (sp.sin, sp.asin, sp.atan, sp.asinh, sp.atanh, sp.erf)


class Expm1(sp.Function):
    """exp(z) - 1, which SymPy would merge into a sum around it."""


class Log1p(sp.Function):
    """log(1 + z)"""


class Total(sp.Function):
    """The sum of its arguments, to be added up as they stand."""


class Part(NamedTuple):
    """`is_sharp` says that the plain graph of log(part / limit) keeps its digits near 0."""

    limit: sp.Expr
    gap: Gap
    is_sharp: bool = False


class NearEnd(NamedTuple):
    """A form for use where the `terms` of its gap, or its argument's, are small beside `size`."""

    form: sp.Expr
    terms: tuple[sp.Expr, ...]
    size: sp.Expr


class _NoRuleError(Exception):
    """A part has no known limit or gap."""


@lru_cache(maxsize=4096)
def near_form(expr: sp.Expr, x: sp.Symbol, end: sp.Expr) -> NearEnd | None:
    """For a sum or a function that vanishes at the end only because larger numbers cancel."""
    at = _End(x, end)
    try:
        if expr.is_Add:
            parts = [at.part(term) for term in expr.args if term.has(x)]
            if len(parts) == 1 and parts[0].is_sharp:
                return None
            sizes = [part.limit for part in parts if part.limit != 0]
        else:
            inner = at.part(expr.args[0])
            if expr.func is sp.log:
                if inner.limit != 1 or inner.is_sharp or not inner.gap:
                    return None
                return NearEnd(Log1p(_total(inner.gap)), _terms(inner.gap), _ONE)
            sizes = [_ONE] * (inner.limit != 0)
        if not sizes or (whole := at.part(expr)).limit != 0:
            return None
    except _NoRuleError:
        return None
    small = whole.gap if expr.is_Add else inner.gap
    return NearEnd(_total(whole.gap), _terms(small), min(sizes, key=sp.count_ops))


@lru_cache(maxsize=4096)
def _part(expr: sp.Expr, at: "_End") -> Part | None:
    try:
        return at.split(restated(expr))
    except _NoRuleError:
        return None


class _End(NamedTuple):
    x: sp.Symbol
    end: sp.Expr

    def part(self, expr: sp.Expr) -> Part:
        if not expr.has(self.x):
            return Part(expr, {})
        if (found := _part(expr, self)) is None:
            raise _NoRuleError
        return found

    def split(self, expr: sp.Expr) -> Part:
        if expr == self.x:
            if _is_endless(self.end):
                return Part(self.end, {})
            return Part(self.end, {Total(expr, -self.end) if self.end != 0 else expr: _ONE}, True)
        if expr.is_Add:
            return self._sum(expr)
        if expr.is_Mul:
            constant, rest = expr.as_independent(self.x, as_Add=False)
            return _times(constant, self._product(rest) if rest.is_Mul else self.part(rest))
        if isinstance(expr, sp.exp):
            return self._exponential(expr, _ONE, expr.exp)
        if expr.is_Pow and not expr.exp.has(self.x):
            return self._power(expr, expr.base, expr.exp)
        if expr.is_Pow and expr.base.is_positive and not expr.base.has(self.x):
            return self._exponential(expr, sp.log(expr.base), expr.exp)
        is_call = isinstance(expr, sp.Function) and not expr.is_Piecewise
        if is_call and not any(arg.has(self.x) for arg in expr.args[:-1]):
            z = self.part(expr.args[-1])
            return _at_infinity(expr, z.limit) if _is_endless(z.limit) else _call(expr, z)
        raise _NoRuleError

    def _sum(self, expr: sp.Add) -> Part:
        parts = [self.part(term) for term in expr.args]
        if endless := {part.limit for part in parts if _is_endless(part.limit)}:
            if len(endless) > 1:
                raise _NoRuleError
            return Part(endless.pop(), {})
        limit = _tidied(sp.Add(*(part.limit for part in parts)))
        is_sharp = len(parts) == 2 and any(part.limit == 0 for part in parts)
        return Part(limit, _added(part.gap for part in parts), is_sharp and limit.is_number)

    def _exponential(self, expr: sp.Expr, rate: sp.Expr, exponent: sp.Expr) -> Part:
        z = self.part(exponent)
        if _is_endless(z.limit):
            return _extreme(expr, _times(rate, z).limit is sp.oo)
        limit = expr.func(*expr.args[:-1], z.limit)
        return Part(limit, {Expm1(rate * _step(exponent, z)): limit}, z.limit == 0)

    def _power(self, expr: sp.Expr, base: sp.Expr, power: sp.Expr) -> Part:
        inner = self.part(base)
        if inner.limit != 0 and not _is_endless(inner.limit):
            if is_small_count(power):
                found = reduce(_multiplied, [inner] * int(power))
                return found._replace(is_sharp=inner.is_sharp and not base.is_Add)
            if is_small_count(-power):
                gap = _scaled(inner.gap, -1 / inner.limit, 1 / base)
                found = reduce(_multiplied, [Part(1 / inner.limit, gap)] * int(-power))
                return found._replace(is_sharp=inner.is_sharp)
            if inner.limit.is_negative or (power.is_odd and not base.is_positive):
                raise _NoRuleError  # a log would lose the sign that the base takes far from the end
            limit, log = inner.limit**power, sp.log(base / inner.limit, evaluate=False)
            return Part(limit, {Expm1(power * log): limit}, inner.is_sharp)
        if inner.limit == 0 and is_small_count(power):
            return reduce(_multiplied, [inner] * int(power))
        return _extreme(expr, (inner.limit != 0) == (_sign(power) > 0))

    def _product(self, expr: sp.Mul) -> Part:
        """Factors with a common power go together, as in G^a (2 - G)^a."""
        groups: dict[sp.Expr, list[sp.Expr]] = {}
        for factor in expr.args:
            count, power = factor.exp.as_coeff_Mul() if factor.is_Pow else (_ONE, _ONE)
            is_alike = count.is_Integer and power != 1 and not power.has(self.x)
            groups.setdefault(power if is_alike else _ONE, []).append(factor)
        others, parts = groups.pop(_ONE, []), []
        for power, factors in groups.items():
            # SymPy has written exp(-z)^a as exp(-a z).
            alike = [f for f in others if isinstance(f, sp.exp) and not (f.exp / power).has(power)]
            others, factors = [f for f in others if f not in alike], factors + alike
            base = sp.Mul(*(b ** (e / power) for b, e in (f.as_base_exp() for f in factors)))
            whole = sp.Mul(*factors)
            parts.append(self._power(whole, base, power) if whole.is_Mul else self.part(whole))
        parts += map(self.part, others)
        limits = [part.limit for part in parts]
        if any(map(_is_endless, limits)):
            if _ZERO in limits:
                return self._indeterminate(expr)
            return Part(sp.oo * sp.Mul(*map(_sign, limits)), {})
        found = reduce(_multiplied, parts)
        return min(found, self._quotient(expr) or found, key=lambda part: len(part.gap))

    def _quotient(self, expr: sp.Mul) -> Part | None:
        """Over one denominator, so that the gap of u leaves that of u / (u + v)."""
        below = sp.Mul(*(1 / f for f in expr.args if f.is_Pow and is_small_count(-f.exp)))
        if below == 1 or (bottom := self.part(below)).limit == 0 or _is_endless(bottom.limit):
            return None
        top = self.part(expr * below)
        limit = top.limit / bottom.limit
        gap = _added([top.gap, _scaled(bottom.gap, -limit)])
        return None if _is_endless(top.limit) else Part(limit, _scaled(gap, _ONE, 1 / below))

    def _indeterminate(self, expr: sp.Mul) -> Part:
        """0 times infinity. A sum gives up its endless term, as 1 + u does in u / (1 + u)."""
        if any(isinstance(f, sp.exp) and self.part(f).limit == 0 for f in expr.args):
            return _extreme(expr, False)
        factors = []
        for base, power in (factor.as_base_exp() for factor in expr.args):
            terms = base.args if base.is_Add else ()
            if len(endless := [t for t in terms if _is_endless(self.part(t).limit)]) == 1:
                lead = endless[0].as_independent(self.x, as_Add=False)[1]
                if power.is_integer or lead.is_positive:
                    base = sp.Add(*(term / lead for term in terms))
                    factors.append(lead**power)
            factors.append(base**power)
        if len(factors) == len(expr.args) or (other := merged(sp.Mul(*factors))) == expr:
            raise _NoRuleError
        return self.part(other)._replace(is_sharp=False)


def _call(expr: sp.Function, z: Part) -> Part:
    head, (*orders, argument), at = expr.func, expr.args, z.limit
    step = _step(argument, z)
    if head is sp.log and at == 0:
        return Part(-sp.oo, {})
    if head is sp.log and not at.is_negative:
        return Part(sp.log(at), {sp.log(argument / at, evaluate=False): _ONE})
    if at == 0 and head in (*_ODD, sp.lowergamma, sp.betainc_regularized):
        return _extreme(expr, False)
    if head in (sp.sin, sp.cos):
        slope = sp.cos(at) if head is sp.sin else -sp.sin(at)
        # As a Total, the step is not taken back to the other end, where its sine may vanish too.
        sine, half = (sp.sin(Total(angle), evaluate=False) for angle in (step, step / 2))
        return Part(head(at), _added([{sine: slope, half**2: -2 * head(at)}]))
    if head is sp.atan:
        below = Total(1, argument * at, sp.sqrt(Total(1, argument**2)) * sp.sqrt(1 + at**2))
        return Part(head(at), {sp.atan(step / below, evaluate=False): 2 * _ONE})
    if head in (sp.asin, sp.acos) and at in (1, -1):
        angle = sp.asin(sp.sqrt(Total(-at * step / 2)), evaluate=False)
        return Part(head(at), {angle: -2 * at if head is sp.asin else 2 * at})
    if head is sp.uppergamma and at == 0 and orders[0].is_positive:
        lower = sp.lowergamma(*expr.args, evaluate=False)
        return Part(sp.gamma(*orders), {lower: -_ONE}, True)
    if head is sp.betainc_regularized and at == 1:
        return Part(_ONE, {head(orders[1], orders[0], 0, -step): -_ONE}, True)
    raise _NoRuleError


def _at_infinity(expr: sp.Function, end: sp.Expr) -> Part:
    head, (*orders, z), way = expr.func, expr.args, sp.sign(end)
    if head in (sp.log, sp.asinh):
        return Part(end, {})
    if head in (sp.erfc, sp.uppergamma) and way == 1:
        return _extreme(expr, False)
    if head is sp.erfc:
        return Part(2 * _ONE, {sp.erfc(-z, evaluate=False): -_ONE}, True)
    if head is sp.erf:
        return Part(way, {sp.erfc(way * z, evaluate=False): -way})
    if head is sp.atan:
        return Part(way * sp.pi / 2, {sp.atan2(1, way * z, evaluate=False): -way})
    if head is sp.atan2 and orders == [1]:
        other = sp.atan2(1, -z, evaluate=False)
        return _extreme(expr, False) if way == 1 else Part(sp.pi, {other: -_ONE})
    if head is sp.lowergamma and way == 1:
        return Part(sp.gamma(*orders), {sp.uppergamma(*expr.args, evaluate=False): -_ONE}, True)
    raise _NoRuleError


def _extreme(expr: sp.Expr, is_endless: bool) -> Part:
    """A part that grows without end, or else is its own gap."""
    return Part(sp.oo, {}) if is_endless else Part(_ZERO, {expr: _ONE})


def _is_endless(limit: sp.Expr) -> bool:
    return limit is sp.oo or limit is sp.S.NegativeInfinity


def _sign(constant: sp.Expr) -> int:
    if not (constant.is_extended_positive or constant.is_extended_negative):
        raise _NoRuleError
    return 1 if constant.is_extended_positive else -1


def _times(constant: sp.Expr, part: Part) -> Part:
    if _is_endless(part.limit):
        return Part(part.limit * _sign(constant), {})
    return Part(_tidied(constant * part.limit), _scaled(part.gap, constant), part.is_sharp)


def _multiplied(a: Part, b: Part) -> Part:
    both = (_scaled(b.gap, c, small) for small, c in a.gap.items())
    gap = _added([_scaled(a.gap, b.limit), _scaled(b.gap, a.limit), *both])
    return Part(_tidied(a.limit * b.limit), gap)


def _scaled(gap: Gap, constant: sp.Expr, factor: sp.Expr = _ONE) -> Gap:
    return {small * factor: c * constant for small, c in gap.items()} if constant != 0 else {}


def _added(gaps: Iterable[Gap]) -> Gap:
    total: Gap = {}
    for small, c in (term for gap in gaps for term in gap.items()):
        total[small] = _tidied(total[small] + c) if small in total else c
    if len(total) > _MOST_TERMS:
        raise _NoRuleError
    return {small: c for small, c in total.items() if c != 0}


@lru_cache(maxsize=1024)
def _tidied(constant: sp.Expr) -> sp.Expr:
    """Simplified, if that makes it shorter; above all if it is 0 or 1."""
    if not constant.has(sp.Add) or (size := sp.count_ops(constant)) > _MOST_OPERATIONS:
        return constant
    return other if sp.count_ops(other := reduced(constant)) < size else constant


def _terms(gap: Gap) -> tuple[sp.Expr, ...]:
    return tuple(c * small for small, c in gap.items())


def _total(gap: Gap) -> sp.Expr:
    terms = _terms(gap)
    return Total(*terms) if len(terms) > 1 else sp.Add(*terms)


def _step(expr: sp.Expr, part: Part) -> sp.Expr:
    """The gap in a form that holds far from the end too, where several terms might cancel."""
    return _total(part.gap) if len(part.gap) == 1 and part.limit != 0 else expr - part.limit
