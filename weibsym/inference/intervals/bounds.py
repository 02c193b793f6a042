"""One method's answer for one target, and the bounds that come from simulated values."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from weibsym.arrays import Floats, Values
from weibsym.errors import WeibsymError
from weibsym.inference.intervals.quantity import Quantity

_ROUNDING = 1e-9  # or 1 / 0.025 might be rounded up to 41


@dataclass(frozen=True)
class Bounds:
    """A bound for each probability asked for: 0.025 is the lower end of a 95% interval."""

    values: Floats
    mc_errors: Values = 0.0
    nsim: int = 0
    failed: int = 0
    warnings: tuple[str, ...] = ()


def simulated_bounds(
    values: Floats, probabilities: Floats, nsim: int, warnings: list[str]
) -> Bounds:
    """Quantiles of the values, with Monte Carlo errors from the spacing of their neighbours."""
    ordered = np.sort(values[~np.isnan(values)])
    count = len(ordered)
    needed = int(np.ceil(1 / np.minimum(probabilities, 1 - probabilities).min() - 1 - _ROUNDING))
    if count < needed:
        raise WeibsymError(f"This level needs at least {needed:,} simulated samples; raise nsim.")

    def at(p: Floats) -> Floats:
        place = np.clip(p * (count + 1) - 1, 0, count - 1)
        below, above = ordered[np.floor(place).astype(int)], ordered[np.ceil(place).astype(int)]
        return np.where(
            np.isinf(below) | (below == above), below, below + place % 1 * (above - below)
        )

    reach = 2 * np.sqrt(probabilities * (1 - probabilities) / count)
    with np.errstate(invalid="ignore"):
        errors = (at(probabilities + reach) - at(probabilities - reach)) / 4
        return Bounds(at(probabilities), errors, nsim, nsim - count, tuple(warnings))


def from_draws(
    method: Callable[[Quantity, Floats], Bounds],
    quantity: Quantity,
    probabilities: Floats,
    draws: Floats,
) -> Bounds:
    """A simulation's bounds. A draw at which the quantity has no value counts against each."""
    quantity = quantity.remembering(draws)
    undefined = int(np.sum(np.isnan(quantity(draws)) & ~np.isnan(draws).any(axis=0)))
    if not undefined:
        return method(quantity, probabilities)
    low, high = (method(quantity.remembering(draws, end), probabilities) for end in quantity.range)
    warning = (
        f"{quantity.text} has no value for {undefined:,} of {draws.shape[1]:,} simulated samples; "
        "the bounds allow for any value there."
    )
    is_low = probabilities < 0.5
    return replace(
        low,
        values=np.where(is_low, low.values, high.values),
        mc_errors=np.where(is_low, low.mc_errors, high.mc_errors),
        warnings=(warning, *low.warnings),
    )
