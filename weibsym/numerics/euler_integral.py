"""Gauss's function as Euler's integral (DLMF 15.6.1), by the trapezoidal rule in the logit s of t.

The log of the integrand is linear in the orders, so the derivatives by them are moments. It has
one peak, and bends at s = 0 and s = -log(1 - z). Beyond those the nodes spread out exponentially.
"""

import numpy as np
import scipy.special as sc

from weibsym.arrays import Floats
from weibsym.numerics.order_slopes import NEGLIGIBLE, Slopes

_KNEE = 1.5  # how far beyond a bend the nodes begin to spread out
_LEAST_POWER = 1e-3  # of t or 1 - t; a second derivative loses the digits of its square
_LARGEST_POWER = 1e10  # of 1 - z t; beyond it the logs of the integrand may lose their digits
_LONGEST_RULE, _RULES = 3000, 64  # nodes of one, and how many are taken at a time
_SCOUTS, _ROUNDS = 48, 4  # nodes that find where the integrand matters, and how often at most


def euler_integral(a: Floats, b: Floats, c: Floats, z: Floats, orders: int) -> Slopes:
    """The log of 2F1 where c exceeds a positive a or b, with derivatives by 3 orders or none."""
    shape = z.shape
    a, b, c, z = (v.ravel() for v in np.broadcast_arrays(a, b, c, z))
    is_swapped = np.minimum(a, c - a) > np.minimum(b, c - b)
    a, b = np.where(is_swapped, b, a), np.where(is_swapped, a, b)
    is_within = (np.minimum(b, c - b) > _LEAST_POWER) & (np.abs(a) + c < _LARGEST_POWER)
    cells = np.flatnonzero(is_within & np.isfinite(np.log1p(-z)))
    log, first, second = (np.full((*[orders] * k, len(z)), np.nan) for k in range(3))
    for start in range(0, len(cells), _RULES):
        own = cells[start : start + _RULES]
        found = _euler_rule(a[own, None], b[own, None], c[own, None], z[own, None], orders)
        log[own], first[:, own], second[:, :, own] = found
    turned = [1, 0, 2][:orders]
    return Slopes(
        log.reshape(shape),
        np.where(is_swapped, first[turned], first).reshape(orders, *shape),
        np.where(is_swapped, second[turned][:, turned], second).reshape(orders, orders, *shape),
    )


def _euler_rule(a: Floats, b: Floats, c: Floats, z: Floats, orders: int) -> Slopes:
    """For a column of cells, each with its row of nodes."""
    size, bend = np.abs(a) + np.abs(c - a), -np.log1p(-z)
    margin = _KNEE + np.log1p(size)
    low, high = np.minimum(bend, 0) - margin, np.maximum(bend, 0) + margin

    def integrand(start: Floats, width: Floats, count: int) -> tuple[Floats, list[Floats]]:
        """Its log, and the derivatives of that by the orders."""
        even = start + width * np.arange(count)
        left, right = np.exp(low - even), np.exp(even - high)
        s = even - left + right
        shared = np.log1p(np.exp(-np.abs(s)))
        log_t, log_rest = np.minimum(s, 0) - shared, np.minimum(-s, 0) - shared
        t = np.exp(log_t)
        log_gap = np.log1p(-z * t)
        if (z > 0.5).any():
            log_gap = np.where(z * t > 0.5, np.log(np.exp(log_rest) + (1 - z) * t), log_gap)
        logs = b * log_t + (c - b) * log_rest - a * log_gap + np.log(1 + left + right)
        return logs, [-log_gap, s, log_rest]

    start, end = low - np.log(2 - NEGLIGIBLE / b), high + np.log(2 - NEGLIGIBLE / (c - b))
    for _ in range(_ROUNDS):
        width = (end - start) / (_SCOUTS - 1)
        logs, (_, s, _) = integrand(start, width, _SCOUTS)
        matters = logs > logs.max(axis=1, keepdims=True) + NEGLIGIBLE
        before, after = (
            np.maximum(side.argmax(axis=1, keepdims=True) - 1, 0)
            for side in (matters, matters[:, ::-1])
        )
        start, end = start + width * before, end - width * after
        # Bounds on the curvature at the peak, which sets the step together with the strip.
        t = sc.expit(np.take_along_axis(s, _SCOUTS - 1 - after, 1))
        rest = sc.expit(-np.take_along_axis(s, before, 1))
        curvature = np.minimum(size / 4, np.minimum(b + 2 * c * t, c - b + 2 * c * rest))
        counts = (end - start) * np.sqrt(18 + 2.2 * curvature) + 2
        if not ((counts > _ROUNDS * _SCOUTS) & (before + after > _SCOUTS / 2)).any():
            break
    count = int(counts.max(initial=2, where=counts < _LONGEST_RULE))
    width = np.where(counts < _LONGEST_RULE, (end - start) / (count - 1), np.nan)
    logs, slopes = integrand(start, width, count)
    top = logs.max(axis=1, keepdims=True)
    weights = np.exp(np.maximum(logs - top, 5 * NEGLIGIBLE))  # an underflow is slow
    total = weights.sum(axis=1, keepdims=True)
    log = (np.log(total * width) + top - sc.betaln(b, c - b))[:, 0]
    if not orders:
        return Slopes(log, np.empty((0, len(z))), np.empty((0, 0, len(z))))
    shares, centred = (weights / total)[:, None], np.stack(slopes, axis=1)
    means = centred @ shares.swapaxes(1, 2)
    centred -= means
    # The beta function before the integral, as gamma functions of c, b and c - b.
    arguments, ways = np.hstack([c, b, c - b]), np.array([[0, 0, 1], [0, 1, 0], [0, -1, 1]])
    signs = np.array([1, -1, -1])
    first = means[..., 0] + (signs * sc.digamma(arguments)) @ ways
    second = (centred * shares) @ centred.swapaxes(1, 2)
    second += (ways.T * (signs * sc.zeta(2, arguments))[:, None]) @ ways
    return Slopes(log, first.T, second.transpose(1, 2, 0))
