"""The numeric side of a `Distribution`: the methods of a frozen SciPy distribution."""

from collections.abc import Callable, Sequence
from typing import Protocol, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from weibsym.arrays import Floats, Seed, floats
from weibsym.data.sample import as_floats
from weibsym.families.evaluation.compiled_law import LOOSE
from weibsym.families.expectations import expectation
from weibsym.families.formulas import FamilyFormulas
from weibsym.progress import watched

_LEAST_UNIFORM = 2.0**-54  # half a step up keeps a draw off 0, whose quantile may be infinite
_evaluating = watched("evaluating", is_brief=True)


class Elementwise(Protocol):
    """A method that gives a float for a float, and an array for an array."""

    @overload
    def __call__(self, values: Floats, /) -> Floats: ...
    @overload
    def __call__(self, values: float, /) -> float: ...
    @overload
    def __call__(self, values: ArrayLike, /) -> Floats: ...
    @overload
    def __call__(self, **named: float) -> float: ...
    @overload
    def __call__(self, **named: ArrayLike) -> Floats: ...


def _elementwise(method: Callable[["MemberFunctions", ArrayLike], Floats]) -> Elementwise:
    return cast(Elementwise, _evaluating(method))


class MemberFunctions:
    """The types are those for single parameters. Arrays of them make every result an array."""

    family: FamilyFormulas
    params: dict[str, float]

    @_elementwise
    def pdf(self, x: ArrayLike) -> Floats:
        """The density at `x`."""
        return _exp(self.family.compiled.logpdf(x, self._values))

    @_elementwise
    def logpdf(self, x: ArrayLike) -> Floats:
        """The log of the density at `x`, also where the density underflows."""
        return self.family.compiled.logpdf(x, self._values, near_zero=True)[()]

    @_elementwise
    def cdf(self, x: ArrayLike) -> Floats:
        """The probability of a value up to `x`."""
        return _exp(self.logcdf(x))

    @_elementwise
    def logcdf(self, x: ArrayLike) -> Floats:
        """The log of `cdf(x)`."""
        return self.family.compiled.log_tails(x, self._values)[0] + 0.0

    @_elementwise
    def sf(self, x: ArrayLike) -> Floats:
        """The probability of a value above `x`."""
        return _exp(self.logsf(x))

    @_elementwise
    def logsf(self, x: ArrayLike) -> Floats:
        """The log of `sf(x)`."""
        return self.family.compiled.log_tails(x, self._values)[1] + 0.0

    @_elementwise
    def hazard(self, x: ArrayLike) -> Floats:
        """The rate of failure at `x` among the survivors, pdf / sf."""
        return _exp(self.family.compiled.log_hazard(x, self._values))

    @_elementwise
    def cumhazard(self, x: ArrayLike) -> Floats:
        """The cumulative hazard up to `x`, -log(sf)."""
        return 0.0 - self.logsf(x)

    @_elementwise
    def ppf(self, q: ArrayLike) -> Floats:
        """The value that has the probability `q` below it."""
        return self.family.compiled.quantile(q, self._values)[()]

    @_elementwise
    def isf(self, q: ArrayLike) -> Floats:
        """The value that has the probability `q` above it."""
        return self.family.compiled.quantile(q, self._values, upper=True)[()]

    @_elementwise
    def moment(self, r: ArrayLike) -> Floats:
        """E[X^r], which is infinite where it does not exist."""
        return expectation.moment(self.family.compiled, self._values, as_floats(r, "r"))[()]

    @overload
    def rvs(self, size: None = None, rng: Seed = None) -> float: ...
    @overload
    def rvs(self, size: int | Sequence[int], rng: Seed = None) -> Floats: ...
    @watched("drawing samples", is_brief=True)
    def rvs(self, size: int | Sequence[int] | None = None, rng: Seed = None) -> Floats | float:
        """Random values in the shape `size`. `rng` is a seed or a NumPy Generator."""
        shape = np.broadcast(*self._values).shape if size is None else size
        uniform = np.maximum(np.random.default_rng(rng).random(shape), _LEAST_UNIFORM)
        return self.family.compiled.quantile(uniform, self._values, tolerance=LOOSE)[()]

    @_evaluating
    def mean(self) -> float:
        """E[X]: infinite if one tail diverges, and NaN if both do."""
        return _number(expectation.mean(self.family.compiled, self._values))

    @_evaluating
    def var(self) -> float:
        """The variance: infinite if it diverges, but NaN where the mean is."""
        return _number(expectation.variance(self.family.compiled, self._values))

    def std(self) -> float:
        """The standard deviation."""
        return np.sqrt(self.var())

    @_evaluating
    def skewness(self) -> float:
        """E[(X - mean)^3] / std^3, which is infinite without a variance."""
        return _number(expectation.standardised(self.family.compiled, self._values, 3))

    @_evaluating
    def kurtosis(self) -> float:
        """E[(X - mean)^4] / std^4, which is 3 for the normal."""
        return _number(expectation.standardised(self.family.compiled, self._values, 4))

    def median(self) -> float:
        """The value that has half of the probability below it."""
        return self.ppf(0.5)

    @_evaluating
    def entropy(self) -> float:
        """-E[logpdf(X)], in nats."""
        return _number(expectation.entropy(self.family.compiled, self._values))

    def support(self) -> tuple[float, float]:
        """The ends of the range of X."""
        low, high = self.family.compiled.support(self._values)
        return _number(low), _number(high)

    @property
    def _values(self) -> list[Floats]:
        return [floats(self.params[name]) for name in self.family.params]


def _number(result: Floats) -> float:
    """One float, unless the parameters are arrays."""
    return cast(float, result[()])


def _exp(log_value: Floats) -> Floats:
    with np.errstate(over="ignore", under="ignore"):
        return np.exp(log_value)
