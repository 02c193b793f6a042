"""Logs of sums, as log(1 + x^3) or log(1 + x / s), in a form that holds where a term overflows.

A tail that falls as a power is still alive there. The engine turns to mpmath, and exported code
cannot.
"""

from functools import reduce

from weibsym.compiler import ops
from weibsym.compiler.graph import Node, const, factors_of, multiple_of, substitute, terms_of, walk

_NEAR_OVERFLOW = 1e300


def without_overflow(root: Node) -> Node:
    safer = {}
    for node in walk([root]):
        if node.calls(ops.LOG1P_ABS) or node.calls(ops.LOG1P):
            [y] = node.args
            factors = factors_of(multiple_of(y)[1])
            if len(factors) > 1 and all(factor.kind != "call" for factor in factors):
                safer[node] = ops.either(ops.absolute(y) - _NEAR_OVERFLOW, ops.log(y), node)
        if not (node.calls(ops.LOG) or node.calls(ops.LOG1P)):
            continue
        constant, terms = terms_of(node.args[0])
        parts = [c * term for term, c in terms.items()] + [const(constant)] * bool(constant)
        has_power = any(abs(power) > 1 for term in terms for power in factors_of(term).values())
        if has_power and all(part.sign > 0 for part in parts):
            total = reduce(ops.LOGADDEXP, map(ops.log, parts))
            safer[node] = ops.SOFTPLUS(total) if node.calls(ops.LOG1P) else total
    return substitute(root, safer) if safer else root
