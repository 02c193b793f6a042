"""Likelihood-ratio regions for two parameters, or the relative likelihood of a lone one.

Any further parameters are maximised over. A contour closes, or else runs into the frame.
"""

from __future__ import annotations

import warnings
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from scipy.special import ndtri

from weibsym.arrays import Floats
from weibsym.errors import NoEstimateError, WeibsymError
from weibsym.estimation.fit import fit as fit_one
from weibsym.estimation.objective.criterion import log_likelihood
from weibsym.estimation.objective.model import Model
from weibsym.estimation.result import Fit
from weibsym.inference.intervals.joint_profile import Mesh, Side, root_deviances
from weibsym.inference.intervals.profile import extremes_of
from weibsym.inference.intervals.quantity import Span, ranges_of
from weibsym.inference.intervals.region import Region, explore
from weibsym.inference.intervals.surface import surface_of
from weibsym.inference.intervals.targets import Target
from weibsym.inference.simulation.replicator import as_regression
from weibsym.numerics import transforms
from weibsym.report.plots import style

_LEVELS = (0.5, 0.8, 0.99)
_ELLIPTIC = 5000  # failures, beyond which the normal approximation cannot be told from the truth
_WIDE = 20.0  # the ratio of an axis's ends above which it is logarithmic
_MARGIN = 0.1
# A side that reaches this many times as far as the other is cut by the frame. Shown whole, it would
# leave the other side under 3% of the axis.
_LOPSIDED = 30.0

Frame = list[tuple[float, float, bool]]  # the ends of each axis, and whether it is logarithmic


def contour_plot(ax: Axes, fits: dict[str, Fit], names: list[str], level: float | None) -> None:
    level = 0.95 if level is None else level
    if not 0 < level < 1:
        raise WeibsymError(f"level is {level!r}; it must lie between 0 and 1, such as 0.95.")
    names = _chosen(list(fits.values()), names)
    start = style.fits_drawn(ax)
    best = [
        f if f.method == "mle" else fit_one(f.family, f.sample, fixed=f.fixed)
        for f in fits.values()
    ]
    labels = [style.literal(label) for label in fits]
    if len(names) == 1:
        for i, (label, fit) in enumerate(zip(labels, best, strict=True), start):
            _relative_likelihood(ax, fit, names[0], label, i)
        cut = np.exp(-(ndtri((1 + level) / 2) ** 2) / 2)
        if not any(fit.boundary for fit in fits.values()):
            ax.axhline(cut, color=style.INK, linewidth=0.8, label=f"{100 * level:g}% bounds")
        ax.set_ylim(0, 1.3)
        style.finish(ax, names[0], "Relative likelihood")
        return
    levels = sorted({*_LEVELS, level}) if len(fits) == 1 and not start else [level]
    with np.errstate(all="ignore"):
        regions = [_region(fit, levels[-1]) for fit in best]
        frame = [
            _frame(scale, best, regions, name, level, bool(start))
            for scale, name in zip((ax.xaxis, ax.yaxis), names, strict=True)
        ]
        meshes = [_mesh(region, names, frame) for region in regions]
        if not start and (tighter := _trimmed(frame, meshes, _root(levels[-1]))) != frame:
            frame, meshes = tighter, [_mesh(region, names, tighter) for region in regions]
        for i, (label, fit) in enumerate(zip(labels, fits.values(), strict=True)):
            _draw(ax, regions[i], meshes[i], _sides(fit, names, frame), levels, level, start + i)
            look: dict[str, Any] = style.point_style(start + i, 1) | {
                "color": style.colour(start + i),
                "gid": style.FIT,
            }
            ax.plot(*(fit.params[name] for name in names), label=label, **look)
    for scale, (_, _, is_log) in zip((ax.xaxis, ax.yaxis), frame, strict=True):
        if is_log:
            style.use_log(scale)
    ax.set(xlim=frame[0][:2], ylim=frame[1][:2])
    style.finish(ax, names[0], names[1])


def _chosen(fits: list[Fit], names: list[str]) -> list[str]:
    free = [[name for name in fit.params if name not in fit.fixed] for fit in fits]
    common = [name for name in free[0] if all(name in own for own in free)]
    is_lone = all(len(own) == 1 for own in free) and not any(map(as_regression, fits))
    names = names or (common[-2:] if as_regression(fits[0]) else common[:2])
    if len(set(names) & set(common)) != len(names) or len(names) != (1 if is_lone else 2):
        raise WeibsymError(
            "A contour plot needs two parameters that are free in every fit. "
            f"These have in common: {', '.join(common) or 'none'}."
        )
    return names


def _span(fit: Fit, name: str) -> Span:
    return tuple(ranges_of(fit)[list(fit.params).index(name)])


