"""The search for the highest maximum.

Local searches are run from starts that are spread over the coordinates. There is no estimate if
one that found no maximum ends above all that did.
"""

from __future__ import annotations

import copy
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from weibsym.exporting.python.runtime.calling_conventions import NoMaximumError
from weibsym.exporting.python.runtime.censored_likelihood import ScaledLikelihood, is_possible
from weibsym.exporting.python.runtime.projected_newton import ROUNDING, local_search
from weibsym.exporting.python.runtime.runaways import no_maximum

if TYPE_CHECKING:
    from weibsym.arrays import Floats
    from weibsym.exporting.python.runtime.family_protocol import Coordinates, GeneratedFamily

    Found = tuple[ScaledLikelihood, Floats]  # a maximum, with the surface that it is on

MANY, THINNED = 3000, 1000  # of more failures than MANY, a thinned sample shows where to start
CLEAR = 12  # a threshold's log-gap this far above its bound is clear of the spike
JITTER, NOISY, NOISY_RELATIVE = 1e-14, 1e-3, 1e-8  # a move in u; a change too large for it
MARGIN = 10  # a curvature counts if it is so many times the bound on rounding
NEW_MAXIMUM = 1e-6  # by so much a maximum must exceed the best
HIGHER = 1e-7  # and by so much a slope
ALONG_RIDGE = -6, -3, 3, 6  # a ridge through a maximum may rise again farther on
POINTS, BANDS = 60, (-3, -0.9, 0.9, 3)  # per squared dimension; each band gives a start
ANCHORED_POINTS, SPAN = 100, 4.5  # they are uniform, and reach into the outer bands


class End:
    """Where a local search has stopped. Far out, rounding can raise false maxima and slopes."""

    def __init__(self, surface: ScaledLikelihood, u: Floats, value: float, is_peak: bool) -> None:
        self.surface, self.u, self.value = surface, u, value
        moves = [k * JITTER * (u - surface.lower > CLEAR) for k in range(-3, 4)]
        self.noise = 10 * np.ptp([value_at(surface, u + move) for move in moves])
        is_quiet = self.noise < NOISY + NOISY_RELATIVE * abs(value)
        self.is_maximum = is_peak and is_quiet and is_clear(surface, u)


