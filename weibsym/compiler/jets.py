"""Take a value from its numerical derivatives, where they have had to compute it anyway."""

from collections.abc import Sequence

from weibsym.compiler.graph import Node, Op, make, substitute, walk


class JointOp(Op):
    """Its jet also holds its value, under the key ()."""


def with_values_from_jets(outputs: Sequence[Node]) -> Sequence[Node]:
    """For a back end: the same outputs, with no call whose jet is computed too."""
    jets = (n for n in walk(outputs) if n.kind == "jet" and isinstance(n.op, JointOp))
    values = {jet.op(*jet.args): make("item", (), [jet]) for jet in jets}
    return substitute(make("marks", 0, outputs), values).args if values else outputs
