"""A normal form in one variable: a sum of terms, each a constant times powers of plain bases.

A base is the variable, exp of a monomial, a logarithm, a sum with no common factor, or any other
function, made positive where its sign is known. Integration rules read their kernels off this form.
"""

from __future__ import annotations

import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, reduce
from itertools import permutations
from operator import mul

import sympy as sp

from weibsym.numerics.thread_precision import own_precision
from weibsym.symbolic.algebra.products import (
    Powers,
    is_small_count,
    log_of,
    merged,
    product_of,
    raised,
    reduced,
)
from weibsym.symbolic.algebra.signs import Domain

_MAX_TERMS = 3000  # a longer sum is slow to collect, and too long to read
_FEW_TERMS = 8  # a constant with more is not worth testing for 0
_WINDOW = 7.0  # an arbitrary point lies this near to an end, where exponents are still moderate
_HYPERBOLIC = (sp.sinh, sp.cosh, sp.tanh, sp.coth, sp.sech)


class TooLongError(Exception):
    """An expression has too many terms to multiply out."""


@dataclass(frozen=True)
class Term:
    constant: sp.Expr
    powers: Powers

    def __mul__(self, other: Term) -> Term:
        powers = dict(self.powers)
        for base, exponent in other.powers.items():
            powers[base] = reduced(powers[base] + exponent) if base in powers else exponent
        return Term(self.constant * other.constant, {b: e for b, e in powers.items() if e != 0})

    @property
    def monomial(self) -> sp.Expr:
        return product_of(self.powers)

    @property
    def expr(self) -> sp.Expr:
        return self.constant * self.monomial


ONE = Term(sp.S.One, {})


def collected(terms: Iterable[Term]) -> list[Term]:
    """The terms, with those that differ only in their constants added up."""
    constants: dict[frozenset, list[sp.Expr]] = {}
    powers = {}
    for term in terms:
        key = frozenset(term.powers.items())
        constants.setdefault(key, []).append(merged(term.constant))
        powers[key] = term.powers
    sums = (Term(sp.Add(*parts), powers[key]) for key, parts in constants.items())
    return [t for t in sums if t.constant != 0 and not _cancels(t.constant)]


def _cancels(constant: sp.Expr) -> bool:
    return constant.is_Add and len(constant.args) <= _FEW_TERMS and reduced(constant) == 0


