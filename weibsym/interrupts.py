"""Interrupt work only where that leaves nothing half done.

An exception from outside, be it Ctrl-C or a time limit, can come at any line. At some it would be
swallowed, as by mpmath, which then returns NaN; at others it would leave a module half imported or
a setting not put back. There it waits.
"""

import _signal  # signal.signal takes 20 microseconds to wrap its result, and this takes one
import _thread
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from pathlib import Path
from types import FrameType
from typing import TYPE_CHECKING
from weakref import WeakSet

if TYPE_CHECKING:
    from subprocess import Popen

PAUSE = 0.005  # between looks at work that is to be stopped; Python changes threads no more often
_PATIENCE = 2.0  # seconds, which the longest import takes; then Ctrl-C is raised wherever it falls
_DELICATE_NAMES = ("__enter__", "__exit__", "__del__", "__set_name__")
_DELICATE_MODULES = ("importlib._bootstrap", "weakref", "_weakrefset", __name__)
_DELICATE_FUNCTIONS = (
    ("mpmath.libmp.libmpf", "from_float"),
    ("mpmath.ctx_mp_python", "convert"),
    ("mpmath.functions.zeta", "_hurwitz_reflection"),
    ("weibsym.numerics.cpu_limit", "stop"),
)
UNGUARDED = nullcontext()

# Worker processes, for a command to end if it is interrupted.
children: "WeakSet[Popen[bytes]]" = WeakSet()


def is_main_thread() -> bool:
    return threading.get_ident() == threading.main_thread().ident


def guard() -> AbstractContextManager[None]:
    """In its block Ctrl-C waits for delicate code, and is never lost. A program that has its own
    handler of the signal keeps it."""
    if _signal.getsignal(_signal.SIGINT) is not signal.default_int_handler or not is_main_thread():
        return UNGUARDED
    return _Guard(sys._getframe(1))


class _Guard:
    def __init__(self, caller: FrameType) -> None:
        # A context manager's own frames are gone from the stack while its block runs.
        while caller.f_back and caller.f_back.f_code.co_name == "__enter__":
            caller = caller.f_back.f_back or caller.f_back
        self._caller: FrameType | None = caller
        self._pressed: float | None = None
        self._is_waiting = False

    def __enter__(self) -> None:
        try:
            _signal.signal(_signal.SIGINT, self._handle)
        except ValueError:  # an embedded interpreter may have no signals
            self._caller = None

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if self._caller is None:
            return
        self._caller, self._is_waiting = None, False
        if _signal.getsignal(_signal.SIGINT) == self._handle:  # the program may have set its own
            _signal.signal(_signal.SIGINT, signal.default_int_handler)
        # Whatever came of work that caught the interrupt, a value or an error, is not believed.
        if self._pressed is not None and kind is not KeyboardInterrupt:
            raise KeyboardInterrupt from None

    def _handle(self, _: int, frame: FrameType | None) -> None:
        now = time.monotonic()
        self._pressed = self._pressed or now
        self._is_waiting = now - self._pressed < _PATIENCE and any(
            map(_is_delicate, _frames(frame, self._caller))
        )
        if not self._is_waiting:
            raise KeyboardInterrupt
        _thread.start_new_thread(self._press_again, ())

    def _press_again(self) -> None:
        time.sleep(PAUSE)
        main = threading.main_thread().ident
        if not self._is_waiting or self._caller is None or main is None:
            return
        self._is_waiting = False
        if hasattr(signal, "pthread_kill"):  # which also ends a wait for a lock
            signal.pthread_kill(main, signal.SIGINT)
        else:
            _thread.interrupt_main()


def raise_in(thread: int, error: type[BaseException], caller: FrameType | None) -> bool:
    """Raise the error in a thread, if that is within a call made by `caller`, at a safe place.

    The thread stands still while this one runs, so it is interrupted where it is seen.
    """
    import ctypes

    frames = list(_frames(sys._current_frames().get(thread), caller))
    if not frames or caller is None or frames[-1].f_back is not caller:
        return False
    if frames[0].f_code.co_filename == caller.f_code.co_filename:  # it is starting or ending
        return False
    if any(_is_delicate(f) or f.f_globals.get("__name__") == "threading" for f in frames):
        return False
    ctypes.pythonapi.PyThreadState_SetAsyncExc(ctypes.c_ulong(thread), ctypes.py_object(error))
    return True


def _frames(frame: FrameType | None, caller: FrameType | None) -> Iterator[FrameType]:
    while frame is not None and frame is not caller:
        yield frame
        frame = frame.f_back


def _is_delicate(frame: FrameType) -> bool:
    module, name = frame.f_globals.get("__name__"), frame.f_code.co_name
    is_named = name in _DELICATE_NAMES or (module, name) in _DELICATE_FUNCTIONS
    return is_named or module in _DELICATE_MODULES


@contextmanager
def held() -> Iterator[None]:
    """Ctrl-C takes effect after this short block; or at once, if it is pressed again."""
    if not is_main_thread() or not callable(before := signal.getsignal(signal.SIGINT)):
        yield
        return
    presses = 0

    def note(number: int, frame: FrameType | None) -> None:
        nonlocal presses
        presses += 1
        if presses > 1:
            before(number, None)

    signal.signal(signal.SIGINT, note)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)
        if presses == 1:
            before(signal.SIGINT, None)


def write_whole(path: Path, content: str | bytes) -> None:
    """Ctrl-C leaves the file as it was, or complete. Text is written as UTF-8."""
    with held():
        path.write_text(content, "utf-8") if isinstance(content, str) else path.write_bytes(content)
