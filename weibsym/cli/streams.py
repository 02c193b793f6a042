"""Standard output and error: any text in any encoding, and warnings as plain lines."""

import io
import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import TextIO

from weibsym.report import gathered_warnings
from weibsym.report.text import stand_ins
from weibsym.spelling import for_command

_FOR_PROGRAMMERS = (DeprecationWarning, PendingDeprecationWarning, ResourceWarning)
_show_as_python_does = warnings.showwarning
_unread: list[BrokenPipeError] = []


def prepare() -> None:
    """The command has its process to itself, so it alone may change what the process shares."""
    _unread.clear()
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=stand_ins.handler_for(stream.encoding))
    # Python shows a warning once for each line of code, but each plot of a page needs its own.
    warnings.filterwarnings("always", category=UserWarning, module=r"weibsym\.", append=True)
    warnings.showwarning = partial(_show_warning, set())


def tell(message: str) -> None:
    """A line on standard error, if that is still open."""
    if sys.stderr is not None:
        with suppress(OSError):
            print(for_command(message), file=sys.stderr, flush=True)


def write_utf8(text: str) -> None:
    """For source that Python or LaTeX will read, whatever the console's encoding."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode())
    else:
        print(text, end="")


@contextmanager
def even_if_unread() -> Iterator[None]:
    """A reader that stops early, as `head` does, must not keep the files from being written."""
    try:
        yield
    except BrokenPipeError as error:
        _unread.append(error)
    except SystemExit as stop:  # Rich's answer to it
        if not isinstance(stop.__context__, BrokenPipeError):
            raise
        _unread.append(stop.__context__)


def require_read() -> None:
    """At the end of a command, raise what `even_if_unread` held back."""
    if _unread:
        raise _unread.pop()


def abandon_broken() -> None:
    """Python flushes both streams on its way out, and would complain of one that is broken."""
    for stream in filter(None, (sys.__stdout__, sys.__stderr__)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def log_plainly(*libraries: str) -> None:
    """Have libraries that are already imported log a line for each entry, and no traceback."""
    for name in {*libraries, *logging.root.manager.loggerDict}:
        log = logging.getLogger(name)
        if name in libraries:
            log.handlers, log.propagate = [_LogLines(logging.WARNING)], False
        elif name.partition(".")[0] in libraries:
            log.handlers, log.propagate = [], True


class _LogLines(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        error = record.exc_info and record.exc_info[1]
        cause = f"{type(error).__name__}: {error}" if error else record.getMessage()
        tell(f"{record.name}: {cause}")


def _show_warning(
    shown: set[str],
    message: Warning | str,
    category: type[Warning],
    filename: str,
    lineno: int,
    file: TextIO | None = None,
    line: str | None = None,
) -> None:
    text = str(message)
    if issubclass(category, _FOR_PROGRAMMERS):
        _show_as_python_does(message, category, filename, lineno, file, line)
    elif not gathered_warnings.taken(text) and text not in shown:
        shown.add(text)
        tell(f"Warning: {text}")
