"""Likelihood-ratio regions for two parameters, or the relative likelihood of a single one.

Further parameters are maximised over. A contour closes, or else runs off the axes.
"""

import warnings

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from scipy.special import ndtri

from weibsym.arrays import Floats
from weibsym.errors import NoEstimateError, WeibsymError
from weibsym.estimation.objective.criterion import log_likelihood
from weibsym.estimation.regression.regression_fit import RegressionFit
from weibsym.estimation.result import Fit
from weibsym.inference.intervals.joint_profile import Mesh, Side, root_deviances
from weibsym.inference.intervals.profile import extremes_of
from weibsym.inference.intervals.quantity import Span, ranges_of
from weibsym.inference.intervals.region import Region, explore
from weibsym.inference.intervals.surface import Surface
from weibsym.inference.intervals.targets import Target
from weibsym.numerics import transforms
from weibsym.report.plots import style
from weibsym.report.plots.bands import Confidence

_LEVELS = (0.5, 0.8, 0.99)
_ELLIPTIC = 5000  # failures, beyond which the normal approximation cannot be told from the truth
_WIDE = 20.0  # the ratio of an axis's ends above which it is logarithmic
_MARGIN = 0.1  # beside a region, as a share of its extent
_CUT = 2.5  # a side that is cut off is shown this many times as far as the other
_INSET = 1e-5  # a range is open, so its very end has no likelihood
_CLOSED = 1e-9  # ends of a contour this near differ only by rounding
_DROP = 5  # the log-likelihood falls this far, to under 1%, within a plot of one parameter
# A side that reaches this many times as far as the other is cut off. Shown whole, it would
# leave the other side under 3% of the axis.
_LOPSIDED = 30.0
_WAYS = np.array([-1.0, 1.0])

PlotLimits = list[tuple[float, float, bool]]  # the ends of each axis, and whether it is logarithmic


def contour_plot(ax: Axes, fits: dict[str, Fit], names: list[str], confidence: Confidence) -> None:
    level = confidence.level or 0.95
    words = confidence.words if confidence.level else "95%"
    for fit in fits.values():
        fit.sample.require_size("confidence regions")
    names = _chosen(list(fits.values()), names)
    start = style.fits_drawn(ax)
    best = [f if f.estimator.maximises_likelihood else f.refitted(f.sample) for f in fits.values()]
    labels = [style.literal(label) for label in fits]
    if len(names) == 1:
        for i, (label, fit) in enumerate(zip(labels, best, strict=True), start):
            _relative_likelihood(ax, fit, names[0], label, i)
        cut = np.exp(-(ndtri((1 + level) / 2) ** 2) / 2)
        if not any(fit.boundary for fit in fits.values()):
            ax.axhline(cut, color=style.INK, linewidth=0.8, label=f"{words} bounds")
        ax.set_ylim(0, 1.3)
        style.finish(ax, names[0], "Relative likelihood")
        return
    levels = sorted({*_LEVELS, level}) if len(fits) == 1 and not start else [level]
    with np.errstate(all="ignore"):
        regions = [_region(fit, levels[-1]) for fit in best]
        limits = [
            _axis_limits(scale, regions, name, level, bool(start))
            for scale, name in zip((ax.xaxis, ax.yaxis), names, strict=True)
        ]
        meshes = [_mesh(region, names, limits) for region in regions]
        if not start and (tighter := _trimmed(limits, meshes, _root(levels[-1]))) != limits:
            limits, meshes = tighter, [_mesh(region, names, tighter) for region in regions]
        for i, (label, fit) in enumerate(zip(labels, fits.values(), strict=True)):
            _draw(ax, regions[i], meshes[i], _sides(fit, names, limits), levels, level, start + i)
            look = style.point_style(start + i, 1) | {"color": style.colour(start + i)}
            ax.plot(*(fit.params[name] for name in names), label=label, gid=style.FIT, **look)
    for scale, (_, _, is_log) in zip((ax.xaxis, ax.yaxis), limits, strict=True):
        if is_log:
            style.use_log(scale)
    ax.set(xlim=limits[0][:2], ylim=limits[1][:2])
    style.finish(ax, names[0], names[1])


def _chosen(fits: list[Fit], names: list[str]) -> list[str]:
    free = [[name for name in fit.params if name not in fit.fixed] for fit in fits]
    common = [name for name in free[0] if all(name in own for own in free)]
    regressions = [isinstance(fit, RegressionFit) for fit in fits]
    is_single = all(len(own) == 1 for own in free) and not any(regressions)
    names = names or (common[-2:] if regressions[0] else common[:2])
    if len(set(names) & set(common)) != len(names) or len(names) != (1 if is_single else 2):
        raise WeibsymError(
            "A contour plot needs two parameters that are free in every fit. "
            f"These have in common: {', '.join(common) or 'none'}."
        )
    return names


