"""The engine's bound on rounding error, for the exported formulas that can lose digits."""

from weibsym.compiler import ops
from weibsym.compiler.derivatives import rounding_error
from weibsym.compiler.graph import Node, const, substitute, terms_of, var, walk
from weibsym.compiler.rewriting.integrand import Integrand

_LOGS = (ops.LOG, ops.LOG_ABS, ops.LOG1P)
# Each turns a small relative error into one that is small beside 1, or beside its value.
_GENTLE = (ops.LOG_NDTR, ops.LOG_GUMBEL, ops.SOFTPLUS)


def bound_on(log: Node) -> Node | None:
    """On the absolute error of a log; None if it cannot lose digits, and so needs no bound."""
    if _keeps_digits(log):
        return None
    # -x is exact, and so then is 1 - x near 1.
    negated = {-v: var(f"minus_{v.key}", -v.sign) for v in log.variables}
    bound = rounding_error(substitute(log, negated))
    return substitute(bound, {blank: node for node, blank in negated.items()})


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
        constant, terms = terms_of(node)
        parts = [c * term for term, c in terms.items()] + [const(constant)] * bool(constant)
        is_bare = all(term.kind == "var" and abs(c) == 1 for term, c in terms.items())
        is_safe = len(parts) == 1 or (len(parts) == 2 and is_bare) or _share_a_sign(parts)
        return is_safe and all(map(_is_exact, terms))
    if node.kind == "mul" or node.calls(ops.ABS):
        return all(map(_is_exact, node.args))
    return node.kind in ("const", "var")


def _share_a_sign(parts: list[Node]) -> bool:
    return {part.sign for part in parts} in ({1}, {-1})
