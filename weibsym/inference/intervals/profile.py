"""Likelihood-ratio bounds: the extremes of a target over the likelihood region.

They are where the target's profile likelihood falls by half a chi-squared quantile (Meeker and
Escobar, 1995, The American Statistician 49, 48-53), and need no parameterisation by the target.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from weibsym.arrays import Bools, Floats, Ints
from weibsym.caching import cached_property
from weibsym.errors import NoEstimateError
from weibsym.estimation.result import Fit
from weibsym.inference.intervals.bounds import Bounds
from weibsym.inference.intervals.extremes import Goal, RegionSearch, extremes
from weibsym.inference.intervals.quantity import Quantity
from weibsym.inference.intervals.region import Region, explore
from weibsym.inference.intervals.surface import Surface
from weibsym.inference.intervals.targets import Target
from weibsym.inference.simulation.replicator import as_regression
from weibsym.numerics.root_finding import bisect
from weibsym.progress import watched

# A target that is still rising after this many e-folds, inside the region, is unbounded.
_ENDLESS = 28.0
_LAST_FLOAT = 745.0  # the log of a distance from an end that no float can hold
# A target's pace over the last quarter of a trace, as a part of that over the quarter before.
# The logarithm of the distance keeps 0.71 of it; its reciprocal, which has a limit, keeps 0.5.
_STEADY, _LOGARITHMIC = 0.95, 0.62
_STEADY_MOVE, _LOGARITHMIC_MOVE = 0.3, 0.1  # in standard errors; smaller moves have no clear pace
_STRANGE = 3  # depths; a path whose Wald statistic passes this is far from the normal approximation
_SETTLED, _NEARLY_SETTLED = 1e-3, 0.1  # what a bound may fall short by, in standard errors
_EXTRAPOLATED = 0.2  # along a ridge the gain to come is forecast to within half, and so is added
_RAYS, _HALVINGS = 100, 10  # they find the boundary to 0.1%, up to twice as far out as Wald's
_NOISE = 1e-5  # the rounding error that a target may have, in its standard errors
_FORECASTABLE = 1e-6  # with more rounding in the likelihood, the gain to come cannot be forecast
_INSIDE = 0.02  # above the cut by this much, a point is not on the boundary
_OUT_OF_SIGHT = 15.0  # a coordinate so far from the maximum is on its way to an end of its range
_ENDLESS_HEIGHT = (
    40  # on the whole line: 1e17 standard errors, where the estimate's digits are lost
)
_STEP = 0.1  # of differences, in standard errors: long, since a target may be noisy


@dataclass(frozen=True)
class Extreme:
    value: float
    point: Floats | None = None  # in the region, where the value is reached or approached
    warning: str = ""


class Profile:
    """One exploration of the region, which serves every target."""

    def __init__(self, fit: Fit, depth: float) -> None:
        self._failure = None
        self._searches: dict[Quantity, _BoundSearch] = {}
        try:
            with np.errstate(all="ignore"):
                self.region = explore(Surface(fit), depth) if depth else None
        except NoEstimateError as error:
            self._failure = error

    @property
    def is_one_bounded_piece(self) -> bool:
        """Whether the region is closed and in one piece, as Wald's bounds take it to be."""
        if self._failure or self.region is None:
            return not self._failure
        return not (self.region.open_ends or self.region.is_disconnected or self.region.warnings)

    @watched("profile bounds")
    def prepare(self, targets: Iterable[Quantity], probabilities: Floats) -> None:
        """Search for the bounds of all these at once, which is quicker than one after another."""
        if self._failure or (region := self.region) is None:
            return
        with np.errstate(all="ignore"):
            searches = {t: _from_maximum(region, t, np.sign(probabilities - 0.5)) for t in targets}
            self._searches = {target: search for target, search in searches.items() if search}
            _search_together(region, self._searches.values())

    @watched("profile bounds")
    def bounds(self, target: Quantity, probabilities: Floats) -> Bounds:
        """The probabilities say only which extremes are wanted: the least below a half."""
        if self._failure:
            raise self._failure
        if self.region is None:
            return Bounds(np.full(len(probabilities), target.estimate))
        ways, search = np.sign(probabilities - 0.5), self._searches.get(target)
        with np.errstate(all="ignore"):
            if search is None or not np.array_equal(search.ways, ways):
                search = _from_maximum(self.region, target, ways)
            found = _extremes(self.region, target, ways, search)
        warnings = [one.warning for one in found if one.warning]
        warnings += self.region.warnings + self.region.notes
        return Bounds(np.array([one.value for one in found]), warnings=tuple(warnings))


