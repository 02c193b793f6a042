"""What the numbers of a column look like, whatever it is called. NaN is an empty cell."""

import numpy as np

from weibsym.arrays import Floats

# With fewer rows than this, a sorted or humped column is too often so by chance.
_FEWEST_FOR_A_SHAPE = 6
# Counts that are all this large also vary widely, and do not recur as the levels of a factor do.
_LARGE_COUNT = 10
# The ups and downs of a histogram, as a multiple of those of one clean hump.
_ROUGHEST_HUMP = 1.2
# Serial numbers span less than this many times their number; counts may have this share empty.
_SERIAL_SPAN, _EMPTY_COUNTS = 1.5, 0.25
# "Mostly", of the steps between rows; and the factors too near 1 to be a change of unit.
_MOST_STEPS, _NEAR_ONE = 0.6, (0.7, 1.4)
# The relative errors of a sum of shares, and of converted times, written to about three digits.
_ROUNDED_SHARES, _ROUNDED_UNITS = 0.002, 0.005


def is_whole(values: Floats) -> bool:
    return bool((np.isfinite(values) & (values >= 0) & (values == np.floor(values))).all())


def is_increasing(values: Floats) -> bool:
    return bool((values[1:] > values[:-1]).all())


def is_serial(values: Floats) -> bool:
    """Whether the values number the rows, perhaps with gaps or in another order."""
    n = len(values)
    if not is_whole(values) or np.ptp(values) >= _SERIAL_SPAN * n:
        return False
    if n < _FEWEST_FOR_A_SHAPE:
        return bool((np.diff(values) == 1).all())
    return len(np.unique(values)) == n


def could_be_counts(values: Floats) -> bool:
    """Whole numbers, but not flags, serial numbers, years or the levels of an experiment."""
    # Some people write a count only where it is not 1.
    if np.isnan(values).mean() > _EMPTY_COUNTS:
        values = np.where(np.isnan(values), 1, values)
    values = values[~np.isnan(values)]
    if not is_whole(values) or values.max() <= 1 or is_serial(values):
        return False
    levels, sizes = np.unique(values, return_counts=True)
    least, most = levels[0], levels[-1]
    if least >= 1000 and most < 10 * least:
        return False
    if len(values) < _FEWEST_FOR_A_SHAPE:
        return True
    if least >= _LARGE_COUNT and (sizes.min() > 1 or most < 2 * least):
        return False
    is_sorted = bool((values[1:] >= values[:-1]).all())
    in_equal_blocks = len(levels) > 1 and sizes.min() == sizes.max()
    return not (is_sorted and in_equal_blocks)


def is_mostly_one(values: Floats) -> bool:
    """As are the counts of a table in which most rows are single units; a 1/2 code is not meant."""
    return bool((values == 1).mean() > 0.5 and np.nanmin(values) == 1 and np.nanmax(values) > 2)


def adds_up_to_all(values: Floats) -> bool:
    """Whether the values are shares or percentages, up to their rounding."""
    is_all = any(abs(values.sum() / total - 1) < _ROUNDED_SHARES for total in (1, 100))
    return is_all and not is_whole(values)


def could_be_classes(values: Floats) -> bool:
    """Whether increasing values start near 0, and mostly go up in one step."""
    steps = np.diff(values)
    step = np.median(steps)
    return bool(np.isclose(steps, step).mean() > _MOST_STEPS and values[0] < 10 * step)


def is_hump(values: Floats) -> bool:
    """Whether the values rise and then fall, as the heights of a histogram do."""
    if len(values) < _FEWEST_FOR_A_SHAPE or not (np.isfinite(values) & (values >= 0)).all():
        return False
    peak, ends = values.max(), values[[0, -1]]
    travel = np.abs(np.diff(values)).sum()
    return bool(peak > ends.max() and travel <= _ROUGHEST_HUMP * (2 * peak - ends.sum()))


def is_monotone(values: Floats) -> bool:
    steps = np.diff(values)
    return bool(steps.any() and ((steps >= 0).all() or (steps <= 0).all()))


def rises_unevenly(values: Floats) -> bool:
    """Whether the values mostly rise and never fall, and not in the even steps of a numbering."""
    steps = np.diff(values)
    if len(values) < _FEWEST_FOR_A_SHAPE or not ((steps >= 0).all() and values[0] >= 0):
        return False
    return bool((steps > 0).mean() > _MOST_STEPS and np.ptp(steps) > 0 and not is_serial(values))


def levels_off(values: Floats) -> bool:
    """Whether the values rise ever more slowly in the end, as the running total of a histogram."""
    steps = np.diff(values)
    return rises_unevenly(values) and bool(steps[-2:].mean() < steps.mean() / 2)


def crossings(low: Floats, high: Floats) -> float | None:
    """How many rows would have low > high if the two columns were unrelated.

    None unless low <= high on every row that has both, and low < high on some. The chance that
    unrelated columns are so ordered is about exp(-crossings).
    """
    both = np.isfinite(low) & np.isfinite(high)
    low, high = low[both], high[both]
    if (low > high).any() or not (low < high).any():
        return None
    return float(np.searchsorted(np.sort(high), np.sort(low)).sum() / len(low))


def is_other_unit(values: Floats, times: Floats) -> bool:
    """Whether the values are the times again, converted and perhaps rounded."""
    both = np.isfinite(values) & np.isfinite(times)
    values, times = values[both], times[both]
    if len(values) < 3 or not min(values.max(), times.max()) > 0:
        return False
    factor = values.max() / times.max()
    rounding = 0.5 if is_whole(values) and factor < 1 and values.max() > 20 else 0
    allowed = _ROUNDED_UNITS * values.max() + rounding
    is_proportional = np.abs(values - factor * times).max() <= allowed
    return bool(is_proportional and not _NEAR_ONE[0] < factor < _NEAR_ONE[1])
