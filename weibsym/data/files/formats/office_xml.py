"""The sheets and cells that an .xlsx file stores (ECMA-376, part 1, section 18).

openpyxl's streaming reader shows neither merged cells, hidden rows, nor a formula together with
its result, and it reports styles through the process-wide warnings. Its helpers read the formats.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, fromstring, iterparse

from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.cell import coordinate_to_tuple, get_column_letter, range_boundaries
from openpyxl.utils.datetime import MAC_EPOCH, WINDOWS_EPOCH, from_excel

from weibsym.caching import cached_property
from weibsym.data.files.table import UNCALCULATED, Cell, Hours, Row, as_text, quoted
from weibsym.errors import DataError

MAX_SHEET_CELLS = 10_000_000
_MAX_SHEET_ROWS = 1_048_576
_TRUE = ("1", "true")
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]')
# How a format may show a number as censored, once quotes, spaces and colours are taken out.
_MARKS = {"{}+": r".*[0#?l]\+", ">{}": r"[>≥].*", "<{}": r"[<≤].*", "{}*": r".*[0#?l][*†]"}
_BY_CONDITION = "marked by a condition"
_PADDING = re.compile(r'\[[^\]]*\]|_.|(?<![\\"])\*.|["\\ ]')
# Built-in formats whose codes depend on the East Asian language of the workbook.
_LOCAL_FORMATS = dict.fromkeys([*range(27, 37), *range(50, 59)], "yyyy-mm-dd")
# Shown as a time of day, a value beyond 1954 is a moment and not a length of time.
_LONGEST_DAYS = 20_000


class Marked(float):
    """A number that is shown with a mark such as +, if it meets a condition."""


class Percentage(float):
    """A fraction that is shown as a percentage."""


@dataclass
class Worksheet:
    """All but the first three fields are filled in as the rows are read."""

    title: str
    part: str
    is_visible: bool
    hidden_lines: set[int] = field(default_factory=set)
    hidden_columns: list[range] = field(default_factory=list)
    # The first column, first line, last column and last line of each block, from 1.
    merged: list[tuple[int, int, int, int]] = field(default_factory=list)
    # For each column, by its index, the lines on which it has a formula.
    formulas: dict[int, list[int]] = field(default_factory=dict)
    # Likewise, those whose formula works on a range of that same column, as a mean does.
    summaries: dict[int, list[int]] = field(default_factory=dict)


class Workbook:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        main = next(part for kind, part in self._related("").values() if kind == "officeDocument")
        related, root = self._related(main), self._xml(main)
        self._parts = dict(related.values())
        self.sheets = []
        for sheet in root.iterfind("{*}sheets/{*}sheet"):
            kind, part = related[next(v for key, v in sheet.items() if key.endswith("}id"))]
            if kind == "worksheet":
                is_visible = sheet.get("state", "visible") == "visible"
                self.sheets.append(Worksheet(sheet.get("name", ""), part, is_visible))
        settings = {
            key: value
            for tag in ("{*}workbookPr", "{*}calcPr")
            for element in root.iterfind(tag)
            for key, value in element.items()
        }
        self._epoch = MAC_EPOCH if settings.get("date1904") in _TRUE else WINDOWS_EPOCH
        # Libraries that write formulas without calculating them set this.
        self.awaits_calculation = settings.get("fullCalcOnLoad") in _TRUE
        # Excel records the order in which it calculated.
        self.was_calculated = "calcChain" in self._parts and not self.awaits_calculation
        self.may_be_stale = (
            settings.get("calcMode") == "manual" and settings.get("calcOnSave", "1") not in _TRUE
        )

    def rows(self, sheet: Worksheet) -> Iterator[Row]:
        """The rows that hold something."""
        line = n_cells = 0
        for tag, element in self._elements(sheet.part):
            if tag == "row":
                line = int(float(element.get("r", line + 1)))
                cells = self._cells(element, line, sheet)
                n_cells += len(cells)
                if line > _MAX_SHEET_ROWS or n_cells > MAX_SHEET_CELLS:
                    raise DataError(
                        f"Sheet {quoted(sheet.title)} is beyond the limit of {_MAX_SHEET_ROWS:,} "
                        f"rows or {MAX_SHEET_CELLS:,} cells. Copy the data to a new sheet, or save "
                        "it as CSV."
                    )
                if element.get("hidden") in _TRUE:
                    sheet.hidden_lines.add(line)
                element.clear()
                if any(cell != "" for cell in cells):
                    yield line, cells
            elif tag == "mergeCell":
                left, top, right, bottom = range_boundaries(element.attrib["ref"])
                sheet.merged.append((left or 1, top or 1, right or 1, bottom or _MAX_SHEET_ROWS))
            elif tag == "col" and element.get("hidden") in _TRUE:
                first, last = int(element.attrib["min"]), int(element.attrib["max"])
                sheet.hidden_columns.append(range(first, last + 1))

    def _cells(self, row: Element, line: int, sheet: Worksheet) -> list[Cell]:
        found: dict[int, Cell] = {}
        at = -1
        space = row.tag.removesuffix("row")
        for element in row.findall(space + "c"):
            place = element.get("r")
            at = coordinate_to_tuple(place)[1] - 1 if place else at + 1
            stored = element.findtext(space + "v")
            cell = self._value(element, stored)
            if (formula := element.find(space + "f")) is not None:
                if _spans_own_column(formula.text or "", at):
                    sheet.summaries.setdefault(at, []).append(line)
                sheet.formulas.setdefault(at, []).append(line)
                # A formula may give empty text, but not an empty number.
                if cell == "" and (stored is None or element.get("t", "n") == "n"):
                    cell = UNCALCULATED
            if cell != "":
                found[at] = cell
        return [found.get(at, "") for at in range(max(found, default=-1) + 1)]

    def _value(self, element: Element, stored: str | None) -> Cell:
        kind = element.get("t", "n")
        if kind == "inlineStr":
            return "".join(map(_text, element.iterfind("{*}is")))
        if not stored:
            return ""
        if kind == "s":
            return self._strings[int(stored)]
        if kind == "b":
            return str(stored in _TRUE)
        if kind != "n":
            return stored.strip()
        return self._as_shown(float(stored), self._styles.get(int(element.get("s") or 0)))

    def _as_shown(self, number: float, style: str | None) -> Cell:
        if style is None:
            return number
        if style == _BY_CONDITION:
            return Marked(number)
        if style in _MARKS:
            return style.format(as_text(number))
        if style == "percentage":
            return Percentage(number)
        if style == "duration":
            # The days were rounded when stored, so 24 times them is off in the last digit.
            return Hours(f"{number * 24:.14g}")
        if style == "clock" and 0 <= number < _LONGEST_DAYS:
            minutes, seconds = divmod(round(number * 86_400, 3), 60)
            return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}".removesuffix(".000")
        try:
            return str(from_excel(number, self._epoch))
        except (OverflowError, ValueError):
            return f"{number:g} formatted as a date"

    @cached_property
    def _strings(self) -> list[str]:
        strings = []
        for tag, element in self._elements(self._parts["sharedStrings"]):
            if tag == "si":
                strings.append(_text(element))
                element.clear()
        return strings

    @cached_property
    def _styles(self) -> dict[int, str | None]:
        """What each style makes of a number, if it is more than a number."""
        if self._parts.get("styles") not in self._archive.namelist():
            return {}
        root = self._xml(self._parts["styles"])
        codes = BUILTIN_FORMATS | _LOCAL_FORMATS
        for own in root.iterfind("{*}numFmts/{*}numFmt"):
            codes[int(own.attrib["numFmtId"])] = own.get("formatCode", "")
        return {
            at: _style(codes.get(int(style.get("numFmtId", 0)), ""))
            for at, style in enumerate(root.iterfind("{*}cellXfs/{*}xf"))
        }

    def _related(self, part: str) -> dict[str, tuple[str, str]]:
        """The kind and the path of each part that this one refers to, by its id."""
        folder, name = posixpath.split(part)
        return {
            link.attrib["Id"]: (
                posixpath.basename(link.attrib["Type"]),
                posixpath.normpath(posixpath.join(folder, link.attrib["Target"])).lstrip("/"),
            )
            for link in self._xml(posixpath.join(folder, "_rels", f"{name}.rels"))
        }

    def _xml(self, part: str) -> Element:
        return fromstring(self._content(part))

    def _elements(self, part: str) -> Iterator[tuple[str, Element]]:
        for _, element in iterparse(io.BytesIO(self._content(part))):
            yield element.tag.rpartition("}")[2], element

    def _content(self, part: str) -> bytes:
        with self._archive.open(part) as file:
            content = file.read(self._archive.getinfo(part).file_size)
        if b"<!ENTITY" in content.replace(b"\0", b""):
            raise ValueError("XML entities, which no spreadsheet writes")
        return content


def _text(string: Element) -> str:
    """Plain or in runs of several fonts, and without a guide to its pronunciation."""
    runs = [*string.iterfind("{*}t"), *string.iterfind("{*}r/{*}t")]
    return "".join(run.text or "" for run in runs).replace("_x000D_", "").strip()


def _spans_own_column(formula: str, at: int) -> bool:
    letters = get_column_letter(at + 1)
    return ":" in formula and bool(
        re.search(rf"(?<![!\w$])\$?{letters}\$?\d+:\$?{letters}\$?\d", formula)
    )


def _style(code: str) -> str | None:
    shown = _PADDING.sub("", code.lower().partition(";")[0])
    mark = next((mark for mark, form in _MARKS.items() if re.fullmatch(form, shown)), None)
    if mark:
        return _BY_CONDITION if re.search(r"\[[<>=]", code) else mark
    code = _LITERALS.sub("", code.lower()).partition(";")[0]
    if is_timedelta_format(code):
        return "duration"
    if is_date_format(code):
        return "clock" if re.search("[hs]", code) and not re.search("[dy]", code) else "date"
    return "percentage" if "%" in code else None
