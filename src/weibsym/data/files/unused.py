"""Account for the columns that were not read: none that could change the result goes unnamed."""

import re
from collections.abc import Collection, Iterator

import numpy as np

from weibsym.arrays import Floats
from weibsym.data.files import names, patterns
from weibsym.data.files.durations import clock_hours, holds_durations, is_date
from weibsym.data.files.headings import UNRELATED, hint, says_right, says_weight
from weibsym.data.files.interpretation import Interpretation
from weibsym.data.files.numeric import numbers_in
from weibsym.data.files.outcomes import as_status
from weibsym.data.files.roles import right_truncation_error
from weibsym.data.files.spelling import is_number
from weibsym.data.files.table import PREVIEW, UNCALCULATED, Column, Remarks, as_text, listed, option
from weibsym.errors import DataError

_MOST_WARNINGS = 5
# Crossings (see `patterns`) that tie a column to the times: any, or more than chance explains.
_SOME_CROSSINGS, _MANY_CROSSINGS = 0.5, 7.0
# The share of rows that may be mistyped without hiding that a column is a bound.
_SLIPS_IF_NAMED, _SLIPS = 0.2, 0.02
_END = r"(\d{1,15}(?:[.,]\d{1,15})?)"
_RANGE = re.compile(rf"[(\[]?{_END} ?(?:[-–—~;à]|\.\.|to|bis|,(?=.*[)\]])) ?<?{_END}\D*")
_WITH_UNIT = re.compile(r"\d[\d.,]* ?[^\W\d]+\.?")


def account_for(read: Interpretation, unused: Collection[Column], remarks: Remarks) -> None:
    """Warn of each column that may matter, and raise where the reading is in doubt."""
    with np.errstate(all="ignore"):
        doubts = {column: told for column in unused if (told := " ".join(_doubts(read, column)))}
    # Those whose headings agree with their values come first.
    doubted = sorted(doubts, key=lambda column: hint(column.name) in (None, *UNRELATED))
    for column in doubted[:_MOST_WARNINGS]:
        opening = "" if column.label in doubts[column] else f"{column.title} was not used. "
        remarks.warnings.append(
            f"{opening}{doubts[column]} If it does not matter, give "
            f"{option('ignore', column.handle)}."
        )
    if rest := [column.label for column in doubted[_MOST_WARNINGS:]]:
        remarks.warnings.append(
            "Also not used, though each could be a count, a status or a bound: "
            f"{listed(rest, most=50)}. Give each as --count, --event, --entry, --lower or --upper, "
            f"or else as {option('ignore')}."
        )
    dated = [c.label for c in unused if any(map(is_date, c.preview()[:3]))]
    if len(dated) == 2 and _is_guessed_time(read):
        remarks.warnings.append(
            f"The times were taken from {read.roles['time'].label}. If the lifetimes run between "
            f"the dates in {listed(dated)}, put their differences in a new column. Name the right "
            f"column with {option('time')}."
        )


def _doubts(read: Interpretation, column: Column) -> Iterator[str]:
    """What the column could be, each with what to do if it is."""
    if UNCALCULATED in column.preview():
        if hint(column.name) not in UNRELATED:
            yield "Its formulas have no saved results; to have it judged, recalculate the workbook."
        return
    if _could_be_times(read, column):
        is_plain = all(map(is_number, column.preview()))
        rewrite = "write them as plain numbers, or in a workbook as [h]:mm, and " * (not is_plain)
        yield f"If it holds the lifetimes, {rewrite}give {option('time', column.handle)}."
    values = numbers_in(read.table, column, read.decimal)
    if values is None:
        yield from as_status(read, column, is_text=True)
        yield from _as_ranges(read, column)
        return
    _ask_if_classes(read, column, values)
    if np.nanmax(np.abs(values)) < 10 and patterns.is_whole(np.abs(values[~np.isnan(values)])):
        yield from as_status(read, column, is_text=False)
    yield from _as_counts(read, column, values)
    yield from _as_start(read, column, values)
    yield from _as_end(read, column, values)


def _is_guessed_time(read: Interpretation) -> bool:
    """Whether the times were chosen with no help from their heading; an age is little help."""
    time = read.roles.get("time")
    if time is None or "time" in read.given:
        return False
    is_named = names.role(time.name) == "time" or names.hints_at_time(time.name)
    return not is_named or (names.bare(time.name) == "age" and "entry" not in read.roles)


