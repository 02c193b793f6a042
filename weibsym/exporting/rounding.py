"""The engine's bound on rounding error, for the exported formulas that can lose digits."""

import math
from collections.abc import Callable

from weibsym.compiler import ops
from weibsym.compiler.derivatives import EPSILON, rounding_error
from weibsym.compiler.graph import (
    ONE,
    Node,
    Op,
    const,
    factors_of,
    multiple_of,
    substitute,
    terms_of,
    var,
    walk,
)
from weibsym.compiler.rewriting.integrand import Integrand

_LOGS = (ops.LOG, ops.LOG_ABS, ops.LOG1P)
# Each turns a small relative error into one that is small beside 1, or beside its value.
_GENTLE = (ops.LOG_NDTR, ops.LOG_GUMBEL, ops.SOFTPLUS)
_LEAST = math.ulp(0.0)
# Marks a value that may be so small that floats no longer hold all its digits.
_GRAINY = Op("grainy", ops.whole, lambda node, i: ONE, ulps=0, absolute_ulps=_LEAST / EPSILON)
_LOG_LARGEST = 710.0


def bound_on(log: Node) -> Node | None:
    """On the absolute error of a log; None if it cannot lose digits, and so needs no bound."""
    if _keeps_digits(log):
        return None
    # -x is exact, and so then is 1 - x near 1.
    negated = {-v: var(f"minus_{v.key}", -v.sign) for v in log.variables}
    marks: dict[Node, Node] = {}

    def marked(node: Node, own: Node) -> Node:
        if not _may_vanish(node) or node.calls(ops.LOG1P_ABS):
            return own
        marks[mark := _GRAINY(*own.args)] = node.args[0]
        return node.op(mark)

    bound = substitute(rounding_error(_rebuilt(substitute(log, negated), marked)), marks)
    return substitute(bound, {blank: node for node, blank in negated.items()})


def ceiling_of(log: Node) -> Node | None:
    """The log, with what has cancelled, underflowed or overflowed in it put at the edge of that.

    Where this is finite, a value of -inf is false. None if there is no such part.
    """

    def clipped(node: Node, own: Node) -> Node:
        if node.kind == "call" and node.op in (*_LOGS, ops.LOG1P_ABS) and node.args[0].args:
            own = -ops.PIVOT(-own, const(-_LOG_LARGEST))
        if not _may_vanish(node):
            return own
        factors = factors_of(multiple_of(_gap(node))[1])
        cancels = any(f.kind == "add" and not _share_a_sign(_parts(f)) for f in factors)
        return ops.PIVOT(own, const(math.log(EPSILON if cancels else _LEAST)))

    return None if (ceiling := _rebuilt(log, clipped)) is log else ceiling


def can_vanish(log: Node) -> bool:
    """Whether it has the log of something that rounding can make 0."""
    return any(map(_may_vanish, walk([log])))


def _may_vanish(node: Node) -> bool:
    is_log = node.kind == "call" and node.op in (ops.LOG, ops.LOG_ABS, ops.LOG1P_ABS, ops.LOG1MEXP)
    return is_log and not _is_exact(_gap(node))


def _gap(log: Node) -> Node:
    """What is 0 where that log is -inf."""
    return log.args[0] + float(log.calls(ops.LOG1P_ABS))


def _rebuilt(root: Node, change: Callable[[Node, Node], Node]) -> Node:
    """From the leaves up. `change` is given each node, and the same on its changed arguments."""
    new: dict[Node, Node] = {}
    for node in walk([root]):
        changed = {arg: new[arg] for arg in node.args if new[arg] is not arg}
        new[node] = change(node, substitute(node, changed) if changed else node)
    return new[root]


def has_integral(node: Node) -> bool:
    """Its bound would miss the integrand's rounding, and double the work."""
    return any(n.kind == "call" and isinstance(n.op.function, Integrand) for n in walk([node]))


def _keeps_digits(log: Node) -> bool:
    """No float's log passes 745, so only the other terms can cancel, and they share a sign."""
    if log.kind == "call" and log.op in _GENTLE:
        return _keeps_digits(log.args[0])
    large = [
        c * term
        for term, c in terms_of(log)[1].items()
        if not (term.kind == "call" and term.op in _LOGS and _is_exact(term.args[0]))
    ]
    return all(map(_is_exact, large)) and (len(large) < 2 or _share_a_sign(large))


def _is_exact(node: Node) -> bool:
    """Whether it is right to a few units in its last place."""
    if node.kind == "add":
        terms, parts = terms_of(node)[1], _parts(node)
        is_bare = all(term.kind == "var" and abs(c) == 1 for term, c in terms.items())
        is_safe = len(parts) == 1 or (len(parts) == 2 and is_bare) or _share_a_sign(parts)
        return is_safe and all(map(_is_exact, terms))
    if node.kind == "mul" or node.calls(ops.ABS):
        return all(map(_is_exact, node.args))
    return node.kind in ("const", "var")


def _parts(node: Node) -> list[Node]:
    constant, terms = terms_of(node)
    return [c * term for term, c in terms.items()] + [const(constant)] * bool(constant)


def _share_a_sign(parts: list[Node]) -> bool:
    return {part.sign for part in parts} in ({1}, {-1})
