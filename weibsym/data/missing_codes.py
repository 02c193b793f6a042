"""Numbers such as 9999 and -999, which records use to say that a value is missing."""

import numpy as np

from weibsym.arrays import Floats

_NINES = [float("9" * whole + "." + "9" * part) for whole in range(2, 11) for part in range(4)]
# Those of data loggers, the limits of 16 and 32 bits, and the fill values of climate models.
_OTHERS = [6999, 7777, 7999, 8888, 9990, 9998, 32767, 32768, 65535, 2**31 - 1, 2**31, 1e20, 1e30]
_FILLS = [9.96921e36, 9.969209968386869e36, 9.99e37, 3.4028235e38]
_WRITTEN = np.array([sign * code for code in _NINES + _OTHERS + _FILLS for sign in (1, -1)])
# In single precision 999.9 is 999.90002; but 99999999 is 1e8, which is no code.
_SINGLE = _WRITTEN.astype(np.float32).astype(float)
_ROUNDED = _SINGLE[(abs(_WRITTEN) < 1e4) | (abs(_WRITTEN) > 1e19)]
_CODES = {*_WRITTEN.tolist(), *_ROUNDED.tolist(), -1.0, -9.0, -9.9}
# 88.8, 555 and the like: codes only where they stand far above a sample of some size.
_REPEATED = {
    int(digit * length) / 10**places
    for digit in "12345678"
    for length in range(3, 8)
    for places in range(length)
} - _CODES
# A code this far beyond every other value is no ordinary extreme.
_GAP = 1.5
# With fewer different values, -1 is one of the levels -1, 0 and 1.
_FEWEST_LEVELS = 4
# Among fewer values, a gap below the largest is common.
_FEWEST_OTHERS = 20
# The end of a remedy for a code in a table; {} stands for the code.
OR_AS_MISSING = "; or give missing=[{}] (--missing {})"


def is_code(value: float) -> bool:
    """Whether a number that is out of place is more likely a code than a slip."""
    return value in _CODES and abs(value) >= 99


def ends_in_code(least: float, most: float) -> bool:
    """A quick test that most samples fail."""
    return most in _CODES or most in _REPEATED or least in _CODES


def code_warnings(values: Floats, where: str, remedy: str = "remove those rows") -> list[str]:
    """One warning for each code that stands out among the values."""
    least, most = float(values.min(initial=np.inf)), float(values.max(initial=-np.inf))
    if len(values) and not np.isfinite([least, most]).all():
        return code_warnings(values[np.isfinite(values)], where, remedy)
    within = (code for code in sorted(_CODES) if least <= code <= most)
    found = {code: n for code in within if (n := int(np.count_nonzero(values == code)))}
    others = values[~np.isin(values, list(found))] if found else ()
    if not len(others):
        return []
    levels, sizes = np.unique(others, return_counts=True)
    return [
        f"The value {_written(code)} in {where} ({n:,} of {len(values):,} rows) "
        f"was read as a number, but looks like a code for a missing value. If it is one, "
        f"{remedy.replace('{}', _written(code))}."
        for code, n in found.items()
        if _stands_out(code, n, levels, int(sizes.max()))
    ]


def ends_in_gap(values: Floats) -> bool:
    """Whether the largest value is far above the next."""
    most = values.max(initial=0)
    return bool(0 < _GAP * values.max(where=values < most, initial=0) < most)


def outlier_warnings(values: Floats, where: str) -> list[str]:
    """The largest exact value, if it is far from the rest, and recurs or is written like 88.8."""
    if not ends_in_gap(values) or (most := float(values.max())) in _CODES:
        return []
    others = values[values < most]
    n = len(values) - len(others)
    recurs = n > 2 and len(np.unique(others)) >= _FEWEST_OTHERS / 2
    if len(others) < _FEWEST_OTHERS or not (recurs or most in _REPEATED):
        return []
    return [
        f"The value {_written(most)} in {where} ({n:,} of {len(values):,} exact values) stands far "
        "above all others. If it is a code for a missing value, remove those rows; if it is the "
        "end of a test or of an instrument's range, mark them as suspensions."
    ]


def _written(code: float) -> str:
    return f"{code:.0f}" if code % 1 == 0 and abs(code) < 1e19 else f"{code:.7g}"


def _stands_out(code: float, n: int, others: Floats, most_ties: int) -> bool:
    if code < 0 <= others[0]:
        return code <= -9 or len(others) >= _FEWEST_LEVELS
    if abs(code) < 99:
        return False
    nearest = others[-1] if code > 0 else -others[0]
    is_extreme = abs(code) > nearest
    # A measurement is hardly ever four nines by chance, and the largest as well.
    if abs(code) > _GAP * nearest or (is_extreme and code != 99 and (abs(code) > 999 or n > 1)):
        return True
    return n > 2 * most_ties and (is_extreme or code != 99)
