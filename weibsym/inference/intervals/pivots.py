"""Exact bounds, for a family that is location-scale in x or log x.

The errors (estimated location - location) / estimated spread and estimated spread / spread have a
law that is free of the parameters (Thoman, Bain and Antle, 1969, Technometrics 11, 445-460).
Each simulated pair, solved for the truth, gives a set of parameters, and a target's quantiles over
those sets are its bounds.
"""

import threading

import numpy as np
from numpy.random import SeedSequence

from weibsym.arrays import Floats, Seed
from weibsym.cautions import Cause, Caution
from weibsym.inference.intervals.bounds import Bounds, simulated_bounds
from weibsym.inference.intervals.quantity import Quantity
from weibsym.inference.simulation.replicator import Replicator, failure_warnings, generator
from weibsym.inference.simulation.scheme import is_pivotal
from weibsym.numerics.differences import slope_per_step

NSIM = 10_000  # a 95% bound then errs by about 0.03 standard errors
_SPANNED = 1e-7  # the residual of a constant that counts as fitted by a design's columns
_STEP, _PROBE = 1e-4, 0.3  # in standard errors: for a target's slope, and along its level set
_FLAT, _ROUNDING = 1e-6, 1e-11  # a level set may bend by these parts of the slope and of the value


def objection(replicator: Replicator) -> str | None:
    """Why simulation from any one member does not stand for all of them."""
    fit, location_scale = replicator.fit, replicator.model.location_scale
    if not fit.estimator.maximises_likelihood or "start" in fit.options:
        return f"they are for the maximum-likelihood estimate, and this fit is by {fit.method}"
    if replicator.regression and replicator.regression.pivot_objection:
        return replicator.regression.pivot_objection
    if location_scale is None or not location_scale.is_group:
        held = " with these parameters fixed" if fit.fixed else ""
        return f"{fit.family.name}{held} is not proved to be location-scale in x or log x"
    if not location_scale.has_pivots or replicator.model.has_dependent_ranges:
        return (
            f"the declared ranges of the parameters of {fit.family.name} leave out some locations "
            "or spreads, so the estimates' errors depend on the unknown parameters"
        )
    if fit.sample.is_truncated:
        return "the sample is truncated, so the estimates' errors depend on the unknown parameters"
    if not is_pivotal(replicator.scheme):
        return (
            "the sample is neither complete nor type II censored (stopped at a failure), "
            "so the estimates' errors depend on the unknown parameters"
        )
    if replicator.regression and not _spans_constant(replicator.regression.design.matrix):
        return "the regression has no intercept"
    return None


def _spans_constant(matrix: Floats) -> bool:
    return np.allclose(matrix @ _constant(matrix), 1, rtol=0, atol=_SPANNED)


def _constant(matrix: Floats) -> Floats:
    """The coefficients that give 1 in every row."""
    sizes = np.linalg.norm(matrix, axis=0)
    return np.linalg.lstsq(matrix / sizes, np.ones(len(matrix)))[0] / sizes


class SharedSeed(SeedSequence):
    """A job's seed, with the pivots that were simulated from it.

    They depend on the design and not on the data, so groups of one size and all the plots of a
    report need only one simulation.
    """

    def __init__(self, seed: int) -> None:
        super().__init__(seed)
        self._found: dict[tuple[object, ...], Floats] = {}
        self._lock = threading.Lock()  # a long simulation has all the cores anyway

    def estimates(self, replicator: Replicator, nsim: int, reference: Floats) -> Floats:
        key = replicator.regression or replicator.model, replicator.scheme, nsim
        with self._lock:
            if key not in self._found:
                self._found[key] = replicator.estimates(nsim, generator(self), reference)
            return self._found[key]


class Pivots:
    """One simulation, which serves every target and level."""

    def __init__(self, replicator: Replicator, nsim: int, rng: Seed) -> None:
        self.fit, self.regression, self.nsim = replicator.fit, replicator.regression, nsim
        assert replicator.model.location_scale is not None
        self.location_scale = replicator.model.location_scale
        self.location, self.spread = self._line(self.fit.estimates[:, None])
        reference = self._reference()
        if isinstance(rng, SharedSeed):
            estimates = rng.estimates(replicator, nsim, reference)
        else:
            estimates = replicator.estimates(nsim, generator(rng), reference)
        location, spread = self._line(estimates)
        true_location, true_spread = self._line(reference[:, None])
        ratio = self.spread / spread
        location = self.location - ratio * (location - true_location)
        self.draws = self._parameters(location, ratio * true_spread)

    def bounds(self, target: Quantity, probabilities: Floats) -> Bounds:
        values = target(self.draws)
        warnings = failure_warnings(int(np.sum(~np.isnan(values))), self.nsim)
        with np.errstate(all="ignore"):
            has_pivot = self._has_pivot(target)
        if not has_pivot:
            told = (
                f"{target.text} has nearly exact bounds: their confidence is close to the "
                "level, but not exactly it."
            )
            warnings.append(Caution(told, Cause.GENERALISED_PIVOT))
        return simulated_bounds(values, probabilities, self.nsim, warnings)

    def _reference(self) -> Floats:
        """The member to simulate. Any would do, and one of ones is the quickest to draw from."""
        ones = [self.fit.fixed.get(name, 1.0) for name in self.fit.params]
        if not self.regression and self.fit.model.has_member(ones):
            return np.array(ones)
        return self._parameters(np.zeros_like(self.location), np.ones(1))[:, 0]

    def _line(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The location, as coefficients in a regression, and the spread."""
        if not self.regression:
            location, spread = self.location_scale.line(list(parameters))
            return location[None], spread
        matrix, zero = self.regression.design.matrix, np.zeros(parameters.shape[1])
        coefficients, others = np.split(parameters, [matrix.shape[1]])
        offset, spread = self.location_scale.line(self.regression.link.member(zero, list(others)))
        return coefficients + _constant(matrix)[:, None] * offset, spread

    def _parameters(self, location: Floats, spread: Floats) -> Floats:
        if not self.regression:
            member = self.location_scale.member(location[0], spread)
            return np.array(np.broadcast_arrays(spread, *member)[1:])
        link, values = self.regression.link, self.location_scale.member(0.0, spread)
        others = [values[i] + 0 * spread for i in link.reported]
        offset = self.location_scale.line(link.member(0 * spread, others))[0]
        return np.vstack(
            [location - _constant(self.regression.design.matrix)[:, None] * offset, *others]
        )

    def _has_pivot(self, target: Quantity) -> bool:
        """It has where its level sets are flat in (location, spread)."""
        if len(self.location_scale.free) == 1 and not self.regression:
            return True
        centre = np.vstack([self.location, self.spread])[:, 0]
        sizes = np.vstack(self._line(self.draws[:, :200])).std(axis=1) + 1e-300

        def height(offsets: Floats) -> Floats:
            points = centre[:, None] + sizes[:, None] * offsets
            return target.unbounded(self._parameters(points[:-1], points[-1]))[0]

        steps = _STEP * np.eye(len(centre))
        around = height(np.hstack([-steps, 0 * steps, steps])).reshape(3, -1)
        slope, level = slope_per_step(lambda k: around[k + 1]) / _STEP, around[1, 0]
        if not (np.isfinite(slope).all() and slope.any()):
            return True
        along = np.random.default_rng(0).uniform(-_PROBE, _PROBE, (len(centre), 3))
        along -= slope[:, None] * (slope @ along) / (slope @ slope)
        bend = np.abs(height(along) - level).max()
        rounding = _ROUNDING * (1 + abs(level))
        return bool(bend < _FLAT * np.linalg.norm(slope) + rounding)
