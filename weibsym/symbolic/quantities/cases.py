"""A family cut at a value of a parameter at which its kind changes, as the GEV's does at xi = 0.

The rules of integration need signs and plain ends, and each case has them.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import lru_cache

import sympy as sp
from sympy.core.relational import Relational
from sympy.logic.boolalg import Boolean

from weibsym.language.declaration import Inverter, Parameter, variable_on
from weibsym.language.levels import Quantile
from weibsym.numerics.cpu_limit import within
from weibsym.symbolic.algebra.signs import Domain
from weibsym.symbolic.quantities.law import Law

Cut = tuple[sp.Symbol, sp.Expr]
_USUAL_ROOTS = (sp.S.Zero, sp.S.One)  # of exp(a) - 1, sinh(a), log(a) and their like
_LIMIT_SECONDS = 3  # SymPy finds the usual limits in a tenth of this


@dataclass(frozen=True)
class Case:
    """The members that meet the condition. In `law`, theta is written as `value`."""

    condition: Boolean
    law: Law
    theta: sp.Symbol
    value: sp.Expr
    meanings: dict[sp.Symbol, sp.Expr]  # of the law's new symbols, in the family's

    def inward(self, expr: sp.Expr, x: sp.Symbol) -> sp.Expr:
        return value_with(expr, self.theta, self.value).xreplace({x: self.law.x})

    def outward(self, expr: sp.Expr) -> sp.Expr:
        return expr.xreplace(self.meanings)


def cuts_of(law: Law) -> Iterator[Cut]:
    """The values that switch a loose end, or at which the formula divides by 0.

    Whether a law is defective may also turn on the sign of any parameter.
    """
    loose = sp.Tuple(*(end for end, is_loose in zip(law.ends, law.loose, strict=True) if is_loose))
    margins = [test.lhs - test.rhs for test in loose.atoms(Relational)]
    powers = sp.Tuple(law.declaration.stated[2], law.sf if law.declaration.defective else 1).atoms(
        sp.Pow
    )
    margins += [power.base for power in powers if power.exp.is_negative]
    factors = {f.as_base_exp()[0] for margin in margins for f in sp.Mul.make_args(margin)}
    ordered = sorted(factors, key=sp.default_sort_key) + law.thetas * law.declaration.defective
    parameters = law.declaration.parameters
    tied = sp.Tuple(*((p.symbol, p.low, p.high) for p in parameters if p.is_dependent))
    for factor in ordered:
        for p in (p for p in parameters if not tied.has(p.symbol)):
            if factor.free_symbols == {p.symbol} and (slope := factor.diff(p.symbol)).is_Number:
                root = -factor.subs(p.symbol, 0) / slope
                if root.is_real and p.low < root < p.high:
                    yield p.symbol, root


def poles_of(law: Law) -> list[Cut]:
    """The cuts, and the roots of divisors that are not linear, as 1 - exp(-a) and log(a) are."""
    found = list(cuts_of(law))
    powers = sp.Tuple(law.declaration.stated[2], law.pdf).atoms(sp.Pow)
    divisors = [power.base for power in powers if power.exp.is_negative]
    for p in law.declaration.parameters:
        own = [divisor for divisor in divisors if divisor.free_symbols == {p.symbol}]
        roots = [r for r in _USUAL_ROOTS if not p.is_dependent and p.low < r < p.high]
        found += [
            (p.symbol, r) for r in roots if any(substituted(d, p.symbol, r) == 0 for d in own)
        ]
    return list(dict.fromkeys(found))


def cases_at(law: Law, theta: sp.Symbol, at: sp.Expr, invert: Inverter | None = None) -> list[Case]:
    """At the value, below it and above it. The first is left out if its limit is not found.

    A cdf that is only the root of a quantile has no limit of its own: `invert` gives the new one.
    """
    [old] = (p for p in law.declaration.parameters if p.symbol == theta)
    gap = sp.Dummy(theta.name, positive=True)
    below, above = (Parameter(old.name, gap, sp.S.Zero, e) for e in (at - old.low, old.high - at))
    options = [
        (sp.Eq(theta, at), at, None, {}),
        (theta < at, at - gap, below, {gap: at - theta}),
        (theta > at, at + gap, above, {gap: theta - at}),
    ]
    cases = []
    for condition, value, new, meanings in options:
        kept = [p if p is not old else new for p in law.declaration.parameters]
        parameters = tuple(filter(None, kept))
        domain = Domain({p.symbol: p.bounds for p in parameters})
        low, high = (_decided(substituted(end, theta, value), domain) for end in law.ends)
        x = variable_on(law.x.name, (low, high), parameters)
        formula = value_with(_decided(law.formula, domain), theta, value).xreplace({law.x: x})
        if quantile := law.declaration.quantile:
            curve = value_with(quantile.formula, theta, value)
            quantile = None if curve is sp.nan else Quantile(quantile.u, curve)
        if quantile and invert and law.is_implicit and new is None:
            (low, high), x, formula = invert(quantile, parameters, None, law.x.name)
        if not sp.Tuple(formula, low, high).has(sp.nan):
            plain = replace(law.declaration, definitions=(), composition=None, support=(low, high))
            plain = replace(plain, quantile=quantile)
            own = Law(replace(plain, formula=formula, x=x, parameters=parameters))
            cases.append(Case(condition, own, theta, value, {**meanings, x: law.x}))
    return cases


def joined(cases: Sequence[Case], results: Sequence[sp.Expr], otherwise: sp.Expr) -> sp.Expr:
    """One Piecewise of each case's result. `otherwise` stands for a case that was left out."""
    at = sp.Eq(*cases[0].condition.args)
    pieces = [] if cases[0].condition == at else [(otherwise, at)]
    for case, result in zip(cases, results, strict=True):
        result, condition = case.outward(result), sp.true if case is cases[-1] else case.condition
        own = result.args if result.is_Piecewise else [(result, sp.true)]
        pieces += [(value, condition & test) for value, test in own]
    merged: list[tuple[sp.Expr, Boolean]] = []
    for value, test in pieces:
        if merged and _are_same(merged[-1][0], value):
            earlier = merged.pop()
            value, test = min(earlier[0], value, key=sp.count_ops), _either(earlier[1], test)
        merged.append((value, test))
    return sp.Piecewise(*merged)


