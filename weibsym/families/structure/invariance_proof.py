"""Prove that a family is unchanged along a flow of x and its parameters.

A flow gives each symbol a velocity, and with them the derivative D along it. The family is
unchanged if D takes its cdf, sf or cumulative hazard to 0, and its density or hazard to minus
itself times the stretch of x (Olver, Applications of Lie Groups to Differential Equations, ch. 2).
Products are followed by D(e)/e, their weight, so most proofs are dimensional analysis.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import lru_cache, partial, wraps
from itertools import combinations
from typing import ParamSpec, TypeVar

import sympy as sp
from sympy.core.relational import Relational

from weibsym.language.levels import Level
from weibsym.numerics.cpu_limit import within
from weibsym.symbolic.algebra.slopes import derivative
from weibsym.symbolic.quantities.ends import branches, is_endless
from weibsym.symbolic.quantities.law import Law

P = ParamSpec("P")
T = TypeVar("T")
Velocities = Mapping[sp.Symbol, sp.Expr]

_PROOF_SECONDS = 3  # of CPU time; thirty times what the proofs for any usual formula take
_MAX_COORDINATE = 24  # operations in a standardised variable, with room for one multiplied out
_MAX_OPERATIONS = 250  # expanding a longer residual seldom ends in 0, and takes seconds
_LEVEL = sp.Dummy("u", positive=True)


class _UnprovedError(Exception):
    """The rules cannot follow the flow through some part of the formula."""


def attempted(proof: Callable[P, T]) -> Callable[P, T | None]:
    """Make a proof give None if it runs out of time or of rules."""

    @wraps(proof)
    def limited(*args: P.args, **kwargs: P.kwargs) -> T | None:
        try:
            return within(_PROOF_SECONDS, partial(proof, *args, **kwargs))
        except (TimeoutError, _UnprovedError):
            return None

    return limited


@attempted
def is_invariant(law: Law, velocities: Velocities) -> bool:
    """Whether it is proved that the flow leaves the family as it is, on every branch."""
    flow = Flow(velocities)
    declaration, velocity = law.declaration, flow.change(law.x)
    if not all(_carries(flow, law.x, end) for end in law.ends):
        return False
    if declaration.kind not in ("pdf", "hazard"):
        return flow.keeps(declaration.formula)
    excess = flow.weight(declaration.formula) + derivative(velocity, law.x)
    # A factor that is free of x goes into the constant of a density that is yet to be normalised.
    return is_zero(derivative(excess, law.x) if declaration.normalize else excess)


@attempted
def keeps_ranges(law: Law, velocities: Velocities) -> bool:
    """Whether it is proved that the flow takes no parameter out of a range that others set."""
    flow, dependent = Flow(velocities), (p for p in law.declaration.parameters if p.is_dependent)
    return all(_carries(flow, p.symbol, end) for p in dependent for end in (p.low, p.high))


def _carries(flow: "Flow", symbol: sp.Symbol, end: sp.Expr) -> bool:
    """Whether an end of the symbol's range stays on its branch, and moves as the symbol does."""
    for value, condition in branches(end):
        if not all(flow.keeps_sign(test.lhs - test.rhs) for test in condition.atoms(Relational)):
            return False
        if is_endless(value):
            continue
        if not is_zero(flow.change(value) - _at_end(flow.change(symbol), symbol, value)):
            return False
    return True


def _at_end(velocity: sp.Expr, x: sp.Symbol, end: sp.Expr) -> sp.Expr:
    """The velocity of x at an end of its range, where d log d vanishes with the distance d."""
    if not velocity.has(sp.log) and velocity.is_polynomial(x):
        return velocity.xreplace({x: end})
    distance = sp.Dummy(positive=True)
    terms = sp.Add.make_args(sp.expand(velocity.subs(x, end + distance)))
    powers = (term.subs(sp.log(distance), sp.Dummy()).subs(distance, 0) for term in terms)
    return sp.Add(*powers)


