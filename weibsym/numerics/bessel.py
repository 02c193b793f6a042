"""The logs of the modified Bessel functions, and their derivatives by the order.

Cells that share an order take one power series, or one trapezoidal rule, and large arguments
Debye's expansion. DLMF is the NIST Digital Library of Mathematical Functions.
"""

import numpy as np
import scipy.special as sc

from weibsym.arrays import Floats, Values
from weibsym.numerics.order_slopes import (
    NEGLIGIBLE,
    Slopes,
    even_nodes,
    exponential_sum,
    power_series,
    row_least,
    series_value,
)

DEBYE_REACH = 500  # of the order or the argument: the first term left out is below 1e-14


def log_kve(order: Values, z: Values) -> Floats:
    """log(K(order, z) exp(z)), also where SciPy overflows or gives up."""
    if np.ndim(order) == 0 and order in (0, 1):  # these have routines several times as quick
        result = np.log(sc.k1e(z) if order else sc.k0e(z))
        if np.isfinite(result).all():
            return result
    return series_value(bessel_integral, _log_kve_by_cell, order, z)


def _log_kve_by_cell(order: Values, z: Values) -> Floats:
    v, z = np.broadcast_arrays(np.abs(order), z)
    is_large, result = v * v + z * z > DEBYE_REACH**2, np.full(z.shape, np.nan)
    result[~is_large] = np.log(sc.kve(v[~is_large], z[~is_large]))
    if (is_out := ~np.isfinite(result)).any():
        v, z = v[is_out], z[is_out]
        far = debye(v, z, -1) + np.log(np.pi)
        if (near_zero := z * z < 1e-5 * v).any():  # two terms of the power series are enough
            small = sc.gammaln(v) - v * np.log(z / 2) - z * z / (4 * np.maximum(v - 1, 1))
            far = np.where(near_zero, small - np.log(2) + z, far)
        result[is_out] = np.where(z == 0, np.inf, far)
    return result


def log_ive(order: Values, z: Values) -> Floats:
    """log|I(order, z) exp(-z)| for z >= 0, also where SciPy underflows or gives up."""
    if np.ndim(order) == 0 and order in (0, 1):  # these have routines many times as quick
        return np.log(sc.i1e(z) if order else sc.i0e(z))
    return series_value(bessel_series, _log_ive_by_cell, order, z)


def _log_ive_by_cell(order: Values, z: Values) -> Floats:
    order, z = np.broadcast_arrays(order, z)
    # A negative order adds a multiple of K, which beyond this z is negligible.
    is_large = (order * order + z * z > DEBYE_REACH**2) & (z > np.maximum(-2 * order, 1))
    result = np.empty(z.shape)
    if is_large.any():
        result[is_large] = debye(np.abs(order[is_large]), z[is_large], 1)
    result[~is_large] = np.log(np.abs(sc.ive(order[~is_large], z[~is_large])))
    if (is_out := ~np.isfinite(result)).any():
        v, z = np.where(order % 1 == 0, np.abs(order), order)[is_out], z[is_out]
        small = v * np.log(z / 2) - sc.gammaln(v + 1) + z * z / (4 * (v + 1)) - z
        near_zero = z * z < 1e-5 * np.abs(v)  # two terms of the power series are enough
        result[is_out] = np.where(near_zero, small, np.where(v >= 0, debye(v, z, 1), np.nan))
    return result


def debye(v: Values, z: Values, way: int) -> Floats:
    """log(I exp(-z)), or for way = -1 log(K exp(z) / pi), at a large v or z. DLMF 10.41."""
    r = np.hypot(v, z)
    q, w = (v / r) ** 2, way / r
    u1, u2 = (3 - 5 * q) / 24, (81 + q * (-462 + q * 385)) / 1152
    u3 = (30375 + q * (-369603 + q * (765765 - q * 425425))) / 414720
    u4 = (4465125 + q * (-94121676 + q * (349922430 + q * (-446185740 + q * 185910725)))) / 39813120
    series = np.log1p(w * (u1 + w * (u2 + w * (u3 + w * u4))))
    return way * (v * v / (r + z) - v * np.arcsinh(v / z)) - np.log(2 * np.pi * r) / 2 + series


def besseli_sign(order: Values, z: Values) -> Values:
    if np.all(order >= -1) and np.all(z >= 0):
        return np.ones(np.broadcast(order, z).shape)
    sign = np.where(sc.ive(order, np.abs(z)) < 0, -1.0, 1.0)
    return sign * np.where(z < 0, (-1.0) ** order, 1.0)


def bessel_series(order: Floats, z: Floats, orders: int = 1) -> Slopes:
    """Of `log_ive`. The first term stands apart: it vanishes at the order -1. DLMF 10.25.2."""
    y, log_half = z * z / 4, np.log(z / 2)
    log, first, second = power_series(
        [], [order + 2, np.full(order.shape, 2.0)], [[1, 0]][:orders], y
    )
    rest = y * np.exp(log)
    total = order + 1 + rest
    slope = (1 + rest * first) / total
    return Slopes(
        np.log(total) + order * log_half - z - sc.gammaln(order + 2),
        slope + log_half - sc.digamma(order + 2),
        rest * (second + first * first) / total - slope * slope - sc.zeta(2, np.abs(order + 2)),
    )


def bessel_integral(order: Floats, z: Floats, orders: int = 1) -> Slopes:
    """Of `log_kve`, by the trapezoidal rule on DLMF 10.32.9."""
    v, r = np.abs(order), np.hypot(order, z)
    peak, is_within = np.arcsinh(v / z), (r < DEBYE_REACH) & (z > 0)
    # Beyond these the integrand is negligible. The step follows its width, and its strip.
    low = row_least(peak - np.sqrt(-2 * NEGLIGIBLE / v) + NEGLIGIBLE / v, is_within).clip(0)
    high = -row_least(-peak - np.arccosh(1 - NEGLIGIBLE / r), is_within)
    step = (16 - 2.2 * row_least(-r, is_within)) ** -0.5
    t, counts = even_nodes(low, high, step)
    is_within &= counts[:, None] > 1
    logs, tanh = v * t + np.log(step * (1 + np.exp(-2 * v * t)) / 2), np.tanh(order * t)
    logs[:, 0] -= np.log(2)
    tops = np.where(is_within, v * peak - v * v / (r + z), np.nan)
    first, second = (
        (t * tanh)[None][:orders],
        (t * t * (1 - tanh * tanh))[None, None][:orders, :orders],
    )
    return exponential_sum(logs, -2 * np.sinh(t / 2) ** 2, counts, first, second, z, tops)
