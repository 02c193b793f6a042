"""A law that is cut off at both ends, from the tails of the law that it was cut from.

Its own formula divides two differences, which cancel for a member whose mass is far from an end.
The engine then turns to mpmath, and exported code cannot.
"""

import math

from weibsym.compiler import ops
from weibsym.compiler.graph import Node, const
from weibsym.families.evaluation.compiled_law import CompiledLaw


def truncated_logs(compiled: CompiledLaw) -> dict[str, Node]:
    """The logs of the pdf, cdf and sf by name; or nothing, for any other kind of law."""
    declaration, ends = compiled.declaration, compiled.law.ends
    if compiled.operation != "truncate" or declaration.kind != "sf" or not declaration.composition:
        return {}
    [component] = declaration.composition.components
    base, values = (
        compiled.of(component.declaration),
        [compiled.variables[i] for i in component.indices],
    )
    if not all(end.is_number and end != own for end, own in zip(ends, base.law.ends, strict=True)):
        return {}

    def log_mass(start: Node, end: Node) -> Node:
        """As a difference of the smaller tails."""
        first, last = (base.rewriter(point, values) for point in (start, end))
        above, below = first.log(base.law.sf), last.log(base.law.cdf)
        return ops.either(
            math.log(0.5) - above,
            above + ops.LOG1MEXP(last.log(base.law.sf) - above),
            below + ops.LOG1MEXP(first.log(base.law.cdf) - below),
        )

    x, (low, high) = compiled.x, (const(float(end)) for end in ends)
    whole = log_mass(low, high)
    return {
        "pdf": base.rewriter(x, values).log(base.law.pdf) - whole,
        "cdf": log_mass(low, x) - whole,
        "sf": log_mass(x, high) - whole,
    }
