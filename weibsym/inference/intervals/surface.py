"""A fit's log-likelihood, in unconstrained coordinates around its maximum.

Points are columns. Call all of this where floating-point warnings are off.
"""

from dataclasses import replace

import numpy as np

from weibsym.arrays import Bools, Floats
from weibsym.caching import cached_property
from weibsym.compiler.backends.choice import part_of_job
from weibsym.data.sample import Sample
from weibsym.estimation.modes.modes_fit import ModesFit
from weibsym.estimation.objective.criterion import LIKELIHOOD
from weibsym.estimation.objective.problem import Problem, single
from weibsym.estimation.regression.predictor import RegressionProblem
from weibsym.estimation.regression.row_evidence import row_evidence
from weibsym.estimation.result import Fit
from weibsym.estimation.search.components.parts import Parts, parts_of
from weibsym.estimation.search.components.regularity import evidence
from weibsym.estimation.search.local_search import NEAR_BOUND, local_search
from weibsym.estimation.search.optimum import has_one_maximum
from weibsym.inference.intervals.quantity import ranges_of
from weibsym.inference.simulation.pooling import counted_rows
from weibsym.inference.simulation.replicator import as_regression
from weibsym.numerics.optimiser import SearchEnd
from weibsym.numerics.quadratic_model import gradient_of, hessian_of

_TOLERANCE = 1e-6  # of a search, whose last step leaves about the square of this
MOST_ROUNDING = 1e-3  # a log-likelihood with more rounding error than this is not used
_LEAST_FLOAT = 1e-300  # smaller ones begin to lose digits
_RELATIVE_ROUNDING = 1e-11  # of a long sum of log-densities
_LONG = 1000  # rows; with fewer, the calls cost more than the rows do
_FITS = 10  # an exploration reads the rows at least as often as so many fits
_NEARBY = 1.0  # within this of the maximum, rounding is no worse than the fit has allowed


def _likelihood(fit: Fit) -> Problem:
    """With tied rows taken once, and as a large job where the region will need exploring."""
    if type(fit) is Fit and len(fit.sample) > _LONG and _has_ties(fit.sample):
        fit = replace(fit, sample=counted_rows(fit.sample))
    with part_of_job(len(fit.sample) * (1 if fit.model.location_scale else _FITS)):
        return fit.likelihood()


