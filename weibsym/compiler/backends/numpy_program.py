"""Run staged objectives in NumPy, for one sample or for a batch of them.

What depends only on the data is computed once, by `prepare`. Sums run over cache-sized blocks.
Columns have the shape (n,) for one sample and (samples, n) for a batch; constants and parameters
are then numbers, or arrays of shape (samples, 1).
"""

import threading
from collections.abc import Callable, Generator, Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.special as sc

from weibsym.arrays import Floats, Ints, Values
from weibsym.compiler.backends.numpy_source import ArrayFunction, Writer
from weibsym.compiler.backends.plain_floats import few_points, in_floats
from weibsym.compiler.backends.staging import Functions, Staging
from weibsym.compiler.derivatives import Group
from weibsym.compiler.graph import Node
from weibsym.compiler.jets import with_values_from_jets

# A group's columns, and then its weights or None.
Columns = Sequence[Floats | None]
BLOCK = 8192  # rows; the temporaries of a block stay in the processor's cache
CELLS = 32_768  # the same, for all the points that are evaluated at once
_HUGE = 2**20  # rows; fresh memory comes several times quicker in the huge pages that these get
ONES = np.ones(BLOCK)
_DOT = np.ndarray.dot  # of two vectors; np.dot takes longer to find it than it takes to run
# Freeing one large block makes glibc keep smaller ones for reuse. Otherwise it returns every
# temporary to the system and faults it in again, which takes a third of a batch's time.
np.empty(4_000_000)


class Prepared(NamedTuple):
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
    total = a.dot(b) if b.ndim == 1 else np.vecdot(a, b)
    return total[:, None] if total.ndim else total


def _expit(a: Floats) -> Floats:
    return np.reciprocal(1.0 + np.exp(-a))


def _logaddexp(a: Floats, b: Floats) -> Floats:
    """Two equal infinities have no difference, which fmin passes over."""
    return np.maximum(a, b) + np.log1p(np.exp(np.fmin(-np.abs(a - b), 0.0)))


# The libraries' own take a cell at a time, and so twice as long as these.
_ROW_FORMS: dict[object, object] = {sc.expit: _expit, np.logaddexp: _logaddexp}


def tabled(values: Sequence[Values], points: int) -> Floats:
    """A row for each value, which is a number or has the shape (points, 1)."""
    result = np.empty((len(values), points, 1))
    for i, value in enumerate(values):
        result[i] = value
    return result[:, :, 0]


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
    ones = np.ones(_HUGE) if _rows(group) > 2 * _HUGE else ONES
    return [(*piece, ones[: _rows(piece)]) for piece in _cut(group, len(ones))]


class _Function(NamedTuple):
    """`steps` yields what the loops over the rows need, is sent their sums, and yields outputs."""

    steps: Callable[..., Generator[tuple, Any]]
    in_floats: Callable[..., Generator[tuple, Any]]
    sums: ArrayFunction
    few: int  # points, up to which floats are quicker

    def in_arrays(self, prepared: Prepared, parameters: Floats) -> Floats:
        common, blocks, is_batch = prepared
        # NumPy is several times quicker on scalars than on arrays of one element.
        is_one = parameters.shape[1] == 1 and not is_batch
        steps = self.steps(common, *(parameters.flat if is_one else parameters[:, :, None]))
        sums = self.sums(_DOT if is_one else dot_rows, common, blocks, *next(steps))
        return tabled(steps.send(sums), parameters.shape[1])

    def point_by_point(self, prepared: Prepared, parameters: Floats) -> Floats:
        """Of a single sample. The loops still take all the points at once."""
        common, blocks, _ = prepared
        plain = [*map(float, common)]
        each = [self.in_floats(plain, *point) for point in parameters.T.tolist()]
        if len(each) == 1:
            sums = self.sums(_DOT, common, blocks, *map(np.float64, next(each[0])))
            return np.array(each[0].send(map(float, sums)))[:, None]
        needed = np.array([*map(next, each)], float).T[:, :, None]
        sums = np.array(self.sums(np.vecdot, common, blocks, *needed)).T.tolist()
        return np.array([own.send(sums and sums[i]) for i, own in enumerate(each)]).T


