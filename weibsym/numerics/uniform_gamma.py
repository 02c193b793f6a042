"""The incomplete gamma function of order 1 / q^2, as one smooth function of q through 0.

With a = 1 / q^2 it is P(a, a exp(q w)) for q > 0, Q(a, a exp(q w)) for q < 0, and Phi(w) between.
Near 0 it is Temme's uniform expansion, with the power series of Gil, Segura and Temme (2012),
Efficient and accurate algorithms for the computation and inversion of the incomplete gamma
function ratios.
"""

from functools import cache

import numpy as np
import scipy.special as sc

from weibsym.arrays import Floats, Values
from weibsym.numerics.incomplete_series import gamma_series
from weibsym.numerics.order_slopes import Slopes
from weibsym.numerics.remainders import EXPREL_REACH, exprel_moment
from weibsym.numerics.special import log1mexp, log_gammainc, log_gammaincc

_TERMS, _NEAR = 28, 0.2  # of the expansion, which has all its digits up to this |q|
_LOW, _HIGH = -1.19, 0.85  # of q w, between which Temme's |eta| is below 1


def log_gammainc_uniform(q: Values, w: Values) -> Floats:
    q, w = np.broadcast_arrays(q, w)
    u, result = q * w, np.full(q.shape, np.nan)
    is_near = (np.abs(q) < _NEAR) & (u > _LOW) & (u < _HIGH)
    if is_near.any():
        result[is_near] = _expansion(q[is_near], w[is_near])
    for function, is_own in ((log_gammainc, q > 0), (log_gammaincc, q < 0)):
        if (cells := is_own & ~is_near).any():
            a = q[cells] ** -2.0
            result[cells] = function(a, np.log(a) + u[cells])
    return np.where(np.isinf(w), np.minimum(w, 0.0), result)


def _expansion(q: Floats, w: Floats) -> Floats:
    u = q * w
    bend = np.where(np.abs(u) > EXPREL_REACH, (np.expm1(u) - u) / (u * u), exprel_moment(0, 1, u))
    v, table = w * np.sqrt(2 * bend), _coefficients()
    by_eta = np.vander(q * q, table.shape[1], increasing=True) @ table.T
    series, eta = by_eta[:, -1], q * v
    for n in range(_TERMS - 2, -1, -1):
        series = series * eta + by_eta[:, n]
    shift = q * series / (1 + q * q * by_eta[:, 1]) / np.sqrt(2 * np.pi)
    rest = sc.erfcx(np.abs(v) / np.sqrt(2)) / 2 + np.where(v > 0, shift, -shift)
    smaller = np.log(rest) - v * v / 2
    return np.where(v > 0, log1mexp(smaller), smaller)


@cache
def _coefficients() -> Floats:
    """Those of eta^n q^(2 j) in the correction to the normal tail, by n and j."""
    # m = exp(u) - 1 obeys m m' = eta (1 + m), and f is eta / m.
    m, f = np.zeros(_TERMS + 2), np.zeros(_TERMS + 1)
    m[1] = f[0] = 1
    for k in range(2, _TERMS + 2):
        m[k] = m[k - 1] / (k + 1) - m[2:k] @ m[2:k][::-1] / 2
        f[k - 1] = -m[2 : k + 1] @ f[: k - 1][::-1]
    table = np.zeros((_TERMS + 2, _TERMS // 2))
    for n in range(_TERMS - 1, -1, -1):
        table[n] = np.r_[f[n + 1], (n + 2) * table[n + 2, :-1]]
    return table[:_TERMS]


def uniform_step(q: Values, w: Values) -> Floats:
    """A step over which it changes smoothly with q, which acts through q w."""
    return 0.01 * np.maximum(np.abs(q), 1 / (1 + np.abs(w) / 3))


def uniform_series(q: Floats, w: Floats) -> Slopes:
    """By the chain rule from a and t = log z, where q is far enough from 0 for it not to cancel."""
    a = np.where(np.abs(q) < _NEAR, np.nan, q**-2.0)
    t = np.log(a) + q * w
    log, by_a, by_aa = gamma_series(a, t, q < 0)
    by_t = np.sign(q) * np.exp(a * t - np.exp(t) - sc.gammaln(a) - log)
    by_at, by_tt = by_t * (t - sc.digamma(a) - by_a), by_t * (a - np.exp(t) - by_t)
    da, dt = -2 * a / q, w - 2 / q
    second = by_aa * da * da + 2 * by_at * da * dt + by_tt * dt * dt + 2 * a * (3 * a * by_a + by_t)
    return Slopes(log, by_a * da + by_t * dt, second)
