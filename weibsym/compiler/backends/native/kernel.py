"""The assembly of one loop over rows, with every operation of a function and its sums fused in.

The kernel takes the address of a table of 64-bit words: the number of points, the number of rows,
and the addresses of the points' samples, of their numbers and of their sums. Then, for each array
that it reads or writes, come its address and the count of floats from one sample to the next.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from weibsym.compiler.backends.native.functions import RULES
from weibsym.compiler.backends.native.lanes import (
    FLOATS,
    INTEGERS,
    Lanes,
    Listing,
    NotCoveredError,
)
from weibsym.compiler.backends.numpy_source import ArrayFunction

_RUN = 2048  # rows that are summed apart, so that a long sum's rounding grows slowly


@dataclass(frozen=True)
class Body:
    """`function` takes arrays, a row of ones, and numbers.

    It returns the two factors of each sum in turn, and then the arrays to be written.
    """

    function: ArrayFunction
    arrays: int
    numbers: int
    sums: int
    written: int


def assembly(body: Body, width: int) -> str | None:
    """For at least `width` rows and one point. None if the function has no native form."""
    listing = Listing(RULES, width)
    try:
        _Kernel(listing).write(body)
    # Python's own errors come from code that takes a vector for a real array.
    except (NotCoveredError, TypeError, ValueError):
        return None
    head = 'define void @kernel(ptr %table) "min-legal-vector-width"="512" {'
    return "\n".join([*listing.declarations, head, "entry:", *listing.lines, "ret void", "}"])


class _Kernel:
    def __init__(self, listing: Listing) -> None:
        self.listing, self.value, self.block = listing, listing.value, "entry"
        self.floats = listing.floats

    def write(self, body: Body) -> None:
        listing, value, width = self.listing, self.value, self.listing.width
        points, rows = self._word(0), self._word(1)
        samples, numbers, totals = (self._word(i, "ptr") for i in (2, 3, 4))
        places = range(5, 5 + 2 * (body.arrays + body.written), 2)
        arrays = [(self._word(i, "ptr"), self._word(i + 1)) for i in places]
        last = value(f"sub i64 {rows}, {width}")

        point, _ = self._open("point", "0", 0)
        sample = value(f"load i64, ptr {self._at(samples, point)}")
        starts = [self._at(first, value(f"mul i64 {sample}, {step}")) for first, step in arrays]

        def of_point(table: str, row: int) -> str:
            return self._at(self._at(table, point), value(f"mul i64 {points}, {row}"))

        loads = (value(f"load double, ptr {of_point(numbers, i)}") for i in range(body.numbers))
        own = [listing.splat(name) for name in loads]
        run, wholes = self._open("run", "0", body.sums)
        end = self._least(value(f"add i64 {run}, {_RUN}"), rows)
        row, parts = self._open("row", run, body.sums)
        # The last vector is moved back to end with the rows, and its repeated lanes are not summed.
        at = self._least(row, last)
        order = Lanes(listing, f"<{', '.join(f'i64 {i}' for i in range(width))}>", INTEGERS)
        is_new = order >= listing.splat(value(f"sub i64 {row}, {at}"), INTEGERS)
        cells = [f"ptr {self._at(start, at)}, align 8" for start in starts]
        columns = [listing.lanes(f"load {self.floats}, {cell}") for cell in cells[: body.arrays]]
        found = [*map(listing.operand, body.function(*columns, listing.operand(1.0), *own))]
        for result, cell in zip(found[2 * body.sums :], cells[body.arrays :], strict=True):
            listing.lines.append(f"store {result.typed}, {cell}")
        parts = [
            is_new.where(found[2 * i].fma(found[2 * i + 1], p), p) for i, p in enumerate(parts)
        ]
        self._close("row", width, end, parts)
        wholes = [whole + part for whole, part in zip(wholes, parts, strict=True)]
        self._close("run", _RUN, rows, wholes)
        for i, whole in enumerate(wholes):
            listing.lines.append(f"store double {self._across(whole)}, ptr {of_point(totals, i)}")
        self._close("point", 1, points, [])

    def _word(self, index: int, kind: str = "i64") -> str:
        return self.value(f"load {kind}, ptr {self._at('%table', str(index))}")

    def _at(self, address: str, words: str) -> str:
        return self.value(f"getelementptr i64, ptr {address}, i64 {words}")

    def _least(self, a: str, b: str) -> str:
        return self.value(f"select i1 {self.value(f'icmp slt i64 {a}, {b}')}, i64 {a}, i64 {b}")

    def _open(self, loop: str, first: str, sums: int) -> tuple[str, list[Lanes]]:
        """Begin a loop that runs at least once. It gives the index, and sums that start at 0."""
        before, self.block = self.block, loop
        zeros = f"[zeroinitializer, %{before}]"
        running = [Lanes(self.listing, f"%{loop}.sum{i}", FLOATS) for i in range(sums)]
        self.listing.lines += [
            f"br label %{loop}",
            f"{loop}:",
            f"%{loop}.index = phi i64 [{first}, %{before}], [%{loop}.next, %{loop}.end]",
            *(
                f"{s.name} = phi {self.floats} {zeros}, [{s.name}.next, %{loop}.end]"
                for s in running
            ),
        ]
        return f"%{loop}.index", running

    def _close(self, loop: str, step: int, end: str, sums: Sequence[Lanes]) -> None:
        self.block = f"{loop}.done"
        self.listing.lines += [
            f"br label %{loop}.end",
            f"{loop}.end:",
            *(
                f"%{loop}.sum{i}.next = bitcast {s.typed} to {self.floats}"
                for i, s in enumerate(sums)
            ),
            f"%{loop}.next = add i64 %{loop}.index, {step}",
            f"%{loop}.more = icmp slt i64 %{loop}.next, {end}",
            f"br i1 %{loop}.more, label %{loop}, label %{self.block}",
            f"{self.block}:",
        ]

    def _across(self, lanes: Lanes) -> str:
        """The sum of the lanes, by halves."""
        width = self.listing.width
        for level in range(1, width.bit_length()):
            partners = ", ".join(f"i32 {i ^ (width >> level)}" for i in range(width))
            swap = (
                f"shufflevector {lanes.typed}, {self.floats} poison, <{width} x i32> <{partners}>"
            )
            lanes = lanes + self.listing.lanes(swap)
        return self.value(f"extractelement {lanes.typed}, i32 0")
