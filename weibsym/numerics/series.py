"""Sums of many terms, or of endlessly many, for arrays of parameters.

The terms are first probed at growing distances, out to the end of the floats, to learn where they
matter; so neither a term that is 0 nor a late peak can stop a sum early. One whose terms do not
die away in time is NaN. A broad smooth peak is summed in strides, which is the trapezoidal rule:
Trefethen and Weideman (2014), The exponentially convergent trapezoidal rule. A long smooth tail
is split off by a normal cdf, and is then the same as its integral, by Poisson's summation formula.
If its signs alternate, the same formula makes it 0.
"""

from collections.abc import Callable, Sequence

import numpy as np
import scipy.special as sc

from weibsym.arrays import Bools, Floats, Values

# From an index and the parameters, to a tuple of arrays.
Term = Callable[..., Sequence[Floats]]
_NEGLIGIBLE = 48  # the log of a ratio; it leaves room for the larger terms of a derivative
_MOST_TERMS = 5000  # more would make a fit too slow
_MANY_TERMS, _ZOOM, _ZOOMS = 128, 33, 30  # a longer peak is looked at closely, with so many probes
_HEAD, _BLEND = 40, 2.0  # terms before a tail, and the width over which the one gives way
_TAIL_START, _TAIL_STEP = 4.0, 0.04  # of the tail's nodes; the step, in logs, resolves that width
_LONG_TAIL = 300  # terms, beyond which those nodes are fewer
# A term: at whole indices, or also between them; or (-1)^j times one that is analytic.
ROUGH, SMOOTH, ANALYTIC, ALTERNATING = range(4)
_FADED, _FADE = 58, 3.2  # terms before an alternating tail, and the width over which they fade
_GENTLE_FROM, _GENTLE_RISE, _GENTLE_FALL = 12, 0.5, 1.0  # of their logs; the tail is then e^-40
_VAST = 1e15  # beside such a log, that of the number of terms is only rounding
_CELLS = 2**15  # terms at a time
_SPARE = 4  # a row's sums share their indices if that takes at most so many times the terms
# They come in threes, since every other term may be 0.
_PROBES = np.r_[
    0:9,
    (np.round(8 * 1.6 ** np.arange(1, 20))[:, None] + np.arange(3)).ravel(),
    2.0 ** np.array([18, 21, 24, 28, 32, 40, 50, 64, 100, 150, 250, 500, 1000]),
]
_FAR_PAIR = 2.0**20 + np.arange(2)
_FEWER_PROBES = np.r_[0, 1, 2, 4, _PROBES[8:9], _PROBES[9:66:3], _PROBES[66:]]  # if none can be


def _columns(*arrays: Values) -> tuple[tuple[int, ...], list[Floats]]:
    """Their common shape, and each as a column; one that is the same in every row has one row."""
    shape = np.broadcast_shapes(*map(np.shape, arrays))
    columns = [np.broadcast_to(a, shape).reshape(-1, 1).astype(float) for a in arrays]
    return shape, [c[:1] if (c == c[:1]).all() else c for c in columns]


def _is_table(shape: tuple[int, ...]) -> bool:
    """Whether these may be members by observations, with rows short enough to go in one piece."""
    return len(shape) == 2 and shape[0] > 0 and 1 < shape[1] <= _CELLS // _SPARE


def _chosen(columns: Sequence[Floats], rows: Bools | slice) -> list[Floats]:
    return [column if len(column) == 1 else column[rows] for column in columns]


def _bracket(term: Term, j: Floats, widths: Floats, params: Sequence[Floats]) -> list[Floats]:
    """Of probes at j: those beside the ones that matter, the highest and its log, and the share
    that matter, which is 0 if they differ in sign.
    """
    size, most = max(map(len, [j, *params])), _CELLS // j.shape[1]
    if size > most:
        pieces = (_chosen([j, *params], slice(i, i + most)) for i in range(0, size, most))
        found = [_bracket(term, own, widths, rest) for own, *rest in pieces]
        return [np.concatenate(parts) for parts in zip(*found, strict=True)]
    j, signs, logs, *_ = np.broadcast_arrays(j, *term(j, *params), *params)
    return _bracket_of(j, signs, logs, widths)


