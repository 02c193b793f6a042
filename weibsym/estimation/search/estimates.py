"""What an estimator returns for a batch of samples."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from weibsym.arrays import Bools, Floats, Ints, Values
from weibsym.estimation.objective.batch import Batch
from weibsym.estimation.objective.model import Model

ONE_POINT = (
    "every failure is at one time, and no unit outlived it, so the fit narrows onto that time "
    "without limit. Hold the parameter of spread with fixed= (--fix), or get more failures."
)
_TOO_FEW = (
    "No estimate exists for these data: they are too few or too alike to fix every parameter."
)


class RunsAway(str):
    """The reason where a likelihood was seen to rise on, but not up to an observation."""

    moves: str  # such as "k grows without bound"

    @classmethod
    def of(cls, reason: str, moves: str) -> RunsAway:
        told = cls(reason)
        told.moves = moves
        return told


def _unexplained(sample: int) -> str:
    return _TOO_FEW


@dataclass(slots=True)  # not frozen, which would take 2% of a small fit; change it by `replace`
class Estimates:
    values: Floats  # (parameters, samples); meaningful where `ok`
    ok: Bools
    objective: Floats  # NaN where none was maximised
    reason: Callable[[int], str] = _unexplained  # why a sample has no estimate
    boundary: tuple[int, ...] = ()  # parameters that lie at an observation
    # Of a single sample: the objective's Hessian by coordinates, and the parameters' Jacobian.
    curvature: tuple[Floats, Floats] | None = None
    warnings: tuple[str, ...] = ()
    rival: Estimates | None = None  # of a single sample: a higher point, which is no maximum

    @classmethod
    def of(
        cls, model: Model, values: Sequence[Values], ok: Bools, why: str = _TOO_FEW
    ) -> Estimates:
        """From closed forms, which hold where they are `ok` and in the parameters' ranges."""
        table = np.array([np.broadcast_to(np.ravel(v), len(ok)) for v in values], dtype=float)
        return cls(table, model.contains(table) & ok, np.full(len(ok), np.nan), lambda _: why)

    def of_sample(self, j: int) -> Estimates:
        if len(self.ok) == 1:
            return self
        one = slice(j, j + 1)
        return Estimates(
            self.values[:, one], self.ok[one], self.objective[one], lambda _: self.reason(j)
        )

    def take(self, samples: Ints) -> Estimates:
        """Some of the samples, in rising order."""
        if len(samples) == len(self.ok):
            return self
        fields = self.values[:, samples], self.ok[samples], self.objective[samples]
        return Estimates(*fields, lambda j: self.reason(samples[j]), warnings=self.warnings)

    def except_where(self, failed: Bools, why: str) -> Estimates:
        """These estimates, with some withdrawn for one reason."""
        if not failed.any():
            return self
        ok = self.ok & ~failed
        return replace(self, ok=ok, reason=lambda j: why if failed[j] else self.reason(j))

    def updated(self, batch: Batch, samples: Ints, other: Estimates) -> Estimates:
        """These estimates of a batch, with those of some samples replaced."""
        if batch.is_single:
            return other
        parts = [(np.arange(batch.size), self), (samples, other)]
        return joined(parts, len(self.values), batch.size)

    def retried(self, batch: Batch, estimate: Callable[[Batch], Estimates]) -> Estimates:
        """These estimates of a batch, after another attempt at the samples that have none."""
        if np.count_nonzero(self.ok) == len(self.ok):
            return self
        failed = np.flatnonzero(~self.ok)
        return self.updated(batch, failed, estimate(batch.take(failed)))


def joined(parts: Sequence[tuple[Ints, Estimates]], parameters: int, size: int) -> Estimates:
    """The estimates of a batch from those of its parts. A later part overrides an earlier."""
    values, ok = np.full((parameters, size), np.nan), np.zeros(size, bool)
    objective, source, place = np.full(size, np.nan), np.full(size, -1), np.zeros(size, int)
    for number, (samples, part) in enumerate(parts):
        values[:, samples], ok[samples], objective[samples] = part.values, part.ok, part.objective
        source[samples], place[samples] = number, np.arange(len(part.ok))
    # A reason holds on to its part's data, so only those that may be asked for are kept.
    reasons = [*(_unexplained if part.ok.all() else part.reason for _, part in parts), _unexplained]
    warnings = tuple(dict.fromkeys(warning for _, part in parts for warning in part.warnings))
    return Estimates(
        values, ok, objective, lambda j: reasons[source[j]](place[j]), warnings=warnings
    )
