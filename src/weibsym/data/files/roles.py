"""Decide which column holds the times, the statuses, the counts and so on."""

from collections.abc import Collection, Mapping

from weibsym.data.files import names
from weibsym.data.files.layout import EVERY_CELL
from weibsym.data.files.spelling import is_missing, is_number, reading
from weibsym.data.files.table import Column, Remarks, Table, listed, option, quoted
from weibsym.errors import DataError

Roles = dict[str, Column]

_STATUS_WORDS = names.FAILED_WORDS | names.SUSPENDED_WORDS
_TRUTH_WORDS = names.TRUE_WORDS | names.FALSE_WORDS
# As often something else: a row number, or a test's frequency in hertz.
_DOUBTFUL_COUNTS = {"n", "freq", "frequency"}


def assign_roles(
    table: Table, given: Mapping[str, str], covariates: Collection[str], remarks: Remarks
) -> Roles:
    """`given` maps a role to a column's name or number, or to "none"."""
    roles = {role: column for role, name in given.items() if (column := _named(table, role, name))}
    if len(set(roles.values())) < len(roles):
        raise DataError(f"One column is given for two of {listed(roles)}. Give each its own.")
    if len(table.columns) == 1 and not given.keys() - {"time"} and _is_numeric(table.columns[0]):
        return {"time": table.columns[0]}
    free = [
        column
        for column in table.columns
        if column not in roles.values()
        and not any(names.same_name(column.name, name) for name in covariates)
    ]

    def claim(role: str, candidates: list[Column]) -> None:
        if role not in given and role not in roles and candidates:
            roles[role] = _only(role, candidates)
            free.remove(roles[role])

    def usual(role: str) -> list[Column]:
        return [column for column in free if names.role(column.name) == role]

    if "time" not in roles and all(side in roles or usual(side) for side in ("lower", "upper")):
        if not roles.keys() & {"lower", "upper"} and any(map(_is_numeric, usual("time"))):
            raise DataError(
                "The table has both a time column and bounds. Choose with "
                f"{option('time')}, or with {option('lower')} and {option('upper')}."
            )
        claim("lower", usual("lower"))
        claim("upper", usual("upper"))
    elif "lower" in roles and "time" not in roles:
        claim("upper", usual("time"))
    _check_bounds(roles)
    if not given.keys() & {"event", "count"}:
        _refuse_tallies(free)
    claim("entry", usual("entry"))
    claim("count", [column for column in usual("count") if not _is_false_count(column)])
    claim("event", usual("event"))
    if "lower" not in roles:
        claim("time", _named_times(free, has_detail=bool(roles)))
        claim("event", [column for column in free if _holds_status(column)])
        claim("time", _unnamed_times(free))
        if "time" not in roles:
            raise DataError(
                f"No column of times was found among {_labels(table.columns)}. Times must be "
                f"numbers, not dates or text; name their column with {option('time')}."
            )
    _tell_doubts(roles, given, free, remarks)
    return roles


def _named(table: Table, role: str, name: str) -> Column | None:
    matchers = [
        lambda column: column.name == name,
        lambda column: names.same_name(column.name, name),
        lambda column: str(column.number) == name,
        lambda column: names.bare(column.name) == " ".join(names.words(name)) != "",
    ]
    for matches in matchers:
        found = list(filter(matches, table.columns))
        if len(found) > 1:
            numbers = listed(str(column.number) for column in found)
            raise DataError(
                f"Columns {numbers} are all called {quoted(name)}. Give one's number as "
                f"{option(role)}."
            )
        if found:
            return found[0]
    if name.lower() == "none" and role in ("event", "count", "entry"):
        return None
    raise DataError(
        f"There is no column {quoted(name)}; the table has {_labels(table.columns)}. Give a name, "
        f"or a number from 1, as {option(role)}."
    )


def _only(role: str, candidates: list[Column]) -> Column:
    if len(candidates) > 1:
        advice = ""
        if role == "time":
            advice = " For intervals, give --lower and --upper; for late entry, --entry."
            if not any(column.name for column in candidates):
                advice += f" If every cell is a time, give {option('time', EVERY_CELL)}."
        raise DataError(
            f"The {role} could be in any of {_labels(candidates)}. Choose one, by name or number, "
            f"with {option(role)}.{advice}"
        )
    return candidates[0]


def _labels(columns: list[Column]) -> str:
    labels = listed((column.label.removeprefix("column ") for column in columns), most=12)
    return f"column {labels}" if len(columns) == 1 else f"columns {labels}"


