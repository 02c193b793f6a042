"""Keep the derivatives of a likelihood finite far out in the tail of one component of a law.

There the component adds exp(-exp(z)), which is 0, but its slopes are 0 times a power of exp(z),
which overflows. Holding z at a cap changes no likelihood that a search could end at.
"""

from weibsym.compiler import ops
from weibsym.compiler.graph import Node, const, linear, substitute, terms_of, walk

_CAP = const(300)  # the square of its exponential is still a float


def capped(term: Node) -> Node:
    """With a cap on each exponential in the exponents of a sum's terms, or in a sum of hazards."""
    cdfs = {node: _capped_cdf(node) for node in walk([term]) if node.calls(ops.LOG_GUMBEL)}
    term = substitute(term, cdfs) if cdfs else term
    sums = [node for node in walk([term]) if node.calls(ops.LOGADDEXP) or node.calls(ops.PIVOT)]
    caps: dict[Node, Node] = {}
    for node in walk(sums):
        if node.calls(ops.EXP) and node.args[0].sign >= 0:
            z = substitute(node.args[0], caps)
            caps[node] = ops.EXP(ops.where_positive(z - _CAP, _CAP, z))
    return substitute(term, caps) if caps else term


def _capped_cdf(log_cdf: Node) -> Node:
    """log(1 - exp(-H)), which is 0 long before one part of the cumulative hazard H is capped."""
    if not log_cdf.args[0].calls(ops.LOG):
        return log_cdf
    total = log_cdf.args[0].args[0]
    excess = linear(
        (c, part - ops.CAPPED_EXP(*part.args))
        for part, c in terms_of(total)[1].items()
        if part.calls(ops.EXP) and c > 0
    )
    return ops.LOG_GUMBEL(ops.LOG(total - excess))
