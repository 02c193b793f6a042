"""A Distribution as a SciPy distribution, for code that takes nothing else."""

import numpy as np
from scipy.stats import rv_continuous
from scipy.stats.distributions import rv_frozen

from weibsym.arrays import Floats
from weibsym.errors import WeibsymError
from weibsym.families.member_functions import MemberFunctions


class _Adapter(rv_continuous):
    def __init__(self, source: MemberFunctions, **options: object) -> None:
        self.source = source
        for name in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf", "entropy"):
            setattr(self, f"_{name}", getattr(source, name))
        super().__init__(**options)

    def _updated_ctor_param(self) -> dict[str, object]:
        # SciPy builds a new instance from these when it freezes one.
        return {**super()._updated_ctor_param(), "source": self.source}

    def _munp(self, n: float) -> float:
        return self.source.moment(n)

    def _stats(self) -> tuple[float, float, None, None]:
        return self.source.mean(), self.source.var(), None, None

    def _rvs(self, size: tuple[int, ...], random_state: np.random.Generator) -> Floats:
        return self.source.ppf(random_state.uniform(size=size))


def frozen(dist: MemberFunctions) -> rv_frozen:
    if any(np.ndim(value) for value in dist.params.values()):
        raise WeibsymError("to_scipy needs one value for each parameter, not arrays.")
    low, high = dist.support()
    return _Adapter(dist, a=float(low), b=float(high), name=dist.family.name)()
