"""Straight lines on probability paper: rank regression and hazard plotting."""

from collections.abc import Callable, Collection
from dataclasses import replace
from typing import Any

import numpy as np

from weibsym.data.empirical import Ranked
from weibsym.estimation.batch import Batch
from weibsym.estimation.differences import best_on_line
from weibsym.estimation.estimates import Estimates
from weibsym.estimation.methods.common import checked, unusable, with_ranks
from weibsym.estimation.methods.lines import on_lines
from weibsym.estimation.model import Model
from weibsym.numeric import axis
from weibsym.numeric.paper import Paper


def objection(model: Model, kinds: Collection[str]) -> str | None:
    if not (model.paper or model.paper_above_threshold):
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
    paper = model.paper or model.paper_above_threshold
    assert paper is not None

    def estimate(batch: Batch) -> Estimates:
        ranked = batch.ranked()
        z = paper.standard(np.where(ranked.event > 0, cdf(ranked), 0.5))
        last = np.where(ranked.event > 0, ranked.time, -np.inf).max(axis=-1, keepdims=True)
        x = np.where(ranked.event > 0, ranked.time, last)
        x, z, weights = np.broadcast_arrays(np.atleast_2d(x), z, ranked.event)
        if model.paper is None:
            return _with_threshold(model, paper, x, z, weights, along_time)
        t = paper.to_axis(x)
        if not paper.is_group:
            return _along_curve(model, paper, t, z, weights, along_time)
        location, spread, _ = _least_squares(paper, t, z, weights, along_time)
        return on_lines(model, paper, location, spread, spread > 0)

    return with_ranks(model, batch, estimate)


def _least_squares(
    paper: Paper, t: Any, z: Any, weights: Any, along_time: bool
) -> tuple[Any, Any, Any]:
    """The line's location and spread, and how much of the scatter in z it leaves unexplained."""

    def mean(values: Any) -> Any:
        return np.vecdot(values, weights) / weights.sum(axis=-1)

    across, up = paper.direction if len(paper.free) == 1 else (None, 1.0)
    # The line passes through the mean point, or through the point that all the members share.
    t0, z0 = (mean(t), mean(z)) if across is None or not up else (np.full(len(t), -across),) * 2
    dt, dz = t - t0[:, None], z - z0[:, None]
    tt, tz, zz = mean(dt * dt), mean(dt * dz), mean(dz * dz)
    if not up:
        return t0 - z0, np.ones(len(t)), mean((dt - dz) ** 2)
    spread = np.where(tt > 1e-28 * t0**2, tz / zz if along_time else tt / tz, np.nan)
    return t0 - spread * z0, spread, mean((dz - dt * (tz / tt)[:, None]) ** 2)


def _with_threshold(
    model: Model, paper: Paper, x: Any, z: Any, weights: Any, along_time: bool
) -> Estimates:
    """The threshold is the one that makes the plot straightest."""
    lowest = x.min(axis=1)
    above, width = x - lowest[:, None], np.ptp(x, axis=1)

    def line(log_gap: Any, rows: Any) -> tuple[Any, Any, Any]:
        t = np.log(above[rows] + (width[rows] * np.exp(log_gap))[:, None])
        return _least_squares(paper, t, z[rows], weights[rows], along_time)

    log_gap, found = best_on_line(
        lambda u, rows: -line(u, rows)[2] * 1e4, len(x), np.arange(-25.0, 8)
    )
    location, spread, _ = line(log_gap, np.arange(len(x)))
    estimates = on_lines(model, paper, location, spread, found, lowest - width * np.exp(log_gap))
    reason = (
        f"No threshold of {model.family.name} makes the probability plot straightest: it keeps "
        "improving as the threshold runs away. Hold the threshold with fixed= (--fix)."
    )
    return replace(estimates, reason=lambda j: estimates.reason(j) if found[j] else reason)


def _along_curve(
    model: Model, paper: Paper, t: Any, z: Any, weights: Any, along_time: bool
) -> Estimates:
    """Where the fixed values tie the line's location to its slope."""
    bounds = model.family.declaration.parameters[model.free[0]].bounds

    def closeness(u: Any, rows: Any) -> Any:
        location, spread = (
            v[:, None] for v in paper.line(model.with_fixed([axis.point(u, *bounds)]))
        )
        residuals = (t[rows] - location - spread * z[rows]) / (1 if along_time else spread)
        return -np.log(np.vecdot(residuals**2, weights[rows]))

    best, found = best_on_line(closeness, len(t), np.arange(-12, 12, 0.5))
    return checked(model, model.with_fixed([axis.point(best, *bounds)]), len(t), found)