def is_zero(expr: sp.Expr) -> bool:
    """True only where algebra shows it."""
    return expr == 0 or simplified(expr) == 0


@lru_cache(maxsize=4096)
def simplified(expr: sp.Expr) -> sp.Expr:
    """Multiplied out, and with common factors cancelled, unless that would take long."""
    if _is_monomial(expr) or sp.count_ops(expr) > _MAX_OPERATIONS:
        return expr
    masked, meanings = _masked(expr)
    found = sp.expand(masked)
    divides_by_sum = any(p.base.is_Add and not p.exp.is_positive for p in found.atoms(sp.Pow))
    is_hard = found.has(sp.Piecewise, sp.Integral, sp.nan, sp.zoo)
    if divides_by_sum and not is_hard and sp.count_ops(found) <= _MAX_OPERATIONS:
        found = sp.cancel(sp.together(found))
    return found.xreplace(meanings)


def _is_monomial(expr: sp.Expr) -> bool:
    """Whether it is a product of whole powers of symbols, which has no simpler form."""
    return all(
        factor.is_Atom or (factor.is_Pow and factor.base.is_Atom and factor.exp.is_Integer)
        for factor in sp.Mul.make_args(expr)
    )


def _masked(expr: sp.Expr) -> tuple[sp.Expr, dict[sp.Dummy, sp.Rational]]:
    """With symbols for awkward exponents. To SymPy, x^1.02 is of degree 51 in a root of x."""
    masks: dict[sp.Rational, sp.Dummy] = {}

    def is_awkward(part: sp.Basic) -> bool:
        return part.is_Pow and part.exp.is_Rational and part.exp.q > 2

    def mask(power: sp.Pow) -> sp.Expr:
        # A sum keeps its whole exponent, so that it is not multiplied out.
        whole = 0 if power.base.is_Add and abs(power.exp) > 2 else sp.floor(power.exp + sp.S.Half)
        rest = power.exp - whole
        symbol = masks.setdefault(abs(rest), sp.Dummy(positive=True))
        return power.base ** (whole + symbol * sp.sign(rest))

    return expr.replace(is_awkward, mask), {symbol: rest for rest, symbol in masks.items()}


