"""A value as a factor of moderate size times an exponential, so that its log never overflows."""

import math
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from weibsym.compiler import ops
from weibsym.compiler.graph import (
    ZERO,
    Node,
    add,
    const,
    factors_of,
    multiple_of,
    product,
    terms_of,
)
from weibsym.errors import FormulaError

_MODERATE = 1e100  # a few factors within this can be multiplied without overflow
LOG_MODERATE = math.log(_MODERATE)
_DIGITS = 30  # of a constant, so that its float and that of its log are correctly rounded


class Scaled(NamedTuple):
    """factor * exp(exponent)"""

    factor: Node
    exponent: Node = ZERO

    @property
    def value(self) -> Node:
        if self.exponent is ZERO:
            return self.factor
        # One exponential may overflow where the product of them all does not.
        factors = factors_of(multiple_of(self.factor)[1]).items()
        inner = [(factor, power) for factor, power in factors if factor.calls(ops.EXP)]
        exponent = self.exponent + add(factor.args[0] * power for factor, power in inner)
        return self.factor / product(inner) * ops.exp(exponent)

    @property
    def log(self) -> Node:
        return folded(ops.log(self.factor) + self.exponent)


def on_branch(switch: Node, form: Scaled) -> Scaled:
    """The form where a switch between 0 and something else is not 0, and elsewhere plain 0."""
    test, _, otherwise = switch.args
    way = 1 if otherwise is ZERO else -1
    return Scaled(*(ops.where_positive(test, *(node, ZERO)[::way]) for node in form))


@lru_cache(maxsize=1024)
def of_number(expr: sp.Expr) -> Scaled:
    if expr.is_Rational and max(abs(expr.p), expr.q) < _MODERATE:
        return Scaled(const(expr.p / expr.q))
    number = expr.evalf(_DIGITS)
    if not number.is_extended_real:
        raise FormulaError(f"The formula holds {expr}, which is not a real number.")
    if number.is_zero or number.is_infinite or 1 / _MODERATE < abs(number) < _MODERATE:
        return Scaled(const(number))
    return Scaled(const(sp.sign(number)), const(sp.log(abs(number))))


def folded(node: Node) -> Node:
    """The node with each a - softplus(a), which cancels, written as -softplus(-a).

    Likewise a - logaddexp(a, b), the log of the share u / (u + v), is -softplus(b - a).
    """
    for term, coefficient in terms_of(node)[1].items():
        if term.calls(ops.SOFTPLUS):
            other = node + coefficient * (term.args[0] + ops.SOFTPLUS(-term.args[0]) - term)
            if _complexity(other) < _complexity(node):
                node = other
        for a, b in (term.args, term.args[::-1]) if term.calls(ops.LOGADDEXP) else ():
            own, rest = terms_of(a)[1], node + coefficient * (a - term)
            if own and own.keys().isdisjoint(terms_of(rest)[1]) and term in terms_of(node)[1]:
                node = rest + coefficient * ops.SOFTPLUS(b - a)
    return node


def _complexity(node: Node) -> int:
    """A count of the terms, in which a logarithm, being never large, counts for little."""
    return sum(
        1 if term.kind == "call" and "log" in term.op.name else 4 for term in terms_of(node)[1]
    )
