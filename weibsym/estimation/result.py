"""The results of fitting one sample, and many."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from html import escape
from math import hypot, inf, isnan, log, sqrt
from typing import Any

import numpy as np

from weibsym.arrays import Floats
from weibsym.caching import cached_property
from weibsym.data.sample import Sample
from weibsym.families.distribution import Distribution
from weibsym.families.family import Family


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """An estimate. Standard errors are 0 for a fixed parameter, and NaN where there are none."""

    family: Family
    method: str
    sample: Sample
    params: dict[str, float]
    se: dict[str, float]
    corr: Any  # the correlations of the estimates
    loglik: float
    fixed: dict[str, float]
    warnings: list[str]
    boundary: tuple[str, ...] = ()  # parameters that put an end of the support at an observation
    options: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def cov(self) -> Any:
        errors = list(self.se.values())
        with np.errstate(over="ignore", invalid="ignore"):
            return self.corr * np.outer(errors, errors)

    @cached_property
    def dist(self) -> Distribution:
        return Distribution(self.family, dict(self.params))

    @property
    def n(self) -> int:
        return self.sample.n

    @property
    def aic(self) -> float:
        return 2 * self._free - 2 * self.loglik

    @property
    def aicc(self) -> float:
        k, spare = self._free, self.n - self._free - 1
        return self.aic + 2 * k * (k + 1) / spare if spare > 0 else inf

    @property
    def bic(self) -> float:
        return self._free * log(self.n) - 2 * self.loglik

    def table(self) -> Any:
        """The estimates and standard errors as a DataFrame."""
        import pandas as pd

        return pd.DataFrame({"estimate": self.params, "se": self.se}).rename_axis("param")

    @property
    def _free(self) -> int:
        return len(self.params) - len(self.fixed)

    def _error_text(self, name: str) -> str:
        return (
            "fixed"
            if name in self.fixed
            else ""
            if isnan(self.se[name])
            else f"{self.se[name]:.4g}"
        )

    def _lines(self) -> tuple[str, list[tuple[str, str, str]], list[str]]:
        rows = [
            (name, f"{value:.6g}", self._error_text(name)) for name, value in self.params.items()
        ]
        notes = [f"log-likelihood {self.loglik:.6g}, AICc {self.aicc:.6g}"]
        title = f"{self.family.name} by {self.method}, {self.sample.describe()}"
        return title, rows, notes + [f"Warning: {warning}" for warning in self.warnings]

    def __repr__(self) -> str:
        title, rows, notes = self._lines()
        width = max(len(name) for name in self.params)
        table = [
            f"  {n:<{width}}  {v:>12}  {e:>10}".rstrip()
            for n, v, e in [("", "estimate", "se"), *rows]
        ]
        return "\n".join([title, *table, *notes])

    def _repr_html_(self) -> str:
        title, rows, notes = self._lines()
        body = "".join(f"<tr>{''.join(f'<td>{escape(c)}</td>' for c in row)}</tr>" for row in rows)
        return (
            f"<p><b>{escape(title)}</b></p><table><tr><th></th><th>estimate</th><th>se</th></tr>"
            f"{body}</table>{''.join(f'<p>{escape(note)}</p>' for note in notes)}"
        )


def errors_of(hessian: Any, jacobian: Any) -> tuple[Any, Any]:
    """Standard errors and correlations, without squaring a parameter that may be huge or tiny."""
    if hessian.shape == jacobian.shape == (1, 1) and hessian.item() < 0:
        return np.abs(jacobian[0]) / sqrt(-hessian.item()), np.ones((1, 1))
    if hessian.shape == jacobian.shape == (2, 2) and (found := _errors_of_two(hessian, jacobian)):
        return found
    sizes = np.maximum.reduce(np.abs(jacobian), axis=1, initial=1e-320)
    unit = jacobian / sizes[:, None]
    cov = unit.dot(np.linalg.solve(-hessian, unit.T))
    roots = np.sqrt(cov.diagonal())
    return sizes * roots, cov / (roots[:, None] * roots + 1e-320)


def _errors_of_two(hessian: Floats, jacobian: Floats) -> tuple[Floats, Floats] | None:
    """By Cholesky's factor in plain floats, since NumPy would take a tenth of a small fit."""
    a, b, _, d = hessian.ravel().tolist()
    if not (a < 0 and (rest := b * b / a - d) > 0):
        return None
    (p, q), (r, s) = ((u / sqrt(-a), (v - u * b / a) / sqrt(rest)) for u, v in jacobian.tolist())
    first, second = hypot(p, q), hypot(r, s)
    if not (0 < first < inf and 0 < second < inf):
        return None
    corr = p / first * (r / second) + q / first * (s / second)
    return np.array([first, second]), np.array([[1.0, corr], [corr, 1.0]])


@dataclass(frozen=True, eq=False, repr=False)
class Fits:
    """Estimates for many samples. Where `ok` is False they are NaN, and `errors` says why."""

    family: Family
    method: str
    params: dict[str, Any]
    loglik: Any
    ok: Any
    warnings: list[str]
    _reason: Callable[[int], str]

    @cached_property
    def errors(self) -> dict[int, str]:
        return {int(i): self._reason(int(i)) for i in np.flatnonzero(~self.ok)}

    def table(self) -> Any:
        """One row per sample, as a DataFrame."""
        import pandas as pd

        results = pd.DataFrame({"loglik": self.loglik, "ok": self.ok})
        return pd.concat([pd.DataFrame(self.params), results], axis=1)

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_reason": self.errors.get}

    def __len__(self) -> int:
        return len(self.ok)

    def __repr__(self) -> str:
        fitted = f"{self.ok.sum():,} of {len(self):,} samples fitted"
        title = f"{self.family.name} by {self.method}: {fitted}"
        return "\n".join([title, *(f"Warning: {warning}" for warning in self.warnings)])