def _could_be_times(read: Interpretation, column: Column) -> bool:
    if "time" not in read.roles or "time" in read.given:
        return False
    cells = column.preview()
    if holds_durations(column):
        return hint(column.name) != "covariate"
    if not (cells and _is_guessed_time(read)):
        return False
    clock = np.array([clock_hours(cell) for cell in cells], float)
    if not np.isnan(clock).any():
        # The clock of a record goes up in equal steps.
        return len(np.unique(np.diff(clock).round(6))) > max(len(clock) / 3, 1)
    is_quantity = all(is_number(cell) or _WITH_UNIT.fullmatch(as_text(cell)) for cell in cells)
    return hint(column.name) == "time" and is_quantity


def _is_plain_list(read: Interpretation) -> bool:
    """Whether the reader chose the times, and nothing else shows that the table is life data."""
    return read.roles.keys() == {"time"} and not read.given and read.sample.is_complete


def _ask_if_classes(read: Interpretation, column: Column, values: Floats) -> None:
    """In a frequency table, what was taken for the times says how often each value occurs."""
    is_label = hint(column.name) in ("label", "note") or names.role(column.name) == "label"
    if is_label or not (
        _is_plain_list(read) and len(values) > 2 and patterns.is_increasing(values)
    ):
        return
    time, heights = read.roles["time"], read.first
    # "Hours" can say how long each speed lasted, but "life" cannot.
    if names.role(time.name) == "time" and names.bare(time.name) not in names.AMOUNTS_OF_TIME:
        return
    is_measured = hint(column.name) != "covariate" and not patterns.is_serial(values)
    is_ragged = patterns.is_whole(heights) and (np.diff(heights) < 0).any() and len(values) > 5
    if (
        hint(time.name) == "count"
        or patterns.is_hump(heights)
        or (is_measured and is_ragged and patterns.could_be_classes(values))
    ):
        whole = "" if patterns.is_whole(heights) else "round them to whole numbers and "
        raise DataError(
            f"{time.title} may hold lifetimes, or say how often each value of {column.label} "
            f"occurs. For frequencies, {whole}give {option('time', column.handle)} and "
            f"{option('count', time.handle)}. For lifetimes, give {option('time', time.handle)}."
        )


def _as_ranges(read: Interpretation, column: Column) -> Iterator[str]:
    cells = [as_text(column.cells[row]) for row in range(min(len(column.cells), PREVIEW))]
    found = {row: match for row, cell in enumerate(cells) if (match := _RANGE.fullmatch(cell[:99]))}
    # The first and the last class may be open.
    if "time" not in read.roles or len(found) < max(len(cells) - 2, 2):
        return
    low, high = np.array(
        [[float(e.replace(",", ".")) for e in m.groups()] for m in found.values()]
    ).T
    time, times = read.roles["time"], read.first[list(found)]
    advice = "put their ends in two columns named lower and upper"
    if ((low <= times) & (times <= high)).all():
        yield f"If the units failed within its intervals, {advice}, in place of the times."
    elif _is_plain_list(read) and (low < high).all() and (high[:-1] <= low[1:]).all():
        raise DataError(
            f"{column.title} holds classes, so {time.label} may say how often each occurs. If so, "
            f"{advice}, and give {option('count', time.handle)}. If {time.label} holds lifetimes, "
            f"give {option('time', time.handle)}."
        )


def _as_counts(read: Interpretation, column: Column, values: Floats) -> Iterator[str]:
    kind, known = hint(column.name), values[~np.isnan(values)]
    if (known < 0).any() or (known == 1).all():
        return
    is_whole = patterns.is_whole(known)
    is_an_age = kind in ("time", "start", "end") or names.hints_at_time(column.name)
    is_tally = is_whole and known.max() > 1 and not is_an_age and not patterns.is_serial(values)
    if is_tally and names.speaks_of_survivors(column.name):
        yield (
            "If it counts or includes units that did not fail, give those rows of their own, in "
            "columns time, event (1 failed, 0 suspended) and count."
        )
        # Without a status, counting them would make them failures.
        if not read.sample.right_censored.any():
            return
    if read.lacks("count") and _could_be_counts(read, column, values):
        advice = f"give {option('count', column.handle)}."
        if not is_whole:
            yield f"If it is a share or a weight, turn it into whole numbers of units and {advice}"
        else:
            filled = "fill its empty cells and " * (len(known) < len(values))
            yield f"If it is the number of units in each row, {filled}{advice}"