def _unbounded(fit: Fit, name: str) -> tuple[Span, float, float]:
    """A parameter's range, and its estimate and standard error with that mapped onto the line."""
    estimate, span = fit.params[name], tuple(ranges_of(fit)[list(fit.params).index(name)])
    error = fit.se[name] / transforms.slope(estimate, *span)
    return span, float(transforms.coordinate(estimate, *span)), float(error)


def _relative_likelihood(ax: Axes, fit: Fit, name: str, label: str, index: int) -> None:
    model, (span, centre, error) = fit.model, _unbounded(fit, name)
    batch = model.batch(fit.sample)

    def drop(offset: float) -> float:
        values = model.with_fixed([transforms.point(centre + offset, *span)])
        fall = fit.loglik - log_likelihood(model.law, batch, values)
        return float(np.nan_to_num(fall, nan=np.inf))

    def reach(step: float) -> float:
        return next((far for far in step * 1.4 ** np.arange(14) if drop(far) > _DROP), step)

    error = error if error > 0 else 1 / fit.n
    left, right, count = reach(-error), reach(error), 60 if len(fit.sample) < 50_000 else 15
    offsets = np.append(np.linspace(left, 1e-6 * left, count), np.linspace(0, right, count))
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
    surface, depth = Surface(fit), _root(level) ** 2 / 2
    if fit.sample.failures > _ELLIPTIC:
        return Region(surface, depth, surface.lower_bounds, surface.lower_bounds)
    region = explore(surface, depth)
    for warning in region.warnings:
        warnings.warn(f"Of the plot's contours: {warning}", stacklevel=2)
    return region


def _reach(region: Region, target: Target) -> Floats:
    """How far the region extends either way from the estimate, on the unbounded scale."""
    bounds = np.array([end.value for end in extremes_of(region, target, _WAYS)])
    centre = transforms.coordinate(target.estimate, *target.range)
    return np.abs(transforms.coordinate(bounds, *target.range) - centre)


def _extent(region: Region, name: str, level: float) -> Floats:
    """How far to show a parameter either way: the whole region, or else the part at this level."""
    fit = region.surface.fit
    target = Target(fit, name)
    centre = transforms.coordinate(target.estimate, *target.range)
    slope = transforms.slope(target.estimate, *target.range)
    wald = np.sqrt(2 * region.depth) * fit.se[name] / slope
    if fit.sample.failures > _ELLIPTIC:
        return target.from_unbounded(centre + _WAYS * wald)
    reach = _reach(region, target)
    near = reach.min()
    if not np.isfinite(near):
        near = min(wald, 3.0) if np.isfinite(target.range).any() else wald
    is_whole, depth = reach < _LOPSIDED * near, _root(level) ** 2 / 2
    if not is_whole.all() and depth < region.depth:
        inner = _reach(explore(region.surface, depth), target)
        reach = np.where(is_whole, reach, np.maximum(inner, _CUT * near))
        is_whole = reach < _LOPSIDED * near
    shown = target.from_unbounded(centre + _WAYS * np.where(is_whole, reach, _CUT * near))
    # A region that runs to the end of a range is shown up to that end, unless it needs a log axis.
    is_linear = not 0 < _WIDE * target.estimate < shown[1] or target.range[0] != 0
    is_linear = is_linear and (is_whole[1] or np.isfinite(target.range[1]) or target.range[0] != 0)
    return np.where(~is_whole & np.isfinite(target.range) & is_linear, target.range, shown)


def _axis_limits(
    scale: Axis, regions: list[Region], name: str, level: float, is_shared: bool
) -> tuple[float, float, bool]:
    """The ends of an axis that shows every region, and whether it is logarithmic."""
    extents = np.array([_extent(region, name, level) for region in regions])
    low, high = extents[:, 0].min(), extents[:, 1].max()
    is_log = bool(0 < _WIDE * low < high) or (scale.get_scale() == "log" and low > 0)
    side = Side(0, low, high, is_log)
    ends = side.place(np.array([low, high]))
    low, high = side.value(ends + _MARGIN * np.ptp(ends) * _WAYS)
    ranges = np.array([Target(region.surface.fit, name).range for region in regions])
    inset = 0 if is_log else _INSET * (high - low)
    low, high = max(low, ranges[:, 0].min() + inset), min(high, ranges[:, 1].max() - inset)
    if is_shared:
        low, high = min(low, *scale.get_view_interval()), max(high, *scale.get_view_interval())
    return float(low), float(high), is_log and low > 0


