"""Times that were read as they stand, but look as if they meant something else."""

from collections.abc import Iterator

import numpy as np

from weibsym.arrays import Floats
from weibsym.data.files.cells import headings
from weibsym.data.files.cells.number_spelling import is_missing
from weibsym.data.files.columns.roles import Roles
from weibsym.data.files.table import PREVIEW, Table, as_text
from weibsym.data.missing_codes import ends_in_gap, is_code, outlier_warnings
from weibsym.data.sample import Sample

# With fewer rows, each of these patterns is too often chance.
_FEWEST_ROWS = 5
# A total that a spreadsheet wrote agrees with ours to this relative error.
_ROUNDING = 1e-9


def suspect_times(table: Table, roles: Roles, time: Floats, sample: Sample) -> Iterator[str]:
    if len(time) < _FEWEST_ROWS:
        return
    label, suspended = roles["time"].label, sample.right_censored
    with np.errstate(all="ignore"):
        summary = _summary_in_last_row(table, time)
    if summary:
        yield (
            f"{table.place(-1)} equals the {summary} of the times above it, and was read as one "
            f"more time. If it is a {'total' if summary == 'sum' else summary}, remove it."
        )
    if suspended.any():
        least = time.min()
        are_smallest = 0 < least == time[suspended.argmax()] and np.array_equal(
            suspended, time == least
        )
        if are_smallest and sample.units(suspended) > 1 and (~suspended).sum() > 2:
            yield (
                f"All the censored values in {label} are the smallest, {least:g}, and were read as "
                "suspensions: the true values are larger. If they are below a detection limit, "
                "write Left as their status, and Exact for the others."
            )
    elif "event" not in roles and _has_signs_for_status(roles["time"].name, time):
        yield (
            f"The negative values in {label} were read as they stand. If a minus sign marks a "
            f"suspension, write it as a plus after the number: {-time[time < 0][0]:g}+."
        )
    # The two largest exact values are among these, and copying all would be slow.
    top = np.unique(time[:PREVIEW][sample.exact[:PREVIEW]])
    if len(top) < 2 or ends_in_gap(time[sample.exact & (time >= top[-2])]):
        yield from outlier_warnings(time[sample.exact], label)


def _summary_in_last_row(table: Table, time: Floats) -> str | None:
    above, last = time[:-1], time[-1]
    if last > max(time[-2], 0) and abs(above.sum() / last - 1) < _ROUNDING:
        return "sum"
    if len(time) > PREVIEW or np.ptp(above) == 0:
        return None
    is_unlabelled = any(
        is_missing(column.cells[len(above)]) and len(column.preview) == len(above)
        for column in table.columns
    )
    if is_unlabelled:
        rounding = 0.5 * 10.0 ** -len(as_text(last).partition(".")[2])
        found = {"mean": above.mean(), "median": np.median(above)}
        return next((name for name, value in found.items() if abs(value - last) <= rounding), None)
    # Among small whole numbers, the last is often the mean of the others by chance.
    is_exact = abs(above.mean() / last - 1) < _ROUNDING and len(as_text(last).strip("0.")) > 2
    return "mean" if is_exact else None


def _has_signs_for_status(name: str, time: Floats) -> bool:
    """A lifetime cannot be negative; and other values are not sorted without their signs."""
    negative = time[time < 0]
    if not 0 < len(negative) < len(time) or is_code(negative.min()) or (negative == -1).all():
        return False
    is_life = (
        headings.role(name) == "time" and headings.bare(name) != "t"
    ) or headings.hints_at_time(name)
    is_sorted = (np.diff(abs(time)) >= 0).all() and (np.diff(time) < 0).sum() > 1
    return bool((is_life and "log" not in name.casefold()) or is_sorted)