class Flow:
    """The derivative along a flow. Symbols that have no velocity stay put."""

    def __init__(self, velocities: Velocities) -> None:
        self.velocities = {symbol: v for symbol, v in velocities.items() if v != 0}
        self._weights: dict[sp.Expr, sp.Expr] = {}

    def keeps(self, expr: sp.Expr) -> bool:
        return is_zero(self.weight(expr))

    def keeps_sign(self, margin: sp.Expr) -> bool:
        """It does if it is only stretched, by a weight with no pole."""
        return bool(sp.denom(sp.together(simplified(self.weight(margin)))).is_nonzero)

    def change(self, expr: sp.Expr) -> sp.Expr:
        """D(expr)"""
        if not self._moves(expr):
            return sp.S.Zero
        if expr.is_Symbol:
            return self.velocities[expr]
        if expr.is_Add:
            return sp.Add(*map(self.change, expr.args))
        if isinstance(expr, sp.log):
            return self.weight(expr.args[0])
        if expr.is_Mul:
            factors = expr.args
            changes = ((i, d) for i, d in enumerate(map(self.change, factors)) if d != 0)
            return sp.Add(*(sp.Mul(*factors[:i], d, *factors[i + 1 :]) for i, d in changes))
        return _times(expr, self.weight(expr))

    def weight(self, expr: sp.Expr) -> sp.Expr:
        """D(expr) / expr"""
        if expr not in self._weights:
            self._weights[expr] = self._weight(expr) if self._moves(expr) else sp.S.Zero
        return self._weights[expr]

    def _moves(self, expr: sp.Basic) -> bool:
        return not expr.free_symbols.isdisjoint(self.velocities)

    def _weight(self, expr: sp.Expr) -> sp.Expr:
        if expr.is_Mul:
            return _short(sp.Add(*map(self.weight, expr.args)))
        if expr.is_Pow:
            base, exponent = expr.args
            slope = _short(self.change(exponent))
            return _short(_times(exponent, self.weight(base)) + (slope and slope * sp.log(base)))
        if isinstance(expr, sp.exp):
            return _short(self.change(expr.args[0]))
        if expr.is_Add and (common := self._common_weight(expr.args)) is not None:
            return common
        if expr.is_Add or expr.is_Symbol or isinstance(expr, sp.log):
            return _short(_times(1 / expr, _short(self.change(expr))))
        if isinstance(expr, sp.Abs):
            return self.weight(expr.args[0])
        if isinstance(expr, sp.Integral):
            return self._integral(expr)
        if not all(map(self.keeps_sign, _margins(expr))):
            raise _UnprovedError
        if (weight := self._of_call(expr)) is None:
            raise _UnprovedError
        return weight

    def _of_call(self, expr: sp.Expr) -> sp.Expr | None:
        if isinstance(expr, sp.Piecewise):
            return self._common_weight([piece for piece, _ in expr.args if piece != 0])
        if isinstance(expr, sp.Min | sp.Max):
            return self._common_weight([arg for arg in expr.args if arg != 0])
        if isinstance(expr, sp.sign | sp.Heaviside) or all(map(self.keeps, expr.args)):
            return sp.S.Zero
        if isinstance(expr, Level) and self._moves_alike(expr.curve_at(_LEVEL), expr.args[0]):
            return sp.S.Zero
        if isinstance(expr, sp.sinh | sp.cosh | sp.sech | sp.tanh | sp.coth):
            return self.weight(expr.rewrite(sp.exp))
        return self._by_chain_rule(expr) if isinstance(expr, sp.Function) else None

    def _moves_alike(self, curve: sp.Expr, value: sp.Expr) -> bool:
        """Whether the two are stretched or shifted alike, and so stay equal at the same level."""
        return any(is_zero(rate(curve) - rate(value)) for rate in (self.weight, self.change))

    def _by_chain_rule(self, call: sp.Function) -> sp.Expr:
        blank, total = sp.Dummy(real=True), sp.S.Zero
        for i, arg in enumerate(call.args):
            if self._moves(arg):
                slope = call.func(*call.args[:i], blank, *call.args[i + 1 :]).diff(blank)
                total += slope.subs(blank, arg) * self.change(arg)
        return total / call

    def _common_weight(self, terms: list[sp.Expr] | tuple[sp.Expr, ...]) -> sp.Expr | None:
        first, *others = sorted(map(self.weight, terms), key=sp.count_ops) or [sp.S.Zero]
        return first if all(is_zero(other - first) for other in others) else None

    def _integral(self, integral: sp.Integral) -> sp.Expr:
        """Its variable stays put, or moves as one of its limits does."""
        if len(integral.limits) != 1 or len(integral.limits[0]) != 3:
            raise _UnprovedError
        own, low, high = integral.limits[0]
        t = sp.Dummy(**own.assumptions0)
        ends = [end for end in (low, high) if not end.is_infinite]
        moves = [self.change(end).subs(end, t) for end in ends if end.is_Symbol]
        for velocity in (*moves, sp.S.Zero):
            if not all(is_zero(self.change(e) - _at_end(velocity, t, e)) for e in ends):
                continue
            inner = Flow({**self.velocities, t: velocity})
            weight = simplified(inner.weight(integral.function.subs(own, t)) + velocity.diff(t))
            if not weight.has(t):
                return weight
        raise _UnprovedError


def _times(factor: sp.Expr, rate: sp.Expr) -> sp.Expr:
    """Before it multiplies by 0, SymPy would ask at length whether the factor is finite."""
    return rate if rate is sp.S.Zero else factor * rate


