"""Many ranges under one integrand, each as the sum of the gaps between neighbouring limits.

A member is one set of parameters. Nothing is subtracted, so a far tail and a narrow range keep
their digits. Gaps are added in pairs, which keeps a long sum from drifting.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from weibsym.arrays import Bools, Floats, Ints
from weibsym.numerics.log_moments import joined

_SHARED_FROM = 8  # ranges to a member; fewer are as quickly integrated one by one


class Members(NamedTuple):
    of_cell: Ints
    values: list[Floats]  # of each parameter, by member; a number stays one


class Gaps(NamedTuple):
    """The limits of each member in rising order. A gap runs from one of them to the next."""

    t: Floats
    member: Ints
    first: Ints  # for each range, the limits at which it begins and ends
    last: Ints

    @property
    def is_inner(self) -> Bools:
        """Whether the next limit is the same member's."""
        return np.append(self.member[1:] == self.member[:-1], False)

    @property
    def is_needed(self) -> Bools:
        begun, ended = (np.bincount(i, minlength=len(self.t)) for i in (self.first, self.last))
        return np.cumsum(begun - ended) > 0


def members_of(parameters: Sequence[Floats], shape: tuple[int, ...]) -> Members | None:
    """The cells grouped by their parameters; None if too few share them."""
    size = int(np.prod(shape))
    if size < _SHARED_FROM:
        return None
    varying = np.broadcast_arrays(*(p for p in parameters if np.ndim(p)))
    if not varying:
        return Members(np.zeros(size, int), list(parameters))
    bits = np.reshape(varying, (len(varying), -1)).view(np.int64)  # in which NaN equals itself
    is_head = _is_new(bits)
    heads = np.flatnonzero(is_head)
    if len(heads) * _SHARED_FROM > size:
        return None
    order = np.lexsort(bits[:, heads])
    is_new, of_head = _is_new(bits[:, heads[order]]), np.empty(len(heads), int)
    of_head[order] = np.cumsum(is_new) - 1
    member = of_head[np.cumsum(is_head) - 1].reshape(varying[0].shape)
    own = iter(bits[:, heads[order[is_new]]].view(float))
    values = [next(own) if np.ndim(p) else p for p in parameters]
    return Members(np.broadcast_to(member, shape).ravel(), values)


def _is_new(columns: Ints | Floats) -> Bools:
    return np.append(True, (columns[:, 1:] != columns[:, :-1]).any(axis=0))


def gaps_of(low: Floats, high: Floats, member: Ints, is_running: bool) -> Gaps:
    """For ranges with low < high. If `is_running`, they all have the same low."""
    starting = np.flatnonzero(np.bincount(member)) if is_running else member
    t, owner = np.append(low[: len(starting)], high), np.append(starting, member)
    order = np.argsort(t)
    # The narrowest type is sorted by radix, in linear time.
    order = order[np.argsort(owner[order].astype(np.min_scalar_type(owner.max())), kind="stable")]
    t, owner, place = t[order], owner[order], np.empty(len(t), int)
    is_new = _is_new(np.array([t, owner], float))
    place[order] = np.cumsum(is_new) - 1
    first = place[np.searchsorted(starting, member)] if is_running else place[: len(low)]
    return Gaps(t[is_new], owner[is_new], first, place[len(starting) :])


def totals(gaps: Gaps, parts: Floats, is_running: bool) -> Floats:
    """The `log_moments` of each range, from those of each gap."""
    if is_running:
        return _running(parts, np.append(True, ~gaps.is_inner[:-1]))[:, gaps.last - 1]
    first, last = gaps.first, gaps.last
    found, rows = empty(len(parts), len(first)), np.arange(len(first))
    while len(rows):  # an odd gap at either end is taken, and the others are joined in pairs
        for is_odd, place in ((first % 2 == 1, first), (last % 2 == 1, last - 1)):
            found[:, rows[is_odd]] = joined(found[:, rows[is_odd]], parts[:, place[is_odd]])
        first, last, parts = (first + 1) // 2, last // 2, joined(parts[:, :-1:2], parts[:, 1::2])
        rows, first, last = (a[first < last] for a in (rows, first, last))
    return found


def empty(rows: int, count: int) -> Floats:
    """The `log_moments` of so many empty ranges."""
    stack = np.zeros((rows, count))
    stack[0] = -np.inf
    return stack


def _running(parts: Floats, is_start: Bools) -> Floats:
    """Running sums, which begin anew at each start."""
    if is_start.all():
        return parts

    def onto(earlier: Floats, places: slice) -> Floats:
        own = parts[:, places]
        return np.where(is_start[places], own, joined(earlier[:, : own.shape[1]], own))

    sums = parts.copy()
    pairs = onto(parts[:, ::2], slice(1, None, 2))
    sums[:, 1::2] = _running(pairs, is_start[:-1:2] | is_start[1::2])
    sums[:, 2::2] = onto(sums[:, 1::2], slice(2, None, 2))
    return sums
