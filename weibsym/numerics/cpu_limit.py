"""A limit on the CPU time of one thread, which load, a pause and other threads do not use up.

A watching thread raises an exception in the working one. Signals would reach only the main thread.
"""

import contextvars
import ctypes
import sys
import threading
import time
from collections.abc import Callable
from types import FrameType
from typing import TypeVar

import mpmath

from weibsym.numerics.thread_precision import own_precision

T = TypeVar("T")
_PAUSE = 0.005  # between looks at overdue work; Python changes threads no more often

# An interrupt waits while any of these runs. They would swallow it, as mpmath does to return NaN,
# or be left half done: a module half imported, a lock held, a setting not put back.
_DELICATE_NAMES = ("__enter__", "__exit__", "__del__", "__set_name__")
_DELICATE_MODULES = ("importlib._bootstrap", "threading", "weakref", "_weakrefset")
_SWALLOWERS = (mpmath.libmp.from_float.__code__, mpmath.mp.convert.__code__)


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
        while not self._finished.wait(min(max(left, _PAUSE), threading.TIMEOUT_MAX)):
            with self._turn:
                if self._finished.is_set():
                    return
                left = self._deadline - self._clock()
                if left <= 0 and self._can_interrupt():
                    self.has_interrupted = True
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(
                        ctypes.c_ulong(self._worker), ctypes.py_object(self.expired)
                    )

    def stop(self) -> None:
        with self._turn:
            self._finished.set()
            self._caller = None  # which holds this watch in turn

    def _can_interrupt(self) -> bool:
        """The worker stands still while this thread runs, so it is interrupted where it is seen."""
        frame = sys._current_frames().get(self._worker)
        if frame is None or frame.f_code.co_filename == __file__:
            return False
        while frame is not None and frame is not self._caller:
            if _is_delicate(frame):
                return False
            frame = frame.f_back
        return frame is not None


def _is_delicate(frame: FrameType) -> bool:
    code = frame.f_code
    return (
        frame.f_globals.get("__name__") in _DELICATE_MODULES
        or code.co_name in _DELICATE_NAMES
        or code in _SWALLOWERS
    )


def _cpu_clock() -> Callable[[], float]:
    """This thread's CPU time, to be read from another. Some systems give only the process's."""
    if not hasattr(time, "pthread_getcpuclockid"):
        return time.process_time
    clock = time.pthread_getcpuclockid(threading.get_ident())
    return lambda: time.clock_gettime(clock)
