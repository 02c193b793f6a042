"""The line of progress on standard error, and the one thread that draws it.

The line stands after the cursor, which is neither moved nor hidden. So it spares what is already
on its row, and one erasure leaves no trace of it.
"""

import os
import sys
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import partial
from typing import IO, Any, Protocol, TextIO
from unicodedata import east_asian_width

DELAY = 2.0  # seconds; shorter work shows nothing
_TICK = 0.2  # between drawings
_SETTLED = 0.4  # a younger stage, or a line so soon after other output, would only flicker
_COLUMNS = 80  # where the width is unknown
# Save the cursor and stop wrapping; the text; erase the rest of the row, and put both back.
_DRAW, _ERASE = "\x1b7\x1b[?7l{}\x1b[K\x1b[?7h\x1b8", "\x1b[K"
# A closed or broken stream, or one that a signal has caught in the middle of a write.
_UNWRITABLE = (OSError, ValueError, RuntimeError)


class Timed(Protocol):
    began: float
    total: int | None


def is_turned_off() -> bool:
    return os.environ.get("WEIBSYM_PROGRESS") == "0"


def described(stages: Sequence[Timed], began: float, now: float) -> str:
    """Such as "12 s  Comparing: family 7 of 26 (gamma): fitting"."""
    lasting = (str(stage) for stage in stages if stage.total or now - stage.began >= _SETTLED)
    text = ": ".join(dict.fromkeys(filter(None, lasting))) or "working"
    text = "".join(c if c.isprintable() else " " for c in text)  # it may hold the user's names
    minutes, seconds = divmod(int(now - began), 60)
    return f"{f'{minutes} min ' if minutes else ''}{seconds} s  {text[0].upper()}{text[1:]}"


class _Line:
    """While it lasts, any write to standard output or error erases it first.

    The streams themselves are hooked, not replaced, as a log's handler holds on to its own.
    """

    def __init__(self, stream: TextIO, lock: threading.RLock) -> None:
        self._stream, self._lock, self._text = stream, lock, ""
        self._written = time.monotonic() - _SETTLED
        self._has_escapes = stream.isatty() and os.name != "nt" and os.getenv("TERM") != "dumb"
        self._hooked: list[IO[bytes]] = []
        for other in (sys.stdout, stream):
            buffer: Any = getattr(other, "buffer", None)
            if hasattr(buffer, "__dict__") and "write" not in vars(buffer):
                buffer.write = partial(self._write_through, buffer, buffer.write)
                self._hooked.append(buffer)

    def draw(self, text: str) -> None:
        if time.monotonic() - self._written < _SETTLED or not self._is_in_foreground():
            return
        text = self._fitted(f"  {text}")  # the margin is for the cursor, and an echoed ^C
        if text != self._text:
            padding = " " * (_width(self._text) - _width(text))
            self._send(_DRAW.format(text) if self._has_escapes else f"\r{text}{padding}\r")
            self._text = text

    def close(self) -> None:
        self._erase()
        while self._hooked:
            vars(self._hooked.pop()).pop("write", None)

    def _erase(self) -> None:
        if self._text:
            self._send(_ERASE if self._has_escapes else f"\r{' ' * _width(self._text)}\r")

    def _send(self, text: str) -> None:
        self._text, written = "", self._written
        with suppress(*_UNWRITABLE):
            self._stream.write(text)
            self._stream.flush()
        self._written = written

    def _write_through(self, buffer: IO[bytes], write: Callable[[bytes], int], data: bytes) -> int:
        with self._lock:
            self._erase()
            count = write(data)
            buffer.flush()
            self._written = time.monotonic()
        return count

    def _fitted(self, text: str) -> str:
        columns = _COLUMNS
        with suppress(*_UNWRITABLE):
            columns = os.get_terminal_size(self._stream.fileno()).columns or _COLUMNS
        text = text.encode(encoding := self._stream.encoding or "utf-8", "replace").decode(encoding)
        text = text[:columns]
        while _width(text) >= columns:
            text = text[:-1]
        return text

    def _is_in_foreground(self) -> bool:
        """A job in the background would write over the shell's prompt."""
        with suppress(AttributeError, *_UNWRITABLE):
            return os.tcgetpgrp(self._stream.fileno()) in (0, os.getpgrp())
        return True


def _width(text: str) -> int:
    return sum(1 + (east_asian_width(c) in "WF") for c in text)


class Display:
    """`stages` are those of the call that is watched, outermost first; None if there is none."""

    def __init__(self) -> None:
        self.stages: list[Timed] | None = None
        self.thread, self.delay, self._began = 0, DELAY, 0.0
        self._line: _Line | None = None
        self._lock = threading.RLock()
        self._drawer: threading.Thread | None = None
        self._stream: TextIO | None = None
        self._is_terminal = False

    def is_terminal(self) -> bool:
        """Asked once of each stream. The workers of a pool would write over one another."""
        if sys.stderr is not self._stream:
            pools = sys.modules.get("multiprocessing.process")
            self._stream, self._is_terminal = sys.stderr, False
            with suppress(AttributeError, *_UNWRITABLE):
                self._is_terminal = sys.stderr.isatty() and not (pools and pools.parent_process())
        return self._is_terminal

    def begin(self) -> None:
        with self._lock:
            self.thread, self._began, self.stages = threading.get_ident(), time.monotonic(), []
            if self._drawer is None and (self.delay == 0 or not is_turned_off()):
                drawer = threading.Thread(target=self._run, name="weibsym progress", daemon=True)
                with suppress(RuntimeError):  # with no room for a thread, nothing is shown
                    drawer.start()
                    self._drawer = drawer

    def clear(self) -> None:
        if self._line is None:  # one that is being made just now is closed before it is drawn
            return
        with self._lock:
            if self._line is not None:
                self._line.close()
                self._line = None

    def _run(self) -> None:
        """It ends with the work. A notebook sends a thread's output to the cell that started it,
        and Python warns a program that forks while a thread is left."""
        while True:
            time.sleep(_TICK)
            with self._lock:
                is_over = self.stages is None  # asked first, so that the last refresh clears
                with suppress(AttributeError, *_UNWRITABLE):
                    self._refresh()
                if is_over:
                    self._drawer = None
                    return

    def _refresh(self) -> None:
        stages, now = self.stages, time.monotonic()
        is_due = now - self._began >= self.delay - _TICK
        is_allowed = self.delay == 0 or (sys.stderr.isatty() and not is_turned_off())
        if not (stages and is_due and is_allowed):
            self.clear()
        elif self._line is None:  # drawn a tick later, when any write under way has ended
            self._line = _Line(sys.stderr, self._lock)
        else:
            self._line.draw(described(stages[:], self._began, now))

    def forget(self) -> None:
        """In a forked child, which has neither the thread nor a right to the line."""
        for buffer in self._line._hooked if self._line else ():
            vars(buffer).pop("write", None)
        vars(self).update(vars(Display()))


display = Display()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=display.forget)