def _relative_likelihood(ax: Axes, fit: Fit, name: str, label: str, index: int) -> None:
    model, span = Model.of(fit.family, fit.fixed), _span(fit, name)
    batch, centre = model.batch(fit.sample), transforms.coordinate(fit.params[name], *span)

    def drop(offset: float) -> float:
        values = model.with_fixed([transforms.point(centre + offset, *span)])
        return float(
            np.nan_to_num(fit.loglik - log_likelihood(model.law, batch, values), nan=np.inf)
        )

    error = fit.se[name] / transforms.slope(fit.params[name], *span)
    error = error if error > 0 else 1 / fit.n
    reach = [
        next(
            (way * error * r for r in 1.4 ** np.arange(14) if drop(way * error * r) > 5),
            way * error,
        )
        for way in (-1, 1)
    ]
    count = 60 if len(fit.sample) < 50_000 else 15
    offsets = np.append(
        np.linspace(reach[0], 1e-6 * reach[0], count), np.linspace(0, reach[1], count)
    )
    heights = np.exp([-drop(offset) for offset in offsets])
    x = transforms.point(centre + offsets, *span)
    ax.plot(x, heights, label=label, gid=style.FIT, **style.line_style(index))


def _root(level: float) -> float:
    """Of chi-squared with 2 degrees of freedom."""
    return float(np.sqrt(-2 * np.log1p(-level)))


def _region(fit: Fit, level: float) -> Region:
    if np.isnan(list(fit.se.values())).any():
        raise NoEstimateError(
            "Likelihood contours are confidence regions only around a smooth, interior maximum, "
            "which this fit is not."
        )
    surface, depth = surface_of(fit), _root(level) ** 2 / 2
    if fit.sample.failures > _ELLIPTIC:
        return Region(surface, depth, surface.floor, surface.floor)
    region = explore(surface, depth)
    for warning in region.warnings:
        warnings.warn(f"Of the plot's contours: {warning}", stacklevel=2)
    return region


def _reach(region: Region, target: Target) -> Floats:
    """How far the region extends either way from the estimate, on the unbounded scale."""
    bounds = np.array([end.value for end in extremes_of(region, target, np.array([-1.0, 1.0]))])
    centre = transforms.coordinate(target.estimate, *target.range)
    return np.abs(transforms.coordinate(bounds, *target.range) - centre)


def _extent(fit: Fit, region: Region, name: str, level: float) -> Floats:
    """How far to show a parameter either way: the whole region, or else the part at this level."""
    target, ways = Target(fit, name), np.array([-1.0, 1.0])
    centre = transforms.coordinate(target.estimate, *target.range)
    wald = (
        np.sqrt(2 * region.depth) * fit.se[name] / transforms.slope(target.estimate, *target.range)
    )
    if fit.sample.failures > _ELLIPTIC:
        return target.from_unbounded(centre + ways * wald)
    reach = _reach(region, target)
    near = (
        reach.min()
        if np.isfinite(reach.min())
        else min(wald, 3.0)
        if np.isfinite(target.range).any()
        else wald
    )
    is_whole, depth = reach < _LOPSIDED * near, _root(level) ** 2 / 2
    if not is_whole.all() and depth < region.depth:
        inner = _reach(explore(region.surface, depth), target)
        reach = np.where(is_whole, reach, np.maximum(inner, 2.5 * near))
        is_whole = reach < _LOPSIDED * near
    shown = target.from_unbounded(centre + ways * np.where(is_whole, reach, 2.5 * near))
    # A region that runs to the end of a range is shown up to that end, unless it needs a log axis.
    is_linear = not 0 < _WIDE * target.estimate < shown[1] or target.range[0] != 0
    is_linear = is_linear and (is_whole[1] or np.isfinite(target.range[1]) or target.range[0] != 0)
    return np.where(~is_whole & np.isfinite(target.range) & is_linear, target.range, shown)


def _frame(
    scale: Axis, fits: list[Fit], regions: list[Region], name: str, level: float, is_shared: bool
) -> tuple[float, float, bool]:
    """The ends of an axis that shows every region, and whether it is logarithmic."""
    extents = np.array([_extent(*pair, name, level) for pair in zip(fits, regions, strict=True)])
    low, high = extents[:, 0].min(), extents[:, 1].max()
    is_log = bool(0 < _WIDE * low < high) or (scale.get_scale() == "log" and low > 0)
    side = Side(0, low, high, is_log)
    ends = side.place(np.array([low, high]))
    low, high = side.value(ends + _MARGIN * np.ptp(ends) * np.array([-1, 1]))
    ranges = np.array([Target(fit, name).range for fit in fits])
    inset = 0 if is_log else 1e-5 * (high - low)  # a range is open, so its end has no likelihood
    low, high = max(low, ranges[:, 0].min() + inset), min(high, ranges[:, 1].max() - inset)
    if is_shared:
        low, high = min(low, *scale.get_view_interval()), max(high, *scale.get_view_interval())
    return float(low), float(high), is_log and low > 0


