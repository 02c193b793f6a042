"""Array functions for generated code, each accurate where its textbook form is not."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.special as sc


def log_abs(a: Any) -> Any:
    return np.log(np.abs(a))


def log1p_abs(a: Any) -> Any:
    """log|1 + a|"""
    return np.log1p(np.maximum(a, -2 - a))


def softplus(a: Any) -> Any:
    """log(1 + exp(a))"""
    return np.maximum(a, 0.0) + np.log1p(np.exp(-np.abs(a)))


def log1mexp(a: Any) -> Any:
    """log|1 - exp(a)|"""
    b = -np.abs(a)
    return np.maximum(a, 0.0) + np.where(b > -0.7, np.log(-np.expm1(b)), np.log1p(-np.exp(b)))


def capped_exp(a: Any) -> Any:
    """exp(a), kept finite for use where a larger value would change nothing."""
    return np.exp(np.minimum(a, 300.0))


def log_gumbel(z: Any) -> Any:
    """log(1 - exp(-exp(z)))"""
    h = np.exp(z)
    lower = np.log(-np.expm1(-np.maximum(h, 1e-300))) + np.minimum(z - np.log(1e-300), 0.0)
    return np.where(h < 0.7, lower, np.log1p(-np.exp(-h)))


def log_softplus(a: Any) -> Any:
    """log(log(1 + exp(a)))"""
    return np.where(a < -40, a, np.log(softplus(a)))


def log_gumbel_log(a: Any) -> Any:
    """log|log(1 - exp(-exp(a)))|"""
    return np.where(a > 4, -np.exp(a), np.log(-log_gumbel(a)))


def times(a: Any, b: Any) -> Any:
    """a * b, with 0 * inf = 0"""
    return np.where((a == 0) | (b == 0), 0.0, a * b)


def trigamma(a: Any) -> Any:
    return sc.zeta(2, a) if np.all(a > 0) else polygamma(1, a)


def polygamma(order: Any, a: Any) -> Any:
    # SciPy steps up from a negative argument one unit at a time, which would never end.
    return sc.polygamma(order, np.where(a < -1e3, np.nan, a))


def log_besselk(order: Any, z: Any) -> Any:
    return np.log(sc.kve(order, z)) - z


def log_besseli(order: Any, z: Any) -> Any:
    return np.log(sc.ive(order, z)) + np.abs(z)


def lambert_w(z: Any, branch: Any = 0) -> Any:
    w = sc.lambertw(z, int(branch), tol=1e-15)
    return np.where(w.imag == 0, w.real, np.nan)


def expint(order: Any, z: Any) -> Any:
    """The generalised exponential integral, for any real order."""
    return (
        sc.expn(order, z)
        if np.all(order % 1 == 0) and np.all(order >= 0)
        else (np.exp(-z) * sc.hyperu(1, 2 - order, z))
    )


def log_gammainc(a: Any, log_z: Any) -> Any:
    """The log of the regularised lower incomplete gamma function, also where that underflows."""
    a, log_z = np.broadcast_arrays(a, log_z)
    z = np.asarray(np.exp(log_z))
    p = sc.gammainc(a, z)
    result = np.asarray(np.log(p))
    near_one, tiny = p > 0.9, (p < 1e-280) | (z < 1e-280)
    if near_one.any():
        result[near_one] = np.log1p(-sc.gammaincc(a[near_one], z[near_one]))
    if tiny.any():
        a, z = a[tiny], z[tiny]
        result[tiny] = a * log_z[tiny] - z - sc.gammaln(a + 1) + np.log(sc.hyp1f1(1, a + 1, z))
    return result


def log_gammaincc(a: Any, log_z: Any) -> Any:
    """The log of the regularised upper incomplete gamma function, also where that underflows."""
    a, log_z = np.broadcast_arrays(a, log_z)
    z = np.asarray(np.exp(log_z))
    q = sc.gammaincc(a, z)
    result = np.asarray(np.log(q))
    near_one, tiny = (q > 0.9) | (z < 1e-280), (q < 1e-280) & (z < np.inf)
    if near_one.any():
        result[near_one] = log1mexp(log_gammainc(a[near_one], log_z[near_one]))
    if tiny.any():
        a, z, tail = a[tiny], z[tiny], 0.0
        for i in range(30, 0, -1):  # Legendre's continued fraction, DLMF 8.9.2
            tail = i * (i - a) / (z - a + 2 * i + 1 - tail)
        result[tiny] = a * log_z[tiny] - z - sc.gammaln(a) - np.log(z - a + 1 - tail)
    return result


def log_betainc(a: Any, b: Any, logit: Any) -> Any:
    """The log of the regularised incomplete beta function at z = 1 / (1 + exp(-logit))."""
    a, b, logit = np.broadcast_arrays(a, b, logit)
    # The side below the mean is computed, and the other is its complement.
    is_above = logit > np.log((a + 1) / (b + 1))
    a, b, logit = (
        np.where(is_above, b, a),
        np.where(is_above, a, b),
        np.where(is_above, -logit, logit),
    )
    z = np.asarray(sc.expit(logit))
    p = sc.betainc(a, b, z)
    result = np.asarray(np.log(p))
    near_one, tiny = p > 0.99, (p < 1e-280) | (logit < -600)
    if near_one.any():
        result[near_one] = np.log1p(-sc.betaincc(a[near_one], b[near_one], z[near_one]))
    if tiny.any():  # DLMF 8.17.8
        a, b, logit = a[tiny], b[tiny], logit[tiny]
        edge = -a * softplus(-logit) - b * softplus(logit) - sc.betaln(a, b)
        result[tiny] = edge + np.log(sc.hyp2f1(a + b, 1, a + 1, z[tiny]) / a)
    return np.where(is_above, log1mexp(result), result)


def order_step(a: Any) -> Any:
    """A step over which a function changes smoothly with its positive order."""
    return 0.01 * np.minimum(a, 2 * np.sqrt(a))


def fixed_step(a: Any) -> float:
    return 0.01


def stencil_jet(
    function: Callable[..., Any], step: Callable[[Any], Any], orders: int, *args: Any
) -> dict[tuple[int, ...], Any]:
    """Derivatives by the first `orders` arguments, from central differences of sixth order."""
    centre = function(*args)
    steps = [step(arg) for arg in args[:orders]]

    def differences(moved: tuple[int, ...]) -> tuple[Any, Any]:
        def at(k: int) -> Any:
            return function(*(a + k * steps[i] if i in moved else a for i, a in enumerate(args)))

        first = second = 0.0
        for k, odd, even in ((1, 3 / 4, 3 / 2), (2, -3 / 20, -3 / 20), (3, 1 / 60, 1 / 90)):
            above, below = at(k) - centre, at(-k) - centre
            first, second = first + odd * (above - below), second + even * (above + below)
        return first, second

    along = [differences((i,)) for i in range(orders)]
    jet: dict[tuple[int, ...], Any] = {}
    for i, (first, second) in enumerate(along):
        jet[i,], jet[i, i] = first / steps[i], second / steps[i] ** 2
        for j in range(i):
            mixed = differences((i, j))[1] - second - along[j][1]
            jet[j, i] = mixed / (2 * steps[i] * steps[j])
    return jet
