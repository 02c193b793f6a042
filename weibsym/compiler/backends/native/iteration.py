"""A whole iteration in one kernel, for a batch of small samples, with a sample in each lane.

Short rows leave a loop over them little to do, and the work between two passes then costs as much.
Here a group of samples is prepared into a scratch array, and stays in the cache until it is done.

The table has the number of samples and the addresses of the numbers, the results and the scratch
array. Then, for each group, come its rows, and each array's address and step between samples.
"""

from collections.abc import Callable, Sequence
from functools import partial
from itertools import count

import numpy as np

from weibsym.arrays import Floats, Values
from weibsym.caching import cached_property
from weibsym.compiler.backends.native.flow import Flow, assembled
from weibsym.compiler.backends.native.lanes import FLOATS, Lanes, Operand
from weibsym.compiler.backends.native.machine_code import MachineCode, compiled, host
from weibsym.compiler.backends.native.passes import Loop, Pass
from weibsym.compiler.backends.numpy_program import Columns
from weibsym.compiler.derivatives import Group
from weibsym.compiler.graph import Node

# From a function's outputs at a point: the step to take, and whether to stay there instead.
Advance = Callable[[Sequence[Lanes]], tuple[Lanes, Lanes]]
_WIDTH = 16  # samples at once
_MOST_ROWS = 256  # of a sample; with more, the loop over rows is as quick
_TURNS = 8  # a sample that needs more holds up the others, and is left to the caller


class Iteration:
    """`prepare` takes the constants, and `evaluate` what that gives and then one variable."""

    def __init__(
        self, groups: Sequence[Group], prepare: Pass, evaluate: Pass, advance: Advance
    ) -> None:
        self._prepare, self._evaluate, self._advance = prepare, evaluate, advance
        self._inputs = [[*group.columns, *[group.weight] * group.weighted] for group in groups]
        self._stored = [
            [] if i not in prepare.loops else prepare.loops[i].written for i in range(len(groups))
        ]
        self._cell = _WIDTH * max(map(len, self._stored))  # the floats that are kept of one row

    def __call__(
        self, data: Sequence[Columns], constants: Sequence[Values], start: Floats
    ) -> Floats | None:
        """The last point of each sample, and the outputs there. None if this cannot be native."""
        size = len(start)
        groups = [[np.ascontiguousarray(c, float) for c in own if c is not None] for own in data]
        rows = [arrays[0].shape[-1] for arrays in groups]
        if size < _WIDTH or sum(rows) > _MOST_ROWS or not min(rows) or not self._code:
            return None
        numbers = np.empty((len(constants) + 1, size))
        for i, number in enumerate([*constants, start[:, None]]):
            numbers[i, :, None] = number
        results = np.empty((1 + self._evaluate.outputs, size))
        scratch = np.empty(sum(rows) * self._cell)
        words = [size, numbers.ctypes.data, results.ctypes.data, scratch.ctypes.data]
        for arrays, inputs, n in zip(groups, self._inputs, rows, strict=True):
            # Nothing checks an index in the kernel.
            if len(arrays) != len(inputs) or any(a.shape not in ((n,), (size, n)) for a in arrays):
                raise ValueError("A kernel takes one float for each row of each sample.")
            words += [n, *(w for a in arrays for w in (a.ctypes.data, n * (a.ndim - 1)))]
        arguments = np.array(words, np.uint64)
        self._code.call(arguments.ctypes.data)
        return results

    @cached_property
    def _code(self) -> MachineCode | None:
        text = assembled(self._write, _WIDTH)
        return compiled(text, processor) if text and (processor := host()) else None

    def _write(self, flow: Flow) -> None:
        listing, value, places = flow.listing, flow.value, count(4)
        size = flow.word(0)
        numbers, results, scratch = (flow.word(i, "ptr") for i in (1, 2, 3))
        groups = []
        for inputs in self._inputs:
            rows = flow.word(next(places))
            arrays = {n: (flow.word(next(places), "ptr"), flow.word(next(places))) for n in inputs}
            groups.append((rows, arrays, scratch))
            scratch = flow.at(scratch, rows, self._cell)
        # The last samples are moved back to end with the batch, so a few are done twice.
        first = flow.least(flow.open("samples", "0", [])[0], value(f"sub i64 {size}, {_WIDTH}"))

        def summed(name: str, i: int, loop: Loop, given: Sequence[Operand]) -> list[Lanes]:
            rows, arrays, kept = groups[i]
            row, sums = flow.open(f"{name}{i}", "0", [0.0] * len(loop.sums))

            def cell(node: Node) -> str:
                return flow.at(flow.at(kept, row, self._cell), _WIDTH * self._stored[i].index(node))

            columns = [
                _across_samples(flow, *arrays[n], first, row) if n in arrays else flow.load(cell(n))
                for n in loop.arrays
            ]
            arguments = map(listing.operand, [*columns, 1.0, *given])
            found = [*map(listing.operand, loop.run.body.function(*arguments))]
            for node, result in zip(loop.written, found[2 * len(sums) :], strict=True):
                flow.store(cell(node), result)
            sums = [found[2 * j].fma(found[2 * j + 1], total) for j, total in enumerate(sums)]
            flow.close(f"{name}{i}", 1, rows, sums)
            return sums

        count_given = self._prepare.numbers + 1
        *constants, start = (
            flow.load(flow.at(flow.at(numbers, first), size, i)) for i in range(count_given)
        )
        common = self._prepare.through(constants, partial(summed, "prepare"))
        _, (point,) = flow.open("turn", "0", [start])
        given = [*map(listing.operand, common), point]
        outputs = [
            *map(listing.operand, self._evaluate.through(given, partial(summed, "evaluate")))
        ]
        step, stays = self._advance(outputs)
        all_stay = value(f"icmp eq i{_WIDTH} {value(f'bitcast {stays.typed} to i{_WIDTH}')}, -1")
        flow.close("turn", 1, _TURNS, [stays.where(point, point + step)], unless=all_stay)
        for i, result in enumerate([point, *outputs]):
            flow.store(flow.at(flow.at(results, first), size, i), result)
        flow.close("samples", _WIDTH, size, [])


def _across_samples(flow: Flow, array: str, step: str, first: str, row: str) -> Lanes:
    """One row of each sample. Plain loads are quicker than the processor's gather."""
    address, found = flow.at(flow.at(array, first, step), row), "poison"
    for lane in range(_WIDTH):
        own = flow.value(f"load double, ptr {flow.at(address, step, lane)}")
        found = flow.value(f"insertelement {flow.listing.floats} {found}, double {own}, i32 {lane}")
    return Lanes(flow.listing, found, FLOATS)
