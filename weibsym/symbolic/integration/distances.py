"""Integrals written in the distance from a nearby point, since powers of x cancel far from 0.

A polynomial is integrated by Taylor's formula about the end from which the integral starts.
"""

from collections import defaultdict

import sympy as sp

from weibsym.symbolic.algebra.products import MAX_POWER, cancelled


def is_low_polynomial(f: sp.Expr, x: sp.Symbol) -> bool:
    """One of a higher degree has too many terms, and they alternate."""
    return 0 < _degree(f, x) <= MAX_POWER


def polynomial_area(f: sp.Expr, x: sp.Symbol, end: sp.Expr, inward: int, to: sp.Expr) -> sp.Expr:
    """The integral between an end and a point on its inward side."""
    terms = [c * inward**k / (k + 1) for k, c in enumerate(_taylor(f, x, end))]
    return _in_powers([sp.S.Zero, *terms], inward * (to - end))


def recentred(area: sp.Expr, f: sp.Expr, x: sp.Symbol, ends: tuple[sp.Expr, sp.Expr]) -> sp.Expr:
    """An integral of f, with its polynomials in the distance from a point that f is written about.

    That is the first of the ends, if it can be.
    """
    if not _has_bare_power(area, x):
        return area
    sums = (part for part in f.atoms(sp.Add) if _degree(part, x) == 1)
    roots = sorted({-s.xreplace({x: 0}) / s.diff(x) for s in sums}, key=sp.default_sort_key)
    origins = [end for end in ends if end in roots]
    if not origins and 0 not in ends and not _has_bare_power(f, x):
        origins = roots

    def about_origin(total: sp.Expr) -> sp.Expr:
        polynomials: dict[sp.Expr, sp.Expr] = defaultdict(lambda: sp.S.Zero)
        for term in total.args:
            rest = sp.Mul(*(part for part in sp.Mul.make_args(term) if _degree(part, x) == sp.oo))
            polynomials[rest] += term / rest
        return sp.Add(
            *(
                rest * _in_powers(_taylor(own, x, origins[0]), x - origins[0])
                if _has_bare_power(own, x)
                else rest * own
                for rest, own in polynomials.items()
            )
        )

    if not origins:
        return area
    return area.replace(lambda part: part.is_Add and _has_bare_power(part, x), about_origin)


def _has_bare_power(expr: sp.Expr, x: sp.Symbol) -> bool:
    return any(p.base == x and p.exp.is_Integer and p.exp > 1 for p in expr.atoms(sp.Pow))


def _degree(expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
    """As written, with nothing multiplied out; infinite for what is no polynomial."""
    if expr == x or not expr.has(x):
        return sp.Integer(expr == x)
    if expr.is_Add or expr.is_Mul:
        degrees = [_degree(part, x) for part in expr.args]
        return max(degrees) if expr.is_Add else sp.Add(*degrees)
    if expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
        return expr.exp * _degree(expr.base, x)
    return sp.oo


def _taylor(polynomial: sp.Expr, x: sp.Symbol, origin: sp.Expr) -> list[sp.Expr]:
    """The coefficients. Each is multiplied out only if that shortens it, or it might cancel too."""
    found = []
    for k in range(int(_degree(polynomial, x)) + 1):
        value = polynomial.xreplace({x: origin})
        found.append(min(cancelled(value), value, key=sp.count_ops))
        polynomial = polynomial.diff(x) / (k + 1)
    return found


def _in_powers(coefficients: list[sp.Expr], distance: sp.Expr) -> sp.Expr:
    """With the lowest power and the common factors outside, where the log takes them apart."""
    d = sp.Dummy(positive=True)
    total = sp.factor_terms(sp.Add(*(c * d**k for k, c in enumerate(coefficients))))
    return total.xreplace({d: distance})
