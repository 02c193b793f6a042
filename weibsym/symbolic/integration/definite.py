"""Integrate g(x) times a weight: expand g, close each term that has a rule, keep the rest.

The variable is first changed until the weight is a gamma, beta or normal kernel. Each term then
tries the Mellin rules, the higher ones, further substitutions, an antiderivative, and last
integration by parts. What has branches is integrated between its change points.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import sympy as sp
from sympy.logic.boolalg import Boolean

from weibsym.caching import cached_property
from weibsym.symbolic.algebra.products import (
    cancelled,
    gathered,
    is_small_count,
    with_powers,
)
from weibsym.symbolic.algebra.signs import Domain
from weibsym.symbolic.algebra.terms import ONE, Term, Variable
from weibsym.symbolic.algebra.tidy import tidy
from weibsym.symbolic.integration.antiderivative import Areas, areas
from weibsym.symbolic.integration.convergence import all_of, divergence, positive, where
from weibsym.symbolic.integration.higher import LAST_RESORTS, higher
from weibsym.symbolic.integration.higher_primitives import higher_primitive
from weibsym.symbolic.integration.mellin import ClosedTerm, definite
from weibsym.symbolic.integration.mellin_kernels import kernel_of
from weibsym.symbolic.integration.pieces import pieces_of
from weibsym.symbolic.integration.substitution import Substitution, inner_parts, substitution
from weibsym.symbolic.integration.unclosed import as_integral

_STANDARD = [(0, sp.oo), (0, 1), (-sp.oo, sp.oo)]
_INCOMPLETE = (sp.uppergamma, sp.lowergamma, sp.betainc_regularized)
_BY_PARTS = (*_INCOMPLETE, sp.erf, sp.erfc)  # their derivatives are elementary
_DEPTH, _BREADTH = 2, 4  # changes of variable in a row, and those pursued; each more costs manyfold


@dataclass(frozen=True)
class ClosedIntegral:
    """`value` where `condition` holds, and `otherwise` elsewhere."""

    value: sp.Expr
    condition: Boolean = sp.true
    otherwise: sp.Expr = sp.oo

    @property
    def expr(self) -> sp.Expr:
        if self.condition in (sp.true, sp.false):
            return self.value if self.condition else self.otherwise
        return sp.Piecewise((self.value, self.condition), (self.otherwise, True))


class Measure:
    """The weight `weight` dx on an interval. A density is known to integrate to 1."""

    def __init__(
        self, weight: sp.Expr, x: Variable, low: sp.Expr, high: sp.Expr, is_density: bool = False
    ) -> None:
        self.weight, self.x, self.low, self.high = weight, x, low, high
        self.is_density = is_density
        self.domain = x.domain
        self._closed: dict[tuple[sp.Expr, int], list[ClosedTerm] | None] = {}
        self._changes: dict[sp.Expr, tuple[Measure, Substitution] | None] = {}
        self._parts: dict[tuple[sp.Expr, sp.Expr, sp.Expr], Measure] = {}

    @staticmethod
    def on(weight: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, domain: Domain) -> Measure:
        return Measure(weight, Variable(x, domain.between(x, low, high)), low, high)

    def integral(self, g: sp.Expr, bounded_below: bool = False) -> ClosedIntegral:
        """The integral of g. `bounded_below` promises that it cannot diverge to -oo."""
        pieces, left = self._by_terms(g)
        if left and (whole := self._by_pieces(g) or self._by_survival(g)):
            pieces, left = whole, []
        remainder = self._remainder(left) if left else sp.S.Zero
        requirements = (r for piece in pieces for r in piece.requirements)
        undecided = [r for r in requirements if positive(r.margin, self.domain) != sp.true]
        if left and not undecided:
            as_defined = self.unevaluated(g)
            if sp.count_ops(as_defined) <= sp.count_ops(remainder):
                return ClosedIntegral(as_defined)
        condition = all_of((positive(r.margin, self.domain) for r in undecided), self.domain)
        total = sp.Add(*(piece.value for piece in pieces)).xreplace(self.constants)
        value = tidy(total, where(condition, self.domain)) + remainder
        if value.has(sp.nan, sp.zoo) and condition != sp.false:
            return ClosedIntegral(self.unevaluated(g))
        if divisors := {d for piece in pieces for d in piece.divisors}:
            special = None if left else self._at_root(g, divisors, condition)
            if special is None:
                apart = sp.And(condition, *(sp.Ne(d, 0) for d in divisors))
                return ClosedIntegral(value, apart, self.unevaluated(g))
            value = sp.Piecewise(special, (value, True))
        if not undecided:
            return ClosedIntegral(value)
        bounded_below = bounded_below or self.domain.sign(g) > 0
        infinity = None if left else divergence(undecided, self.domain, bounded_below)
        otherwise = self.unevaluated(g) if infinity is None else infinity
        return ClosedIntegral(value, condition, otherwise)

    def closes_by_terms(self, g: sp.Expr) -> bool:
        """Whether the first and quickest of the routes of `integral` closes it."""
        return not self._by_terms(g)[1]

    def _by_terms(self, g: sp.Expr) -> tuple[list[ClosedTerm], list[Term]]:
        """The terms that close, and those that do not, in the standard variable."""
        measure = self.standard[0]
        pieces: list[ClosedTerm] = []
        left: list[Term] = []
        terms = measure.x.terms(self.in_standard(g))
        for term in sorted(terms, key=lambda term: -len(term.powers)):
            is_known = self.is_density and not term.powers
            # The hardest come first. Once one is left, no search can close the whole.
            depth = 0 if left else _DEPTH
            closed = [ClosedTerm(term.constant)] if is_known else measure.closed(term, depth)
            pieces += closed or []
            left += [term] * (closed is None)
        return pieces, left

    def _by_pieces(self, g: sp.Expr) -> list[ClosedTerm] | None:
        """Between the points at which g or the weight changes its branch."""
        pieces = pieces_of(
            sp.Tuple(g, self.weight), self.x.symbol, self.low, self.high, self.domain
        )
        found = []
        for i, piece in enumerate(pieces or ()):
            if (weight := piece.of(self.weight)) != 0:
                closed, left = self.part(weight, piece.low, piece.high)._by_terms(piece.of(g))
                if left:
                    return None
                found += [_on_stretch(term, i) for term in closed]
        return found if pieces else None

    def _by_survival(self, g: sp.Expr) -> list[ClosedTerm] | None:
        """A whole moment of a lifetime, as the integral of its survival times the slope of g."""
        x, (base, order) = self.x.symbol, g.as_base_exp()
        if not (self.is_density and base == x and is_small_count(order) and self.low == 0):
            return None
        if self._survival is None:
            return None
        closed, left = self.part(self._survival, self.low, self.high)._by_terms(g.diff(x))
        return None if left else closed

    @cached_property
    def _survival(self) -> sp.Expr | None:
        found = areas(self.weight, self.x.symbol, self.low, self.high, self.domain)
        is_plain = found and not found.above.has(sp.nan, *_BY_PARTS)
        return found.above if found and is_plain else None

    def _at_root(
        self, g: sp.Expr, divisors: set[sp.Expr], holds: Boolean
    ) -> tuple[sp.Expr, Boolean] | None:
        """The integral where its formula is 0/0, if that is at one value of one symbol."""
        roots = {_root(divisor) for divisor in divisors}
        if len(roots) > 1 or (root := roots.pop()) is None:
            return None
        g, weight, low, high = (e.subs(*root) for e in (g, self.weight, self.low, self.high))
        if sp.Tuple(g, weight, low, high).has(sp.nan, sp.zoo):
            return None
        found = self.part(weight, low, high).integral(g)
        value = found.value if found.condition == holds else found.expr
        return None if value.has(sp.Integral) else (value, sp.Eq(*root))

    def part(self, weight: sp.Expr, low: sp.Expr, high: sp.Expr) -> Measure:
        """Another weight in the same variable. It is kept, with all that it has closed."""
        if (key := (weight, low, high)) not in self._parts:
            self._parts[key] = Measure.on(weight, self.x.symbol, low, high, self.domain)
        return self._parts[key]

    @cached_property
    def constants(self) -> dict[sp.Expr, sp.Expr]:
        """A closed form for each constant integral in the weight, which is taken to exist."""
        found = {}
        for constant in self.weight.atoms(sp.Integral):
            if len(constant.limits) == 1 and self.x.symbol not in constant.free_symbols:
                t, low, high = constant.limits[0]
                whole = Measure.on(constant.function, t, low, high, self.domain).integral(sp.S.One)
                if whole.condition != sp.false and not whole.expr.has(sp.Integral):
                    found[constant] = whole.value
        return found

    def closed_total(self) -> sp.Expr | None:
        """The integral of the weight, taken to exist, if the weight is a kernel."""
        pieces = self._as_kernel[0]._by_rule(ONE) if self._as_kernel else None
        total = sp.Add(*(piece.value for piece in pieces or ()))
        return cancelled(total) if pieces and not total.has(sp.nan, sp.zoo) else None

    def unevaluated(self, g: sp.Expr) -> sp.Expr:
        """The integral as it stands."""
        return as_integral(g * self.weight, self.x, self.low, self.high)

    def _remainder(self, terms: list[Term]) -> sp.Expr:
        """The integral of terms in the standard variable, written in whichever reads better."""
        measure, changes = self.standard
        back = g = sp.Add(*(term.expr for term in terms))
        for change in reversed(changes):
            back = back.xreplace({change.u.symbol: change.inner})
        back = back.replace(
            lambda e: e.is_Pow, lambda e: min(e, self.x.product(e).expr, key=sp.count_ops)
        )
        if sp.count_ops(back) < sp.count_ops(g):
            return self.unevaluated(gathered(back))
        return measure.unevaluated(with_powers(gathered(g)))

    @cached_property
    def standard(self) -> tuple[Measure, tuple[Substitution, ...]]:
        """The same measure in a variable in which it is a kernel, or has a higher rule."""
        if self._as_kernel:
            return self._as_kernel
        forms = [(self, ()), *((m, (change,)) for m, change in self._substituted(self.weight))]

        def length(form: tuple[Measure, tuple[Substitution, ...]]) -> int:
            measure, changes = form
            parts = [measure.x.product(measure.weight).monomial, *(c.solved for c in changes)]
            return sum(map(sp.count_ops, parts))

        usable = (f for f in sorted(forms, key=length) if f[0]._by_rule(ONE, True) is not None)
        return next(usable, (self, ()))

    @cached_property
    def _as_kernel(self) -> tuple[Measure, tuple[Substitution, ...]] | None:
        """The same measure in a variable in which it is a gamma, beta or normal kernel."""
        level: list[tuple[Measure, tuple[Substitution, ...]]] = [(self, ())]
        for _ in range(_DEPTH):
            deeper = []
            for parent, changes in level:
                if parent.high == 1 and parent._by_rule(ONE) is not None:
                    return parent, changes
                for measure, change in parent._substituted(parent.weight):
                    if measure._by_rule(ONE) is not None:
                        return measure, (*changes, change)
                    deeper.append((measure, (*changes, change)))
                if parent._by_rule(ONE) is not None:
                    return parent, changes
            level = deeper[:_BREADTH]
        return None

    def in_standard(self, g: sp.Expr) -> sp.Expr:
        """A function of x in terms of the standard variable."""
        for change in self.standard[1]:
            g = change.function(g)
        return g

    def closed(self, term: Term, depth: int) -> list[ClosedTerm] | None:
        """The integral of one term, after up to `depth` changes of variable."""
        key = term.monomial, depth
        if key not in self._closed:
            self._closed[key] = self._search(Term(sp.S.One, term.powers), depth)
        pieces = self._closed[key]
        return pieces and [_scaled(piece, term.constant) for piece in pieces]

    def _search(self, term: Term, depth: int) -> list[ClosedTerm] | None:
        last_resort = None
        for pieces in self._attempts(term, depth):
            if pieces is not None and not any(p.value.has(*LAST_RESORTS) for p in pieces):
                return pieces
            last_resort = last_resort or pieces
        return last_resort

    def _attempts(self, term: Term, depth: int) -> Iterator[list[ClosedTerm] | None]:
        yield self._by_rule(term)
        yield self._by_rule(term, True)
        f = term.expr * self.weight
        if self.low == -sp.oo and any(e.exp.has(sp.exp, sp.sinh, sp.cosh) for e in f.atoms(sp.exp)):
            for measure, change in filter(None, [self._changed(sp.exp(self.x.symbol))]):
                yield measure._all_closed(change.function(term.expr), 0)
        if depth == 0 or _holds(f, self.x, sp.Integral, sp.Piecewise) or _is_hopeless(f, self.x):
            return
        if not _holds(f, self.x, *_INCOMPLETE):
            for measure, change in self._substituted(f):
                is_standard = (measure.low, measure.high) in _STANDARD
                yield measure._all_closed(
                    change.function(term.expr), 0 if is_standard else depth - 1
                )
            if depth == _DEPTH:
                yield self._by_antiderivative(term)
        if depth == _DEPTH and _holds(f, self.x, *_BY_PARTS):
            yield self._by_parts(term)

    def _by_antiderivative(self, term: Term) -> list[ClosedTerm] | None:
        if not all(self.domain.sign(base) or e.is_positive for base, e in term.powers.items()):
            return None  # there may be a pole inside
        found = self._areas(term.expr * self.weight, self.low, self.high)
        if found is None or found.total is sp.nan:
            return None
        return [ClosedTerm(found.total, (), self._divisors(found.total))]

    def _areas(self, f: sp.Expr, start: sp.Expr, end: sp.Expr) -> Areas | None:
        return areas(f, self.x.symbol, start, end, self.domain, higher_primitive)

    def _divisors(self, value: sp.Expr) -> tuple[sp.Expr, ...]:
        bases = {p.base for p in value.atoms(sp.Pow) if p.exp.is_negative}
        return tuple(b for b in bases if not self.domain.sign(b) and not b.has(self.x.symbol))

    def _by_parts(self, term: Term) -> list[ClosedTerm] | None:
        found = []
        for each in self.x.opened(term * self.x.product(self.weight)):
            special = [base for base in each.powers if _holds(base, self.x, *_BY_PARTS)]
            if not special:
                closed = self.part(sp.S.One, self.low, self.high).closed(each, _DEPTH)
            elif len(special) == each.powers[special[0]] == 1 and special[0].func in _BY_PARTS:
                closed = self._against(each.expr / special[0], special[0])
            else:
                return None
            if closed is None:
                return None
            found += closed
        return found

    def _against(self, g: sp.Expr, special: sp.Expr) -> list[ClosedTerm] | None:
        """The integral of g F: F is its value at an end plus the integral of F', and the order of
        the two integrations is changed. So no limit of a product is needed."""
        x, ends = self.x.symbol, (self.low, self.high)
        bases = self.x.product(g).powers
        if sp.Tuple(*special.args[:-1]).has(x) or not all(
            self.domain.sign(base) or e.is_positive for base, e in bases.items()
        ):
            return None
        at = {end: self.domain.limit(special, x, end) for end in ends}
        for start, end in sorted((ends, ends[::-1]), key=lambda pair: at[pair[1]] != 0):
            found = self._areas(g, start, end) if at[end].is_finite is not False else None
            if found is None or _holds(found.below, self.x, *_BY_PARTS):
                continue
            outer = at[end] * found.total if at[end] != 0 else sp.S.Zero
            way = 1 if end == self.high else -1
            if outer.has(sp.nan):
                continue
            inner, left = self.part(special.diff(x), *ends)._by_terms(-found.below)
            if not left:
                return [ClosedTerm(way * outer, (), self._divisors(found.below)), *inner]
        return None

    def _all_closed(self, g: sp.Expr, depth: int) -> list[ClosedTerm] | None:
        pieces = []
        for term in self.x.terms(g):
            if (closed := self.closed(term, depth)) is None:
                return None
            pieces += closed
        return pieces

    def _by_rule(self, term: Term, is_higher: bool = False) -> list[ClosedTerm] | None:
        if (self.low, self.high) not in _STANDARD:
            return None
        whole = term * self.x.product(self.weight)
        options = [[whole], self.x.opened(whole)]
        # On the half-line a polynomial times a power has no integral unless it is opened.
        for terms in options if self.high == 1 else reversed(options):
            pieces = [self._kernel_integral(each, is_higher) for each in terms]
            if all(pieces):
                return [piece for piece in pieces if piece]
        return self._by_halves(term, is_higher) if self.low == -sp.oo else None

    def _kernel_integral(self, term: Term, is_higher: bool) -> ClosedTerm | None:
        kernel = kernel_of(term, self.x)
        plain = kernel and definite(kernel, self.x, self.low, self.high)
        return plain or (higher(term, self.x, self.low, self.high) if is_higher else None)

    def _by_halves(self, term: Term, is_higher: bool) -> list[ClosedTerm] | None:
        pieces = []
        for side, half in self._halves.items():
            for each in half.x.terms(term.expr.xreplace({self.x.symbol: side * half.x.symbol})):
                if (closed := half._by_rule(each, is_higher)) is None:
                    return None
                pieces += [_on_stretch(piece, side) for piece in closed]
        return pieces

    @cached_property
    def _halves(self) -> dict[int, Measure]:
        v = sp.Dummy("v", positive=True)
        weights = {side: self.weight.xreplace({self.x.symbol: side * v}) for side in (1, -1)}
        return {s: Measure.on(w, v, sp.S.Zero, sp.oo, self.domain) for s, w in weights.items()}

    def _substituted(self, expr: sp.Expr) -> Iterator[tuple[Measure, Substitution]]:
        """This measure after each invertible substitution that the expression suggests."""
        x, low, high = self.x.symbol, self.low, self.high
        if (low, high) in _STANDARD:
            moves = []
        elif high == sp.oo:
            moves = [low / x] * (self.domain.sign(low) > 0) + [x - low]
        else:
            moves = [high - x if low == -sp.oo else (x - low) / (high - low)]
        return filter(None, map(self._changed, [*inner_parts(expr, self.x), *moves]))

    def _changed(self, inner: sp.Expr) -> tuple[Measure, Substitution] | None:
        if inner not in self._changes:
            self._changes[inner] = None
            change = substitution(inner, self.x, self.low, self.high)
            if change and change.solved is not None and inner != self.x.symbol and change.way:
                weight = change.way * change.u.product(change.integrand(self.weight)).expr
                ends = (change.start, change.end)[:: change.way]
                self._changes[inner] = Measure(weight, change.u, *ends), change
        return self._changes[inner]


def _holds(f: sp.Expr, x: Variable, *kinds: type) -> bool:
    return any(x.symbol in part.free_symbols for part in f.atoms(*kinds))


def _is_hopeless(f: sp.Expr, x: Variable) -> bool:
    """log x with a fraction in exp x: in any variable, one of the two is a log of a log."""
    powers = x.product(f).powers
    sums = [base for base, exponent in powers.items() if base.is_Add and not exponent.is_positive]
    inner = (e for total in sums for e in total.atoms(sp.exp) if not e.has(sp.log))
    return sp.log(x.symbol) in powers and any(e.has(x.symbol) for e in inner)


def _root(divisor: sp.Expr) -> tuple[sp.Symbol, sp.Expr] | None:
    """A symbol in which the divisor is linear, and its value where that is 0."""
    for symbol in sorted(divisor.free_symbols, key=str, reverse=True):
        if (slope := divisor.diff(symbol)).is_Number and slope != 0:
            return symbol, -divisor.subs(symbol, 0) / slope
    return None


def _on_stretch(piece: ClosedTerm, stretch: int) -> ClosedTerm:
    marked = tuple(replace(r, half=(stretch, r.half)) for r in piece.requirements)
    return replace(piece, requirements=marked)


def _scaled(piece: ClosedTerm, constant: sp.Expr) -> ClosedTerm:
    requirements = tuple(replace(r, leading=r.leading * constant) for r in piece.requirements)
    return ClosedTerm(constant * piece.value, requirements, piece.divisors)
