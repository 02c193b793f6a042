"""Read a large, regular file with array operations, without making a string of each cell.

Whatever is not regular, or not a plain number, is left to the rules that small files follow.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from weibsym.data.files.decimals import decimals
from weibsym.data.files.layout import Layout, is_summary
from weibsym.data.files.spelling import is_number
from weibsym.data.files.table import Cell, Column, Table, check_shape
from weibsym.data.sample import Floats

Places = NDArray[np.int32]
Bytes = NDArray[np.uint8]

_WIDEST = 32
# Blocks of these sizes stay in the processor's cache.
_BLOCK_ROWS = 16_384
_BLOCK_BYTES = 262_144
_NEWLINE, _RETURN, _SPACE, _QUOTE = b'\n\r "'
_IN_A_FLOAT = np.isin(np.arange(256), list(b"\0.0123456789eE+-"))


@dataclass(frozen=True, eq=False)
class Spans:
    """The cells of one column, as places in the file's bytes."""

    content: bytes
    starts: Places
    lengths: Places

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, row: int) -> str:
        start = self.starts[row]
        return self.content[start : start + self.lengths[row]].decode().strip()

    def _characters(self, rows: slice, width: int) -> Bytes:
        """One row for each cell: its first bytes, then whatever follows it in the file."""
        starts = self.starts[rows]
        size = starts[-1] - starts[0]
        block = self.content[starts[0] : starts[-1] + width].ljust(size + width)
        windows = np.ndarray(size + 1, f"V{width}", block, strides=(1,))
        return windows[(starts - starts[0]).astype(np.intp)].view(np.uint8).reshape(-1, width)

    def _blocks(self) -> list[slice]:
        return [slice(start, start + _BLOCK_ROWS) for start in range(0, len(self), _BLOCK_ROWS)]

    def few_categories(self, most: int = 12) -> tuple[list[Cell], Bytes] | None:
        """The distinct cells and each row's place among them, if they are few and short."""
        width = max(int(self.lengths.max()), 1)
        if width > _WIDEST:
            return None
        if self.lengths.min() == width == 1:
            keys = np.frombuffer(self.content, np.uint8).take(self.starts)
        else:
            blocks = self._blocks()
            keys = np.concatenate(
                [_cut(self._characters(b, width), self.lengths[b]) for b in blocks]
            )
        codes = np.zeros(len(self), np.uint8)
        unseen = np.ones(len(self), bool)
        distinct: list[Cell] = []
        while len(distinct) < most:
            row = int(unseen.argmax())
            distinct.append(self[row])
            unseen &= keys != keys[row]
            if not unseen.any():
                return distinct, codes
            codes += unseen
        return None

    def plain_numbers(self, mark: str | None) -> Floats:
        """The value of each cell that is a plain number with this decimal mark, and else NaN."""
        values = np.empty(len(self))
        for rows in self._blocks():
            lengths = self.lengths[rows]
            characters = self._characters(rows, min(max(-(-lengths.max() // 4) * 4, 4), _WIDEST))
            values[rows] = found = decimals(characters, lengths, mark)
            if mark == "." and (unread := np.isnan(found)).any():
                others = np.flatnonzero(unread & (lengths > 0) & (lengths <= _WIDEST))
                values[rows][others] = _other_floats(_cut(characters[others], lengths[others]))
        return values


def categories(column: Column) -> tuple[list[Cell], NDArray[np.integer]]:
    """The distinct cells of any column, and each row's place among them."""
    cells = column.cells
    if isinstance(cells, np.ndarray):
        distinct = np.unique(cells)
        return distinct.tolist(), np.searchsorted(distinct, cells)
    if isinstance(cells, Spans) and (found := cells.few_categories()):
        return found
    places: dict[Cell, int] = {}
    codes = [places.setdefault(cells[row], len(places)) for row in range(len(cells))]
    return list(places), np.array(codes)


def _cut(characters: Bytes, lengths: Places) -> NDArray[np.bytes_]:
    width = characters.shape[1]
    characters *= np.tri(width + 1, width, -1, np.uint8).take(lengths, axis=0)
    return characters.view(f"S{width}")[:, 0]


def _other_floats(strings: NDArray[np.bytes_]) -> Floats:
    """Exponents, long numbers and near ties, by NumPy's exact but slower conversion."""
    values = np.full(len(strings), np.nan)
    plain = ~np.strings.endswith(strings, b"+")
    plain[np.flatnonzero(~_IN_A_FLOAT.take(strings.view(np.uint8))) // strings.itemsize] = False
    with suppress(ValueError), np.errstate(all="ignore"):
        values[plain] = strings[plain].astype(float)
    return values


def regular_table(content: bytes, separator: str, layout: Layout) -> Table | None:
    """The table, if every line from the first row of data on has the same number of cells."""
    if len(layout.body) < 2 or len(separator) > 1:
        return None
    first_line, first_cells = layout.body[0]
    header = layout.names or [""] * len(first_cells)
    start = 0
    for _ in range(first_line - 1):
        start = content.find(b"\n", start) + 1
    if len(content[:start].splitlines()) != first_line - 1:
        return None
    spans = _split(content, start, separator, len(header))
    if spans is None:
        return None
    last: list[Cell] = [cells[-1] for cells in spans]
    if is_summary(last) or not any(map(is_number, last)):
        return None
    columns = [
        Column(at + 1, name, cells)
        for at, (name, cells) in enumerate(zip(header, spans, strict=True))
        if name or cells.lengths.any()
    ]
    return Table(columns, np.arange(first_line, first_line + len(spans[0])), separator)


def _split(content: bytes, start: int, separator: str, width: int) -> list[Spans] | None:
    end = len(content) - (len(content[-1000:]) - len(content[-1000:].rstrip(b"\r\n")))
    blocks, n_rows = [], 0
    while start < end:
        stop = content.find(b"\n", start + _BLOCK_BYTES, end) + 1 or end
        found = _split_block(content[start:stop] + b"\n" * (stop == end), separator, width)
        if found is None:
            return None
        found[0] += start
        blocks.append(found)
        n_rows += found.shape[2]
        check_shape(n_rows, width)
        start = stop
    starts, lengths = np.concatenate(blocks, axis=2)
    return [Spans(content, *column) for column in zip(starts, lengths, strict=True)]


def _split_block(block: bytes, separator: str, width: int) -> Places | None:
    """The starts and the lengths of the cells of some whole lines, by column and then by row."""
    # Looking for one byte is far quicker than looking for several, so that comes first.
    if any(sign[:1] in block and sign in block for sign in (b"# ", b"---", b"===")):
        return None
    text = np.frombuffer(block, np.uint8)
    is_end = text == _NEWLINE
    n_rows = int(np.count_nonzero(is_end))
    is_end |= text == ord(separator)
    breaks = np.flatnonzero(is_end).astype(np.int32)
    if len(breaks) != n_rows * width:
        return None
    places = np.empty((2, width, n_rows), np.int32)
    starts, ends = places
    ends[:] = breaks.reshape(n_rows, width).T
    if (text.take(ends[-1]) != _NEWLINE).any():
        return None
    starts[0, 0], starts[0, 1:], starts[1:] = 0, ends[-1, :-1] + 1, ends[:-1] + 1
    if b"\r" in block:
        has_return = text.take(ends[-1] - 1) == _RETURN
        if np.count_nonzero(has_return) != np.count_nonzero(text == _RETURN):
            return None
        ends[-1] -= has_return
    if separator == " " and ((starts == ends).any() or b"\t" in block):
        return None
    if b" " in block:
        starts += text.take(starts) == _SPACE
    if b'"' in block:
        enclosed = (text.take(starts) == _QUOTE) & (text.take(ends - 1) == _QUOTE)
        enclosed &= ends > starts + 1
        if 2 * np.count_nonzero(enclosed) != np.count_nonzero(text == _QUOTE):
            return None
        starts += enclosed
        ends -= enclosed
    ends -= starts
    return None if _may_hold_empty_rows(text, places) else places


def _may_hold_empty_rows(text: Bytes, places: Places) -> bool:
    empty = np.ones(places.shape[2], bool)
    for starts, lengths in zip(*places, strict=True):
        empty &= (lengths == 0) | (text.take(starts) <= _SPACE)
        if not empty.any():
            return False
    return True
