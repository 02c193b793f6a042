"""Derivatives of special functions by their orders, from one pass over a power series.

The terms of a hypergeometric series weigh its index as probabilities do, so the derivatives of the
log of the sum are means and covariances of those of the log of a term. A row of cells shares its
orders, and so its coefficients. Where a series is long or cancels, differences are taken.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from weibsym.arrays import Bools, Floats, Ints, Values
from weibsym.numerics.special import Step, stencil_jet

_TERMS = 256  # at most; a longer series costs as much as the differences
NEGLIGIBLE = -40  # the log of a share that changes no float
_STEEPEST = 0.9  # of the ratio of the last terms, so that the rest is about as small as they are
_CANCELLED = 16  # the sum of the sizes of the terms may be so many times their own sum
_NEAR_ZERO = 1e-5  # a factor this small costs a second derivative as many digits as differences do
_BLOCK = 2**16  # powers at a time, which stay in the cache
_MOST_NODES = 400  # of a rule; more would cost as much as differences
_PASS = 20_000  # terms that cost as much as the calls of one block
_SHARED, _CELLS = 8, 200  # fewer cells to a row, or in all, do not repay the coefficients


class Slopes(NamedTuple):
    """A log and its derivatives by the orders, which take the leading axes. NaN if not found."""

    log: Floats
    first: Floats
    second: Floats


def series_jet(
    series: Callable[..., Slopes],
    function: Callable[..., Values],
    step: Step,
    orders: int,
    *args: Values,
) -> dict[tuple[int, ...], Values]:
    """As `stencil_jet`. The `series` takes each order as a column, and a row of cells for each."""
    if not (rows := _in_rows(*args)):
        return stencil_jet(function, step, orders, *args)
    log, first, second = series(*(row[:, :1] for row in rows[:-1]), rows[-1])
    jet: dict[tuple[int, ...], Floats] = {(): log, **{(i,): first[i] for i in range(orders)}}
    jet |= {(j, i): second[j, i] for i in range(orders) for j in range(i + 1)}
    if (is_left := ~np.isfinite(sum(jet.values()))).any():
        rest = stencil_jet(function, step, orders, *(row[is_left] for row in rows))
        for key, values in rest.items():
            jet[key][is_left] = values
    return {key: values.reshape(np.broadcast(*args).shape) for key, values in jet.items()}


def series_value(
    series: Callable[..., Slopes], function: Callable[..., Floats], *args: Values
) -> Floats:
    """Where many cells share their orders, one series for all is quicker than SciPy for each."""
    if not (rows := _in_rows(*args)):
        return function(*args)
    log = series(*(row[:, :1] for row in rows[:-1]), rows[-1], orders=0).log
    if (is_left := ~np.isfinite(log)).any():
        log[is_left] = function(*(row[is_left] for row in rows))
    return log.reshape(np.broadcast(*args).shape)


def _in_rows(*args: Values) -> list[Floats]:
    """The arguments as tables in whose rows only the last varies; none if that would not pay."""
    cells = np.broadcast(*args)
    is_shared = all(np.shape(arg)[-1:] in ((), (1,)) for arg in args[:-1])
    width, orders = cells.shape[-1] if cells.shape else 1, len(args) - 1
    # By three orders the differences take 37 values, which cost more than any row's coefficients.
    is_worth = orders > 2 or (cells.size * orders >= _CELLS and width >= _SHARED)
    if not (is_shared and is_worth and cells.size):
        return []
    zeros = np.zeros(cells.shape)
    return [np.reshape(arg + zeros, (-1, width)) for arg in args]


def first_found(
    routes: Sequence[Callable[..., Slopes]], args: Sequence[Floats], orders: int
) -> Slopes:
    """Each cell by the first of the series that reaches it."""
    found = routes[0](*args, orders)
    for route in routes[1:]:
        is_left = ~np.isfinite(found.log) & np.isfinite(sum(args))
        if not (rows := is_left.any(axis=1)).any():
            break
        # A cell that has been found asks for no terms.
        own = [*(arg[rows] for arg in args[:-1]), np.where(is_left, args[-1], np.nan)[rows]]
        for old, new in zip(found, route(*own, orders), strict=True):
            old[..., rows, :] = np.where(is_left[rows], new, old[..., rows, :])
    return found


def power_series(
    above: Sequence[Floats], below: Sequence[Floats], ways: Sequence[Sequence[float]], z: Floats
) -> Slopes:
    """The sum over k of z^k times the rising factorials of `above` over those of `below`.

    `ways` has a row for each order, with the derivative by it of each of those parameters.
    """
    k, shifted = np.arange(_TERMS), np.array([*above, *below])
    # Beside a factor that is next to 0, the derivatives of the log of a term cancel.
    is_sound = ((shifted > 0) | (np.abs(shifted - np.round(shifted)) > _NEAR_ZERO)).all(axis=0)
    shifted = shifted + k
    ratios = shifted[: len(above)].prod(axis=0) / shifted[len(above) :].prod(axis=0)
    # The largest z at which the last term is negligible beside some other.
    logs = np.log(np.abs(ratios)).cumsum(axis=1)
    reach = np.exp(((logs[:, :-1] - logs[:, -1:] + NEGLIGIBLE) / k[:0:-1]).max(axis=1))
    reach = np.minimum(reach, _STEEPEST / np.abs(ratios[:, -1]))
    # Terms grow again where a factor below passes 0.
    is_within = (np.abs(z) <= reach[:, None]) & is_sound & (np.min(below, axis=0) > 0)
    orders = len(ways)
    if not is_within.any():
        return _moments(np.full(z.shape, np.nan), np.zeros((orders + orders**2, *z.shape)), orders)
    z = np.where(is_within, z, 0.0)
    largest = np.abs(z).max(axis=1, keepdims=True) + 1e-300
    terms = (ratios * largest).cumprod(axis=1)
    sizes = np.abs(terms)
    is_needed = sizes > np.exp(NEGLIGIBLE) * sizes.max(axis=1, keepdims=True)
    counts = (k * is_needed).max(axis=1) + 1
    count = counts.max()
    weights = terms[None, :, :count]
    if orders:
        way, inverse = np.array(ways, float), 1 / shifted[..., :count]
        signed = way * np.repeat([1.0, -1.0], [len(above), len(below)])
        first = np.einsum("ip,prk->irk", signed, inverse).cumsum(axis=-1)
        bends = np.einsum("ip,jp,prk->ijrk", signed, way, inverse * inverse).cumsum(axis=-1)
        second = (first * first[:, None] - bends).reshape(-1, len(z), count)
        weights = np.concatenate([weights, first * weights, second * weights])
    sums = _polynomials(weights, counts, z / largest)
    total = np.where(is_within, 1 + sums[0], np.nan)
    if (terms[:, :count] < 0).any() or (z < 0).any():
        size = 1 + _polynomials(sizes[None], counts, np.abs(z) / largest)[0]
        total[size > _CANCELLED * total] = np.nan
    return _moments(total, sums[1:], orders)


def _polynomials(coefficients: Floats, counts: Ints, z: Floats) -> Floats:
    """Sums of coefficients[i, row, k] z[row]^(k + 1), of the shape (i, row, cell)."""
    sums = np.empty((len(coefficients), *z.shape))
    for rows, cells, count in _blocks(counts, z.shape[1]):
        own = z[rows, cells]
        powers, done = np.empty((count, *own.shape)), 1
        powers[0] = own
        while done < count:
            new = powers[done : 2 * done]
            np.multiply(powers[: len(new)], powers[done - 1], out=new)
            done *= 2
        block = coefficients[:, rows, :count].swapaxes(0, 1) @ powers.swapaxes(0, 1)
        sums[:, rows, cells] = block.swapaxes(0, 1)
    return sums


def even_nodes(low: Floats, high: Floats, step: Values) -> tuple[Floats, Ints]:
    """Even steps for each row, and how many it needs: 1 for a row that would need too many."""
    needed = ((high - low) / step)[:, 0] + 2
    counts = np.where((needed > 2) & (needed < _MOST_NODES), needed, 1).astype(int)
    return low + step * np.arange(counts.max()), counts


def row_least(values: Floats, cells: Bools) -> Floats:
    """In each row. It is infinite where the row has none of these cells."""
    return values.min(axis=1, keepdims=True, initial=np.inf, where=cells)


def exponential_sum(
    logs: Floats,
    rates: Floats,
    counts: Ints,
    first: Floats,
    second: Floats,
    y: Floats,
    tops: Floats,
) -> Slopes:
    """The sum over a row's first nodes of exp(logs + rates y), the largest near exp(tops).

    `first` and `second` are the derivatives of `logs`.
    """
    # Without a centre a small covariance would cancel.
    orders, centre = len(first), first[:, np.arange(len(y)), counts // 2, None]
    first = first - centre
    second = (second + first * first[:, None]).reshape(orders**2, *logs.shape)
    weights = np.concatenate([np.ones((1, *logs.shape)), first, second]).swapaxes(0, 1)
    sums = np.empty((1 + orders + orders**2, *y.shape))
    # One product of matrices makes the exponents in a single pass.
    by_node = np.stack([rates, logs, np.ones(logs.shape)], axis=2)
    by_cell = np.stack([y, np.ones(y.shape), -tops], axis=1)
    for rows, cells, count in _blocks(counts, y.shape[1]):
        terms = by_node[rows, :count] @ by_cell[rows, :, cells]
        np.exp(np.maximum(terms, 5 * NEGLIGIBLE, out=terms), out=terms)  # an underflow is slow
        sums[:, rows, cells] = (weights[rows, :, :count] @ terms).swapaxes(0, 1)
    found = _moments(sums[0], sums[1:], orders)
    return Slopes(found.log + tops, found.first + centre, found.second)


def _moments(total: Floats, sums: Floats, orders: int) -> Slopes:
    means = sums / total
    first, second = means[:orders], means[orders:].reshape(orders, orders, *total.shape)
    return Slopes(np.log(total), first, second - first * first[:, None])


def _blocks(counts: Ints, width: int) -> Iterator[tuple[Ints, slice, int]]:
    """Rows that need about as many terms, some of their columns, and that number of terms."""
    left = np.argsort(-counts, kind="stable")
    while len(left):
        count = int(counts[left[0]])
        across = min(_BLOCK // count, width)
        # A short row joins long ones only while that wastes less than a pass of its own costs.
        waste = (count - counts[left[: _BLOCK // (count * across)]]).cumsum() * across
        rows, left = np.split(left, [np.searchsorted(waste, _PASS)])
        for start in range(0, width, across):
            yield rows, slice(start, start + across), count
