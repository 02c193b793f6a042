"""Read a sample from a text file, a workbook or a DataFrame."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date
from numbers import Real
from os import PathLike
from typing import IO, TYPE_CHECKING, Final, TypeAlias, TypedDict, Unpack, cast

import numpy as np
from numpy.typing import ArrayLike

from weibsym.data.files.cells import units
from weibsym.data.files.cells.column_numbers import MARKS
from weibsym.data.files.cells.date_spelling import ORDERS, month_reading
from weibsym.data.files.cells.headings import same_name
from weibsym.data.files.checks.interpretation import Interpretation
from weibsym.data.files.checks.unused_columns import account_for
from weibsym.data.files.columns.ages import DATE_ROLES, Calendar
from weibsym.data.files.columns.calms import with_calms_read
from weibsym.data.files.columns.common_cutoff import NumberAsCutoff
from weibsym.data.files.columns.groupings import Grouping, in_natural_order
from weibsym.data.files.columns.naming import named
from weibsym.data.files.columns.roles import FOR_ALL_ROWS, Roles, assign_roles
from weibsym.data.files.columns.to_sample import Choices, build_sample
from weibsym.data.files.formats import dataframes
from weibsym.data.files.formats.delimited import SEPARATORS, text_table
from weibsym.data.files.formats.source import WORKBOOK_SIGNATURES, as_utf8, load
from weibsym.data.files.table import MONTHLY_COLUMNS, Cell, Column, Remarks, Table, quoted
from weibsym.data.sample import Sample
from weibsym.data.zeros import censor_zeros, drop_zeros, zero_rows
from weibsym.errors import DataError
from weibsym.progress import watched
from weibsym.spelling import option

if TYPE_CHECKING:
    import pandas as pd

_File = str | PathLike[str] | IO[bytes] | IO[str]
Source: TypeAlias = "_File | pd.DataFrame | pd.Series | Mapping[str, ArrayLike] | np.ndarray"
ColumnName = str | int | None
_ROLES: Final = (
    "time",
    "event",
    "count",
    "entry",
    "cutoff",
    "lower",
    "upper",
    "mode",
    "weight",
    *DATE_ROLES,
)


class ReadOptions(TypedDict, total=False):
    """The keywords of `read`."""

    time: ColumnName
    event: ColumnName
    count: ColumnName
    entry: ColumnName
    lower: ColumnName
    upper: ColumnName
    cutoff: ColumnName | float
    mode: ColumnName
    weight: ColumnName
    sample_size: int | None
    since: ColumnName | date
    until: ColumnName
    as_of: ColumnName | date
    date_order: str | None
    layout: str | None
    missing: str | float | Sequence[str | float] | None
    unit: str | None
    quantity: str | None
    sheet: str | int | None
    failed: str | float | Sequence[str | float] | None
    zeros: str | None
    detection_limit: float | None
    decimal: str | None
    separator: str | None
    encoding: str | None
    ignore: str | int | Sequence[str | int] | None


@watched("reading the data")
def read(
    source: Source,
    time: ColumnName = None,
    event: ColumnName = None,
    count: ColumnName = None,
    entry: ColumnName = None,
    lower: ColumnName = None,
    upper: ColumnName = None,
    *,
    cutoff: ColumnName | float = None,
    mode: ColumnName = None,
    weight: ColumnName = None,
    sample_size: int | None = None,
    since: ColumnName | date = None,
    until: ColumnName = None,
    as_of: ColumnName | date = None,
    date_order: str | None = None,
    layout: str | None = None,
    missing: str | float | Sequence[str | float] | None = None,
    unit: str | None = None,
    quantity: str | None = None,
    sheet: str | int | None = None,
    failed: str | float | Sequence[str | float] | None = None,
    zeros: str | None = None,
    detection_limit: float | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    ignore: str | int | Sequence[str | int] | None = None,
) -> Sample:
    """The sample in `source`: a text file, a workbook, an open file, a DataFrame or a dict.

    The columns `time`, `event`, `count`, `entry`, `cutoff`, `lower` and `upper` are found under
    their usual names, unless given by name or by number from 1; "none" says that there is no event,
    count, entry or cutoff column. `cutoff` may also be one age for all rows. `mode` is the column
    of the causes of failure. `weight` is one of shares or percentages, which give no bounds without
    the `sample_size`. `unit` and `quantity` say what was measured, if the heading does not.

    `since` and `until` are columns of dates, which give ages in days; a unit with no `until` is
    still running at the date `as_of`. `date_order` ("dmy", "mdy" or "ymd") settles 3/4/21. With
    `layout="nevada"` the rows are each month's shipments, and the columns each month's returns.

    `failed` is the status value, or values, of a failure; or "filled" or "empty", if that is what a
    failure's cell is. `missing` lists codes such as -999: rows that hold one, or no value, are left
    out. `zeros` is "drop", or "censor" to put them below `detection_limit`. `decimal` ("point" or
    "comma"), `separator`, `encoding` and `sheet` are needed only where the file is ambiguous.
    `ignore` names columns that do not matter. The sample's `notes` say how it was read, and its
    `warnings` what was left out or assumed, and which unused columns could change the result.

    >>> ws.read("examples/bearings_stopped.xlsx")
    Sample(23 units: 18 failed, 5 suspended)
    """
    # The only locals so far are the arguments.
    return _read(source, cast(ReadOptions, locals()), None)[0]


@watched("reading the data")
def read_table(
    source: Source,
    *,
    covariates: Collection[str] = (),
    by: str | None = None,
    **options: Unpack[ReadOptions],
) -> tuple[Sample, pd.DataFrame]:
    """The sample as `read` gives it, and a DataFrame of all columns with the same rows.

    No column named in `covariates` is taken for the time, the status or the like. The one of
    them named `by` holds labels, so that 1.1 and 1.10 differ in it. If `by` is a call such as
    month(Date) or sector(WD, 16), the DataFrame gains a column of that name.
    """
    if unknown := options.keys() - ReadOptions.__annotations__.keys():
        raise TypeError(f"read got an unexpected keyword argument {min(unknown)!r}")
    covariates = [covariates] if isinstance(covariates, str) else list(map(str, covariates))
    return _read(source, options, covariates, by)


def _check(options: ReadOptions) -> None:
    zeros, limit = options.get("zeros"), options.get("detection_limit")
    if (order := options.get("date_order")) not in (None, *ORDERS):
        raise DataError(f"{option('date_order')} is dmy, mdy or ymd, not {quoted(str(order))}.")
    if (layout := options.get("layout")) not in (None, "nevada"):
        raise DataError(f"{option('layout')} can only be nevada, not {quoted(str(layout))}.")
    unsuited = {*_ROLES, "failed", "sample_size"} - {"count", "since"} if layout else set()
    if clash := sorted(name for name in unsuited if options.get(name) is not None):
        raise DataError(f"A Nevada chart takes no {option(clash[0])}. Leave it out.")
    size = options.get("sample_size")
    if size is not None and not (isinstance(size, Real) and 1 <= size < 2**53 and size % 1 == 0):
        raise DataError(f"The sample size is {size!r}; it must be a whole number, 1 or more.")
    if options.get("weight") is not None and str(options.get("count")).lower() != "none":
        raise DataError(f"Give either {option('count')} or {option('weight')}, and not both.")
    if zeros not in (None, "drop", "censor"):
        raise DataError(f"{option('zeros')} is drop or censor, not {quoted(str(zeros))}.")
    if limit is not None and zeros != "censor":
        raise DataError(f"A detection limit needs {option('zeros', 'censor')}.")
    if limit is not None and not (isinstance(limit, Real) and 0 < limit < math.inf):
        raise DataError(f"The detection limit is {limit!r}; it must be a positive number.")


def _read(
    source: Source, options: ReadOptions, covariates: list[str] | None, by: str | None = None
) -> tuple[Sample, pd.DataFrame | None]:
    """The sample and, unless `covariates` is None, the DataFrame."""
    _check(options)
    given = {role: str(name).strip() for role in _ROLES if (name := options.get(role)) is not None}
    df, order = dataframes.as_dataframe(source), options.get("date_order")
    if df is not None and options.get("layout") and df.index.dtype.kind not in "iu":
        df = df.reset_index()  # a pivot table's months
    table = with_calms_read(_table(source, df, options, given))
    grouping = Grouping.of(table, by)
    explaining = [c for c in table.columns if any(same_name(c.name, n) for n in covariates or ())]
    explaining += [grouping.column] if grouping else []
    if options.get("layout"):
        from weibsym.data.files.columns.nevada import nevada_sample

        sample, table = nevada_sample(table, given, order, _cells(options.get("missing")) or [])
    else:
        sample, table = _by_columns(table, given, options, explaining)
    if (unit := options.get("unit")) is not None:
        sample = sample.stating(unit=str(unit).strip())
        sample = sample.stating(quantity=sample.quantity or units.quantity_in("", sample.unit))
    if (quantity := options.get("quantity")) is not None:
        sample = sample.stating(quantity=units.quantity_named(str(quantity)))
    if grouping and (aimless := grouping.aimless(table, zero_rows(sample))).any():
        sample, table = sample.take(~aimless), table.take(~aimless)
    df = None if covariates is None else _frame(table, df, covariates, by, options)
    if df is not None and grouping:
        df[by] = grouping.labels(table, order)
    if options.get("zeros") == "drop":
        df = None if df is None else df[~zero_rows(sample)]
        sample = drop_zeros(sample)
    elif options.get("zeros") == "censor":
        limit = options.get("detection_limit")
        sample = censor_zeros(sample, limit or (1.0 if "since" in given else None))
    sample = sample.noting(tuple(table.remarks.notes), tuple(table.remarks.warnings))
    return sample, None if df is None else df.reset_index(drop=True)


def _table(
    source: Source, df: pd.DataFrame | None, options: ReadOptions, given: Mapping[str, str]
) -> Table:
    decimal, remarks = _character("decimal", options.get("decimal"), MARKS), Remarks()
    if df is None:
        wanted = [given[r] for r in ("time", "lower", "upper", "since", "until") if r in given]
        wanted += [MONTHLY_COLUMNS] * bool(options.get("layout"))
        table = _file_table(source, options, decimal, wanted, remarks)
    else:
        table = dataframes.from_dataframe(df, remarks)
    return replace(table, decimal=decimal, remarks=remarks)


def _by_columns(
    table: Table, given: dict[str, str], options: ReadOptions, explaining: list[Column]
) -> tuple[Sample, Table]:
    """The sample of a table whose columns have roles, and the table of the rows that it kept."""
    ignored = _ignored(table, options.get("ignore"))
    number = NumberAsCutoff.of(table, given.get("cutoff"))
    if number and number.age is not None:
        given["cutoff"] = "none"
    is_dated = not given.keys().isdisjoint(DATE_ROLES)
    calendar = Calendar.of(table, given, options.get("date_order")) if is_dated else None
    given |= dict.fromkeys(calendar.common if calendar else (), FOR_ALL_ROWS)
    if "mode" in given and given.get("event") == given["mode"]:
        del given["event"]
    roles = _roles(table, given, explaining, ignored)
    codes = _cells(options.get("missing"))
    if codes is not None or table.missing:
        from weibsym.data.files.columns.missing_values import without_missing

        table = without_missing(table, roles, explaining, [*table.missing, *(codes or ())])
        roles = {role: table.column(column.number) for role, column in roles.items()}
        explaining, ignored = ([table.column(c.number) for c in cs] for cs in (explaining, ignored))
    size = options.get("sample_size")
    choices = Choices(
        _cells(options.get("failed")), "event" in given, number, calendar, size and int(size)
    )
    sample = build_sample(table, roles, choices)
    account_for(Interpretation(table, roles, given, sample), explaining, ignored)
    if calendar:
        return sample.stating(unit="days", quantity=units.LIFE), table
    columns = [roles[role] for role in ("time", "upper", "lower") if role in roles]
    unit = next(filter(None, map(units.unit_of, columns)), "")
    quantity = next(filter(None, (units.quantity_in(c.name, unit) for c in columns)), "")
    # Shares, and hours spent in each class, are seldom of lives.
    is_by_time = "count" in roles and units.quantity_of(roles["count"]) == units.LIFE
    if not quantity and "event" not in roles and (sample.is_shares or is_by_time):
        quantity = "value"
    return sample.stating(unit=unit, quantity=quantity), table


def _roles(
    table: Table, given: Mapping[str, str], explaining: list[Column], ignored: list[Column]
) -> Roles:
    try:
        roles = assign_roles(table, given, {*explaining, *ignored})
    except DataError as error:
        if sum(bool(month_reading(column.name)) for column in table.columns) < 2:
            raise
        advice = (
            f"If the table has shipments and returns by month, give {option('layout', 'nevada')}"
        )
        raise DataError(f"{advice}. If not: {error}") from None
    for role, column in roles.items():
        if column in ignored:
            raise DataError(
                f"The {role} is in {column.label}, so leave it out of {option('ignore')}."
            )
    return roles


def _frame(
    table: Table,
    df: pd.DataFrame | None,
    covariates: list[str],
    by: str | None,
    options: ReadOptions,
) -> pd.DataFrame:
    """All columns, for the table's rows."""
    if df is None:
        df = dataframes.to_dataframe(table, covariates, by)
    else:
        df = df.iloc[table.lines - 1].copy()
        if options.get("missing") is not None:
            df = df.mask(dataframes.gaps_of(table, covariates))
    for name in [name for name in df.columns if by and same_name(str(name), by)]:
        df[name] = in_natural_order(df[name])
    return df


