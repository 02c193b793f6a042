"""Likelihood-ratio regions for two parameters, or the relative likelihood of a lone one.

A contour is found along rays from the maximum. Each step along a ray fixes the two parameters and
maximises over any others, so the regions are profile regions.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.special import ndtri

from weibsym.errors import NoEstimateError, WeibsymError
from weibsym.estimation.criterion import log_likelihood
from weibsym.estimation.fit import fit as fit_one
from weibsym.estimation.model import Model
from weibsym.estimation.result import Fit
from weibsym.inference.simulation import as_regression
from weibsym.inference.surface import surface_of
from weibsym.numeric import axis
from weibsym.report.plots import style

_RAYS = 120
_LEVELS = (0.5, 0.8, 0.99)
_ELLIPTIC = 5000  # failures, beyond which the normal approximation cannot be told from the truth


def contour_plot(ax: Axes, fits: dict[str, Fit], names: list[str], level: float | None) -> None:
    level = 0.95 if level is None else level
    if not 0 < level < 1:
        raise WeibsymError(f"level is {level!r}; it must lie between 0 and 1, such as 0.95.")
    names = _chosen(list(fits.values()), names)
    start = style.fits_drawn(ax)
    for i, (label, fit) in enumerate(fits.items(), start):
        best = fit if fit.method == "mle" else fit_one(fit.family, fit.sample, fixed=fit.fixed)
        if len(names) == 1:
            _relative_likelihood(ax, best, names[0], style.literal(label), i)
            continue
        levels = sorted({*_LEVELS, level}) if len(fits) == 1 and not start else [level]
        _regions(ax, best, names, levels, level, i)
        look = style.point_style(i, 1) | {"color": style.colour(i), "gid": style.FIT}
        ax.plot(*(fit.params[name] for name in names), label=style.literal(label), **look)
    if len(names) == 1:
        cut = np.exp(-(ndtri((1 + level) / 2) ** 2) / 2)
        if not any(fit.boundary for fit in fits.values()):
            ax.axhline(cut, color=style.INK, linewidth=0.8, label=f"{100 * level:g}% bounds")
        ax.set_ylim(0, 1.3)
    else:
        ax.margins(0.12)
        for scale in (ax.xaxis, ax.yaxis):
            low, high = scale.get_data_interval()
            if 0 < 20 * low < high:
                style.use_log(scale)
    style.finish(ax, names[0], names[1] if len(names) > 1 else "Relative likelihood")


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


def _span(fit: Fit, name: str) -> tuple[float, float]:
    declared = {p.name: p.bounds for p in fit.family.declaration.parameters}
    return declared.get(name, (-np.inf, np.inf))


def _relative_likelihood(ax: Axes, fit: Fit, name: str, label: str, index: int) -> None:
    model, span = Model.of(fit.family, fit.fixed), _span(fit, name)
    batch, centre = model.batch(fit.sample), axis.coordinate(fit.params[name], *span)

    def drop(offset: float) -> float:
        values = model.with_fixed([axis.point(centre + offset, *span)])
        return float(
            np.nan_to_num(fit.loglik - log_likelihood(model.law, batch, values), nan=np.inf)
        )

    error = fit.se[name] / axis.slope(fit.params[name], *span)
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
    x = axis.point(centre + offsets, *span)
    ax.plot(x, heights, label=label, gid=style.FIT, **style.line_style(index))


def _regions(
    ax: Axes, fit: Fit, names: list[str], levels: list[float], main: float, index: int
) -> None:
    rays = _Rays(fit, names)
    roots = np.sqrt(-2 * np.log1p(-np.array(levels)))  # of chi-squared with 2 degrees of freedom
    is_elliptic = fit.sample.failures > _ELLIPTIC
    radii = roots[:, None] * np.ones(_RAYS) if is_elliptic else rays.crossings(roots)
    for level, radius in zip(levels, radii, strict=True):
        # A jump between neighbouring rays is a bend that they cannot see around, not an edge.
        radius[np.abs(np.log(radius / np.roll(radius, 1))) > 0.35] = np.nan
        x, y = (np.append(v, v[0]) for v in rays.parameters(radius))
        is_closed, percent = np.isfinite(radius).all(), f"{100 * level:g}%"
        kind = "normal approximation" if is_elliptic else "likelihood ratio"
        legend = f"{percent} region ({kind}{'' if is_closed else '; part not found'})"
        is_named = level == main and legend not in ax.get_legend_handles_labels()[1]
        look: Any = {"color": style.colour(index), "linewidth": 1.6 if level == main else 0.8}
        ax.plot(x, y, label=legend if is_named else None, **look)
        if is_closed:
            ax.fill(x, y, **style.band_style(index) | {"alpha": 0.08})
        if len(levels) > 1 and np.isfinite(y).any():
            top = np.nanargmax(y)
            box = {"facecolor": "white", "edgecolor": "none", "pad": 0.6, "alpha": 0.85}
            ax.text(x[top], y[top], percent, size="x-small", ha="center", va="center", bbox=box)


class _Rays:
    """Rays on the parameters' unbounded scales, of unit length in their standard errors."""

    def __init__(self, fit: Fit, names: list[str]) -> None:
        self.places = [list(fit.params).index(name) for name in names]
        self.fit, self.spans = fit, [_span(fit, name) for name in names]
        estimates = [(fit.params[n], *span) for n, span in zip(names, self.spans, strict=True)]
        self.centre = np.array([[axis.coordinate(*estimate)] for estimate in estimates])
        if fit.boundary:
            raise NoEstimateError(
                "Likelihood contours are confidence regions only around an interior maximum, "
                "which this fit is not."
            )
        self.surface = surface_of(fit)
        top = self.surface.evaluate("newton", self.surface.summit)[:, 0]
        self.top, self.size = top[0], len(self.surface.summit)
        information = -top[1 + self.size :].reshape(self.size, self.size)
        self.steps = 1e-4 * np.minimum(information.diagonal() ** -0.5, 1)
        slopes = self._pair(self.surface.summit)[1][0]
        angles = np.linspace(0, 2 * np.pi, _RAYS, endpoint=False)
        self.units = np.abs(slopes).max(axis=1, keepdims=True)  # or a variance could overflow
        slopes = slopes / self.units
        spread = self.units * np.linalg.cholesky(slopes @ np.linalg.solve(information, slopes.T))
        self.ways = spread @ np.array([np.cos(angles), np.sin(angles)])

    def parameters(self, radius: Any) -> list[Any]:
        points = self.centre + self.ways * radius
        return [axis.point(t, *span) for t, span in zip(points, self.spans, strict=True)]

    def crossings(self, roots: Any) -> Any:
        """For each root deviance, the radius at which each ray reaches it, or NaN."""
        point = np.repeat(self.surface.summit, _RAYS, axis=1)
        radius, root, step = np.zeros(_RAYS), np.zeros(_RAYS), np.full(_RAYS, 0.2)
        found = np.full((len(roots), _RAYS), np.nan)
        for _ in range(70):
            live = np.flatnonzero((root < roots[-1]) & (step > 1e-3) & (radius < 40))
            if not len(live):
                break
            goal = self.centre + self.ways[:, live] * (radius + step)[live]
            moved, reached = self._settled(point[:, live], goal)
            rise = reached - root[live]
            good = np.abs(rise) < 0.4
            step[live[~good]] /= 2
            live, rise = live[good], rise[good]
            part = (roots[:, None] - root[live]) / rise
            is_new = (part > 0) & (part <= 1) & np.isnan(found[:, live])
            found[:, live] = np.where(is_new, radius[live] + part * step[live], found[:, live])
            point[:, live], root[live] = moved[:, good], reached[good]
            radius[live] += step[live]
            step[live] *= np.clip(0.2 / np.abs(rise), 0.5, 1.5)
        return found

    def _pair(self, point: Any) -> tuple[Any, Any]:
        """The two parameters on their unbounded scales, and their Jacobian by the point."""
        size, shifts = self.size, np.diag(self.steps)
        around = point[:, :, None] + np.hstack([np.zeros((size, 1)), shifts, -shifts])[:, None]
        values = self.surface.parameters(around.reshape(size, -1))[self.places]
        pair = np.array([axis.coordinate(v, *s) for v, s in zip(values, self.spans, strict=True)])
        pair = pair.reshape(2, -1, 2 * size + 1)
        slopes = (pair[..., 1 : size + 1] - pair[..., size + 1 :]) / (2 * self.steps)
        return pair[..., 0], slopes.transpose(1, 0, 2)

    def _settled(self, point: Any, goal: Any) -> tuple[Any, Any]:
        """Newton's method with the pair held at the goal. NaN where it does not settle."""
        size, count = self.size, point.shape[1]
        for _ in range(8):
            (pair, slopes), local = self._pair(point), self.surface.evaluate("newton", point)
            slopes = slopes / self.units
            system = np.zeros((count, size + 2, size + 2))
            system[:, :size, :size] = local[1 + size :].T.reshape(count, size, size)
            system[:, size:, :size], system[:, :size, size:] = slopes, slopes.transpose(0, 2, 1)
            sides = np.vstack([-local[1 : 1 + size], (goal - pair) / self.units]).T
            broken = ~(np.abs(np.linalg.slogdet(system)[1]) < np.inf) | ~np.isfinite(local[0])
            system[broken], sides[broken] = np.eye(size + 2), np.nan
            change = np.linalg.solve(system, sides[..., None])[:, :size, 0].T
            is_moving = (np.abs(change) > 30 * self.steps[:, None]).any(axis=0)
            point = point + np.nan_to_num(change)
            if not is_moving.any():
                break
        drop = self.top - self.surface.evaluate("newton", point)[0]
        return point, np.where(is_moving | broken, np.nan, np.sqrt(2 * drop))
