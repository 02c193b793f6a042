"""Lost digits: a value that may be off by more than 1e-9 comes with a warning.

Each formula that can lose digits has a running bound on its rounding error (Higham, Accuracy and
Stability of Numerical Algorithms, 2002, chapter 3).
"""

from __future__ import annotations

import warnings
from typing import TYPE_CHECKING

import numpy as np

from weibsym.exporting.python.runtime.censored_likelihood import in_order, split
from weibsym.exporting.python.runtime.whole_line import (
    HUGE,
    LEAST_GAP,
    LOG_FAR_TAIL,
    bound,
    hazard,
    inside,
    log_density,
    log_tails,
    quantile,
)

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from weibsym.arrays import Bools, Floats
    from weibsym.exporting.python.runtime.censored_likelihood import Params
    from weibsym.exporting.python.runtime.family_protocol import GeneratedFamily
    from weibsym.exporting.python.runtime.whole_line import Inverse

    Reading = tuple[Floats, Floats]  # a log, and a bound on its error

PRECISION = 1e-9  # the relative error that passes without a warning
LOG_LEAST, LOG_UNBOUNDED = -745, -1e14  # below these a value is 0 in floats; its bound is lost


class PrecisionWarning(RuntimeWarning):
    """A formula has lost digits, or may have."""


def warn_of(is_lost: Bools, points: ArrayLike) -> None:
    if (is_lost := is_lost & ~np.isnan(points)).any():
        told = "Full precision may not have been achieved: the formula loses digits at"
        more = f" and {is_lost.sum() - 1} more" * bool(is_lost.sum() - 1)
        first = float(np.asarray(points)[is_lost][0])
        warnings.warn(f"{told} {first!r}{more}.", PrecisionWarning, stacklevel=2)


def is_lost(logs: Floats, error: Floats, as_log: bool) -> Bools:
    """Whether a log has lost digits: of its own if it is wanted as a log, or else of its exp."""
    allowed = PRECISION * (np.maximum(np.abs(logs), 1) if as_log else 1)
    is_nothing = (logs <= LOG_UNBOUNDED) | ((logs + error <= LOG_LEAST) & (not as_log))
    is_sound = np.where(logs < np.inf, error <= allowed, (logs == np.inf) & (error == 0))
    return ~is_sound & ~is_nothing


def density_reading(family: GeneratedFamily, x: ArrayLike, params: Floats, logs: Floats) -> Reading:
    """A log of -inf stands for the most that it may be, with no digit of that known."""
    error = np.where(logs == -np.inf, 1, bound(family.logpdf_error, family, x, params))
    if family.logpdf_ceiling:
        ceiling = inside(family.logpdf_ceiling, family, x, params, -np.inf, -np.inf)
        logs = np.where((logs == -np.inf) & (ceiling < np.inf), ceiling, logs)
    return logs, error


def tail_reading(
    family: GeneratedFamily, x: ArrayLike, params: Floats, tails: Reading, side: Bools | bool
) -> Reading:
    """The same for the upper tail where `side`, and else the lower."""
    small, is_upper = np.minimum(*tails), tails[1] < tails[0]
    of_density = bound(family.logpdf_error, family, x, params)
    errors = []
    for own, by_quadrature, is_integral in (
        (family.logcdf_error, family.logcdf_by_quadrature, family.integrals[0]),
        (family.logsf_error, family.logsf_by_quadrature, family.integrals[1]),
    ):  # an integral is as good as the density
        error = of_density if is_integral else bound(own, family, x, params)
        if by_quadrature:
            error = np.where(small < LOG_FAR_TAIL, np.fmin(error, of_density), error)
        errors.append(error)
    error = np.where(is_upper, errors[1], errors[0])
    if (is_zero := small == -np.inf).any():  # but a tail cannot be 0 where the density is not
        logs = inside(family.logpdf, family, x, params, -np.inf, -np.inf)
        mass = density_reading(family, x, params, logs)[0] + np.log(np.abs(x))
        mass = np.where(~(mass < np.inf) & (np.abs(x) > HUGE), -np.inf, np.fmin(mass, 0))
        small, error = np.where(is_zero, mass, small), np.where(is_zero, 1, error)
    share = np.where(small > LOG_UNBOUNDED, np.exp(np.minimum(small + error, 0)) * error, 0)
    is_small = is_upper == side
    return np.where(is_small, small, np.maximum(*tails)), np.where(is_small, error, share)


@np.errstate(all="ignore")
def judged_density(family: GeneratedFamily, x: ArrayLike, params: Floats, as_log: bool) -> Floats:
    logs = log_density(family, x, params)
    warn_of(is_lost(*density_reading(family, x, params, logs), as_log), x)
    return logs


@np.errstate(all="ignore")
def judged_tail(
    family: GeneratedFamily, x: ArrayLike, params: Floats, is_upper: bool, as_log: bool
) -> Floats:
    tails = log_tails(family, x, params)
    warn_of(is_lost(*tail_reading(family, x, params, tails, is_upper), as_log), x)
    return tails[is_upper]


def judged_loglik(
    family: GeneratedFamily, params: Params, time: ArrayLike, event: ArrayLike | None
) -> float:
    values, (failed, running) = in_order(family, params), split(time, event)
    of_failures = judged_density(family, failed, values, True).sum()
    return float(of_failures + judged_tail(family, running, values, True, True).sum())


@np.errstate(all="ignore")
def judged_hazard(family: GeneratedFamily, x: ArrayLike, params: Floats) -> Floats:
    found, (low, high) = hazard(family, x, params), family.support(*params)
    above, error = density_reading(family, x, params, log_density(family, x, params))
    below, more = tail_reading(family, x, params, log_tails(family, x, params), True)
    logs, error = np.where(found > 0, np.log(found), above - below), error + more
    if family.loghazard:
        closed = inside(family.loghazard, family, x, params, np.nan, np.nan)
        of_closed = bound(family.loghazard_error, family, x, params)
        error = np.where(np.isfinite(closed), of_closed, error)
        logs = np.where(np.isfinite(closed), closed, logs)
    is_inside = np.greater(x, low) & np.less(x, high)
    warn_of(is_lost(logs, error, False) & is_inside & ~(logs - error > -LOG_LEAST), x)
    return found


@np.errstate(all="ignore")
def judged_quantile(
    family: GeneratedFamily, inverse: Inverse, q: ArrayLike, from_above: bool, params: Floats
) -> Floats:
    """The tail is read at each quantile; or short of one at an end, where it must be no smaller."""
    x, q = quantile(family, inverse, q, from_above, params), np.asarray(q, dtype=float)
    target, side = np.log(np.minimum(q, 1 - q)), (q > 0.5) != from_above
    low, high = (
        end + inward * max(PRECISION * abs(end), LEAST_GAP) if np.isfinite(end) else end
        for end, inward in zip(family.support(*params), (1, -1), strict=True)
    )
    near = np.nan_to_num(np.clip(x, low, high), nan=np.nan, posinf=HUGE, neginf=-HUGE)
    logs, error = tail_reading(family, near, params, log_tails(family, near, params), side)
    miss = np.abs(logs - target) + error
    moves = miss * np.exp(logs - log_density(family, near, params))
    is_sound = (miss <= PRECISION) | (moves <= PRECISION * np.abs(x))
    is_short = np.where((near < x) == side, logs - target, target - logs) > -PRECISION
    warn_of(~np.where(near == x, is_sound, is_short) & (target > -np.inf), q)
    return x
