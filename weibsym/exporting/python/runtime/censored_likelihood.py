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
    Frame = tuple[float, float]  # the unit and the shift of scaled data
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
    """The log-likelihood, its gradient and its Hessian, by the parameters or their logs."""
    count, (low, high) = len(params), family.support(*params)
    sums, running = np.zeros((count + 1) * (count + 2) // 2), running[running > low]
    if not is_possible(family, low, high, failed, running):
        return -np.inf, np.full(count, np.nan), np.full((count, count), np.nan)
    for terms, x in ((family.failure_terms, failed), (family.running_terms, running)):
        if len(x):
            value, first, second = terms(x, *params)
            sums += [np.sum(t) * len(x) / np.size(t) for t in (value, *first, *second)]
    return sums[0], sums[1 : count + 1], symmetric(sums[count + 1 :], count)


def by_parameters(
    family: GeneratedFamily, params: Params, time: ArrayLike, event: ArrayLike | None
) -> tuple[Floats, Floats]:
    values = in_order(family, params)
    _, gradient, second = derivatives(family, values, *split(time, event))
    sizes, bend = np.where(family.is_logged, values, 1), np.where(family.is_logged, gradient, 0)
    return gradient / sizes, (second - np.diag(bend)) / sizes / sizes[:, None]


def symmetric(triangle: Floats, count: int) -> Floats:
    matrix = np.zeros((count, count))
    matrix[np.tri(count, dtype=bool).T] = triangle
    return matrix + matrix.T - np.diag(matrix.diagonal())


class ScaledLikelihood:
    """The log-likelihood of scaled data, with its derivatives, at the search's coordinates u."""

    def __init__(
        self, family: GeneratedFamily, failed: Floats, running: Floats, frame: Frame, size: float
    ) -> None:
        self.family, self.frame, (unit, shift) = family, frame, frame
        self.failed = (np.sort(failed) - shift) / unit + family.origin
        self.running = (np.sort(running) - shift) / unit + family.origin
        held = self.failed if family.logsf_on_axis else np.append(self.failed, self.running)
        self.constants = self.failed[0], held.max(), size / unit  # what the support must hold
        self.lower = np.full(len(family.ranges), -np.inf)  # of u

    def __call__(self, u: Floats) -> Expansion:
        family, params = self.family, self.family.parameters(*u, *self.constants)
        value, gradient, second = derivatives(family, params, self.failed, self.running)
        if family.margins:
            value = value if all(m > 0 for m in family.margins(*params)) else -np.inf
        if family.chain:
            jacobian, bend = map(np.array, family.chain(*u, *gradient, *self.constants))
            second = jacobian.T @ second @ jacobian + symmetric(bend, len(u))
            gradient = gradient @ jacobian
        return value if np.isfinite(value + second.sum()) else -np.inf, gradient, second

    def as_given(self, u: Floats) -> list[float]:
        """The parameters, in the unit of the data as given."""
        scaled = self.family.parameters(*np.maximum(u, self.lower), *self.constants)
        return self.family.in_unit(*scaled, *self.frame)
