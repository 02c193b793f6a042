"""The incomplete gamma and beta functions as series, with their derivatives by the orders.

See Moore (1982), Algorithm AS 187: derivatives of the incomplete gamma integral. DLMF is the NIST
Digital Library of Mathematical Functions.
"""

from collections.abc import Callable

import numpy as np
import scipy.special as sc

from weibsym.arrays import Bools, Floats
from weibsym.numerics.order_slopes import Slopes, power_series
from weibsym.numerics.special import softplus

_LOSS = 3e4  # roundings of a complement: about what differences lose in a second derivative
_BODY = 1.5  # standard deviations from the mean, within which either tail is a sound complement


def _tail(own: Slopes, size: Floats, is_other: Bools | bool) -> Slopes:
    """A probability, or where `is_other` its complement. Its log is a sum of terms of this size."""
    odds = 1 / np.expm1(-own.log)
    first = np.where((odds >= 0) & (odds * size < _LOSS), own.first, np.nan)
    turned = -odds * (own.second + (1 + odds) * first * first[:, None])
    return Slopes(
        np.where(is_other, -np.log1p(odds), own.log),
        np.where(is_other, -odds * first, first),
        np.where(is_other, turned, own.second),
    )


def gamma_series(a: Floats, log_z: Floats, is_upper: Bools | bool = False) -> Slopes:
    """Of the regularised incomplete gamma function. DLMF 8.7.1."""
    z, whole = np.exp(log_z), sc.gammaln(a + 1)
    log, first, second = power_series([], [a + 1], [[1]], z)
    lower = Slopes(
        log + a * log_z - z - whole, first + log_z - sc.digamma(a + 1), second - sc.zeta(2, a + 1)
    )
    return _tail(lower, 1 + np.abs(a * log_z) + z + np.abs(whole), is_upper)


def upper_gamma_series(a: Floats, log_z: Floats) -> Slopes:
    return gamma_series(a, log_z, True)


def beta_series(a: Floats, b: Floats, logit: Floats) -> Slopes:
    """Of the regularised incomplete beta function, by the shorter of two series. DLMF 8.17.8."""
    centre, spread = np.log((a + 1) / (b + 1)), _BODY * np.sqrt(1 / (a + 1) + 1 / (b + 1))
    is_above = logit > np.clip(0, centre - spread, centre + spread)
    # Each row is taken twice, the second time with its orders swapped.
    own, both, logit = np.vstack([a, b]), np.vstack([a + b] * 2), np.where(is_above, -logit, logit)
    z = sc.expit(logit)
    found = power_series(
        [both], [own + 1], [[1, 1], [1, 0]], np.vstack([z * ~is_above, z * is_above])
    )
    log, first, second = (
        np.where(is_above, part[..., len(a) :, :], part[..., : len(a), :]) for part in found
    )

    def sided(function: Callable[[Floats], Floats]) -> Floats:
        return np.where(is_above, [function(b + 1), function(a)], [function(a + 1), function(b)])

    log_rest = -softplus(logit)
    logs, orders = np.array([logit + log_rest, log_rest]), np.where(is_above, [b, a], [a, b])
    powers, whole = (orders * logs).sum(axis=0), sc.gammaln(a + b)
    log += powers + whole - sided(sc.gammaln).sum(axis=0)
    first += logs + sc.digamma(a + b) - sided(sc.digamma)
    second += sc.zeta(2, a + b)
    second[[0, 1], [0, 1]] -= sided(lambda order: sc.zeta(2, order))
    near = Slopes(
        log, np.where(is_above, first[::-1], first), np.where(is_above, second[::-1, ::-1], second)
    )
    return _tail(near, 1 - powers + 2 * np.abs(whole), is_above)


def student_series(a: Floats, z: Floats) -> Slopes:
    """Of `special.log_student`."""
    log, first, second = beta_series(a, np.full(a.shape, 0.5), -2 * np.log(np.abs(z)))
    return _tail(Slopes(log - np.log(2), first[:1], second[:1, :1]), np.ones(z.shape), z > 0)
