"""The likelihood region: all the parameters whose log-likelihood is within a depth of the fit's.

It may run to the edges of the parameters' ranges, branch into ridges, or be disconnected. It is
explored once, by restarts from scattered points and by tracing each coordinate's profile from every
local maximum (Bates and Watts, 1988, Nonlinear Regression Analysis and Its Applications).
What is kept are points inside it, from which any target's search starts.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from weibsym.arrays import Bools, Floats, Ints
from weibsym.errors import NoEstimateError
from weibsym.estimation.search.local_search import SHALLOW
from weibsym.inference.intervals.surface import MOST_ROUNDING, Surface
from weibsym.numerics.quadratic_model import newton_step, remaining_gain

_REACH = 32.0  # of a trace: 14 powers of ten in a positive parameter
_FAR_ERRORS = 4.0  # or this many standard errors, if that is more: a parabola has left the region
_LAST_FLOAT = 1500.0  # the span of the logs of floats
_BELOW_CUT = 6.0  # a trace goes on this far below the region, in case it comes up again
_STEPS, _GROWTH = 40, 1.6  # of a trace: steps that grow so fast cover its reach, with some retries
_FIRST_STEP, _LONGEST_FIRST = 0.6, 0.5  # of the way to Wald's bound; and in the coordinate itself
_SHORTEST_OPEN = 4  # a shorter trace cannot show that it levels off
_SUDDEN, _RETRIES = 3, 4  # a fall of so much in one step is tried again so often, in shorter ones
_NEAR_LOWER_BOUND = 8  # e-folds; closer than this, a threshold's gap has few digits left
# A trace's step starts beside its answer, a restart anywhere, and a higher maximum must be certain.
_TRACE_ITERATIONS, _RESTART_ITERATIONS, _FULL_ITERATIONS = 25, 40, 100
_EQUAL = 1e-6  # maxima that differ by less are copies of one
_SHARP, _RELATIVELY_SHARP = 1e-8, 1e-13  # a search cannot start where the rounding error is more
_SCATTERED = 150  # points for each coordinate, of which the best few become restarts
_SPREADS = (1.0, 2.5, 6.0)  # of the scatter, in coordinates: near, wide and remote
_CELLS = 2e7  # points times rows of data that the scatter may cost
_LARGE = 3000  # rows of data, above which restarts are too dear to follow them all to the end
_MOST_MAXIMA = 3  # the most that are traced, besides the fit's own


@dataclass
class Trace:
    """The profile of one coordinate, followed one way."""

    coordinate: int
    way: float
    points: list[Floats]
    values: list[float]
    error: float  # the coordinate's standard error
    is_ended: bool = False  # by the likelihood, and not by the reach of floats
    failures: int = 0

    @property
    def distances(self) -> Floats:
        return np.abs(np.array(self.points)[:, self.coordinate] - self.points[0][self.coordinate])

    @property
    def reach(self) -> float:
        return float(np.clip(_FAR_ERRORS * self.error, _REACH, _LAST_FLOAT))

    @property
    def marks(self) -> Ints:
        """Three points, well apart, of its farther half."""
        return np.abs(self.distances - self.distances[-1] * np.c_[[0.5, 0.75, 1]]).argmin(axis=1)

    def levels_off_above(self, cut: float) -> bool:
        """Whether it goes on for ever: far out, it falls ever slower, too slowly to get there."""
        if self.is_ended or self.distances[-1] < _SHORTEST_OPEN or len(set(self.marks)) < 3:
            return False
        values = np.array(self.values)[self.marks]
        before, last = -np.diff(values) / np.diff(self.distances[self.marks])
        to_come = max(last, 0) * max(self.distances[-1], 10)
        # Within a few standard errors, even a parabola falls too slowly to be told from rounding.
        is_far = self.distances[-1] > _FAR_ERRORS * self.error
        noise = MOST_ROUNDING / 10 if is_far else _SHARP
        return bool(last < max(before, 0) + noise and values.min() - to_come > cut)


@dataclass
class Region:
    surface: Surface
    depth: float
    lower_bounds: Floats  # the surface's, or `profile_minima` where those are outside the region
    profile_minima: Floats  # the lowest place on the way to a threshold's spike
    paths: list[Floats] = field(default_factory=list)  # runs of points inside the region
    open_ends: list[Trace] = field(default_factory=list)
    outermost: Floats | None = None  # points all round its boundary, once a target needs them
    is_disconnected: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)  # that the fit is not the highest point

    @property
    def cut(self) -> float:
        return self.surface.top - self.depth

    def holds(self, points: Floats, margin: float = 0.0) -> Bools:
        surface = self.surface
        is_high = (surface.values(points) >= self.cut - margin) & (points >= self.lower_bounds).all(
            axis=0
        )
        return is_high & surface.is_sound(points)

    def leaves_out(self, points: Floats) -> Bools:
        """Whether each point is spurious, and owes its height to a spurious maximum or a spike.

        A light, narrow component may also lie on the fit's own slope, or idle beyond the data.
        """
        surface = self.surface
        is_out = surface.is_spurious(points)
        if is_out.any():
            ends = surface.maximised(points[:, is_out], _RESTART_ITERATIONS)
            is_peak = ends.converged & newton_step(ends.evaluation, surface.size, SHALLOW)[1]
            is_peak &= np.abs(ends.value - surface.top) > surface.tolerance  # and not the fit's
            is_out[is_out] = (is_peak | self.is_higher(ends.value)) & surface.is_spurious(
                ends.point
            )
        return is_out

    def confirms(self, point: Floats) -> bool:
        """Whether the declared formula, on the user's data, gives the same likelihood there."""
        surface = self.surface
        drop = surface.fit.loglik - surface.declared(surface.parameters(point[:, None])[:, 0])
        return bool(
            abs(drop - (surface.top - surface.values(point[:, None])[0])) < surface.tolerance
        )

    def check_maximum(self, points: Floats) -> None:
        """Bounds are measured from the highest likelihood, so it must be told if one is higher."""
        surface, fit = self.surface, self.surface.fit
        higher = points[:, self.is_higher(surface.values(points))] if points.size else points
        if self.warnings or not higher.size:
            return
        ends = surface.maximised(
            higher[:, np.argsort(-surface.values(higher))[:_MOST_MAXIMA]], _FULL_ITERATIONS
        )
        # A threshold's spike is known to be higher, and is ignored.
        for i in np.flatnonzero(~surface.on_spike(ends.point)):
            is_maximum = ends.converged[i] and self.confirms(ends.point[:, i])
            point = ends.point[:, i] if is_maximum else higher[:, surface.values(higher).argmax()]
            if not self.confirms(point):
                continue
            place = self._place(point)
            gain = surface.values(point[:, None])[0] - surface.top
            found = (
                f"This fit is only a local maximum: the log-likelihood is higher by {gain:.3g} at "
                f"{place}"
            )
            if is_maximum and fit.options.get("start") is None:
                raise NoEstimateError(
                    f"{found}. For profile bounds, fit again from there, with start= (--start)."
                )
            rising = "" if is_maximum else ", and goes on rising with no maximum in sight"
            self.warnings[:] = [f"{found}{rising}. The bounds are those around this fit."]

    def note_copies(self, maxima: Floats) -> None:
        """A mixture has a copy of its maximum for each order of its parts."""
        copies = maxima[:, np.abs(self.surface.values(maxima) - self.surface.top) < _EQUAL]
        if copies.size:
            self.notes.append(
                f"The likelihood is just as high at {self._place(copies[:, 0])}, as when the parts "
                "of a mixture swap names. The bounds cover both."
            )

    def _place(self, point: Floats) -> str:
        fit = self.surface.fit
        values = zip(fit.params, self.surface.parameters(point[:, None])[:, 0], strict=True)
        return ", ".join(f"{name} = {v:.6g}" for name, v in values if name not in fit.fixed)

    def is_higher(self, values: Floats) -> Bools:
        return values > self.surface.top + self.surface.tolerance


