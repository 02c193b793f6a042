"""The search for a mixture or a minimum, whose components compete for the failures.

Each start is the fit to one way of dealing the ordered failures out. A maximum at which a narrow
component fits a chance cluster is spurious, and is passed over (McLachlan and Peel, Finite Mixture
Models, 2000, section 3.10).
"""

from __future__ import annotations

import copy
import warnings
from collections.abc import Iterator
from itertools import combinations, permutations
from typing import TYPE_CHECKING

import numpy as np

from weibsym.exporting.python.runtime.many_starts import (
    is_clear,
    scattered_starts,
)
from weibsym.exporting.python.runtime.projected_newton import local_search
from weibsym.exporting.python.runtime.runaways import EDGE, no_maximum
from weibsym.exporting.python.runtime.whole_line import first_float

if TYPE_CHECKING:
    from weibsym.arrays import Bools, Floats, Ints
    from weibsym.exporting.python.runtime.censored_likelihood import ScaledLikelihood
    from weibsym.exporting.python.runtime.family_protocol import GeneratedFamily
    from weibsym.exporting.python.runtime.many_starts import Found

FEW, NARROW = 10, 10  # a component is spurious with fewer failures, if so many times narrower
POINT = 1e-3  # of the range of the failures: a narrower component has collapsed onto tied values
CUTS = 0.04, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9, 0.96  # where the failures are parted
WINDOWS, MOST_PLACES = (0.06, 0.12, 0.25, 0.5), 12  # shares of them that one component may take
MOST_DEALS, ROUGH_STEPS = 200, 25  # a start need not be exact
HIGHER_SLOPE = 1e-4  # a smaller difference of heights may be the searches' tolerance


def best_regular_maximum(surface: ScaledLikelihood) -> Found:
    family, lower = surface.family, surface.lower
    starts = scattered_starts(surface, family)
    for causes in list(deals(family, len(surface.failed)))[:MOST_DEALS]:
        dealt = with_causes(surface, causes)
        first = max([np.zeros(len(lower)), *starts[:3]], key=lambda u: dealt(u)[0])
        starts.append(local_search(dealt, first, lower, ROUGH_STEPS)[0])
    ends = [local_search(surface, start, lower) for start in starts]
    slope, top = -np.inf, np.zeros(len(lower))
    for u, value, is_maximum in sorted(ends, key=lambda end: -end[1]):
        is_maximum = is_maximum and np.abs(u).max() < EDGE and is_clear(surface, u)
        if value == -np.inf or is_irregular(surface, u, is_maximum):
            continue
        if is_maximum:
            if slope > value + HIGHER_SLOPE:
                told = "This is the best regular maximum, but the likelihood is higher at an edge."
                warnings.warn(f"{told} Compare a fit with fewer components.", stacklevel=4)
            return surface, u
        slope, top = (value, u) if value > slope else (slope, top)
    raise no_maximum(surface, top)


def deals(family: GeneratedFamily, count: int) -> Iterator[Ints]:
    """The component of each ordered failure: a stretch for each, or a window for one."""
    ranks, m = (np.arange(count) + 0.5) / count, len(family.components)
    for order in permutations(range(m)):
        if all(
            np.all(np.diff([order.index(j) for j in like]) > 0) for like in family.like_components
        ):
            for cuts in combinations(CUTS, m - 1):
                yield np.array(order)[np.digitize(ranks, cuts)]
    for width in WINDOWS:
        for start in np.linspace(0, 1 - width, min(int(2 / width), MOST_PLACES)):
            for j, *_ in family.like_components:
                others = np.delete(np.arange(m), j)[(ranks * (m - 1)).astype(int)]
                yield np.where((ranks > start) & (ranks < start + width), j, others)


def with_causes(surface: ScaledLikelihood, causes: Ints) -> ScaledLikelihood:
    """The likelihood if the component of each failure were known."""
    family, dealt = surface.family, copy.copy(surface)
    dealt.family = copy.copy(family)
    numbers = causes.astype(np.float64)
    dealt.family.failure_terms = lambda x, *params: family.cause_terms(x, numbers, *params)
    return dealt


def is_irregular(surface: ScaledLikelihood, u: Floats, is_maximum: bool) -> bool:
    family, failed = surface.family, surface.failed
    params = family.parameters(*u, *surface.constants)
    causes = np.arange(len(family.components), dtype=float)[:, None]
    logs = np.nan_to_num(family.cause_terms(failed, causes, *params)[0], nan=-np.inf)
    shares = np.exp(logs - logs.max(axis=0))
    failures = (shares / shares.sum(axis=0)).sum(axis=1)
    spreads = np.ptp(place(family, component_quantiles(family, params, [0.25, 0.75])), axis=1)
    is_point = (spreads < POINT * np.ptp(place(family, failed))) & (not is_maximum)
    return bool(
        np.any((np.fmax.reduce(spreads) > NARROW * spreads) & ((failures < FEW) | is_point))
    )


def place(family: GeneratedFamily, x: Floats) -> Floats:
    """On a log axis, if the values are positive."""
    low = family.outer_support[0]
    return np.log(x - low) if np.isfinite(low) else x


def component_quantiles(
    family: GeneratedFamily, params: list[float], levels: list[float]
) -> Floats:
    """A row for each component."""
    causes = np.arange(len(family.components), dtype=float)[:, None]

    def is_past(x: Floats) -> Bools:
        logs = family.component_logcdf(x, causes, *params)
        return np.where(np.isnan(logs), x > 0, logs >= np.log(levels))

    return first_float(is_past, (len(causes), len(levels)))


def in_order_of_medians(family: GeneratedFamily, params: list[float]) -> list[float]:
    medians, values = component_quantiles(family, params, [0.5])[:, 0], list(params)
    shares = [params[i] for i in family.weights]
    shares.append(1 - sum(shares))
    for like in family.like_components:
        for j, source in zip(like, sorted(like, key=lambda k: medians[k]), strict=True):
            for i, k in zip(family.components[j], family.components[source], strict=True):
                values[i] = params[k]
            if j < len(family.weights):
                values[family.weights[j]] = shares[source]
    return values