def _cells(values: str | float | Sequence[str | float] | None) -> list[Cell] | None:
    if values is None:
        return None
    each = [values] if isinstance(values, str) or not isinstance(values, Iterable) else values
    return list(map(dataframes.as_cell, each))


def _ignored(table: Table, ignore: str | int | Sequence[str | int] | None) -> list[Column]:
    if ignore is None:
        return []
    each = [ignore] if isinstance(ignore, str) or not isinstance(ignore, Iterable) else ignore
    return [column for name in each if (column := named(table, "ignore", str(name).strip()))]


def _file_table(
    source: Source, options: ReadOptions, decimal: str | None, wanted: list[str], remarks: Remarks
) -> Table:
    separator = _character("separator", options.get("separator"), SEPARATORS)
    content = load(source)
    if isinstance(content, bytes) and content.startswith(WORKBOOK_SIGNATURES):
        from weibsym.data.files.formats.workbook import workbook_table

        return workbook_table(content, options.get("sheet"), wanted, remarks)
    if options.get("sheet") is not None:
        raise DataError(f"The file is not a workbook, so leave out {option('sheet')}.")
    text = as_utf8(content, options.get("encoding"), remarks)
    return text_table(text, separator, decimal, wanted, remarks)


def _character(name: str, value: str | None, choices: Mapping[str, str]) -> str | None:
    """The character that an option gives, by its name or as itself."""
    if value is None or value in choices.values():
        return value
    if str(value).lower() not in choices:
        raise DataError(f"{option(name)} is one of {', '.join(choices)}; not {quoted(str(value))}.")
    return choices[value.lower()]
