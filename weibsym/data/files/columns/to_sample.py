"""Turn the chosen columns of a table into a Sample."""

from collections.abc import Sequence

import numpy as np

from weibsym.data.files.cells import classes
from weibsym.data.files.cells.column_numbers import Numbers, read_numbers, require_calculated
from weibsym.data.files.cells.durations import clock_hours, in_hours, is_date, is_timedelta
from weibsym.data.files.columns.roles import Roles
from weibsym.data.files.columns.row_bounds import bounds_of_one_time, bounds_of_two_times
from weibsym.data.files.columns.status_column import read_status
from weibsym.data.files.columns.suspect_times import suspect_times
from weibsym.data.files.table import Cell, Column, Remarks, Table, as_text, listed, option
from weibsym.data.missing_codes import code_warnings
from weibsym.data.sample import Sample, Unshared
from weibsym.errors import DataError

_PLURALS = {
    "time": "times",
    "lower": "lower bounds",
    "upper": "upper bounds",
    "count": "counts",
    "entry": "entry ages",
}
_FOR_A_CODE = {
    "lower": "empty those cells, which leaves that side open",
    "upper": "empty those cells, which leaves that side open",
    "entry": "write 0 for a unit that was observed from new, and remove the other rows",
}


def build_sample(
    table: Table, roles: Roles, decimal: str | None, failed: Sequence[Cell] | None, remarks: Remarks
) -> Sample:
    for column in roles.values():
        require_calculated(table, column)
    numeric = {role: roles[role] for role in _PLURALS if role in roles}
    used = ", ".join(f"{_PLURALS[role]} from {column.label}" for role, column in numeric.items())
    remarks.notes.append(f"{used[0].upper()}{used[1:]}.")
    unused = [column.label for column in table.columns if column not in roles.values()]
    time = roles.get("time")
    if time and not roles.keys() & {"lower", "upper"} and classes.holds_classes(time):
        remarks.notes.append(f"Each class in {time.label} was read as an interval.")
        ends = dict(zip(("lower", "upper"), classes.split(time), strict=True))
        roles, numeric = (
            {role: column for role, column in found.items() if role != "time"} | ends
            for found in (roles, numeric)
        )
        remarks.warnings += classes.gap_warnings(time)
    numbers = {role: _numbers(table, role, c, decimal, remarks) for role, c in numeric.items()}
    codes = [
        warning
        for role, column in numeric.items()
        for warning in code_warnings(
            numbers[role].values, column.label, _FOR_A_CODE.get(role, "remove those rows")
        )
    ]
    remarks.warnings += codes
    try:
        sample = _sample(table, roles, numbers, failed, remarks)
    except DataError as error:
        # A code may be the true cause of bounds that are out of order.
        raise DataError(" ".join([*codes, str(error)])) from None
    if "time" in roles and not roles.keys() & {"lower", "upper"}:
        remarks.warnings += suspect_times(table, roles, numbers["time"].values, sample)
    if unused:
        remarks.notes.append(f"Other columns: {listed(u.removeprefix('column ') for u in unused)}.")
    return sample


def _sample(
    table: Table,
    roles: Roles,
    numbers: dict[str, Numbers],
    failed: Sequence[Cell] | None,
    remarks: Remarks,
) -> Sample:
    status = None
    if "event" in roles:
        status = read_status(table, roles["event"], failed, remarks)
    elif failed is not None:
        raise DataError(f"No status column was found for --failed. Name it with {option('event')}.")
    count, entry = (numbers[r].values if r in numbers else None for r in ("count", "entry"))
    lines = table.lines if table.from_file else None
    if numbers.keys() & {"lower", "upper"}:
        if "time" in numbers:
            problem = "{} has a mark, which a time beside a bound cannot have. Use a status column."
            table.require(numbers["time"].sides == 0, roles["time"], problem)
        start, end = ((numbers.get(side) or numbers["time"]).values for side in ("lower", "upper"))
        lower, upper = bounds_of_two_times(table, roles, start, end, status, remarks)
    else:
        time = numbers["time"]
        has_sides = status is not None and (status.left | status.interval).any()
        if not (has_sides or np.count_nonzero(time.sides)):
            times = time.values.view(Unshared) if table.from_file else time.values
            return Sample(times, status.failed if status else None, count, entry, lines=lines)
        lower, upper = bounds_of_one_time(table, roles, time, status, remarks)
    return Sample.intervals(lower, upper, count, entry, lines=lines)


def _numbers(
    table: Table, role: str, column: Column, decimal: str | None, remarks: Remarks
) -> Numbers:
    numbers = read_numbers(table, in_hours(column, remarks), decimal, remarks)
    plain = ~numbers.is_text if role == "time" else ~numbers.is_text & (numbers.sides == 0)
    if not plain.all():
        problem = f"{{}} is not a number. {_how_to_write(column.cells[int(plain.argmin())])}"
        if numbers.is_text.all():
            problem += f" To read another column, give {option(role)}."
        table.require(plain, column, problem)
    if role not in ("lower", "upper"):
        problem = f"{{}} gives no finite {role}. Fill it in, or remove the row."
        table.require(np.isfinite(numbers.values), column, problem)
    if role == "count":
        whole = (numbers.values >= 0) & (numbers.values == np.floor(numbers.values))
        problem = (
            "{} is not a whole number of units. Turn shares or percentages into numbers of units: "
            "scale them to add up to the number of observations, and round them. "
            f"If each row is one unit, give {option(role, 'none')}."
        )
        table.require(whole, column, problem)
    return numbers


def _how_to_write(cell: Cell) -> str:
    if is_timedelta(cell):
        return "Divide the column by a unit, such as pandas.Timedelta(hours=1)."
    if clock_hours(cell) is not None:
        return (
            "It may be a time of day. Write a length of time as a plain number, or in a workbook "
            "format it as [h]:mm."
        )
    if is_date(cell):
        return "It is a date: subtract the date on which the unit started, and give the difference."
    if as_text(cell).startswith("#"):
        return "It is a spreadsheet's error: correct the cell, or its formula."
    return "Write a number alone, with no unit, date or remark."
