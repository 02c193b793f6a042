"""A fit's log-likelihood, in unconstrained coordinates around its maximum.

Points are columns. Call all of this where floating-point warnings are off.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

import numpy as np

from weibsym.arrays import Bools, Floats, Ints
from weibsym.caching import cached_property
from weibsym.estimation.objective.batch import Batch
from weibsym.estimation.objective.criterion import LIKELIHOOD, log_likelihood
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.parameterisation import Parameterisation
from weibsym.estimation.result import Fit
from weibsym.estimation.search.global_search import floors
from weibsym.estimation.search.optimum import has_one_maximum
from weibsym.estimation.search.summed import SummedProblem
from weibsym.inference.intervals.quantity import ranges_of
from weibsym.inference.simulation.replicator import as_regression
from weibsym.numerics.optimiser import SearchEnd, holding, maximise
from weibsym.numerics.stopping import Limits

BLUR = 1e-3  # a log-likelihood with more rounding error than this is not used
_NEARBY = 1.0  # within this of the summit, rounding is no worse than the fit has allowed
_NEAR_FLOOR = 12.0  # in the log of a threshold's gap, as for the fit's own search


class Surface(ABC):
    """The values that `evaluate` gives may differ from the log-likelihood by a constant."""

    summit: Floats
    floor: Floats  # the least value of each coordinate: finite for a threshold's log-gap
    batch: Batch
    parameterisation: Parameterisation

    def __init__(self, fit: Fit) -> None:
        self.fit, self.model = fit, Model.of(fit.family, fit.fixed)
        self.estimates = np.array(list(fit.params.values()))
        self.ranges = ranges_of(fit)

    @abstractmethod
    def evaluate(self, function: str, points: Floats) -> Floats:
        """The kernel's "newton" or "doubt"."""

    @abstractmethod
    def parameters(self, points: Floats) -> Floats:
        """In the order of the fit's params."""

    @abstractmethod
    def points(self, parameters: Floats) -> Floats:
        """The inverse of `parameters`."""

    @abstractmethod
    def declared(self, parameters: Floats) -> float:
        """The log-likelihood of one set, from the declared formula and the data as given."""

    def values(self, points: Floats) -> Floats:
        return self.evaluate("newton", points)[0]

    @property
    def size(self) -> int:
        return len(self.summit)

    @cached_property
    def top(self) -> float:
        return float(self._at_summit[0])

    @cached_property
    def information(self) -> Floats:
        return -self._at_summit[1 + self.size :].reshape(self.size, self.size)

    @cached_property
    def covariance(self) -> Floats:
        return np.linalg.inv(self.information).astype(float)

    @cached_property
    def errors(self) -> Floats:
        return np.sqrt(np.abs(self.covariance.diagonal()))

    @cached_property
    def has_one_maximum(self) -> bool:
        return has_one_maximum(LIKELIHOOD, self.model, self.batch.pattern)

    def is_sound(self, points: Floats) -> Bools:
        """Whether floats can hold each point's parameters, and its likelihood."""
        values, (low, high) = self.parameters(points), self.ranges.T[:, :, None]
        is_held = (values > low) & (values < high) & ((values == 0) | (np.abs(values) > 1e-300))
        is_sound = np.asarray(is_held.all(axis=0))
        far = is_sound & (np.abs(points - self.summit).max(axis=0) > _NEARBY)
        if far.any():
            is_sound[far] = ~(self.evaluate("doubt", points[:, far])[0] > BLUR)
        return is_sound

    def on_spike(self, points: Floats) -> Bools:
        """Whether a threshold is all but on its observation, and the likelihood still rising."""
        is_near = points < self.floor + _NEAR_FLOOR
        if not is_near.any():
            return is_near[0]
        slopes = self.evaluate("newton", points)[1 : self.size + 1]
        return np.asarray((is_near & ~(slopes > -BLUR)).any(axis=0))

    def climb(
        self, starts: Floats, iterations: int, held: Bools | None = None, compete: bool = False
    ) -> SearchEnd:
        """Uphill from each start, in the coordinates that are not held.

        If they `compete`, a climb that falls hopelessly behind gives up.
        """

        def evaluate(points: Floats, rows: Ints) -> Floats:
            found = self.evaluate("newton", points)
            return found if held is None else holding(found, held[:, rows])

        count = starts.shape[1]
        floor = np.repeat(self.floor, count, axis=1)
        limits = Limits(
            np.arange(count) * (not compete),
            floor,
            lambda points, _: self.evaluate("doubt", points),
        )
        return maximise(evaluate, np.maximum(starts, floor), limits, 1e-6, iterations)

    @cached_property
    def _at_summit(self) -> Floats:
        return self.evaluate("newton", self.summit)[:, 0]


class _OfSample(Surface):
    def __init__(self, fit: Fit) -> None:
        super().__init__(fit)
        self.batch = self.model.batch(fit.sample)
        self._problem = SummedProblem(LIKELIHOOD, self.model, self.batch, True, profiled=False)
        self.parameterisation, self.floor = self._problem.parameterisation, floors(self._problem)
        self.summit = self.points(self.estimates[:, None])

    def evaluate(self, function: str, points: Floats) -> Floats:
        return self._problem.evaluate(function, points, np.zeros(points.shape[1], int))

    def values(self, points: Floats) -> Floats:
        return self.evaluate("value", points)[0]

    def parameters(self, points: Floats) -> Floats:
        values = self.parameterisation.to_parameters(*self._problem.scaling.constants, *points)
        return np.array(np.broadcast_arrays(*values))

    def points(self, parameters: Floats) -> Floats:
        return self.parameterisation.from_parameters(self._problem.scaling, list(parameters))

    def declared(self, parameters: Floats) -> float:
        return float(log_likelihood(self.model.law, self.batch, list(parameters)))


class _OfRegression(Surface):
    def __init__(self, fit: Fit) -> None:
        from weibsym.estimation.regression.regress import problem_around

        super().__init__(fit)
        regression = as_regression(fit)
        assert regression is not None
        self._regression, self._cells = regression, self.model.cells(fit.sample)
        self._problem, self.summit = problem_around(
            regression.link, regression.design.matrix, self.estimates, self._cells, fit.sample.count
        )
        problem = self._problem
        self.batch, self.parameterisation, self.floor = (
            problem.batch,
            problem.parameterisation,
            problem.floor,
        )

    def evaluate(self, function: str, points: Floats) -> Floats:
        return self._problem.evaluate(function, points, np.zeros(points.shape[1], int))

    def parameters(self, points: Floats) -> Floats:
        return self._problem.parameters(points, np.zeros(points.shape[1], int))

    def points(self, parameters: Floats) -> Floats:
        problem, p = self._problem, len(self._problem.centre)
        coefficients = np.linalg.solve(problem.basis.to_coefficients, parameters[:p])
        member = problem.link.member(0.0, list(parameters[p:]))
        others = self.parameterisation.from_parameters(problem.scaling, member)
        shape = (self.size - p, parameters.shape[1])
        return np.vstack(
            [coefficients - problem.centre[:, None], others if shape[0] else np.empty(shape)]
        )

    def declared(self, parameters: Floats) -> float:
        total = 0.0
        for kind, cell in self._cells.items():
            members = self._regression.members(self._regression.design.matrix[cell[0]], parameters)
            batch = Batch({kind: self.batch.groups[kind]})
            total += float(log_likelihood(self.model.law, batch, members))
        return total


def surface_of(fit: Fit) -> Surface:
    return _OfRegression(fit) if as_regression(fit) else _OfSample(fit)