def explore(surface: Surface, depth: float) -> Region:
    region = Region(surface, depth, surface.lower_bounds.copy(), surface.lower_bounds.copy())
    if surface.has_one_maximum:
        return region
    traces, maxima = _traced(region, surface.maximum), np.empty((surface.size, 0))
    _exclude_spikes(region, traces)
    if surface.fit.options.get("start") is None:
        maxima = _other_maxima(region, traces)
        traces += _traced(region, maxima[:, :_MOST_MAXIMA]) if maxima.size else []
    region.check_maximum(np.hstack([maxima, *(np.array(trace.points).T for trace in traces)]))
    # Around a maximum that is only local, other pieces of the region may belong to a higher one.
    is_local = bool(region.warnings) or surface.fit.options.get("start") is not None
    if maxima.size and not is_local:
        region.note_copies(maxima)
        region.paths += list(maxima.T[:, :, None])
        region.is_disconnected = True
    for trace in traces[: 2 * surface.size] if is_local else traces:
        if is_local and region.is_higher(np.array(trace.values)).any():
            continue
        points, j = np.array(trace.points).T, trace.coordinate
        inside = (np.array(trace.values) > region.cut) & (points >= region.lower_bounds).all(axis=0)
        inside = np.logical_and.accumulate(inside) if is_local else inside
        if surface.parts:  # what lies past a gap may be the fit with its labels swapped, or a spike
            is_own = (surface.relabelled(points) == points).all(axis=0)
            inside &= np.logical_and.accumulate(inside) | (is_own & ~surface.is_spurious(points))
            inside[inside] = ~region.leaves_out(points[:, inside])
        is_outward = trace.way * (points[j, 0] - surface.maximum[j, 0]) > -1
        if inside[-1] and is_outward and trace.levels_off_above(region.cut):
            region.open_ends += [trace] * region.confirms(points[:, -1])
        inside &= ~(surface.rounding(points) > _SHARP + _RELATIVELY_SHARP * abs(surface.top))
        region.paths += [points[:, inside]] * bool(inside.any())
    return region