def highest_maximum(surface: ScaledLikelihood) -> Found:
    lower, every = surface.lower, len(surface.failed) // THINNED
    if len(surface.failed) > MANY:
        thinned = copy.copy(surface)
        thinned.failed = surface.failed[every // 2 :: every]
        thinned.running = surface.running[every // 2 :: every]
        with suppress(NoMaximumError):
            u, _, is_maximum = local_search(surface, highest_maximum(thinned)[1], lower)
            if is_maximum and (u > lower + CLEAR).all() and is_clear(surface, u):
                return surface, u
    return highest_of(surface, local_ends(surface))


def local_ends(surface: ScaledLikelihood) -> list[End]:
    family, lower = surface.family, surface.lower
    ends: list[End] = []
    starts = scattered_starts(surface, family)
    if family.anchored:
        starts += anchored_starts(surface, family.anchored)
    for start in starts:  # it grows as it is read
        u, value, is_peak = local_search(surface, start, lower)
        if family.thresholds and is_on_spike(surface, u):
            continue
        end = End(surface, u, value, is_peak)
        if len(u) > 1 and end.is_maximum and value > height_of(ends) + NEW_MAXIMUM:
            ridge = np.linalg.eigh(surface(u)[2])[1][:, -1]
            starts += [np.maximum(u + far * ridge, lower) for far in ALONG_RIDGE]
        ends.append(end)
    return ends


def height_of(ends: list[End]) -> float:
    return max((end.value for end in ends if end.is_maximum), default=-np.inf)


def is_on_spike(surface: ScaledLikelihood, u: Floats) -> bool:
    family = surface.family
    return any(u[i] < surface.lower[i] + CLEAR and not rests for i, _, rests in family.thresholds)


def highest_of(surface: ScaledLikelihood, ends: list[End]) -> Found:
    """The highest local maximum, unless a slope leads higher."""
    best = max((end for end in ends if end.is_maximum), key=lambda end: end.value, default=None)
    top = best.value + best.noise + HIGHER + ROUNDING * abs(best.value) if best else -np.inf
    if higher := [end for end in ends if end.value - end.noise > top]:
        best = max(higher, key=lambda end: end.value - end.noise)
        raise no_maximum(best.surface, best.u)
    if not best:
        raise no_maximum(surface, np.zeros(len(surface.lower)))
    return best.surface, best.u


def is_clear(surface: ScaledLikelihood, u: Floats) -> bool:
    """Whether a maximum curves by more than rounding can feign."""
    family, error, is_free = surface.family, 0.0, u > surface.lower
    params = family.parameters(*u, *surface.constants)
    if family.logpdf_error:
        error += np.nansum(family.logpdf_error(surface.failed, *params) + 0 * surface.failed)
    if family.logsf_error:
        later = surface.running[surface.running > family.support(*params)[0]]
        error += np.nansum(family.logsf_error(later, *params) + 0 * later)
    bend = -surface(u)[2][is_free][:, is_free] - MARGIN * error * np.eye(is_free.sum())
    with suppress(np.linalg.LinAlgError):
        return bool(np.isfinite(np.linalg.cholesky(bend)).all())
    return False


def value_at(surface: ScaledLikelihood, u: Floats) -> float:
    """The log-likelihood alone, which is quicker."""
    family, failed, running = surface.family, surface.failed, surface.running
    params = family.parameters(*u, *surface.constants)
    low, high = family.support(*params)
    if not is_possible(family, low, high, failed, running):
        return -np.inf
    total = np.sum(family.logpdf(failed, *params) + 0 * failed)
    if len(later := running[running > low]):
        total += np.sum(family.logsf(later, *params))
    return total if total < np.inf else -np.inf


def scattered_starts(surface: ScaledLikelihood, family: GeneratedFamily) -> list[Floats]:
    """Of many points, the highest in each band of each coordinate."""
    count, rng = len(surface.lower), np.random.default_rng(0)
    points = grid = rng.standard_t(5, (POINTS * count**2, count)) * 2
    if not family.is_scaled:  # a parameter may carry the data's unit, to any small power
        grid, log_size = np.tile(grid, (4, 1)), np.log(surface.constants[2])
        points = grid + log_size * rng.choice([0, 0, 0, 1, 1, -1, -1, 2, -2], grid.shape)
    points = np.maximum(points, surface.lower)
    for i, _, rests in family.thresholds:
        points[rests & (grid[:, i] < BANDS[0]), i] = surface.lower[i]
    return best_in_bands(surface, points, grid)


def anchored_starts(surface: ScaledLikelihood, anchored: Coordinates) -> list[Floats]:
    """The same, of points that bring the terms of the formula into play among the failures."""
    count, rng = len(surface.lower), np.random.default_rng(1)
    grid = rng.uniform(-SPAN, SPAN, (count, ANCHORED_POINTS * count**2))
    places = np.quantile(surface.failed, (grid + SPAN) / (2 * SPAN))
    found = anchored(*grid / 1.5, *places, *rng.random(grid.shape), *surface.constants)
    points = np.transpose(np.broadcast_arrays(*found, grid[0])[:-1])
    points = np.maximum(np.where(np.isfinite(points), points, grid.T), surface.lower)
    return best_in_bands(surface, points, grid.T)


def best_in_bands(surface: ScaledLikelihood, points: Floats, grid: Floats) -> list[Floats]:
    values = np.array([value_at(surface, u) for u in points])
    best = {
        np.where(bands == band, values, -np.inf).argmax()
        for bands in np.digitize(grid.T, BANDS)
        for band in range(len(BANDS) + 1)
    }
    return [points[i] for i in sorted(best) if values[i] > -np.inf]
