"""An objective on given data, as a search and the intervals see it.

Points have one column each, and `samples` has the index of the sample that each is for. Call all
of this where floating-point warnings are off.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from weibsym.arrays import Floats, Ints, Values
from weibsym.caching import cached_property
from weibsym.compiler.backends.choice import Batched, Runner, is_native, natively
from weibsym.compiler.backends.numpy_program import BLOCK, CELLS
from weibsym.estimation.objective.batch import Batch
from weibsym.estimation.objective.compiled_objective import Output, Solution, compiled_objective
from weibsym.estimation.objective.criterion import Criterion, Route, log_likelihood
from weibsym.estimation.objective.criterion_terms import CriterionTerms
from weibsym.estimation.objective.kinds import Kind
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.parameterisation import DataScaling, Parameterisation

if TYPE_CHECKING:
    from weibsym.compiler.backends.native.iteration import Advance

_LEAST_GAP = 1e-14  # of an observation: a smaller gap to a threshold is lost in its digits
_LEAST_SIZE = 1e-3  # of the data's unit: stands for the size of an observation near 0
_POINTS = 8192  # at once, where a native loop keeps no array for their rows
_KINKED = 80  # a search among corners tries at least so many points at once for each sample


class Problem(ABC):
    model: Model
    batch: Batch
    parameterisation: Parameterisation
    scaling: DataScaling
    searched: list[int]  # the parameters whose coordinates a point holds, after any coefficients
    coefficients = 0

    @abstractmethod
    def derivatives(self, points: Floats, samples: Ints) -> Floats:
        """The value, gradient and Hessian, as the optimiser takes them."""

    @abstractmethod
    def rounding(self, points: Floats, samples: Ints) -> Floats:
        """A bound on the rounding error of each value."""

    def value(self, points: Floats, samples: Ints) -> Floats:
        return self.derivatives(points, samples)[0]

    @cached_property
    def lower_bounds(self) -> Floats:
        """By coordinate and sample. They are finite for the log of a threshold's gap."""
        own, unit, extremes = self.parameterisation, self.scaling.unit, self.scaling.extremes
        bounds = np.full((self.coefficients + len(self.searched), self.batch.size), -np.inf)
        for row, i in enumerate(self.searched, self.coefficients):
            if i in own.thresholds:
                size = np.max([np.abs(extremes[side]) for side in own.sides_moved(i)], axis=0)
                size = np.maximum(size, unit * (_LEAST_SIZE if own.shift else 1))
                bounds[row] = np.log(_LEAST_GAP * size / (unit if own.scale else 1))
        return bounds

    @property
    def searched_rows(self) -> list[int]:
        """Where the searched parameters stand among the free ones."""
        return [self.parameterisation.free.index(i) for i in self.searched]

    def member(self, coordinates: Floats, samples: Ints) -> list[Floats]:
        """The family's parameters in the data's units, from the coordinates of the free ones."""
        constants = [c[samples, 0] if np.ndim(c) == 2 else c for c in self.scaling.constants]
        return list(self.parameterisation.to_parameters(*constants, *coordinates))

    def parameters(self, points: Floats, samples: Ints) -> Floats:
        """As a fit lists them, where none is profiled out."""
        return np.array(np.broadcast_arrays(*self.member(points, samples)))

    def reached(self, points: Floats, samples: Ints) -> Floats:
        """As `parameters`, with those that are profiled out."""
        return self.parameters(points, samples)

    def points(self, parameters: Floats | Sequence[Values]) -> Floats:
        """The inverse of `parameters`: of many sets for a single sample, or of one for each."""
        coordinates = self.parameterisation.from_parameters(self.scaling, [*parameters])
        return coordinates[self.searched_rows]

    def points_of(self, parameters: Floats, samples: Ints) -> Floats:
        """As `points`, with any number of sets for each sample."""

        def own(array: Floats) -> Floats:
            return np.ravel(array)[samples] if np.ndim(array) else array

        shift, unit, spread, extremes, constants = self.scaling
        scaling = DataScaling(own(shift), own(unit), spread, extremes, [*map(own, constants)])
        return self.parameterisation.from_parameters(scaling, [*parameters])[self.searched_rows]

    def declared(self, parameters: Floats, route: Route = log_likelihood) -> float:
        """A single sample's log-likelihood, from the declared formula and the data as given."""
        return float(route(self.model.law, self.batch, list(parameters)))