def extremes_of(region: Region, target: Quantity, ways: Floats) -> list[Extreme]:
    """The least value over the region for a way of -1, and the greatest for 1."""
    return _extremes(region, target, ways, _from_maximum(region, target, ways))


def _from_maximum(region: Region, target: Quantity, ways: Floats) -> _BoundSearch | None:
    """None if the estimate is an end of the range, as an infinite mean is: it has no slope."""
    maximum = region.surface.maximum
    if np.isinf(target.coordinate(region.surface.parameters(maximum))[0]):
        return None
    return _BoundSearch(region, target, maximum, ways)


def _search_together(region: Region, searches: Iterable[_BoundSearch]) -> None:
    if goals := {search: search.goal for search in searches if search.goal}:
        for search, ends in zip(goals, extremes(region, [*goals.values()]), strict=True):
            search.ends = ends


def _extremes(
    region: Region, target: Quantity, ways: Floats, search: _BoundSearch | None
) -> list[Extreme]:
    if search is None:
        found = [Extreme(target.estimate, region.surface.maximum[:, 0])] * len(ways)
        return _probed(region, target, ways, found)
    found = search.extremes()
    return _probed(region, target, ways, found) if search.is_level or target.has_steps else found


def _probed(region: Region, target: Quantity, ways: Floats, found: list[Extreme]) -> list[Extreme]:
    """Bettered from all over the region, since no slope leads off level ground or over a step."""
    if region.outermost is None:
        region.outermost = _outermost(region)
    points = np.hstack([region.surface.maximum, *region.paths, region.outermost])
    heights = target.coordinate(region.surface.parameters(points))
    is_level = (np.isnan(heights) | (heights == heights[0])).all()
    if is_level and all(one.value == target.estimate for one in found):
        if target.estimate == np.inf and region.surface.model.family.declaration.defective:
            return found  # as is to be expected where some units never fail
        told = f"{target.text} is {target.estimate:g} wherever the likelihood region was probed."
        return [replace(one, warning=told) for one in found]

    def bettered(way: float, known: Extreme) -> Extreme:
        best = np.argmax(np.where(np.isnan(heights), -np.inf, way * heights))
        value = float(target.from_unbounded(heights[[best]])[0])
        if way * heights[best] <= way * heights[0] or way * value <= way * known.value:
            return known
        if np.isinf(value):
            return _unbounded(target, way, points[:, best])
        if np.isinf(heights[best]):
            return Extreme(value, points[:, best])
        search = _BoundSearch(region, target, points[:, [best]], np.array([way]))
        if search.is_on_plateau:
            return Extreme(value, points[:, best])
        return search.extremes()[0]

    return list(map(bettered, ways, found))


def _outermost(region: Region) -> Floats:
    """Points on the boundary of the region: the bounds of each parameter, and some all around."""
    surface, ways = region.surface, np.array([-1.0, 1.0])
    fit = surface.fit
    names = [name for name in fit.params if name not in fit.fixed]
    # The share that fails decides which quantiles are finite.
    names += ["cdf(oo)"] * (fit.family.declaration.defective and not as_regression(fit))
    targets = [Target(fit, name) for name in names]
    searches = [
        _BoundSearch(region, target, surface.maximum, ways)
        for target in targets
        if target.range[0] < target.estimate < target.range[1]
    ]
    _search_together(region, searches)
    found = [extreme.point for search in searches for extreme in search.extremes()]
    roots = np.linalg.cholesky(surface.covariance) * np.sqrt(2 * region.depth)
    rays = np.random.default_rng(0).normal(size=(surface.size, _RAYS))
    rays = roots @ (rays / np.linalg.norm(rays, axis=0))

    def is_inside(lengths: Floats) -> Bools:
        return region.holds(surface.maximum + rays * lengths.T)[:, None]

    lengths, _ = bisect(is_inside, np.zeros(_RAYS), np.full(_RAYS, 2.0), _HALVINGS)
    around = surface.maximum + np.hstack([rays * lengths, 0.7 * rays * lengths])
    around = around[:, ~region.leaves_out(around)]
    return np.hstack([np.array(found).reshape(-1, surface.size).T, around[:, region.holds(around)]])


