"""Confirm an estimate by a route that did not produce it.

A search scales the data, moves the parameters with them, and solves for some in closed form. Here
the criterion is taken anew in the declared parameters, on the data as they were given. It must
have the value that the search reported, and Newton's method must promise no gain from there.
Where parameters differ from row to row, the likelihood must instead fall both ways along a line.
"""

from __future__ import annotations

import operator
from collections.abc import Callable, Sequence
from functools import cache, lru_cache

import numpy as np

from weibsym.arrays import Floats, Ints
from weibsym.compiler import ops
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.backends.staging import BLOCK
from weibsym.compiler.derivatives import EPSILON, Group, rounding_error, with_derivatives
from weibsym.compiler.graph import ONE, ZERO, Node, Op, substitute, var, walk
from weibsym.estimation.objective.batch import Batch
from weibsym.estimation.objective.criterion import (
    Compiled,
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
from weibsym.numerics.quadratic_model import hessian_of

Point = Sequence[np.float64]  # all the parameters

_DOT = Op("dot", np.ndarray.dot, lambda node, i: None)
_ONES = np.ones(BLOCK)
# The most that a maximum may fall short by. It is then within 5e-4 standard errors of the true one.
_SHORTFALL = 1e-7
_RELATIVE = 1e-11  # the rounding of a long sum, with a margin
_ULPS = 16 * EPSILON  # how far an estimate may be moved by mapping it back to the data's unit
_COARSEST = 0.01  # where floats resolve the maximum no better than this, it is not known
_LITERAL_ROWS = 2048  # powers are slow, and this many rows show a fault in the compiler
_CORNER_STEPS = 10.0 ** -np.arange(2, 13, 2)  # relative to a parameter; none may gain
_STEP = 2e-3  # standard errors: at a maximum the likelihood falls by 2e-6, well clear of rounding


def unconfirmed(criterion: Criterion, model: Model, batch: Batch, estimates: Estimates) -> bool:
    """Whether a single estimate, or one of a sample of a batch's, fails the check."""
    rows = sampled_rows(estimates)
    return not all(is_confirmed(criterion, model, batch, estimates, row) for row in rows)


def unconfirmed_reason(model: Model, sought: str) -> str:
    return (
        f"No estimate of {model.family.name} could be confirmed: what was found as the {sought} "
        "failed a check against the declared formula, on the data as given. The cause is not "
        "known. Check that the formula is a distribution over the whole range of the data, or "
        "express the data in a unit and from an origin that bring them nearer 1."
    )


def _slack(value: float, rounding: float = 0.0) -> float:
    """By how much two routes to a criterion may differ, given a bound on their known rounding."""
    known = min(rounding, _COARSEST) if rounding < np.inf else 0.0
    return _SHORTFALL + known + (_RELATIVE * abs(value) if abs(value) < np.inf else 0.0)


def sampled_rows(estimates: Estimates) -> Sequence[int] | Ints:
    """The middle sample, and those with the most extreme estimates, where a fault shows first."""
    if len(estimates.ok) == 1:
        return [0] if estimates.ok[0] else []
    rows = np.flatnonzero(estimates.ok)
    if not len(rows):
        return rows
    values = estimates.values[:, rows]
    return rows[np.unique([len(rows) // 2, *values.argmin(axis=1), *values.argmax(axis=1)])]


def is_confirmed(
    criterion: Criterion, model: Model, batch: Batch, estimates: Estimates, row: int
) -> bool:
    """Call it where floating-point warnings are off."""
    reported = float(estimates.objective[row]) if isinstance(criterion, Likelihood) else None
    check = _check_of(criterion, model.law, model.free)
    sample = criterion.without_unit(batch.take(row))
    values = [estimates.values[i, row] for i in range(len(estimates.values))]
    if reported is not None and model.needs_quadrature(sample.groups):
        # The derivatives of an integral would be the search's own, so values alone must decide.
        return check.passes_by_values(sample, values, reported, 0.0)
    return check.passes(sample, values, reported)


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

    return agrees(literal_log_likelihood, _slack(found[0])) or agrees(
        log_likelihood, _slack(found[0], MARGIN * problem.rounding(point, single(point))[0])
    )


class _Check:
    """The criterion by steps from the estimate, which are relative where a sign is fixed."""

    def __init__(self, criterion: Criterion, law: CompiledLaw, free: tuple[int, ...]) -> None:
        self.criterion, self.law, self.free = criterion, law, free
        self._newton, self._rounding = cache(self._compile_newton), cache(self._compile_rounding)

    def passes(self, sample: Batch, values: Point, reported: float | None) -> bool:
        """`reported` is the log-likelihood that is claimed at these values."""
        value, *slopes = _summed(self._newton, sample, values)
        gradient, hessian = slopes[: len(self.free)], slopes[len(self.free) :]
        gain, slack = _promised_gain(gradient, hessian), _slack(value)
        off = 0.0 if reported is None else abs(value - reported)
        if not (gain <= slack and off <= slack):
            slack = _slack(value, self._misplacement(values, gradient, hessian))
        if gain <= slack and (
            reported is None or (off <= slack and self._is_literal(sample, values, value, slack))
        ):
            return True
        slack = _slack(value, self._misplacement(values, gradient, hessian))
        return self.passes_by_values(sample, values, reported, slack)

    def _misplacement(self, values: Point, gradient: list[float], hessian: list[float]) -> float:
        """What the criterion may lose because a float cannot sit exactly on the maximum."""
        loss = 0.0
        for j, i in enumerate(self.free):
            ulps = _ULPS if self.law.variables[i].sign else _ULPS * abs(float(values[i]))
            loss += (abs(gradient[j]) + abs(hessian[j * len(gradient) + j]) * ulps) * ulps
        return loss

    def _is_literal(self, sample: Batch, values: Point, value: float, slack: float) -> bool:
        """Whether the compiled likelihood is that of the formula as written, or else guarded."""
        if sample.width > _LITERAL_ROWS:
            sample = sample.strided(_LITERAL_ROWS)
            value = _summed(self._newton, sample, values)[0]
        if abs(literal_log_likelihood(self.law, sample, values) - value) <= slack:
            return True
        return abs(float(log_likelihood(self.law, sample, values)) - value) <= slack

    def passes_by_values(
        self, sample: Batch, values: Point, reported: float | None, slack: float
    ) -> bool:
        """For a corner, an end of the support, or derivatives that rounding has spoilt."""
        here = self._value(sample, values)
        slack += _slack(here, MARGIN * _summed(self._rounding, sample, values)[0])
        if not np.isfinite(here) or (reported is not None and not abs(here - reported) <= slack):
            return False
        spread = np.ptp(next(iter(sample.groups.values())).first)
        for i in self.free:
            low, high = self.law.law.declaration.parameters[i].bounds
            sizes = {abs(values[i])} | (set() if self.law.variables[i].sign else {1, spread})
            for moved in (
                values[i] + np.outer(list(sizes), np.r_[_CORNER_STEPS, -_CORNER_STEPS]).ravel()
            ):
                point = [*values[:i], moved, *values[i + 1 :]]
                if low < moved < high and here + slack < self._value(sample, point) < np.inf:
                    return False
        return True

    def _value(self, sample: Batch, values: Point) -> float:
        if isinstance(self.criterion, Likelihood):
            return float(log_likelihood(self.law, sample, values))
        return _summed(self._newton, sample, values)[0]

    def _compile_newton(self, kind: Kind) -> Compiled:
        steps, moved = [var(f"step{i}") for i in self.free], list(self.law.variables)
        for i, step in zip(self.free, steps, strict=True):
            moved[i] = moved[i] * ops.exp(step) if moved[i].sign else moved[i] + step
        group, at_rest = group_of(self.law, kind), dict.fromkeys(steps, ZERO)
        total = group.total(self.criterion.term(self.law, kind, group.columns, moved))
        return self._compiled(
            group, [substitute(d, at_rest) for d in with_derivatives(total, steps)]
        )

    def _compile_rounding(self, kind: Kind) -> Compiled:
        group = group_of(self.law, kind)
        term = self.criterion.term(self.law, kind, group.columns, self.law.variables)
        return self._compiled(group, [rounding_error(group.total(term))])

    def _compiled(self, group: Group, outputs: list[Node]) -> Compiled:
        dots = {
            node: _DOT(group.ones if node.args[0] is ONE else node.args[0], group.weight)
            for node in walk(outputs)
            if node.kind == "sum"
        }
        inputs = [*group.inputs, *self.law.variables]
        return compile_function(inputs, [substitute(output, dots) for output in outputs])


_check_of = lru_cache(maxsize=1024)(_Check)


def _summed(sums_of: Callable[[Kind], Compiled], sample: Batch, values: Point) -> list[float]:
    """The outputs, added up over the kinds of observation and over cache-sized blocks."""
    total = None
    for kind, (columns, weights) in sample.groups.items():
        for start in range(0, len(columns[0]), BLOCK):
            x = [column[start : start + BLOCK] for column in columns]
            ones = _ONES[: len(x[0])]
            own = ones if weights is None else weights[start : start + BLOCK]
            found = map(float, sums_of(kind)(*x, own, ones, *values))
            total = list(found if total is None else map(operator.add, total, found))
    assert total is not None
    return total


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