def substituted(expr: sp.Expr, symbol: sp.Symbol, value: sp.Expr) -> sp.Expr:
    """Tests of the symbol alone are settled first, since they may guard a division in others."""
    try:
        return _settled(expr, symbol, value).subs(symbol, value)
    except TypeError:  # SymPy refuses to compare 1/0
        return sp.nan


def fails_at(expr: sp.Expr, symbol: sp.Symbol, value: sp.Expr) -> bool:
    """Whether a plain `subs` gives no value there."""
    try:
        return bool(expr.subs(symbol, value).has(sp.nan, sp.zoo))
    except TypeError:
        return True


def _settled(expr: sp.Expr, symbol: sp.Symbol, value: sp.Expr) -> sp.Expr:
    guards = (t for t in expr.atoms(Relational) if symbol in t.args and t.free_symbols == {symbol})
    return expr.xreplace({test: test.subs(symbol, value) for test in guards})


def value_with(expr: sp.Expr, symbol: sp.Symbol, value: sp.Expr) -> sp.Expr:
    """The expression at a value, or else its limit there; nan if that is not found."""
    found = substituted(expr, symbol, value)
    if not found.has(sp.nan, sp.zoo):
        return found
    with suppress(TypeError):
        expr = _settled(expr, symbol, value)  # no limit is taken through branches
    if (found := _by_powers(expr, symbol, value)) is not sp.nan:
        return found
    if expr.is_Pow and expr.exp.is_Integer and expr.exp > 0:
        return value_with(expr.base, symbol, value) ** expr.exp
    if expr.is_Mul and all(f.is_Add or not f.has(symbol) for f in expr.args):  # as scores are
        found = sp.Mul(*(value_with(factor, symbol, value) for factor in expr.args))
        if not found.has(sp.nan, sp.zoo, sp.oo, -sp.oo):
            return found
    if expr.is_Add and (found := _constant_term(expr, symbol, value)) is not sp.nan:
        return found
    # From above, with Stirling's formula for a factor whose argument grows without end.
    gap = sp.Dummy(positive=True)
    factors = [f.as_base_exp() for f in sp.Mul.make_args(expr.subs(symbol, value + gap))]
    growing = [
        isinstance(b, sp.gamma) and limit_of(b.args[0], gap, sp.S.Zero) == sp.oo for b, _ in factors
    ]
    if not any(growing):
        return limit_of(expr, symbol, value)
    logs = (
        e * (_stirling(b.args[0]) if g else sp.log(b))
        for (b, e), g in zip(factors, growing, strict=True)
    )
    return sp.exp(sp.expand_mul(limit_of(sp.expand_log(sp.Add(*logs)), gap, sp.S.Zero)))


