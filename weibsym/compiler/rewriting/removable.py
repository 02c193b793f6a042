"""Formulas that are 0/0 at one value of a parameter, such as log(1 + xi z) / xi at xi = 0.

Each part f is written exactly as f(p0) + (p - p0) f[p, p0], with a divided difference that does
not cancel, until the pole has divided out: Kahan and Fateman (1999), Symbolic computation of
divided differences. The form so found is used near p0, and the formula as written elsewhere.
"""

import math
from collections.abc import Iterable
from functools import lru_cache

import sympy as sp

from weibsym.compiler import ops
from weibsym.compiler.graph import (
    ONE,
    ZERO,
    Node,
    add,
    const,
    factors_of,
    linear,
    multiple_of,
    product,
    terms_of,
    var,
    walk,
)
from weibsym.numerics.remainders import EXPREL_REACH

_HIGHEST_ORDER = 3  # of a zero that is looked for
_MOST_TERMS = 400  # of a sum that is multiplied out to see whether it is 0
Split = tuple[Node, Node]  # the value at p0, and the divided difference


class _NoRuleError(Exception):
    """A part has no known divided difference, or is not smooth at p0."""


@lru_cache(maxsize=4096)
def poles(expr: sp.Basic) -> frozenset[tuple[sp.Symbol, sp.Expr]]:
    """Each symbol with a value at which a denominator is 0, where its sign allows that value."""
    if isinstance(expr, sp.Integral | sp.Sum):  # these are compiled apart
        return frozenset()
    found = {pole for arg in expr.args for pole in poles(arg)}
    if expr.is_Pow and expr.exp.is_Integer and expr.exp < 0 and not expr.base.is_positive:
        symbols = sorted(expr.base.free_symbols, key=sp.default_sort_key)
        for i, p in enumerate(symbols):
            places = [sp.S.One, *symbols[:i]] + [sp.S.Zero] * (not p.is_nonzero)
            constant, rest = expr.base.as_independent(p, as_Add=True)
            if constant.is_Number and constant and (rest / p).is_Number:
                places = [-constant * p / rest]
            found |= {(p, at) for at in places if vanishes(expr.base, p, at)}
    return frozenset(found)


def vanishes(base: sp.Expr, p: sp.Symbol, at: sp.Expr) -> bool:
    try:
        return bool(base.xreplace({p: at}) == 0)
    except (TypeError, ValueError):  # a test or a max inside it has a pole of its own there
        return False


def stand_in(value: Node, p: sp.Symbol) -> Node:
    """One variable for equal symbols, whose `srepr` depends on how they were made."""
    name = sp.srepr(p) if p.is_Dummy else f"{p.name}{sorted(p.assumptions0.items())}"
    return var(f"pole_{name}", value.sign)


def hides_sign(expr: sp.Expr, p: sp.Symbol) -> bool:
    """Whether a sum that holds p may be negative though its log is taken, as in log(abs(...))."""
    logged = [e.args[0] for e in expr.atoms(sp.log, sp.Pow) if not (e.is_Pow and e.exp.is_Integer)]
    parts = (part for whole in logged for part in whole.atoms(sp.Abs, sp.Pow))
    hidden = (part.args[0] for part in parts if not part.is_Pow or part.exp.is_even)
    return any(inner.has(sp.Add) and inner.has(p) for inner in hidden)


def near_or_far(near: Node, far: Node) -> Node:
    """Two forms of one function. The first is taken while its remainders are within their reach."""
    inside = walk([near], stop=lambda node: node.calls(ops.EITHER))
    sizes = {node.args[2] for node in inside if node.calls(ops.EXPREL)}
    if not sizes:
        return near
    return ops.either(add(size**2 for size in sizes) - EXPREL_REACH**2, far, near)


def exprel(order: int, a: Node) -> Node:
    """What is left of exp(a) after `order` terms of its series, over the first term left."""
    return ONE if a is ZERO else ops.EXPREL(ZERO, const(order - 1), a) * order


