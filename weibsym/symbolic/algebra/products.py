"""Rewrite products and their logarithms, keeping the factors as they were written."""

from collections.abc import Iterable
from functools import lru_cache

import sympy as sp

from weibsym.language.factoring import factored
from weibsym.symbolic.algebra.signs import Domain

Powers = dict[sp.Expr, sp.Expr]
MAX_POWER = 12  # of a sum that is multiplied out; a higher one has too many terms to be of use
_MAX_TERMS = 2000  # a longer sum is slow to collect, and too long to read
_SHORT = 60  # operations in a sum that is still worth multiplying out


@lru_cache(maxsize=4096)
def reduced(exponent: sp.Expr) -> sp.Expr:
    """One form for equal rational expressions, so that exponents can be compared."""
    if exponent.is_Atom:
        return exponent
    if not any(p.base.is_Add and p.exp.is_negative for p in exponent.atoms(sp.Pow)):
        return multiplied_out(exponent)
    if any(p.exp.is_Integer and abs(p.exp) > MAX_POWER for p in exponent.atoms(sp.Pow)):
        return exponent
    top, bottom = sp.fraction(sp.cancel(exponent))
    return top / bottom if bottom.is_Add else multiplied_out(top / bottom)


def is_small_count(exponent: sp.Expr) -> bool:
    return bool(exponent.is_Integer and 0 < exponent <= MAX_POWER)


def multiplied_out(expr: sp.Expr) -> sp.Expr:
    """Products of sums as sums, with the insides of functions and denominators left alone."""
    if expr.is_Add:
        return sp.Add(*map(multiplied_out, expr.args))
    if expr.is_Pow and expr.base.is_Add and is_small_count(expr.exp):
        factors = [expr.base] * int(expr.exp)
    elif expr.is_Mul:
        factors = expr.args
    else:
        return expr
    total = sp.S.One
    for factor in factors:
        terms = sp.Add.make_args(multiplied_out(factor))
        if len(terms) * len(sp.Add.make_args(total)) > _MAX_TERMS:
            return expr
        total = sp.Add(*(a * b for a in sp.Add.make_args(total) for b in terms))
    return total


def coefficients(terms: Iterable[sp.Expr], *symbols: sp.Symbol) -> dict[sp.Expr, sp.Expr]:
    """Each factor that holds the symbols, with the sum of what multiplies it in the terms."""
    sums: dict[sp.Expr, sp.Expr] = {}
    for term in terms:
        rest, varying = term.as_independent(*symbols, as_Add=False) if symbols else (term, sp.S.One)
        sums[varying] = sums.get(varying, sp.S.Zero) + rest
    return sums


@lru_cache(maxsize=4096)
def merged(product: sp.Expr) -> sp.Expr:
    """The product with one power for each base, and one exponential."""
    return product_of(powers_of(product))


def powers_of(expr: sp.Expr) -> Powers:
    """Each base of a product with its whole exponent. exp(2 g) counts as exp(g) squared."""
    powers: Powers = {}
    for factor in sp.Mul.make_args(expr):
        if isinstance(factor, sp.exp):
            split = [term.as_coeff_Mul() for term in sp.Add.make_args(factor.exp)]
            pairs = [(sp.exp(rest), number) for number, rest in split]
        else:
            pairs = [factor.args if factor.is_Pow else (factor, sp.S.One)]
        for base, exponent in pairs:
            powers[base] = reduced(powers[base] + exponent) if base in powers else exponent
    return powers


def product_of(powers: Powers) -> sp.Expr:
    inside = sp.Add(*(b.exp * e for b, e in powers.items() if isinstance(b, sp.exp)))
    others = (b**e for b, e in powers.items() if not isinstance(b, sp.exp))
    return sp.Mul(*others, sp.exp(inside))


def gathered(expr: sp.Expr) -> sp.Expr:
    """The expression as a product: common factors leave each sum, and equal bases merge."""
    factors = []
    for base, exponent in powers_of(expr).items():
        if base.is_Add and exponent.is_Integer:
            factors += [part**exponent for part in _common_factor(base)]
        else:
            factors.append(product_of({base: exponent}))
    return merged(sp.Mul(*factors))


