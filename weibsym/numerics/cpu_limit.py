"""A limit on one thread's CPU time, which a pause, other threads and a large heap do not use up.

A watching thread raises an exception in the working one. Signals would reach only the main thread.
"""

import contextvars
import gc
import sys
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import TypeVar

from weibsym.interrupts import PAUSE, raise_in
from weibsym.numerics.thread_precision import own_precision

T = TypeVar("T")
_LOOK = 0.1  # seconds between looks at the clock; so much work may be forgiven with a collection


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
        self._left, self._reading = seconds, (self._clock(), _full_collections())
        self._finished, self._turn = threading.Event(), threading.Lock()

    def run(self) -> None:
        while not self._finished.wait(min(max(self._left, PAUSE), _LOOK)):
            with self._turn:
                if self._finished.is_set():
                    return
                self._charge()
                if self._left <= 0 and raise_in(self._worker, self.expired, self._caller):
                    self.has_interrupted = True

    def _charge(self) -> None:
        """A full garbage collection costs what the user's program holds, so its turn is free."""
        then, collections = self._reading
        self._reading = now, since = self._clock(), _full_collections()
        if since == collections:
            self._left -= now - then

    def stop(self) -> None:
        with self._turn:
            self._finished.set()
            self._caller = None  # which holds this watch in turn


def _full_collections() -> int:
    return int(gc.get_stats()[-1]["collections"])


def _cpu_clock() -> Callable[[], float]:
    """This thread's CPU time, to be read from another. Some systems give only the process's."""
    if not hasattr(time, "pthread_getcpuclockid"):
        return time.process_time
    clock = time.pthread_getcpuclockid(threading.get_ident())
    return lambda: time.clock_gettime(clock)