class Pole:
    """The variable `p` at the value `at`. With `has_abs`, what a log is taken of may turn sign."""

    def __init__(self, p: Node, at: Node, has_abs: bool) -> None:
        self.p, self.at, self.gap, self._has_abs = p, at, p - at, has_abs
        self._splits: dict[Node, Split] = {p: (at, ONE)}
        self._leads: dict[Node, tuple[int, Node]] = {}

    def removed(self, node: Node) -> Node:
        """The node without this pole, or else as it is."""
        if not self._has_pole(node):
            return node
        order, rest = self._leading(self._by_stirling(node))
        if order < 0:
            return node
        return near_or_far(rest * self.gap**order, node)

    def removed_from(self, factor: Node, exponent: Node) -> tuple[Node, Node]:
        """The same for factor * exp(exponent)."""
        size = ops.absolute(self.gap)
        power = factors_of(multiple_of(factor)[1]).get(size)
        if power and self._by_stirling(exponent) is not exponent:  # which has a log to cancel it
            whole = exponent + power * ops.log(size)
            if (regular := self.removed(whole)) is not whole:
                return self.removed(factor / size**power), regular
        return self.removed(factor), self.removed(exponent)

    def _has_pole(self, node: Node) -> bool:
        if self.p not in node.variables or node.kind not in ("add", "mul"):
            return False
        below = [f for f, power in factors_of(node).items() if power < 0]
        return any(self._leading(f)[0] > 0 for f in below) or any(map(self._has_pole, node.args))

    def _by_stirling(self, node: Node) -> Node:
        """With each log gamma of an argument that grows without end written out. DLMF 5.11.1."""
        whole = node
        for term, c in terms_of(node)[1].items():
            if term.calls(ops.GAMMALN) and (a := term.args[0]).sign > 0 and self._has_pole(a):
                main = (a - 0.5) * ops.log(a) - a + math.log(2 * math.pi) / 2
                whole += c * (main + ops.STIRLING(ZERO, 1 / a) - term)
        try:
            return node if whole is node else _multiplied_out(whole)
        except _NoRuleError:
            return node

    def _leading(self, node: Node) -> tuple[int, Node]:
        """n and g such that the node is (p - p0)^n g, and g is finite at p0."""
        if self.p not in node.variables:
            return 0, node
        if node not in self._leads:
            self._leads[node] = self._lead(node)
        return self._leads[node]

    def _lead(self, node: Node) -> tuple[int, Node]:
        if node.kind == "mul":
            parts = [
                ((0, factor) if power % 1 else self._leading(factor), power)
                for factor, power in factors_of(node).items()
            ]
            order = sum(n * power for (n, _), power in parts)
            return int(order), product((rest, power) for (_, rest), power in parts)
        if not self._has_pole(node):
            return self._divided(0, node, _HIGHEST_ORDER)
        constant, terms = terms_of(node)
        leads = [
            (c, *(self._leading(term) if self._has_pole(term) else (0, term)))
            for term, c in terms.items()
        ]
        lowest = min(0, *(n for _, n, _ in leads))
        singular = linear((c, g * self.gap ** (n - lowest)) for c, n, g in leads if n < 0)
        regular = linear((c, g * self.gap**n) for c, n, g in leads if n >= 0) + constant
        order, rest = self._divided(lowest, singular, 0)
        return order, rest + regular * self.gap**-order

    def _divided(self, order: int, node: Node, highest: int) -> tuple[int, Node]:
        try:
            while order < highest:
                value, difference = self._split(node)
                if _multiplied_out(value) is not ZERO:
                    break
                order, node = order + 1, difference
        except _NoRuleError:
            pass
        return order, node

    def _split(self, node: Node) -> Split:
        if self.p not in node.variables or node.calls(ops.PIVOT):
            return node, ZERO
        if node not in self._splits:
            if node.kind == "add":
                constant, terms = terms_of(node)
                parts = [(c, self._split(term)) for term, c in terms.items()]
                value, difference = (linear((c, part[i]) for c, part in parts) for i in (0, 1))
                self._splits[node] = value + constant, difference
            elif node.kind == "mul":
                self._splits[node] = self._of_product(factors_of(node).items())
            else:
                self._splits[node] = self._of_call(node)
        return self._splits[node]

    def _of_product(self, factors: Iterable[tuple[Node, float]]) -> Split:
        value, difference = ONE, ZERO
        for factor, power in factors:
            own, slope = self._of_power(factor, power)
            value, difference = value * own, value * slope + difference * factor**power
        return value, difference

    def _of_power(self, base: Node, power: float) -> Split:
        value, difference = self._split(base)
        if difference is ZERO:
            return value**power, ZERO
        if (power < 0 or power % 1) and _multiplied_out(value) is ZERO:
            raise _NoRuleError
        if power < 0:
            above, slope = self._of_power(base, -power)
            return 1 / above, -slope * base**power / above
        if power % 1:
            if power % 0.5:
                raise _NoRuleError
            slope = self._of_power(base, 2 * power)[1]
            return value**power, slope / (base**power + value**power)
        n = int(power)
        between = add((value**k if k else ONE) * base ** (n - 1 - k) for k in range(n))
        return value**n, difference * between

    def _of_branches(self, test: Node, then: Node, otherwise: Node) -> Split:
        """Where p0 settles the test, as in max(1 + p z, 0)."""
        if (settled := self._split(test)[0]).kind != "const" or not settled.number:
            raise _NoRuleError
        way = 1 if settled.number > 0 else -1
        near, far = (then, otherwise)[::way]
        value, difference = self._split(near)
        return value, ops.WHERE(test, *(difference, (far - value) / self.gap)[::way])

    def _of_call(self, node: Node) -> Split:
        if node.kind != "call":
            raise _NoRuleError
        op, a = node.op, node.args[-1]
        if op in (ops.EITHER, ops.WHOLE):
            return self._split(a)
        if op is ops.WHERE:
            return self._of_branches(*node.args)
        value, difference = self._split(a)
        if op in (ops.EXP, ops.EXPM1):
            there = ops.exp(value)
            slope = there * difference * exprel(1, a - value)
            return there - float(op is ops.EXPM1), slope
        if op is ops.EXPREL and node.args[0] is ZERO and _multiplied_out(value) is ZERO:
            n = int(node.args[1].number) + 1
            return const(1 / n), difference * exprel(n + 1, a) / (n * (n + 1))
        if op is ops.SOFTPLUS:
            there = ops.SOFTPLUS(value)
            slope = ops.EXPIT(value) * difference * exprel(1, a - value)
            return there, slope / exprel(1, node - there)
        is_log = op in (ops.LOG, ops.LOG1P) or (
            op in (ops.LOG_ABS, ops.LOG1P_ABS) and not self._has_abs
        )
        inner = value + float(op in (ops.LOG1P, ops.LOG1P_ABS))
        if not is_log or _multiplied_out(inner) is ZERO:
            raise _NoRuleError
        there = ops.log(inner)
        return there, difference / inner / exprel(1, node - there)


def _multiplied_out(node: Node) -> Node:
    """A sum of products, each with one exponential at most, so that equal terms meet."""
    if node.kind == "add":
        constant, terms = terms_of(node)
        return linear((c, _multiplied_out(term)) for term, c in terms.items()) + constant
    if node.kind != "mul":
        return node
    whole = [ONE]
    for factor, power in factors_of(node).items():
        is_opened = factor.kind == "add" and power > 0 and not power % 1
        for part in [_multiplied_out(factor)] * int(power) if is_opened else [factor**power]:
            constant, terms = terms_of(part)
            parts = [c * term for term, c in terms.items()] + [const(constant)] * bool(constant)
            whole = [a * b for a in whole for b in parts]
            if len(whole) > _MOST_TERMS:
                raise _NoRuleError
    return add(map(_one_exponential, whole))


def _one_exponential(term: Node) -> Node:
    factors = factors_of(multiple_of(term)[1]).items()
    inner = [(factor, power) for factor, power in factors if factor.calls(ops.EXP)]
    return term / product(inner) * ops.exp(add(f.args[0] * power for f, power in inner))
