"""Read a sample from a text file, a workbook or a DataFrame."""

import math
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from weibsym.data.files.delimited import SEPARATORS, text_table
from weibsym.data.files.frames import as_cell, as_frame, frame_table, table_frame
from weibsym.data.files.interpretation import Interpretation
from weibsym.data.files.names import same_name
from weibsym.data.files.numeric import MARKS, numbers_in
from weibsym.data.files.observations import build_sample
from weibsym.data.files.outcomes import check_covariate
from weibsym.data.files.roles import assign_roles, named
from weibsym.data.files.source import as_utf8, load
from weibsym.data.files.table import Column, Remarks, Table, option, quoted
from weibsym.data.files.unused import account_for
from weibsym.data.missing_codes import code_warnings
from weibsym.data.sample import Sample
from weibsym.data.zeros import censor_zeros, drop_zeros, zero_rows
from weibsym.errors import DataError

ColumnName = str | int | None


def read(
    source: Any,
    time: ColumnName = None,
    event: ColumnName = None,
    count: ColumnName = None,
    entry: ColumnName = None,
    lower: ColumnName = None,
    upper: ColumnName = None,
    *,
    sheet: str | int | None = None,
    failed: str | float | Sequence[str | float] | None = None,
    zeros: str | None = None,
    detection_limit: float | None = None,
    decimal: str | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    ignore: str | int | Sequence[str | int] | None = None,
) -> Sample:
    """The sample in a text file, an .xlsx workbook, an open file, a DataFrame or a dict.

    Columns are found under their usual names, unless given by name or by number from 1; "none"
    says that there is no event, count or entry column. `failed` is the status value, or values,
    of a failure. `zeros` is "drop", or "censor" to put them below `detection_limit`. `decimal`
    ("point" or "comma"), `separator`, `encoding` and `sheet` are needed only where the file is
    ambiguous. `ignore` names columns that do not matter. The sample's `notes` say how it was read,
    and its `warnings` what was assumed, and which unused columns could change the result.
    """
    columns = {
        "time": time,
        "event": event,
        "count": count,
        "entry": entry,
        "lower": lower,
        "upper": upper,
    }
    options = _Options(sheet, failed, zeros, detection_limit, decimal, separator, encoding, ignore)
    return _read(source, columns, options, None)[0]


def read_table(
    source: Any,
    time: ColumnName = None,
    event: ColumnName = None,
    *,
    covariates: Collection[str] = (),
    by: str | None = None,
    **options: Any,
) -> tuple[Sample, Any]:
    """The sample as `read` gives it, and a DataFrame of all columns with the same rows.

    No column named in `covariates` is taken for the time, the status or the like. The one of
    them named `by` holds labels, so that 1.1 and 1.10 differ in it.
    """
    columns = {role: options.pop(role, None) for role in ("count", "entry", "lower", "upper")}
    covariates = [covariates] if isinstance(covariates, str) else list(map(str, covariates))
    columns = {"time": time, "event": event} | columns
    return _read(source, columns, _Options(**options), covariates, by)


@dataclass(frozen=True)
class _Options:
    sheet: str | int | None = None
    failed: Any = None
    zeros: str | None = None
    detection_limit: float | None = None
    decimal: str | None = None
    separator: str | None = None
    encoding: str | None = None
    ignore: str | int | Sequence[str | int] | None = None

    def __post_init__(self) -> None:
        if self.zeros not in (None, "drop", "censor"):
            raise DataError(f"{option('zeros')} is drop or censor, not {quoted(str(self.zeros))}.")
        limit = self.detection_limit
        if limit is not None and self.zeros != "censor":
            raise DataError(f"A detection limit needs {option('zeros', 'censor')}.")
        if limit is not None and not (isinstance(limit, Real) and 0 < limit < math.inf):
            raise DataError(f"The detection limit is {limit!r}; it must be a positive number.")


