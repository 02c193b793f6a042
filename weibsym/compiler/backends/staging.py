"""Compile objectives that sum over data, for one sample or for a batch of them.

What depends only on the data is computed once, by `prepare`. Sums run over cache-sized blocks.
Columns have the shape (n,) for one sample and (samples, n) for a batch; constants and parameters
are then numbers, or arrays of shape (samples, 1).
"""

import threading
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from weibsym.arrays import Floats, Ints, Values
from weibsym.compiler.backends.numpy_source import ArrayFunction, Writer
from weibsym.compiler.derivatives import Group
from weibsym.compiler.graph import ONE, Kind, Node, factors_of, make, product, terms_of, walk

# A group's columns, and then its weights or None.
Columns = Sequence[Floats | None]
BLOCK = 8192  # rows; the temporaries of a block stay in the processor's cache
_HUGE = 2**20  # rows; fresh memory comes several times quicker in the huge pages that these get
ONES = np.ones(BLOCK)
# Freeing one large block makes glibc keep smaller ones for reuse. Otherwise it returns every
# temporary to the system and faults it in again, which takes a third of a batch's time.
np.empty(2_000_000)


@dataclass(frozen=True)
class Prepared:
    """The data-only values of a program: those common to a sample, and those of each block."""

    common: tuple[Floats, ...]
    blocks: tuple[list[tuple[Floats, ...]], ...]
    is_batch: bool

    def take(self, rows: Ints) -> "Prepared":
        """Some samples of a batch. What all the samples share stays shared."""
        if not self.is_batch:
            return self

        def taken(values: tuple[Floats, ...]) -> tuple[Floats, ...]:
            return tuple(v.take(rows, 0) if getattr(v, "ndim", 0) == 2 else v for v in values)

        return Prepared(taken(self.common), tuple([*map(taken, g)] for g in self.blocks), True)


def dot_rows(a: Floats, b: Floats) -> Floats:
    total = a @ b if b.ndim == 1 else np.vecdot(a, b)
    return total[:, None] if total.ndim else total


def _rows(arrays: Columns) -> int:
    return arrays[0].shape[-1] if arrays and arrays[0] is not None else 0


def _cut(arrays: Columns, size: int) -> list[Columns]:
    n = _rows(arrays)
    if n <= size:
        return [tuple(arrays)]
    return [
        tuple(None if array is None else array[..., start : start + size] for array in arrays)
        for start in range(0, n, size)
    ]


def _pieces(group: Columns) -> list[Columns]:
    """A group's columns, weights and ones, in the pieces in which they are prepared."""
    n = _rows(group)
    if n <= BLOCK:
        return [(*group, ONES[:n])]
    ones = np.ones(_HUGE) if n > 2 * _HUGE else ONES
    return [(*piece, ones[: _rows(piece)]) for piece in _cut(group, len(ones))]


