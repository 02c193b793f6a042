"""What `verify` and `derive` share: the choice of format, and their progress."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from enum import StrEnum
from typing import Annotated

from typer import Option

from weibsym.errors import WeibsymError

_QUIET_SECONDS = 10  # between lines in a log: it shows life, and a short run prints none


class Format(StrEnum):
    text = "text"
    markdown = "markdown"
    latex = "latex"
    json = "json"


FormatOption = Annotated[Format, Option("--format", case_sensitive=False, help="What to print.")]


def chosen(page: Format, as_json: bool) -> Format:
    if as_json and page not in (Format.text, Format.json):
        raise WeibsymError(f"--json and --format {page} ask for different things. Give one.")
    return Format.json if as_json else page


@contextmanager
def progress(page: Format) -> Iterator[Callable[[str], None]]:
    """On standard error: a live line in a terminal, and otherwise a line now and then."""
    from rich.console import Console
    from rich.text import Text

    from weibsym.report.text.markup import one_line

    if sys.stderr.isatty():
        with Console(stderr=True).status("Reading") as status:
            yield lambda step: status.update(Text(f"Verifying {one_line(step)}"))
        return
    last = time.monotonic()

    def log(step: str) -> None:
        nonlocal last
        if page != Format.json and time.monotonic() - last > _QUIET_SECONDS:
            print(f"Verifying {one_line(step)}", file=sys.stderr, flush=True)
            last = time.monotonic()

    yield log
