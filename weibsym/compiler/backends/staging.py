"""Regroup objectives that sum over data, so that each part is computed as seldom as it can be.

A part is *fixed* if it depends on no parameter. It belongs to a group if it has a value for each
of that group's rows. A sum becomes the dot product of two such parts.
"""

from collections.abc import Hashable, Mapping, Sequence

from weibsym.compiler.derivatives import Group
from weibsym.compiler.graph import ONE, Kind, Node, factors_of, make, product, terms_of, walk

Functions = Mapping[str, tuple[Sequence[Node], Sequence[Node]]]  # parameters and outputs, by name


class Staging:
    """Functions of parameters that share one preparation of the data."""

    def __init__(
        self, groups: Sequence[Group], constants: Sequence[Node], functions: Functions
    ) -> None:
        self.groups, self.constants = groups, constants
        self.group_of = {c: group for group in groups for c in group.inputs}
        self._parameters = {p for parameters, _ in functions.values() for p in parameters}
        self._staged: dict[Node, Node] = {}
        self.functions: Functions = {
            name: (parameters, [self._stage(output) for output in outputs])
            for name, (parameters, outputs) in functions.items()
        }
        outputs = [output for _, outputs in self.functions.values() for output in outputs]
        used = [*outputs, *(arg for node in walk(outputs, self.is_fixed) for arg in node.args)]
        # The fixed parts that the functions use: those of a whole sample, and those of its rows.
        fixed = [n for n in dict.fromkeys(used) if self.is_fixed(n) and n.kind != "const"]
        self.common = [node for node in fixed if node not in self.group_of]
        self.kept = [[node for node in fixed if self.group_of.get(node) == g] for g in groups]

    def is_fixed(self, node: Node) -> bool:
        return node.variables.isdisjoint(self._parameters)

    def group_in(self, node: Node) -> Group:
        """The group in whose loop a node is computed."""
        return node.data if node.kind == "sum" else self.group_of[node]

    def phases(self, outputs: Sequence[Node], known: set[Node]) -> tuple[list[Node], ...]:
        """The nodes to compute, in order: before the rows are read, in their loops, and after."""
        before, inside, after, late = list[Node](), list[Node](), list[Node](), set[Node]()
        for node in walk(outputs, known.__contains__):
            if node.kind == "sum" or not late.isdisjoint(node.args):
                late.add(node)
            if node.kind == "sum" or (node.args and node in self.group_of):
                inside.append(node)
            elif node.args:
                (after if node in late else before).append(node)
        return before, inside, after

    def _node(self, kind: Kind, data: Hashable, args: Sequence[Node]) -> Node:
        node = make(kind, data, args)
        for arg in args:
            if kind != "sum" and arg in self.group_of:
                self.group_of[node] = self.group_of[arg]
        return node

    def _stage(self, root: Node) -> Node:
        """The node regrouped so that each part is computed as seldom as it can be."""
        for node in walk([root], self._staged.__contains__):
            if node.kind == "sum":
                self._staged[node] = self._stage_sum(node)
            elif node.kind in ("add", "mul"):
                constant, operands = terms_of(node) if node.kind == "add" else (0, factors_of(node))
                pairs = [(self._staged[arg], weight) for arg, weight in operands.items()]
                self._staged[node] = self._combine(node.kind, pairs, constant)
            else:
                args = [self._staged[arg] for arg in node.args]
                self._staged[node] = self._node(node.kind, node.data, args)
        return self._staged[root]

    def _combine(self, kind: Kind, pairs: list[tuple[Node, float]], constant: float = 0) -> Node:
        def joined(pairs: list[tuple[Node, float]], constant: float) -> Node:
            args, weights = zip(*pairs, strict=True)
            if weights == (1,) and not constant:
                return args[0]
            return self._node(kind, (constant, weights) if kind == "add" else weights, args)

        def rank(pair: tuple[Node, float]) -> tuple[bool, bool]:
            """Whether it is computed for each row, and whether for each value of the parameters."""
            return pair[0] in self.group_of, not self.is_fixed(pair[0])

        parts: list[tuple[Node, float]] = []
        ranks = sorted({rank(pair) for pair in pairs})
        for wanted in ranks:
            alike = [pair for pair in pairs if rank(pair) == wanted]
            hoisted = len(alike) > 1 or abs(alike[0][1]) != 1 or constant
            if hoisted and wanted != ranks[-1]:
                alike, constant = [(joined(alike, constant), 1.0)], 0
            parts += alike
        return joined(parts, constant)

    def _stage_sum(self, node: Node) -> Node:
        """The sum as a dot product of two arrays, so that their product is never stored."""
        group, term = node.data, node.args[0]
        factors = list(factors_of(term * group.weight if group.weighted else term).items())
        left = [pair for pair in factors if not self.is_fixed(pair[0])]
        # What is kept of the data costs memory, so higher powers are made anew.
        right = product((f, min(power, 2)) for f, power in factors if (f, power) not in left)
        if right is ONE or not left:
            whole = [f for f, power in left or factors if power >= 1 and f is not ONE]
            right = whole[0] if whole and (len(factors) > 1 or factors[0][1] > 1) else ONE
        sides = [product([*factors, (right, -1.0)]), right]
        return make("sum", group, [group.ones if s is ONE else self._stage(s) for s in sides])
