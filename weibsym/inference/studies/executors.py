"""Run work on an executor or a Dask cluster, and notice when that has lost it."""

import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from typing import TYPE_CHECKING, TypeVar, cast

from weibsym.errors import LostWorkError

if TYPE_CHECKING:
    from distributed import Client

S = TypeVar("S")
T = TypeVar("T")
_IN_FLIGHT = 64  # enough to keep the workers busy, and few enough to bound the memory
_LOOK_SECONDS = 5  # how often a silent cluster is looked at; no result depends on it
_LOST_SCHEDULER = (
    "The connection to the Dask scheduler was lost, so the work is unfinished. "
    "See that the scheduler is running, and start again."
)


def in_order(
    executor: Executor | None, work: Callable[[S], T], items: Iterable[S]
) -> Generator[tuple[S, T], None, None]:
    """Each item with its result, in order, so that sums do not depend on who finishes first."""
    if executor is None:
        yield from ((item, work(item)) for item in items)
        return
    client, waiting = _dask_client(executor), deque[tuple[S, Future[T]]]()
    try:
        for item in items:
            waiting.append((item, executor.submit(work, item)))
            if len(waiting) == _IN_FLIGHT:
                yield waiting[0][0], _awaited(waiting[0][1], client)
                waiting.popleft()  # only now, so that an interrupt cancels this one too
        while waiting:
            yield waiting[0][0], _awaited(waiting[0][1], client)
            waiting.popleft()
    except Exception as error:
        if cause := _loss(error, client):
            raise LostWorkError(cause) from error
        raise
    finally:
        if client is None or client.status == "running":
            for _, future in waiting:
                future.cancel()


def _dask_client(executor: Executor) -> "Client | None":
    """The client that the executor is or wraps, if any. Dask is optional, so is not imported."""
    client = getattr(executor, "_client", executor)
    return cast("Client", client) if hasattr(client, "scheduler_info") else None


def _awaited(future: Future[T], client: "Client | None") -> T:
    """Dask's futures can wait for ever on a scheduler that has gone, or that has no workers."""
    is_told = False
    while client is not None and not future.done():
        try:
            return future.result(_LOOK_SECONDS)
        except TimeoutError:
            if client.status != "running":
                raise CancelledError from None
            if not is_told and not client.nthreads():
                warnings.warn("The Dask cluster has no workers. Waiting for one.", stacklevel=2)
                is_told = True
    return future.result()


def _loss(error: Exception, client: "Client | None") -> str | None:
    """What happened to the executor, if the error is none of the work's own."""
    if client is not None and (client.status != "running" or isinstance(error, OSError)):
        return _LOST_SCHEDULER
    if isinstance(error, BrokenExecutor) or type(error).__name__ == "KilledWorker":
        return (
            "A worker process died, so the work is unfinished. It was killed, or it crashed. "
            "If memory ran out, use fewer workers or smaller samples."
        )
    if isinstance(error, CancelledError):
        return "The executor or its cluster cancelled the work before it was finished."
    return None