def _bracket_by_row(term: Term, j: Floats, widths: Floats, params: list[Floats]) -> list[Floats]:
    """The same for parameters that form a table. What a row has in common is computed once."""
    rows, columns = np.broadcast_shapes(*(p.shape for p in params))
    found, most = [], max(_CELLS // (columns * len(j)), 1)
    for i in range(0, rows, most):
        own = [p[..., None] for p in _chosen(params, slice(i, i + most))]
        tables = np.broadcast_arrays(j, *term(j, *own), *own)[:3]
        at, signs, logs = (table.reshape(-1, len(j)) for table in tables)
        found.append(_bracket_of(at, signs, logs, widths))
    return [np.concatenate(parts) for parts in zip(*found, strict=True)]


def _bracket_of(j: Floats, signs: Floats, logs: Floats, widths: Floats) -> list[Floats]:
    logs, rows, end = np.where(np.isnan(logs), -np.inf, logs), np.arange(len(j)), j.shape[1] - 1
    if (is_over := logs == np.inf).any():  # a power of the index, in a term that has long died
        is_dead = np.isfinite(logs) & (logs < np.maximum.accumulate(logs, axis=1) - _VAST)
        is_dead &= ~np.logical_or.accumulate(is_over, axis=1)
        logs[is_over & np.logical_or.accumulate(is_dead, axis=1)] = -np.inf
    peak = logs.max(axis=1)
    matters = logs + np.log(widths) >= (peak - _NEGLIGIBLE - np.abs(peak) / _VAST)[:, None]
    first, last = matters.argmax(axis=1), end - matters[:, ::-1].argmax(axis=1)
    is_alike = np.abs(np.where(matters, signs, 0).sum(axis=1)) == matters.sum(axis=1)
    ends = j[rows, np.maximum(first - 1, 0)], j[rows, np.minimum(last + 1, end)]
    return [*ends, j[rows, logs.argmax(axis=1)], peak, matters.mean(axis=1) * is_alike]


def _share_up_to(distance: Floats, probes: Floats) -> Floats:
    return np.searchsorted(probes, distance * (1 - 1 / _VAST)) / len(probes)


def series_plan(
    term: Term, kind: float, low: Values, high: Values, *parameters: Values
) -> list[Floats]:
    """The first index, the stride and the number of the terms to add, and the log of a large one.

    `term` gives a term's sign and its log. The number is NaN for a sum that cannot be taken, and
    the stride is 0 for one whose tail is integrated, and -1 for one whose tail cancels.
    """
    shape, (low, high, *params) = _columns(low, high, *parameters)
    probes = _FEWER_PROBES if kind == ANALYTIC else _PROBES
    probes = probes[: np.searchsorted(probes, np.max(high - low, initial=0)) + 1]
    j = np.minimum(low + probes, np.maximum(high, low))
    if len(j) == 1 and _is_table(shape) and np.broadcast(0, *parameters).shape == shape:
        found = _bracket_by_row(term, j[0], probes + 1, [*map(np.atleast_2d, parameters)])
    else:
        found = _bracket(term, j, probes + 1, params)
    size = int(np.prod(shape))
    first, last, top, peak, share, low, high = (
        np.array(np.broadcast_to(a.ravel(), size)) for a in (*found, low, high)
    )
    if kind in (
        SMOOTH,
        ALTERNATING,
    ):  # the far probes are all even, and cannot show that signs alternate
        signs = np.broadcast_arrays(term(j[:, :1] + _FAR_PAIR, *params)[0], _FAR_PAIR[None])[0]
        share *= ~(signs[:, 0] * signs[:, 1] < 0)
    is_blank = peak == -np.inf
    last = np.where(is_blank, np.minimum(high, low + _MANY_TERMS), np.minimum(last, high))
    is_endless = (last < high) & (last - low >= _PROBES[-1])
    stride = np.ones(size)
    rows = (last - first > _MANY_TERMS) & (first > low) & (last < high) & (share > 0) & ~is_endless
    for _ in range(_ZOOMS if kind >= SMOOTH else 0):
        if not rows.any():
            break
        near, far = (end[rows] - low[rows] for end in (first, last))
        j = low[rows, None] + np.round(np.geomspace(near, far, _ZOOM, axis=1))
        found = _bracket(term, j, np.ones(_ZOOM), _chosen(params, rows))
        first[rows], last[rows], top[rows], peak[rows], share[rows] = found
        is_broad = rows & (share > 0.4)
        stride[is_broad] = np.maximum(np.ceil((last - first)[is_broad] / _MANY_TERMS), 1)
        rows &= ~is_broad & (share > 0) & (last - first > np.maximum(_MANY_TERMS, last / _VAST))
    count = np.maximum(np.floor((last - first) / stride) + 1, 0)
    is_long = (kind == ANALYTIC) & (count > _LONG_TAIL) & (first == low) & (last < high)
    is_long &= share == _share_up_to(last - low, probes)  # no gap, so no narrow peak of its own
    nodes = _HEAD + np.ceil(np.log(np.maximum(count, _HEAD) / _TAIL_START) / _TAIL_STEP)
    stride, count = np.where(is_long, 0.0, stride), np.where(is_long, nodes, count)
    is_vast = (np.abs(peak) > _VAST) & (share > 0) & (first > low) & (last < high) & ~is_blank
    first, count = np.where(is_vast, top, first), np.where(is_vast, 1, count)
    rows = (kind == ALTERNATING) & (count > _MANY_TERMS) & (last < high) & ~is_endless & ~is_blank
    if rows.any():
        j = low[rows, None] + np.arange(_FADED)
        logs = term(j, *_chosen(params, rows))[1] + 0 * j
        steps = np.diff(logs[:, _GENTLE_FROM:], axis=1)
        is_gentle = ((steps < _GENTLE_RISE) & (steps > -_GENTLE_FALL)).all(axis=1)
        rows[rows] = is_gentle
        first[rows], stride[rows], count[rows] = low[rows], -1.0, _FADED
        peak[rows] = logs[is_gentle].max(axis=1)
    count = np.where(is_endless | (count > _MOST_TERMS) | (peak == np.inf), np.nan, count)
    return [a.reshape(shape) for a in (first, stride, count, np.where(is_blank, 0.0, peak))]


def part_of(plan: Sequence[Floats], i: float) -> Floats:
    return plan[int(i)]


def series_sum(
    term: Term, first: Values, stride: Values, count: Values, *parameters: Values
) -> Floats:
    shape = np.broadcast(first, stride, count, *parameters).shape
    if not _is_table(shape):
        return _sum_by_cell(term, first, stride, count, *parameters)
    first, stride, count = (np.broadcast_to(a, shape) for a in (first, stride, count))
    params, total = [*map(np.atleast_2d, parameters)], np.empty(shape)
    span = (first + count).max(axis=1) - first.min(axis=1)
    rows = (stride == 1).all(axis=1) & (span <= _SPARE * count.mean(axis=1))
    rows &= np.abs(first).max(axis=1) < _VAST
    if rows.any():
        total[rows] = _sum_by_row(term, first[rows], count[rows], _chosen(params, rows))
    if not rows.all():
        total[~rows] = _sum_by_cell(term, *_chosen([first, stride, count, *params], ~rows))
    return total


def _sum_by_row(term: Term, first: Floats, count: Floats, params: Sequence[Floats]) -> Floats:
    """With the same indices along each row, so that a coefficient is computed once for them all."""
    total, end, start = np.zeros(first.shape), first + count, first.min(axis=1)
    left = end.max(axis=1) - start
    while (rows := left > 0).any():
        size = min(max(_CELLS // total[rows].size, _SPARE), left.max())
        j = start[rows, None, None] + np.arange(size)[:, None]
        low, high, *own = (a[:, None] for a in _chosen([first, end, *params], rows))
        total[rows] += np.where((j >= low) & (j < high), term(j, *own)[0], 0.0).sum(axis=1)
        start, left = start + size, left - size
    return total


def _sum_by_cell(
    term: Term, first: Values, stride: Values, count: Values, *parameters: Values
) -> Floats:
    shape, (count, *columns) = _columns(count, first, stride, *parameters)
    count = np.broadcast_to(count.ravel(), int(np.prod(shape)))
    total, done = 0.0 * count, 0
    while (rows := count > done).any():
        first, stride, *params = _chosen(columns, rows)
        k = done + np.arange(min(max(_CELLS // rows.sum(), 4), count[rows].max() - done))
        steps, weights = stride * k, stride
        if not stride.all():
            t = np.where(k < _HEAD, k, _TAIL_START * np.exp((k - _HEAD) * _TAIL_STEP))
            z = (t - _HEAD / 2) / _BLEND
            blended = np.where(k < _HEAD, sc.ndtr(-z), sc.ndtr(z) * t * _TAIL_STEP)
            steps, weights = np.where(stride, steps, t), np.where(stride, stride, blended)
        if (stride < 0).any():
            faded = sc.ndtr((_FADED / 2 - k) / _FADE)
            steps, weights = np.where(stride < 0, k, steps), np.where(stride < 0, faded, weights)
        values = term(first + steps, *params)[0] * weights
        total[rows] += np.where(k < count[rows, None], values, 0.0).sum(axis=1)
        done += len(k)
    return total.reshape(shape)
