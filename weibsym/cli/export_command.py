"""`weibsym export`: write a family as a stand-alone Python module."""

from pathlib import Path
from typing import Annotated

from typer import Option

from weibsym.cli.model_options import FamilyArgument
from weibsym.cli.output import ForceFlag, check_writable
from weibsym.cli.streams import tell, write_utf8


def export(
    family: FamilyArgument = "weibull",
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="FILE.py", help="By default it is printed.")
    ] = None,
    force: ForceFlag = False,
) -> None:
    """Write a fitter for a family that needs only NumPy and SciPy."""
    check_writable(output, force, [".py"])
    from weibsym.exporting.export import exported

    source, notes = exported(family)
    for note in notes:
        tell(f"Warning: {note}")
    if output is None:
        write_utf8(source)
    else:
        output.write_text(source, "utf-8")
        print(f"Wrote {output}: import it, and call fit(time, event).")
