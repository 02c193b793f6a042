"""Share work among threads, which all stop when their caller does."""

import os
import sys
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextvars import copy_context
from types import FrameType
from typing import TypeVar

from weibsym.interrupts import PAUSE, raise_in
from weibsym.progress import counted

S = TypeVar("S")
T = TypeVar("T")


class _Abandoned(BaseException):
    """Not an Exception, so that no handler in the work swallows it."""


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def on_threads(
    work: Callable[[S], T], parts: Sequence[S], workers: int, name: str = "part", alone: int = 0
) -> list[T]:
    """The result for each part, in order. An error or Ctrl-C also ends the parts under way.

    So many parts are first done `alone`, as when they compile what the others need.
    """
    if workers == 1 or len(parts) < alone + 2:
        return [work(part) for part in counted(parts, name)]
    working: dict[int, FrameType] = {}

    def run(part: S) -> T:
        working[threading.get_ident()] = sys._getframe()
        return work(part)

    futures, results = list[Future[T]](), list[T]()
    with ThreadPoolExecutor(workers) as pool:
        try:
            for i in counted(range(len(parts)), name):
                if i == alone:
                    # In the caller's context, which has NumPy's error state and the job's size.
                    futures += (pool.submit(copy_context().run, run, part) for part in parts[i:])
                results.append(work(parts[i]) if i < alone else futures[i - alone].result())
            return results
        except BaseException:
            pool.shutdown(wait=False, cancel_futures=True)
            while running := [future for future in futures if future.running()]:
                for thread, frame in working.copy().items():
                    if raise_in(thread, _Abandoned, frame):
                        del working[thread]
                wait(running, PAUSE)
            raise
        finally:
            working.clear()  # each frame holds this in turn, and its part
