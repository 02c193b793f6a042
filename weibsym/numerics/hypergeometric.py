"""The hypergeometric functions and Lerch's transcendent in floats, with bounds on their error.

Each starts from SciPy or a fixed rule, and goes on in logs where that would overflow. A bound is
in units of 2^-53. DLMF is the NIST Digital Library of Mathematical Functions.
"""

import numpy as np
import scipy.special as sc

from weibsym.arrays import Bools, Floats, Values
from weibsym.numerics.hypergeometric_series import kummer_peak, kummer_series
from weibsym.numerics.order_slopes import series_value

_LEAST, _MOST = 1e-280, 1e280  # SciPy loses digits on the way out of the floats
_NEGLIGIBLE = -40  # the log of a share that changes no float
_FAR_TERMS = 60  # of an asymptotic series whose terms at least halve
_BLOCK, _MOST_TERMS = 256, 100_000  # of a power series that is summed in logs
_CANCELS, _FEW_TERMS = 2, 1000  # an order times z from which SciPy loses digits; a quick series
_MOST_NODES = 20_000  # of the rule for Lerch's function
_LERCH_TERMS = 500  # a longer series costs more than that rule
_BELOW_KNEE = 4  # the reach of that rule, which its spreading makes exp(4) in log t
_CELLS = 2**15  # terms or nodes at a time, which stay in the cache


def _kummer(a: Values, b: Values, z: Values) -> tuple[Floats, Floats]:
    """The sign and the log of 1F1(a; b; z)."""
    a, b, z = (np.array(v, float) for v in np.broadcast_arrays(a, b, z))
    # M(a, b, z) = exp(z) M(b - a, b, -z), so these serve for either sign. DLMF 13.2.39.
    up, down, w = np.where(z < 0, b - a, a), np.where(z < 0, a, b - a), np.abs(z)
    main = (up - b) * np.log(w) - sc.gammaln(up)
    other = -w - up * np.log(w) - sc.gammaln(down)
    is_far = w > 2 * (np.abs(1 - up) + 1) * (np.abs(down) + 1) + 2 * _FAR_TERMS
    is_far &= np.isfinite(main) & (other - main < _NEGLIGIBLE)
    is_slow = ~(w < _MOST_TERMS) & ~((a <= 0) & (a % 1 == 0))
    # Where the terms still grow after many, only those around their peak are taken.
    is_long = ~is_far & ~is_slow & ((up + _FEW_TERMS) * w > (b + _FEW_TERMS) * _FEW_TERMS)
    is_long, peaked = np.asarray(is_long & (up > 0) & (b > 0)), np.full(z.shape, np.nan)
    if is_long.any():
        series = kummer_peak(up[is_long][:, None], b[is_long][:, None], w[is_long][:, None], 0)
        peaked[is_long] = series.log[:, 0]
        peaked += np.minimum(z, 0)
        is_long &= np.abs(peaked) > np.log(_MOST)  # SciPy is the more exact within the floats
    # SciPy takes milliseconds to find that a series overflows which is too long to sum in logs.
    is_endless = (up + _MOST_TERMS) * w > (np.abs(b) + _MOST_TERMS) * _MOST_TERMS
    is_slow |= is_long | (is_endless & (2 * w < _MOST_TERMS) & ~is_far)
    value = np.asarray(sc.hyp1f1(a, b, np.where(is_far | is_slow, np.nan, z)))
    sign = np.where(is_long, 1.0, np.sign(value))
    log = np.where(is_long, peaked, np.log(np.abs(value)))
    if is_far.any():  # DLMF 13.7.2; SciPy takes time in proportion to z there
        p, q, far, total = 1 - up[is_far], down[is_far], w[is_far], 1.0
        for k in range(_FAR_TERMS - 1, -1, -1):
            total = 1 + total * (p + k) * (q + k) / ((k + 1) * far)
        sign[is_far] = sc.gammasgn(b[is_far]) * sc.gammasgn(up[is_far])
        log[is_far] = np.log(total) + (main + sc.gammaln(b) + np.maximum(z, 0))[is_far]
    is_out = ~is_far & ~((np.abs(value) > _LEAST) & (np.abs(value) < _MOST)) & (value != 0)
    is_out = (is_out | ((value == 0) & (up > 0) & (b > 0))) & ~is_slow
    if is_out.any():
        found = _log_power_series([up[is_out]], b[is_out], w[is_out])
        sign[is_out], log[is_out] = 1.0, found + np.minimum(z[is_out], 0)
    return sign, log


