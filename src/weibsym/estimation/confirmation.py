"""Confirm an estimate by a route that did not produce it.

A search scales the data, moves the parameters with them, and solves for some in closed form. Here
the criterion is taken anew in the declared parameters, on the data as they were given. It must
have the value that the search reported, and Newton's method must promise no gain from there.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from weibsym.arrays import Floats, Ints
from weibsym.estimation.batch import Batch, Pattern
from weibsym.estimation.criterion import Criterion, Likelihood, groups_of, log_likelihood
from weibsym.estimation.estimates import Estimates
from weibsym.estimation.model import Model
from weibsym.numeric import ops
from weibsym.numeric.calculus import EPSILON, rounding_error, with_derivatives
from weibsym.numeric.compiled import CompiledLaw
from weibsym.numeric.graph import ZERO, Node, add, substitute, var
from weibsym.numeric.literal import Literal, literal
from weibsym.numeric.program import Program

# The most that a maximum may fall short by. It is then within 5e-4 standard errors of the true one.
_SHORTFALL = 1e-7
_RELATIVE = 1e-11  # the rounding of a long sum, with a margin
_ULPS = 16 * EPSILON  # how far an estimate may be moved by mapping it back to the data's unit
_COARSEST = 0.01  # where floats resolve the maximum no better than this, it is not known
_LITERAL_ROWS = 2048  # powers are slow, and this many rows show a fault in the compiler
_LADDER = 10.0 ** -np.arange(2, 13, 2)  # steps, relative to a parameter, that a corner must survive


def unconfirmed(criterion: Criterion, model: Model, batch: Batch, estimates: Estimates) -> bool:
    """Whether a lone estimate, or one of a sample of a batch's, fails the check."""
    return not all(
        is_confirmed(criterion, model, batch, estimates, row) for row in sampled_rows(estimates)
    )


def unconfirmed_reason(model: Model, sought: str) -> str:
    return (
        f"No estimate of {model.family.name} could be confirmed: what was found as the {sought} "
        "failed a check against the declared formula, on the data as given. The cause is not "
        "known. Check that the formula is a distribution over the whole range of the data, or "
        "express the data in a unit and from an origin that bring them nearer 1."
    )


def slack_of(value: float, rounding: float = 0.0) -> float:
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
    sample = batch.take(row)
    check = _check_of(criterion, model.law, model.free, sample.pattern)
    reported = estimates.objective[row] if isinstance(criterion, Likelihood) else None
    return check.passes(sample, estimates.values[:, row : row + 1], reported)