def _by_powers(expr: sp.Expr, symbol: sp.Symbol, value: sp.Expr) -> sp.Expr:
    """With the limit of each power that is 1^oo, if nothing else is then indeterminate; or nan."""
    limits = {
        power: limit_of(power, symbol, value)
        for power in expr.atoms(sp.Pow)
        if power.exp.has(symbol) and substituted(power.base, symbol, value) == 1
    }
    unknown = (sp.nan, sp.zoo, sp.oo, -sp.oo)
    if not limits or expr.has(sp.Piecewise, sp.Integral, sp.Sum, sp.Min, sp.Max):
        return sp.nan
    if sp.Tuple(*limits.values()).has(*unknown):
        return sp.nan
    found = expr.xreplace({**limits, symbol: value})  # at once, so that 0/0 shows
    return sp.nan if found.has(*unknown) else found


@lru_cache(maxsize=256)
def _constant_term(expr: sp.Expr, symbol: sp.Symbol, value: sp.Expr) -> sp.Expr:
    """The limit of elementary terms whose poles cancel, from their series; or else nan."""
    if any(not isinstance(call, sp.exp | sp.log) for call in expr.atoms(sp.Function)):
        return sp.nan
    gap = sp.Dummy(positive=True)
    # SymPy would multiply out each power of a constant such as x - mu, and take six times as long.
    sums = (s for s in expr.atoms(sp.Add) if s.free_symbols and not s.has(symbol))
    names = {s: sp.Dummy(real=s.is_real, positive=s.is_positive) for s in sp.ordered(sums)}

    def leading() -> sp.Expr:
        series = expr.xreplace(names).subs(symbol, value + gap).series(gap, 0, 1).removeO()
        series = series.xreplace({name: s for s, name in names.items()})
        found = sp.expand(series, power_exp=False, power_base=False, log=False)
        return sp.nan if found.has(gap, sp.Integral, sp.zoo, sp.oo, -sp.oo) else found

    try:
        return within(_LIMIT_SECONDS, leading)
    except (TimeoutError, NotImplementedError, ValueError, TypeError, sp.PoleError):
        return sp.nan


def _stirling(a: sp.Expr) -> sp.Expr:
    return (a - sp.S.Half) * sp.log(a) - a + sp.log(2 * sp.pi) / 2


@lru_cache(maxsize=256)
def limit_of(expr: sp.Expr, symbol: sp.Symbol, value: sp.Expr) -> sp.Expr:
    """SymPy's limit, or nan. It is not trusted with branches or integrals."""
    if expr.has(sp.Piecewise, sp.Integral, sp.Sum, sp.Min, sp.Max):
        return sp.nan
    try:
        found = within(_LIMIT_SECONDS, lambda: sp.limit(expr, symbol, value))
    except (TimeoutError, NotImplementedError, ValueError, TypeError, sp.PoleError):
        return sp.nan
    is_plain = found in (sp.oo, -sp.oo) or not found.has(sp.oo, -sp.oo)
    return found if is_plain and not found.has(sp.Limit, sp.zoo, sp.AccumBounds) else sp.nan


def where_value(expr: sp.Expr, test: Callable[[sp.Expr], Boolean]) -> Boolean:
    """Where the branch that applies passes the test."""
    if not expr.is_Piecewise:
        return test(expr)
    found = sp.false
    for value, condition in reversed(expr.args):
        own = where_value(value, test)
        found = (condition | found) if own == sp.true else (condition & own) | (~condition & found)
    return found


def _decided(expr: sp.Expr, domain: Domain) -> sp.Expr:
    """With each inequality that the parameters' ranges settle replaced by its truth."""
    signs = {t: domain.span(t.gts - t.lts) for t in expr.atoms(sp.Lt, sp.Le, sp.Gt, sp.Ge)}
    return expr.xreplace({t: sp.S(low > 0) for t, (low, high) in signs.items() if low * high > 0})


def _either(first: Boolean, second: Boolean) -> Boolean:
    """As xi < 1 for xi < 0 or xi < 1."""
    if isinstance(first, sp.Lt) and isinstance(second, sp.Lt) and first.lhs == second.lhs:
        return sp.Lt(first.lhs, sp.Max(first.rhs, second.rhs))
    return first | second


def _are_same(first: sp.Expr, second: sp.Expr) -> bool:
    if first == second or sp.Tuple(first, second).has(sp.oo, -sp.oo, sp.nan, sp.Integral):
        return first == second
    return sp.expand(sp.expand_func(first - second)) == 0
