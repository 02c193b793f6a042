"""Say what is being done, so that work which takes long can be shown on a terminal.

    @watched("comparing")                      # a call that users make
    with Stage("drawing"):                     # a part of one
    for family in counted(families, "family"): # "family 7 of 26"
    with Stage("simulating", nsim) as stage:   # "simulating 400 of 1,000"
        stage.done += len(block)

Only the main thread's stages are shown. Where nobody watches, a mark costs under a microsecond.
"""

from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from functools import wraps
from math import inf
from threading import get_ident
from time import monotonic
from typing import ParamSpec, Self, TypeVar

from weibsym import interrupts
from weibsym.progress_display import display

P = ParamSpec("P")
T = TypeVar("T")


class Stage:
    """A named part of the work, which may have `done` so much of a `total`, and a `detail`."""

    __slots__ = ("_stages", "began", "detail", "done", "name", "total")

    def __init__(self, name: str, total: int | None = None) -> None:
        self.name, self.total, self.done, self.detail = name, total, 0, ""

    def __enter__(self) -> Self:
        self._stages = display.stages if display.thread == get_ident() else None
        if self._stages is not None:
            self.began = monotonic()
            self._stages.append(self)
        return self

    def __exit__(self, *_: object) -> None:
        if self._stages is not None:
            self._stages.remove(self)  # not always the last, as generators end in any order

    def __str__(self) -> str:
        count = f" {self.done:,} of {self.total:,}" if self.total and self.total > 1 else ""
        return self.name + count + (f" ({self.detail})" if self.detail else "")


def counted(
    items: Collection[T], name: str, detail: Callable[[T], object] | None = None
) -> Iterable[T]:
    """The items, shown by the number of the one in hand, and by its `detail`."""
    if display.stages is None or len(items) < 2:
        return items

    def counting() -> Iterator[T]:
        with Stage(name, len(items)) as stage:
            for item in items:
                stage.done, stage.detail = stage.done + 1, str(detail(item)) if detail else ""
                yield item

    return counting()


def watched(name: str, *, is_brief: bool = False) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """A function as a stage, with which the display may begin. Ctrl-C is guarded within it.

    One that `is_brief` as a rule, at microseconds, leaves the guard to its slow parts.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        @wraps(function)
        def call(*args: P.args, **kwargs: P.kwargs) -> T:
            with interrupts.UNGUARDED if is_brief else interrupts.guard():
                if display.stages is not None:
                    with Stage(name):
                        return function(*args, **kwargs)
                if not display.is_terminal() or not interrupts.is_main_thread():
                    return function(*args, **kwargs)
                try:
                    display.begin()
                    with Stage(name):
                        return function(*args, **kwargs)
                finally:
                    display.stages = None  # no interrupt can come before a plain assignment
                    display.clear()

        return call

    return decorate


@contextmanager
def shown(is_wanted: bool | None) -> Iterator[None]:
    """Show the block's stages at once and wherever stderr goes, or hide them; None does neither."""
    is_ours = display.stages is None or display.thread == get_ident()
    is_hidden_anyway = not is_wanted and not interrupts.is_main_thread()
    if is_wanted is None or is_hidden_anyway or not is_ours:
        yield
        return
    stages, delay = display.stages, display.delay
    try:
        display.delay = 0.0 if is_wanted else inf
        display.clear()
        if is_wanted and stages is None:
            display.begin()
        yield
    finally:
        display.stages, display.delay = stages, delay
        display.clear()
