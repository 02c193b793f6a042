"""The oracle's arithmetic: its own mpmath context, a budget, and sums that survive cancellation."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import mpmath

Number = Any  # an mpf or mpc of the context below, whose classes are made at run time
Env = dict[str, Any]
Evaluator = Callable[[Env], Number]

# Not mpmath's global context, whose precision SymPy and the user both change.
mp = mpmath.MPContext()

GUARD = 32  # the working precision has this many bits beyond those that are trusted
SLACK = 20  # bits that one step may lose before it is done again more precisely
ROUGH = 72  # the working precision for finding one's way: peaks, start values, sample points
LONG = 3000  # the most bits that are added to outlast a cancellation
_MOST_BITS = 8000


class UnresolvedError(Exception):
    """The oracle cannot give this value. It never guesses one."""


class UnderflowError(UnresolvedError):
    """A value is too near zero even for mpmath's unbounded exponent, like exp(-exp(1000))."""


class OverflowedError(UnresolvedError):
    """The reciprocal of such a value."""


class UndefinedError(UnresolvedError):
    """An integral is sure to have no value, like the mean of a Cauchy distribution."""


# The ways in which an evaluation fails: ours, and mpmath's at poles and for complex values.
FAILURES = (
    UnresolvedError,
    ArithmeticError,
    ValueError,
    TypeError,
    NotImplementedError,
    mpmath.libmp.NoConvergence,
)


class OverBudgetError(Exception):
    """A point that was only an extra has taken more than it is worth."""


class Budget:
    """Counts evaluations, so that the effort spent on a claim is the same on every machine."""

    def __init__(self) -> None:
        self.steps = 0
        self.limit = math.inf

    def step(self) -> None:
        self.steps += 1
        if self.steps > self.limit:
            raise OverBudgetError


budget = Budget()


def bits(digits: int) -> int:
    return math.ceil(digits * math.log2(10)) + GUARD


def trusted() -> int:
    """The bits to which an iterative result is computed at the current precision."""
    return mp.prec - GUARD


def magnitude(value: Number) -> float:
    """About log2 |value|, and infinite for 0 and for what is not finite."""
    try:
        _, mantissa, exponent, count = value._mpf_
    except AttributeError:
        return max(magnitude(value.real), magnitude(value.imag))
    if mantissa:
        return exponent + count
    return math.inf if exponent else -math.inf


def identity(value: Number) -> Any:
    """A cheap key that stands for a number, or for a sample of them."""
    if isinstance(value, tuple):
        return tuple(item._mpf_ for item in value)
    return getattr(value, "_mpf_", value)


def real(value: Number) -> Number:
    if hasattr(value, "_mpf_") and not mp.isnan(value):
        return value
    if mp.isnan(value) or magnitude(value.imag) > magnitude(value.real) - trusted():
        raise UnresolvedError("a value that must be real is not")
    return value.real


def noise(size: float) -> Number:
    """What stands for a sum that cancelled entirely.

    A zero would look the same at every precision, and so be believed. This shrinks as the
    precision grows, which is how a vanishing value is told from a small one.
    """
    return mp.ldexp(1, int(size))


def summed(terms: Callable[[], Sequence[Number]], costly: bool, rational: bool = False) -> Number:
    """A sum to nearly full relative accuracy: its terms are computed again if they cancel.

    Costly terms are not. Rational ones that still cancel at the longest precision sum to zero.
    """
    base, extra = mp.prec, 0
    values = terms()
    total = mp.fsum(values)
    while True:
        top = max(map(magnitude, values), default=-math.inf)
        if top in (math.inf, -math.inf):
            return total
        lost = top - magnitude(total)
        if lost <= extra + SLACK:
            return total
        vanished = lost >= base + extra - GUARD
        if costly or extra >= LONG or base > _MOST_BITS:
            if not vanished:
                return total
            return mp.zero if rational else noise(top - base - extra + GUARD)
        budget.step()
        extra = min(LONG, 4 * (base + extra) if vanished else 64 * (int(lost) // 64 + 1))
        with mp.workprec(base + extra):
            values = terms()
            total = mp.fsum(values)


def exact_sum(a: Number, b: Number, reach: int = 500_000) -> Number:
    """a + b unrounded, so that a point can lie within 1e-1000 of a threshold."""
    if not a or not b or mp.isinf(a) or mp.isinf(b):
        return a + b if a and b else a or b
    if abs(magnitude(a) - magnitude(b)) > reach:
        raise UnresolvedError("a point is too near the end of its range")
    return mp.fadd(a, b, exact=True)
