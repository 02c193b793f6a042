"""Kummer's and Gauss's functions as sums, with their derivatives by the orders.

For the trapezoidal rule see Trefethen and Weideman (2014), The exponentially convergent
trapezoidal rule. DLMF is the NIST Digital Library of Mathematical Functions.
"""

import numpy as np
import scipy.special as sc

from weibsym.arrays import Floats
from weibsym.numerics.euler_integral import euler_integral
from weibsym.numerics.order_slopes import (
    NEGLIGIBLE,
    Slopes,
    even_nodes,
    exponential_sum,
    first_found,
    power_series,
    row_least,
)
from weibsym.numerics.remainders import stirling_remainder

_WIDTHS, _WIDE = 9.5, 6  # a peak is negligible so many widths out, if it is as wide as this
_ROOT_STEP = 0.23  # in the root of k: two thirds of the least width that a peak has there
_LONGEST = 1e6  # terms; the logs of later ones have lost too many digits


def kummer_series(a: Floats, b: Floats, z: Floats, orders: int = 2) -> Slopes:
    """Of 1F1, by whichever of these series is short and does not cancel."""
    if not (z < 0).any():
        routes = [_kummer_as_written, _kummer_far, kummer_peak]
    else:
        routes = [_kummer_turned, _kummer_far, _kummer_as_written, kummer_peak]
    return first_found(routes, (a, b, z), orders)


def _kummer_as_written(a: Floats, b: Floats, z: Floats, orders: int) -> Slopes:
    return power_series([a], [b, np.ones(a.shape)], [[1, 0, 0], [0, 1, 0]][:orders], z)


def _kummer_turned(a: Floats, b: Floats, z: Floats, orders: int) -> Slopes:
    """exp(z) 1F1(b - a; b; -z). DLMF 13.2.39."""
    found = power_series([b - a], [b, np.ones(a.shape)], [[-1, 0, 0], [1, 1, 0]][:orders], -z)
    return found._replace(log=found.log + z)


def _kummer_far(a: Floats, b: Floats, z: Floats, orders: int) -> Slopes:
    """The asymptotic series, where the part that it leaves out is negligible. DLMF 13.7.2."""
    is_negative = bool((z < 0).any())
    up, down, w = (b - a, a, -z) if is_negative else (a, b - a, z)
    by_up, by_down = np.array([[-1, 1], [1, 0]])[:: 1 if is_negative else -1, :orders]
    ways = np.array([-by_up, by_down, 0 * by_up]).T.tolist()
    log, first, second = power_series([1 - up, down], [np.ones(a.shape)], ways, 1 / w)
    log_w = np.log(w)
    main, other = -down * log_w - sc.gammaln(up), -w - up * log_w - sc.gammaln(down)
    is_far = (other - main < 2 * NEGLIGIBLE) & (w > np.abs(up) + np.abs(down)) & (up > 0) & (b > 0)
    if orders:
        first -= np.multiply.outer(by_down, log_w) + np.multiply.outer(by_up, sc.digamma(up))
        second -= np.multiply.outer(np.outer(by_up, by_up), sc.zeta(2, np.abs(up)))
        first[1] += sc.digamma(b)
        second[1, 1] += sc.zeta(2, np.abs(b))
    log += main + sc.gammaln(b) + np.maximum(z, 0)
    return Slopes(*(np.where(is_far, part, np.nan) for part in (log, first, second)))


def kummer_peak(a: Floats, b: Floats, z: Floats, orders: int) -> Slopes:
    """A long series of positive terms is their integral over k, here on even steps in its root."""
    is_negative = bool((z < 0).any())
    up, w, by_up = (b - a, -z, [-1, 1]) if is_negative else (a, z, [1, 0])
    log_w, half = np.log(w), (w - b - 1) / 2
    peak = half + np.sqrt(half * half + up * w - b)
    width = (1 / (peak + 1) + 1 / (b + peak) - 1 / (up + peak)) ** -0.5
    start, end = peak - _WIDTHS * width, peak + (_WIDTHS + 2) * width
    is_within = (start > 0) & (width > _WIDE) & (end < _LONGEST) & (up > 0) & (b > 0)
    low, high = np.sqrt(row_least(start, is_within)), np.sqrt(-row_least(-end, is_within))
    roots, counts = even_nodes(low, high, _ROOT_STEP)
    is_within &= counts[:, None] > 1
    k = roots * roots

    def log_coefficient(k: Floats) -> Floats:
        return _log_rising(up, k) - _log_rising(b, k) - sc.gammaln(k + 1)

    logs = log_coefficient(k) + np.log(2 * roots * _ROOT_STEP)
    tops = np.where(is_within, log_coefficient(peak) + peak * log_w, np.nan)
    first, second = np.zeros((orders, *k.shape)), np.zeros((orders, orders, *k.shape))
    for sign, base, way in ((1, np.abs(up), by_up), (-1, np.abs(b), [0, 1])) if orders else ():
        first += sign * np.multiply.outer(way, sc.digamma(base + k) - sc.digamma(base))
        bend = sc.zeta(2, base + k) - sc.zeta(2, base)
        second += sign * np.multiply.outer(np.outer(way, way), bend)
    found = exponential_sum(logs, k, counts, first, second, log_w, tops)
    return found._replace(log=found.log + np.minimum(z, 0))


def _log_rising(a: Floats, k: Floats) -> Floats:
    """By Stirling's formula, since at a large `a` two log gammas would cancel."""
    rest = stirling_remainder(0, 1 / (a + k)) - stirling_remainder(0, 1 / a)
    return (a - 0.5) * np.log1p(k / a) + k * (np.log(a + k) - 1) + rest


def gauss_series(a: Floats, b: Floats, c: Floats, z: Floats) -> Slopes:
    """Of 2F1. The integral costs a rule for each cell, and the series one pass for a row."""
    routes = [euler_integral, _gauss_power_series]
    return first_found(routes if z.shape[1] == 1 else routes[::-1], (a, b, c, z), 3)


def _gauss_power_series(a: Floats, b: Floats, c: Floats, z: Floats, orders: int) -> Slopes:
    """Each row after the transformation that makes its terms positive. DLMF 15.8.1."""
    is_negative = (z < 0).any(axis=1, keepdims=True)
    by_euler = (np.minimum(a, b) < 0) & (c > np.maximum(a, b))
    turns_a = np.where(is_negative, (a < 0) | (c < b), by_euler)
    turns_b = np.where(is_negative, ~turns_a, by_euler)
    above = [np.where(turns_a, c - a, a), np.where(turns_b, c - b, b)]
    w = np.where(is_negative, z / (z - 1), z)
    log, first, second = power_series(above, [c, np.ones(a.shape)], np.eye(orders, 4).tolist(), w)
    # The derivatives by a, b and c of the series' parameters, and of the power of 1 - z before it.
    none, turns_both = np.zeros(a.shape), turns_a & turns_b
    ways = np.array(
        [[1 - 2 * turns_a, none, none], [none, 1 - 2 * turns_b, none], [turns_a, turns_b, none + 1]]
    )[..., 0]
    by_power = np.array([none - turns_b, none - turns_a, turns_both]) * np.log1p(-z)
    return Slopes(
        log + a * by_power[0] + b * by_power[1] + c * by_power[2],
        np.einsum("ipr,prn->irn", ways, first) + by_power,
        np.einsum("ipr,jqr,pqrn->ijrn", ways, ways, second),
    )
