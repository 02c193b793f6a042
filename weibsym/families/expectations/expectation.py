"""Moments and other expectations by quadrature. One that diverges is infinite."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from weibsym.arrays import floats
from weibsym.families.evaluation.axis_density import WHOLE_AXIS, log_total
from weibsym.families.evaluation.compiled_law import LOOSE, CompiledLaw
from weibsym.families.structure.symmetry import symmetry_of
from weibsym.numerics import special, transforms
from weibsym.numerics.quadrature import Rule
from weibsym.numerics.rays import Cuts

_ACCURACY = 1e-8  # rounding beyond this, averaged over the mass, calls for mpmath


def moment(
    law: CompiledLaw,
    values: Sequence[Any],
    order: Any,
    centre: Any = 0.0,
    tolerance: float = _ACCURACY,
) -> Any:
    """E[(X - centre)^order]"""
    low, high = law.support(values)

    def log_power(t: Any, order: Any, centre: Any, *values: Any) -> Any:
        return np.where(order == 0, 0.0, order * _log_distance(t, centre, *law.support(values)))

    with np.errstate(all="ignore"):
        at_centre = transforms.coordinate(np.clip(centre, low, high), low, high)
        cuts, is_found = bulk_cuts(law, values, tolerance)
        below, above = (
            np.exp(
                law.on_axis.integrate(
                    log_total,
                    limits,
                    values,
                    cuts.also(at_centre),
                    tolerance,
                    log_power,
                    (order, centre),
                )[0]
            )
            for limits in ((-np.inf, at_centre), (at_centre, np.inf))
        )
        total = above + np.where(below != 0, (-1.0) ** floats(order) * below, 0.0)
    return np.where(is_found, total, np.nan)


def _log_distance(t: Any, centre: Any, low: Any, high: Any) -> Any:
    """log|x - centre|, also where x is too large or too near an end for a float."""
    distance = np.log(np.abs(transforms.point(t, low, high) - centre))
    if np.isfinite(low).all() and np.isfinite(high).all():
        from_end = np.log(high - low) - special.softplus(np.where(centre == low, -t, t))
        return np.where((centre == low) | (centre == high), from_end, distance)
    if np.isfinite(low).all() or np.isfinite(high).all():
        outward, end = (t, low) if np.isfinite(low).all() else (-t, high)
        return np.where((outward > 700) | (end == centre), outward, distance)
    return distance


def mean(law: CompiledLaw, values: Sequence[Any], tolerance: float = _ACCURACY) -> Any:
    if law.law.x.is_positive:
        return moment(law, values, 1, 0.0, tolerance)
    values, offset = _centred(law, values)
    median = law.quantile(0.5, values, tolerance=LOOSE)
    return offset + median + moment(law, values, 1, median, tolerance)


def variance(law: CompiledLaw, values: Sequence[Any], tolerance: float = _ACCURACY) -> Any:
    values = _centred(law, values)[0]
    centre = mean(law, values, tolerance)
    finite = np.isfinite(centre)
    second = moment(law, values, 2, np.where(finite, centre, 0.0), tolerance)
    return np.where(finite, second, np.abs(centre))


def entropy(law: CompiledLaw, values: Sequence[Any]) -> Any:
    def mean_log(rule: Rule, at_nodes: list[Any]) -> list[Any]:
        log_pdf = rule.logs - law.on_axis.log_slope(rule.nodes, *at_nodes)
        return [np.exp(rule.log_total) * rule.mean(log_pdf)]

    values = _centred(law, values)[0]
    cuts, is_found = bulk_cuts(law, values)
    found = law.on_axis.integrate(mean_log, WHOLE_AXIS, values, cuts, _ACCURACY)[0]
    return np.where(is_found, -found, np.nan)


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

    cuts, is_found = bulk_cuts(law, values)
    found = law.on_axis.integrate(part, WHOLE_AXIS, values, cuts, _ACCURACY)[0]
    return np.where(is_found, found, np.nan)


def bulk_cuts(
    law: CompiledLaw, values: Sequence[Any], tolerance: float = _ACCURACY
) -> tuple[Cuts, Any]:
    """Where to break an integral over the support, and whether that finds all the probability.

    A formula without landmarks has its bulk in one piece, around the median.
    """
    cuts = law.cuts(values).also(median_coordinate(law, values, tolerance))
    if not law.on_axis.landmarks:
        return cuts, True
    total, cuts = law.on_axis.whole_mass(values, cuts, tolerance)
    return cuts, np.abs(total - 1) < 1e-6


def median_coordinate(law: CompiledLaw, values: Sequence[Any], tolerance: float = LOOSE) -> Any:
    """Where to cut an integral over the support, so that each part starts at the bulk."""
    with np.errstate(all="ignore"):
        median = law.quantile(0.5, values, tolerance=tolerance)
        t = transforms.coordinate(median, *law.support(values))
    return np.where(np.isfinite(t), t, 0.0)
