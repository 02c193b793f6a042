"""Read a sample from a file or a DataFrame."""

from typing import Any

from weibsym.data.sample import Sample


def read(source: Any, time: str | None = None, event: str | None = None) -> Sample:
    """The sample in a table with the standard columns."""
    return read_table(source, time, event)[0]


def read_table(
    source: Any, time: str | None = None, event: str | None = None, *, covariates: Any = ()
) -> tuple[Sample, Any]:
    """The sample, and the table of all columns."""
    import pandas as pd

    table, lines = source, None
    if not isinstance(source, pd.DataFrame):
        table = pd.read_csv(source, float_precision="round_trip")
        lines = range(2, len(table) + 2)
    count, entry = table.get("count"), table.get("entry")
    if "lower" in table:
        return Sample.intervals(table["lower"], table["upper"], count, entry, lines=lines), table
    status = table.get(event or "event")
    return Sample(table[time or "time"], status, count, entry, lines=lines), table
