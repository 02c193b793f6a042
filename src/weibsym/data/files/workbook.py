"""Read one sheet of an .xlsx workbook."""

import io
import warnings
import zipfile
from collections.abc import Collection, Iterator
from itertools import islice, repeat
from typing import Any

from weibsym.data.files.frames import as_cell
from weibsym.data.files.layout import (
    HEAD_ROWS,
    build_table,
    describe_layout,
    filled,
    find_layout,
    header_rank,
)
from weibsym.data.files.names import same_name
from weibsym.data.files.spelling import is_number
from weibsym.data.files.table import Remarks, Row, Table, listed, option, quoted
from weibsym.errors import DataError

MAX_UNPACKED_BYTES = 200_000_000
MAX_SHEET_CELLS = 10_000_000
_MAX_SHEET_ROWS = 1_048_576


def workbook_table(
    content: bytes, sheet: str | int | None, wanted: Collection[str], remarks: Remarks
) -> Table:
    try:
        with warnings.catch_warnings():
            # These are about styles and extensions that saving would lose; nothing is saved.
            warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")
            rows = _sheet_rows(content, sheet, wanted, remarks)
    except DataError:
        raise
    # A damaged archive fails inside zipfile, the XML parser or openpyxl, each in many ways.
    except Exception as error:
        raise DataError(
            "The file is not an .xlsx workbook, or is damaged. Open it in a spreadsheet and save "
            "it as .xlsx or CSV."
        ) from error
    layout = find_layout(rows, wanted)
    describe_layout(layout, wanted, remarks)
    return build_table(layout, None, wanted, remarks)


def _sheet_rows(
    content: bytes, name: str | int | None, wanted: Collection[str], remarks: Remarks
) -> list[Row]:
    import openpyxl

    has_formulas = _inspect_archive(content)
    options = {"read_only": True, "keep_links": False}
    sheets = openpyxl.load_workbook(io.BytesIO(content), data_only=True, **options).worksheets
    sheet = _data_sheet(sheets, wanted, remarks) if name is None else _named_sheet(sheets, name)
    remarks.notes.append(f"Read from sheet {quoted(sheet.title)}.")
    formulas = None
    if has_formulas:
        formulas = openpyxl.load_workbook(io.BytesIO(content), **options)[sheet.title]
    return list(_rows(sheet, formulas))


def _inspect_archive(content: bytes) -> bool:
    """Refuse what would unpack or expand too far, and say whether there may be formulas."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        if size > MAX_UNPACKED_BYTES:
            raise DataError(
                f"The workbook unpacks to {size // 10**6:,} MB, and the limit is "
                f"{MAX_UNPACKED_BYTES // 10**6} MB. Save the sheet as CSV."
            )
        has_formulas = False
        for member in archive.infolist():
            with archive.open(member) as file:
                part = file.read(member.file_size)
            if b"<!ENTITY" in part:
                raise ValueError("XML entities, which no spreadsheet writes")
            has_formulas |= any(tag in part for tag in (b"</f>", b":f>"))
        return has_formulas


def _rows(sheet: Any, formulas: Any = None) -> Iterator[Row]:
    n_cells = 0
    written = repeat(()) if formulas is None else _all_rows(formulas)
    for line, (row, as_written) in enumerate(zip(_all_rows(sheet), written, strict=False), 1):
        n_cells += len(row)
        if line > _MAX_SHEET_ROWS or n_cells > MAX_SHEET_CELLS:
            raise DataError(
                f"Sheet {quoted(sheet.title)} is beyond the limit of {_MAX_SHEET_ROWS:,} rows or "
                f"{MAX_SHEET_CELLS:,} cells. Copy the data to a new sheet, or save it as CSV."
            )
        cells = ["" if cell.value is None else as_cell(cell.value) for cell in row]
        for at, cell in enumerate(as_written):
            # A formula that was never calculated must not pass for an empty cell.
            if cell.data_type == "f" and row[at].value is None and row[at].data_type == "n":
                cells[at] = "=formula with no saved result"
        if filled(cells):
            yield line, cells


def _all_rows(sheet: Any) -> Any:
    # The size that a sheet declares is often wrong, and rows beyond it would be lost.
    sheet.reset_dimensions()
    return sheet.iter_rows()


def _named_sheet(sheets: list[Any], name: str | int) -> Any:
    by_title = [s for s in sheets if isinstance(name, str) and same_name(s.title, name)]
    by_number = [sheet for number, sheet in enumerate(sheets, 1) if str(number) == str(name)]
    if not by_title + by_number:
        raise DataError(
            f"There is no sheet {quoted(str(name))}; the workbook has {_titles(sheets)}. Give a "
            f"name, or a number from 1, as {option('sheet')}."
        )
    return (by_title + by_number)[0]


def _data_sheet(sheets: list[Any], wanted: Collection[str], remarks: Remarks) -> Any:
    visible = [sheet for sheet in sheets if sheet.sheet_state == "visible"] or sheets
    if len(visible) == 1:
        return visible[0]
    with_numbers, with_times = [], []
    for sheet in visible:
        layout = find_layout(list(islice(_rows(sheet), HEAD_ROWS)), wanted)
        if any(is_number(cell) for _, cells in layout.body for cell in cells):
            with_numbers.append(sheet)
            if layout.header and header_rank(layout.header[1], wanted)[0] == 2:
                with_times.append(sheet)
    candidates = with_times or with_numbers or visible
    if len(candidates) > 1:
        raise DataError(
            f"The data could be on any of the sheets {_titles(candidates)}. Choose one with "
            f"{option('sheet')}."
        )
    if others := [sheet for sheet in with_numbers if sheet is not candidates[0]]:
        remarks.warnings.append(
            f"There are also numbers on {_titles(others)}. To read those, give {option('sheet')}."
        )
    return candidates[0]


def _titles(sheets: list[Any]) -> str:
    return listed(quoted(sheet.title) for sheet in sheets)
