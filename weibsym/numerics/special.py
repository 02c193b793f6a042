"""Array functions for generated code, each accurate where its textbook form is not.

DLMF is the NIST Digital Library of Mathematical Functions. An exported module holds copies of
these functions, with the constants that they use.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy.special as sc

from weibsym.arrays import Floats, Values

Step = Callable[..., Values]  # from an order, the last argument, and any other orders
_LARGEST_ERROR = 1e295  # that rounding can leave in a float
_LEAST = 1e-280  # SciPy loses digits on the way to an underflow
_LEAST_LOGIT = -600  # likewise
_HIGH_LOGIT = 7  # beyond it, a float near 1 has lost three digits of its distance from 1
_LONG_SERIES = 2e5  # an order; SciPy's P stops short from 4.5 of its roots below a larger one
_SLOW_UPPER = 1.1  # below this z, SciPy takes up to ten times as long for Q(a, z) as for P
_BETA_LEVELS = 12  # pairs; where a probability underflows, half as many give every digit
_STENCIL_VALUES = 4096  # in one call; with few, the calls cost more than the values


def log_abs(a: Values) -> Floats:
    return np.log(np.abs(a))


def log1p_abs(a: Values) -> Floats:
    """log|1 + a|"""
    return np.log1p(np.maximum(a, -2 - a))


def softplus(a: Values) -> Floats:
    """log(1 + exp(a))"""
    return np.maximum(a, 0.0) + np.log1p(np.exp(-np.abs(a)))


def log1mexp(a: Values) -> Floats:
    """log|1 - exp(a)|. The two forms are equally good at |a| = log 2."""
    b = -np.abs(a)
    return np.maximum(a, 0.0) + np.where(b > -0.7, np.log(-np.expm1(b)), np.log1p(-np.exp(b)))


def capped_exp(a: Values) -> Floats:
    """exp(a), kept finite for use where a larger value would change nothing."""
    return np.exp(np.minimum(a, 300.0))


def log_gumbel(z: Values) -> Floats:
    """log(1 - exp(-exp(z))), which goes on as z where exp(z) underflows."""
    h = np.exp(z)
    lower = np.log(-np.expm1(-np.maximum(h, 1e-300))) + np.minimum(z - np.log(1e-300), 0.0)
    return np.where(h < 0.7, lower, np.log1p(-np.exp(-h)))


def log_softplus(a: Values) -> Floats:
    """log(log(1 + exp(a))), which below -40 is a to the last bit."""
    return np.where(a < -40, a, np.log(softplus(a)))


def log_gumbel_log(a: Values) -> Floats:
    """log|log(1 - exp(-exp(a)))|, which above 4 is -exp(a) to the last bit."""
    return np.where(a > 4, -np.exp(a), np.log(-log_gumbel(a)))


def times(a: Values, b: Values) -> Values:
    """a * b, with 0 * inf = 0"""
    product = a * b
    # Numbers can be looked at, which the vectors of native code cannot.
    if isinstance(product, np.ndarray | np.float64) and not math.isnan(np.vdot(product, product)):
        return product
    return np.where((a == 0) | (b == 0), 0.0, product)


def arccot(a: Values) -> Floats:
    """pi / 2 - atan(a)"""
    return np.arctan2(1.0, a)


def exp_at_most(a: Values, error: Values) -> Values:
    """exp(a), raised as far as 1 by the error in a. One that has overflowed counts as finite."""
    return np.exp(np.maximum(a, np.minimum(a + np.fmin(error, _LARGEST_ERROR), 0.0)))


def slope_at_most(slope: Values, a: Values, error: Values) -> Values:
    """The same for the slope of log(1 +- exp(a)), which levels out at 1."""
    return np.maximum(slope, sc.expit(a + np.fmin(error, _LARGEST_ERROR)))


def power_sign(sign: Values, exponent: Values) -> Floats:
    """The sign of a whole power."""
    return np.where(exponent % 2 == 0, 1.0, sign)


def trigamma(a: Values) -> Floats:
    return sc.zeta(2, a) if np.all(a > 0) else polygamma(1, a)


def polygamma(order: Values, a: Values) -> Floats:
    # SciPy steps up from a negative argument one unit at a time, which would never end.
    return sc.polygamma(order, np.where(a < -1e3, np.nan, a))


def log1mexp_slope(a: Values) -> Floats:
    return -1 / np.expm1(-a)


def lambert_w(z: Values, branch: Values = 0) -> Floats:
    w = sc.lambertw(z, int(branch), tol=1e-15)
    return np.where(w.imag == 0, w.real, np.nan)


def lowergamma(a: Values, z: Values) -> Floats:
    return sc.gammainc(a, z) * sc.gamma(a)


def uppergamma(a: Values, z: Values) -> Floats:
    return sc.gammaincc(a, z) * sc.gamma(a)


def betainc_between(a: Values, b: Values, start: Values, end: Values) -> Floats:
    return sc.betainc(a, b, end) - sc.betainc(a, b, start)


def gamma_fraction(a: Values, z: Values, levels: int) -> Values:
    """z^a exp(-z) / uppergamma(a, z) for z >= 1, by Legendre's continued fraction. DLMF 8.9.2."""
    tail: Values = 0.0
    for i in range(levels, 0, -1):
        tail = i * (i - a) / (z - a + 2 * i + 1 - tail)
    return z - a + 1 - tail