def _unbounded(target: Quantity, way: float, point: Floats, cause: str = "") -> Extreme:
    side = "above" if way > 0 else "below"
    return Extreme(
        float(target.range[int(way > 0)]),
        point,
        f"The likelihood does not bound {target.text} from {side} at this level{cause}.",
    )


class _BoundSearch:
    """It sets out from a point of the region at which the target is not an end of its range."""

    def __init__(self, region: Region, target: Quantity, origin: Floats, ways: Floats) -> None:
        self.region, self.surface, self.target, self.origin = region, region.surface, target, origin
        surface, self.ways, self.error = self.surface, ways, np.inf
        self.ends: RegionSearch | None = None  # where it was made together with others
        curvatures, axes = np.linalg.eigh(surface.information)
        self.axes = axes / np.sqrt(np.maximum(curvatures, 1))
        self.both_ways = np.hstack([self.axes, -self.axes])
        self.centre = float(self._coordinate(origin)[0])
        near = self._coordinate(origin + _STEP * self.both_ways)
        changes = np.nan_to_num(1 / _STEP * (near - self.centre), posinf=0, neginf=0).reshape(2, -1)
        self.slopes = (changes[0] - changes[1]) / 2
        self.error = float(np.hypot.reduce(np.abs(changes).max(axis=0), initial=0)) or 1.0
        self.is_level = not changes.any()
        self.is_log = bool(np.isfinite(target.range).any())

    @property
    def is_on_plateau(self) -> bool:
        """Whether the target is level right around the origin, however near a step may be."""
        near = self._coordinate(self.origin + _NOISE * self.both_ways)
        return bool((near == self.centre).all())

    def extremes(self) -> list[Extreme]:
        found = dict(self._open)
        if goal := self.goal:
            ends = self.ends or extremes(self.region, [goal])[0]
            self.region.check_maximum(ends.points[:, ~ends.on_spike])
            for way in (way for way in self.ways if found[way] is None):
                found[way] = self._judged(ends, np.flatnonzero(goal.ways == way), way)
        return [extreme for way in self.ways if (extreme := found[way])]

    @cached_property
    def goal(self) -> Goal | None:
        """For the ways that no open end of the region settles."""
        if not (searched := [way for way in self.ways if self._open[way] is None]):
            return None
        starts = self._starts(searched)
        own = np.repeat(searched, [points.shape[1] for points in starts])
        last = np.arcsinh((_LAST_FLOAT + abs(self.centre)) / self.error)
        return Goal(self._height, np.hstack(starts), own, last if self.is_log else _ENDLESS_HEIGHT)

    @cached_property
    def _open(self) -> dict[float, Extreme | None]:
        return {way: self._along_open_end(way) for way in self.ways}

    def _coordinate(self, points: Floats) -> Floats:
        return self.target.coordinate(self.surface.parameters(points), _NOISE * self.error)

    def _height(self, points: Floats) -> Floats:
        """In standard errors near the estimate, and in their logarithm far from it."""
        return np.arcsinh((self._coordinate(points) - self.centre) / self.error)

    def _starts(self, ways: list[float]) -> list[Floats]:
        """Toward Wald's bound, and the best of each path that the normal approximation misses."""
        region, surface = self.region, self.surface
        strange = []
        for path in region.paths:
            moves = path - surface.maximum
            if (moves * (surface.information @ moves)).sum(axis=0).max() > _STRANGE * region.depth:
                strange.append(path)
        if strange:
            edges = np.cumsum([path.shape[1] for path in strange])[:-1]
            heights = np.split(self._height(np.hstack(strange)), edges)
        wald = self.axes @ self.slopes / self.error * np.sqrt(2 * region.depth)
        starts = []
        for way in ways:
            line = self.origin + way * wald[:, None] * [1, 0.8, 0.5, 0.2, 0]
            usable = region.holds(line) & np.isfinite(self._height(line))
            points = [line[:, np.argmax(usable) if usable.any() else -1]]
            for i, path in enumerate(strange):
                points.append(path[:, np.argmax(np.nan_to_num(way * heights[i], nan=-np.inf))])
                points.append(path[:, -1])
            first = np.unique(points, axis=0, return_index=True)[1]
            starts.append(np.array(points)[np.sort(first)].T)
        return starts

    def _along_open_end(self, way: float, reached: Floats | None = None) -> Extreme | None:
        """Unbounded, if the target keeps its pace along a ridge that never leaves the region.

        A slower, logarithmic pace counts too, if a search has `reached` a point that bears it out.
        """
        unit = min(self.error, 1) if self.is_log else self.error
        for trace in self.region.open_ends:
            heights = way * self._coordinate(np.array(trace.points)[trace.marks].T)
            moves = np.diff(heights)
            before, last = moves / np.diff(trace.distances[trace.marks])
            if reached is None:
                is_endless = moves.min() > _STEADY_MOVE * unit and last > _STEADY * before
            else:
                farther = way * self._coordinate(reached[:, None])[0] - heights[-1]
                is_endless = (
                    last > _LOGARITHMIC * before > 0.0 and moves.min() > _LOGARITHMIC_MOVE * unit
                )
                is_endless &= farther > max(2 * moves.sum(), 1 if self.is_log else unit)
            if is_endless:
                return _unbounded(self.target, way, trace.points[-1])
        return None

    def _has_stalled(self, point: Floats) -> bool:
        """Well inside the region, a point at which the target still has a slope is no extreme."""
        surface = self.surface
        if any(surface.model.moving_ends) or surface.values(point)[0] < self.region.cut + _INSIDE:
            return False  # an end of the support that meets an observation stops it
        ahead, behind = self._height(point + _STEP * self.both_ways).reshape(2, -1)
        return bool((np.abs(ahead - behind) > _SETTLED).any())

    def _judged(self, ends: RegionSearch, rows: Ints, way: float) -> Extreme:
        """The first row set out from the estimate. Others that fell into a spike are ignored."""
        target, end = self.target, float(self.target.range[int(way > 0)])
        if ends.on_spike[rows[0]]:
            spike = "the threshold meets an observation"
            spike = "a component closes in on a few values" if self.surface.parts else spike
            cause = f": the region joins the spike where {spike}"
            return _unbounded(target, way, ends.points[:, rows[0]], cause)
        rows = rows[~ends.on_spike[rows]]
        rows = rows[np.argsort(-ends.heights[rows])]
        row = next((row for row in rows if self.region.confirms(ends.points[:, row])), None)
        if row is None:
            raise NoEstimateError(
                f"The declared formula does not confirm the likelihood at a bound on {target.text}"
                ", so no profile bounds are given. Try the bootstrap."
            )
        point, height = ends.points[:, row], ends.heights[row]
        # A row that has settled speaks for those that are level with it.
        shortfall = np.min(
            ends.shortfalls[rows] + np.abs(ends.heights[rows[0]] - ends.heights[rows])
        )
        shortfall += np.nan_to_num(ends.heights[rows[0]] - height)
        is_noisy = self.surface.rounding(point[:, None])[0] > _FORECASTABLE
        if (is_noisy and shortfall > _SETTLED) or self._has_stalled(point[:, None]):
            shortfall = np.inf
        value = float(target.from_unbounded(self._coordinate(point[:, None]))[0])

        is_out_of_sight = np.abs(point - self.surface.maximum[:, 0]).max() > _OUT_OF_SIGHT
        moved = np.sinh(height) * self.error if self.is_log else height
        if value == end and (np.isinf(end) or is_out_of_sight):
            return _unbounded(target, way, point)
        if value == end:
            return Extreme(end, point)
        if shortfall < _SETTLED:
            return Extreme(value, point)
        if moved > _ENDLESS and is_out_of_sight:
            return _unbounded(target, way, point)
        bound = f"The {'upper' if way > 0 else 'lower'} bound on {target.text}"
        if ends.is_barred[row]:
            told = (
                "is rough: there the likelihood region runs on into a spurious maximum, at which a "
                "narrow component fits a cluster of a few values. That part is left out"
            )
            return Extreme(value, point, f"{bound} {told}.")
        to_come = shortfall * np.cosh(height)
        told = "is approached too slowly to be settled, and may lie slightly farther out"
        if is_out_of_sight and to_come < _EXTRAPOLATED:
            limit = self._coordinate(point[:, None]) + way * to_come * self.error
            told += f". It is extrapolated from {value:.6g}, the farthest value that was reached"
            return Extreme(float(target.from_unbounded(limit)[0]), point, f"{bound} {told}.")
        if to_come < _NEARLY_SETTLED:
            return Extreme(value, point, f"{bound} {told}.")
        return self._along_open_end(way, point) or Extreme(
            end,
            point,
            f"{bound} could not be settled. The likelihood allows {value:.6g} and perhaps "
            f"{'more' if way > 0 else 'less'}, so the end of the range is given.",
        )