def _could_be_counts(read: Interpretation, column: Column, values: Floats) -> bool:
    kind = hint(column.name)
    if kind in UNRELATED:
        # No code for groups is mostly 1 and at times far more.
        is_spread = bool(np.nanmax(values) > 3 * len(np.unique(values)))
        return is_spread and patterns.is_mostly_one(values)
    if kind == "count":
        is_mass = says_weight(column.name) and 3 < np.nanmin(values) > np.nanmax(values) / 4
        return not (is_mass or (len(values) > 3 and patterns.is_serial(values)))
    if kind == "time":
        # Hours may be the frequencies of classes; beside ordinary times they are another age.
        return patterns.is_increasing(read.first) and bool((np.diff(values) < 0).any())
    if names.role(column.name) == "label" and len(np.unique(values)) == len(values) > 9:
        return False
    if patterns.adds_up_to_all(values):
        return True
    return patterns.could_be_counts(values) and (not read.is_wide or patterns.is_mostly_one(values))


def _keeps_to_one_side(
    read: Interpretation, column: Column, low: Floats, high: Floats, is_named: bool
) -> tuple[bool, bool]:
    """Whether low <= high on nearly every row, and whether by more than an accident of size."""
    slips = low > high
    if slips.mean() > (_SLIPS_IF_NAMED if is_named else _SLIPS):
        return False, False
    crossings = patterns.crossings(np.where(slips, np.nan, low), high)
    if crossings is None or patterns.is_other_unit(low, high):
        return crossings is not None, False
    is_doubted = read.is_wide or hint(column.name) == "covariate" or slips.any()
    return True, crossings >= (
        _MANY_CROSSINGS * (1 + slips.sum()) if is_doubted else _SOME_CROSSINGS
    )


def _is_only_a_label(column: Column, values: Floats, times: Floats) -> bool:
    """Row numbers and flags keep below sorted times, and so do the starts of unit intervals."""
    if hint(column.name) in ("label", "note") or np.isin(values, (0, 1)).all():
        return True
    return patterns.is_serial(values) and not (len(values) > 2 and np.ptp(values - times) == 0)


def _as_start(read: Interpretation, column: Column, values: Floats) -> Iterator[str]:
    kind, times = hint(column.name), read.first
    is_named = kind in ("start", "truncation") or names.role(column.name) == "lower"
    in_order, is_tied = _keeps_to_one_side(read, column, values, times, is_named)
    if not (in_order and (values > 0).any()):
        return
    # Units that were watched from new, among others that were not.
    from_new = (values == 0).any() and np.nanmax(values) > max(times.min() / 10, 3)
    looks_so = is_tied or (from_new and kind != "covariate" and not read.is_wide)
    if not (is_named or (looks_so and not _is_only_a_label(column, values, times))):
        return
    if read.lacks("entry"):
        yield (
            "If it is the age at which each unit came under observation, give "
            f"{option('entry', column.handle)}."
        )
    if not read.roles.keys() & {"lower", "upper"} and kind != "truncation":
        yield (
            "If it is the last age at which a unit was known to work, give "
            f"{option('time', read.roles['time'].handle)} and {option('lower', column.handle)}."
        )


def _as_end(read: Interpretation, column: Column, values: Floats) -> Iterator[str]:
    kind, times, suspended = hint(column.name), read.last, read.sample.right_censored
    if kind == "truncation" and says_right(column.name) and (values < np.inf)[values > 1].any():
        raise right_truncation_error(column)
    is_named = kind in ("end", "truncation", "cutoff") or names.role(column.name) == "upper"
    in_order, is_tied = _keeps_to_one_side(read, column, times, values, is_named)
    if not in_order:
        return
    if kind == "truncation" or (kind == "cutoff" and not suspended.any()):
        raise right_truncation_error(column)
    # The planned end of each unit's test is in the times of the suspensions already.
    is_planned_end = suspended.any() and (values == times)[suspended].all()
    if is_planned_end and (kind in ("cutoff", "status") or np.ptp(values) == 0):
        return
    if not (is_named or (is_tied and not _is_only_a_label(column, values, times))):
        return
    if not read.roles.keys() & {"lower", "upper"} and kind != "cutoff":
        yield (
            "If each unit failed between its time and this one, give "
            f"{option('time', read.roles['time'].handle)} and {option('upper', column.handle)}."
        )
    yield (
        "If a unit is in the data only because it failed before this age (right truncation), "
        "this fit is wrong: weibsym does not support that."
    )
