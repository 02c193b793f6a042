"""One loop over the rows of a group: native where that is possible, and otherwise in NumPy.

Arrays have the shape (rows,) if all samples share them, or else (samples, rows). Numbers have one
value for all the points, or the shape (points, 1).
"""

from collections.abc import Sequence

import numpy as np

from weibsym.arrays import Floats, Ints, Values
from weibsym.compiler.backends.native.kernel import Body, assembly
from weibsym.compiler.backends.native.machine_code import MachineCode, compiled, host
from weibsym.compiler.backends.numpy_program import BLOCK, CELLS, ONES, dot_rows

_WIDTHS = (16, 8, 4)  # lanes; more than a register holds, so that long chains of steps overlap
_UNINTERRUPTED = 2**22  # cells in one call, during which Ctrl-C must wait


class RowLoop:
    def __init__(self, body: Body) -> None:
        self.body, self._codes = body, dict[int, MachineCode | None]()

    def machine_code(self, rows: int) -> MachineCode | None:
        width = next((width for width in _WIDTHS if width <= rows), 0)
        if width and width not in self._codes:
            text = assembly(self.body, width)
            self._codes[width] = (
                compiled(text, processor) if text and (processor := host()) else None
            )
        return self._codes.get(width)

    def __call__(
        self,
        shape: tuple[int, ...],
        arrays: Sequence[Floats],
        numbers: Sequence[Values],
        samples: Ints,
    ) -> tuple[Floats, list[Floats]]:
        """The sums, of shape (sums, points), and the arrays written, which have the given `shape`.

        `samples` has each point's sample. Arrays are written only with one point to a sample.
        """
        written = [np.empty(shape) for _ in range(self.body.written)]
        sums, rows = np.zeros((self.body.sums, len(samples))), shape[-1]
        code = self.machine_code(rows)
        step = max(_UNINTERRUPTED // rows if code else CELLS // min(max(rows, 1), BLOCK), 1)
        for start in range(0, len(samples), step):
            cut = slice(start, start + step)
            own = [v[cut] if np.ndim(v) else v for v in numbers]  # type: ignore[index]
            if code:
                sums[:, cut] = self._natively(code, rows, [*arrays, *written], own, samples[cut])
            else:
                sums[:, cut] = self._in_numpy(rows, arrays, written, own, samples[cut])
        return sums, written

    def _natively(
        self,
        code: MachineCode,
        rows: int,
        arrays: Sequence[Floats],
        numbers: Sequence[Values],
        samples: Ints,
    ) -> Floats:
        samples = np.ascontiguousarray(samples, np.int64)
        table, sums = (np.empty((k, len(samples))) for k in (len(numbers), self.body.sums))
        for i, number in enumerate(numbers):
            table[i, :, None] = number
        words = [len(samples), rows, samples.ctypes.data, table.ctypes.data, sums.ctypes.data]
        # Nothing checks an index in the kernel.
        lowest, highest = samples.min(), samples.max()
        for array in arrays:
            is_shared = array.ndim == 1
            if not (array.flags.c_contiguous and array.dtype == float and array.shape[-1] == rows):
                raise ValueError("A kernel takes contiguous floats, one for each row.")
            if not (is_shared or 0 <= lowest <= highest < len(array)):
                raise IndexError("A point's sample is not in the batch.")
            words += [array.ctypes.data, 0 if is_shared else rows]
        arguments = np.array(words, np.uint64)
        code.call(arguments.ctypes.data)
        return sums

    def _in_numpy(
        self,
        rows: int,
        arrays: Sequence[Floats],
        written: Sequence[Floats],
        numbers: Sequence[Values],
        samples: Ints,
    ) -> Floats:
        sums = np.zeros((self.body.sums, len(samples), 1))
        for start in range(0, rows, BLOCK):
            block = slice(start, start + BLOCK)
            columns = [a[block] if a.ndim == 1 else a[samples, block] for a in arrays]
            found = self.body.function(*columns, ONES[: min(rows - start, BLOCK)], *numbers)
            for i, total in enumerate(sums):
                total += dot_rows(found[2 * i], found[2 * i + 1])
            for array, result in zip(written, found[2 * len(sums) :], strict=True):
                array[block if array.ndim == 1 else (samples, block)] = result
        return sums[:, :, 0]
