"""A working precision for each thread, in place of the one that mpmath shares across a process.

SymPy evaluates with `mpmath.mp`: it raises the precision, computes, and puts the old one back. Two
threads that do so overwrite each other, and a user's own `mp.dps` would reach our results.

    with own_precision():        # or as a decorator, @own_precision()
        mp.dps = 50              # seen by this thread only, and gone after the block

Use it around any code that computes with `mpmath.mp`, or with what SymPy's `lambdify` makes for
it. It takes no lock, so it may nest and wrap anything. `evalf` needs none: importing this module
gives each evaluation of SymPy's a block of its own, also those that SymPy starts by itself to
learn a sign. Outside a block `mpmath.mp` is shared, and behaves as ever.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import ParamSpec, TypeVar

import mpmath
import sympy as sp
from mpmath.libmp import prec_to_dps, round_nearest
from sympy.core.evalf import EvalfMixin

from weibsym import interrupts

P = ParamSpec("P")
T = TypeVar("T")
DOUBLE = 53  # the bits of a float, and mpmath's default


@contextmanager
def own_precision(bits: int = DOUBLE) -> Iterator[None]:
    """Within the block this thread has `mpmath.mp` to itself, starting at so many bits."""
    outer = _thread.settings
    with interrupts.guard():  # mpmath would swallow Ctrl-C here and there
        _thread.settings = _Settings(bits)
        try:
            yield
        finally:
            _thread.settings = outer


class _Settings:
    """All that can be set on an mpmath context, under mpmath's names."""

    def __init__(self, bits: int) -> None:
        self._prec, self._dps = bits, prec_to_dps(bits)
        self._prec_rounding = [bits, round_nearest]
        self.trap_complex = False


class _Thread(threading.local):
    settings = _Settings(DOUBLE)  # what the threads share, until one assigns its own


_thread = _Thread()


class _GlobalContext(mpmath.MPContext):
    """The class of `mpmath.mp` alone, whose settings are looked up by thread."""

    def __new__(cls) -> mpmath.MPContext:
        return mpmath.MPContext()  # so that `mp.clone()` has settings of its own


def _setting(name: str) -> property:
    return property(
        lambda _: getattr(_thread.settings, name),
        lambda _, value: setattr(_thread.settings, name, value),
    )


def _operands(kind: type) -> property:
    """What mpmath's arithmetic reads on a number, to learn the type and precision of its result."""
    return property(lambda _: (kind, object.__new__, _thread.settings._prec_rounding))


def _apart(evaluate: Callable[P, T]) -> Callable[P, T]:
    @wraps(evaluate)
    def evaluate_apart(*args: P.args, **kwargs: P.kwargs) -> T:
        with own_precision(mpmath.mp.prec):
            return evaluate(*args, **kwargs)

    return evaluate_apart


def _descendants(kind: type) -> set[type]:
    return {kind}.union(*map(_descendants, kind.__subclasses__()))


def _install() -> None:
    """Neither library has a hook for this. A lock would not do: it could not keep out the user's
    own threads, and it would make fits wait for one another."""
    mp, shared = mpmath.mp, _Thread.settings
    for name in vars(shared):
        setattr(shared, name, getattr(mp, name))
        setattr(_GlobalContext, name, _setting(name))
    mp.__class__ = _GlobalContext
    mp.mpf._ctxdata = mp.constant._ctxdata = _operands(mp.mpf)
    mp.mpc._ctxdata = _operands(mp.mpc)

    evaluators: list[tuple[type, str]] = [(EvalfMixin, name) for name in ("evalf", "n")]
    evaluators += [(EvalfMixin, "_to_mpmath"), (EvalfMixin, "_evalf")]
    evaluators += [(kind, "_eval_evalf") for kind in _descendants(sp.Function) | {sp.Derivative}]
    for kind, name in evaluators:
        if name in vars(kind):
            setattr(kind, name, _apart(vars(kind)[name]))


_install()
