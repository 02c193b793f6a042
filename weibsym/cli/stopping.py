"""End a command at once on Ctrl-C.

No exception is raised, since a library may swallow one or turn it into another. That is safe, as
files are written with the signal held, and all that outlives the process is its workers.
"""

import os
import signal
import sys
from contextlib import suppress
from types import FrameType

INTERRUPTED = 130  # as a shell reports the signal
MESSAGE = "weibsym: Interrupted."
_REAPING_SECONDS = 0.5  # a killed process is gone far sooner


def stop_on_interrupt() -> None:
    command = os.getpid()

    def stop(number: int, frame: FrameType | None) -> None:
        try:
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            if os.getpid() == command:  # a forked worker has this handler for a moment
                _say_so()
                _end_workers()
        finally:
            os._exit(INTERRUPTED)

    # A shell has its background jobs ignore the signal.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, stop)


def follow_parent() -> None:
    """In a pool's worker. Ctrl-C reaches it too, but is for the command to answer."""
    from multiprocessing import parent_process
    from threading import Thread

    def end_with_parent() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(INTERRUPTED)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    Thread(target=end_with_parent, daemon=True).start()


def _say_so() -> None:
    """Nothing is imported here, as the signal may have come during that very import."""
    if display := getattr(sys.modules.get("weibsym.progress_display"), "display", None):
        display.stages = None
        display.clear()
    with suppress(OSError):
        over_the_echo = "\r" if os.isatty(2) else ""
        os.write(2, f"{over_the_echo}{MESSAGE}\n".encode())
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # other threads will miss the workers


def _end_workers() -> None:
    started = list(getattr(sys.modules.get("weibsym.interrupts"), "children", ()))
    pooled = getattr(sys.modules.get("multiprocessing"), "active_children", lambda: ())()
    for process in (*started, *pooled):
        process.kill()
    for process in pooled:
        process.join(_REAPING_SECONDS)
    for process in started:
        process.wait(_REAPING_SECONDS)
