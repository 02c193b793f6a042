"""The integrals of a function up to x and beyond x, by rules that finish at once.

Under a substitution it may be a power, or the integrand of an incomplete gamma, beta or error
function. This is the derivative-divides method of Moses (1971), Symbolic integration.
"""

from collections.abc import Callable, Mapping
from itertools import chain
from typing import NamedTuple

import sympy as sp

from weibsym.symbolic.algebra.products import (
    cancelled,
    coefficients,
    gathered,
    merged,
    multiplied_out,
    negated,
    raised,
    reduced,
    upright,
    with_powers,
)
from weibsym.symbolic.algebra.signs import Domain
from weibsym.symbolic.algebra.slopes import derivative
from weibsym.symbolic.algebra.terms import Term, Variable
from weibsym.symbolic.integration.distances import is_low_polynomial, polynomial_area, recentred
from weibsym.symbolic.integration.mellin_kernels import MellinKernel, kernel_of
from weibsym.symbolic.integration.pieces import joined, pieces_of
from weibsym.symbolic.integration.substitution import Substitution, substitution, substitutions

_SPECIAL = (sp.uppergamma, sp.lowergamma, sp.betainc_regularized, sp.expint)
_MAX_OPERATIONS, _MAX_TERMS = 150, 8  # a longer integrand is left to quadrature
_MAX_ORDER = 20  # of an incomplete gamma function, which SymPy would write out term by term


class Areas(NamedTuple):
    """The integrals from the lower end to x and from x to the upper end; nan where unknown."""

    below: sp.Expr
    above: sp.Expr
    total: sp.Expr


class Primitive(NamedTuple):
    """An antiderivative `factor * form(z)`, with variants that vanish at the given values of z."""

    factor: sp.Expr
    z: sp.Expr
    form: Callable[[sp.Expr], sp.Expr]
    vanishing: Mapping[sp.Expr, Callable[[sp.Expr], sp.Expr]]


FurtherRule = Callable[[Term, Variable], Primitive | None]


def areas(
    f: sp.Expr,
    x: sp.Symbol,
    low: sp.Expr,
    high: sp.Expr,
    domain: Domain,
    further: FurtherRule | None = None,
) -> Areas | None:
    """`further` is tried on a term for which this module has no rule."""
    if f.has(sp.Integral, sp.Piecewise) or sp.count_ops(f) > _MAX_OPERATIONS:
        return None
    found = _areas(f, Variable(x, domain), low, high, further)
    return found and Areas(*(_tidy(area, x, domain) for area in found))


def areas_from_ends(
    f: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, domain: Domain
) -> Areas | None:
    """As `areas`, in forms that keep their digits far from the origin and near the ends."""
    if is_low_polynomial(f, x) and not low.is_infinite and not f.has(sp.Integral, sp.Piecewise):
        below = polynomial_area(f, x, low, 1, x)
        if high.is_infinite:
            return Areas(below, sp.nan, sp.nan)
        total = polynomial_area(f, x, low, 1, high)
        total = min(cancelled(total), total, key=sp.count_ops)
        return Areas(below, polynomial_area(f, x, high, -1, x), total)
    if not (found := areas(f, x, low, high, domain)):
        return None
    below, above = recentred(found.below, f, x, (low, high)), found.above
    return Areas(below, recentred(above, f, x, (high, low)), found.total)


def areas_by_piece(
    f: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, domain: Domain
) -> Areas | None:
    """None unless the pieces meet at points that lie in a known order."""
    if not (pieces := pieces_of(f, x, low, high, domain)):
        return None
    parts = []
    for piece in pieces:
        found = areas_from_ends(
            piece.of(f), x, piece.low, piece.high, domain.between(x, piece.low, piece.high)
        )
        if found is None or (found.total is sp.nan and piece.high != high):
            return None
        parts.append(found)
    totals = [part.total for part in parts]
    below = [sp.Add(*totals[:i], part.below) for i, part in enumerate(parts)]
    above = [sp.Add(part.above, *totals[i + 1 :]) for i, part in enumerate(parts)]
    lower, upper = (sp.nan if sp.nan in side else joined(pieces, side) for side in (below, above))
    return Areas(lower, upper, sp.Add(*totals))


