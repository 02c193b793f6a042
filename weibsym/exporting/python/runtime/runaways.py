"""The error where there is no maximum."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from weibsym.exporting.python.runtime.calling_conventions import NoMaximumError

if TYPE_CHECKING:
    from weibsym.arrays import Floats
    from weibsym.exporting.python.runtime.censored_likelihood import ScaledLikelihood

EDGE = 30  # a coordinate beyond this has run off toward an end of its range
FAR = 5  # and one beyond this may be on its way
NO_BEND = 1e-2, 1e-12  # a level direction's curvature: absolute, and relative to the greatest
SHARE = 0.01  # of a coordinate in such a direction, if it moves along it


def no_maximum(surface: ScaledLikelihood, u: Floats) -> NoMaximumError:
    """It names the parameters that were far out at u, on a level stretch, and where they led."""
    family, (value, _, second), runs = surface.family, surface(u), []
    if value > -np.inf:
        bends, axes = np.linalg.eigh(second)
        level = axes[:, np.abs(bends) < NO_BEND[0] + NO_BEND[1] * np.abs(bends).max()]
        for i in np.flatnonzero((np.abs(u) > FAR) & (np.sum(level**2, axis=1) > SHARE)):
            end = surface.as_given(np.where(np.arange(len(u)) == i, u * np.inf, u))[i]
            runs += [f"{list(family.ranges)[i]} ran to {end:g}"] * (not np.isnan(end))
    cause = "It may rise toward an edge of the ranges, or peak where this search cannot reach."
    if family.has_unsearched_corners:
        cause = "It may peak at a corner, and this file cannot search this family's corners."
    cause = f"It was highest as {' and '.join(runs)}." if runs else cause
    told = "No maximum of the likelihood was found for these data."
    return NoMaximumError(f"{told} {cause} weibsym itself tells more.")