def log_uppergamma(a: Values, log_z: Values) -> Floats:
    """The log of the upper incomplete gamma function, for any real order."""
    z, low = np.exp(np.clip(log_z, 0, 709)), np.minimum(a, 1.0)
    levels, terms = 100, 20  # enough at z = 1, where the fraction and the series are slowest
    log_rest = -np.exp(np.maximum(log_z, 0)) - np.log(gamma_fraction(low, z, levels))
    # From a smaller z up to 1 the integral is taken term by term, in units of z^a if that is large.
    below, negative = np.minimum(log_z, 0), np.minimum(low, 0)
    total = np.exp(log_rest - negative * below)
    for k in range(terms):
        size = np.exp((np.minimum(k + low, 0) - negative) * below)
        total = total - (-1) ** k / sc.gamma(k + 1) * size * below * sc.exprel(abs(k + low) * below)
    result = np.where(log_z < 0, negative * below + np.log(total), low * log_z + log_rest)
    if np.all(a <= 1):
        return result
    return np.where(a <= 1, result, log_gammaincc(np.maximum(a, 1.0), log_z) + sc.gammaln(a))


def log_gammainc(a: Values, log_z: Values) -> Floats:
    """The log of the regularised lower incomplete gamma function, also where that underflows."""
    a, log_z = np.broadcast_arrays(a, log_z)
    z = np.asarray(np.exp(log_z))
    p = sc.gammainc(a, z)
    result = np.asarray(np.log(p))
    near_one, tiny = p > 0.9, (p < _LEAST) | (z < _LEAST)
    if near_one.any():
        result[near_one] = np.log1p(-sc.gammaincc(a[near_one], z[near_one]))
    if (a > _LONG_SERIES).any():
        cells = (a > _LONG_SERIES) & (z < a - 4.4 * np.sqrt(a))
        result[cells] = _below_large_order(a[cells], log_z[cells] - np.log(a[cells]))
        tiny = tiny & ~cells  # where the series would take milliseconds a value
    if tiny.any():
        b, y = a[tiny], z[tiny]
        result[tiny] = b * log_z[tiny] - y - sc.gammaln(b + 1) + np.log(sc.hyp1f1(1, b + 1, y))
    return result


def _below_large_order(a: Floats, log_ratio: Floats) -> Floats:
    """The same at z = a exp(log_ratio), by a continued fraction and Stirling's formula."""
    gap, z, fraction = -a * np.expm1(log_ratio), a * np.exp(log_ratio), np.zeros_like(a)
    for k in range(40, 0, -1):  # as many as Mills's ratio needs at that distance
        fraction = k * z / (gap + k + fraction)
    return gap + a * log_ratio + np.log(a / (2 * np.pi)) / 2 - 1 / (12 * a) - np.log(gap + fraction)


def log_gammaincc(a: Values, log_z: Values) -> Floats:
    """The log of the regularised upper incomplete gamma function, also where that underflows."""
    a, log_z = np.broadcast_arrays(a, log_z)
    z = np.asarray(np.exp(log_z))
    result, rest = np.zeros(z.shape), np.ones(z.shape, bool)
    if (is_low := (z < _SLOW_UPPER) | (z < a)).any():
        p = sc.gammainc(a[is_low], z[is_low])
        result[is_low], rest[is_low] = np.log1p(-p), ~(p < 0.9)
    result[rest] = np.log(sc.gammaincc(a[rest], z[rest]))
    near_one = (z < _LEAST) | (result > -_LEAST) | (is_low & (a > _LONG_SERIES))
    tiny = (result < math.log(_LEAST)) & (z < np.inf)
    if near_one.any():
        result[near_one] = log1mexp(log_gammainc(a[near_one], log_z[near_one]))
    if tiny.any():
        a, z, levels = a[tiny], z[tiny], 30  # so far out the fraction converges quickly
        result[tiny] = a * log_z[tiny] - z - sc.gammaln(a) - np.log(gamma_fraction(a, z, levels))
    return result