class Program:
    """Functions of parameters that share one preparation of the data."""

    def __init__(
        self,
        groups: Sequence[Group],
        constants: Sequence[Node],
        functions: Mapping[str, tuple[Sequence[Node], Sequence[Node]]],
    ) -> None:
        """`functions` maps each name to its parameters and its outputs."""
        self._groups = groups
        self._parameters = {p for parameters, _ in functions.values() for p in parameters}
        self._group_of = {c: group for group in groups for c in group.inputs}
        self._staged: dict[Node, Node] = {}
        self._functions = {
            name: (parameters, [self._stage(output) for output in outputs])
            for name, (parameters, outputs) in functions.items()
        }
        self._writer = Writer()
        outputs = [output for _, outputs in self._functions.values() for output in outputs]
        used = [*outputs, *(arg for node in walk(outputs, self._is_fixed) for arg in node.args)]
        kept = [n for n in dict.fromkeys(used) if self._is_fixed(n) and n.kind != "const"]
        self._common = [node for node in kept if node not in self._group_of]
        self._kept = [[node for node in kept if self._group_of.get(node) == g] for g in groups]
        self._prepare = self._preparation(constants)
        self._compiled: dict[str, ArrayFunction] = {}
        self._lock = threading.Lock()

    def prepare(self, data: Sequence[Columns], constants: Sequence[Values]) -> Prepared:
        common, kept = self._prepare(dot_rows, [*map(_pieces, data)], *constants)
        kept = tuple([block for piece in g for block in _cut(piece, BLOCK)] for g in kept)
        is_batch = any(getattr(value, "ndim", 0) == 2 for value in (data[0][0], *constants))
        return Prepared(common, kept, is_batch)

    def run(self, name: str, prepared: Prepared, parameters: Floats) -> Floats:
        """The outputs, of shape (outputs, rows), for parameters of shape (parameters, rows)."""
        function = self._compiled.get(name) or self._compile(name)
        if parameters.shape[1] == 1 and not prepared.is_batch:
            # NumPy is several times quicker on scalars than on arrays of one element.
            values = function(np.dot, prepared.common, prepared.blocks, *parameters.flat)
            return np.array(values)[:, None]
        values = function(dot_rows, prepared.common, prepared.blocks, *parameters[:, :, None])
        result = np.empty((len(values), parameters.shape[1], 1))
        for i, value in enumerate(values):
            result[i] = value
        return result[:, :, 0]

    def _compile(self, name: str) -> ArrayFunction:
        with self._lock:
            return self._compiled.setdefault(name, self._evaluation(name))

    def _is_fixed(self, node: Node) -> bool:
        return node.variables.isdisjoint(self._parameters)

    def _node(self, kind: Kind, data: Hashable, args: Sequence[Node]) -> Node:
        node = make(kind, data, args)
        for arg in args:
            if kind != "sum" and arg in self._group_of:
                self._group_of[node] = self._group_of[arg]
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
            return pair[0] in self._group_of, not self._is_fixed(pair[0])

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
        left = [pair for pair in factors if not self._is_fixed(pair[0])]
        # What is kept of the data costs memory, so higher powers are made anew.
        right = product((f, min(power, 2)) for f, power in factors if (f, power) not in left)
        if right is ONE or not left:
            whole = [f for f, power in left or factors if power >= 1 and f is not ONE]
            right = whole[0] if whole and (len(factors) > 1 or factors[0][1] > 1) else ONE
        sides = [product([*factors, (right, -1.0)]), right]
        return make("sum", group, [group.ones if s is ONE else self._stage(s) for s in sides])

    def _body(self, outputs: Sequence[Node], known: set[Node], loops: Sequence[str]) -> list[str]:
        """Statements for the outputs, with one loop over the blocks of each group that is used."""
        write = self._writer
        nodes = [node for node in walk(outputs, known.__contains__) if node.args]
        late: set[Node] = set()
        for node in nodes:
            if node.kind == "sum" or not late.isdisjoint(node.args):
                late.add(node)
        lines = [write.assignment(n) for n in nodes if n not in late and n not in self._group_of]
        for i, group in enumerate(self._groups):
            sums = [node for node in nodes if node.kind == "sum" and node.data == group]
            inside = [
                f"{write.name(n)} = {write.name(n)} + dot({write.listed(n.args)})"
                if n.kind == "sum"
                else write.assignment(n)
                for n in nodes
                if n in sums or self._group_of.get(n) == group
            ]
            header, _, footer = loops[i].partition("\n")
            if inside or footer:
                lines += [f"{write.name(node)} = 0.0" for node in sums]
                lines += [header, *(f"    {line}" for line in [*inside, footer] if line)]
        return lines + [write.assignment(n) for n in nodes if n in late and n.kind != "sum"]

    def _preparation(self, constants: Sequence[Node]) -> ArrayFunction:
        write = self._writer
        loops = [
            f"for {write.listed(group.inputs)} in groups[{i}]:\n"
            f"blocks[{i}].append(({write.listed(kept)}))"
            for i, (group, kept) in enumerate(zip(self._groups, self._kept, strict=True))
        ]
        outputs = [*self._common, *(node for kept in self._kept for node in kept)]
        body = [
            "blocks = tuple([] for _ in groups)",
            *self._body(outputs, set(), loops),
            f"return ({write.listed(self._common)}), blocks",
        ]
        return write.compile("prepare", f"dot, groups, {write.listed(constants)}", body)

    def _evaluation(self, name: str) -> ArrayFunction:
        write = self._writer
        parameters, outputs = self._functions[name]
        loops = [f"for ({write.listed(kept)}) in blocks[{i}]:" for i, kept in enumerate(self._kept)]
        known = {*self._common, *(node for kept in self._kept for node in kept)}
        body = [
            f"({write.listed(self._common)}) = common",
            *self._body(outputs, known, loops),
            f"return ({write.listed(outputs)})",
        ]
        return write.compile(name, f"dot, common, blocks, {write.listed(parameters)}", body)