def _areas(
    f: sp.Expr, x: Variable, low: sp.Expr, high: sp.Expr, further: FurtherRule | None
) -> Areas | None:
    special = None
    plain = substitution(x.symbol, x, low, high)
    for change in chain(substitutions(f, x, low, high), [plain] if plain else []):
        found = _substituted(f, change, further)
        if found and not found.below.has(*_SPECIAL):
            return found
        special = special or found
        gammas = found.below.atoms(sp.lowergamma, sp.uppergamma) if found else ()
        if any(gamma.args[0].free_symbols for gamma in gammas):
            break  # with a free order it is elementary under no other substitution
    parts = sp.Add.make_args(multiplied_out(f))
    if special or not 1 < len(parts) <= _MAX_TERMS:
        return special
    pieces = []
    for part in parts:
        if (piece := _areas(part, x, low, high, further)) is None:
            return None
        pieces.append(piece)
    return Areas(*map(sp.Add, *pieces))


def _substituted(f: sp.Expr, change: Substitution, further: FurtherRule | None) -> Areas | None:
    integrand, u = change.integrand(f), change.u
    if integrand is None:
        return None

    def primitive_of(term: Term) -> Primitive | None:
        kernel = kernel_of(term, u)
        return (kernel and _primitive(kernel, u)) or (further(term, u) if further else None)

    whole = u.product(integrand)
    for terms in ([whole], u.opened(whole)):
        primitives = list(map(primitive_of, terms))
        if terms and all(primitives):
            found = Areas(*map(sp.Add, *(_between_ends(p, change) for p in primitives if p)))
            if not found.below.has(sp.nan):
                return found
    return None


def _between_ends(primitive: Primitive, change: Substitution) -> Areas:
    u, factor = change.u, merged(primitive.factor)
    start, end = (u.domain.limit(primitive.z, u.symbol, e) for e in (change.start, change.end))
    z = sp.Dummy(real=True)
    domain = u.domain.including({z: u.domain.span(primitive.z)})

    def at(form: sp.Expr, point: sp.Expr) -> sp.Expr:
        if form.has(sp.Piecewise) and point is not sp.nan:  # its branches meet
            return form.xreplace({z: point}).replace(sp.betainc_regularized, _settled_beta)
        return domain.limit(form, z, point)

    def rise(origin: sp.Expr, to: sp.Expr) -> sp.Expr:
        if origin in primitive.vanishing:
            return primitive.vanishing[origin](to)
        at_origin = at(primitive.form(z), origin)
        return primitive.form(to) - at_origin if at_origin not in (sp.oo, -sp.oo) else sp.nan

    here = primitive.z.xreplace({u.symbol: change.inner})
    total = at(rise(start, z), end)
    if total is sp.nan:
        total = -at(rise(end, z), start)
    finite = total if total not in (sp.oo, -sp.oo) else sp.nan
    return Areas(factor * rise(start, here), -factor * rise(end, here), factor * finite)


def _settled_beta(*args: sp.Expr) -> sp.Expr:
    return args[-1] if args[-1] in (0, 1) else sp.betainc_regularized(*args)


def _primitive(kernel: MellinKernel, u: Variable) -> Primitive | None:
    if kernel.logs or kernel.binomial_logs or (kernel.rates and kernel.binomial):
        return None
    if kernel.binomial:
        return _binomial(kernel, u)
    if not kernel.rates:
        return _power(kernel.constant, u.symbol, kernel.power + 1, u.domain)
    return _gamma(kernel, u) or _gaussian(kernel, u)


