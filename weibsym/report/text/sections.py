"""Sections of plain text and tables, which the terminal and the HTML report both show."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import isnan


@dataclass(frozen=True)
class TextTable:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1  # leading columns of words; the others hold numbers


@dataclass(frozen=True)
class Section:
    """A title, then lines of text and tables in order, then warnings. All of it is plain text."""

    title: str
    parts: Sequence[str | TextTable]
    warnings: Sequence[str] = ()


def number(value: float, digits: int = 4) -> str:
    if isnan(value):
        return ""
    return f"{value:.0f}" if 10**digits <= abs(value) < 1e7 else f"{value:.{digits}g}"
