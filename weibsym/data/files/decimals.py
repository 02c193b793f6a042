"""Convert many decimal numbers at once, each to the same float as float() gives."""

import numpy as np
from numpy.typing import NDArray

from weibsym.data.sample import Floats

_MOST_DIGITS = 19
_POWERS_OF_TEN = np.array([float(10**power) for power in range(_MOST_DIGITS + 1)])


def decimals(characters: NDArray[np.uint8], lengths: NDArray[np.int32], mark: str | None) -> Floats:
    """The value of each row that is digits with at most a minus and a mark, and NaN for others.

    `characters` has one row for each cell, and a width that is a multiple of 4.
    """
    by_place = characters[:, : _MOST_DIGITS + 1].T.copy()
    places = np.arange(len(by_place), dtype=np.uint8)[:, None]
    by_place *= (places < np.minimum(lengths, len(by_place)).astype(np.uint8)).view(np.uint8)
    negative = by_place[0] == ord("-")
    is_mark = (by_place == (ord(mark) if mark else 255)).view(np.uint8)
    by_place -= np.uint8(ord("0"))
    is_digit = (by_place < 10).view(np.uint8)
    n_digits, n_marks = is_digit.sum(0, dtype=np.uint8), is_mark.sum(0, dtype=np.uint8)
    whole = _whole_numbers(by_place, is_digit)
    plain = (n_digits + n_marks + negative == lengths) & (n_marks <= 1)
    plain &= (n_digits > 0) & (n_digits <= _MOST_DIGITS) & (whole < 2**62)
    is_mark *= places
    n_decimals = (n_digits + negative - is_mark.sum(0, dtype=np.uint8)) * n_marks * plain
    whole[~plain] = 0
    values = _divide(whole.view(np.int64), _POWERS_OF_TEN.take(n_decimals))
    values[~plain] = np.nan
    return np.where(negative, -values, values) if negative.any() else values


def _whole_numbers(digits: NDArray[np.uint8], is_digit: NDArray[np.uint8]) -> NDArray[np.uint64]:
    """Horner's rule down each column, on digits joined in fours while they fit in narrow types."""
    digits *= is_digit
    shifts = is_digit * np.uint8(9)
    shifts += np.uint8(1)
    pairs = (digits[::2] * shifts[1::2] + digits[1::2]).astype(np.uint16)
    pair_shifts = (shifts[::2] * shifts[1::2]).astype(np.uint16)
    fours = pairs[::2] * pair_shifts[1::2] + pairs[1::2]
    whole = fours[0].astype(np.uint64)
    for four, shift in zip(fours[1:], pair_shifts[2::2] * pair_shifts[3::2], strict=True):
        whole *= shift
        whole += four
    return whole


def _divide(whole: NDArray[np.int64], power: Floats) -> Floats:
    """The float nearest to whole / power, or NaN where that is too close to call."""
    rounded = whole.astype(float)
    quotient = rounded / power
    if whole.max() <= 2**53:
        return quotient
    # Dekker's exact product gives the remainder, and so the rest of the quotient.
    (q_high, q_low), (p_high, p_low) = _halves(quotient), _halves(power)
    product = quotient * power
    error = q_high * p_high - product
    error += q_high * p_low
    error += q_low * p_high
    error += q_low * p_low
    rest = rounded - product
    rest -= error
    rest += whole - rounded.astype(np.int64)
    rest /= power
    nearest = quotient + rest * (1 - 1e-9)
    nearest[nearest != quotient + rest * (1 + 1e-9)] = np.nan
    return nearest


def _halves(value: Floats) -> tuple[Floats, Floats]:
    scaled = value * (2**27 + 1)
    high = scaled - (scaled - value)
    return high, value - high
