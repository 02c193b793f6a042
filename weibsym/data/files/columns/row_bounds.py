"""Each row's bounds, from its one or two times and its status."""

import numpy as np

from weibsym.arrays import Floats
from weibsym.data.files.cells.column_numbers import Numbers
from weibsym.data.files.columns.roles import Roles
from weibsym.data.files.columns.status_column import Status
from weibsym.data.files.table import Remarks, Table, option


def bounds_of_one_time(
    table: Table, roles: Roles, time: Numbers, status: Status | None, remarks: Remarks
) -> tuple[Floats, Floats]:
    """Some times may be written as 120+, >120 or <120."""
    above, below = time.sides > 0, time.sides < 0
    if above.any():
        remarks.notes.append("A time marked + or > is a suspension.")
    if below.any():
        remarks.notes.append("A time marked < is left-censored.")
    if status is not None:
        table.require(
            ~status.interval,
            roles["event"],
            "{} needs both ends of the interval, but only "
            f"{roles['time'].label} was read. Put the other end in a column, and give the two as "
            f"{option('lower')} and {option('upper')}.",
        )
        agrees = np.where(status.suspended, ~below, ~above)
        problem = "{} contradicts the row's status. Correct one of them."
        table.require(agrees, roles["time"], problem)
        above, below = status.suspended, below | status.left
    return np.where(below, -np.inf, time.values), np.where(above, np.inf, time.values)


def bounds_of_two_times(
    table: Table, roles: Roles, start: Floats, end: Floats, status: Status | None, remarks: Remarks
) -> tuple[Floats, Floats]:
    """One of the two may be the time column, which is then when a suspension was last seen."""
    has_start, has_end = np.isfinite(start), np.isfinite(end)
    if "time" in roles and "lower" in roles:
        problem = (
            "{} is after the row's time. Correct it; if this column is not the last inspection "
            f"before that time, give {option('ignore', roles['lower'].handle)}."
        )
        table.require(~(start > end), roles["lower"], problem)
        remarks.notes.append("A failure lies between its lower bound and its time.")
        if (~has_start & (True if status is None else status.failed)).any():
            remarks.warnings.append(
                f"A failure with nothing in {roles['lower'].label} was read as left-censored. If "
                "its time is exact, repeat the time there."
            )
    if status is None:
        return start, end
    # A row that needs one time may have it in either column, or in both.
    only = np.where(has_end, end, start)
    is_single = (has_start != has_end) | (start == end)
    in_order = start < end
    suspended_at = start if "time" in roles and "upper" in roles else only
    # Beside Left and Interval, a plain failure with one time is exact.
    has_sides = bool((status.left | status.interval).any())
    is_exact = status.failed & is_single & (has_sides or ("time" in roles and "upper" in roles))
    fits = np.select(
        [status.suspended, status.left, status.interval],
        [
            is_single | (in_order & ("time" in roles and "lower" in roles)),
            is_single | (in_order & (start == 0)),
            has_end & (start != end),
        ],
        has_end | is_exact,
    )
    table.require(fits | ~(has_start | has_end), roles["event"], _contradiction(roles))
    return (
        np.select([status.suspended, status.left, is_exact], [suspended_at, -np.inf, only], start),
        np.select([status.suspended, status.left | is_exact], [np.inf, only], end),
    )


def _contradiction(roles: Roles) -> str:
    start, end = (roles.get(side) or roles["time"] for side in ("lower", "upper"))
    return (
        "{} contradicts the row's bounds: a suspension or a left-censored row has one time, an "
        "interval has two, and a failure has an upper bound. Correct the row. If a suspended unit "
        f"ran until {end.label}, give {option('time', end.handle)}, and {start.label} as "
        f"{option('lower')} if it is the last inspection or as {option('entry')} if observation "
        f"began then. To go by the bounds alone, give {option('event', 'none')}."
    )
