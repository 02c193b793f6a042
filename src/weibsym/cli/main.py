"""The `weibsym` command: its subcommands, and the exit status of each kind of error."""

import atexit
import gc
import sys
from typing import Annotated

import typer

from weibsym import __version__
from weibsym.cli.compare import compare
from weibsym.cli.derive import derive
from weibsym.cli.export import export
from weibsym.cli.families import families
from weibsym.cli.fit import fit
from weibsym.cli.study import study
from weibsym.cli.verify import verify
from weibsym.errors import NoEstimateError, WeibsymError

# A command imports the engine inside its function, so that each starts without the others.
app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
for command in (fit, compare, derive, verify, study, export, families):
    app.command()(command)


def _print_version(asked: bool) -> None:
    if asked:
        print(f"weibsym {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Show the version.")
    ] = False,
) -> None:
    """Fit, derive and verify distributions that are declared as one formula."""


def main(arguments: list[str] | None = None) -> None:
    # The libraries make many lasting objects as they load. Collecting often, and again on the way
    # out, would take a quarter of a short run.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    try:
        app(arguments, prog_name="weibsym")
    except WeibsymError as error:
        print(f"weibsym: {error}", file=sys.stderr)
        sys.exit(1 if isinstance(error, NoEstimateError) else 2)
    except OSError as error:
        print(f"weibsym: {error}", file=sys.stderr)
        sys.exit(2)
