"""Turn the chosen columns of a table into a Sample."""

from collections.abc import Sequence

import numpy as np

from weibsym.data.files.numeric import Numbers, read_numbers
from weibsym.data.files.roles import Roles
from weibsym.data.files.status import read_status
from weibsym.data.files.table import Cell, Column, Remarks, Table, listed, option
from weibsym.data.sample import Flags, Floats, Sample
from weibsym.errors import DataError

_PLURALS = {
    "time": "times",
    "lower": "lower bounds",
    "upper": "upper bounds",
    "count": "counts",
    "entry": "entry ages",
}


def build_sample(
    table: Table, roles: Roles, decimal: str | None, failed: Sequence[Cell] | None, remarks: Remarks
) -> Sample:
    numeric = {role: roles[role] for role in _PLURALS if role in roles}
    numbers = {role: _numbers(table, role, c, decimal, remarks) for role, c in numeric.items()}
    used = ", ".join(f"{_PLURALS[role]} from {column.label}" for role, column in numeric.items())
    remarks.notes.append(f"{used[0].upper()}{used[1:]}.")
    has_failed = None
    if "event" in roles:
        has_failed = read_status(table, roles["event"], failed, remarks)
    elif failed is not None:
        raise DataError(f"No status column was found for --failed. Name it with {option('event')}.")
    if unused := [column.label for column in table.columns if column not in roles.values()]:
        remarks.notes.append(f"Other columns: {listed(u.removeprefix('column ') for u in unused)}.")

    count, entry = (numbers[r].values if r in numbers else None for r in ("count", "entry"))
    lines = table.lines if table.from_file else None
    if "time" in numbers:
        time = numbers["time"]
        _warn_of_total(table, time.values, remarks)
        if not np.count_nonzero(time.sides):
            return Sample(time.values, has_failed, count, entry, lines=lines)
        lower, upper = _marked_bounds(table, roles["time"], time, has_failed, remarks)
    else:
        lower, upper = numbers["lower"].values, numbers["upper"].values
        if has_failed is not None:
            upper = _upper_with_status(table, roles["event"], lower, upper, has_failed)
    return Sample.intervals(lower, upper, count, entry, lines=lines)


def _numbers(
    table: Table, role: str, column: Column, decimal: str | None, remarks: Remarks
) -> Numbers:
    numbers = read_numbers(table, column, decimal, remarks)
    plain = ~numbers.is_text if role == "time" else ~numbers.is_text & (numbers.sides == 0)
    problem = "{} is not a number. Write a number alone, with no unit, date or remark."
    if numbers.is_text.all():
        problem += f" To read another column, give {option(role)}."
    table.require(plain, column, problem)
    if role not in ("lower", "upper"):
        problem = f"{{}} gives no finite {role}. Fill it in, or remove the row."
        table.require(np.isfinite(numbers.values), column, problem)
    if role == "count":
        whole = (numbers.values >= 0) & (numbers.values == np.floor(numbers.values))
        problem = (
            f"{{}} is not a whole number of units. For no counts, give {option(role, 'none')}."
        )
        table.require(whole, column, problem)
    return numbers


def _marked_bounds(
    table: Table, column: Column, time: Numbers, has_failed: Flags | None, remarks: Remarks
) -> tuple[Floats, Floats]:
    """The bounds of times among which some are written as 120+, >120 or <120."""
    above, below = time.sides > 0, time.sides < 0
    if above.any():
        remarks.notes.append("A time marked + or > is a suspension.")
    if below.any():
        remarks.notes.append("A time marked < is left-censored.")
    if has_failed is not None:
        agrees = np.where(has_failed, ~above, ~below)
        table.require(agrees, column, "{} contradicts the row's status. Correct one of them.")
        above = ~has_failed
    return np.where(below, -np.inf, time.values), np.where(above, np.inf, time.values)


def _upper_with_status(
    table: Table, column: Column, lower: Floats, upper: Floats, has_failed: Flags
) -> Floats:
    is_open = np.isnan(upper) | (upper == np.inf)
    table.require(
        np.where(has_failed, ~is_open, is_open | (upper == lower)),
        column,
        "{} contradicts the row's bounds: a failure has an upper bound, and a suspension has "
        f"none. To go by the bounds alone, give {option('event', 'none')}.",
    )
    return np.where(has_failed, upper, np.inf)


def _warn_of_total(table: Table, time: Floats, remarks: Remarks) -> None:
    with np.errstate(over="ignore", invalid="ignore"):
        is_total = len(time) > 4 and time[-1] > 0 and abs(time[:-1].sum() / time[-1] - 1) < 1e-9
    if is_total:
        remarks.warnings.append(
            f"{table.place(-1)} equals the sum of the times above it, and was read as one more "
            "time. If it is a total, remove it."
        )
