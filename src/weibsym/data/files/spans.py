"""Read a large, regular file with array operations, without making a string of each cell.

Whatever is not regular, or not a plain number, is left to the rules that small files follow.
"""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from weibsym.data.files.layout import Layout, is_summary
from weibsym.data.files.spelling import is_number
from weibsym.data.files.table import Cell, Column, Table, check_shape
from weibsym.data.sample import Floats

Indices = NDArray[np.intp]
Bytes = NDArray[np.uint8]

_WIDEST = 32
_BLOCK = 16_384
_MOST_DIGITS = 19
_POWERS_OF_TEN = np.array([float(10**power) for power in range(_WIDEST + 1)])
_NEWLINE, _SPACE, _QUOTE, _ZERO = b'\n "0'
_IN_A_FLOAT = np.isin(np.arange(256), list(b"\0.0123456789eE+-"))


@dataclass(frozen=True, eq=False)
class Spans:
    """The cells of one column, as places in the file's bytes."""

    content: Bytes
    starts: Indices
    lengths: Indices

    def __len__(self) -> int:
        return len(self.starts)

    def __getitem__(self, row: int) -> str:
        start = self.starts[row]
        return self.content[start : start + self.lengths[row]].tobytes().decode().strip()

    def _characters(self, rows: slice | Indices) -> Bytes:
        """One row for each cell: its first bytes, then whatever follows it in the file."""
        width = int(np.clip(self.lengths[rows].max(), 1, _WIDEST))
        return sliding_window_view(self.content, width)[self.starts[rows]]

    def _strings(self, rows: slice | Indices) -> NDArray[np.bytes_]:
        characters = self._characters(rows)
        characters *= np.arange(characters.shape[1]) < self.lengths[rows, None]
        return characters.view(f"S{characters.shape[1]}")[:, 0]

    def categories(self, most: int = 12) -> tuple[list[Cell], Indices] | None:
        """The distinct cells and each row's place among them, if they are few and short."""
        if self.lengths.max() > _WIDEST:
            return None
        strings = self._strings(slice(None))
        keys = strings.view(np.uint8) if strings.itemsize == 1 else strings
        codes = np.zeros(len(self), np.uint8)
        unseen = np.ones(len(self), bool)
        distinct: list[Cell] = []
        while len(distinct) < most:
            row = int(unseen.argmax())
            distinct.append(self[row])
            unseen &= keys != keys[row]
            if not unseen.any():
                return distinct, codes.astype(np.intp)
            codes += unseen
        return None

    def plain_numbers(self, mark: str | None) -> Floats:
        """The value of each cell that is a plain number with this decimal mark, and else NaN."""
        values = np.empty(len(self))
        for start in range(0, len(self), _BLOCK):
            rows = slice(start, start + _BLOCK)
            values[rows] = _decimals(self._characters(rows), self.lengths[rows], mark)
        others = np.flatnonzero(np.isnan(values))
        others = others[(self.lengths[others] > 0) & (self.lengths[others] <= _WIDEST)]
        if mark == "." and len(others):
            # Signs, exponents and near ties go to NumPy's exact, but slower, conversion.
            strings = self._strings(others)
            plain = _IN_A_FLOAT[strings.view(np.uint8)].reshape(len(others), -1).all(axis=1)
            plain &= ~np.strings.endswith(strings, b"+")
            with suppress(ValueError), np.errstate(over="ignore"):
                values[others[plain]] = strings[plain].astype(float)
        return values


