"""A staged function in three parts: before its rows are read, their loops, and the rest."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

from weibsym.arrays import Floats, Ints, Values
from weibsym.compiler.backends.native.kernel import Body
from weibsym.compiler.backends.native.row_loop import RowLoop
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.backends.staging import Staging
from weibsym.compiler.graph import Node

T = TypeVar("T")


class Rows(NamedTuple):
    """What is known of a group's rows."""

    shape: tuple[int, ...]
    arrays: dict[Node, Floats]


class Pass:
    """One reading of the rows. From `numbers` and the arrays `kept`, it gives the outputs."""

    def __init__(
        self,
        staging: Staging,
        numbers: Sequence[Node],
        kept: Sequence[Node],
        outputs: Sequence[Node],
        written: Sequence[Node],
    ) -> None:
        self.numbers, self.outputs = len(numbers), len(outputs)
        before, inside, after = staging.phases([*outputs, *written], {*numbers, *kept})
        early = {*numbers, *before}
        self._handed = [
            n for n in dict.fromkeys([*outputs, *arguments_of(inside + after)]) if n in early
        ]
        self._before = compile_function(numbers, self._handed)
        self.loops: dict[int, Loop] = {}
        for i, group in enumerate(staging.groups):
            if own := [node for node in inside if staging.group_in(node) == group]:
                sums = [node for node in own if node.kind == "sum"]
                stored = [node for node in own if node in written]
                read = [n for n in arguments_of(own) if n not in own and n.kind != "const"]
                arrays = [n for n in read if n not in early and n is not group.ones]
                given = [n for n in read if n in early]
                results = [*(factor for node in sums for factor in node.args), *stored]
                function = compile_function([*arrays, group.ones, *given], results)
                body = Body(function, len(arrays), len(given), len(sums), len(stored))
                self.loops[i] = Loop(RowLoop(body), arrays, given, stored, sums)
        totals = [node for loop in self.loops.values() for node in loop.sums]
        self._after = compile_function([*self._handed, *totals], outputs)

    def __call__(
        self, numbers: Sequence[Values], groups: Sequence[Rows], samples: Ints
    ) -> tuple[Sequence[Values], list[Rows]]:
        """The outputs, and the groups with what was written of them."""
        groups = list(groups)

        def summed(i: int, loop: Loop, given: Sequence[Values]) -> Iterable[Values]:
            shape, known = groups[i]
            sums, written = loop.run(shape, [known[n] for n in loop.arrays], given, samples)
            groups[i] = Rows(shape, known | dict(zip(loop.written, written, strict=True)))
            return sums[:, :, None]

        return self.through(numbers, summed), groups

    def through(
        self, numbers: Sequence[T], summed: Callable[[int, Loop, Sequence[T]], Iterable[T]]
    ) -> Sequence[T]:
        """The outputs, where `summed` runs a group's loop on the numbers that it takes."""
        early, totals = dict(zip(self._handed, self._before(*numbers), strict=True)), list[T]()
        for i, loop in self.loops.items():
            totals += list(summed(i, loop, [early[node] for node in loop.numbers]))
        return self._after(*early.values(), *totals)


class Loop(NamedTuple):
    run: RowLoop
    arrays: list[Node]
    numbers: list[Node]
    written: list[Node]
    sums: list[Node]


def arguments_of(nodes: Iterable[Node]) -> list[Node]:
    return list(dict.fromkeys(arg for node in nodes for arg in node.args))
