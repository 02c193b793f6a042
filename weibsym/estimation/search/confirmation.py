"""Confirm an estimate by a route that did not produce it.

A search scales the data, moves the parameters with them, and solves for some in closed form. Here
the criterion is taken anew in the declared parameters, on the data as they were given. It must
have the value that the search reported, and Newton's method must promise no gain from there.
Where parameters differ from row to row, the likelihood must instead fall both ways along a line.
"""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from weibsym.arrays import Floats, Ints, Values
from weibsym.compiler import ops
from weibsym.compiler.backends.choice import is_native, natively
from weibsym.compiler.backends.numpy_program import BLOCK, CELLS, ONES
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.backends.staging import Staging
from weibsym.compiler.derivatives import EPSILON, Group, rounding_error, with_derivatives
from weibsym.compiler.graph import ONE, ZERO, Node, Op, substitute_all, var, walk
from weibsym.estimation.objective.batch import Batch
from weibsym.estimation.objective.criterion import (
    Criterion,
    Likelihood,
    Route,
    group_of,
    literal_log_likelihood,
    log_likelihood,
)
from weibsym.estimation.objective.kinds import Kind
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.problem import Problem, single
from weibsym.estimation.search.estimates import Estimates
from weibsym.estimation.search.local_search import MARGIN
from weibsym.families.evaluation.compiled_law import CompiledLaw
from weibsym.numerics.broadcasting import Compiled
from weibsym.numerics.quadratic_model import hessian_of

Point = Sequence[np.float64]  # all the parameters

_DOT = Op("dot", np.ndarray.dot, lambda node, i: None)
# The most that a maximum may fall short by. It is then within 5e-4 standard errors of the true one.
_SHORTFALL = 1e-7
_RELATIVE = 1e-11  # the rounding of a long sum, with a margin
_ULPS = 16 * EPSILON  # how far an estimate may be moved by mapping it back to the data's unit
_COARSEST = 0.01  # where floats resolve the maximum no better than this, it is not known
_LITERAL_ROWS = 2048  # powers are slow, and this many rows show a fault in the compiler
_CORNER_STEPS = 10.0 ** -np.arange(2, 13, 2)  # relative to a parameter; none may gain
_STEP = 2e-3  # standard errors: at a maximum the likelihood falls by 2e-6, well clear of rounding


def unconfirmed_reason(model: Model, sought: str) -> str:
    return (
        f"No estimate of {model.family.name} could be confirmed: what was found as the {sought} "
        "failed a check against the declared formula, on the data as given. The cause is not "
        "known. Check that the formula is a distribution over the whole range of the data, or "
        "express the data in a unit and from an origin that bring them nearer 1."
    )


def _known(rounding: float) -> float:
    return min(rounding, _COARSEST) if rounding < np.inf else 0.0


def _slack(value: float, rounding: float = 0.0) -> float:
    """By how much two routes to a criterion may differ, given a bound on their known rounding."""
    return _SHORTFALL + _known(rounding) + (_RELATIVE * abs(value) if abs(value) < np.inf else 0.0)