class Program:
    """Functions of parameters that share one preparation of the data."""

    def __init__(
        self, groups: Sequence[Group], constants: Sequence[Node], functions: Functions
    ) -> None:
        functions = {name: (at, with_values_from_jets(f)) for name, (at, f) in functions.items()}
        self.staging = Staging(groups, constants, functions)
        self._common, self._kept = self.staging.common, self.staging.kept
        self._writer = Writer(_ROW_FORMS)
        self._prepare = self._preparation(constants)
        self._compiled: dict[str, _Function] = {}
        self._lock = threading.Lock()

    def prepare(self, data: Sequence[Columns], constants: Sequence[Values]) -> Prepared:
        is_batch = 2 in [getattr(value, "ndim", 0) for value in (data[0][0], *constants)]
        dot, sizes = dot_rows if is_batch else _DOT, [*map(_rows, data)]
        if max(sizes) <= BLOCK:
            pieces = [[(*group, ONES[: sizes[i]])] for i, group in enumerate(data)]
            common, kept = self._prepare(dot, pieces, *constants)
            return Prepared(common, kept, is_batch)
        common, kept = self._prepare(dot, [*map(_pieces, data)], *constants)
        kept = tuple([block for piece in g for block in _cut(piece, BLOCK)] for g in kept)
        return Prepared(common, kept, is_batch)

    def run(self, name: str, prepared: Prepared, parameters: Floats) -> Floats:
        """The outputs, of shape (outputs, points), for parameters of shape (parameters, points)."""
        function = self._compiled.get(name) or self._compile(name)
        if 0 < parameters.shape[1] <= function.few and not prepared.is_batch:
            try:
                return function.point_by_point(prepared, parameters)
            except (ArithmeticError, ValueError):
                pass
        return function.in_arrays(prepared, parameters)

    def at_one_point(self, name: str, prepared: Prepared) -> Callable[..., list[float]]:
        """The same for a single sample, from plain floats to plain floats, which are quicker."""
        function = self._compiled.get(name) or self._compile(name)
        (_, begin, sums, _), blocks = function, prepared.blocks
        common = [*map(float, prepared.common)]

        def run(*parameters: float) -> list[float]:
            steps = begin(common, *parameters)
            try:
                return [*steps.send(map(float, sums(_DOT, common, blocks, *next(steps))))]
            except (ArithmeticError, ValueError):
                return function.in_arrays(prepared, np.array(parameters)[:, None])[:, 0].tolist()

        return run

    def _compile(self, name: str) -> _Function:
        with self._lock:
            if name not in self._compiled:
                self._compiled[name] = self._evaluation(name)
        return self._compiled[name]

    def _singles(self, nodes: Sequence[Node]) -> list[str]:
        return [self._writer.assignment(node, True) for node in nodes]

    def _loops(self, inside: Sequence[Node], lasting: set[Node], loops: Sequence[str]) -> list[str]:
        """One loop over the blocks of each group that is used."""
        write, lines = self._writer, list[str]()
        for group, loop in zip(self.staging.groups, loops, strict=True):
            own = [node for node in inside if self.staging.group_in(node) == group]
            statements = write.statements(own, {n for n in own if n.kind != "sum"} - lasting)
            header, _, footer = loop.partition("\n")
            sums = write.listed([node for node in own if node.kind == "sum"])
            if own or footer:
                body = [*statements, footer, f"parts.append(({sums}))"]
                lines += ["parts = []", header, *(f"    {line}" for line in body if line)]
                lines.append(f"({sums}) = map(sum, zip(*parts)) if parts[1:] else parts[0]")
        return lines

    def _preparation(self, constants: Sequence[Node]) -> ArrayFunction:
        write = self._writer
        loops = [
            f"for {write.listed(group.inputs)} in groups[{i}]:\n"
            f"blocks[{i}].append(({write.listed(kept)}))"
            for i, (group, kept) in enumerate(zip(self.staging.groups, self._kept, strict=True))
        ]
        outputs = [*self._common, *(node for kept in self._kept for node in kept)]
        before, inside, after = self.staging.phases(outputs, set())
        body = [
            f"blocks = ({'[], ' * len(loops)})",
            *self._singles(before),
            *self._loops(inside, set(outputs), loops),
            *self._singles(after),
            f"return ({write.listed(self._common)}), blocks",
        ]
        return write.compile("prepare", f"dot, groups, {write.listed(constants)}", body)

    def _evaluation(self, name: str) -> _Function:
        write = self._writer
        parameters, outputs = self.staging.functions[name]
        loops = [f"for ({write.listed(kept)}) in blocks[{i}]:" for i, kept in enumerate(self._kept)]
        known = {*self._common, *(node for kept in self._kept for node in kept)}
        before, inside, after = self.staging.phases(outputs, known)
        used = {arg for node in inside for arg in node.args}
        needed = write.listed([node for node in (*parameters, *before) if node in used])
        sums = write.listed([node for node in inside if node.kind == "sum"])
        unpacking = f"({write.listed(self._common)}) = common"
        around = [
            *(unpacking, *self._singles(before), f"({sums}) = yield ({needed})"),
            *(*self._singles(after), f"yield ({write.listed(outputs)})"),
        ]
        steps: Any = write.compile(name, f"common, {write.listed(parameters)}", around)
        within = [unpacking, *self._loops(inside, set(), loops), f"return ({sums})"]
        summed = write.compile(f"{name}_sums", f"dot, common, blocks, {needed}", within)
        return _Function(steps, in_floats(steps), summed, few_points([*before, *after]))