def _log_power_series(above: list[Floats], below: Floats, z: Floats) -> Floats:
    """The log of a hypergeometric series whose terms are all positive, and else NaN."""
    growth = z / ((below + _MOST_TERMS) * _MOST_TERMS) * np.prod(np.add(above, _MOST_TERMS), axis=0)
    total, last = np.where(growth < 1, 0.0, np.nan), np.zeros(len(z))
    rows, start = np.flatnonzero(growth < 1), 0  # the others would never end
    while len(rows) and start < _MOST_TERMS:
        k = start + np.arange(min(max(start // 2, _BLOCK // 4), _BLOCK))
        ratios = z[rows, None] / ((below[rows, None] + k) * (k + 1))
        for a in above:
            ratios = ratios * (a[rows, None] + k)
        terms = ratios.cumprod(axis=1)
        added, end = np.log(terms.sum(axis=1)), np.log(terms[:, -1])
        if (is_out := ~np.isfinite(added + end) | (ratios < 0).any(axis=1)).any():
            logs = np.log(ratios[is_out]).cumsum(axis=1)
            top = logs.max(axis=1)
            added[is_out] = top + np.log(np.exp(logs - top[:, None]).sum(axis=1))
            end[is_out] = logs[:, -1]
        total[rows] = np.logaddexp(total[rows], last[rows] + added)
        last[rows] += end
        rest = last[rows] - np.log(np.maximum(1 - ratios[:, -1], 0))
        rows, start = rows[rest > total[rows] + _NEGLIGIBLE], start + len(k)
    total[rows] = np.nan
    return total


def hyp1f1(a: Values, b: Values, z: Values) -> Floats:
    sign, log = _kummer(a, b, z)
    return sign * np.exp(log)


def log_hyp1f1(a: Values, b: Values, z: Values) -> Floats:
    return series_value(kummer_series, lambda *cells: _kummer(*cells)[1], a, b, z)


def _alternating(a: Values, b: Values, z: Values) -> tuple[Bools, list[Floats]]:
    """The cells in which the terms of 1F1's series differ in sign, and their arguments."""
    cells = np.asarray(~((b > 0) & ((np.where(z < 0, b - a, a) >= 0) | (z == 0))))
    return cells, [v[cells] for v in np.broadcast_arrays(a, b, z)] if cells.any() else []


def hyp1f1_sign(a: Values, b: Values, z: Values) -> Values:
    cells, arguments = _alternating(a, b, z)
    sign = np.ones(cells.shape)
    if arguments:
        sign[cells] = _kummer(*arguments)[0]
    return sign


def hyp1f1_error(a: Values, b: Values, z: Values) -> Floats:
    """Of the log. Where the terms differ in sign, a recurrence tells it. DLMF 13.3.1."""
    # A series loses an ulp or so to a term, and more if it is so long that it is summed in logs.
    terms = np.minimum(np.abs(z), _BLOCK + 2 * np.abs(a) * (np.abs(a) + np.abs(b)))
    error = 20 * (np.abs(a) + np.abs(b)) + 4 * terms + 40 * np.maximum(terms - _BLOCK, 0)
    cells, arguments = _alternating(a, b, z)
    if arguments:
        (a, b, z), error = arguments, np.array(error)
        forms = [_kummer(a + k, b, z) for k in (-1, 0, 1)]
        error[cells] += _residual(forms, [b - a, 2 * a - b + z, -a])
    return error


def _residual(forms: list[tuple[Floats, Floats]], weights: list[Values]) -> Floats:
    """How far three values are from a recurrence that they should obey."""
    terms = [w * s * np.exp(log - forms[1][1]) for (s, log), w in zip(forms, weights, strict=True)]
    return 2.0**58 * np.abs(sum(terms)) / sum(map(np.abs, terms))


def _gauss(a: Values, b: Values, c: Values, z: Values) -> tuple[Floats, Floats]:
    """The sign and the log of 2F1(a, b; c; z), for z up to 1."""
    a, b, c, z = (np.array(v, float) for v in np.broadcast_arrays(a, b, c, z))
    a, b = np.minimum(a, b), np.maximum(a, b)
    summed = _log_positive_gauss(a, b, c, z)
    is_left = np.isnan(summed)
    value = np.where(is_left, sc.hyp2f1(a, b, c, np.where(is_left, z, 0)), 1.0)
    sign, log = np.asarray(np.sign(value)), np.where(is_left, np.log(np.abs(value)), summed)
    is_out = ~((np.abs(value) > _LEAST) & (np.abs(value) < _MOST))
    if is_out.any():  # the power that carries the size is taken out. DLMF 15.8.1
        a, b, c, z = a[is_out], b[is_out], c[is_out], z[is_out]
        rest = np.where(z < 0, sc.hyp2f1(a, c - b, c, z / (z - 1)), sc.hyp2f1(c - a, c - b, c, z))
        found = np.where(z < 0, -a, c - a - b) * np.log1p(-z) + np.log(np.abs(rest))
        sign[is_out], log[is_out] = np.sign(rest), np.where(np.isfinite(found), found, np.nan)
    return sign, log


def _log_positive_gauss(a: Floats, b: Floats, c: Floats, z: Floats) -> Floats:
    """Where SciPy's terms would cancel, from a short series of positive ones; elsewhere NaN.

    It takes a <= b. The transformations are DLMF 15.8.1.
    """
    is_turned = (a < 0) | ((z < 0) & (c <= b))
    one = np.where(is_turned, c - a, a)
    other = np.where(z < 0, np.where(is_turned, b, c - b), np.where(is_turned, c - b, b))
    power = np.where(z < 0, np.where(is_turned, -b, -a), np.where(is_turned, c - a - b, 0.0))
    w = np.where(z < 0, z / (z - 1), z)
    size = np.maximum(np.abs(a), np.abs(b)) * w
    terms = (np.maximum(one + other - c, 0) * w - _NEGLIGIBLE) / (1 - w)
    rows = (one > 0) & (other > 0) & (c > 0) & (w < 1) & (size > _CANCELS) & (terms < _FEW_TERMS)
    log = np.full(z.shape, np.nan)
    if rows.any():
        found = _log_power_series([one[rows], other[rows]], c[rows], w[rows])
        log[rows] = found + power[rows] * np.log1p(-z[rows])
    return log


def log_hyp2f1(a: Values, b: Values, c: Values, z: Values) -> Floats:
    return _gauss(a, b, c, z)[1]


def hyp2f1_sign(a: Values, b: Values, c: Values, z: Values) -> Values:
    has_integral = ((c > a) & (a > 0)) | ((c > b) & (b > 0))  # DLMF 15.6.1
    is_positive = has_integral | ((np.minimum(a, b) > 0) & (c > 0) & (z >= 0))
    return np.ones(is_positive.shape) if is_positive.all() else _gauss(a, b, c, z)[0]


def hyp2f1_error(a: Values, b: Values, c: Values, z: Values) -> Floats:
    """Of the log, from a recurrence, since SciPy may lose any number of digits. DLMF 15.5.11."""
    forms = [_gauss(a + k, b, c, z) for k in (-1, 0, 1)]
    error = _residual(forms, [c - a, 2 * a - c + (b - a) * z, a * (z - 1)])
    if np.any(np.minimum(a, b) < 0):  # the terms differ in sign, and may cancel alike in all three
        rest = _gauss(np.minimum(a, b), c - np.maximum(a, b), c, z / (z - 1))[1]  # DLMF 15.8.1
        miss = np.abs(rest - np.minimum(a, b) * np.log1p(-z) - forms[1][1])
        error = error + np.where((np.minimum(a, b) < 0) & (z < 1), 2.0**54 * miss, 0.0)
    # Near a whole number of these, its transformations cancel alike in all three values.
    critical = np.where(z < -1, a - b, np.where(z > 0.5, c - a - b, 0.5))
    gap = np.abs(critical - np.round(critical))
    return error + 20 * (np.abs(a) + np.abs(b) + np.abs(c)) + 100 / np.where(gap, gap, 0.01)


def _lerch(z: Values, s: Values, a: Values) -> tuple[Floats, Floats]:
    """Lerch's function for z <= 1 and a > 0, and the sum of the sizes of its parts."""
    shape = np.broadcast(z, s, a).shape
    z, s, a = (np.array(v, float).ravel() for v in np.broadcast_arrays(z, s, a))
    is_real = (z < 1) & (a > 0) & np.isfinite(z + s + a) & (s > -_FAR_TERMS)
    value = np.full(len(z), np.nan)
    value[z == 1] = sc.zeta(s[z == 1], a[z == 1])
    size = np.abs(value)
    growth = np.maximum(-s, 0) * np.log1p(_LERCH_TERMS / a)
    terms = (_NEGLIGIBLE - growth) / np.log(np.abs(z)) + 1
    is_short = is_real & (np.abs(z) < 1) & (terms < _LERCH_TERMS)
    # Rows that need about as many terms, or nodes, go together.
    parts, *_, nodes = _lerch_range(z, s, a)
    effort = np.where(is_short, terms, nodes)
    classes = np.ceil(2 * np.log2(np.clip(effort, 8, _MOST_NODES))) * np.where(is_short, 1, -1)
    for own in np.unique(classes[is_real]):
        alike, count = np.flatnonzero(is_real & (classes == own)), int(2 ** (abs(own) / 2)) + 1
        alike = alike[np.argsort(parts[alike], kind="stable")]
        for start in range(0, len(alike), _CELLS // count):
            rows = alike[start : start + _CELLS // count]
            route = _lerch_series if own > 0 else _lerch_integral
            value[rows], size[rows] = route(z[rows, None], s[rows, None], a[rows, None], count)
    return value.reshape(shape), size.reshape(shape)


def _lerch_series(z: Floats, s: Floats, a: Floats, count: int) -> tuple[Floats, Floats]:
    k = np.arange(count)
    sizes = np.exp(np.where(k, k * np.log(np.abs(z)), 0) - s * np.log(a + k))
    total = sizes.sum(axis=1)
    return np.where(z[:, 0] < 0, sizes @ (-1.0) ** k, total), total


def _lerch_range(z: Floats, s: Floats, a: Floats) -> tuple[Floats, Floats, Floats, Floats]:
    """For the integral: how often it is taken by parts, its knee and end in log t, and its nodes.

    Below the knee the integrand is a power of t, and the nodes spread out exponentially.
    """
    parts = np.maximum(np.ceil(1 - s), 0)
    order, log_z = s + parts, np.log(np.maximum(-z, 1))
    high = np.log((2 * order - _NEGLIGIBLE + log_z) / a)
    knee = np.log(np.minimum(np.minimum(1 - z, 1), 1 / a)) - 3
    # The step is held down by the width of the peak, and by the poles at log(-z) + i pi.
    step = np.minimum(0.4 / np.sqrt(order + parts + 3), 0.4 / (1 + log_z))
    return parts, knee, high, (high - knee + _BELOW_KNEE) / step


def _lerch_integral(z: Floats, s: Floats, a: Floats, count: int) -> tuple[Floats, Floats]:
    """DLMF 25.14.5, integrated by parts m times so that s + m >= 1, by the trapezoidal rule.

    The m-th derivative is a rational function, here in Euler's form.
    """
    parts, knee, high, nodes = _lerch_range(z, s, a)
    order, width = s + parts, np.where(nodes <= count, (high - knee + _BELOW_KNEE) / count, np.nan)
    even = high - width * np.arange(count)
    spread = np.exp(knee - even)
    log_t, width = even - spread, width * (1 + spread)
    t = np.exp(log_t)
    y = z * np.exp(-t)
    gap = np.where(z > 0, 1 - z - z * np.expm1(-t), 1 - y)
    powers = (a + np.arange(parts.max() + 1)) ** parts
    terms = np.exp(order * log_t - a * t - sc.gammaln(order)) * width / gap
    total, sizes = np.zeros((2, len(z)))
    ratio = y / gap
    for k in range(powers.shape[1]):
        # All the nodes of a row have one sign.
        part = np.where(k <= parts[:, 0], powers[:, 0] * terms.sum(axis=1), 0.0)
        total, sizes, powers = total + part, sizes + np.abs(part), np.diff(powers)
        terms *= ratio
    return total, sizes


def lerchphi(z: Values, s: Values, a: Values) -> Floats:
    return _lerch(z, s, a)[0]


def lerchphi_error(z: Values, s: Values, a: Values) -> Floats:
    return _lerch(z, s, a)[1] * (20 + 10 * np.abs(s) * (1 + np.abs(np.log(a))))


def polylog(s: Values, z: Values) -> Floats:
    return z * lerchphi(z, s, 1.0)


def polylog_error(s: Values, z: Values) -> Floats:
    return np.abs(z) * lerchphi_error(z, s, 1.0)