class Variable:
    """A variable in its domain, and the normal form of expressions in it."""

    def __init__(self, symbol: sp.Symbol, domain: Domain) -> None:
        self.symbol = symbol
        self.domain = domain
        self.terms = cache(self._terms)
        self.product = cache(self._product)

    def _terms(self, expr: sp.Expr) -> list[Term]:
        """The expression multiplied out."""
        if not expr.has(self.symbol):
            return [Term(expr, {})] if expr != 0 else []
        if expr.is_Add:
            return collected(term for part in expr.args for term in self.terms(part))
        if expr.is_Mul:
            return reduce(_distributed, map(self.terms, expr.args))
        if expr.is_Pow and is_small_count(expr.exp):
            return reduce(_distributed, [self.terms(expr.base)] * int(expr.exp))
        if isinstance(expr, sp.log):
            return self._logarithm(expr.args[0])
        return self.opened(self.product(expr))

    def opened(self, term: Term) -> list[Term]:
        """The term with its whole powers of sums multiplied out."""
        sums = {b: e for b, e in term.powers.items() if b.is_Add and is_small_count(e)}
        rest = Term(term.constant, {b: e for b, e in term.powers.items() if b not in sums})
        return reduce(_distributed, (self.terms(b**e) for b, e in sums.items()), [rest])

    def _product(self, expr: sp.Expr) -> Term:
        """The expression as one term."""
        if not expr.has(self.symbol):
            return Term(expr, {})
        if expr.is_Mul:
            return reduce(mul, map(self.product, expr.args))
        if expr.is_Add or isinstance(expr, sp.log):
            return self._factored(self.terms(expr), self.domain.sign(expr))
        if isinstance(expr, sp.exp):
            return self._exponential(expr.exp)
        if expr.is_Pow and expr.exp.has(self.symbol):
            return self._exponential(expr.exp * log_of(expr.base, self.domain))
        if expr.is_Pow and expr.exp.is_integer:
            return self._power(self.product(expr.base), expr.exp)
        if expr.is_Pow:
            return self._power(self._positive(expr.base), expr.exp)
        if isinstance(expr, _HYPERBOLIC):
            return self.product(expr.rewrite(expr.func, sp.exp))
        if isinstance(expr, sp.Abs | sp.sign):
            inside = self.product(expr.args[0]).expr
            if sign := self.domain.sign(inside):
                return self.product(sign * (inside if isinstance(expr, sp.Abs) else sp.S.One))
        return Term(sp.S.One, {expr: sp.S.One})

    def _power(self, term: Term, exponent: sp.Expr) -> Term:
        powers = {base: reduced(e * exponent) for base, e in term.powers.items()}
        return Term(raised(term.constant, exponent, self.domain), powers)

    def _positive(self, expr: sp.Expr) -> Term:
        """A positive expression as a term whose constant and bases are each positive."""
        term = self.product(expr)
        whole = [base for base, exponent in term.powers.items() if exponent.is_integer]
        signs = {base: self.domain.sign(base) for base in whole}
        unsigned = [base for base in whole if signs[base] == 0]
        if unsigned:
            sign = self.domain.sign(term.constant)
            if not sign or len(unsigned) > 1 or term.powers[unsigned[0]].is_even:
                return Term(sp.S.One, {term.expr: sp.S.One})
            signs[unsigned[0]] = sign * sp.Mul(
                *(s ** term.powers[b] for b, s in signs.items() if s)
            )
        flips = sp.Mul(*(sign ** term.powers[base] for base, sign in signs.items() if sign != 1))
        return Term(term.constant * flips, {signs.get(b, 1) * b: e for b, e in term.powers.items()})

    def _exponential(self, argument: sp.Expr) -> Term:
        result = ONE
        for term in self.terms(argument):
            monomial = term.monomial
            sign, logarithm = monomial.as_coeff_Mul()
            if not term.powers:
                result *= Term(sp.exp(term.constant), {})
            elif isinstance(logarithm, sp.log):
                result *= self._power(self._positive(logarithm.args[0]), sign * term.constant)
            else:
                result *= Term(sp.S.One, {sp.exp(monomial): reduced(term.constant)})
        return result

    def _logarithm(self, argument: sp.Expr) -> list[Term]:
        product = self._positive(argument)
        terms = [Term(log_of(product.constant, self.domain), {})]
        for base, exponent in product.powers.items():
            if isinstance(base, sp.exp):
                terms += [Term(exponent, {}) * term for term in self.terms(base.exp)]
            else:
                sign = self.domain.sign(sp.log(base)) or 1
                terms.append(Term(sign * exponent, {sign * sp.log(base): sp.S.One}))
        return collected(terms)

    def _factored(self, terms: list[Term], sign: int) -> Term:
        """A sum as its common factor times a sum that starts with 1 or -1."""
        if len(terms) <= 1:
            return terms[0] if terms else Term(sp.S.Zero, {})
        bases = dict.fromkeys(base for term in terms for base in term.powers)
        least = {b: min((t.powers.get(b, sp.S.Zero) for t in terms), key=self._size) for b in bases}
        common = Term(sp.S.One, {base: e for base, e in least.items() if e != 0})
        if common.powers:
            inverse = self._power(common, sp.S.NegativeOne)
            rest = collected(part for term in terms for part in self.opened(term * inverse))
            return common * self._factored(rest, sign * self.domain.sign(common.monomial))
        if square := self._square(terms):
            return square
        lead = min(terms, key=lambda t: sp.default_sort_key(t.monomial)).constant
        lead = lead if self.domain.sign(lead) else sp.S.One
        total = sp.Add(*(merged(t.constant / lead) * t.monomial for t in terms))
        sign = sign * self.domain.sign(lead) or self.domain.sign(total) or 1
        return Term(sign * lead, {sign * total: sp.S.One})

    def _square(self, terms: list[Term]) -> Term | None:
        """c (1 + m)^2, if that is the sum. So the root of 1 + sinh(u)^2 is found."""
        for first, middle, last in permutations(terms) if len(terms) == 3 else ():
            doubled = {base: reduced(2 * e) for base, e in middle.powers.items()}
            if first.powers or last.powers != doubled or not self.domain.sign(first.constant):
                continue
            half = merged(middle.constant / first.constant / 2)
            if reduced(merged(half**2 * first.constant) - last.constant) == 0:
                root = self._factored([ONE, Term(half, middle.powers)], 0)
                return first * root * root
        return None

    @own_precision()
    def _size(self, exponent: sp.Expr) -> sp.Expr:
        """An exponent at one arbitrary point, which orders even those that have no order."""
        if exponent.is_Number:
            return exponent
        point = {}
        for symbol in exponent.free_symbols:
            low, high = self.domain.span(symbol)
            part = 0.2 + zlib.crc32(symbol.name.encode()) % 1009 / 1700  # from 0.2 to 0.8
            start = low if low > -sp.oo else min(high, _WINDOW) - _WINDOW
            point[symbol] = sp.Float(start + part * min(high - start, _WINDOW))
        value = exponent.xreplace(point).evalf(8)
        return value if value.is_Float else sp.S.One


def _distributed(left: list[Term], right: list[Term]) -> list[Term]:
    if len(left) * len(right) > _MAX_TERMS:
        raise TooLongError
    return collected(a * b for a in left for b in right)
