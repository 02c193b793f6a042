"""The search where a parameter moves a corner or a jump of the density.

No local search crosses an observation, so the change point is held on each side of each one in
turn, and the other parameters are fitted there (Hudson, JASA 61, 1966, 1097-1129).
"""

from __future__ import annotations

import copy
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from weibsym.exporting.python.runtime.many_starts import (
    HIGHER,
    End,
    highest_of,
    is_on_spike,
    local_ends,
    value_at,
)
from weibsym.exporting.python.runtime.projected_newton import local_search
from weibsym.exporting.python.runtime.runaways import EDGE, no_maximum

if TYPE_CHECKING:
    from weibsym.arrays import Floats
    from weibsym.exporting.python.runtime.censored_likelihood import ScaledLikelihood
    from weibsym.exporting.python.runtime.many_starts import Found

    # Its height, the observation's number, its fall at twice the gap, and what makes an `End`.
    Held = tuple[float, int, float, tuple[ScaledLikelihood, Floats, float, bool]]

BESIDE, SHIFTED = 1e-10, 1e-15  # the gap to an observation, relative to it and to the data's shift
PLACES, BEST_PLACES = 300, 5  # observations that are tried at first; those around which all are
HELD_STEPS = 60  # each search starts from its neighbour's answer
SPIKE = 1e-3  # a height that falls by more when the gap is doubled is on a spike


def corner_maximum(surface: ScaledLikelihood) -> Found:
    family, lower, smooth = surface.family, surface.lower, local_ends(surface)
    near = sorted((end for end in smooth if np.abs(end.u).max() < EDGE), key=lambda e: -e.value)
    starts = [*(end.u for end in near[:1]), np.zeros(len(lower))]
    observed = np.union1d(surface.failed, surface.running)
    stride, last = len(observed) // PLACES + 1, len(observed) - 1
    best = held_beside(surface, observed, {*range(0, last, stride), last}, starts)
    if stride > 1:
        around = {j for _, i, *_ in best for j in range(i - stride, i + stride) if 0 <= j <= last}
        best = held_beside(surface, observed, around, starts) or best
    ends = []
    for _, _, fall, (held, u, value, is_peak) in best:
        ends.append(End(held, u, value, is_peak))
        ends[-1].noise += max(2 * fall, 0)  # the corner itself is higher by about that
        # Between two observations the likelihood is smooth, and may have a maximum of its own.
        free = family.coordinates(*held.family.parameters(*u, *held.constants), *held.constants)
        released = local_search(surface, np.maximum(free, lower), lower)
        if family.thresholds and is_on_spike(surface, released[0]):
            continue
        smooth.append(End(surface, *released))
    for end in smooth:  # one that has stopped may be on a spike, unless among the inner values
        params = family.parameters(*end.u, *surface.constants)
        limits = family.change_point_parameter(observed[[min(1, last), last - 1]], *params)
        if end.is_maximum or np.prod(params[family.change_point] - limits) < 0:
            ends.append(end)
    surface, u = highest_of(surface, ends)
    if np.abs(u[u > lower]).max(initial=0) > 2 * EDGE:
        raise no_maximum(surface, u)
    return surface, u


def held_at(surface: ScaledLikelihood, place: float) -> ScaledLikelihood:
    family, held = surface.family, copy.copy(surface)
    held.family = copy.copy(family)
    held.family.parameters = lambda *given: family.held_parameters(*given, place)
    held.family.chain = lambda *given: family.held_chain(*given, place)
    return held


def held_beside(
    surface: ScaledLikelihood, observed: Floats, chosen: Iterable[int], starts: list[Floats]
) -> list[Held]:
    """The best few fits with the change point on either side of the chosen observations."""
    family, (unit, shift), last = surface.family, surface.frame, starts[:0]
    fits: list[Held] = []
    gaps = BESIDE * np.where(observed == 0, 1, np.abs(observed)) + SHIFTED * abs(shift) / unit
    for i, way in ((i, way) for i in sorted(chosen) for way in (-1, 1)):
        held, value = held_at(surface, observed[i] + way * gaps[i]), -np.inf
        for start in last + starts:
            found = local_search(held, start, surface.lower, HELD_STEPS)
            if found[1] >= value - HIGHER:
                u, value, is_peak = found
            if is_peak:
                break
        if family.thresholds and is_on_spike(surface, u):
            continue
        fall = value - value_at(held_at(surface, observed[i] + 2 * way * gaps[i]), u)
        if fall <= SPIKE:
            last = [u] if is_peak else last
            fits.append((value, i, fall, (held, u, value, is_peak)))
    return sorted(fits, key=lambda fit: -fit[0])[:BEST_PLACES]
