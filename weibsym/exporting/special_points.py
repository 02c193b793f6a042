"""Forms for the points at which a formula holds only as a limit: a centre, and a threshold."""

from weibsym.compiler import ops
from weibsym.compiler.graph import (
    ZERO,
    Node,
    const,
    factors_of,
    multiple_of,
    substitute,
    terms_of,
    walk,
)
from weibsym.compiler.rewriting.landmarks import switches
from weibsym.families.evaluation.compiled_law import CompiledLaw

_BESIDE = 1e-150  # nearly any power of it vanishes beside 1, and its inverse square is a float
_KINKED = (ops.LOG_ABS, ops.LOG1P_ABS, ops.ABS, ops.SIGN)


def off_centre(compiled: CompiledLaw, graph: Node, is_density: bool) -> Node:
    """The graph with x a hair beside each point where it meets a centre, as m in |x - m|^b.

    On that point a slope is 0 * inf, or comes out as 0 through abs and sign. A density may have a
    true corner, jump or pole there, so only its powers of the distance are moved.
    """
    law, x = compiled.law, compiled.x
    margins = (margin for formula in (law.pdf, law.cdf) for margin in switches(formula, law.x))
    factors = (factors_of(multiple_of(compiled.at_x.value(margin))[1]) for margin in margins)
    centres = {_rising(gap, x) for own in factors for gap in own if x in gap.variables}
    nodes = list(walk([graph])) if centres else []
    # A tie takes the branch on which the test is not positive, and x must move into that branch.
    tests = [node.args[0] for node in nodes if node.calls(ops.WHERE)]
    ways = {_rising(test, x): -_way(test, x) for test in tests}

    def moved(gap: Node) -> Node:
        multiple, rest = multiple_of(gap)
        if rest.kind == "mul":
            return multiple * substitute(rest, {part: moved(part) for part in factors_of(rest)})
        if gap.sign or _rising(gap, x) not in centres:
            return gap
        step = _BESIDE * _way(gap, x) * ways.get(_rising(gap, x), 1)
        return ops.WHOLE(gap) + ops.WHERE(ops.ABS(gap), ZERO, const(step))

    new: dict[Node, Node] = {}
    for node in (node for node in nodes if node.kind == "call" and node.op in _KINKED):
        is_shifted = node.calls(ops.LOG1P_ABS)
        if (beside := moved(gap := node.args[0] + float(is_shifted))) is not gap:
            new[node] = (ops.LOG_ABS if is_shifted else node.op)(beside)
    return substitute(graph, _in_powers(nodes, new) if is_density else new)


def _in_powers(nodes: list[Node], moved: dict[Node, Node]) -> dict[Node, Node]:
    """The exponentials and the powers above 1, with the moved nodes inside them."""
    logs = {old: own for old, own in moved.items() if own.calls(ops.LOG_ABS)}
    new: dict[Node, Node] = {}
    for node in nodes:
        sizes = {f: moved[f] for f, power in factors_of(node).items() if power > 1 and f in moved}
        inner = logs if node.calls(ops.EXP) else sizes
        if inner and (own := substitute(node, new | inner)) is not node:
            new[node] = own
    return new


def _way(gap: Node, x: Node) -> int:
    """The sign of the coefficient of its first term in x, which tells a gap from its negative."""
    return next((1 if c > 0 else -1 for t, c in terms_of(gap)[1].items() if x in t.variables), 1)


def _rising(gap: Node, x: Node) -> Node:
    """One node for all the multiples of a gap."""
    return gap / next((c for term, c in terms_of(gap)[1].items() if x in term.variables), 1)


def near_thresholds(compiled: CompiledLaw, graph: Node) -> Node:
    """With log x - log k, for an end k of the support, taken from x - k where the two are close."""
    x = compiled.x
    for end in (compiled.at_x.value(end) for end in compiled.law.ends):
        if end.sign <= 0 or not end.variables:
            continue
        new: dict[Node, Node] = {}
        for log_x in (node for node in walk([graph]) if node.args == (x,) and _is_log(node)):
            far = log_x - ops.log(end)
            ratio = ops.either(ops.ABS(x - end) - end / 2, far, ops.LOG1P_ABS((x - end) / end))
            for node in walk([graph]):
                if node.kind == "add" and (c := terms_of(node)[1].get(log_x)):
                    rest = node - c * far
                    if terms_of(rest)[1].keys().isdisjoint(terms_of(far)[1]):
                        new[node] = substitute(rest, new) + c * ratio
        graph = substitute(graph, new)
    return graph


def _is_log(node: Node) -> bool:
    return node.calls(ops.LOG) or node.calls(ops.LOG_ABS)
