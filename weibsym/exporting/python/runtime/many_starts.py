"""The search for the highest maximum.

Local searches are run from starts that are spread over the coordinates. There is no estimate if
one that found no maximum ends above all that did.
"""

from __future__ import annotations

from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from weibsym.exporting.python.runtime.calling_conventions import NoMaximumError
from weibsym.exporting.python.runtime.censored_likelihood import ScaledLikelihood, is_possible
from weibsym.exporting.python.runtime.projected_newton import ROUNDING, local_search

if TYPE_CHECKING:
    from weibsym.arrays import Floats
    from weibsym.exporting.python.runtime.family_protocol import Coordinates, GeneratedFamily

NO_MAXIMUM = (
    "No maximum of the likelihood was found for these data. It may keep rising toward an edge of "
    "the parameters' ranges, or peak at a corner or where this search cannot reach. weibsym "
    "itself tells more, and fits corners."
)
RESTARTS = 12
EDGE = 30  # a coordinate beyond this has run off toward an end of its range
MANY, THINNED = 3000, 1000  # of more failures than MANY, a thinned sample shows where to start
CLEAR = 12  # a threshold's log-gap this far above its bound is clear of the spike
JITTER, NOISY, NOISY_RELATIVE = 1e-14, 1e-3, 1e-8  # a move in u; a change too large for it
MARGIN = 10  # a curvature counts if it is so many times the bound on rounding
NEW_MAXIMUM = 1e-6  # by so much a maximum must exceed the best
HIGHER = 1e-7  # and by so much a slope
ALONG_RIDGE = -6, -3, 3, 6  # a ridge through a maximum may rise again farther on
POINTS, BANDS = 60, (-3, -0.9, 0.9, 3)  # per squared dimension; each band gives a start
ANCHORED_POINTS, SPAN = 100, 4.5  # they are uniform, and reach into the outer bands


def only_maximum(surface: ScaledLikelihood) -> Floats:
    """This likelihood has at most one maximum, so any local search that finds one is done."""
    directions = np.random.default_rng(0).normal(size=(RESTARTS, len(surface.lower)))
    for spread, direction in enumerate(directions):
        u, _, is_maximum = local_search(surface, spread * direction, surface.lower)
        if is_maximum and np.abs(u).max() < EDGE and is_clear(surface, u):
            return u
    raise NoMaximumError(NO_MAXIMUM)


def highest_maximum(surface: ScaledLikelihood) -> Floats:
    """The highest local maximum that is reached from the starts, unless a slope leads higher."""
    family, lower, every = surface.family, surface.lower, len(surface.failed) // THINNED
    if len(surface.failed) > MANY:
        failed, running = (x[every // 2 :: every] for x in (surface.failed, surface.running))
        thinned = ScaledLikelihood(family, failed, running, surface.constants, lower)
        with suppress(NoMaximumError):
            u, _, is_maximum = local_search(surface, highest_maximum(thinned), lower)
            if is_maximum and (u > lower + CLEAR).all() and is_clear(surface, u):
                return u
    maxima: list[tuple[float, float, list[float]]] = []
    slopes, starts = [], scattered_starts(surface, family)
    if family.anchored:
        starts += anchored_starts(surface, family.anchored)
    for start in starts:  # it grows as it is read
        u, value, is_maximum = local_search(surface, start, lower)
        if any(u[i] < lower[i] + CLEAR and not rests for i, _, rests in family.thresholds):
            continue
        # Far out, rounding can raise false maxima and false slopes.
        moves = [k * JITTER * (u - lower > CLEAR) for k in range(-3, 4)]
        noise = 10 * np.ptp([value_at(surface, u + move) for move in moves])
        if is_maximum and noise < NOISY + NOISY_RELATIVE * abs(value) and is_clear(surface, u):
            if len(u) > 1 and all(value > other[0] + NEW_MAXIMUM for other in maxima):
                ridge = np.linalg.eigh(surface(u)[2])[1][:, -1]
                starts += [np.maximum(u + far * ridge, lower) for far in ALONG_RIDGE]
            maxima.append((value, noise, list(u)))
        else:
            slopes.append(value - noise)
    value, noise, best = max(maxima, default=(-np.inf, 0, []))
    if not best or any(s > value + noise + HIGHER + ROUNDING * abs(value) for s in slopes):
        raise NoMaximumError(NO_MAXIMUM)
    return np.array(best)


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