def _traced(region: Region, origins: Floats) -> list[Trace]:
    """Both ways along every coordinate from each origin, all in step."""
    surface, z = region.surface, np.sqrt(2 * region.depth)
    traces = [
        Trace(j, way, [origin], [value], surface.errors[j])
        for origin, value in zip(origins.T, surface.values(origins), strict=True)
        for j in range(surface.size)
        for way in (-1.0, 1.0)
    ]
    steps = np.array([min(_FIRST_STEP * max(z, 1) * t.error, _LONGEST_FIRST) for t in traces])
    live = list(range(len(traces)))
    for _ in range(_STEPS):
        starts = np.array([_predicted(surface, traces[i], steps[i]) for i in live]).T
        held = np.arange(surface.size)[:, None] == [traces[i].coordinate for i in live]
        ends = surface.maximised(starts, _TRACE_ITERATIONS, held)
        is_sound = np.isfinite(ends.value) & surface.is_sound(ends.point)
        is_sound &= ends.converged | (
            remaining_gain(ends.evaluation, surface.size) < 10 * MOST_ROUNDING
        )
        on_spike = surface.on_spike(ends.point)
        for row, i in enumerate(list(live)):
            trace, point, value = traces[i], ends.point[:, row], ends.value[row]
            was_inside = trace.values[-1] > region.cut
            # A long step may have lost the ridge.
            is_sudden = was_inside and value < min(trace.values[-1] - _SUDDEN, region.cut)
            if on_spike[row]:
                trace.is_ended = True
            elif not is_sound[row] or (is_sudden and trace.failures < _RETRIES):
                trace.failures += 1 if was_inside else 3
                steps[i] /= 3
            else:
                trace.points.append(point)
                trace.values.append(value)
                trace.is_ended = value < region.cut - _BELOW_CUT
                steps[i] = min(_GROWTH * steps[i], trace.reach / 4)
            is_at_bound = (
                point[trace.coordinate]
                <= surface.lower_bounds[trace.coordinate, 0] + _NEAR_LOWER_BOUND
            )
            is_over = (
                trace.is_ended or trace.failures > _RETRIES + 1 or trace.distances[-1] > trace.reach
            )
            if is_over or is_at_bound:
                live.remove(i)
        if not live:
            break
    return traces


def _predicted(surface: Surface, trace: Trace, step: float) -> Floats:
    j, last = trace.coordinate, trace.points[-1]
    if len(trace.points) > 1:
        tangent = last - trace.points[-2]
    elif (last == surface.maximum[:, 0]).all():
        tangent = surface.covariance[j]
    else:
        tangent = np.eye(surface.size)[j]
    return last + trace.way * step * tangent / tangent[j]


def _exclude_spikes(region: Region, traces: list[Trace]) -> None:
    """Where a threshold's profile leaves the region on its way to the data, it stops there."""
    for trace in traces:
        j, lowest = trace.coordinate, int(np.argmin(trace.values))
        if trace.way < 0 and region.lower_bounds[j] > -np.inf and trace.is_ended:
            region.profile_minima[j] = trace.points[lowest][j]
            if trace.values[lowest] < region.cut:
                region.lower_bounds[j] = region.profile_minima[j]


def _other_maxima(region: Region, traces: list[Trace]) -> Floats:
    """Where restarts end inside the region, away from the fit and each other; the highest first."""
    surface, rng = region.surface, np.random.default_rng(0)
    p = surface.size
    count = int(np.clip(_CELLS / surface.batch.width / len(_SPREADS), 4, _SCATTERED * p))
    starts = []
    for spread in _SPREADS:
        for centre in (surface.maximum, 0.0):
            points = np.maximum(
                centre + spread * rng.standard_t(5, (p, count)), region.lower_bounds
            )
            best = np.argsort(-np.nan_to_num(surface.values(points), nan=-np.inf))
            starts.append(points[:, best[: min(p + 1, 5, count // 50 + 1)]])
    for trace in traces:  # a profile that rises again has passed a minimum
        rises = np.flatnonzero(np.diff(trace.values) > MOST_ROUNDING) + 1
        starts += [trace.points[i][:, None] for i in rises[-1:]]
    ends = surface.maximised(
        np.hstack([surface.maximum, *starts]),
        _RESTART_ITERATIONS,
        compete=surface.batch.width > _LARGE,
    )
    ends = replace(ends, point=surface.relabelled(ends.point))
    is_kept = region.holds(ends.point) & ~surface.on_spike(ends.point)
    is_kept[is_kept] = ~surface.is_spurious(ends.point[:, is_kept])
    is_threshold = surface.lower_bounds[:, 0] > -np.inf
    if is_threshold.any():  # an unfinished search may lead to a spike
        is_clear = (ends.point > np.minimum(surface.maximum, 0))[is_threshold].all(axis=0)
        is_kept &= ends.converged | is_clear
    maxima = surface.maximum
    for i in sorted(np.flatnonzero(is_kept), key=lambda i: -ends.value[i]):
        point = ends.point[:, [i]]
        # Two points share a maximum if the way between them is as high as the lower one.
        if not (surface.values((maxima + point) / 2) > ends.value[i] - 10 * MOST_ROUNDING).any():
            maxima = np.hstack([maxima, point])
    return maxima[:, 1:]