def _power(factor: sp.Expr, z: sp.Expr, order: sp.Expr, domain: Domain) -> Primitive | None:
    """The integral of z^(order - 1) dz."""
    order, sign = reduced(order), domain.sign(z)
    if order.is_integer and not order.is_positive and not sign:
        return None  # there may be a pole inside
    if order == 0:
        return Primitive(factor, sign * z, sp.log, {})
    return Primitive(factor / order, z, lambda z: z**order, {})


def _gamma(kernel: MellinKernel, u: Variable) -> Primitive | None:
    if len(kernel.rates) > 1:
        return None
    [(degree, rate)] = kernel.rates.items()
    order, rate = reduced((kernel.power + 1) / degree), -rate
    if order.is_Rational and abs(order) > _MAX_ORDER:
        return None
    whole = order.is_Integer and order > 0
    if not whole and (u.domain.sign(rate) <= 0 or u.domain.sign(u.symbol) <= 0):
        return None
    factor = kernel.constant * raised(rate, -order, u.domain) / degree

    def falling(z: sp.Expr) -> sp.Expr:
        return -sp.uppergamma(order, z)

    vanishing = {sp.oo: falling}
    if not whole and u.domain.sign(order) > 0:
        vanishing[sp.S.Zero] = lambda z: sp.lowergamma(order, z)
    return Primitive(factor, rate * u.symbol**degree, falling, vanishing)


def _gaussian(kernel: MellinKernel, u: Variable) -> Primitive | None:
    curvature, slope = -kernel.rates.get(2, sp.S.Zero), kernel.rates.get(1, sp.S.Zero)
    if kernel.power != 0 or set(kernel.rates) - {1, 2} or u.domain.sign(curvature) <= 0:
        return None
    root = raised(curvature, sp.S.Half, u.domain)
    height = kernel.constant * sp.exp(reduced(slope**2 / (4 * curvature)))
    z = root * (u.symbol - reduced(slope / (2 * curvature)))
    vanishing = {sp.oo: lambda z: -sp.erfc(z), -sp.oo: lambda z: sp.erfc(negated(z))}
    return Primitive(height * sp.sqrt(sp.pi) / (2 * root), z, sp.erf, vanishing)


def _binomial(kernel: MellinKernel, u: Variable) -> Primitive | None:
    assert kernel.binomial
    (c, degree), p, domain = kernel.binomial, kernel.binomial_power, u.domain
    order, factor = reduced((kernel.power + 1) / degree), kernel.constant / degree
    z, sign = c * u.symbol**degree, domain.sign(c)
    if order == 1:
        return _power(factor / c, 1 + z, p + 1, domain)
    if sign == 0 or (p.is_Integer and p > 0):
        return None
    factor *= raised(sign * c, -order, domain)
    if (order, p, sign) == (sp.S.Half, -1, 1) and (degree == 2 or domain.sign(u.symbol) > 0):
        root = raised(c, sp.S.Half, domain) * u.symbol ** (degree / 2)
        return Primitive(2 * factor, root, sp.atan, {})
    if (order, degree, sign) == (sp.S.Half, 2, 1) and not domain.sign(u.symbol):
        return _student(
            factor, raised(c, sp.S.Half, domain) * u.symbol, reduced(-p - order), domain
        )
    if domain.sign(u.symbol) <= 0 or domain.sign(1 + z) <= 0:
        return None
    if reduced(order + p + 1) == 0:
        return _power(factor, 1 / (1 / (sign * z) + sign), order, domain)
    other = reduced(-p - order if sign > 0 else p + 1)
    if domain.sign(order) <= 0 or domain.sign(other) <= 0:
        return None

    def rising(z: sp.Expr) -> sp.Expr:
        return sp.betainc_regularized(order, other, 0, z / (1 + z) if sign > 0 else z)

    def falling(z: sp.Expr) -> sp.Expr:
        return -sp.betainc_regularized(other, order, 0, 1 / (1 + z) if sign > 0 else 1 - z)

    complete = sp.gamma(order) * sp.gamma(other) / sp.gamma(order + other)
    vanishing = {sp.S.Zero: rising, sp.oo if sign > 0 else sp.S.One: falling}
    return Primitive(factor * complete, sign * z, rising, vanishing)


