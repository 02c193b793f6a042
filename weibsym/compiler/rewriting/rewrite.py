"""Turn a SymPy expression into a graph that keeps its accuracy far into the tails.

Every subexpression is held as a factor of moderate size times the exponential of a graph. Logs
then never pass through an overflow, and differences near 0 become `expm1` and its relatives.
One that cancels at an end of the support, as 1 - cdf does, gets a form for that end.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache, partial, reduce

import sympy as sp

from weibsym.compiler import ops
from weibsym.compiler.graph import (
    ONE,
    POSITION,
    ZERO,
    Node,
    add,
    const,
    factors_of,
    multiple_of,
    product,
    substitute,
    terms_of,
    var,
)
from weibsym.compiler.range_map import RangeMap
from weibsym.compiler.rewriting.complements import joined, near_forms, weighted_mean
from weibsym.compiler.rewriting.end_gaps import Expm1, Log1p, Total
from weibsym.compiler.rewriting.growth import grows, past_overflow
from weibsym.compiler.rewriting.identities import restated, series_remainder
from weibsym.compiler.rewriting.implicit import PROBIT, level_of, logit_of
from weibsym.compiler.rewriting.integrand import Marks, integrand_of
from weibsym.compiler.rewriting.landmarks import Landmarks, landmarks
from weibsym.compiler.rewriting.library import library_op, library_sign
from weibsym.compiler.rewriting.near_end import DISTANCE, is_relative, near_end
from weibsym.compiler.rewriting.removable import (
    Pole,
    exprel,
    hides_sign,
    near_or_far,
    poles,
    stand_in,
    vanishes,
)
from weibsym.compiler.rewriting.scaled import LOG_MODERATE, Scaled, folded, of_number, on_branch
from weibsym.compiler.rewriting.sums import summed
from weibsym.compiler.rewriting.two_sided import (
    as_shares,
    gamma_share,
    on_side,
    signed_root,
    student_arguments,
)
from weibsym.errors import FormulaError
from weibsym.language.function_table import BY_CLASS, entry_of
from weibsym.language.levels import Level
from weibsym.numerics import special

Ends = tuple[sp.Expr, sp.Expr]
_SMALL_POWER = 4  # up to this a power is a few multiplications, and needs no log


def value_of(expr: sp.Expr, values: Mapping[sp.Symbol, Node]) -> Node:
    return Rewriter(values).value(expr)


@lru_cache(maxsize=4096)
def _is_number(expr: sp.Basic) -> bool:
    """Each part is looked at once, where `free_symbols` would walk it again at every level."""
    if isinstance(expr, sp.Add | sp.Mul | sp.Pow | sp.exp | sp.log):
        return all(map(_is_number, expr.args))
    return not expr.free_symbols and not expr.has(sp.Integral, sp.Sum)


class Rewriter:
    """Graphs for expressions whose symbols have the given values.

    `support` is (x, low, high) where the symbol x is known to lie between two ends.
    """

    def __init__(
        self, values: Mapping[sp.Symbol, Node], support: tuple[sp.Expr, ...] | None = None
    ) -> None:
        self.values = values
        self.support = support
        self._done: dict[sp.Expr, Scaled] = {}
        self._known: Mapping[sp.Symbol, Scaled] = {}
        self._has_removed = False  # any pole, so far
        self._poles: Sequence[tuple[sp.Symbol, sp.Expr]] = ()  # those being removed
        self._apart: dict[frozenset[sp.Symbol], Rewriter] = {}

    def knowing(self, forms: Mapping[sp.Symbol, Scaled]) -> Rewriter:
        """With more symbols, whose values may be too large for a float."""
        rewriter = Rewriter(self.values, self.support)
        rewriter._done.update(forms)
        rewriter._known, rewriter._poles = forms, self._poles
        return rewriter

    def value(self, expr: sp.Expr) -> Node:
        expr = restated(expr)
        if not expr.is_Add:
            return self.scaled(expr).value
        return self._without_poles(expr, lambda own: Scaled(own._added(expr))).factor

    def _added(self, expr: sp.Add) -> Node:
        terms = self._like_terms(expr)
        cancels = len(terms) == 2 and terms[0].factor.sign * terms[1].factor.sign < 0
        cancels = cancels or bool(series_remainder(expr))
        total = add(term.value for term in terms)
        cancels = cancels or (not total.sign and any(near_forms(expr, self.support)))
        return self.scaled(expr).value if cancels else total

    def log(self, expr: sp.Expr) -> Node:
        """The log of the absolute value."""
        return self.scaled(expr).log

    def brief_log(self, expr: sp.Expr) -> Node:
        """The same in one form for both ends, if there is one. Near 0 its accuracy is absolute."""
        log = self.log(expr)
        has_two_forms = expr.is_Add and any(t.calls(ops.EITHER) for t in terms_of(log)[1])
        found = list(near_forms(restated(expr), self.support)) if has_two_forms else []
        return self.log(found[0].form) if [len(near.terms) for near in found] == [1] else log

    def axis(self, low: sp.Expr, high: sp.Expr) -> RangeMap:
        return RangeMap(*(None if end.is_infinite else self.value(end) for end in (low, high)))

    def on_axis(self, x: sp.Symbol, ends: Ends) -> Rewriter:
        """With x at the coordinate POSITION between the ends."""
        return Rewriter({**self.values, x: self.axis(*ends).point(POSITION)}, (x, *ends))

    def log_on_axis(self, expr: sp.Expr, x: sp.Symbol, ends: Ends) -> Node:
        """The log at the coordinate POSITION, which may be nearer to an end than x can be."""
        inner, (low, high) = self.on_axis(x, ends), ends
        is_bounded = not (low.is_infinite or high.is_infinite)
        logs = []
        for end, inward in ((low, 1), (high, -1)):
            if end.is_infinite or (end == 0 and not is_bounded):
                continue
            depth = POSITION * inward
            depth = self.log(high - low) - ops.SOFTPLUS(-depth) if is_bounded else depth
            distance = Scaled(ONE, depth - self.log(end) if is_relative(end) else depth)
            logs.append(inner.knowing({DISTANCE: distance}).log(near_end(expr, x, end, inward)))
        return ops.where_positive(POSITION, logs[-1], logs[0]) if logs else inner.log(expr)

    def landmarks(
        self, expr: sp.Expr, x: sp.Symbol, ends: Ends, parameters: Sequence[Node]
    ) -> Landmarks:
        points, margins, on_line = self._marks(expr, x, ends)
        return Landmarks(points, margins, parameters, on_line)

    def indicator(self, condition: sp.Basic) -> Node:
        """1 where the condition holds, and else 0."""
        return ops.where_positive(self._margin(condition), ONE, ZERO)

    def _marks(self, expr: sp.Expr, x: sp.Symbol, ends: Ends) -> Marks:
        (points, margins), axis = landmarks(expr, x), self.axis(*ends)
        coordinates = []
        for point in points:
            gaps = [point - ends[0], ends[1] - point]
            if not any(gap.is_extended_nonpositive for gap in gaps):
                place = axis.coordinate(self.value(point))
                for gap in (gap for gap in gaps if not gap.has(sp.oo, -sp.oo)):
                    place = ops.where_positive(self.value(gap), place, const(math.nan))
                coordinates.append(place)
        at_x = self.on_axis(x, ends)
        signs = tuple(at_x.scaled(margin).factor for margin in margins)
        return tuple(coordinates), signs, axis.low is None and axis.high is None

    def scaled(self, expr: sp.Expr) -> Scaled:
        if expr not in self._done:
            plain = restated(expr)
            form = self._without_poles(expr, lambda own: own._scale(plain))
            if plain.is_Add and not _is_number(plain):
                form = past_overflow(form, list(map(self.scaled, plain.args)), self._sum)
            self._done[expr] = form if form.factor.sign else self._to_the_ends(plain, form)
        return self._done[expr]

    def _to_the_ends(self, expr: sp.Expr, form: Scaled) -> Scaled:
        """With what keeps the digits of a difference, as 1 - cdf is, at the ends of the support."""
        if not self.support:
            return form
        own = [(p, at) for p, at in self._poles if expr.has(p) and (p, at) not in poles(expr)]
        if expr.is_Add and not own and (mean := weighted_mean(expr, self.support[0], self)):
            return mean
        for near in near_forms(expr, self.support):
            if not any(vanishes(expr, *pole) for pole in own):
                form = joined(form, near, self)
            elif expr.is_Add and len(near.terms) == 1:  # a 0/0 is divided out of one form only
                form = self.scaled(near.form)
        return form

    def _without_poles(self, expr: sp.Expr, build: Callable[[Rewriter], Scaled]) -> Scaled:
        """What `build` makes of the expression, with its removable singularities removed."""
        x = self.support[0] if self.support else None
        found = [
            (p, at)
            for p, at in sorted(poles(expr), key=sp.default_sort_key)
            if x not in (p, at) and {p, *at.free_symbols} <= self.values.keys()
        ]
        if not found:
            return build(self)
        if levels := expr.atoms(Level) - self._known.keys() - {expr}:
            return self._with_levels_held(levels, lambda own: own._without_poles(expr, build))
        # A parameter may be any graph, so a bare variable stands in for it meanwhile.
        blanks = {p: stand_in(self.values[p], p) for p, _ in found}
        own = self
        if any(blank is not self.values[p] for p, blank in blanks.items()):
            fresh = Rewriter({**self.values, **blanks}, self.support).knowing(self._known)
            fresh._poles = [*self._poles, *found]
            own = self._apart.setdefault(frozenset(blanks), fresh)
        form = build(own)
        for p, at in found:
            pole = Pole(blanks[p], own.value(at), hides_sign(expr, p))
            before, form = form, Scaled(*pole.removed_from(*form))
            own._has_removed |= form != before
        if own is self:
            return form
        if not own._has_removed:
            return build(self)
        actual = {blank: self.values[p] for p, blank in blanks.items()}
        return Scaled(*(substitute(node, actual) for node in form))

    def _with_levels_held(self, levels: set[Level], build: Callable[[Rewriter], Scaled]) -> Scaled:
        """A quantile's 0/0 is removed at a fixed level, though that moves with the parameter."""
        logits = {level: logit_of(level, self, Rewriter) for level in levels}
        blanks = {logit: var(f"logit_{logit.key}") for logit in logits.values()}
        held = {level: level_of(blanks[logit]) for level, logit in logits.items()}
        actual = {blank: logit for logit, blank in blanks.items()}
        form = build(self.knowing({**self._known, **held}))
        return Scaled(*(substitute(node, actual) for node in form))

    def _scale(self, expr: sp.Expr) -> Scaled:
        if expr in self.values:
            node = self.values[expr]
            far_ranging = node.calls(ops.EXP) and node.args[0] is POSITION
            return Scaled(ONE, POSITION) if far_ranging else Scaled(node)
        if isinstance(expr, Level):
            return level_of(logit_of(expr, self, Rewriter))
        if _is_number(expr):
            return of_number(expr)
        if expr.is_Add:
            return self._remainder(expr) or self._sum(self._like_terms(expr))
        if isinstance(expr, Total):
            factor, exponent = self._sum(self._like_terms(expr))
            return Scaled(ops.WHOLE(factor) if factor.kind == "add" else factor, exponent)
        if expr.is_Mul:
            return self._product(expr)
        if expr.is_Pow:
            return self._power(*expr.args)
        if isinstance(expr, sp.Integral):
            return self._integral(expr)
        if isinstance(expr, sp.Sum):
            return summed(expr, self, Rewriter)
        if isinstance(expr, sp.Piecewise):
            if found := student_arguments(expr):
                return Scaled(ONE, ops.LOG_STUDENT(*map(self.value, found)))
            return self._piecewise(expr.args)
        return self._call(expr)

    def _product(self, expr: sp.Mul) -> Scaled:
        parts = [self.scaled(arg) for arg in expr.args]
        factor = product((part.factor, 1.0) for part in parts)
        exponent = folded(add(part.exponent for part in parts))
        # Where a branch makes one factor 0, the others may be infinite or have no value.
        for arg, part in zip(expr.args, parts, strict=True):
            is_switch = isinstance(arg, sp.Heaviside | sp.Piecewise)
            if is_switch and part.factor.calls(ops.WHERE) and ZERO in part.factor.args[1:]:
                factor, exponent = on_branch(part.factor, Scaled(factor, exponent))
        return Scaled(factor, exponent)

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> Scaled:
        inner = self.scaled(base)
        # Where a branch makes the base 0, as in max(x - c, 0)^k, its log has no slope.
        for factor in factors_of(multiple_of(inner.factor)[1]) if exponent.is_positive else ():
            if factor.calls(ops.WHERE) and ZERO in factor.args[1:]:
                return on_branch(factor, self._power_of(inner, base, exponent))
        return self._power_of(inner, base, exponent)

    def _power_of(self, inner: Scaled, base: sp.Expr, exponent: sp.Expr) -> Scaled:
        is_small = exponent.is_Rational and exponent.q <= 2 and abs(exponent) <= _SMALL_POWER
        # 1 - (1 + x)^-2 needs the log of its power; most small powers do not.
        if is_small and not (base.is_Add and exponent < 0 and inner.factor.sign > 0):
            return Scaled(inner.factor ** float(exponent), inner.exponent * float(exponent))
        if exponent.is_integer and not exponent.is_Integer and inner.factor.sign < 1:
            power = self.value(exponent)  # of the index of a sum, as in (-1)^j
            sign = ops.stepwise(special.power_sign)(ops.SIGN(inner.factor), power)
            return Scaled(sign, power * inner.log)
        odd = exponent.is_Integer and exponent % 2 == 1 and inner.factor.sign < 1
        return Scaled(ops.SIGN(inner.factor) if odd else ONE, self.value(exponent) * inner.log)

    def _like_terms(self, expr: sp.Add | Total) -> list[Scaled]:
        """The terms, with those of one exponent joined; the simplest exponent comes first."""
        factors: dict[Node, Node] = {}
        for arg in expr.args:
            factor, exponent = self.scaled(arg)
            factors[exponent] = factors.get(exponent, ZERO) + factor
        order = sorted(factors, key=lambda e: (len(e.variables), e.key))
        return [Scaled(ops.complemented(factors[e]), e) for e in order]

    def _remainder(self, expr: sp.Add) -> Scaled | None:
        """A multiple of exp(z) - 1 - z, which near 0 is taken from its series."""
        if not (found := series_remainder(expr)):
            return None
        multiple, z = map(self.value, found)
        near, far = multiple * z**2 * exprel(2, z) / 2, self._sum(self._like_terms(expr))
        if not (factor := near_or_far(near, far.factor)).calls(ops.EITHER):
            return far
        return Scaled(factor, ops.either(factor.args[0], far.exponent, ZERO))

    def _sum(self, terms: list[Scaled]) -> Scaled:
        if len(terms) == 1:
            return terms[0]
        first, second = terms[:2]
        if len(terms) == 2 and first.factor.sign and second.factor.sign:
            sign, gap = const(first.factor.sign), folded(second.log - first.log)
            if first.factor.sign == second.factor.sign:
                is_bare = any(term.kind == "var" for term in terms_of(first.exponent)[1])
                if is_bare or self._varies(first.exponent):  # it may be far below, and cancel
                    return Scaled(sign, ops.LOGADDEXP(first.log, second.log))
                return Scaled(sign, first.log + ops.SOFTPLUS(gap))
            return Scaled(-sign * ops.EXPM1(gap), first.log)
        if first.exponent is ZERO and all(term.exponent.sign < 0 for term in terms[1:]):
            return Scaled(add(term.value for term in terms))
        pivot = reduce(ops.PIVOT, (term.exponent for term in terms))
        return Scaled(add(t.factor * ops.exp(t.exponent - pivot) for t in terms), pivot)

    def _varies(self, node: Node) -> bool:
        """Whether the node depends on x, which alone among the symbols takes extreme values."""
        if not self.support or (x := self.values.get(self.support[0])) is None:
            return False
        others = (value.variables for value in self.values.values() if value is not x)
        return not node.variables.isdisjoint(x.variables.difference(*others))

    def _call(self, expr: sp.Expr) -> Scaled:
        if not isinstance(expr, sp.Function):
            for head in (derivative.expr.func for derivative in expr.atoms(sp.Derivative)):
                if head in BY_CLASS and not BY_CLASS[head].sympy:
                    raise FormulaError(
                        f"The derivative of {head.__name__} is not known. Declare the pdf, or give "
                        "its entry in the table of functions `slopes` for an argument that holds x."
                    )
            raise FormulaError(f"{expr} cannot be compiled. Write the formula in other terms.")
        function, last = expr.func, expr.args[-1]
        if function is sp.log:
            return Scaled(self.log(last))
        if function is sp.Abs:
            inner = self.scaled(last)
            return Scaled(ops.absolute(inner.factor), inner.exponent)
        if function in (sp.lowergamma, sp.uppergamma):
            return self._incomplete_gamma(function is sp.uppergamma, *expr.args)
        if function is sp.expint:
            a, log_z = self.value(1 - expr.args[0]), self.log(last)
            return Scaled(ONE, ops.LOG_UPPERGAMMA(a, log_z) - a * log_z)
        if function is sp.betainc_regularized:
            a, b = (self.value(arg) for arg in expr.args[:2])
            return Scaled(ONE, ops.LOG_BETAINC(a, b, self.log(last) - self.log(1 - last)))
        if function is sp.erfcinv and self.scaled(last).exponent is not ZERO:
            return Scaled(PROBIT(self.log(2 - last) - self.log(last)) / math.sqrt(2))
        args = [self.value(arg) for arg in expr.args]
        if function is sp.exp:
            return Scaled(ONE, args[0])
        if function is Expm1:
            return Scaled(ops.EXPM1(*args))
        if function is Log1p:
            return Scaled(ops.LOG1P_ABS(*args))
        if function is sp.gamma:
            return Scaled(ONE if args[0].sign > 0 else ops.GAMMA_SIGN(*args), ops.GAMMALN(*args))
        if function is sp.atan2 and args[0] is ONE:
            return Scaled(ops.ARCCOT(args[1]))
        if function is sp.asinh and (
            (inner := self.scaled(last)).exponent is not ZERO or grows(inner.factor)
        ):
            far = ops.SIGN(inner.factor) * (inner.log + math.log(2))  # where the argument overflows
            near = library_op(function, value_of)(*args)
            return Scaled(ops.either(inner.log - LOG_MODERATE, far, near))
        if function is sp.erfc:
            return Scaled(ONE, ops.LOG_NDTR(-math.sqrt(2) * args[0]) + math.log(2))
        if function is sp.besselk:
            return Scaled(ONE, ops.LOG_KVE(*args) - args[1])
        if function is sp.besseli:
            size = ops.absolute(args[1])
            return Scaled(ops.besseli_sign(*args), ops.LOG_IVE(args[0], size) + size)
        own = {sp.loggamma: ops.GAMMALN, sp.polygamma: ops.POLYGAMMA, sp.sign: ops.SIGN}
        call = (own.get(function) or library_op(function, value_of))(*args)
        is_log = entry_of(function).log
        return Scaled(library_sign(function, *args), call) if is_log else Scaled(call)

    def _incomplete_gamma(self, is_upper: bool, order: sp.Expr, z: sp.Expr) -> Scaled:
        a, log_z = self.value(order), self.log(z)
        if is_upper and order.is_nonpositive:
            return Scaled(ONE, ops.LOG_UPPERGAMMA(a, log_z))
        # The complete function stands apart, so that it cancels in a regularised one.
        complete = self.log(sp.gamma(order))
        if found := signed_root(order):
            q, margin = map(self.value, found)
            return Scaled(ONE, gamma_share(is_upper, q, margin, log_z - self.log(order)) + complete)
        share = (ops.LOG_GAMMAINCC if is_upper else ops.LOG_GAMMAINC)(a, log_z)
        if is_upper:
            share = ops.where_positive(a, share, ops.LOG_UPPERGAMMA(a, log_z) - complete)
        return Scaled(ONE, share + complete)

    def _piecewise(self, pieces: tuple[sp.Tuple, ...]) -> Scaled:
        if not pieces:
            return Scaled(const(math.nan))
        then, condition = self.scaled(pieces[0][0]), pieces[0][1]
        if condition is sp.true:
            return then
        test, otherwise = self._margin(condition), self._piecewise(pieces[1:])
        if isinstance(condition, sp.Gt | sp.Lt | sp.Ge | sp.Le):
            margin = self.value(condition.gts) - self.value(condition.lts)
            then = Scaled(*(on_side(node, margin, 1) for node in then))
            otherwise = Scaled(*(on_side(node, margin, -1) for node in otherwise))
        return Scaled(*map(partial(ops.where_positive, test), *as_shares(then, otherwise)))

    def _margin(self, condition: sp.Basic) -> Node:
        """A graph that is positive where the condition holds."""
        if isinstance(condition, sp.And | sp.Or):
            flags = add(map(self.indicator, condition.args))
            return flags - (len(condition.args) - 0.5 if isinstance(condition, sp.And) else 0.5)
        if isinstance(condition, sp.ITE | sp.Not):  # SymPy's form for a condition on a Piecewise
            return self._margin(condition.to_nnf())
        if isinstance(condition, sp.Ge | sp.Le | sp.Eq):
            return ops.where_positive(self._margin(condition.negated), -ONE, ONE)
        if isinstance(condition, sp.Ne):
            return ops.SIGN(self.value(condition.lhs - condition.rhs)) ** 2 - 0.5
        if isinstance(condition, sp.Gt | sp.Lt):
            return self.value(condition.gts) - self.value(condition.lts)
        raise FormulaError(f"The condition {condition} cannot be compiled; use <, <=, > or >=.")

    def _integral(self, expr: sp.Integral) -> Scaled:
        *inner, limits = expr.limits
        if len(limits) != 3:
            raise FormulaError("An Integral needs its range, as in Integral(f, (t, 0, x)).")
        t, (own, low, high) = sp.Dummy("t", **limits[0].assumptions0), limits
        function = sp.Integral(expr.function, *inner) if inner else expr.function
        function = function.subs(own, t)
        if low is sp.oo or high is -sp.oo:
            function, low, high = -function, high, low
        outside, inside = function.as_independent(t, as_Add=False)
        # The two sides of a removable singularity stay together, unless one alone has the sign.
        free, singular = outside.as_independent(*(p for p, _ in poles(function)), t, as_Add=False)
        if not inside.is_positive or self.scaled(singular).factor.sign > 0:
            outside, inside = free, singular * inside
        x, start, end = self.support or (None, None, None)
        if (low, high) in ((start, x), (x, end)):  # a tail, which shares its axis with the others
            limits = [self.values[x] if limit == x else None for limit in (low, high)]
            log_total = self.log_integral(inside, t, (start, end), *limits)
        else:
            log_total = self.log_integral(inside, t, (low, high), None, None)
            if not (high - low).is_extended_positive:  # the limits may come in either order
                outside *= sp.sign(high - low)
        factor, exponent = self.scaled(outside)
        return Scaled(factor, exponent + log_total)

    def log_integral(
        self, integrand: sp.Expr, t: sp.Symbol, ends: Ends, low: Node | None, high: Node | None
    ) -> Node:
        """The log-integral of a positive function that lives between `ends`, over a part of them.

        A limit that is None is the end itself.
        """
        symbols = sorted(sp.Tuple(integrand, *ends).free_symbols - {t}, key=sp.default_sort_key)
        blanks = {s: var(f"parameter{i}", self.values[s].sign) for i, s in enumerate(symbols)}
        outer = Rewriter(blanks)
        log_f = outer.log_on_axis(integrand, t, ends) + outer.axis(*ends).log_slope(POSITION)
        integral = integrand_of(log_f, outer._marks(integrand, t, ends))
        actual = {blank: self.values[symbol] for symbol, blank in blanks.items()}
        limits = [
            const(infinite) if limit is None else self.axis(*ends).coordinate(limit)
            for limit, infinite in ((low, -math.inf), (high, math.inf))
        ]
        return integral.op(*limits, *(actual[blank] for blank in integral.parameters))