def _check_bounds(roles: Roles) -> None:
    bounds = roles.keys() & {"lower", "upper"}
    if bounds and ("time" in roles or len(bounds) == 1):
        raise DataError(
            f"Give either {option('time')}, or both {option('lower')} and {option('upper')}."
        )


def _refuse_tallies(free: list[Column]) -> None:
    """In a life table, a row is not one unit; in two lists of times, it is two."""
    failures, suspensions = (
        [column for column in free if names.bare(column.name) in usual and _is_numeric(column)]
        for usual in (("failures", "deaths"), ("suspensions", "withdrawals"))
    )
    if failures and suspensions:
        raise DataError(
            f"Failures and suspensions are side by side, in {_labels(failures + suspensions)}. "
            "Put them on separate rows, in columns time, event (1 failed, 0 suspended) and, if a "
            f"row stands for several units, count. To ignore them, give {option('event', 'none')}."
        )


def _values(column: Column) -> set[str]:
    return {names.status_word(cell) for cell in column.preview() if not is_missing(cell)}


def _is_numeric(column: Column) -> bool:
    return any(map(is_number, column.preview()))


def _numbers_rows(column: Column) -> bool:
    values = [reading(cell).point for cell in column.preview()]
    return len(values) > 2 and any(
        values == list(range(first, first + len(values))) for first in (0, 1)
    )


def _is_false_count(column: Column) -> bool:
    if names.bare(column.name) not in _DOUBTFUL_COUNTS:
        return False
    return len(names.words(column.name)) > 1 or _numbers_rows(column)


def _holds_status(column: Column) -> bool:
    """Whether a column without a usual name is the status, by what it holds."""
    values = _values(column)
    if not values:
        return False
    if any(len(word) > 1 for word in values & _STATUS_WORDS):
        return True
    name = names.bare(column.name)
    expected = name in ("", "e", "delta") or names.hints_at_status(name)
    if values <= _STATUS_WORDS:
        return expected or "f" in values
    return expected and values <= _TRUTH_WORDS | {"f", "2"} and not _numbers_rows(column)


def _named_times(free: list[Column], has_detail: bool) -> list[Column]:
    """`has_detail` says that there is a status or a count, so that this is life data."""
    usual = [column for column in free if names.role(column.name) == "time"]
    numeric = list(filter(_is_numeric, free))
    if any(names.bare(column.name) == "time" and column in numeric for column in usual):
        # Beside "time", an age is a covariate.
        found = [c for c in numeric if names.role(c.name) == "time" and names.bare(c.name) != "age"]
    else:
        found = [c for c in numeric if c in usual or names.hints_at_time(c.name)]
        if found:
            found += [c for c in numeric if names.bare(c.name) in names.CALENDAR_NAMES]
    if len(found) == 1 and not has_detail and _numbers_rows(found[0]):
        # Times of 0, 1, 2, ... are more likely the clock of a record of something else.
        return [column for column in numeric if names.role(column.name) != "label"]
    return found or usual


def _unnamed_times(free: list[Column]) -> list[Column]:
    numeric = list(filter(_is_numeric, free))
    if len(free) == 1:
        return numeric
    numeric = [column for column in numeric if names.role(column.name) != "label"]
    return [
        column
        for column in numeric
        if names.bare(column.name) in names.CALENDAR_NAMES or not _numbers_rows(column)
    ] or numeric


def _tell_doubts(
    roles: Roles, given: Mapping[str, str], free: list[Column], remarks: Remarks
) -> None:
    for role, column in roles.items():
        if role in given:
            continue
        unusual = names.role(column.name) is None and not names.hints_at_time(column.name)
        if role == "time" and unusual and any(other.name == "" for other in free):
            doubt = "the times"
        elif role == "event" and not column.name and _values(column) <= _TRUTH_WORDS:
            doubt = "the status (1 = failed)"
        elif role == "event" and column.name and unusual and _values(column) <= {"f", "s", "c"}:
            doubt = "the status"
        elif role == "count" and names.bare(column.name) in _DOUBTFUL_COUNTS:
            doubt = "the number of units in each row"
        else:
            continue
        none = "" if role == "time" else " as another column or as none"
        remarks.warnings.append(
            f"Taken for {doubt}: {column.label}. If that is wrong, give {option(role)}{none}."
        )
    if "event" in given or "event" in roles or "lower" in roles:
        return
    for column in free:
        values = _values(column)
        coded = values <= _TRUTH_WORDS | {"f"} or values == {"1", "2"}
        if values and (coded or names.hints_at_status(column.name)):
            remarks.warnings.append(
                f"No status was read, though {column.label} looks like one. If it is, give it as "
                f"{option('event')}; if every unit failed, give {option('event', 'none')}."
            )