class SummedProblem(Problem):
    """A criterion that sums over observations, with no covariates."""

    @cached_property
    def _prepared(self) -> Batched:
        return self._program.prepare(self._data, self.scaling.constants)

    def __init__(
        self,
        criterion: Criterion,
        model: Model,
        batch: Batch,
        careful: bool,
        profiled: bool = True,
        parameterisation: Parameterisation | None = None,
    ) -> None:
        self.criterion, self.model, self.batch = criterion, model, batch
        self.parameterisation = parameterisation or model.parameterisation
        self.scaling = self.parameterisation.scaling(batch, model.held, robust=careful)
        batch = batch if self.parameterisation.scale else criterion.without_unit(batch)
        terms, self._weighted = CriterionTerms(criterion, self.parameterisation), batch
        profiled = profiled and not model.is_general
        self.objective = compiled_objective(terms, batch.pattern, careful, profiled)
        self.searched, program = self.objective.searched, self.objective.program
        self._is_native = is_native(batch.size * batch.width * (_KINKED if model.has_kinks else 1))
        self._program: Runner = natively(program.staging) if self._is_native else program
        self._data = [(*columns, weights) for columns, weights in batch.groups.values()]
        if not self._is_native:  # native code may never need it
            self._prepared = self._program.prepare(self._data, self.scaling.constants)

    def iterated(self, output: Output, advance: "Advance", start: Floats) -> Floats | None:
        """In one coordinate: each sample's last point and the output there, if all is native."""
        if not self._is_native:
            return None
        iteration = natively(self.objective.program.staging).iteration(output, advance)
        return iteration(self._data, self.scaling.constants, start)

    def value(self, points: Floats, samples: Ints) -> Floats:
        return self._in_pieces(Output.VALUE, points, samples)[0]

    def derivatives(self, points: Floats, samples: Ints) -> Floats:
        return self._in_pieces(Output.DERIVATIVES, points, samples)

    def rounding(self, points: Floats, samples: Ints) -> Floats:
        return self._in_pieces(Output.ROUNDING, points, samples)[0]

    def solution(self, points: Floats, samples: Ints, output: Output = Output.SOLUTION) -> Solution:
        return self.objective.solution(self._in_pieces(output, points, samples))

    def reached(self, points: Floats, samples: Ints) -> Floats:
        return self.solution(points, samples, Output.ESTIMATE).parameters

    def row_derivatives(self, points: Floats, sample: int, kind: Kind, rows: Ints) -> Floats:
        """As `derivatives`, of one row's term for each point, where nothing is profiled out."""
        columns, weights = self._weighted.take(sample).groups[kind].take(rows[:, None])
        own = compiled_objective(self.objective.terms, ((kind, weights is not None),), True, False)
        constants = [c[sample, 0] if np.ndim(c) == 2 else c for c in self.scaling.constants]
        prepared = own.program.prepare([(*columns, weights)], constants)
        return own.program.run(Output.DERIVATIVES, prepared, points)

    def once_each(self, output: Output, points: Floats, samples: Ints | None = None) -> Floats:
        """For a batch small enough to go in one piece, with no sample taken twice."""
        if samples is None or len(samples) == self.batch.size:
            return self._program.run(output, self._prepared, points)
        return self._program.run(output, self._prepared.take(samples), points)

    def at_one_point(self, output: Output) -> Callable[..., list[float]]:
        """Of a single sample, as a function of plain floats."""
        return self._program.at_one_point(output, self._prepared)

    def _in_pieces(self, output: Output, points: Floats, samples: Ints) -> Floats:
        step = _POINTS if self._is_native else CELLS // min(self.batch.width, BLOCK)
        run = self._program.run
        if len(samples) <= step:
            return run(output, self._prepared.take(samples), points)
        cuts = (slice(start, start + step) for start in range(0, len(samples), step))
        return np.hstack([run(output, self._prepared.take(samples[c]), points[:, c]) for c in cuts])


def single(points: Floats) -> Ints:
    """The `samples` of points that are all for a single sample."""
    return np.zeros(points.shape[1], int)