def _sides(fit: Fit, names: list[str], limits: PlotLimits) -> list[Side]:
    return [Side(list(fit.params).index(n), *part) for n, part in zip(names, limits, strict=True)]


def _mesh(region: Region, names: list[str], limits: PlotLimits) -> Mesh | None:
    fit = region.surface.fit
    is_elliptic = fit.sample.failures > _ELLIPTIC
    return None if is_elliptic else root_deviances(region, _sides(fit, names, limits))


def _trimmed(limits: PlotLimits, meshes: list[Mesh | None], root: float) -> PlotLimits:
    """A region that is cut off on one axis may leave much of the other axis empty."""
    known = [mesh for mesh in meshes if mesh is not None]
    if len(known) < len(meshes) or not all((mesh[2] < root).any() for mesh in known):
        return limits
    trimmed = []
    for i, (low, high, is_log) in enumerate(limits):
        side = Side(0, low, high, is_log)
        places = side.place(np.concatenate([mesh[i][mesh[2] < root] for mesh in known]))
        if np.ptp(places) < (side.place(high) - side.place(low)) / 2:
            margin = 2 * _MARGIN * np.ptp(places)
            ends = side.value(np.array([places.min() - margin, places.max() + margin]))
            low, high = max(low, float(ends[0])), min(high, float(ends[1]))
        trimmed.append((low, high, is_log))
    return trimmed


def _ellipses(fit: Fit, sides: list[Side], levels: list[float]) -> list[list[Floats]]:
    """On the parameters' unbounded scales."""
    places, angles = [side.index for side in sides], np.linspace(0, 2 * np.pi, 121)
    circle = np.linalg.cholesky(fit.corr[np.ix_(places, places)]) @ [np.cos(angles), np.sin(angles)]

    def curve(place: int, moves: Floats) -> Floats:
        span, centre, error = _unbounded(fit, list(fit.params)[place])
        return transforms.point(centre + error * moves, *span)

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
    shading = style.band_style(index) | {"alpha": 0.08}
    if mesh is None:
        kind, contours = "normal approximation", _ellipses(region.surface.fit, sides, levels)
        for (ellipse,) in contours:
            ax.fill(*ellipse.T, **shading)
    else:
        has_spike = (region.profile_minima > region.lower_bounds).any()
        kind = "likelihood ratio, spike ignored" if has_spike else "likelihood ratio"
        lines = ax.contour(*mesh, [_root(level) for level in levels])
        contours = [[piece for piece in pieces if len(piece)] for pieces in lines.allsegs]
        lines.remove()
        for level in levels:
            ax.contourf(*mesh, [-1, _root(level)], colors=[style.colour(index)], alpha=0.08)
    for level, pieces in zip(levels, contours, strict=True):
        is_closed = bool(pieces) and all(np.allclose(p[0], p[-1], _CLOSED, 0) for p in pieces)
        x, y = np.vstack([row for p in pieces for row in ([np.nan] * 2, p)][1:] or [[np.nan] * 2]).T
        percent = f"{100 * level:g}%"
        legend = f"{percent} region ({kind}{'' if is_closed else '; cut by the frame'})"
        is_named = level == main and legend not in ax.get_legend_handles_labels()[1]
        look = style.Look(color=style.colour(index), linewidth=1.6 if level == main else 0.8)
        ax.plot(x, y, label=legend if is_named else None, **look)
        if len(levels) > 1 and pieces:
            _label(ax, x, y, sides, percent)


def _label(ax: Axes, x: Floats, y: Floats, sides: list[Side], text: str) -> None:
    """At the highest point of a contour that is clear of the edges and of the other labels."""

    def share(side: Side, value: Floats) -> Floats:
        low, high = side.place(side.low), side.place(side.high)
        return (side.place(value) - low) / (high - low)

    parts = np.array(list(map(share, sides, (x, y))))
    is_clear = (np.abs(parts - 0.5) < 0.46).all(axis=0)
    for other in ax.texts:
        taken = list(map(share, sides, np.array(other.get_position())[:, None]))
        is_clear &= np.hypot(*(parts - taken)) > 0.06
    if is_clear.any():
        top = np.argmax(np.where(is_clear, y, -np.inf))
        box = {"facecolor": "white", "edgecolor": "none", "pad": 0.6, "alpha": 0.85}
        ax.text(x[top], y[top], text, size="x-small", ha="center", va="center", bbox=box)
