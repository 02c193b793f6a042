"""Moments and other expectations by quadrature. One that diverges is infinite."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from weibsym.numeric import axis
from weibsym.numeric.compiled import LOOSE, CompiledLaw
from weibsym.numeric.quadrature import Rule, log_integral, over_rules
from weibsym.numeric.symmetry import symmetry_of


def moment(law: CompiledLaw, values: Sequence[Any], order: Any, centre: Any = 0.0) -> Any:
    """E[(X - centre)^order]"""
    low, high = law.support(values)

    def log_f(t: Any, order: Any, centre: Any, *values: Any) -> Any:
        low, high = law.support(values)
        distance = np.log(np.abs(axis.point(t, low, high) - centre))
        if np.isfinite(low).all() != np.isfinite(high).all():
            # Beyond the range of a float, the distance is still the exponential of t.
            outward, end = (t, low) if np.isfinite(low).all() else (-t, high)
            distance = np.where((outward > 700) | (end == centre), outward, distance)
        return np.where(order == 0, 0.0, order * distance) + law.log_axis_density(t, *values)

    with np.errstate(all="ignore"):
        at_centre = axis.coordinate(np.clip(centre, low, high), low, high)
        at_median = median_coordinate(law, values)
        cuts = [-np.inf, np.minimum(at_centre, at_median), np.maximum(at_centre, at_median), np.inf]
        total = 0.0
        for start, stop in pairwise(cuts):
            part = np.exp(log_integral(log_f, start, stop, order, centre, *values))
            is_below = (stop <= at_centre) & (part != 0)
            total = total + np.where(is_below, (-1.0) ** np.float64(order), 1) * part
    return total


def mean(law: CompiledLaw, values: Sequence[Any]) -> Any:
    if law.law.x.is_positive:
        return moment(law, values, 1)
    values, offset = _centred(law, values)
    median = law.quantile(0.5, values, tolerance=LOOSE)
    return offset + median + moment(law, values, 1, median)


def variance(law: CompiledLaw, values: Sequence[Any]) -> Any:
    values = _centred(law, values)[0]
    centre = mean(law, values)
    finite = np.isfinite(centre)
    return np.where(finite, moment(law, values, 2, np.where(finite, centre, 0.0)), np.abs(centre))


def entropy(law: CompiledLaw, values: Sequence[Any]) -> Any:
    return -expectation(law, _centred(law, values)[0], law.logpdf_on_axis)


def _centred(law: CompiledLaw, values: Sequence[Any]) -> tuple[Sequence[Any], Any]:
    """The member moved to 0, where floats lie densest, if the family allows; and how far."""
    shift = symmetry_of(law, tuple(range(len(values)))).shift if law.x.sign <= 0 else None
    if shift is None:
        return values, 0.0
    offset = law.quantile(0.5, values, tolerance=LOOSE)
    return shift(values, -offset), offset


def expectation(law: CompiledLaw, values: Sequence[Any], function: Callable[..., Any]) -> Any:
    """The mean of a smooth, slowly growing function of the axis coordinate and the parameters."""

    def part(rule: Rule, at_nodes: list[Any]) -> list[Any]:
        return [np.exp(rule.log_total) * rule.mean(function(rule.nodes, *at_nodes))]

    cut = median_coordinate(law, values)
    halves = ((-np.inf, cut), (cut, np.inf))
    return sum(over_rules(part, law.log_axis_density, a, b, values)[0] for a, b in halves)


def median_coordinate(law: CompiledLaw, values: Sequence[Any]) -> Any:
    """Where to cut an integral over the support, so that each part starts at the bulk."""
    with np.errstate(all="ignore"):
        t = axis.coordinate(law.quantile(0.5, values, tolerance=LOOSE), *law.support(values))
    return np.where(np.isfinite(t), t, 0.0)
