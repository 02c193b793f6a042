"""The fit.

The search runs on data that are shifted and scaled where the family allows it. Its answer is then
confirmed by another route: `loglik`, on the data as given.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from weibsym.exporting.python.runtime.calling_conventions import NoMaximumError
from weibsym.exporting.python.runtime.censored_likelihood import (
    ScaledLikelihood,
    is_possible,
    loglik,
    split,
)
from weibsym.exporting.python.runtime.components import in_order_of_medians

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from weibsym.arrays import Floats
    from weibsym.exporting.python.runtime.family_protocol import GeneratedFamily

LOST_GAP, SAME_END = 1e-14, 1e-9  # relative: a gap lost in rounding; a threshold on a time
NEIGHBOUR = 1e-4  # a step in u that is short, but lowers the likelihood by more than rounding
SLACK, RELATIVE_SLACK = 1e-6, 1e-11  # by so much two routes to a log-likelihood may differ
LAST_DIGITS, MAX_BLUR = 2e-15, 1e-3  # and by what rounding the parameters does, up to a limit


@np.errstate(all="ignore")
def fit(
    family: GeneratedFamily,
    time: ArrayLike,
    event: ArrayLike | None,
    search: Callable[[ScaledLikelihood], tuple[ScaledLikelihood, Floats]],
) -> dict[str, float]:
    (failed, running), (low, high) = split(time, event), family.outer_support
    is_outside = np.isin(failed, family.open_ends).any() or np.any(running < low)
    if is_outside or not is_possible(family, low, high, failed, running):
        raise ValueError(f"A time is not inside the support, ({low}, {high}).")
    if not len(failed):
        raise NoMaximumError("There are no failures, so the likelihood has no maximum.")
    shift = np.median(failed) if family.is_shifted else family.origin
    if family.thresholds:
        held = failed if family.logsf_on_axis else np.append(failed, running)
        extremes = failed.min(), held.max()
        if family.is_shifted and family.finite_side is not None:
            shift = extremes[family.finite_side]
    distances = np.abs(failed - shift)
    size = np.exp(np.log(distances[distances > 0]).mean()) if distances.any() else 1.0
    # On data of size 1, if a change of parameters stands for a change of unit; or else as given.
    for frame in [(size, shift), (1.0, family.origin)] if family.is_scaled else [(1.0, shift)]:
        surface = ScaledLikelihood(family, failed, running, frame, size)
        for i, side, _ in family.thresholds:
            surface.lower[i] = np.log(LOST_GAP * max(abs(extremes[side]), size) / frame[0])
        surface, u = search(surface)
        params, steps = surface.as_given(u), NEIGHBOUR * np.eye(len(u))
        for i, side, _ in family.thresholds:
            gap = abs(params[i] - extremes[side])
            if u[i] <= surface.lower[i] and gap < SAME_END * (abs(params[i]) + size):
                params[i] = extremes[side]
        if not in_range(family, params):
            raise NoMaximumError("An estimate is beyond what a float can hold; use another unit.")
        value = surface(u)[0] - len(failed) * np.log(frame[0])
        neighbours = [surface.as_given(u + step) for step in (*steps, *-steps)]
        if is_confirmed(family, params, value, neighbours, time, event):
            if family.components:
                params = in_order_of_medians(family, params)
            if family.has_unsearched_corners:
                told = "This is the best smooth maximum. A higher one may lie at a corner"
                warnings.warn(f"{told} of the likelihood, which weibsym can search.", stacklevel=4)
            return dict(zip(family.ranges, map(float, params), strict=True))
    raise NoMaximumError(
        "What was found as the maximum failed a check against loglik, on the data as given. The "
        "cause is not known."
    )


def in_range(family: GeneratedFamily, params: list[float]) -> bool:
    if family.margins:  # noqa: SIM102, as the linker leaves out an `if` on what a family lacks
        if not all(m > 0 for m in family.margins(*params)):
            return False
    return all(a < v < b for v, (a, b) in zip(params, family.ranges.values(), strict=True))


def is_confirmed(
    family: GeneratedFamily,
    params: list[float],
    value: float,
    neighbours: list[list[float]],
    time: ArrayLike,
    event: ArrayLike | None,
) -> bool:
    """Whether loglik has that value on the data as given, and is no higher at any neighbour."""

    def at(values: list[float]) -> float:
        return loglik(family, values, time, event) if in_range(family, values) else -np.inf

    here = at(params)
    blurs = [abs(at([p * (1 + k * LAST_DIGITS) for p in params]) - here) for k in (-1, 1)]
    slack = SLACK + RELATIVE_SLACK * abs(value) + 10 * min(*blurs, MAX_BLUR)
    return abs(here - value) <= slack and not any(at(n) > here + slack for n in neighbours)
