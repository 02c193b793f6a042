"""A time limit that holds in any thread and on any system, where signals do not."""

import ctypes
import threading
from collections.abc import Callable
from typing import TypeVar

T = TypeVar("T")
_RETRY_SECONDS = 0.2


class _Expired(BaseException):
    """Not an Exception, so that no handler inside SymPy swallows it."""


def within(seconds: float, work: Callable[[], T]) -> T:
    """The result of `work`, or TimeoutError. Nothing is left running, and limits may nest."""

    class ThisExpired(_Expired):
        pass

    worker = ctypes.c_ulong(threading.get_ident())
    finished, lock = threading.Event(), threading.Lock()

    def watch() -> None:
        wait = seconds
        while not finished.wait(wait):
            with lock:
                if not finished.is_set():
                    ctypes.pythonapi.PyThreadState_SetAsyncExc(
                        worker, ctypes.py_object(ThisExpired)
                    )
            wait = _RETRY_SECONDS

    def finish() -> None:
        with lock:
            finished.set()

    try:
        try:
            threading.Thread(target=watch, daemon=True).start()
            return work()
        finally:
            finish()
    except ThisExpired:
        finish()
        raise TimeoutError from None
