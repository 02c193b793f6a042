"""Sums over observations, derivatives, and bounds on rounding error, all as graphs.

Derivatives are in forward mode: Griewank and Walther (2008), Evaluating Derivatives. The bound is
a running error bound: Higham (2002), Accuracy and Stability of Numerical Algorithms, chapter 3.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from weibsym.caching import cached_property
from weibsym.compiler import ops
from weibsym.compiler.graph import (
    ONE,
    ZERO,
    Node,
    add,
    const,
    factors_of,
    linear,
    make,
    product,
    substitute,
    terms_of,
    var,
    walk,
)
from weibsym.numerics import special

EPSILON = 2.0**-53
_LOGS = (ops.LOG, ops.LOG_ABS, ops.LOG1P, ops.LOG1P_ABS)
_SHARES = (ops.LOGADDEXP, ops.EXPIT, ops.LOG1MEXP, ops.LOG1MEXP_SLOPE)
_BEYOND_LOGS = 710  # of every float


@dataclass(frozen=True)
class Group:
    """Observations of one kind. Each has a value in every column, and perhaps a weight."""

    name: str
    signs: tuple[int, ...]  # of each column, where known
    weighted: bool = False

    @cached_property
    def columns(self) -> tuple[Node, ...]:
        return tuple(var(f"{self.name}{i}", sign) for i, sign in enumerate(self.signs))

    @property
    def weight(self) -> Node:
        return var(f"{self.name}_weight", 1)

    @property
    def ones(self) -> Node:
        return var(f"{self.name}_ones", 1)

    @property
    def inputs(self) -> tuple[Node, ...]:
        return *self.columns, self.weight, self.ones

    def total(self, node: Node) -> Node:
        """The weighted sum over the group, with whatever is common to its rows taken outside."""
        columns = self.columns
        constant, terms = terms_of(node)
        parts = [(constant, make("sum", self, [ONE]))]
        for term, coefficient in terms.items():
            factors = factors_of(term).items()
            inside = product(f for f in factors if not f[0].variables.isdisjoint(columns))
            outside = product(f for f in factors if f[0].variables.isdisjoint(columns))
            summed = self.total(inside) if inside.kind == "add" else make("sum", self, [inside])
            parts.append((coefficient, outside * summed))
        return linear(parts)


class Derivative:
    """Differentiation by one variable, remembering what it has done."""

    def __init__(self, variable: Node) -> None:
        self.variable = variable
        self.done: dict[Node, Node] = {variable: ONE}

    def __call__(self, node: Node) -> Node:
        if self.variable not in node.variables:
            return ZERO
        if node not in self.done:
            self.done[node] = self._derive(node)
        return self.done[node]

    def _derive(self, node: Node) -> Node:
        if node.kind == "add":
            return linear(zip(node.data[1], map(self, node.args), strict=True))
        if node.kind == "mul":
            return linear(
                (power, product([(node, 1.0), (factor, -1.0), (slope, 1.0)]))
                for factor, power in zip(node.args, node.data, strict=True)
                if (slope := self(factor)) is not ZERO
            )
        if node.kind == "sum":
            return node.data.total(self(node.args[0]))
        if node.calls(ops.WHERE):  # the branch not taken may be NaN, which 0 would not cancel
            return ops.where_positive(node.args[0], self(node.args[1]), self(node.args[2]))
        if node.calls(ops.EITHER):
            return ops.either(node.args[0], self(node.args[1]), self(node.args[2]))
        # The derivatives of the log of a sum are ratios to it; their products would overflow.
        if node.calls(ops.LOG) and node.args[0].calls(ops.POSITIVE):
            return ops.RATIO(self(node.args[0]), node.args[0])
        if node.calls(ops.RATIO):
            above, below = node.args
            return ops.RATIO(self(above), below) - node * ops.RATIO(self(below), below)
        args = node.args[0].args if node.kind == "item" else node.args
        args = _within_floats(node) or args
        inner = [(i, self(arg)) for i, arg in enumerate(args)]
        return add(partial(node, i) * slope for i, slope in inner if slope is not ZERO)


def _within_floats(node: Node) -> tuple[Node, ...] | None:
    """The arguments of one term's share of a sum or difference, with a cap on what makes it 0.

    The slope of a term exp(-exp(z)) would otherwise be 0 * inf where exp(z) overflows.
    """
    if node.kind != "call":
        return None
    is_share = node.op is ops.EXP and any(t.calls(ops.PIVOT) for t in terms_of(node.args[0])[1])
    if not (is_share or node.op in _SHARES):
        return None

    def capped(log: Node) -> Node:
        return log + linear(
            (c, ops.CAPPED_EXP(*term.args) - term)
            for term, c in terms_of(log)[1].items()
            if term.calls(ops.EXP) and (c < 0 or node.op is ops.EXPIT)
        )

    return tuple(map(capped, node.args))


def partial(node: Node, i: int) -> Node:
    """The derivative of a node by its i-th argument."""
    if node.kind == "add":
        return const(node.data[1][i])
    if node.kind == "mul":
        return node.data[i] * product([(node, 1.0), (node.args[i], -1.0)])
    if node.kind == "call":
        known = node.op.partial(node, i)
        return known or make("item", (i,), [make("jet", node.op, node.args)])
    jet = node.args[0]
    blanks = [var(f"argument{j}", arg.sign) for j, arg in enumerate(jet.args)]
    known = jet.op.partial(jet.op(*blanks), i)
    if known is None:
        return make("item", tuple(sorted([*node.data, i])), [jet])
    for j in node.data:  # derivatives commute
        known = Derivative(blanks[j])(known)
    return substitute(known, dict(zip(blanks, jet.args, strict=True)))


def with_derivatives(value: Node, variables: Sequence[Node]) -> list[Node]:
    """The value, its gradient, and its Hessian row by row."""
    by = [Derivative(variable) for variable in variables]
    gradient = [derive(value) for derive in by]
    order = range(len(by))
    return [value, *gradient, *(by[max(i, j)](gradient[min(i, j)]) for i in order for j in order)]


def rounding_error(root: Node) -> Node:
    """A first-order bound on the absolute rounding error of a node, its variables being exact."""
    error: dict[Node, Node] = {}
    for node in walk([root]):
        if node.kind in ("const", "var"):
            error[node] = ZERO
        elif node.kind == "sum":
            error[node] = node.data.total(error[node.args[0]] + ops.absolute(node.args[0]))
        else:
            inexact = [i for i, arg in enumerate(node.args) if error[arg] is not ZERO]
            carried = [
                _carried(_steepest(node, i, error[node.args[i]]), error[node.args[i]])
                for i in inexact
                if node.kind != "call" or node.op.partial(node, i)
            ]
            error[node] = add([*carried, _own_error(node)])
    return (error[root] + _hidden_overflow(root)) * EPSILON


def _hidden_overflow(root: Node) -> Node:
    """Infinite where the log of an overflow is used, and else 0.

    Any other infinity is a huge number, whose exp(-huge) has no error. This one may be just 710.
    """
    found: dict[Node, Node] = {}
    for node in walk([root]):
        inner = [found[arg] for arg in node.args]
        if node.calls(ops.WHERE) or node.calls(ops.EITHER):
            found[node] = ops.either(node.args[0], *inner[1:])
            continue
        if node.kind == "call" and node.op in _LOGS and _can_overflow(node.args[0]):
            inner.append(ops.WHERE(node - _BEYOND_LOGS, const(math.inf), ZERO))
        flags = {term for flag in inner if flag is not ZERO for term in terms_of(flag)[1]}
        found[node] = add(flags) if flags else ZERO
        if flags and node.kind == "sum":
            found[node] = node.data.total(found[node])
    return found[root]


def _can_overflow(node: Node) -> bool:
    """Whether it holds a power or an exponential that may outgrow the floats it is made from."""
    if node.kind == "mul" and any(abs(power) > 1 for power in node.data):
        return True
    if node.calls(ops.EXP) or node.calls(ops.EXPM1):
        is_share = any(term.calls(ops.PIVOT) for term in terms_of(node.args[0])[1])
        return node.args[0].sign >= 0 and not is_share
    is_plain = node.kind in ("add", "mul") or node.calls(ops.WHERE) or node.calls(ops.EITHER)
    return is_plain and any(map(_can_overflow, node.args))


def _carried(slope: Node, error: Node) -> Node:
    """Their product, in which 0 times infinity is 0."""
    is_number = slope.kind == "const" and 0 < slope.number < float("inf")
    return slope * error if is_number else ops.TIMES(slope, error)


def _steepest(node: Node, i: int, error: Node) -> Node:
    """The size of a slope. An exponential that seems to vanish may not, if its argument is lost."""
    if node.calls(ops.EXP) or node.calls(ops.EXPM1):
        return ops.stepwise(special.exp_at_most)(node.args[0], error * EPSILON)
    slope = ops.absolute(partial(node, i))
    if node.calls(ops.LOG1MEXP) or node.calls(ops.SOFTPLUS):
        return ops.stepwise(special.slope_at_most)(slope, node.args[0], error * EPSILON)
    return slope


def _own_error(node: Node) -> Node:
    if node.kind == "call":
        varying = node.op.error(*node.args) if node.op.error else ZERO
        return ops.absolute(node) * node.op.ulps + node.op.absolute_ulps + varying
    if node.kind == "add":
        constant, terms = terms_of(node)
        one_step = len(terms) + bool(constant) <= 2 and constant % 1 == 0
        if not one_step or any(abs(c) not in (0.5, 1, 2) for c in terms.values()):
            return linear((abs(c), ops.absolute(term)) for term, c in terms.items()) + abs(constant)
    return ops.absolute(node)