def sampled_rows(estimates: Estimates) -> Sequence[int] | Ints:
    """The middle sample, and those with the most extreme estimates, where a fault shows first."""
    if len(estimates.ok) == 1:
        return [0] if estimates.ok[0] else []
    rows = np.flatnonzero(estimates.ok)
    if not len(rows):
        return rows
    values = estimates.values if len(rows) == len(estimates.ok) else estimates.values[:, rows]
    return rows[np.unique([len(rows) // 2, *values.argmin(axis=1), *values.argmax(axis=1)])]


def is_confirmed(
    criterion: Criterion, model: Model, batch: Batch, estimates: Estimates, row: int
) -> bool:
    """Call it where floating-point warnings are off."""
    reported = float(estimates.objective[row]) if isinstance(criterion, Likelihood) else None
    values = [estimates.values[i, row] for i in range(len(estimates.values))]
    check = _Check(criterion, model, criterion.without_unit(batch.take(row)), values)
    if reported is not None and model.needs_quadrature(check.sample.groups):
        # The derivatives of an integral would be the search's own, so values alone must decide.
        return check.passes_by_values(reported, 0.0, check.rounding())
    return check.passes(reported)


def falls_along_line(problem: Problem, point: Floats) -> bool:
    """Whether the log-likelihood is as found, and falls both ways along an oblique line."""
    m, found = len(point), problem.derivatives(point, single(point))[:, 0]
    curvatures, axes = np.linalg.eigh(-hessian_of(found, m))
    oblique = np.sqrt(np.arange(2.0, m + 2))
    step = _STEP * axes @ (oblique / np.linalg.norm(oblique) / np.sqrt(curvatures))
    line = problem.parameters(point + np.outer(step, [0, 1, -1]), np.zeros(3, int))

    def agrees(route: Route, slack: float) -> bool:
        here, *beside = (problem.declared(parameters, route) for parameters in line.T)
        return abs(here - found[0]) <= slack and all(there <= here + slack for there in beside)

    if agrees(literal_log_likelihood, _slack(found[0])):
        return True
    rounding = problem.rounding(point, single(point))[0]
    return agrees(log_likelihood, _slack(found[0], MARGIN * rounding))


class _Check(NamedTuple):
    """The criterion of one sample, at and around its estimate."""

    criterion: Criterion
    model: Model
    sample: Batch
    values: Point

    def passes(self, reported: float | None) -> bool:
        """`reported` is the log-likelihood that is claimed at these values."""
        p, (value, *slopes) = len(self.model.free), self._summed(self.sample, self.values)
        gradient, hessian = slopes[:p], slopes[p:]
        gain, slack = _promised_gain(gradient, hessian), _slack(value)
        off = 0.0 if reported is None else abs(value - reported)
        is_near = gain <= slack and off <= slack
        if is_near and (reported is None or self._is_literal(value, slack, guarded=False)):
            return True
        slack = _slack(value, self._misplacement(gradient, hessian))
        # Two routes to a value differ by their rounding, as on nearly tied data; the gain may not.
        rounding = self.rounding()
        apart = slack + rounding
        if gain <= slack and off <= apart and (reported is None or self._is_literal(value, apart)):
            return True
        return self.passes_by_values(reported, slack, rounding)

    def passes_by_values(self, reported: float | None, slack: float, rounding: float) -> bool:
        """For a corner, an end of the support, or derivatives that rounding has spoilt."""
        _, model, sample, values = self
        here = self._value(values, rounding)
        slack += _slack(here, rounding)
        if not np.isfinite(here) or (reported is not None and not abs(here - reported) <= slack):
            return False
        spread, neighbours = np.ptp(next(iter(sample.groups.values())).first), []
        for i in model.free:
            sizes = {abs(values[i])} | (set() if model.law.variables[i].sign else {1, spread})
            steps = np.outer(list(sizes), np.r_[_CORNER_STEPS, -_CORNER_STEPS])
            points = np.repeat(np.c_[values], steps.size, axis=1)
            points[i] += steps.ravel()
            neighbours.append(points[:, model.contains(points)])
        beside = self._each(np.hstack(neighbours), rounding)
        return not any(here + slack < there < np.inf for there in beside)

    def _each(self, points: Floats, rounding: float) -> Iterator[float]:
        """The criterion at each column. A call costs as much as many rows, so it takes several."""
        step = CELLS // self.sample.width
        if step < 2 or not isinstance(self.criterion, Likelihood):
            yield from (self._value(list(point), rounding) for point in points.T)
            return
        for start in range(0, points.shape[1], step):
            values = list(points[:, start : start + step, None])
            yield from log_likelihood(self.model.law, self.sample, values, rounding).tolist()

    def rounding(self) -> float:
        return _known(MARGIN * self._summed(self.sample, self.values, rounding=True)[0])

    def _misplacement(self, gradient: list[float], hessian: list[float]) -> float:
        """What the criterion may lose because a float cannot sit exactly on the maximum."""
        loss = 0.0
        for j, i in enumerate(self.model.free):
            ulps = _ULPS if self.model.law.variables[i].sign else _ULPS * abs(float(self.values[i]))
            loss += (abs(gradient[j]) + abs(hessian[j * len(gradient) + j]) * ulps) * ulps
        return loss

    def _is_literal(self, value: float, slack: float, guarded: bool = True) -> bool:
        """Whether the compiled likelihood is that of the formula as written, or else guarded."""
        _, model, sample, values = self
        if sample.width > _LITERAL_ROWS:
            sample = sample.strided(_LITERAL_ROWS)
            value = self._summed(sample, values)[0]
        if abs(literal_log_likelihood(model.law, sample, values) - value) <= slack:
            return True
        if not guarded:
            return False
        return abs(float(log_likelihood(model.law, sample, values, slack / 2)) - value) <= slack

    def _value(self, values: Point, rounding: float) -> float:
        if isinstance(self.criterion, Likelihood):
            return float(log_likelihood(self.model.law, self.sample, values, rounding))
        return self._summed(self.sample, values)[0]

    def _summed(self, sample: Batch, values: Point, rounding: bool = False) -> list[float]:
        """What `_outputs` gives, added up over the kinds of observation and cache-sized blocks."""
        parts: list[Iterable[Values]] = []
        for kind, rows in sample.groups.items():
            wanted = self.criterion, self.model.law, self.model.free, kind, rounding
            # A few rows of a large sample are summed as all were, to test that back end.
            if is_native(self.sample.width):
                program = natively(_staged(*wanted, rows.weights is not None))
                prepared = program.prepare([(*rows.columns, rows.weights)], values)
                parts.append(program.at_one_point("sums", prepared)())
                continue
            for x, own in rows.blocks(BLOCK):
                ones = ONES[: len(x[0])]
                parts.append(_sums(*wanted)(*x, ones if own is None else own, ones, *values))
        return list(map(float, parts[0] if len(parts) == 1 else map(sum, zip(*parts, strict=True))))


def _outputs(
    criterion: Criterion,
    law: CompiledLaw,
    free: tuple[int, ...],
    kind: Kind,
    rounding: bool,
    weighted: bool = False,
) -> tuple[Group, list[Node]]:
    """One kind's value, gradient and Hessian, or else a bound on the `rounding` of its value.

    Derivatives are by steps from the given parameters, which are relative where a sign is fixed.
    """
    group, moved = group_of(law, kind, weighted), list(law.variables)
    steps = {} if rounding else {i: var(f"step{i}") for i in free}
    for i, step in steps.items():
        moved[i] = moved[i] * ops.exp(step) if moved[i].sign else moved[i] + step
    total = group.total(criterion.term(law, kind, group.columns, moved))
    if rounding:
        return group, [rounding_error(total)]
    at_rest = dict.fromkeys(steps.values(), ZERO) | {ops.EXP(step): ONE for step in steps.values()}
    return group, substitute_all(with_derivatives(total, [*steps.values()]), at_rest)


@lru_cache(maxsize=4096)
def _sums(
    criterion: Criterion, law: CompiledLaw, free: tuple[int, ...], kind: Kind, rounding: bool
) -> Compiled:
    group, outputs = _outputs(criterion, law, free, kind, rounding)
    dots = {
        node: _DOT(group.ones if node.args[0] is ONE else node.args[0], group.weight)
        for node in walk(outputs)
        if node.kind == "sum"
    }
    return compile_function([*group.inputs, *law.variables], substitute_all(outputs, dots))


@lru_cache(maxsize=256)
def _staged(
    criterion: Criterion,
    law: CompiledLaw,
    free: tuple[int, ...],
    kind: Kind,
    rounding: bool,
    weighted: bool,
) -> Staging:
    """The parameters count as constants, so that nothing is stored of the rows."""
    group, outputs = _outputs(criterion, law, free, kind, rounding, weighted)
    return Staging([group], law.variables, {"sums": ([], outputs)})


def _promised_gain(gradient: list[float], hessian: list[float]) -> float:
    """Half the Newton decrement, or infinity if the point is no maximum.

    In plain floats, since for one small matrix NumPy would take longer than the sums did.
    """
    p, gain = len(gradient), 0.0
    slope, matrix = list(gradient), [-entry for entry in hessian]
    for i in range(p):
        pivot = matrix[i * p + i]
        if not pivot > 0:
            return np.inf
        gain += slope[i] * slope[i] / pivot / 2
        for j in range(i + 1, p):
            factor = matrix[j * p + i] / pivot
            slope[j] -= factor * slope[i]
            for k in range(i + 1, p):
                matrix[j * p + k] -= factor * matrix[i * p + k]
    return gain
