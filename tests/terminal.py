"""Run Python on a real pseudo-terminal, press Ctrl-C there, and see what the screen then holds."""

import os
import re
import select
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

ROOT = Path(__file__).parents[1]
_GIVE_UP = 120  # seconds, so that a hang is a failure
# The child takes the terminal as its own, so that Ctrl-C there reaches all of its processes.
_TAKE = (
    "import fcntl, os, signal, sys, termios; fcntl.ioctl(0, termios.TIOCSCTTY, 0); "
    "signal.signal(signal.SIGINT, signal.SIG_DFL); os.execv(sys.executable, sys.argv[1:])"
)


class Terminal:
    def __init__(self, process, keyboard):
        self.process, self._keyboard, self._received = process, keyboard, b""

    @property
    def sent(self):
        return self._received.decode(errors="replace")

    def wait_for(self, pattern):
        """Read until the pattern has been sent; with None, until all have left the terminal."""
        deadline = time.monotonic() + _GIVE_UP
        while pattern is None or not re.search(pattern, self.sent):
            assert select.select([self._keyboard], [], [], max(deadline - time.monotonic(), 0))[0]
            chunk = b""
            with suppress(OSError):
                chunk = os.read(self._keyboard, 65536)
            if not chunk:
                assert pattern is None, self.sent
                return
            self._received += chunk

    def type(self, text):
        os.write(self._keyboard, text.encode())

    def finish(self):
        self.wait_for(None)
        return self.process.wait(_GIVE_UP)

    def has_survivors(self):
        try:
            os.killpg(self.process.pid, 0)
        except ProcessLookupError:
            return False
        return True

    def screen(self):
        """Its rows, by the few controls that are expected. Any other stays in them, as text."""
        rows, column, saved = [""], 0, 0
        for token in re.findall(r"\x1b[78]|\x1b\[(?:K|\?7[hl]|[\d;]*m)|[\s\S]", self.sent):
            if token == "\n":
                rows.append("")
            elif token in ("\r", "\x1b8"):
                column = 0 if token == "\r" else saved
            elif token == "\x1b7":
                saved = column
            elif token == "\x1b[K":
                rows[-1] = rows[-1][:column]
            elif len(token) == 1:
                rows[-1] = rows[-1][:column].ljust(column) + token + rows[-1][column + 1 :]
                column += 1
        return "\n".join(row.rstrip() for row in rows).strip("\n").splitlines()


@contextmanager
def on_terminal(*arguments, environment=(), **streams):
    keyboard, device = os.openpty()
    own = {"TERM": "xterm", "WEIBSYM_PROGRESS": ""}
    process = subprocess.Popen(
        [sys.executable, "-c", _TAKE, sys.executable, *map(str, arguments)],
        **{"stdin": device, "stdout": device, "stderr": device} | streams,
        cwd=ROOT,
        env=os.environ | own | dict(environment),
        start_new_session=True,
    )
    os.close(device)
    try:
        yield Terminal(process, keyboard)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, 9)
        process.communicate()
        os.close(keyboard)