def _short(expr: sp.Expr) -> sp.Expr:
    """The shorter of the expression and its simplification."""
    found = simplified(expr)
    return expr if found == expr else min(found, expr, key=sp.count_ops)


def _margins(expr: sp.Basic) -> Iterator[sp.Expr]:
    """The expressions on whose signs this one, at its top, takes one branch or another."""
    if isinstance(expr, sp.Piecewise):
        for _, condition in expr.args:
            yield from (relation.lhs - relation.rhs for relation in condition.atoms(Relational))
    elif isinstance(expr, sp.Min | sp.Max):
        yield from (a - b for a, b in combinations(expr.args, 2))
    elif isinstance(expr, sp.sign | sp.Heaviside | sp.Abs):
        yield expr.args[0]


def constants_of(law: Law) -> list[sp.Expr]:
    """The sizes of the numbers that the declaration holds, such as 1000 or log(10)."""
    found = set()
    for expr in (law.declaration.formula, law.low, law.high):
        parts = sp.preorder_traversal(expr)
        for part in parts:
            if isinstance(part, sp.Expr) and part.is_number:
                parts.skip()
                found |= {abs(part)} if part.is_finite and not part.is_zero else set()
    return sorted(found - {1}, key=float)


def _coordinates(law: Law) -> Iterator[sp.Expr]:
    """Parts of the formula through which alone it may depend on some symbols.

    A flow that leaves the family as it is will most often leave one of these as it is, too.
    """
    yield from _parts(law, law.declaration.formula)
    yield from _parts(law, law.sf)  # which may take long to derive


@lru_cache(maxsize=512)
def _parts(law: Law, formula: sp.Expr) -> list[sp.Expr]:
    """The shortest first."""
    parts = {law.x / end for end in (law.low, law.high) if end.free_symbols}
    parts |= {law.x - end for end in (law.low, law.high) if end.free_symbols}
    integrands = (i.function.subs(i.variables[0], law.x) for i in formula.atoms(sp.Integral))
    formulas = {formula, *integrands}
    for part in set().union(*map(sp.preorder_traversal, formulas)):
        parts.add(part)
        if part.is_Add:
            parts.update(a / b for a, b in combinations(part.args, 2))
        if part.is_Mul:  # as in x/s, which SymPy flattens into a longer product
            parts.update(a * b for a, b in combinations(part.args, 2))
    usable = (
        part
        for part in parts
        if isinstance(part, sp.Expr)
        and not part.is_Atom
        and part.free_symbols <= {law.x, *law.declaration.symbols.values()}
        and not part.has(sp.Integral, sp.Piecewise, sp.Min, sp.Max, sp.sign)
    )
    sizes = {part: sp.count_ops(part) for part in usable}
    short = (part for part in sizes if sizes[part] <= _MAX_COORDINATE)
    return sorted(short, key=lambda part: (sizes[part], sp.default_sort_key(part)))


@attempted
def confounded_pair(law: Law, symbols: list[sp.Symbol]) -> tuple[sp.Symbol, sp.Symbol] | None:
    """Two parameters that are proved to change together without changing the distribution."""
    for first, second in combinations(symbols, 2):
        for velocity in velocities_to_try(law, first, second):
            if not velocity.has(law.x) and is_invariant(law, {first: sp.S.One, second: velocity}):
                return first, second
    return None


def velocities_to_try(law: Law, moved: sp.Symbol, following: sp.Symbol) -> Iterator[sp.Expr]:
    """The velocities of one symbol that keep some coordinate as it is while another moves at 1."""
    seen = set()
    for part in (part for part in _coordinates(law) if {moved, following} <= part.free_symbols):
        try:
            above, below = (Flow({symbol: sp.S.One}).weight(part) for symbol in (moved, following))
        except _UnprovedError:
            continue
        if below != 0 and (velocity := simplified(-above / below)) not in seen:
            seen.add(velocity)
            yield velocity