def _sides(fit: Fit, names: list[str], frame: Frame) -> list[Side]:
    return [Side(list(fit.params).index(n), *part) for n, part in zip(names, frame, strict=True)]


def _mesh(region: Region, names: list[str], frame: Frame) -> Mesh | None:
    fit = region.surface.fit
    is_elliptic = fit.sample.failures > _ELLIPTIC
    return None if is_elliptic else root_deviances(region, _sides(fit, names, frame))


def _trimmed(frame: Frame, meshes: list[Mesh | None], root: float) -> Frame:
    """Where the frame cuts a region on one axis, it may leave much of the other axis empty."""
    known = [mesh for mesh in meshes if mesh is not None]
    if len(known) < len(meshes) or not all((mesh[2] < root).any() for mesh in known):
        return frame
    trimmed = []
    for i, (low, high, is_log) in enumerate(frame):
        side = Side(0, low, high, is_log)
        places = side.place(np.concatenate([mesh[i][mesh[2] < root] for mesh in known]))
        if np.ptp(places) < (side.place(high) - side.place(low)) / 2:
            ends = side.value(
                np.array([places.min(), places.max()])
                + np.ptp(places) * np.array([-2, 2]) * _MARGIN
            )
            low, high = max(low, float(ends[0])), min(high, float(ends[1]))
        trimmed.append((low, high, is_log))
    return trimmed


def _ellipses(fit: Fit, sides: list[Side], levels: list[float]) -> list[list[Floats]]:
    """On the parameters' unbounded scales."""
    places, angles = [side.index for side in sides], np.linspace(0, 2 * np.pi, 121)
    circle = np.linalg.cholesky(fit.corr[np.ix_(places, places)]) @ [np.cos(angles), np.sin(angles)]

    def curve(place: int, moves: Floats) -> Floats:
        name = list(fit.params)[place]
        estimate, span = fit.params[name], _span(fit, name)
        error = fit.se[name] / transforms.slope(estimate, *span)
        return transforms.point(transforms.coordinate(estimate, *span) + error * moves, *span)

    return [[np.transpose(list(map(curve, places, _root(level) * circle)))] for level in levels]


def _draw(
    ax: Axes,
    region: Region,
    mesh: Mesh | None,
    sides: list[Side],
    levels: list[float],
    main: float,
    index: int,
) -> None:
    fit = region.surface.fit
    shading: dict[str, Any] = style.band_style(index) | {"alpha": 0.08}
    if mesh is None:
        kind, contours = "normal approximation", _ellipses(fit, sides, levels)
        for (ellipse,) in contours:
            ax.fill(*ellipse.T, **shading)
    else:
        kind = "likelihood ratio" + ", spike ignored" * bool((region.valley > region.floor).any())
        lines = ax.contour(*mesh, [_root(level) for level in levels])
        contours = [[piece for piece in pieces if len(piece)] for pieces in lines.allsegs]
        lines.remove()
        for level in levels:
            ax.contourf(*mesh, [-1, _root(level)], colors=[style.colour(index)], alpha=0.08)
    for level, pieces in zip(levels, contours, strict=True):
        is_closed = bool(pieces) and all(np.allclose(p[0], p[-1], 1e-9, 0) for p in pieces)
        x, y = np.vstack([row for p in pieces for row in ([np.nan] * 2, p)][1:] or [[np.nan] * 2]).T
        percent = f"{100 * level:g}%"
        legend = f"{percent} region ({kind}{'' if is_closed else '; cut by the frame'})"
        is_named = level == main and legend not in ax.get_legend_handles_labels()[1]
        look: Any = {"color": style.colour(index), "linewidth": 1.6 if level == main else 0.8}
        ax.plot(x, y, label=legend if is_named else None, **look)
        if len(levels) > 1 and pieces:
            _label(ax, x, y, sides, percent)


def _label(ax: Axes, x: Floats, y: Floats, sides: list[Side], text: str) -> None:
    """At the highest point of a contour that is clear of the frame and of the other labels."""

    def across(x: Floats, y: Floats) -> Floats:
        return np.array(
            [
                (s.place(v) - s.place(s.low)) / (s.place(s.high) - s.place(s.low))
                for s, v in zip(sides, (x, y), strict=True)
            ]
        )

    parts = across(x, y)
    is_clear = (np.abs(parts - 0.5) < 0.46).all(axis=0)
    for other in ax.texts:
        is_clear &= np.hypot(*(parts - across(*np.array(other.get_position())[:, None]))) > 0.06
    if is_clear.any():
        top = np.argmax(np.where(is_clear, y, -np.inf))
        box = {"facecolor": "white", "edgecolor": "none", "pad": 0.6, "alpha": 0.85}
        ax.text(x[top], y[top], text, size="x-small", ha="center", va="center", bbox=box)
