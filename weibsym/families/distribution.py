"""One member of a family, with the methods of a frozen SciPy distribution."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from weibsym.data.sample import as_floats
from weibsym.errors import WeibsymError
from weibsym.families.evaluation.compiled_law import LOOSE
from weibsym.families.expectations import expectation
from weibsym.language.vocabulary import spelled

if TYPE_CHECKING:
    from weibsym.families.family import Family


@dataclass(frozen=True, eq=False, repr=False)
class Distribution:
    """Made by calling a family. Parameters may be arrays, which broadcast with the points."""

    family: Family
    params: dict[str, Any]

    def __post_init__(self) -> None:
        """Parameters are read by name, held to their ranges, and put in the declared order."""
        from weibsym.families.registry import as_family

        family = as_family(self.family)
        names = ", ".join(family.params)
        if not hasattr(self.params, "items"):
            raise WeibsymError(f"params must map each of {names} to its value.")
        given = checked_values(family, self.params)
        if missing := [name for name in family.params if name not in given]:
            raise WeibsymError(
                f"{family.name} needs one value for each of {names}; {missing[0]} has none."
            )
        try:
            np.broadcast(*given.values())
        except ValueError:
            raise WeibsymError(
                "The parameters' arrays have shapes that do not broadcast."
            ) from None
        object.__setattr__(self, "family", family)
        object.__setattr__(self, "params", {name: given[name] for name in family.params})
        low, high = self.support()
        if not np.all(low < high):
            raise WeibsymError(f"{self} has an empty support, from {low} to {high}.")

    @classmethod
    def of(cls, family: Family, values: Sequence[Any], named: Mapping[str, Any]) -> Distribution:
        names = list(family.params)
        if any(isinstance(value, Mapping) for value in values):
            raise WeibsymError(f"Pass a mapping of parameters as {family.name}(**mapping).")
        if len(values) > len(names):
            raise WeibsymError(f"{family.name} needs one value for each of {', '.join(names)}.")
        given, by_name = dict(zip(names, values, strict=False)), checked_values(family, named)
        if twice := [name for name in given if name in by_name]:
            raise WeibsymError(
                f"{family.name} needs one value for each of {', '.join(names)}; {twice[0]} has two."
            )
        return cls(family, given | by_name)

    def pdf(self, x: Any) -> Any:
        return _exp(self.family.compiled.logpdf(x, self._values))

    def logpdf(self, x: Any) -> Any:
        return self.family.compiled.logpdf(x, self._values, near_zero=True)[()]

    def cdf(self, x: Any) -> Any:
        return _exp(self.logcdf(x))

    def logcdf(self, x: Any) -> Any:
        return self.family.compiled.log_tails(x, self._values)[0] + 0.0

    def sf(self, x: Any) -> Any:
        return _exp(self.logsf(x))

    def logsf(self, x: Any) -> Any:
        return self.family.compiled.log_tails(x, self._values)[1] + 0.0

    def hazard(self, x: Any) -> Any:
        return _exp(self.family.compiled.log_hazard(x, self._values))

    def cumhazard(self, x: Any) -> Any:
        return 0.0 - self.logsf(x)

    def ppf(self, q: Any) -> Any:
        return self.family.compiled.quantile(q, self._values)[()]

    def isf(self, q: Any) -> Any:
        return self.family.compiled.quantile(q, self._values, upper=True)[()]

    def rvs(self, size: Any = None, rng: Any = None) -> Any:
        """Random values. `rng` is a seed or a NumPy Generator."""
        shape = np.broadcast(*self._values).shape if size is None else size
        # Half a step up keeps the probabilities off 0, whose quantile may be infinite.
        uniform = np.maximum(np.random.default_rng(rng).random(shape), 2.0**-54)
        return self.family.compiled.quantile(uniform, self._values, tolerance=LOOSE)[()]

    def mean(self) -> Any:
        return expectation.mean(self.family.compiled, self._values)[()]

    def var(self) -> Any:
        return expectation.variance(self.family.compiled, self._values)[()]

    def std(self) -> Any:
        return np.sqrt(self.var())

    def median(self) -> Any:
        return self.ppf(0.5)

    def moment(self, r: Any) -> Any:
        """E[X^r], which is infinite where it does not exist."""
        return expectation.moment(self.family.compiled, self._values, as_floats(r, "r"))[()]

    def entropy(self) -> Any:
        return expectation.entropy(self.family.compiled, self._values)[()]

    def support(self) -> tuple[Any, Any]:
        return self.family.compiled.support(self._values)

    def to_scipy(self) -> Any:
        """A frozen `scipy.stats.rv_continuous` that calls this distribution."""
        from weibsym.families.scipy_adapter import frozen

        return frozen(self)

    @property
    def _values(self) -> list[Any]:
        return [np.float64(self.params[name]) for name in self.family.params]

    def __repr__(self) -> str:
        shown = (f"{k}={v}" if np.ndim(v) else f"{k}={v:.6g}" for k, v in self.params.items())
        return f"{self.family.name}({', '.join(shown)})"


def checked_values(family: Family, named: Mapping[str, Any]) -> dict[str, Any]:
    """Values for some of a family's parameters, under their declared names and within range."""
    # `lambda` cannot be a keyword in Python, so `lambda_` and `λ` stand for it.
    parameters = {
        spelled(p.name) + end: p for end in ("_", "") for p in family.declaration.parameters
    }
    values = {}
    for name, given in named.items():
        parameter = parameters.get(spelled(str(name)))
        if parameter is None:
            raise WeibsymError(
                f"{family.name} has no parameter {name!r}. It has {', '.join(family.params)}."
            )
        if parameter.name in values:
            raise WeibsymError(f"{parameter.name} is given twice, the second time as {name!r}.")
        value, (low, high) = as_floats(given, parameter.name), parameter.bounds
        outside = ~((value > low) & (value < high))
        if outside.any():
            raise WeibsymError(
                f"{parameter.name} is {value[outside][0]:g}, but in {family.name} it must lie "
                f"strictly between {low:g} and {high:g}."
            )
        values[parameter.name] = value if value.ndim else float(value)
    return values


def _exp(log_value: Any) -> Any:
    with np.errstate(over="ignore", under="ignore"):
        return np.exp(log_value)
