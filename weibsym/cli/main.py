"""The `weibsym` command: its subcommands, and the exit status of each kind of error."""

import atexit
import gc
import inspect
import os
import sys
import traceback
from collections.abc import Callable
from typing import Annotated

import typer

from weibsym.cli import stopping, streams
from weibsym.cli.compare_command import compare
from weibsym.cli.demonstrate_command import demonstrate
from weibsym.cli.derive_command import derive
from weibsym.cli.export_command import export
from weibsym.cli.families_command import families
from weibsym.cli.fit_command import fit
from weibsym.cli.plan_command import plan
from weibsym.cli.study_command import study
from weibsym.cli.verify_command import verify
from weibsym.errors import LostWorkError, NoEstimateError, WeibsymError
from weibsym.progress import watched
from weibsym.version import __version__

NO_RESULT, BAD_INPUT, FAILED = 1, 2, 3
CLOSED_PIPE = 141  # as a shell reports the signal
# The libraries make many lasting objects as they load. Collecting often, and again on the way out,
# would take a quarter of a short run. This is more than they make, so such a run collects nothing.
_OBJECTS_PER_COLLECTION = 600_000

# A command imports the engine inside its function, so that each starts without the others.
app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
EXAMPLES: dict[Callable[..., None], str] = {
    fit: 'examples/bearings.csv --target "sf(20)" --plot bearings.png',
    compare: "examples/bearings.csv --family weibull,lognormal,gamma --target B1",
    demonstrate: 'examples/pumps.csv --fix shape=2 --target "sf(1000)"',
    plan: "--fix shape=2 --life 1000 --reliability 0.95 --duration 1500",
    derive: "rayleigh --report rayleigh.html",
    verify: "examples/claims.toml --report claims.html",
    study: "--param shape=2,scale=1 -n 10,20 --method mle,mps --nsim 1000",
    export: "weibull --output weibull_fitter.py",
    families: "--json",
}
for command, example in EXAMPLES.items():
    shown = f"Example:\n\nweibsym {command.__name__} {example}"
    app.command(help=f"{inspect.getdoc(command)}\n\n{shown}")(command)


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
    gc.set_threshold(_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)
    streams.prepare()
    try:
        status = _run(arguments)
    except KeyboardInterrupt:
        streams.tell(stopping.MESSAGE)
        status = stopping.INTERRUPTED
    except Exception as error:
        status = _reported(error)
    streams.abandon_broken()
    sys.exit(status)


@watched("")  # so that work which has no name of its own is shown too
def _run(arguments: list[str] | None) -> int | str | None:
    try:
        app(arguments, prog_name="weibsym")
    except SystemExit as stop:
        # Typer and Rich answer a closed pipe or an early end of input with 1, which is a verdict.
        cause = stop.__context__
        if isinstance(cause, typer.Abort):
            cause = cause.__cause__
        if isinstance(cause, BrokenPipeError | EOFError | KeyboardInterrupt):
            raise cause from None
        if stop.code == stopping.INTERRUPTED:  # Typer has caught it
            raise KeyboardInterrupt from None
        streams.require_read()
        if sys.stdout is not None:
            sys.stdout.flush()  # a verdict that could not be delivered is a failure
        return stop.code
    return 0


def _reported(error: Exception) -> int:
    """Tell the user what went wrong, and give the exit status."""
    if isinstance(error, BrokenPipeError):  # the reader has had enough, as `head` does
        return CLOSED_PIPE
    if os.environ.get("WEIBSYM_TRACEBACK"):
        streams.tell("".join(traceback.format_exception(error)))
    if isinstance(error, WeibsymError | OSError):
        streams.tell(f"weibsym: {error}")
        if isinstance(error, LostWorkError):
            return FAILED
        return NO_RESULT if isinstance(error, NoEstimateError) else BAD_INPUT
    if isinstance(error, MemoryError):
        streams.tell("weibsym: The memory ran out before the work was finished.")
    else:
        streams.tell(
            f"weibsym: An unexpected error stopped the work: {type(error).__name__}: {error}\n"
            "That is no verdict on your input. To report it, run again with WEIBSYM_TRACEBACK=1 "
            "in the environment."
        )
    return FAILED