def _student(factor: sp.Expr, z: sp.Expr, a: sp.Expr, domain: Domain) -> Primitive | None:
    """The integral of 2 (1 + z^2)^(-a - 1/2) dz, which is Student's cdf but for a factor."""
    if domain.sign(a) <= 0:
        return None

    def share(z: sp.Expr, side: int) -> sp.Expr:
        tail = sp.betainc_regularized(a, sp.S.Half, 0, 1 / (1 + z**2)) / 2
        left, right = (tail, 1 - tail)[::side]
        margin = sp.Mul(*(factor for factor in sp.Mul.make_args(z) if not factor.is_positive))
        return sp.Piecewise((left, margin < 0), (right, True))

    def rising(z: sp.Expr) -> sp.Expr:
        return share(z, 1)

    whole = 2 * sp.sqrt(sp.pi) * sp.gamma(a) / sp.gamma(reduced(a + sp.S.Half))
    return Primitive(factor * whole, z, rising, {-sp.oo: rising, sp.oo: lambda z: -share(z, -1)})


def areas_by_sign(
    f: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, domain: Domain
) -> Areas | None:
    """For each sign of a parameter p apart, where f has |p| as a factor, and so fails at p = 0."""
    sizes = [factor.args[0] for factor in sp.Mul.make_args(f) if isinstance(factor, sp.Abs)]
    signed = [p for p in sizes if p.is_Symbol and p != x and not domain.sign(p)]
    if len(signed) != 1 or sp.Tuple(low, high).has(p := signed[0]):
        return None
    size, sides = sp.Dummy(positive=True), []
    for way in (1, -1):
        if not (found := areas(f.xreplace({p: way * size}), x, low, high, domain)):
            return None
        sides.append([area.xreplace({size: way * p}) for area in found])
    return Areas._make(
        sp.nan if sp.nan in pair else sp.Piecewise((pair[0], p > 0), (pair[1], True))
        for pair in zip(*sides, strict=True)
    )


def areas_by_hazard(
    f: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, domain: Domain
) -> Areas | None:
    """Where f is a sum of hazards times their survival, as the density of competing risks is."""
    if f.has(sp.Integral, sp.Sum, sp.Piecewise, sp.Abs, sp.sign):
        return None
    variable, factors = Variable(x, domain), [g for g in sp.Mul.make_args(f) if g.has(x)]
    for hazard in (factor for factor in factors if factor.is_Add):
        rest = [factor for factor in factors if factor is not hazard]
        if not rest or variable.terms(sp.Add(hazard, *(_log_slope(g, x) for g in rest))):
            continue
        sf = f / hazard
        start, end = (domain.limit(sf, x, point) for point in (low, high))
        if not sp.Tuple(start, end).has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            return Areas(start - sf, sf - end, start - end)
    return None


def _log_slope(factor: sp.Expr, x: sp.Symbol) -> sp.Expr:
    if isinstance(factor, sp.exp):
        return derivative(factor.exp, x)
    base, power = factor.as_base_exp()
    return derivative(factor, x) / factor if power.has(x) else power * derivative(base, x) / base


def _tidy(area: sp.Expr, x: sp.Symbol, domain: Domain) -> sp.Expr:
    """The area as a constant plus a product, with each constant cancelled down."""
    if area.has(sp.nan):
        return sp.nan
    area = area.replace(sp.Abs, lambda z: domain.sign(z) * z or sp.Abs(z))
    terms = sp.Add.make_args(multiplied_out(area.rewrite(sp.beta, sp.gamma)))
    groups = {varying: cancelled(c) for varying, c in coefficients(map(merged, terms), x).items()}
    constant = groups.pop(sp.S.One, sp.S.Zero)
    rest = sp.Add(*(c * varying for varying, c in groups.items()))
    if constant.is_Number:
        return with_powers(constant + upright(gathered(rest), domain))
    return with_powers(upright(gathered(constant + rest), domain))
