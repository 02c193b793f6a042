"""Which cells of a column are filled in, and which are empty or hold a placeholder."""

import re

from weibsym.data.files.cells.durations import is_date
from weibsym.data.files.cells.number_spelling import is_missing
from weibsym.data.files.table import Cell, Column, as_text

_PLACEHOLDER = re.compile(r"[-–—－?./_ ]+|00+[-./]00[-./]00[0: ]*")
# A year or a serial number, in any language, but not within a sentence.
_DIGITS, _MOST_WORDS = re.compile(r"\d{3}"), 3


def is_date_or_identifier(cell: Cell) -> bool:
    text = as_text(cell)
    return is_date(cell) or (bool(_DIGITS.search(text)) and len(text.split()) <= _MOST_WORDS)


def are_filled(column: Column) -> list[bool]:
    """A flag for each of the column's distinct cells."""
    cells, _ = column.categories
    filled = [not (is_missing(c) or _PLACEHOLDER.fullmatch(as_text(c))) for c in cells]
    if all(filled):
        # The only word among dates says "none", whatever its language.
        dated = list(map(is_date, cells))
        if dated.count(False) == 1 < len(cells):
            word = as_text(cells[dated.index(False)])
            return filled if _DIGITS.search(word) else dated
    return filled
