"""A limit on the CPU time of one thread, which load, a pause and other threads do not use up.

A watching thread raises an exception in the working one. Signals would reach only the main thread.
"""

import contextvars
import sys
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import TypeVar

from weibsym.interrupts import PAUSE, raise_in
from weibsym.numerics.thread_precision import own_precision

T = TypeVar("T")


class _Expired(BaseException):
    """Not an Exception, so that no handler inside SymPy swallows it."""


def within(seconds: float, work: Callable[[], T]) -> T:
    """The result of `work`, or TimeoutError once it has had so many seconds of CPU time.

    Limits may nest. The work has its own mpmath precision and context variables, such as NumPy's
    error state, so an interrupt leaves the caller's as they were.
    """
    watch = _Watch(seconds)
    with own_precision():
        try:
            try:
                watch.start()
                result = contextvars.copy_context().run(work)
            finally:
                watch.stop()
        except watch.expired:
            watch.stop()
        except Exception:
            if not watch.has_interrupted:
                raise
    # Whatever came of work that caught its interrupt, a value or another error, is not believed.
    if watch.has_interrupted:
        raise TimeoutError
    return result


class _Watch(threading.Thread):
    def __init__(self, seconds: float) -> None:
        super().__init__(name="weibsym time limit", daemon=True)
        # A class of its own, so that nested limits tell their interrupts apart.
        self.expired: type[_Expired] = type("Expired", (_Expired,), {})
        self.has_interrupted = False
        self._worker, self._clock = threading.get_ident(), _cpu_clock()
        self._caller: FrameType | None = sys._getframe(1)
        self._seconds, self._deadline = seconds, self._clock() + seconds
        self._finished, self._turn = threading.Event(), threading.Lock()

    def run(self) -> None:
        left = self._seconds
        while not self._finished.wait(min(max(left, PAUSE), threading.TIMEOUT_MAX)):
            with self._turn:
                if self._finished.is_set():
                    return
                left = self._deadline - self._clock()
                if left <= 0 and raise_in(self._worker, self.expired, self._caller):
                    self.has_interrupted = True

    def stop(self) -> None:
        with self._turn:
            self._finished.set()
            self._caller = None  # which holds this watch in turn


def _cpu_clock() -> Callable[[], float]:
    """This thread's CPU time, to be read from another. Some systems give only the process's."""
    if not hasattr(time, "pthread_getcpuclockid"):
        return time.process_time
    clock = time.pthread_getcpuclockid(threading.get_ident())
    return lambda: time.clock_gettime(clock)