def beta_fraction(a: Values, b: Values, z: Values) -> Values:
    """1 / 2F1(a + b, 1; a + 1; z) far below the mean, where SciPy's fails for large orders.

    DLMF 8.17.22.
    """
    tail: Values = 1.0
    for m in range(_BETA_LEVELS, 0, -1):
        tail = 1 + m * z * ((b - m) / (a + 2 * m - 1)) / (a + 2 * m) / tail
        tail = 1 - z * ((m - 1 + a) / (2 * m - 2 + a)) * (a + b + m - 1) / (a + 2 * m - 1) / tail
    return tail


def log_betainc(a: Values, b: Values, logit: Values) -> Floats:
    """The log of the regularised incomplete beta function at z = 1 / (1 + exp(-logit))."""
    a, b, logit = np.broadcast_arrays(a, b, logit)
    # The side below the mean is computed, and the other is its complement.
    is_above = logit > np.log((a + 1) / (b + 1))
    a, b = np.where(is_above, b, a), np.where(is_above, a, b)
    logit = np.where(is_above, -logit, logit)
    z = np.asarray(sc.expit(logit))
    p = np.asarray(sc.betainc(a, b, z))
    if (is_high := logit > _HIGH_LOGIT).any():
        p[is_high] = sc.betaincc(b[is_high], a[is_high], sc.expit(-logit[is_high]))
    result = np.asarray(np.log(p))
    near_one, tiny = (p > 0.99) & ~is_high, (p < _LEAST) | (logit < _LEAST_LOGIT)
    if near_one.any():
        result[near_one] = np.log1p(-sc.betaincc(a[near_one], b[near_one], z[near_one]))
    if tiny.any():
        a, b, logit = a[tiny], b[tiny], logit[tiny]
        edge = -a * softplus(-logit) - b * softplus(logit) - sc.betaln(a, b)
        result[tiny] = edge - np.log(a * beta_fraction(a, b, z[tiny]))
    return np.where(is_above, log1mexp(result), result)


def log_student(a: Values, z: Values) -> Floats:
    """The log of Student's cdf with 2 a degrees of freedom, at t = z sqrt(2 a)."""
    tail = log_betainc(a, 0.5, -2 * log_abs(z)) - np.log(2)
    return np.where(z > 0, np.log1p(-np.exp(tail)), tail)


def log_poch(a: Values, n: Values) -> Floats:
    value = np.abs(sc.poch(a, n))
    is_float = (value > _LEAST) & (value < np.inf)
    whole = sc.gammaln(a + n) - sc.gammaln(a)
    # At a whole a <= 0 both of those may be poles.
    turned = sc.gammaln(1 - a) - sc.gammaln(1 - a - n)
    return np.where(is_float, np.log(value), np.where(np.isnan(whole), turned, whole))


def poch_sign(a: Values, n: Values) -> Floats:
    sign = sc.gammasgn(a) * sc.gammasgn(a + n)
    return np.where((a <= 0) & (a % 1 == 0), (-1.0) ** np.round(n), sign)


def poch_error(a: Values, n: Values) -> Floats:
    """Of the log. SciPy takes the difference of two log gammas, short of an a that is large."""
    return 2 * np.minimum(np.abs(sc.gammaln(np.abs(a) + 1)), 1e5) + 2 * np.abs(n)


def log_ei(z: Values) -> Floats:
    """log|Ei(z)|, far out by DLMF 6.12.2."""
    far = z - log_abs(z) + np.log(np.polyval(sc.factorial(np.arange(8, -1, -1)), 1 / z))
    return np.where(np.abs(z) > -_LEAST_LOGIT, far, log_abs(sc.expi(z)))


def ei_sign(z: Values) -> Floats:
    return np.sign(sc.expi(np.clip(z, -1.0, 1.0)))


def log_erfi(z: Values) -> Floats:
    return z * z + log_abs(sc.dawsn(z) * 2 / np.sqrt(np.pi))


def log_gammaincinv(a: Values, p: Values) -> Floats:
    value = sc.gammaincinv(a, p)
    return np.where(value < _LEAST, (np.log(p) + sc.gammaln(a + 1)) / a, np.log(value))


def log_betaincinv(a: Values, b: Values, p: Values) -> Floats:
    value, first = sc.betaincinv(a, b, p), (np.log(p) + np.log(a) + sc.betaln(a, b)) / a
    # There the first term of the series is exact, and SciPy may not converge.
    return np.where(first + np.log1p(b) < -40, first, np.log(value))


