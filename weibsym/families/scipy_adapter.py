"""A Distribution in the clothes of SciPy, for code that insists on them."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.stats import rv_continuous

from weibsym.errors import WeibsymError


class _Adapter(rv_continuous):
    def __init__(self, source: Any, **options: Any) -> None:
        self.source = source
        super().__init__(**options)

    def _updated_ctor_param(self) -> dict[str, Any]:
        # SciPy builds a new instance from these when it freezes one.
        return {**super()._updated_ctor_param(), "source": self.source}

    def _munp(self, n: Any) -> Any:
        return self.source.moment(n)

    def _stats(self) -> tuple[Any, Any, None, None]:
        return self.source.mean(), self.source.var(), None, None

    def _entropy(self) -> Any:
        return self.source.entropy()

    def _rvs(self, size: Any = None, random_state: Any = None) -> Any:
        return self.source.ppf(random_state.uniform(size=size))


def _delegate(name: str) -> Any:
    return lambda self, x: getattr(self.source, name)(x)


for _name in ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "ppf", "isf"):
    setattr(_Adapter, f"_{_name}", _delegate(_name))


def frozen(dist: Any) -> Any:
    if any(np.ndim(value) for value in dist.params.values()):
        raise WeibsymError("to_scipy needs one value for each parameter, not arrays.")
    low, high = dist.support()
    return _Adapter(dist, a=float(low), b=float(high), name=dist.family.name)()
