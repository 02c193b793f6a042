"""Quantiles of a distribution whose cdf has no closed inverse."""

from collections.abc import Callable
from typing import Any

import numpy as np

from weibsym.arrays import subset
from weibsym.numerics import transforms

_ITERATIONS = 150
_TABLE_FROM = 400

# From points and parameters to the logs of the pdf, the cdf and the sf.
Logs = Callable[..., tuple[Any, Any, Any]]


def invert(logs: Logs, logit: Any, ends: Any, parameters: Any, start: Any = None) -> Any:
    """The points at which log(cdf / sf) is `logit`, by Newton steps that keep to a bracket.

    Arrays have one dimension; each end and each parameter may also be a number.
    """
    on_line = np.isinf(ends[0]).all() and np.isinf(ends[1]).all()
    limit = 1e308 if on_line else 745.0
    if start is not None:
        t = np.clip(np.nan_to_num(transforms.coordinate(start, *ends)), -limit, limit)
    elif len(logit) > _TABLE_FROM and not any(np.ndim(p) for p in parameters):
        knots = np.linspace(np.arcsinh(logit.min()), np.arcsinh(logit.max()), _TABLE_FROM // 2)
        table = transforms.coordinate(invert(logs, np.sinh(knots), ends, parameters), *ends)
        t = np.interp(np.arcsinh(logit), knots, np.clip(table, -limit, limit))
    else:
        t = np.zeros(len(logit))
    result = np.full(len(logit), np.nan)
    rows, target = np.arange(len(logit)), np.arcsinh(logit)
    below, above = np.full(len(t), -limit), np.full(len(t), limit)
    last_step = np.full(len(t), np.inf)
    # Whether an end of the bracket is only a guess, made where the tails could not be evaluated.
    guessed_below = guessed_above = np.zeros(len(t), bool)
    for _ in range(_ITERATIONS):
        x = transforms.point(t, *ends)
        log_pdf, log_cdf, log_sf = logs(x, *parameters)
        here = np.where(x <= ends[0], -np.inf, np.where(x >= ends[1], np.inf, log_cdf - log_sf))
        # asinh straightens tails that fall as exp(-exp(t)).
        miss = np.arcsinh(here) - target
        slope = np.exp(log_pdf - log_cdf - log_sf) * transforms.slope(x, *ends) / np.hypot(1, here)
        too_low = np.where(np.isnan(miss), t < 0, miss < 0)
        below, above = np.where(too_low, t, below), np.where(too_low, above, t)
        guessed_below = np.where(too_low, np.isnan(miss), guessed_below)
        guessed_above = np.where(too_low, guessed_above, np.isnan(miss))
        step = np.where(miss == 0, 0.0, -miss / slope)
        settled = np.abs(miss) < 1e-8
        trusted = (t + step > below) & (t + step < above) & (np.abs(step) < last_step)
        tiny = np.abs(step) <= (1e-8 * np.abs(t) if on_line else 1e-8)
        moved = np.where(trusted | (settled & tiny), t + step, _middle(below, above, on_line))
        resolution = 4e-16 * np.maximum(np.abs(t), 1e-290 if on_line else 1)
        done = (settled & tiny) | (above - below <= resolution)
        known = done & (settled | ~(guessed_below | guessed_above))
        result[rows[known]] = transforms.point(moved, *ends)[known]
        if done.all():
            break
        last_step = np.where(trusted, 0.9, 4.0) * np.abs(moved - t)
        state = (rows, moved, target, below, above, last_step)
        rows, t, target, below, above, last_step = subset(state, ~done)
        guessed_below, guessed_above = guessed_below[~done], guessed_above[~done]
        ends, parameters = subset(ends, ~done), subset(parameters, ~done)
    largest = (limit if on_line else np.finfo(float).max) * (1 - 1e-9)
    return np.where(np.abs(result) > largest, np.copysign(np.inf, result), result)


def _middle(below: Any, above: Any, on_line: bool) -> Any:
    """The midpoint in order of magnitude, which reaches any float in few halvings."""
    if not on_line:
        middle = np.sinh((np.arcsinh(below) + np.arcsinh(above)) / 2)
    else:
        small, large = (f(np.abs(below), np.abs(above)) for f in (np.minimum, np.maximum))
        size = np.sqrt(np.maximum(small, 1e-300)) * np.sqrt(large)
        middle = np.where(np.sign(below) * np.sign(above) < 0, 0.0, np.sign(below + above) * size)
    near = above - below < 0.5 * np.abs(below)
    return np.where(near, below + (above - below) / 2, middle)