def _common_factor(total: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    terms = [powers_of(gathered(term)) for term in total.args]
    common: Powers = {}
    for base in {base for term in terms for base in term if not base.is_Number}:
        exponents = [term.get(base, sp.S.Zero) for term in terms]
        steps = [reduced(exponent - exponents[0]) for exponent in exponents]
        shared = all(exponent != 0 for exponent in exponents)
        if all(step.is_Number for step in steps) and (shared or base.is_Add):
            common[base] = exponents[0] + min(steps)
    if all(exponent == 0 for exponent in common.values()):
        return sp.S.One, total
    rest = sp.Add(
        *(
            product_of(term | {b: reduced(term.get(b, sp.S.Zero) - e) for b, e in common.items()})
            for term in terms
        )
    )
    if sp.count_ops(rest) < _SHORT:
        opened = sp.Add(*(merged(t) for t in sp.Add.make_args(multiplied_out(rest))))
        if sp.count_ops(opened) < sp.count_ops(rest):
            rest = gathered(opened)
    return product_of(common), rest


def raised(base: sp.Expr, exponent: sp.Expr, domain: Domain) -> sp.Expr:
    """A power of a positive product, taken factor by factor as far as their signs allow."""
    if exponent.is_integer:
        return base**exponent
    powers = positive_powers(base, domain)
    return product_of({b: reduced(e * exponent) for b, e in powers.items()})


def positive_powers(expr: sp.Expr, domain: Domain) -> Powers:
    """A positive expression as powers of positive bases."""
    powers: Powers = {}
    unsigned = sp.S.One
    for base, exponent in powers_of(expr).items():
        sign = domain.sign(base) if exponent.is_integer else 1
        if sign == 0:
            unsigned *= base**exponent
            continue
        if sign < 0:
            unsigned *= sign**exponent
        if sign > 0 and (base.is_Mul or base.is_Pow):
            inner = positive_powers(base, domain)
        elif base.is_Rational:
            inner = {sp.Integer(abs(base.p)): sp.S.One, sp.Integer(base.q): sp.S.NegativeOne}
        else:
            inner = {sign * base: sp.S.One}
        for b, e in inner.items():
            powers[b] = powers[b] + e * exponent if b in powers else e * exponent
    powers[unsigned] = powers.get(unsigned, sp.S.Zero) + 1
    return {b: e for b, e in powers.items() if b != 1 and e != 0}


def log_of(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """The logarithm of a positive product, as a sum."""
    powers = positive_powers(expr, domain)
    return sp.Add(*(e * (b.exp if isinstance(b, sp.exp) else sp.log(b)) for b, e in powers.items()))


def upright(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """A product with each negative sum in it turned round."""
    factors = []
    for factor in sp.Mul.make_args(expr):
        base, exponent = factor.as_base_exp()
        turn = base.is_Add and exponent.is_Integer and domain.sign(base) < 0
        factors += [(-1) ** exponent, (-base) ** exponent] if turn else [factor]
    return sp.Mul(*factors)


def negated(expr: sp.Expr) -> sp.Expr:
    """-expr, with the sign put inside a sum if there is one: SymPy rewrites erfc(-z)."""
    sums = [factor for factor in sp.Mul.make_args(expr) if factor.is_Add]
    if not sums or expr.is_Add or expr.could_extract_minus_sign():
        return -expr
    return expr / sums[0] * -sums[0]


def in_textbook_form(product: sp.Expr) -> sp.Expr:
    """(x/s)^k / x as (x/s)^(k - 1) / s, which also has a value at x = 0."""
    powers = powers_of(product)
    for base, exponent in list(powers.items()):
        for factor in base.args if base.is_Mul else ():
            if powers.get(factor) == -1 and not exponent.is_Number:
                return product_of(powers | {base: exponent - 1}) * base
    return product


def with_powers(expr: sp.Expr) -> sp.Expr:
    """exp(x log w) written as w^x."""

    def power(argument: sp.Expr) -> sp.Expr:
        factors = []
        for term in sp.Add.make_args(argument):
            logs = [f for f in sp.Mul.make_args(term) if isinstance(f, sp.log)]
            plain = len(logs) == 1 and not (term / logs[0]).has(sp.log)
            factors.append(logs[0].args[0] ** (term / logs[0]) if plain else sp.exp(term))
        return merged(sp.Mul(*factors))

    return expr.replace(lambda e: isinstance(e, sp.exp) and e.has(sp.log), lambda e: power(e.exp))


def cancelled(constant: sp.Expr) -> sp.Expr:
    """A quotient with the factors that its sums share cancelled."""
    factors = (factor.as_base_exp() for factor in sp.Mul.make_args(constant))
    if not any(base.is_Add and exponent.is_Integer for base, exponent in factors):
        return constant
    opaque = {
        part: sp.Dummy()
        for part in constant.atoms(sp.Function, sp.Pow)
        if not (part.is_Pow and part.exp.is_Integer and abs(part.exp) <= MAX_POWER)
    }
    product = factored(constant.xreplace(opaque))
    return merged(product.xreplace({d: part for part, d in opaque.items()}))
