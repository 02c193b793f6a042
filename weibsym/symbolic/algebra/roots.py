"""Solve an equation by undoing its one-to-one layers, or as a quadratic in one such function."""

import math
import random
from collections.abc import Iterator

import sympy as sp
from mpmath import mp

from weibsym.language.factoring import factored
from weibsym.language.function_table import entry_of
from weibsym.numerics.thread_precision import own_precision
from weibsym.symbolic.algebra.products import log_of, multiplied_out, product_of, reduced
from weibsym.symbolic.algebra.signs import Domain
from weibsym.symbolic.algebra.terms import Term, Variable
from weibsym.symbolic.precise.precise_values import Number, value_or_nan

_PROBES = 12  # points near 1, at which a wrong root is all but sure to show
_REACH = 2  # the log of the largest size that counts as near 1


def peeled(expr: sp.Expr, value: sp.Expr, x: sp.Symbol, domain: Domain) -> tuple[sp.Expr, sp.Expr]:
    """The equation expr = value, with every one-to-one outer layer moved to the right."""
    while expr != x:
        inner = [part for part in expr.args if part.has(x)]
        if expr.is_Add or expr.is_Mul:
            constant, rest = expr.as_independent(x, as_Add=expr.is_Add)
            if rest == expr:
                break
            expr, value = rest, value - constant if expr.is_Add else value / constant
        elif len(inner) != 1:
            break
        elif isinstance(expr, sp.exp):
            expr, value = expr.exp, sp.log(value)
        elif expr.is_Pow and inner[0] == expr.exp:
            expr, value = expr.exp, sp.log(value) / log_of(expr.base, domain)
        elif expr.is_Pow:
            sign = domain.sign(expr.base) if expr.exp.is_integer else 1
            if sign == 0:
                break
            expr, value = expr.base, sign * (value * sign**expr.exp) ** (1 / expr.exp)
        elif undone := entry_of(expr.func).inverse:
            expr, value = inner[0], undone(value)
        else:
            break
    return expr, value


def inverse(expr: sp.Expr, value: sp.Expr, x: sp.Symbol, domain: Domain) -> sp.Expr | None:
    """The x at which expr takes the value, where x occurs once and each layer is one-to-one."""
    rest, solution = peeled(expr, value, x, domain)
    return solution if rest == x else None


def roots(expr: sp.Expr, unknown: sp.Symbol, domain: Domain) -> list[sp.Expr]:
    """Candidates, which may lie outside the range of the unknown."""
    variable = Variable(unknown, domain)
    powers = variable.product(expr).powers
    sums = [b for b, e in powers.items() if b.is_Add and domain.sign(e) > 0 and not domain.sign(b)]
    if len(sums) != 1:
        return []
    terms = variable.terms(sums[0])
    constant = sp.Add(*(term.constant for term in terms if not term.powers))
    varying = [term for term in terms if term.powers]
    values: list[tuple[Term, sp.Expr]] = []
    if len(varying) == 1:
        values = [(varying[0], -constant / varying[0].constant)]
    for first, second in (varying, varying[::-1]) if len(varying) == 2 else ():
        if {b: reduced(2 * e) for b, e in first.powers.items()} == second.powers:
            values = [
                (first, z) for z in _quadratic(second.constant, first.constant, constant, domain)
            ]
    solved = (inverse(product_of(term.powers), z, unknown, domain) for term, z in values)
    return [root for root in solved if root is not None]


def _quadratic(a: sp.Expr, b: sp.Expr, c: sp.Expr, domain: Domain) -> list[sp.Expr]:
    common = sp.denom(sp.together(a * sp.Dummy() + b * sp.Dummy() + c))
    a, b, c = (factored(coefficient * common) for coefficient in (a, b, c))
    content, rest = multiplied_out(b**2 - 4 * a * c).as_content_primitive()
    sums = [sp.factor_terms(-b + s * sp.sqrt(content) * sp.sqrt(rest)) for s in (1, -1)]
    # The second form still holds where the square's coefficient passes through zero.
    return [total / (2 * a) if domain.sign(a) else 2 * c / total for total in sums]


def only_root(expr: sp.Expr, unknown: sp.Symbol, domain: Domain) -> sp.Expr | None:
    """The root in the unknown's range, where the others are seen to fall outside it."""
    return _only_inside(roots(expr, unknown, domain), unknown, domain)


def _only_inside(candidates: list[sp.Expr], unknown: sp.Symbol, domain: Domain) -> sp.Expr | None:
    low, high = domain.span(unknown)

    def is_ever_inside(root: sp.Expr) -> bool:
        return any(low < value < high for _, value in probed(root, domain))

    inside = list(filter(is_ever_inside, candidates))
    return inside[0] if len(inside) == 1 else None


@own_precision()  # nsimplify sets mpmath's
def proved_root(expr: sp.Expr, unknown: sp.Symbol, domain: Domain) -> sp.Expr | None:
    """`only_root`, where it is proved that no other root lies in the range together with it."""
    candidates = roots(expr, unknown, domain)
    root = _only_inside(candidates, unknown, domain)
    if root is None or not (others := [r for r in candidates if r != root]):
        return root
    ends = [sp.nsimplify(end, rational=True) for end in domain.span(unknown) if abs(end) < sp.oo]

    def are_apart(first: sp.Expr, second: sp.Expr, end: sp.Expr) -> bool:
        margins = [root - end for root in (first, second)]
        if end == 1 and isinstance(first, sp.exp) and isinstance(second, sp.exp):
            margins = [first.exp, second.exp]
        return domain.sign(factored(sp.expand(margins[0] * margins[1]))) < 0

    return root if all(any(are_apart(root, r, end) for end in ends) for r in others) else None


def probed(
    expr: sp.Expr, domain: Domain, symbols: frozenset[sp.Symbol] = frozenset()
) -> Iterator[tuple[dict[sp.Symbol, Number], Number]]:
    """Fixed points near 1 and around each constant, each with the value there, or nan."""
    rng, ordered = random.Random(0), sorted(expr.free_symbols | symbols, key=str)
    sizes = {round(math.log(abs(n.p)) - math.log(n.q)) for n in expr.atoms(sp.Rational) if n}
    far = sorted({way * size for size in sizes if abs(size) > _REACH for way in (1, -1)})
    own = sorted(expr.free_symbols, key=str)
    # A probability so near 0 or 1 would show nothing but rounding.
    endless = [z for z in own if math.isinf(domain.span(z)[1] - domain.span(z)[0])]
    near: list[dict[sp.Symbol, int]] = [{}] * _PROBES
    for centres in near + [{z: size} for z in endless for size in far] * 2:
        with own_precision():
            point = {z: _drawn(*domain.span(z), centres.get(z), rng) for z in ordered}
            value = value_or_nan(expr, point)
        yield point, value


def _drawn(low: float, high: float, centre: float | None, rng: random.Random) -> Number:
    """`centre` is the log of the size to draw around, if that is far from 1."""
    size = mp.exp(rng.uniform(-_REACH, _REACH) + (centre or 0))
    if mp.isinf(low) and mp.isinf(high):
        return mp.mpf(rng.uniform(-2 * _REACH, 2 * _REACH)) * (mp.exp(centre) if centre else 1)
    if mp.isinf(low):
        return high - size
    return low + (size if mp.isinf(high) else (high - low) * size / (1 + size))