def besselj_error(order: Values, z: Values) -> Floats:
    """Near a zero it is that of the phase."""
    size = np.abs(sc.jv(order, z))
    return 20 * (np.abs(order) * size + np.minimum(np.abs(z), 1e3) * np.abs(sc.jv(order + 1, z)))


def owens_t_error(h: Values, a: Values) -> Floats:
    """SciPy's is small beside the value at a = infinity, and not always beside its own."""
    return (20 + 2 * h * h) * sc.ndtr(-np.abs(h)) * np.minimum(np.abs(a) * (1 + np.abs(h)), 1)


def order_step(a: Values, last: Values, other: Values = np.inf) -> Floats:
    """A step over which a function changes smoothly with its positive order.

    The smaller of a beta function's two orders sets the relative step of both.
    """
    return 0.01 * np.minimum(a, 2 * np.sqrt(a * (1 + a / other)))


def any_order_step(a: Values, log_z: Values) -> Floats:
    """The same for an order of either sign, which acts as the power of z."""
    return 0.01 / (1 + np.abs(log_z) / 5)


def bessel_step(order: Values, z: Values) -> Floats:
    return 0.01 * np.sqrt(1 + np.abs(order))


def argument_step(a: Values, last: Values, *others: Values) -> Floats:
    """For any function. It keeps clear of 0, and shrinks where `a` may be a power of `last`."""
    return 0.01 * np.clip(np.abs(a), 0.01, 1) / (1 + np.abs(np.log(np.abs(last) + 1e-9)) / 5)


def gauss_step(a: Values, z: Values, *others: Values) -> Floats:
    """For an order of 2F1, which acts as a power of 1 - z. A large one needs a longer step."""
    longer = np.minimum(np.sqrt(np.abs(a)), 1 / np.abs(np.log1p(-z)))
    return np.where((np.abs(a) > 1) & (longer > 1), 0.01 * longer, argument_step(a, z))


def any_step(a: Values, last: Values, *others: Values) -> Floats:
    """The same for an order that may pass through 0."""
    return any_order_step(a, np.log(np.abs(last) + 1e-9))


def inverse_step(a: Values, last: Values, *others: Values) -> Values:
    """The log of a quantile changes as 1 / a."""
    return 0.005 * a


def zeta_step(s: Values, last: Values, *others: Values) -> Floats:
    """It keeps clear of the pole at 1."""
    return 0.01 * np.minimum(np.abs(s - 1), 1) / (1 + np.abs(np.log(np.abs(last) + 1e-9)) / 5)


def stencil_jet(
    function: Callable[..., Values], step: Step, orders: int, *args: Values
) -> dict[tuple[int, ...], Values]:
    """Derivatives by the first `orders` arguments, from central differences of sixth order.

    A step of 0.01 of the scale of change balances truncation against rounding. The value itself
    has the key ().
    """
    steps = [step(args[i], args[-1], *args[:i], *args[i + 1 : orders]) for i in range(orders)]
    pairs = [(j, i) for i in range(orders) for j in range(i + 1)]
    ways = np.array([[k in pair for k in range(orders)] for pair in pairs])
    moves = (ways[:, None] * np.array([1, 2, 3, -1, -2, -3])[:, None]).reshape(-1, orders)
    moves, cells, parts = np.vstack([0 * moves[0], moves]), np.broadcast(*args), []
    at_once = max(_STENCIL_VALUES // max(cells.size, 1), 1)
    for start in range(0, len(moves), at_once):
        counts = moves[start : start + at_once].T.reshape(orders, -1, *[1] * cells.ndim)
        moved = [args[i] + counts[i] * steps[i] for i in range(orders)]
        parts.append(function(*moved, *args[orders:]))
    centre = (found := np.concatenate(parts))[0]
    above, below = (found[1:] - centre).reshape(len(pairs), 2, 3, *cells.shape).swapaxes(0, 1)
    first = np.tensordot([3 / 4, -3 / 20, 1 / 60], above - below, (0, 1))
    second = np.tensordot([3 / 2, -3 / 20, 1 / 90], above + below, (0, 1))
    jet: dict[tuple[int, ...], Values] = {(): centre}
    for row, (j, i) in enumerate(pairs):
        if i == j:
            jet[i,], jet[i, i] = first[row] / steps[i], second[row] / steps[i] ** 2
        else:
            mixed = second[row] - second[pairs.index((i, i))] - second[pairs.index((j, j))]
            jet[j, i] = mixed / (2 * steps[i] * steps[j])
    return jet
