"""For a search of rough ground: when a row that has not converged is worth no more steps."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

_FARTHEST = 1e5
_DOUBTFUL = 8.0  # beyond this coordinate, rounding can raise false summits


@dataclass(frozen=True)
class Limits:
    owner: Any  # rows with the same owner compete, and those far behind are given up
    floor: Any  # shaped like the points: the least value of each coordinate, or -inf
    doubt: Callable[
        [Any, Any], Any
    ]  # from points and rows to a bound on the value's rounding error


class StoppingRule:
    def __init__(self, limits: Limits, count: int) -> None:
        self.limits, owners = limits, limits.owner[-1] + 1
        self.idle = np.zeros(count)  # steps that have gained nothing
        self.close = np.zeros(count)  # steps that have been very short
        self.promise = np.full(count, np.inf)  # what the last steps gained or promised
        self.best = np.full(owners, -np.inf)
        self.best_point = np.full((len(limits.floor), owners), np.nan)

    def note_summits(self, rows: Any, points: Any, values: Any) -> None:
        interior = (points > self.limits.floor[:, rows]).all(axis=0)
        owner, values = self.limits.owner[rows[interior]], values[interior]
        np.maximum.at(self.best, owner, values)
        highest = values == self.best[owner]
        self.best_point[:, owner[highest]] = points[:, interior][:, highest]

    def record(self, rows: Any, better: Any, gained: Any, promised: Any) -> None:
        self.idle[rows] = np.where(better & (gained > 1e-11), 0, self.idle[rows] + 0.2 + better)
        before = self.promise[rows]
        recent = np.fmax(np.abs(promised), np.where(better, gained, 0))
        self.promise[rows] = np.fmax(recent, np.where(before < np.inf, before / 4, 0))

    def is_believable(self, rows: Any, trial: Any, value: Any, wanted: Any) -> Any:
        """Only a point that would lead its owner's rows needs to be believed."""
        believable = np.ones(len(rows), bool)
        leads = wanted & (value > self.best[self.limits.owner[rows]])
        far = np.flatnonzero(leads & (np.abs(trial).max(axis=0) > _DOUBTFUL))
        if len(far):
            doubt = self.limits.doubt(trial[:, far], rows[far])[0]
            believable[far] = ~(doubt > 1e-5 + 1e-9 * np.abs(value[far]))
        return believable

    def is_settled(self, rows: Any, size: Any) -> Any:
        """Rounding may keep the steps at a maximum from ever shrinking to the tolerance."""
        return (self.close[rows] >= 4) & (size < 3e-5)

    def is_exhausted(
        self, rows: Any, point: Any, step: Any, value: Any, near: Any, radius: Any
    ) -> Any:
        self.close[rows] = (self.close[rows] + 1) * near
        owner = self.limits.owner[rows]
        best = self.best[owner]
        hopeless = value + 30 * self.promise[rows] + 0.01 < best
        follows = (np.abs(point + step - self.best_point[:, owner]).max(axis=0) < 0.05) & (
            value <= best
        )
        lost = (radius < 1e-9) | (np.abs(point).max(axis=0) > _FARTHEST)
        return hopeless | follows | lost | (self.idle[rows] > 5)
