"""From the formulas, which hold inside the support, to the whole line.

All is computed in logs. Of the two tails, the smaller comes from its formula and the other is its
complement. A quantile with no closed form is found by bisection on the bits of a float.
"""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from weibsym.arrays import Bools, Floats
    from weibsym.exporting.python.runtime.family_protocol import Curve, GeneratedFamily

    Inverse = Callable[[GeneratedFamily, Floats, Bools, Floats], Floats]

HUGE = 1e30  # beyond this a formula may overflow, where its value is too small for a float
LEAST_GAP = 1e-290  # to an end of the support
SAME_LIMIT = 1e-6  # two logs so close, on the way to an end, have reached their limit
SOUND = 1e-4  # a log that may err by more is no reading of a limit
BLURRED = 1e-11  # once rounding blurs a limit so much, -inf is a cancellation
SAME_SHARE = 1e-13  # the relative error that rounding leaves in the log of such a limit
LOG_HALF = -0.7
LOG_FAR_TAIL = -3  # a formula that cancels is still accurate above this
AS_GOOD = 1e-12  # an integral cannot improve on an error so small
DEPTHS = np.array([2, 5, 10, 20, 30, 40, 85, 170, 340, 680, 1e4, 1e6, 1e12])  # logs of distances


def checked(family: GeneratedFamily, *params: float) -> Floats:
    for (name, (low, high)), value in zip(family.ranges.items(), params, strict=True):
        if np.ndim(value) or not low < value < high:
            raise ValueError(f"{name} is {value}; it must be one number in ({low}, {high}).")
    if family.margins:
        for rule, margin in zip(
            family.rules, family.margins(*np.array(params, float)), strict=True
        ):
            if not margin > 0:
                raise ValueError(f"The parameters must have {rule}, and these do not: {params}.")
    return np.array(params, dtype=float)


def extended(
    family: GeneratedFamily, formula: Curve, rule: Callable[[ArrayLike, Floats], Floats]
) -> Callable[..., Floats]:
    """A function with the formula's name and arguments, which checks them and follows the rule."""
    signature = inspect.signature(formula)

    @functools.wraps(formula)
    def function(*args: float, **named: float) -> Floats:
        x, *params = signature.bind(*args, **named).args
        return rule(x, checked(family, *params))

    return function


@np.errstate(all="ignore")
def log_never(family: GeneratedFamily, params: Floats) -> float:
    """The log of the share that never fails: logsf, followed along the axis until it settles."""
    if family.logsf_on_axis:
        logs = family.logsf_on_axis(DEPTHS, *params) + 0 * DEPTHS
        errors = family.logsf_on_axis_error(DEPTHS, *params) + 0 * DEPTHS
        limit, is_settled, is_blurred = np.nan, False, False
        for log, error in zip(logs, errors, strict=True):
            size, change = max(abs(log), 1), abs(log - limit)
            if (log == -np.inf and not is_blurred) or error < SOUND * size < np.inf:
                is_rounding = change <= error < np.inf  # then the earlier reading is the better
                is_settled = is_rounding or change < SAME_LIMIT * size
                limit = limit if is_rounding else log
            is_blurred = is_settled and (is_blurred or error > BLURRED * size)
        if is_settled:
            return min(limit, 0.0)
    return -np.inf


def inside(
    formula: Curve,
    family: GeneratedFamily,
    x: ArrayLike,
    params: Floats,
    below: float,
    above: float,
) -> Floats:
    """The formula inside the support, and the given values on either side of it."""
    x, (low, high) = np.asarray(x, dtype=float), family.support(*params)
    result = np.where(x <= low, below, np.where(x >= high, above, np.nan))
    is_inside = (x > low) & (x < high)
    result[is_inside] = formula(x[is_inside], *params)
    return result


@np.errstate(all="ignore")
def log_density(family: GeneratedFamily, x: ArrayLike, params: Floats) -> Floats:
    result = inside(family.logpdf, family, x, params, -np.inf, -np.inf)
    if family.has_finite_end:
        for end, inward in zip(family.support(*params), (1, -1), strict=True):
            if np.isfinite(end) and np.any(np.equal(x, end)):  # take the limit from inside
                gap = inward * max(np.spacing(abs(float(end))), LEAST_GAP) * np.array([1024, 1])
                near, nearer = family.logpdf(end + gap, *params) + 0 * gap
                limit = np.inf if nearer > near else -np.inf
                result[np.equal(x, end)] = nearer if abs(nearer - near) < SAME_LIMIT else limit
    return np.where(~(result < np.inf) & (np.abs(x) > HUGE), -np.inf, result)[()]


