"""Straight lines on probability paper: rank regression and hazard plotting."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import numpy as np

from weibsym.data.empirical import Ranked
from weibsym.estimation.estimators.lines import on_lines
from weibsym.estimation.estimators.requirements import checked, unusable, with_ranks
from weibsym.estimation.objective.batch import Batch
from weibsym.estimation.objective.model import Model
from weibsym.estimation.search.estimates import Estimates
from weibsym.families.structure.location_scale import LocationScale
from weibsym.numerics import transforms
from weibsym.numerics.differences import best_on_line


def objection(model: Model, kinds: Collection[str]) -> str | None:
    if not (model.location_scale or model.location_scale_above_threshold):
        return (
            f"no probability paper is known on which every {model.family.name} is a straight line"
        )
    return unusable(kinds, "right")


def regress_x(model: Model, batch: Batch, positions: str = "median") -> Estimates:
    """Least squares along the time axis."""
    return _fit_line(model, batch, lambda ranked: ranked.positions(positions), along_time=True)


def regress_y(model: Model, batch: Batch, positions: str = "median") -> Estimates:
    """Least squares along the probability axis."""
    return _fit_line(model, batch, lambda ranked: ranked.positions(positions), along_time=False)


def plot_hazard(model: Model, batch: Batch) -> Estimates:
    """Least squares along the time axis, at Nelson's cumulative hazard."""
    return _fit_line(model, batch, lambda r: -np.expm1(-r.cumulative_hazard()), along_time=True)


def _fit_line(
    model: Model, batch: Batch, cdf: Callable[[Ranked], Any], along_time: bool
) -> Estimates:
    location_scale = model.location_scale or model.location_scale_above_threshold
    assert location_scale is not None

    def estimate(batch: Batch) -> Estimates:
        ranked = batch.ranked()
        z = location_scale.standard(np.where(ranked.event > 0, cdf(ranked), 0.5))
        last = np.where(ranked.event > 0, ranked.time, -np.inf).max(axis=-1, keepdims=True)
        x = np.where(ranked.event > 0, ranked.time, last)
        x, z, weights = np.broadcast_arrays(np.atleast_2d(x), z, ranked.event)
        if model.location_scale is None:
            return _with_threshold(model, location_scale, x, z, weights, along_time)
        t = location_scale.to_axis(x)
        if not location_scale.is_group:
            return _along_curve(model, location_scale, t, z, weights, along_time)
        location, spread, _ = _least_squares(location_scale, t, z, weights, along_time)
        return on_lines(model, location_scale, location, spread, spread > 0)

    return with_ranks(model, batch, estimate)


def _least_squares(
    location_scale: LocationScale, t: Any, z: Any, weights: Any, along_time: bool
) -> tuple[Any, Any, Any]:
    """The line's location and spread, and how much of the scatter in z it leaves unexplained."""

    def mean(values: Any) -> Any:
        return np.vecdot(values, weights) / weights.sum(axis=-1)

    across, up = location_scale.direction if len(location_scale.free) == 1 else (None, 1.0)
    # The line passes through the mean point, or through the point that all the members share.
    t0, z0 = (mean(t), mean(z)) if across is None or not up else (np.full(len(t), -across),) * 2
    dt, dz = t - t0[:, None], z - z0[:, None]
    tt, tz, zz = mean(dt * dt), mean(dt * dz), mean(dz * dz)
    if not up:
        return t0 - z0, np.ones(len(t)), mean((dt - dz) ** 2)
    spread = np.where(tt > 1e-28 * t0**2, tz / zz if along_time else tt / tz, np.nan)
    return t0 - spread * z0, spread, mean((dz - dt * (tz / tt)[:, None]) ** 2)


def _with_threshold(
    model: Model, location_scale: LocationScale, x: Any, z: Any, weights: Any, along_time: bool
) -> Estimates:
    """The threshold is the one that makes the plot straightest."""
    lowest = x.min(axis=1)
    above, width = x - lowest[:, None], np.ptp(x, axis=1)

    def line(log_gap: Any, rows: Any) -> tuple[Any, Any, Any]:
        t = np.log(above[rows] + (width[rows] * np.exp(log_gap))[:, None])
        return _least_squares(location_scale, t, z[rows], weights[rows], along_time)

    log_gap, found = best_on_line(
        lambda u, rows: -line(u, rows)[2] * 1e4, len(x), np.arange(-25.0, 8)
    )
    location, spread, _ = line(log_gap, np.arange(len(x)))
    estimates = on_lines(
        model, location_scale, location, spread, found, lowest - width * np.exp(log_gap)
    )
    reason = (
        f"No threshold of {model.family.name} makes the probability plot straightest: it keeps "
        "improving as the threshold runs away. Hold the threshold with fixed= (--fix)."
    )
    return replace(estimates, reason=lambda j: estimates.reason(j) if found[j] else reason)


def _along_curve(
    model: Model, location_scale: LocationScale, t: Any, z: Any, weights: Any, along_time: bool
) -> Estimates:
    """Where the fixed values tie the line's location to its slope."""
    bounds = model.family.declaration.parameters[model.free[0]].bounds

    def closeness(u: Any, rows: Any) -> Any:
        location, spread = (
            v[:, None]
            for v in location_scale.line(model.with_fixed([transforms.point(u, *bounds)]))
        )
        residuals = (t[rows] - location - spread * z[rows]) / (1 if along_time else spread)
        return -np.log(np.vecdot(residuals**2, weights[rows]))

    best, found = best_on_line(closeness, len(t), np.arange(-12, 12, 0.5))
    return checked(model, model.with_fixed([transforms.point(best, *bounds)]), len(t), found)
