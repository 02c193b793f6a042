"""Derivatives of special functions by their orders, from one pass over a power series.

The terms of a hypergeometric series weigh its index as probabilities do, so the derivatives of the
log of the sum are means and covariances of those of the log of a term. For the incomplete gamma
function see Moore (1982), Algorithm AS 187. A row of cells shares its orders, and so its
coefficients. Where a series is long or cancels, differences are taken.

DLMF is the NIST Digital Library of Mathematical Functions.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy.special as sc

from weibsym.arrays import Bools, Floats, Values
from weibsym.numerics.special import Step, softplus, stencil_jet

_TERMS = 256  # at most; a longer series costs as much as the differences
_NEGLIGIBLE = -40  # the log of a share that changes no float
_STEEPEST = 0.9  # of the ratio of the last terms, so that the rest is about as small as they are
_CANCELLED = 16  # the sum of the sizes of the terms may be so many times their own sum
_NEAR_ZERO = 1e-5  # a factor this small costs a second derivative as many digits as differences do
_BLOCK = 2**16  # powers at a time, which stay in the cache
_SHARED, _CELLS = 8, 200  # fewer cells to a row, or in all, do not repay the coefficients
_LOSS = 3e4  # roundings of a complement: about what differences lose in a second derivative
_BODY = 1.5  # standard deviations from the mean, within which either tail is a sound complement


class Slopes(NamedTuple):
    """A log and its derivatives by the orders, which take the leading axes. NaN if not found."""

    log: Floats
    first: Floats
    second: Floats


def series_jet(
    series: Callable[..., Slopes],
    function: Callable[..., Values],
    step: Step,
    orders: int,
    *args: Values,
) -> dict[tuple[int, ...], Values]:
    """As `stencil_jet`. The `series` takes each order as a column, and a row of cells for each."""
    if not (rows := in_rows(*args)):
        return stencil_jet(function, step, orders, *args)
    _, first, second = series(*(row[:, :1] for row in rows[:-1]), rows[-1])
    jet: dict[tuple[int, ...], Floats] = {(i,): first[i] for i in range(orders)}
    jet |= {(j, i): second[j, i] for i in range(orders) for j in range(i + 1)}
    if (is_left := ~np.isfinite(sum(jet.values()))).any():
        rest = stencil_jet(function, step, orders, *(row[is_left] for row in rows))
        for key, values in rest.items():
            jet[key][is_left] = values
    return {key: values.reshape(np.broadcast(*args).shape) for key, values in jet.items()}


def in_rows(*args: Values) -> list[Floats]:
    """The arguments as tables in whose rows only the last varies; none if that would not pay."""
    cells = np.broadcast(*args)
    is_shared = all(np.shape(arg)[-1:] in ((), (1,)) for arg in args[:-1])
    if not is_shared or cells.size * (len(args) - 1) < _CELLS or cells.shape[-1] < _SHARED:
        return []
    zeros = np.zeros(cells.shape)
    return [(arg + zeros).reshape(-1, cells.shape[-1]) for arg in args]


def power_series(
    above: Sequence[Floats], below: Sequence[Floats], ways: Sequence[Sequence[int]], z: Floats
) -> Slopes:
    """The sum over k of z^k times the rising factorials of `above` over those of `below`.

    `ways` has a row for each order, with the derivative by it of each of those parameters.
    """
    k, shifted = np.arange(_TERMS), np.array([*above, *below])
    # Beside a factor that is next to 0, the derivatives of the log of a term cancel.
    is_sound = ((shifted > 0) | (np.abs(shifted - np.round(shifted)) > _NEAR_ZERO)).all(axis=0)
    shifted = shifted + k
    ratios = shifted[: len(above)].prod(axis=0) / shifted[len(above) :].prod(axis=0)
    # The largest z at which the last term is negligible beside some other.
    logs = np.log(np.abs(ratios)).cumsum(axis=1)
    reach = np.exp(((logs[:, :-1] - logs[:, -1:] + _NEGLIGIBLE) / k[:0:-1]).max(axis=1))
    reach = np.minimum(reach, _STEEPEST / np.abs(ratios[:, -1]))
    # Terms grow again where a factor below passes 0.
    is_within = (np.abs(z) <= reach[:, None]) & is_sound & (np.min(below, axis=0) > 0)
    z = np.where(is_within, z, 0.0)
    largest = np.abs(z).max(axis=1, keepdims=True) + 1e-300
    terms = (ratios * largest).cumprod(axis=1)
    sizes = np.abs(terms)
    is_needed = sizes > np.exp(_NEGLIGIBLE) * sizes.max(axis=1, keepdims=True)
    count, orders = (k * is_needed.any(axis=0)).max() + 1, len(ways)
    weights = terms[None, :, :count]
    if orders:
        way, inverse = np.array(ways, float), 1 / shifted[..., :count]
        signed = way * np.repeat([1.0, -1.0], [len(above), len(below)])
        first = np.einsum("ip,prk->irk", signed, inverse).cumsum(axis=-1)
        bends = np.einsum("ip,jp,prk->ijrk", signed, way, inverse * inverse).cumsum(axis=-1)
        second = (first * first[:, None] - bends).reshape(-1, len(z), count)
        weights = np.concatenate([weights, first * weights, second * weights])
    sums = _polynomials(weights, z / largest)
    total = np.where(is_within, 1 + sums[0], np.nan)
    if (terms[:, :count] < 0).any() or (z < 0).any():
        size = 1 + _polynomials(sizes[None, :, :count], np.abs(z) / largest)[0]
        total[size > _CANCELLED * total] = np.nan
    means = sums[1:] / total
    first, second = means[:orders], means[orders:].reshape(orders, orders, *z.shape)
    return Slopes(np.log(total), first, second - first * first[:, None])


def _polynomials(coefficients: Floats, z: Floats) -> Floats:
    """Sums of coefficients[i, row, k] z[row]^(k + 1), of the shape (i, row, cell)."""
    count = coefficients.shape[-1]
    sums = np.empty((len(coefficients), *z.shape))
    width = min(_BLOCK // count, z.shape[1])
    height = _BLOCK // (count * width)
    for top in range(0, len(z), height):
        for left in range(0, z.shape[1], width):
            rows, cells = slice(top, top + height), slice(left, left + width)
            powers, done = np.empty((count, *z[rows, cells].shape)), 1
            powers[0] = z[rows, cells]
            while done < count:
                new = powers[done : 2 * done]
                np.multiply(powers[: len(new)], powers[done - 1], out=new)
                done *= 2
            block = coefficients[:, rows].swapaxes(0, 1) @ powers.swapaxes(0, 1)
            sums[:, rows, cells] = block.swapaxes(0, 1)
    return sums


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


def bessel_series(order: Floats, z: Floats) -> Slopes:
    """Of `special.log_ive`. DLMF 10.25.2."""
    log, first, second = power_series([], [order + 1, np.ones(order.shape)], [[1, 0]], z * z / 4)
    log_half = np.log(z / 2)
    return Slopes(
        log + order * log_half - z - sc.gammaln(order + 1),
        first + log_half - sc.digamma(order + 1),
        second - sc.zeta(2, order + 1),
    )


def kummer_series(a: Floats, b: Floats, z: Floats, orders: int = 2) -> Slopes:
    """Of 1F1, by whichever of three series is short and does not cancel."""
    if not (z < 0).any():
        routes = [_kummer_as_written, _kummer_far]
    else:
        routes = [_kummer_turned, _kummer_far, _kummer_as_written]
    found = routes[0](a, b, z, orders)
    for route in routes[1:]:
        if (rows := ~np.isfinite(found.log).all(axis=1)).any():
            is_found = np.isfinite(found.log[rows])
            for old, new in zip(found, route(a[rows], b[rows], z[rows], orders), strict=True):
                old[..., rows, :] = np.where(is_found, old[..., rows, :], new)
    return found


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
    is_far = (other - main < 2 * _NEGLIGIBLE) & (w > np.abs(up) + np.abs(down)) & (up > 0) & (b > 0)
    if orders:
        first -= np.multiply.outer(by_down, log_w) + np.multiply.outer(by_up, sc.digamma(up))
        second -= np.multiply.outer(np.outer(by_up, by_up), sc.zeta(2, np.abs(up)))
        first[1] += sc.digamma(b)
        second[1, 1] += sc.zeta(2, np.abs(b))
    log += main + sc.gammaln(b) + np.maximum(z, 0)
    return Slopes(*(np.where(is_far, part, np.nan) for part in (log, first, second)))


def gauss_series(a: Floats, b: Floats, c: Floats, z: Floats) -> Slopes:
    """Of 2F1, which is (1 - z)^-a 2F1(a, c - b; c; z / (z - 1)). DLMF 15.8.1."""
    below = [c, np.ones(a.shape)]
    if (z < 0).any():
        ways = [[1, 0, 0, 0], [0, -1, 0, 0], [0, 1, 1, 0]]
        log, first, second = power_series([a, c - b], below, ways, z / (z - 1))
        first[0] -= np.log1p(-z)
        return Slopes(log - a * np.log1p(-z), first, second)
    return power_series([a, b], below, [[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0]], z)