@np.errstate(all="ignore")
def log_tails(family: GeneratedFamily, x: ArrayLike, params: Floats) -> tuple[Floats, Floats]:
    """logcdf and logsf. The smaller comes from its formula, and the other is its complement."""
    lower = inside(family.logcdf, family, x, params, -np.inf, 0)
    upper = inside(family.logsf, family, x, params, 0, -np.inf)
    is_upper = (upper < LOG_HALF) | (lower > LOG_HALF)
    overflows = ~(np.fmin(lower, upper) <= 0) & (np.abs(x) > HUGE)
    is_upper = np.where(overflows, np.greater(x, 0), is_upper)
    small = np.where(overflows, -np.inf, np.where(is_upper, upper, lower))
    if family.logcdf_by_quadrature:
        x = np.asarray(x)
        far = ~is_upper & is_better_integrated(family, family.logcdf_error, x, params, small)
        small[far] = inside(family.logcdf_by_quadrature, family, x[far], params, -np.inf, 0)
    if family.logsf_by_quadrature:
        x = np.asarray(x)
        far = is_upper & is_better_integrated(family, family.logsf_error, x, params, small)
        small[far] = inside(family.logsf_by_quadrature, family, x[far], params, 0, -np.inf)
    if family.logsf_on_axis:
        never, is_past = log_never(family, params), np.greater_equal(x, family.support(*params)[1])
        is_past |= overflows & is_upper
        is_upper, small = is_upper | is_past, np.where(is_past, never, small)
    large = np.log1p(-np.exp(small))
    return np.where(is_upper, large, small)[()], np.where(is_upper, small, large)[()]


def bound(
    error: Curve | None, family: GeneratedFamily, x: ArrayLike, params: Floats, default: float = 0
) -> Floats:
    """On the rounding of a log. Outside the support there is none."""
    return inside(error, family, x, params, 0, 0) if error else np.full(np.shape(x), float(default))


def is_better_integrated(
    family: GeneratedFamily, error: Curve | None, x: ArrayLike, params: Floats, small: Floats
) -> Bools:
    """Whether a tail is far, and its formula not known to be as accurate as the density."""
    enough = bound(family.logpdf_error, family, x, params) + AS_GOOD
    is_good = np.isfinite(small) & (bound(error, family, x, params, np.nan) <= enough)
    return ~(small > LOG_FAR_TAIL) & ~is_good


@np.errstate(all="ignore")
def hazard(family: GeneratedFamily, x: ArrayLike, params: Floats) -> Floats:
    result = log_density(family, x, params) - log_tails(family, x, params)[1]
    if family.loghazard:
        formula = inside(family.loghazard, family, x, params, np.nan, np.nan)
        result = np.where(np.isnan(formula), result, formula)
    return np.exp(result)


@np.errstate(all="ignore")
def quantile(
    family: GeneratedFamily, inverse: Inverse, q: ArrayLike, from_above: bool, params: Floats
) -> Floats:
    q, (low, high) = np.asarray(q, dtype=float), family.support(*params)
    tail, is_upper = np.minimum(q, 1 - q), (q > 0.5) != from_above
    x = inverse(family, tail, is_upper, params)
    if family.logsf_on_axis:
        never = log_never(family, params)
        excess = never - (np.log(q) if from_above else np.log1p(-q))
        is_last = np.abs(excess) <= SAME_SHARE * min(-never, 1)
        x = np.where(is_last, high, np.where(excess > 0, np.inf, x))
        high = np.inf if never > -np.inf else high
    return np.where(tail > 0, x, np.where(tail == 0, np.where(is_upper, high, low), np.nan))[()]


def closed_inverse(
    family: GeneratedFamily, tail: Floats, is_upper: Bools, params: Floats
) -> Floats:
    x = np.where(is_upper, family.isf(tail, *params), family.ppf(tail, *params))
    low, high = family.support(*params)
    return np.clip(x, low, high)


def bisect(family: GeneratedFamily, tail: Floats, is_upper: Bools, params: Floats) -> Floats:
    def is_past(x: Floats) -> Bools:
        lower, upper = log_tails(family, x, params)
        return np.where(is_upper, ~(upper > np.log(tail)), lower >= np.log(tail))

    return first_float(is_past, np.shape(tail))


def first_float(is_past: Callable[[Floats], Bools], shape: tuple[int, ...]) -> Floats:
    """Floats are in the order of their bits, so 64 halvings leave one."""
    low = np.full(shape, -0x7FF0000000000000, dtype=np.int64)
    high = -low
    for _ in range(64):
        middle = (low >> 1) + (high >> 1) + (low & high & 1)
        past = is_past(x := np.copysign(np.abs(middle).view(float), middle))
        low, high = np.where(past, low, middle), np.where(past, middle, high)
    return x