def _decimals(characters: Bytes, lengths: Indices, mark: str | None) -> Floats:
    """Unsigned decimals, correctly rounded; NaN for any other cell."""
    by_place = np.ascontiguousarray(characters.T)
    places = np.arange(len(by_place), dtype=np.uint8)[:, None]
    inside = places < np.minimum(lengths, _WIDEST).astype(np.uint8)
    digits = by_place - np.uint8(_ZERO)
    is_digit = ((digits < 10) & inside).view(np.uint8)
    is_mark = ((by_place == ord(mark or "\0")) & inside).view(np.uint8)
    digits *= is_digit
    whole = np.zeros(len(lengths), np.uint64)
    for digit, shift in zip(digits, is_digit * np.uint8(9) + np.uint8(1), strict=True):
        whole *= shift
        whole += digit
    n_digits, n_marks = is_digit.sum(0, dtype=np.uint8), is_mark.sum(0, dtype=np.uint8)
    plain = (n_digits + n_marks == lengths) & (n_marks <= 1)
    plain &= (n_digits > 0) & (n_digits <= _MOST_DIGITS) & (whole < 2**62)
    n_decimals = (n_digits - (is_mark * places).sum(0, dtype=np.uint8)) * n_marks * plain
    values = _divide((whole * plain).view(np.int64), _POWERS_OF_TEN[n_decimals])
    values[~plain] = np.nan
    return values


def _divide(whole: NDArray[np.int64], power: Floats) -> Floats:
    """The float nearest to whole / power, or NaN where that is too close to call."""
    rounded = whole.astype(float)
    quotient = rounded / power
    if whole.max() <= 2**53:
        return quotient
    # Dekker's exact product gives the remainder, and so the rest of the quotient.
    (q_high, q_low), (p_high, p_low) = _halves(quotient), _halves(power)
    product = quotient * power
    error = ((q_high * p_high - product) + q_high * p_low + q_low * p_high) + q_low * p_low
    rest = ((rounded - product) - error + (whole - rounded.astype(np.int64))) / power
    below, above = quotient + rest * (1 - 1e-9), quotient + rest * (1 + 1e-9)
    return np.where(below == above, below, np.nan)


def _halves(value: Floats) -> tuple[Floats, Floats]:
    scaled = value * (2**27 + 1)
    high = scaled - (scaled - value)
    return high, value - high


def regular_table(content: bytes, separator: str, layout: Layout) -> Table | None:
    """The table, if every line from the first row of data on has the same number of cells."""
    if len(layout.body) < 2 or len(separator) > 1 or not separator.isascii():
        return None
    first_line, first_cells = layout.body[0]
    header = layout.names or [""] * len(first_cells)
    start, end = 0, len(content)
    for _ in range(first_line - 1):
        start = content.index(b"\n", start) + 1
    end -= len(content[-1000:]) - len(content[-1000:].rstrip(b"\n"))
    if any(content.find(sign, start) >= 0 for sign in (b"#", b"`")):
        return None
    padded = b"".join([memoryview(content)[start:end], b"\n", bytes(_WIDEST)])
    spans = _split(padded, separator, len(header))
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


def _split(padded: bytes, separator: str, width: int) -> list[Spans] | None:
    content = np.frombuffer(padded, np.uint8)
    text = content[:-_WIDEST]
    is_end = text == _NEWLINE
    n_rows = int(np.count_nonzero(is_end))
    is_end |= text == ord(separator)
    if np.count_nonzero(is_end) != n_rows * width:
        return None
    check_shape(n_rows, width)
    ends = np.flatnonzero(is_end)
    if (content[ends[width - 1 :: width]] != _NEWLINE).any():
        return None
    starts = np.empty_like(ends)
    starts[0] = 0
    np.add(ends[:-1], 1, out=starts[1:])
    if separator == " " and ((starts == ends).any() or b"\t" in padded):
        return None
    if separator != " " and b" " in padded:
        starts += content[starts] == _SPACE
    if b'"' in padded:
        enclosed = (content[starts] == _QUOTE) & (content[ends - 1] == _QUOTE) & (ends > starts + 1)
        if 2 * np.count_nonzero(enclosed) != np.count_nonzero(text == _QUOTE):
            return None
        starts += enclosed
        ends -= enclosed
    ends -= starts
    spans = [Spans(content, starts[at::width], ends[at::width]) for at in range(width)]
    return None if _may_hold_empty_rows(spans) else spans


def _may_hold_empty_rows(spans: list[Spans]) -> bool:
    empty = np.ones(len(spans[0]), bool)
    for cells in spans:
        empty &= (cells.lengths == 0) | (cells.content[cells.starts] <= _SPACE)
        if not empty.any():
            return False
    return True