def _read(
    source: Any,
    columns: Mapping[str, ColumnName],
    options: _Options,
    covariates: list[str] | None,
    by: str | None = None,
) -> tuple[Sample, Any]:
    """The sample and, unless `covariates` is None, the DataFrame."""
    given = {role: str(name).strip() for role, name in columns.items() if name is not None}
    decimal = _character("decimal", options.decimal, MARKS)
    failed = None if options.failed is None else list(map(as_cell, np.ravel(options.failed)))
    remarks = Remarks()
    frame = as_frame(source)
    if frame is None:
        wanted = [given[role] for role in ("time", "lower", "upper") if role in given]
        table = _file_table(source, options, decimal, wanted, remarks)
    else:
        table = frame_table(frame, remarks)
    ignored = _ignored(table, options.ignore)
    explaining = [c for c in table.columns if any(same_name(c.name, n) for n in covariates or ())]
    roles = assign_roles(table, given, {*explaining, *ignored}, decimal, remarks)
    for role, column in roles.items():
        if column in ignored:
            raise DataError(
                f"The {role} is in {column.label}, so leave it out of {option('ignore')}."
            )
    sample = build_sample(table, roles, decimal, failed, remarks)
    _account(Interpretation(table, roles, given, decimal, sample), explaining, ignored, remarks)
    if covariates is None:
        frame = None
    elif frame is None:
        frame = table_frame(table, covariates, by, decimal, remarks)
    else:
        frame = frame.iloc[table.lines - 1]
    if options.zeros == "drop":
        frame = None if frame is None else frame[~zero_rows(sample)]
        sample = drop_zeros(sample)
    elif options.zeros == "censor":
        sample = censor_zeros(sample, options.detection_limit)
    sample = sample.noting(tuple(remarks.notes), tuple(remarks.warnings))
    return sample, None if frame is None else frame.reset_index(drop=True)


def _ignored(table: Table, ignore: str | int | Sequence[str | int] | None) -> list[Column]:
    if ignore is None:
        return []
    each = [ignore] if isinstance(ignore, str) or not isinstance(ignore, Iterable) else ignore
    return [column for name in each if (column := named(table, "ignore", str(name).strip()))]


def _account(
    so_far: Interpretation, covariates: list[Column], ignored: list[Column], remarks: Remarks
) -> None:
    """Tell what may be wrong with the columns that were used, and with leaving out the others."""
    table, used = so_far.table, list(so_far.roles.values())
    covariates = [column for column in covariates if column not in used]
    for column in covariates:
        check_covariate(so_far, column, remarks)
        if (values := numbers_in(table, column, so_far.decimal)) is not None:
            remarks.warnings += code_warnings(values, column.label, "empty those cells")
    for column in used + covariates:
        remarks.warnings += table.cautions.get(column.number, [])
    settled = {*used, *covariates, *ignored}
    account_for(so_far, [column for column in table.columns if column not in settled], remarks)


def _file_table(
    source: Any, options: _Options, decimal: str | None, wanted: list[str], remarks: Remarks
) -> Table:
    separator = _character("separator", options.separator, SEPARATORS)
    content = load(source)
    if isinstance(content, bytes) and content.startswith(b"PK\x03\x04"):
        from weibsym.data.files.workbook import workbook_table

        return workbook_table(content, options.sheet, wanted, remarks)
    if options.sheet is not None:
        raise DataError(f"The file is not a workbook, so leave out {option('sheet')}.")
    text = as_utf8(content, options.encoding, remarks)
    return text_table(text, separator, decimal, wanted, remarks)


def _character(name: str, value: str | None, choices: Mapping[str, str]) -> str | None:
    """The character that an option gives, by its name or as itself."""
    if value is None or value in choices.values():
        return value
    if str(value).lower() not in choices:
        raise DataError(f"{option(name)} is one of {', '.join(choices)}; not {quoted(str(value))}.")
    return choices[value.lower()]
