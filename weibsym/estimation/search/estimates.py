"""What an estimator returns for a batch of samples."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from weibsym.arrays import Bools

ONE_POINT = (
    "every failure is at one time, and no unit outlived it, so the fit narrows onto that time "
    "without limit. Hold the parameter of spread with fixed= (--fix), or get more failures."
)


def _unexplained(sample: int) -> str:
    return (
        "No estimate exists for these data: they are too few or too alike to fix every parameter."
    )


@dataclass(frozen=True)
class Estimates:
    values: Any  # (parameters, samples); meaningful where `ok`
    ok: Any
    objective: Any = None
    reason: Callable[[int], str] = _unexplained  # why a sample has no estimate
    boundary: tuple[int, ...] = ()  # parameters that lie at an observation
    # Of a lone sample: the objective's Hessian by coordinates, and the parameters' Jacobian.
    curvature: tuple[Any, Any] | None = None
    warnings: tuple[str, ...] = ()

    def except_where(self, failed: Bools, why: str) -> Estimates:
        """These estimates, with some withdrawn for one reason."""
        if not failed.any():
            return self
        return replace(
            self, ok=self.ok & ~failed, reason=lambda j: why if failed[j] else self.reason(j)
        )

    def updated(self, samples: Any, other: Estimates) -> Estimates:
        """These estimates, with those of some samples replaced."""
        everyone = np.arange(len(self.ok))
        return joined([(everyone, self), (samples, other)], len(everyone))


def joined(parts: Sequence[tuple[Any, Estimates]], size: int) -> Estimates:
    """The estimates of a batch from those of its parts. A later part overrides an earlier."""
    first = parts[0][1]
    values, ok = np.full((len(first.values), size), np.nan), np.zeros(size, bool)
    objective = None if first.objective is None else np.full(size, np.nan)
    source, place = np.zeros(size, int), np.zeros(size, int)
    for number, (samples, part) in enumerate(parts):
        values[:, samples], ok[samples] = part.values, part.ok
        source[samples], place[samples] = number, np.arange(len(part.ok))
        if objective is not None:
            objective[samples] = part.objective
    # A reason holds on to its part's data, so only those that may be asked for are kept.
    reasons = [_unexplained if part.ok.all() else part.reason for _, part in parts]
    warnings = tuple(dict.fromkeys(warning for _, part in parts for warning in part.warnings))
    return Estimates(
        values, ok, objective, lambda j: reasons[source[j]](place[j]), warnings=warnings
    )
