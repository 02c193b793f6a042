"""Split text into rows of cells, and find out what separates them."""

import csv
import io
import re
from collections.abc import Collection, Iterator
from itertools import islice

from weibsym.data.files import names
from weibsym.data.files.layout import (
    HEAD_ROWS,
    Layout,
    build_table,
    describe_layout,
    filled,
    find_layout,
)
from weibsym.data.files.spans import regular_table
from weibsym.data.files.spelling import is_number, reading
from weibsym.data.files.table import Cell, Remarks, Row, Table, as_text, option, quoted
from weibsym.errors import DataError

SEPARATORS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " "}
# A file of one column is split at a character that it does not hold.
_NONE = "\0"
_ALIGNED = "  "
_HEAD_BYTES = 100_000

_CELL_BETWEEN = {
    # A unit in brackets stays with its name, and a comment's mark with its first word.
    " ": re.compile(r'"([^"]*)"|((?:# +)?[^ \t]+(?: [(\[][^()\[\]]*[)\]])?)'),
    _ALIGNED: re.compile(r'"([^"]*)"|([^ \t]+(?: [^ \t]+)*)'),
}
_RULE = re.compile(r"```\w*|[-=:+| \t]*(---|===)[-=:+| \t]*")
_SEPARATOR_LINE = re.compile(rb'"?sep=([\t;|, ])"?[\t;|,]*(?=[\r\n])', re.IGNORECASE)


def text_table(
    content: bytes,
    separator: str | None,
    decimal: str | None,
    wanted: Collection[str],
    remarks: Remarks,
) -> Table:
    if declared := _SEPARATOR_LINE.match(content):
        content, separator = content[declared.end() :], separator or declared[1].decode()
    head = _text(content[:_HEAD_BYTES])
    is_large = len(content) > _HEAD_BYTES
    if is_large:
        head = head.rpartition("\n")[0] or head
    separator = separator or _find_separator(head, decimal, wanted)
    layout = _head_layout(head, separator, wanted)
    table = regular_table(content, separator, layout) if is_large else None
    if table is None:
        layout = find_layout(list(_rows(_text(content), separator)), wanted)
        table = build_table(layout, separator, remarks)
    describe_layout(layout, wanted, remarks)
    return table


def _text(content: bytes) -> str:
    # The head may end in the middle of a character.
    return content.decode(errors="ignore").replace("\r\n", "\n").replace("\r", "\n")


def _head_layout(head: str, separator: str, wanted: Collection[str]) -> Layout:
    return find_layout(list(islice(_rows(head, separator), HEAD_ROWS + 2)), wanted)


def _rows(text: str, separator: str) -> Iterator[Row]:
    """The rows that hold something, other than the rules and fences of pasted text."""
    split = _spaced_rows if separator in _CELL_BETWEEN else _delimited_rows
    for line, raw in split(text, separator):
        joined = "".join(raw).strip()
        if joined and not (
            joined[0] in "`-=:+|" and len(joined) < 1000 and _RULE.fullmatch(joined)
        ):
            yield line, [cell.strip() for cell in raw]


def _spaced_rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    for line, content in enumerate(text.split("\n"), 1):
        yield line, [inside or plain for inside, plain in _CELL_BETWEEN[separator].findall(content)]


def _delimited_rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if reader.line_num > line and _swallows_rows(cells, separator):
                raise csv.Error
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        raise DataError(
            f'Line {line} opens a quote (") that it does not close, or has a cell that is far too '
            "long. Close or remove the quote."
        ) from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a cell of several lines holds rows of data, as it does after a stray quote."""
    inner = (line.split(separator) for cell in cells for line in cell.split("\n")[1:])
    return any(
        len(parts) >= min(len(cells), 2) and any(is_number(part.strip()) for part in parts)
        for parts in inner
    )


def _find_separator(head: str, decimal: str | None, wanted: Collection[str]) -> str:
    layouts, failure = {}, None
    for separator in ["\t", ";", "|", ",", _ALIGNED, " ", _NONE]:
        if separator in head or separator == _NONE:
            try:
                layouts[separator] = _head_layout(head, separator, wanted)
            except DataError as error:
                failure = failure or error
    whole = layouts.pop(_NONE, None)
    for separator, layout in layouts.items():
        if not separator.startswith(" ") and _names_two_roles(layout):
            return separator
    splitting = [separator for separator, layout in layouts.items() if _splits(layout)]
    matching = [separator for separator in splitting if _matches_header(layouts[separator])]
    if failure and not matching:
        raise failure
    if not splitting:
        return _NONE
    best = (matching or splitting)[0]
    if best == "," and not matching and " " in splitting and _all_values(layouts[" "]):
        return " "
    if best in ", " and whole and _is_one_column(whole, layouts[best], decimal):
        return _NONE
    return best


def _names_two_roles(layout: Layout) -> bool:
    roles = set(map(names.role, layout.names)) - {None, "label"}
    return len(roles) > 1


def _splits(layout: Layout) -> bool:
    """Whether most rows fall into several cells, a number among them."""
    split = sum(len(cells) > 1 and any(map(is_number, cells)) for _, cells in layout.body)
    return split > len(layout.body) / 2


def _matches_header(layout: Layout) -> bool:
    widths = [len(cells) for _, cells in layout.body]
    return widths.count(len(layout.names)) > len(widths) / 2


def _all_values(layout: Layout) -> bool:
    """Whether the rows are like "12,5 F", in which a comma can only be part of a number."""
    return all(
        not as_text(cell).endswith(",") and (is_number(cell) or "," not in as_text(cell))
        for _, cells in layout.body
        for cell in cells
    )


def _is_one_column(whole: Layout, split: Layout, decimal: str | None) -> bool:
    """Whether lines such as "17,88" and "1 250" each hold one number rather than two."""
    lines: list[Cell] = [cells[0] for _, cells in whole.body]
    numbers = [line for line in lines if is_number(line)]
    if len(numbers) <= len(lines) / 2 or all(as_text(line).endswith(",") for line in numbers):
        return False
    ragged = len({len(cells) for _, cells in split.body}) > 1
    if _matches_header(split):
        name = whole.names[0] if whole.names else ""
        if _names_two_roles(split) or not (" " in name or ragged or decimal == ","):
            return False
        if ragged or decimal == "," or names.role(name) or names.is_unit(split.names[-1]):
            return True
        if names.role(split.names[0]) and not names.hints_at_time(split.names[-1]):
            return False
    elif decimal:
        return all(reading(number).under(decimal) is not None for number in numbers)
    elif all(cell in ("0", "1") for _, cells in split.body for cell in filled(cells)[1:]):
        if not whole.header:
            return False
    elif ragged or whole.header:
        return True
    line, cells = next(row for row in split.body if len(row[1]) > 1)
    text = next((row[1][0] for row in whole.body if row[0] == line), cells[0])
    raise DataError(
        f"Line {line}: {quoted(text)} may be one number or {len(cells)} cells. For one number give "
        f"{option('decimal')} as comma or point; for cells give {option('separator')} as comma or "
        "space."
    )
