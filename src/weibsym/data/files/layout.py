"""Find the header and the data among titles, rows of units, comments and totals."""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from weibsym.data.files import names
from weibsym.data.files.spelling import is_missing, is_number
from weibsym.data.files.table import (
    Cell,
    Column,
    Remarks,
    Row,
    Table,
    as_text,
    check_shape,
    listed,
    option,
    quoted,
)
from weibsym.errors import DataError

# The header is looked for in this many rows, not counting empty ones.
HEAD_ROWS = 100
_SUMMARY = re.compile(
    r"(grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|std\.? ?dev\.?", re.IGNORECASE
)


@dataclass(frozen=True)
class Layout:
    """The rows at the top of a table, by what they are."""

    titles: list[Row]
    header: Row | None
    units: Row | None
    body: list[Row]

    @property
    def names(self) -> list[str]:
        return [as_text(cell) for cell in self.header[1]] if self.header else []


def find_layout(rows: list[Row], wanted: Collection[str]) -> Layout:
    """`wanted` holds the user's column names, which mark the header as the usual ones do."""
    at = _find_header(rows[:HEAD_ROWS], wanted)
    if at is None:
        start = next((i for i, (_, cells) in enumerate(rows) if not _is_title(cells)), len(rows))
        return Layout(rows[:start], None, None, rows[start:])
    if at + 1 < len(rows) and _is_units(rows[at + 1][1]):
        return Layout(rows[:at], rows[at], rows[at + 1], rows[at + 2 :])
    return Layout(rows[:at], rows[at], None, rows[at + 1 :])


def _find_header(rows: list[Row], wanted: Collection[str]) -> int | None:
    best: int | None = None
    rank, timed = 0, list[int]()
    # Numbers after a word are a detail above the header ("Voltage, 26") or a named unit's data.
    after_numbers = False
    for at, (line, cells) in enumerate(rows):
        if any(map(is_number, cells)):
            if is_number(filled(cells)[0]) or any(map(is_number, _pick(cells, timed))):
                break
            after_numbers = True
            continue
        its_rank, its_timed = header_rank(cells, wanted)
        wider = best is None or len(filled(cells)) > len(filled(rows[best][1]))
        if best == at - 1 and _is_units(cells) and not wider:
            continue
        if its_rank:
            takes_over = wider or its_rank >= rank or after_numbers
        else:
            follows_data = after_numbers and line == rows[at - 1][0] + 1
            is_name = not (follows_data or is_comment(cells) or any(map(is_missing, filled(cells))))
            takes_over = is_name and (wider or rank == 0 or (rank == 1 and not _has_digit(cells)))
        if takes_over:
            best, rank, timed, after_numbers = at, its_rank, its_timed, False
    if best is not None and rank < 2 and _is_title(rows[best][1]):
        below = [cells for _, cells in rows[best + 1 :]]
        if below and all(len(filled(cells)) > 1 for cells in below):
            return None
    return best


def header_rank(cells: list[Cell], wanted: Collection[str]) -> tuple[int, list[int]]:
    """2 if the row names a column of times, 1 if it hints at one; and where those columns are."""
    texts = [as_text(cell) for cell in cells]
    named = [
        at
        for at, text in enumerate(texts)
        if names.role(text) in ("time", "lower", "upper")
        or any(names.same_name(text, name) for name in wanted)
    ]
    if named:
        return 2, named
    hinted = [at for at, text in enumerate(texts) if names.hints_at_time(text)]
    return int(bool(hinted)), hinted


