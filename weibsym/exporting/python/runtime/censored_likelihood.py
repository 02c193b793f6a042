"""The likelihood.

Each failure adds its log-density, and each unit still running its log-survival (Meeker and
Escobar, Statistical Methods for Reliability Data, 1998, chapter 2).
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from weibsym.exporting.python.runtime.whole_line import checked, log_density, log_tails

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from weibsym.arrays import Floats
    from weibsym.exporting.python.runtime.family_protocol import GeneratedFamily

    Params = Mapping[str, float] | Sequence[float] | Floats
    Expansion = tuple[float, Floats, Floats]  # a value, its gradient and its Hessian


def loglik(
    family: GeneratedFamily, params: Params, time: ArrayLike, event: ArrayLike | None
) -> float:
    values, (failed, running) = in_order(family, params), split(time, event)
    of_failures = log_density(family, failed, values).sum()
    return float(of_failures + log_tails(family, running, values)[1].sum())


def in_order(family: GeneratedFamily, params: Params) -> Floats:
    values = [dict(params)[name] for name in family.ranges] if hasattr(params, "keys") else params
    if len(values) != len(family.ranges):
        raise ValueError(f"params needs a value for each of {', '.join(family.ranges)}.")
    return checked(family, *values)


def split(time: ArrayLike, event: ArrayLike | None) -> tuple[Floats, Floats]:
    """The times of the failures, and of the units still running."""
    time = np.asarray(time, dtype=float)
    event = np.ones(time.shape) if event is None else np.asarray(event, dtype=float)
    if time.ndim != 1 or not len(time) or not np.isfinite(time).all():
        raise ValueError("time must be a list of finite numbers, with at least one.")
    if event.shape != time.shape or not np.isin(event, (0, 1)).all():
        raise ValueError("event must have, for each time, 1 (failed) or 0 (still running).")
    return time[event == 1], time[event == 0]


def is_possible(
    family: GeneratedFamily, low: float, high: float, failed: Floats, running: Floats
) -> bool:
    outlives = False if family.logsf_on_axis else (running >= high).any()
    return bool(((failed >= low) & (failed <= high)).all() and not outlives)


@np.errstate(all="ignore")
def derivatives(
    family: GeneratedFamily, params: Sequence[float] | Floats, failed: Floats, running: Floats
) -> Expansion:
    """The log-likelihood, its gradient and its Hessian."""
    count, (low, high) = len(params), family.support(*params)
    sums, running = np.zeros((count + 1) * (count + 2) // 2), running[running > low]
    if not is_possible(family, low, high, failed, running):
        return -np.inf, np.full(count, np.nan), np.full((count, count), np.nan)
    for terms, x in ((family.failure_terms, failed), (family.running_terms, running)):
        if len(x):
            value, first, second = terms(x, *params)
            sums += [np.sum(t) * len(x) / np.size(t) for t in (value, *first, *second)]
    return sums[0], sums[1 : count + 1], symmetric(sums[count + 1 :], count)


def symmetric(triangle: Floats, count: int) -> Floats:
    matrix = np.zeros((count, count))
    matrix[np.tri(count, dtype=bool).T] = triangle
    return matrix + matrix.T - np.diag(matrix.diagonal())


class ScaledLikelihood:
    """The log-likelihood with its derivatives, at the search's coordinates u >= lower."""

    def __init__(
        self,
        family: GeneratedFamily,
        failed: Floats,
        running: Floats,
        constants: tuple[float, float, float],
        lower: Floats,
    ) -> None:
        self.family, self.failed, self.running, self.lower = family, failed, running, lower
        self.constants = constants  # the data's lowest, highest and typical size

    def __call__(self, u: Floats) -> Expansion:
        params = self.family.parameters(*u, *self.constants)
        family = self.family
        value, gradient, second = derivatives(family, params, self.failed, self.running)
        if family.margins:
            value = value if all(m > 0 for m in family.margins(*params)) else -np.inf
        jacobian, bend = map(np.array, self.family.chain(*u, *gradient, *self.constants))
        second = jacobian.T @ second @ jacobian + symmetric(bend, len(u))
        return value if np.isfinite(value + second.sum()) else -np.inf, gradient @ jacobian, second