class _Check:
    """The criterion by steps from the estimate, which are relative where a sign is fixed."""

    def __init__(
        self, criterion: Criterion, law: CompiledLaw, free: tuple[int, ...], pattern: Pattern
    ) -> None:
        self.criterion, self.law, self.free = criterion, law, free
        self._groups = groups_of(law, pattern)
        self._is_relative = [bool(law.variables[i].sign) for i in free]
        steps, moved = [var(f"step{i}") for i in free], list(law.variables)
        for i, step in zip(free, steps, strict=True):
            moved[i] = moved[i] * ops.exp(step) if moved[i].sign else moved[i] + step
        at_rest = dict.fromkeys(steps, ZERO)
        outputs = with_derivatives(self._total(moved), steps)
        self._newton = self._program([substitute(output, at_rest) for output in outputs])

    def passes(self, sample: Batch, values: Floats, reported: float | None) -> bool:
        """`values` is one column, and `reported` the log-likelihood that is claimed there."""
        value, *slopes = self._run(self._newton, sample, values)[:, 0].tolist()
        p, point = len(self.free), values[:, 0].tolist()
        gradient, hessian = slopes[:p], slopes[p:]
        rounding = 0.0
        for j, i in enumerate(self.free):  # a float cannot sit exactly on the maximum
            ulps = _ULPS * (1 if self._is_relative[j] else abs(point[i]))
            rounding += abs(gradient[j]) * ulps + abs(hessian[j * p + j]) * ulps * ulps
        slack = slack_of(value, rounding)
        if (
            _promised_gain(gradient, hessian) <= slack
            and (reported is None or abs(value - reported) <= slack)
            and (reported is None or self._is_literal(sample, values, value, slack))
        ):
            return True
        return self._passes_by_values(sample, values, reported, slack)

    def _is_literal(self, sample: Batch, values: Floats, value: float, slack: float) -> bool:
        """Whether the compiled likelihood is that of the formula as written, or else guarded."""
        if sample.width > _LITERAL_ROWS:
            sample = sample.strided(_LITERAL_ROWS)
            value = self._run(self._newton, sample, values)[0, 0]
        point = list(values[:, 0])
        return any(
            abs(route(self.law, sample, point) - value) <= slack
            for route in (literal_log_likelihood, log_likelihood)
        )

    def _passes_by_values(
        self, sample: Batch, values: Floats, reported: float | None, slack: float
    ) -> bool:
        """For a corner, an end of the support, or derivatives that rounding has spoilt."""
        doubt = self._run(self._rounding, sample, values)[0, 0]
        here = self._value(sample, values[:, 0])
        slack += slack_of(here, 30 * doubt)
        if not np.isfinite(here) or (reported is not None and not abs(here - reported) <= slack):
            return False
        times = next(iter(sample.groups.values()))[0]
        for i, is_relative in zip(self.free, self._is_relative, strict=True):
            low, high = self.law.law.declaration.parameters[i].bounds
            sizes = [abs(values[i, 0])] + [1.0, float(np.ptp(times))] * (not is_relative)
            for step in np.outer(np.unique(sizes), np.r_[_LADDER, -_LADDER]).ravel():
                point = values[:, 0] + step * (np.arange(len(values)) == i)
                if low < point[i] < high and here + slack < self._value(sample, point) < np.inf:
                    return False
        return True

    def _value(self, sample: Batch, point: Floats) -> float:
        if isinstance(self.criterion, Likelihood):
            return float(log_likelihood(self.law, sample, list(point)))
        return float(self._run(self._newton, sample, point[:, None])[0, 0])

    @cached_property
    def _rounding(self) -> Program:
        return self._program([rounding_error(self._total(self.law.variables))])

    def _total(self, parameters: Sequence[Node]) -> Node:
        return add(
            group.total(self.criterion.term(self.law, group.name, group.columns, parameters))
            for group in self._groups
        )

    def _program(self, outputs: list[Node]) -> Program:
        return Program(self._groups, [], {"outputs": (self.law.variables, outputs)})

    @staticmethod
    def _run(program: Program, sample: Batch, values: Floats) -> Floats:
        return program.run("outputs", program.prepare(list(sample.groups.values()), []), values)


@lru_cache(maxsize=1024)
def _check_of(
    criterion: Criterion, law: CompiledLaw, free: tuple[int, ...], pattern: Pattern
) -> _Check:
    return _Check(criterion, law, free, pattern)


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


def literal_log_likelihood(law: CompiledLaw, sample: Batch, values: Sequence[Floats]) -> float:
    """Of a lone sample, from the formulas as they are written."""
    total = 0.0
    for kind, (*x, weights) in sample.groups.items():
        formula = _literal_of(law, "pdf" if kind == "exact" else "cdf" if kind == "left" else "sf")
        found = formula([x[0], *values])
        if kind == "between":
            found = found - formula([x[1], *values])
        logs = np.log(found) if np.ndim(found) else np.full(len(x[0]), np.log(found))
        part = logs.sum() if weights is None else logs @ weights
        total += -part if kind == "entry" else part
    return total


@lru_cache(maxsize=1024)
def _literal_of(law: CompiledLaw, function: str) -> Literal:
    return literal(getattr(law.law, function), [law.law.x, *law.symbols])
