"""Logs of sums of powers, as log(1 + x^3), in a form that holds where the power overflows.

A tail that falls as a power is still alive there. The engine turns to mpmath, and exported code
cannot.
"""

from functools import reduce

from weibsym.compiler import ops
from weibsym.compiler.graph import Node, const, factors_of, substitute, terms_of, walk


def without_overflow(root: Node) -> Node:
    safer = {}
    for node in walk([root]):
        if not (node.calls(ops.LOG) or node.calls(ops.LOG1P)):
            continue
        constant, terms = terms_of(node.args[0])
        parts = [c * term for term, c in terms.items()] + [const(constant)] * bool(constant)
        has_power = any(abs(power) > 1 for term in terms for power in factors_of(term).values())
        if has_power and all(part.sign > 0 for part in parts):
            total = reduce(ops.LOGADDEXP, map(ops.log, parts))
            safer[node] = ops.SOFTPLUS(total) if node.calls(ops.LOG1P) else total
    return substitute(root, safer) if safer else root
