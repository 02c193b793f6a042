"""Bounds must hold their estimate, unless for a cause that can be named, and agree together."""

from collections import defaultdict
from dataclasses import replace

import numpy as np
from scipy.special import ndtri

from weibsym.arrays import Floats
from weibsym.compiler.graph import Node
from weibsym.errors import NoEstimateError
from weibsym.inference.intervals.bounds import Bounds
from weibsym.inference.intervals.targets import Target

# A regular estimate's median bias, in standard errors, is near parameters / sqrt(failures).
# This many times that is beyond any that the catalogue's families show in small samples.
_MOST_BIAS = 3.0
_ROUNDING = 1e-9  # relative; a bound that passes its estimate by less is the estimate
_SAME_BOUND = 1e-6  # relative; the searches are no more accurate
_RISING = {"quantile": 1, "cdf": 1, "cumhazard": 1, "sf": -1}  # with their argument


class Inconsistent(NoEstimateError):
    """One method's bounds cannot be right; a more general method may yet serve."""


def checked(
    found: Bounds, target: Target, method: str, probabilities: Floats, ways: Floats
) -> Bounds:
    """`ways` has -1 for each lower bound and 1 for each upper one."""
    estimate = target.estimate
    is_past = ways * found.values < ways * estimate
    excludes = is_past & ~np.isclose(found.values, estimate, _ROUNDING, 0)
    values = np.where(is_past & ~excludes, estimate, found.values)
    found = replace(found, values=values)
    if np.isnan(values).any() or values[0] > values[-1]:
        fault = "are not numbers" if np.isnan(values).any() else "are in the wrong order"
        raise Inconsistent(f"The {method} bounds on {target.text} {fault}, so none are given.")
    if not excludes.any():
        return found
    roots = (ways * ndtri(probabilities))[excludes]
    cause = _cause(found, target, method, float(roots[0]))
    if cause is None:
        raise Inconsistent(
            f"The {method} bounds on {target.text} exclude its estimate, {target.estimate:.6g}, "
            "for no cause that is known, so none are given."
        )
    warning = f"The bounds on {target.text} exclude its estimate, because {cause}."
    return replace(found, warnings=(*found.warnings, warning))


def _cause(found: Bounds, target: Target, method: str, root: float) -> str | None:
    """Why a bound that is `root` standard errors out can fall short of the estimate."""
    fit = target.fit
    if root < 0:
        return "a one-sided level below 50% puts the bound on the other side of it"
    if not found.nsim:
        return None
    if fit.boundary or any(fit.model.moving_ends):
        return "an estimated end of the support is biased, and the bounds allow for that"
    free = len(fit.params) - len(fit.fixed)
    most = _MOST_BIAS * (free / np.sqrt(max(fit.sample.failures, 1)) + 1 / np.sqrt(found.nsim))
    # The bootstrap corrects for the bias twice: in the estimate, and in its refits.
    if root < most * (2 if method == "bootstrap" else 1):
        return "in a sample of this size its bias outweighs their width at this level"
    return None


class EarlierBounds:
    """The bounds given so far. A later quantile, say, cannot have a lower bound than an earlier."""

    def __init__(self) -> None:
        self._given: dict[tuple[str | Node, ...], list[tuple[float, str, Floats]]] = defaultdict(
            list
        )

    def reconciled(self, found: Bounds, target: Target, ways: Floats, is_sharp: bool) -> Bounds:
        """A bound on one quantile holds for those beyond it, so either may stand for the other.

        Bounds that are `sharp` were reached at a confirmed point, and cannot be drawn in.
        """
        if target.call is None or target.call[0] not in _RISING:
            return found
        place = _RISING[target.call[0]] * target.call[1]
        given = self._given[target.call[0], *target.member]
        values, warnings = found.values, list(found.warnings)
        for other_place, other, others in given:
            if other_place == place:
                continue
            held = (np.maximum if place > other_place else np.minimum)(values, others)
            moved = ~np.isclose(held, values, _SAME_BOUND, 0)
            is_drawn_in = (ways * held < ways * values) & ~np.isin(values, target.range)
            if is_sharp and (moved & is_drawn_in).any():
                raise NoEstimateError(
                    f"The bounds on {target.text} contradict those on {other}, which are too "
                    "narrow: the likelihood region has a part that their search missed."
                )
            if moved.any():
                warnings.append(
                    f"A bound on {target.text} would contradict that on {other}, and is held "
                    "level with it."
                )
            values = held
        given.append((place, target.text, values))
        return replace(found, values=values, warnings=tuple(warnings))
