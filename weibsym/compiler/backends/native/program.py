"""Run staged objectives with a fused loop over each group's rows.

It is used like the NumPy `Program`. What has one value for a sample stays in NumPy, so a function
of the parameters alone never keeps a loop from being native.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from weibsym.arrays import Floats, Ints, Values
from weibsym.compiler.backends.native.kernel import Body
from weibsym.compiler.backends.native.row_loop import RowLoop
from weibsym.compiler.backends.numpy_program import Columns, tabled
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.backends.staging import Staging
from weibsym.compiler.graph import Node, walk


class Rows(NamedTuple):
    """What is known of a group's rows."""

    shape: tuple[int, ...]
    arrays: dict[Node, Floats]


@dataclass(frozen=True)
class NativePrepared:
    common: Sequence[Values]
    groups: Sequence[Rows]
    samples: Ints | None  # those that were taken; None for a single one

    def take(self, rows: Ints) -> NativePrepared:
        """Some samples of a batch. The rows stay where they are."""
        if self.samples is None:
            return self
        common = [np.take(v, rows, 0) if np.ndim(v) else v for v in self.common]
        return replace(self, common=common, samples=self.samples[rows])


class NativeProgram:
    def __init__(self, staging: Staging) -> None:
        self.staging = staging
        parts = _dear_parts(staging)
        self._kept = [[n for n in parts if staging.group_of.get(n) == g] for g in staging.groups]
        self._common = [node for node in parts if node not in staging.group_of]
        written = [node for kept in self._kept for node in kept if node.args]
        self._prepare = _Pass(staging, staging.constants, [], self._common, written)
        self._passes: dict[str, _Pass] = {}

    def prepare(self, data: Sequence[Columns], constants: Sequence[Values]) -> NativePrepared:
        shapes = [np.shape(value) for value in (data[0][0], *constants) if value is not None]
        size = max((shape[0] for shape in shapes if len(shape) == 2), default=0)
        given = []
        for group, columns in zip(self.staging.groups, data, strict=True):
            pairs = zip(group.inputs, columns, strict=False)
            arrays = {n: np.ascontiguousarray(c, float) for n, c in pairs if c is not None}
            rows = arrays[group.columns[0]].shape[-1]
            given.append(Rows((size, rows) if size else (rows,), arrays))
        samples = np.arange(size or 1)
        common, groups = self._prepare(constants, given, samples)
        if not size:
            common = [np.ravel(value)[0] for value in common]
        return NativePrepared(common, groups, samples if size else None)

    def run(self, name: str, prepared: NativePrepared, parameters: Floats) -> Floats:
        """The outputs, of shape (outputs, points), for parameters of shape (parameters, points)."""
        if name not in self._passes:
            variables, outputs = self.staging.functions[name]
            kept = [node for own in self._kept for node in own]
            self._passes[name] = _Pass(self.staging, [*self._common, *variables], kept, outputs, [])
        points = parameters.shape[1]
        samples = np.zeros(points, int) if prepared.samples is None else prepared.samples
        given = [*prepared.common, *parameters[:, :, None]]
        return tabled(self._passes[name](given, prepared.groups, samples)[0], points)

    def at_one_point(self, name: str, prepared: NativePrepared) -> Callable[..., list[float]]:
        return lambda *point: self.run(name, prepared, np.array(point)[:, None])[:, 0].tolist()


native_program = lru_cache(maxsize=1024)(NativeProgram)


class _Pass:
    """One reading of the rows. From `numbers` and the arrays `kept`, it gives the outputs."""

    def __init__(
        self,
        staging: Staging,
        numbers: Sequence[Node],
        kept: Sequence[Node],
        outputs: Sequence[Node],
        written: Sequence[Node],
    ) -> None:
        before, inside, after = staging.phases([*outputs, *written], {*numbers, *kept})
        early = {*numbers, *before}
        self._handed = [n for n in dict.fromkeys([*outputs, *_args(inside + after)]) if n in early]
        self._before = compile_function(numbers, self._handed)
        self._loops: dict[int, _Loop] = {}
        for i, group in enumerate(staging.groups):
            if own := [node for node in inside if staging.group_in(node) == group]:
                sums = [node for node in own if node.kind == "sum"]
                stored = [node for node in own if node in written]
                read = [n for n in _args(own) if n not in own and n.kind != "const"]
                arrays = [n for n in read if n not in early and n is not group.ones]
                given = [n for n in read if n in early]
                results = [*(factor for node in sums for factor in node.args), *stored]
                function = compile_function([*arrays, group.ones, *given], results)
                body = Body(function, len(arrays), len(given), len(sums), len(stored))
                self._loops[i] = _Loop(RowLoop(body), arrays, given, stored, sums)
        totals = [node for loop in self._loops.values() for node in loop.sums]
        self._after = compile_function([*self._handed, *totals], outputs)

    def __call__(
        self, numbers: Sequence[Values], groups: Sequence[Rows], samples: Ints
    ) -> tuple[Sequence[Values], list[Rows]]:
        """The outputs, and the groups with what was written of them."""
        early = dict(zip(self._handed, self._before(*numbers), strict=True))
        totals, groups = list[Floats](), list(groups)
        for i, loop in self._loops.items():
            shape, known = groups[i]
            arrays, given = [known[n] for n in loop.arrays], [early[n] for n in loop.numbers]
            sums, written = loop.run(shape, arrays, given, samples)
            totals += list(sums[:, :, None])
            groups[i] = Rows(shape, known | dict(zip(loop.written, written, strict=True)))
        return self._after(*early.values(), *totals), groups


class _Loop(NamedTuple):
    run: RowLoop
    arrays: list[Node]
    numbers: list[Node]
    written: list[Node]
    sums: list[Node]


def _args(nodes: Iterable[Node]) -> list[Node]:
    return list(dict.fromkeys(arg for node in nodes for arg in node.args))


def _dear_parts(staging: Staging) -> list[Node]:
    """The fixed parts that are worth storing. A loop adds and multiplies quicker than it reads."""

    def is_dear(node: Node) -> bool:
        is_plain = node.kind == "mul" and all(power in (1, 2, 3, 4) for power in node.data)
        return node not in staging.group_of or not (is_plain or node.kind == "add")

    fixed = [*staging.common, *(node for kept in staging.kept for node in kept)]
    used = dict.fromkeys([*fixed, *_args(walk(fixed, is_dear))])
    return [node for node in used if is_dear(node) and node.kind != "const"]
