"""`weibsym export`: write a family as a stand-alone Python module."""

import sys
import warnings
from pathlib import Path
from typing import Annotated

import typer

from weibsym.cli.output import ForceFlag, check_writable


def export(
    family: Annotated[str, typer.Argument(help="A catalogue name or a TOML file.")] = "weibull",
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE.py", help="By default it is printed."),
    ] = None,
    force: ForceFlag = False,
) -> None:
    """Write a fitter for a family that needs only NumPy and SciPy."""
    check_writable(output, force, [".py"])
    from weibsym.report.export import export as source_of

    with warnings.catch_warnings(record=True) as caught:
        source = source_of(family)
    for warning in caught:
        print(warning.message, file=sys.stderr)
    if output is None:  # Python reads source as UTF-8, whatever the console's encoding
        sys.stdout.buffer.write(source.encode())
    else:
        output.write_text(source, "utf-8")
        print(f"Wrote {output}: import it, and call fit(time, event).")
