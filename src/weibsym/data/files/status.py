"""Which rows failed, according to a status column."""

import re
from collections.abc import Sequence

import numpy as np

from weibsym.data.files import names
from weibsym.data.files.spans import categories
from weibsym.data.files.spelling import is_missing
from weibsym.data.files.table import Cell, Column, Remarks, Table, listed, option, quoted
from weibsym.data.sample import Flags
from weibsym.errors import DataError

_MOST_STATUSES = 1000
_LEGEND = re.compile(r"(\w+) ?[=:] ?(\w+)")
_SPEAKS_OF_SUSPENSION = re.compile(r"cens|susp|surviv|running|alive|\b(not?|non|ok|pass\w*)\b")


def read_status(
    table: Table, column: Column, failed: Sequence[Cell] | None, remarks: Remarks
) -> Flags:
    """`failed` holds the values that the user says mean a failure."""
    cells, codes = categories(column)
    if len(cells) > _MOST_STATUSES:
        raise DataError(
            f"With {len(cells):,} different values, {column.label} cannot be the status. Give "
            f"{option('event')} as another column or as none."
        )
    words = ["" if is_missing(cell) else names.status_word(cell) for cell in cells]
    spellings = dict(zip(words, cells, strict=True))
    if failed is None:
        meanings = _usual_meanings(column, set(words))
    else:
        meanings = _given_meanings(column, spellings, failed, remarks)
    if "" in words and "" not in meanings:
        problem = "{} gives no status. Say whether the unit failed, or remove the row."
        table.require(np.array([word != "" for word in words])[codes], column, problem)
    if not meanings.keys() >= set(words):
        table.require(
            np.array([word in meanings for word in words])[codes],
            column,
            "{} is not a known status, such as 1/0, F/S, failed/suspended or true/false. Correct "
            f"it, or say which value means a failure with {option('failed')}. If this column is "
            f"not the status, give {option('event')} as another column or as none.",
        )
    told = [
        f"{listed(values)} = {kind}"
        for kind, is_failure in [("failed", True), ("suspended", False)]
        if (values := sorted(quoted(c) for w, c in spellings.items() if meanings[w] == is_failure))
    ]
    remarks.notes.append(f"Status from {column.label}: {'; '.join(told)}.")
    return np.array([meanings[word] for word in words]).take(codes)


def _given_meanings(
    column: Column, spellings: dict[str, Cell], failed: Sequence[Cell], remarks: Remarks
) -> dict[str, bool]:
    chosen = set(map(names.status_word, failed))
    for truth in ({"1", "true"}, {"0", "false"}):
        if chosen & truth:
            chosen |= truth
    if chosen.isdisjoint(spellings):
        raise DataError(
            f"No row of {column.label} is {listed(map(quoted, failed))}; it holds "
            f"{listed(map(quoted, spellings.values()))}. Give one of those as {option('failed')}."
        )
    others = [quoted(cell) for word, cell in spellings.items() if word and word not in chosen]
    if len(others) > 1:
        remarks.warnings.append(f"In {column.label}, {listed(others)} were all read as suspended.")
    return {word: word in chosen for word in spellings if word}


def _usual_meanings(column: Column, words: set[str]) -> dict[str, bool]:
    meanings = dict.fromkeys(names.FAILED_WORDS, True) | dict.fromkeys(names.SUSPENDED_WORDS, False)
    legend = {
        code: meanings[word]
        for code, word in _LEGEND.findall(column.name[:200].casefold())
        if word in meanings
    }
    if legend:
        # "Status (1 = censored)" also says what 0 is.
        opposite = {"0": "1", "1": "0"}
        implied = {opposite[code]: not means for code, means in legend.items() if code in opposite}
        return meanings | implied | legend
    if words - {""} in ({"1", "2"}, {"2"}):
        raise DataError(
            f"The status in {column.label} is coded 1/2, which programs use both ways round. Say "
            f"which value means a failure: {option('failed', '1')} or {option('failed', '2')}."
        )
    truths = dict.fromkeys(names.TRUE_WORDS, True) | dict.fromkeys(names.FALSE_WORDS, False)
    if "t" in words:
        truths["f"] = False
    if words.isdisjoint(truths):
        return meanings
    true_is_failure = _true_is_failure(column)
    return meanings | {word: truth == true_is_failure for word, truth in truths.items()}


def _true_is_failure(column: Column) -> bool:
    name = names.bare(column.name)
    if re.search(r"\b(left|interval) ?cens", name):
        raise DataError(
            f"A status can mark only suspensions, which {column.label} does not. Write a "
            "left-censored time as <5, or give each row's bounds in columns lower and upper."
        )
    if name in names.SUSPENSION_NAMES:
        return False
    if name == "uncensored" or not _SPEAKS_OF_SUSPENSION.search(" ".join(names.words(column.name))):
        return True
    raise DataError(
        f"The name of {column.label} does not say whether 1 or true is a failure or a suspension. "
        f"Say which value means a failure: {option('failed', '0')} or {option('failed', '1')}."
    )