def _has_ties(sample: Sample) -> bool:
    """Whether most rows are tied. Of a large sample, some thousands show that."""
    times = sample.lower[:: len(sample) // (10 * _LONG) + 1]
    return 2 * len(np.unique(times)) < len(times)


class Surface:
    """Its values may differ from the log-likelihood by a constant."""

    def __init__(self, fit: Fit) -> None:
        self.fit, self.estimates, self.ranges = fit, fit.estimates, ranges_of(fit)
        self._problem = problem = _likelihood(fit)
        self.model, self.batch = problem.model, problem.batch
        self.maximum = self.points(self.estimates[:, None])
        self.size = len(self.maximum)
        self.lower_bounds = problem.lower_bounds  # finite for the log of a threshold's gap

    def values(self, points: Floats) -> Floats:
        return self._problem.value(points, single(points))

    def derivatives(self, points: Floats) -> Floats:
        return self._problem.derivatives(points, single(points))

    def rounding(self, points: Floats) -> Floats:
        return self._problem.rounding(points, single(points))

    def parameters(self, points: Floats) -> Floats:
        """In the order of the fit's params."""
        return self._problem.parameters(points, single(points))

    def points(self, parameters: Floats) -> Floats:
        """The inverse of `parameters`."""
        return self._problem.points(parameters)

    def declared(self, parameters: Floats) -> float:
        """The log-likelihood of one set, from the declared formula and the data as given."""
        return self._problem.declared(parameters)

    @cached_property
    def top(self) -> float:
        return float(self._at_maximum[0])

    @property
    def tolerance(self) -> float:
        """By how much rounding may part two values of one log-likelihood."""
        return 2 * MOST_ROUNDING + _RELATIVE_ROUNDING * abs(self.top)

    @cached_property
    def information(self) -> Floats:
        return -hessian_of(self._at_maximum, self.size)

    @cached_property
    def covariance(self) -> Floats:
        return np.linalg.inv(self.information).astype(float)

    @cached_property
    def errors(self) -> Floats:
        return np.sqrt(np.abs(self.covariance.diagonal()))

    @cached_property
    def has_one_maximum(self) -> bool:
        if isinstance(self.fit, ModesFit):
            return all(Surface(m).has_one_maximum for m in self.fit.modes.values() if m.model.free)
        if (regression := as_regression(self.fit)) and not regression.is_accelerated:
            return False
        return has_one_maximum(LIKELIHOOD, self.model, self.batch.pattern)

    def is_sound(self, points: Floats) -> Bools:
        """Whether floats can hold each point's parameters, and its likelihood."""
        values, (low, high) = self.parameters(points), self.ranges.T[:, :, None]
        is_held = (
            (values > low) & (values < high) & ((values == 0) | (np.abs(values) > _LEAST_FLOAT))
        )
        is_sound = np.asarray(is_held.all(axis=0))
        far = is_sound & (np.abs(points - self.maximum).max(axis=0) > _NEARBY)
        if far.any():
            is_sound[far] = ~(self.rounding(points[:, far]) > MOST_ROUNDING)
        return is_sound

    def on_spike(self, points: Floats) -> Bools:
        """Whether the likelihood is on its way to infinity, at a threshold or in a component."""
        is_on = self._at_threshold(points)
        if self.parts and (is_higher := self.values(points) > self.top + self.tolerance).any():
            is_on[is_higher] |= self.is_spurious(points[:, is_higher])
        return is_on

    @cached_property
    def parts(self) -> Parts | None:
        """The components of a mixture or a minimum, where the data do not tell them apart."""
        return None if isinstance(self.fit, ModesFit) else parts_of(self.model)

    def is_spurious(self, points: Floats) -> Bools:
        """Whether a component fits a chance cluster, as the fit's own search would not allow."""
        if not self.parts or not points.size:
            return np.zeros(points.shape[1], bool)
        values = self.parameters(points)
        if isinstance(self._problem, RegressionProblem):
            return row_evidence(self.parts, self._problem, values).is_spurious()
        return evidence(self.parts, self.batch, values).is_spurious()

    def relabelled(self, points: Floats) -> Floats:
        """The same laws, with like components in the order that the fit has them in."""
        own = self.estimates[:, None]
        if as_regression(self.fit):  # its covariates say which component is which
            return points
        if not self.parts or not points.size or not np.allclose(self.parts.ordered(own), own):
            return points
        values = self.parameters(points)
        ordered = self.parts.ordered(values)
        is_same = np.isclose(ordered, values, atol=0).all(axis=0)
        return np.where(is_same, points, self.points(ordered))

    def _at_threshold(self, points: Floats) -> Bools:
        """Whether a threshold is all but on its observation, and the likelihood still rising."""
        is_near = points < self.lower_bounds + NEAR_BOUND
        if not is_near.any():
            return is_near[0]
        slopes = gradient_of(self.derivatives(points), self.size)
        return np.asarray((is_near & ~(slopes > -MOST_ROUNDING)).any(axis=0))

    def maximised(
        self, starts: Floats, iterations: int, held: Bools | None = None, compete: bool = False
    ) -> SearchEnd:
        """A local search from each start, in the coordinates that are not held.

        If they `compete`, a search that falls hopelessly behind gives up.
        """
        return local_search(
            self._problem, starts, single(starts), _TOLERANCE, iterations, held, compete
        )

    @cached_property
    def _at_maximum(self) -> Floats:
        return self.derivatives(self.maximum)[:, 0]
