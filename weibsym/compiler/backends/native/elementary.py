"""exp, log and their relatives on vectors, with no table and no branch, to within 2 ulp.

Each reduces its argument by a power of 2, and sums a Taylor series: Muller (2016), Elementary
Functions, chapter 11.
"""

from collections.abc import Sequence
from math import factorial, inf, log, nan, sqrt

import numpy as np

from weibsym.compiler.backends.native.lanes import Lanes, Operand

_LOG_2, _LOG_2_REST = log(2), 2.3190468138462996e-17  # the float, and what it leaves out
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, which the last bits then hold
_MANTISSA, _BIAS = 52, 1023
_UNDERFLOW, _OVERFLOW = -746.0, 710.0  # beyond these exp is 0 or infinite
_NEGLIGIBLE = -40.0  # below this, exp is lost beside 1
_LINEAR = 2.0**-54  # and nearer 0 than this, x^2 is lost beside x
_LARGEST_LOG = log(np.finfo(float).max)
_SUBNORMAL, _LIFT = 2.0**-1022, 54  # so many more bits make any subnormal number normal
# The first term left out is below 2^-56 of the result, after the argument is reduced.
_EXP_SERIES = [1 / factorial(j) for j in range(2, 14)]
_ATANH_SERIES = [2 / j for j in range(3, 23, 2)]


def exp(x: Lanes) -> Lanes:
    shifted, exact, rest = _reduced(at_most(at_least(x, _UNDERFLOW), _OVERFLOW))
    r = exact + rest
    near_one = 1 + (exact + (r * r).fma(_series(r, _EXP_SERIES), rest))
    # 2^k is applied in two halves, so that the result may be subnormal, or just short of overflow.
    k = shifted.reinterpreted() - _bits(_ROUNDER)
    half = k >> 1
    return near_one * _two_to(half) * _two_to(k - half)


def expm1(x: Lanes) -> Lanes:
    return (abs(x) < _LINEAR).where(x, 2 * _half_of_expm1(x)[0])


def exprel(x: Lanes) -> Lanes:
    half, lost = _half_of_expm1(x)
    rough = half / x
    mended = (abs(x) < _LARGEST_LOG).where(rough + ((-rough).fma(x, half) + lost) / x, rough)
    return (abs(x) < _LINEAR).where(1.0, (x > _LARGEST_LOG).where(inf, 2 * mended))


def log_of(x: Lanes) -> Lanes:
    is_subnormal = x < _SUBNORMAL
    k, f = _split(is_subnormal.where(x * 2.0**_LIFT, x))
    return _with_ends(x, _log_near_one(k - is_subnormal.where(_LIFT, 0.0), f, 0.0))


def log1p(x: Lanes) -> Lanes:
    whole = 1 + x
    lost = (x - (whole - 1)) / whole  # what the rounding of 1 + x took from its log
    return _with_ends(whole, _log_near_one(*_split(whole), lost))


def expit(x: Lanes) -> Lanes:
    small = exp(-abs(x))
    above, below = (x > 0).where(1.0, small), 1 + small
    inverse = 1 / below
    rough = above * inverse
    # One Newton step mends the two roundings of the quotient, and that of 1 + small.
    residual = (-rough).fma(small - (below - 1), (-rough).fma(below, above))
    return residual.fma(inverse, rough)


def logaddexp(a: Lanes, b: Lanes) -> Lanes:
    gap = (a == b).where(0.0, -abs(a - b))  # infinities of one sign have no difference
    return at_least(a, b) + log1p(exp(gap))


def at_least(x: Lanes, low: Operand) -> Lanes:
    """NaN where x is."""
    return (x < low).where(low, x)


def at_most(x: Lanes, high: Operand) -> Lanes:
    return (x > high).where(high, x)


def _half_of_expm1(x: Lanes) -> tuple[Lanes, Lanes]:
    """With what its last rounding lost. The whole would overflow on the way, where 2^k does."""
    shifted, r, rest = _reduced(at_most(at_least(x, _NEGLIGIBLE), _OVERFLOW))
    series = _series(r, _EXP_SERIES)
    tail = (r * r).fma(series, rest.fma((r * r).fma(series, r), rest))
    power = _two_to(shifted.reinterpreted() - (_bits(_ROUNDER) + 1))
    head = power.fma(r, power - 0.5)
    total = power.fma(tail, head)
    return total, power.fma(tail, head - total)


def _reduced(x: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """x = k log 2 + r + rest, for a whole k. It gives k + _ROUNDER, an exact r, and the rest."""
    shifted = x.fma(1 / _LOG_2, _ROUNDER)
    k = shifted - _ROUNDER
    return shifted, k.fma(-_LOG_2, x), k * -_LOG_2_REST


def _split(x: Lanes) -> tuple[Lanes, Lanes]:
    """x = 2^k (1 + f), for a whole k and with 1 + f between the square roots of 1/2 and 2."""
    bits = x.reinterpreted()
    k = (bits - _bits(sqrt(0.5))) >> _MANTISSA
    as_float = (k + _bits(_ROUNDER)).reinterpreted() - _ROUNDER
    return as_float, (bits - (k << _MANTISSA)).reinterpreted() - 1


def _log_near_one(k: Lanes, f: Lanes, more: Operand) -> Lanes:
    """k log 2 + log(1 + f) + more, by log(1 + f) = 2 atanh(s) and 2 s = f - s f."""
    s = f / (2 + f)
    square = s * s
    small = s.fma(square.fma(_series(square, _ATANH_SERIES), -f), k.fma(_LOG_2_REST, more))
    return k.fma(_LOG_2, f + small)


def _with_ends(x: Lanes, logs: Lanes) -> Lanes:
    return (x > 0).where((x == inf).where(inf, logs), (x == 0).where(-inf, nan))


def _series(x: Lanes, coefficients: Sequence[float]) -> Lanes:
    """Horner's rule on pairs of terms, which halves the chain of steps that wait for each other."""
    pairs = [x.fma(b, a) for a, b in zip(coefficients[::2], coefficients[1::2], strict=True)]
    total = pairs.pop()
    while pairs:
        total = total.fma(x * x, pairs.pop())
    return total


def _two_to(k: Lanes) -> Lanes:
    return ((k + _BIAS) << _MANTISSA).reinterpreted()


def _bits(number: float) -> int:
    return int(np.float64(number).view(np.int64))
