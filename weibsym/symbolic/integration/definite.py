"""Integrate g(x) times a weight: expand g, close each term that has a rule, keep the rest.

The variable is first changed until the weight is a gamma, beta or normal kernel. Each term then
tries the Mellin rules, the two half-lines, further substitutions, and last an antiderivative.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

import sympy as sp
from sympy.logic.boolalg import Boolean

from weibsym.caching import cached_property
from weibsym.symbolic.algebra.products import cancelled, gathered, merged, with_powers
from weibsym.symbolic.algebra.signs import Domain
from weibsym.symbolic.algebra.terms import ONE, Term, Variable
from weibsym.symbolic.algebra.tidy import tidy
from weibsym.symbolic.integration.antiderivative import areas
from weibsym.symbolic.integration.convergence import all_of, divergence, positive, where
from weibsym.symbolic.integration.mellin import ClosedTerm, definite
from weibsym.symbolic.integration.mellin_kernels import kernel_of
from weibsym.symbolic.integration.substitution import Substitution, substitution, substitutions
from weibsym.symbolic.precise.unevaluated import Integral, fresh

_STANDARD = [(0, sp.oo), (0, 1), (-sp.oo, sp.oo)]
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

    @staticmethod
    def on(weight: sp.Expr, x: sp.Symbol, low: sp.Expr, high: sp.Expr, domain: Domain) -> Measure:
        return Measure(weight, Variable(x, domain.between(x, low, high)), low, high)

    def integral(self, g: sp.Expr, bounded_below: bool = False) -> ClosedIntegral:
        """The integral of g. `bounded_below` promises that it cannot diverge to -oo."""
        measure = self.standard[0]
        pieces, left = [], []
        for term in measure.x.terms(self.in_standard(g)):
            is_known = self.is_density and not term.powers
            closed = [ClosedTerm(term.constant)] if is_known else measure.closed(term, _DEPTH)
            pieces += closed or []
            left += [term] * (closed is None)
        if left and not pieces:
            return ClosedIntegral(min(self.unevaluated(g), self._remainder(left), key=sp.count_ops))
        requirements = (r for piece in pieces for r in piece.requirements)
        undecided = [r for r in requirements if positive(r.margin, self.domain) != sp.true]
        condition = all_of((positive(r.margin, self.domain) for r in undecided), self.domain)
        divisors = [sp.Ne(d, 0) for piece in pieces for d in piece.divisors]
        value = tidy(sp.Add(*(piece.value for piece in pieces)), where(condition, self.domain))
        if left:
            value += self._remainder(left)
        if value.has(sp.nan, sp.zoo) and condition != sp.false:
            return ClosedIntegral(self.unevaluated(g))
        if divisors:
            return ClosedIntegral(value, sp.And(condition, *divisors), self.unevaluated(g))
        if not undecided:
            return ClosedIntegral(value)
        bounded_below = bounded_below or self.domain.sign(g) > 0
        infinity = None if left else divergence(undecided, self.domain, bounded_below)
        otherwise = self.unevaluated(g) if infinity is None else infinity
        return ClosedIntegral(value, condition, otherwise)

    def closed_total(self) -> sp.Expr | None:
        """The integral of the weight, taken to exist, if the weight is a kernel."""
        pieces = self.standard[0]._by_rule(ONE)
        total = sp.Add(*(piece.value for piece in pieces or ()))
        return cancelled(total) if pieces and not total.has(sp.nan, sp.zoo) else None

    def unevaluated(self, g: sp.Expr) -> sp.Expr:
        """The integral as it stands. Its ends are made numbers, lest rounding move a pole."""
        x, low, high, f = self.x.symbol, self.low, self.high, g * self.weight
        if isinstance(x, sp.Dummy) or low.free_symbols or high.free_symbols:
            t = fresh("t", f, low, high, **{"real" if low == -high else "positive": True})
            if not (low.free_symbols or high.free_symbols):
                t = fresh("t", f, **x.assumptions0)
                f = f.xreplace({x: t})
            elif low != -sp.oo and high != sp.oo:
                f, low, high = (high - low) * f.xreplace({x: low + (high - low) * t}), 0, 1
            else:
                f, low, high = f.xreplace({x: low + t if high == sp.oo else high - t}), 0, sp.oo
            x = t
        constant, varying = merged(f).as_independent(x, as_Add=False)
        # Only positive factors leave: evalf gives a product the sign of its infinite factor alone.
        outside = sp.Mul(*(c for c in sp.Mul.make_args(constant) if self._is_positive(c)))
        return outside * Integral(constant / outside * varying, (x, low, high))

    def _is_positive(self, factor: sp.Expr) -> bool:
        base, exponent = factor.as_base_exp()
        return self.domain.sign(base if exponent.is_integer else factor) > 0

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
        return self, ()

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
        pieces = self._by_rule(term)
        if pieces is not None or depth == 0 or _has_no_rule(term.expr * self.weight, self.x):
            return pieces
        for measure, change in self._substituted(term.expr * self.weight):
            moved = change.function(term.expr)
            is_standard = (measure.low, measure.high) in _STANDARD
            if (pieces := measure._all_closed(moved, 0 if is_standard else depth - 1)) is not None:
                return pieces
        return self._by_antiderivative(term) if depth == _DEPTH else None

    def _by_antiderivative(self, term: Term) -> list[ClosedTerm] | None:
        if not all(self.domain.sign(base) or e.is_positive for base, e in term.powers.items()):
            return None  # there may be a pole inside
        found = areas(term.expr * self.weight, self.x.symbol, self.low, self.high, self.domain)
        if found is None or found.total is sp.nan:
            return None
        divisors = {p.base for p in found.total.atoms(sp.Pow) if p.exp.is_negative}
        return [ClosedTerm(found.total, (), tuple(d for d in divisors if not self.domain.sign(d)))]

    def _all_closed(self, g: sp.Expr, depth: int) -> list[ClosedTerm] | None:
        pieces = []
        for term in self.x.terms(g):
            if (closed := self.closed(term, depth)) is None:
                return None
            pieces += closed
        return pieces

    def _by_rule(self, term: Term) -> list[ClosedTerm] | None:
        if (self.low, self.high) not in _STANDARD:
            return None
        whole = term * self.x.product(self.weight)
        options = [[whole], self.x.opened(whole)]
        # On the half-line a polynomial times a power has no integral unless it is opened.
        for terms in options if self.high == 1 else reversed(options):
            kernels = (kernel_of(each, self.x) for each in terms)
            pieces = [k and definite(k, self.x, self.low, self.high) for k in kernels]
            if all(pieces):
                return [piece for piece in pieces if piece]
        return self._by_halves(term) if self.low == -sp.oo else None

    def _by_halves(self, term: Term) -> list[ClosedTerm] | None:
        pieces = []
        for side, half in self._halves.items():
            closed = half._all_closed(term.expr.xreplace({self.x.symbol: side * half.x.symbol}), 0)
            if closed is None:
                return None
            for piece in closed:
                marked = tuple(replace(r, half=side) for r in piece.requirements)
                pieces.append(replace(piece, requirements=marked))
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
        moved = (substitution(move, self.x, low, high) for move in moves)
        for change in chain(substitutions(expr, self.x, low, high), moved):
            if change is None or change.solved is None or change.inner == x:
                continue
            rising = self._order(change.start, change.end)
            if rising:
                weight = rising * change.u.product(change.integrand(self.weight)).expr
                yield Measure(weight, change.u, *(change.start, change.end)[::rising]), change

    def _order(self, start: sp.Expr, end: sp.Expr) -> int:
        if end == sp.oo or start == -sp.oo:
            return 1
        return -1 if start == sp.oo or end == -sp.oo else self.domain.sign(end - start)


def _has_no_rule(f: sp.Expr, x: Variable) -> bool:
    special = (sp.Integral, sp.Piecewise, sp.uppergamma, sp.lowergamma, sp.betainc_regularized)
    return any(part.has(x.symbol) for part in f.atoms(*special))


def _scaled(piece: ClosedTerm, constant: sp.Expr) -> ClosedTerm:
    requirements = tuple(replace(r, leading=r.leading * constant) for r in piece.requirements)
    return ClosedTerm(constant * piece.value, requirements, piece.divisors)
