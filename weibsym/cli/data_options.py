"""The argument and options of every command that reads a data file."""

import functools
import inspect
import sys
from collections.abc import Callable, Collection
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, BinaryIO, TextIO, cast

import typer

from weibsym.errors import DataError

if TYPE_CHECKING:
    import pandas as pd

    from weibsym.data.read import ReadOptions
    from weibsym.data.sample import Sample

_FILE_HELP = "A CSV or text file, or a workbook; - for standard input."

# Each keyword of `read`: its type, the placeholder for its value, and its help.
_OPTIONS: dict[str, tuple[type, str, str]] = {
    "time": (str, "COLUMN", "The times: a name, a number from 1, or all for every cell."),
    "event": (str, "COLUMN", "The status (1/0, F/S, Left/Right, ...), or none if all failed."),
    "failed": (
        list[str],
        "VALUE",
        "The status that means a failure, or filled or empty. May be repeated.",
    ),
    "count": (str, "COLUMN", "The number of units in each row, or none."),
    "entry": (str, "COLUMN", "The age at which each unit came under observation, or none."),
    "cutoff": (
        str,
        "COLUMN|AGE",
        "The age by which a unit had to fail to be in the data (right truncation), or none.",
    ),
    "lower": (str, "COLUMN", "The lower bounds of intervals, or the last inspections."),
    "upper": (str, "COLUMN", "The upper bounds of interval data."),
    "mode": (str, "COLUMN", "The cause of each failure; empty or Suspended for no failure."),
    "weight": (str, "COLUMN", "Shares or percentages, in place of counts."),
    "sample_size": (int, "NUMBER", "The number of observations behind --weight, for bounds."),
    "since": (str, "COLUMN|DATE", "The date on which each unit began; ages are then in days."),
    "until": (str, "COLUMN", "The date of each failure; empty for a unit that is still running."),
    "as_of": (str, "DATE|COLUMN", "The date up to which the records go, such as 2024-12-31."),
    "date_order": (str, "dmy|mdy|ymd", "For dates such as 3/4/21, if the file does not show it."),
    "layout": (str, "nevada", "A row for each month's shipments, a column for each one's returns."),
    "missing": (
        list[str],
        "CODE",
        "A code such as -999, or empty. Rows with no value are left out. May be repeated.",
    ),
    "unit": (str, "UNIT", "The unit of the values, such as h or MPa, if the heading has none."),
    "quantity": (str, "WORD", "What was measured: life, strength or wind speed."),
    "ignore": (list[str], "COLUMN", "A column that does not matter. May be repeated."),
    "zeros": (str, "drop|censor", "Drop zeros, or read them as below a detection limit."),
    "detection_limit": (
        float,
        "NUMBER",
        "For --zeros censor. By default the least positive value.",
    ),
    "sheet": (str, "SHEET", "The sheet of a workbook, by name or by number from 1."),
    "decimal": (str, "point|comma", "The decimal mark, where the file does not show it."),
    "separator": (str, "NAME", "Between cells: comma, semicolon, tab, bar or space."),
    "encoding": (str, "NAME", "The text encoding, such as cp1251."),
}


@dataclass(frozen=True)
class DataFile:
    """A data file named on the command line, and how to read it."""

    path: str
    options: "ReadOptions"
    # The column that the command groups by, if it has such an option.
    by: str | None = None

    @property
    def name(self) -> str:
        return "standard input" if self.path == "-" else self.path

    def sample(self) -> "Sample":
        from weibsym.data.read import read

        return read(self._source(), **self.options)

    def table(self, covariates: Collection[str] = ()) -> tuple["Sample", "pd.DataFrame"]:
        """The sample, and a DataFrame of all columns with the same rows."""
        from weibsym.data.read import read_table

        return read_table(self._source(), covariates=covariates, by=self.by, **self.options)

    def _source(self) -> str | BinaryIO | TextIO:
        if self.path != "-":
            return self.path
        if sys.stdin is None:
            raise DataError("Standard input is closed. Name a file instead of -.")
        if sys.stdin.isatty():
            print("Paste the data, then press Ctrl-D (Ctrl-Z on Windows).", file=sys.stderr)
        return getattr(sys.stdin, "buffer", sys.stdin)


def reads_data(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the FILE argument and the data options, in place of `data: DataFile`."""

    @functools.wraps(command)
    def with_data(file: str, **arguments: Any) -> None:
        options = {name: arguments.pop(name, None) for name in _OPTIONS}
        for repeated in ("failed", "missing"):
            options[repeated] = options[repeated] or None
        command(data=DataFile(file, cast("ReadOptions", options), arguments.get("by")), **arguments)

    keyword = inspect.Parameter.KEYWORD_ONLY
    file = Annotated[str, typer.Argument(metavar="FILE", help=_FILE_HELP, show_default=False)]
    parameters = [inspect.Parameter("file", keyword, annotation=file)]
    for parameter in inspect.signature(command, eval_str=True).parameters.values():
        if parameter.name != "data":
            parameters.append(parameter.replace(kind=keyword))
    for name, (kind, metavar, text) in _OPTIONS.items():
        flag = "--" + name.replace("_", "-")
        info = typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Reading the data")
        annotation = Annotated[kind | None, info]  # type: ignore[valid-type]
        parameters.append(inspect.Parameter(name, keyword, default=None, annotation=annotation))
    with_data.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_data.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_data
