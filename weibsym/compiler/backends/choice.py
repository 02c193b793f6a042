"""Which back end runs a program.

Native code costs about 0.1 s to load and compile, so it is kept for large jobs. The choice rests on
the size of the job alone, and never on what has run before, so that a result can be repeated.
"""

import os
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Protocol, Self, TypeVar

from weibsym.arrays import Floats, Ints, Values
from weibsym.compiler.backends.numpy_program import Columns
from weibsym.compiler.backends.staging import Staging

if TYPE_CHECKING:
    from weibsym.compiler.backends.native.program import NativeProgram

_LARGE_JOB, _REPEATS = 250_000, 8  # observations, and about how many fits of them repay the cost
_LEAST_PART = 20_000  # of a large job: on fewer, as in a second try at some samples, NumPy is quick
LONG_SEARCH = 20  # one from many starts, along a ridge or among corners costs so many plain fits
_SETTING = os.environ.get("WEIBSYM_BACKEND", "").lower()
_job: ContextVar[float] = ContextVar("job", default=0)


class Batched(Protocol):
    def take(self, rows: Ints) -> Self: ...


P = TypeVar("P", bound=Batched)


class Runner(Protocol[P]):
    def prepare(self, data: Sequence[Columns], constants: Sequence[Values]) -> P: ...

    def run(self, name: str, prepared: P, parameters: Floats) -> Floats: ...

    def at_one_point(self, name: str, prepared: P) -> Callable[..., list[float]]: ...


@contextmanager
def part_of_job(observations: float) -> Iterator[None]:
    """What this thread fits in here belongs to a job of this size, or to a larger one around it."""
    token = _job.set(max(observations, _job.get()))
    try:
        yield
    finally:
        _job.reset(token)


def part_of_simulation(observations: int) -> AbstractContextManager[None]:
    """The same for simulated data. Their number is ours, so one run must repay the cost."""
    return part_of_job(observations / _REPEATS)


def is_native(observations: int) -> bool:
    if _SETTING in ("numpy", "native"):
        return _SETTING == "native"
    return observations >= _LEAST_PART and max(observations, _job.get()) >= _LARGE_JOB


def natively(staging: Staging) -> "NativeProgram":
    from weibsym.compiler.backends.native.program import native_program

    return native_program(staging)