def filled(cells: list[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell != ""]


def _pick(cells: list[Cell], places: list[int]) -> list[Cell]:
    return [cells[at] for at in places if at < len(cells)]


def _has_digit(cells: list[Cell]) -> bool:
    return any(re.search(r"\d", as_text(cell)) for cell in cells)


def _is_title(cells: list[Cell]) -> bool:
    first, *others = filled(cells)
    return is_comment(cells) or not (others or is_number(first) or is_missing(first))


def _is_units(cells: list[Cell]) -> bool:
    return all(map(names.is_unit, filled(cells)))


def is_comment(cells: list[Cell]) -> bool:
    first = cells[0]
    return isinstance(first, str) and first.startswith("# ") and not any(map(is_number, cells))


def is_summary(cells: list[Cell]) -> bool:
    return any(isinstance(cell, str) and _SUMMARY.fullmatch(cell.rstrip(":")) for cell in cells)


def describe_layout(layout: Layout, wanted: Collection[str], remarks: Remarks) -> None:
    if layout.titles:
        data_like = any(any(map(is_number, cells)) for _, cells in layout.titles)
        tell = remarks.warnings if data_like else remarks.notes
        tell.append(f"Skipped above the table: {_excerpts(layout.titles)}.")
    if layout.units:
        tell = remarks.warnings if layout.units[1] == ["-"] else remarks.notes
        tell.append(f"Skipped as a row of units: {_excerpts([layout.units])}.")
    header = layout.header
    if header and _has_digit(header[1]) and not header_rank(header[1], wanted)[0]:
        remarks.warnings.append(f"Taken for the header: {_excerpts([header])}.")


def _excerpts(rows: list[Row]) -> str:
    return listed(
        (f"line {line} ({quoted(' '.join(map(as_text, filled(cells))))})" for line, cells in rows),
        most=4,
    )


def build_table(layout: Layout, separator: str | None, remarks: Remarks) -> Table:
    """The table of the layout's body. The separator is None for a workbook."""
    body = _without_remarks(layout.body, remarks)
    if not body:
        raise DataError("No rows of data were found. Give one time on each line.")
    header = layout.names
    values = filled(body[0][1])
    if len(header) < 2 and len(body) == 1 and len(values) > 2 and all(map(is_number, values)):
        remarks.notes.append("The one row of numbers was read as a list of times.")
        return Table([Column(1, "", values)], np.full(len(values), body[0][0]), separator)
    if separator and header and _has_row_numbers(header, body):
        header = ["", *header]
    width = max(len(header), *(len(cells) for _, cells in body))
    check_shape(len(body), width)
    if separator:
        _check_widths(body, len(header or body[0][1]), separator)
    header += [""] * (width - len(header))
    columns = [
        Column(at + 1, name, [cells[at] if at < len(cells) else "" for _, cells in body])
        for at, name in enumerate(header)
    ]
    columns = [column for column in columns if column.name or filled(column.cells)]
    return Table(columns, np.array([line for line, _ in body]), separator)


def _without_remarks(body: list[Row], remarks: Remarks) -> list[Row]:
    """The rows that are left without comments, and without totals and notes below the data."""
    comments = [row for row in body if is_comment(row[1])]
    if comments:
        remarks.warnings.append(f"Skipped as comments: {_excerpts(comments)}.")
        body = [row for row in body if not is_comment(row[1])]
    end = len(body)
    for at in range(len(body) - 1, 0, -1):
        line, cells = body[at]
        if is_summary(cells) and not is_summary(body[0][1]):
            end = at
        elif not (_is_title(cells) and len(as_text(filled(cells)[0]).split()) > 2):
            break
        elif line > body[at - 1][0] + 1:
            end = at
    if end < len(body):
        remarks.warnings.append(
            f"Skipped as totals or notes below the data: {_excerpts(body[end:])}."
        )
    return body[:end]


def _has_row_numbers(header: list[str], body: list[Row]) -> bool:
    """R writes each row's number first, and gives that column no place in the header."""
    return len(body) > 2 and all(
        len(cells) == len(header) + 1 and cells[0] == str(number) and cells[-1] != ""
        for number, (_, cells) in enumerate(body, 1)
    )


def _check_widths(body: list[Row], width: int, separator: str) -> None:
    for line, cells in body:
        # Between spaces an empty cell leaves no trace, so a short row cannot be placed.
        if filled(cells[width:]) or (len(cells) < width and separator.startswith(" ")):
            advice = (
                "Put quotes around any number or text that holds a comma"
                if separator == ","
                else "Give every row one cell for each column (NA for an open bound)"
            )
            raise DataError(
                f"Line {line} has {len(cells)} cells, but the table has {width} "
                f"{'column' if width == 1 else 'columns'}. {advice}, or give {option('separator')}."
            )
