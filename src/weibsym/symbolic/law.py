"""The functions of a distribution, each derived from the one that was declared.

Fitting waits on these, so they use only rules that finish at once.
"""

from functools import cached_property

import sympy as sp

from weibsym.symbolic.declaration import Declaration


class Law:
    """Every function is valid inside the support. What has no closed form is an `Integral`."""

    def __init__(self, declaration: Declaration) -> None:
        self.declaration = declaration
        self.x = declaration.x
        self.low, self.high = declaration.support

    @cached_property
    def pdf(self) -> sp.Expr:
        kind, formula = self.declaration.kind, self.declaration.formula
        if kind == "pdf":
            total = (
                self._integral(formula, self.low, self.high) if self.declaration.normalize else 1
            )
            return formula / total
        if kind in ("hazard", "cumhazard"):
            return self.hazard * self.sf
        return formula.diff(self.x) * (1 if kind == "cdf" else -1)

    @cached_property
    def cdf(self) -> sp.Expr:
        if self.declaration.kind == "pdf":
            return self._integral(self.pdf, self.low, self.x)
        return self.declaration.formula if self.declaration.kind == "cdf" else 1 - self.sf

    @cached_property
    def sf(self) -> sp.Expr:
        kind, formula = self.declaration.kind, self.declaration.formula
        if kind == "pdf":
            return self._integral(self.pdf, self.x, self.high)
        if kind in ("hazard", "cumhazard"):
            return sp.exp(-self.cumhazard)
        return formula if kind == "sf" else 1 - formula

    @cached_property
    def hazard(self) -> sp.Expr:
        kind, formula = self.declaration.kind, self.declaration.formula
        if kind == "cumhazard":
            return formula.diff(self.x)
        return formula if kind == "hazard" else self.pdf / self.sf

    @cached_property
    def cumhazard(self) -> sp.Expr:
        kind, formula = self.declaration.kind, self.declaration.formula
        if kind == "hazard":
            return self._integral(formula, self.low, self.x)
        return formula if kind == "cumhazard" else -sp.log(self.sf)

    def quantile(self, u: sp.Expr) -> sp.Expr | None:
        """The x at which the cdf is u, where that has a closed form."""
        return None

    def _integral(self, integrand: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        t = sp.Dummy("t", **self.x.assumptions0)
        return sp.Integral(integrand.xreplace({self.x: t}), (t, low, high))
