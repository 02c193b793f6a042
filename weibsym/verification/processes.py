"""Share numbered tasks among processes.

A worker is a fresh interpreter that is told the job and then one place at a time. Unlike those of
`multiprocessing`, it neither forks a threaded program nor imports the user's script again. This
process takes its share of the tasks too, so none ever waits for a worker to start. The module
imports none of the engine, so that workers can start while this process is still loading it.
"""

import gc
import pickle
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from typing import IO, Generic, TypeVar

from weibsym import interrupts
from weibsym.errors import LostWorkError

T = TypeVar("T")
_START = (
    "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); "
    "from weibsym.verification.processes import serve; serve()"
)


@dataclass(frozen=True)
class Job(Generic[T]):
    """In a worker, `prepare(*arguments)` gives what `do` is here. Those two are pickled."""

    do: Callable[[int], T]
    prepare: Callable[..., Callable[[int], T]]
    arguments: tuple[object, ...]
    name: Callable[[int], str] | None  # of a task that is lost; with none, it is done again here
    dearest: tuple[int, ...] = ()  # the places that a worker takes first


class SharedWork(Generic[T]):
    """Workers may start before the job is assigned. Closing it ends them."""

    _job: Job[T]

    def __init__(self) -> None:
        self.waiting: deque[int] = deque()
        self.results: dict[int, T] = {}
        self._returned: list[int] = []  # what only this process can do
        self._lost: list[int] = []
        self._workers: list[tuple[subprocess.Popen, threading.Thread]] = []
        self._changed, self._settled = threading.Condition(), threading.Event()

    def start(self, count: int, module: str) -> None:
        """Each worker imports the module at once."""
        if not sys.executable or getattr(sys, "frozen", False):
            return
        for _ in range(count):
            # With no room for another process, this one does it all.
            with suppress(OSError), interrupts.held():
                process = subprocess.Popen(
                    [sys.executable, "-P", "-c", _START],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                )
                interrupts.children.add(process)
                thread = threading.Thread(target=self._feed, args=(process, module), daemon=True)
                self._workers.append((process, thread))
                thread.start()

    def assign(self, job: Job[T], places: Iterable[int]) -> None:
        self._job = job
        self.waiting.extend(places)
        self._settled.set()

    def advance(self, wanted: int) -> None:
        """Do the next task here, or else wait for a worker."""
        with self._changed:
            self._changed.wait_for(
                lambda: wanted in self.results or self.waiting or self._returned or self._lost
            )
            if wanted in self.results:
                return
            if self._lost and self._job.name:
                raise LostWorkError(
                    f"The process that verified {self._job.name(self._lost[0])!r} was "
                    "killed, perhaps for lack of memory. Run again, or with --workers 1."
                )
            again = self._returned or self._lost
            place = again.pop() if again else self.waiting.popleft()
        self.results[place] = self._job.do(place)

    def close(self) -> None:
        self._settled.set()
        for process, thread in self._workers:
            process.kill()
            thread.join()
            with suppress(OSError), process:
                pass  # which closes its pipes and reaps it

    def _feed(self, process: subprocess.Popen, module: str) -> None:
        assert process.stdin
        assert process.stdout
        place = None
        try:
            _send(process.stdin, sys.path)
            _send(process.stdin, (module, gc.get_threshold()))
            self._settled.wait()
            if not self.waiting:
                return
            _send(process.stdin, (self._job.prepare, self._job.arguments))
            pickle.load(process.stdout)  # it is ready
            while (place := self._taken()) is not None:
                _send(process.stdin, place)
                self._receive(place, pickle.load(process.stdout))
        except (OSError, EOFError, pickle.PickleError):
            with self._changed:
                self._lost += [] if place is None else [place]
                self._changed.notify()

    def _taken(self) -> int | None:
        with self._changed:
            place = next(
                (p for p in (*self._job.dearest, *self.waiting) if p in self.waiting), None
            )
            if place is not None:
                self.waiting.remove(place)
            return place

    def _receive(self, place: int, answer: bytes) -> None:
        try:
            found = {place: pickle.loads(answer)}
        except Exception:  # it had none, or one with a class that only it knows
            found = {}
        with self._changed:
            self.results |= found
            self._returned += [] if found else [place]
            self._changed.notify()


def _send(pipe: IO[bytes], message: object) -> None:
    pipe.write(pickle.dumps(message))
    pipe.flush()


def serve() -> None:
    """A worker's life, which ends when its input does."""
    requests, answers = sys.stdin.buffer, sys.stdout.buffer
    sys.stdout = sys.stderr
    with suppress(EOFError):
        module, threshold = pickle.load(requests)
        gc.set_threshold(*threshold)
        import_module(module)
        prepare, arguments = pickle.load(requests)
        do = prepare(*arguments)
        _send(answers, "ready")
        while True:
            place = pickle.load(requests)
            try:
                answer = pickle.dumps(do(place))
            except Exception:  # the parent does it again, and reports any fault as its own
                answer = b""
            _send(answers, answer)
