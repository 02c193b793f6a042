"""Run staged objectives with a fused loop over each group's rows.

It is used like the NumPy `Program`. What has one value for a sample stays in NumPy, so a function
of the parameters alone never keeps a loop from being native.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from weibsym.arrays import Floats, Ints, Values
from weibsym.compiler.backends.native.iteration import Advance, Iteration
from weibsym.compiler.backends.native.passes import Pass, Rows, arguments_of
from weibsym.compiler.backends.numpy_program import Columns, tabled
from weibsym.compiler.backends.staging import Staging
from weibsym.compiler.graph import Node, walk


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
        self._prepare = Pass(staging, staging.constants, [], self._common, written)
        self._passes: dict[str, Pass] = {}
        self._iterations: dict[tuple[str, Advance], Iteration] = {}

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
        points = parameters.shape[1]
        samples = np.zeros(points, int) if prepared.samples is None else prepared.samples
        given = [*prepared.common, *parameters[:, :, None]]
        return tabled(self._pass(name)(given, prepared.groups, samples)[0], points)

    def at_one_point(self, name: str, prepared: NativePrepared) -> Callable[..., list[float]]:
        return lambda *point: self.run(name, prepared, np.array(point)[:, None])[:, 0].tolist()

    def iteration(self, name: str, advance: Advance) -> Iteration:
        """Of a function of one variable."""
        if (key := (name, advance)) not in self._iterations:
            groups = self.staging.groups
            self._iterations[key] = Iteration(groups, self._prepare, self._pass(name), advance)
        return self._iterations[key]

    def _pass(self, name: str) -> Pass:
        if name not in self._passes:
            variables, outputs = self.staging.functions[name]
            kept = [node for own in self._kept for node in own]
            self._passes[name] = Pass(self.staging, [*self._common, *variables], kept, outputs, [])
        return self._passes[name]


native_program = lru_cache(maxsize=1024)(NativeProgram)


def _dear_parts(staging: Staging) -> list[Node]:
    """The fixed parts that are worth storing. A loop adds and multiplies quicker than it reads."""

    def is_dear(node: Node) -> bool:
        is_plain = node.kind == "mul" and all(power in (1, 2, 3, 4) for power in node.data)
        return node not in staging.group_of or not (is_plain or node.kind == "add")

    fixed = [*staging.common, *(node for kept in staging.kept for node in kept)]
    used = dict.fromkeys([*fixed, *arguments_of(walk(fixed, is_dear))])
    return [node for node in used if is_dear(node) and node.kind != "const"]
