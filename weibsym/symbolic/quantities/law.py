"""The functions of a distribution, each derived from the one that was declared.

Fitting waits on these, so they use only rules that finish at once.
"""

from collections.abc import Callable
from typing import TypeVar

import sympy as sp

from weibsym.caching import cached_property
from weibsym.language.declaration import Declaration
from weibsym.language.levels import Level
from weibsym.numerics.cpu_limit import within
from weibsym.symbolic.algebra.products import gathered, log_of
from weibsym.symbolic.algebra.signs import Domain, by_cases
from weibsym.symbolic.algebra.slopes import slope_of
from weibsym.symbolic.algebra.terms import TooLongError
from weibsym.symbolic.integration.antiderivative import (
    Areas,
    areas_by_hazard,
    areas_by_piece,
    areas_by_sign,
    areas_from_ends,
)
from weibsym.symbolic.precise.unevaluated import Integral
from weibsym.symbolic.quantities.closed_quantile import inverse_cdf
from weibsym.symbolic.quantities.ends import INFINITIES, is_loose, spelled_out

T = TypeVar("T")
_SECONDS = 5  # a hundred times what the rules take on any usual formula
_U = sp.Dummy("u", positive=True)


class Law:
    """Every function is valid inside the support. What has no closed form is an `Integral`."""

    def __init__(self, declaration: Declaration) -> None:
        self.declaration = declaration
        self.kind, self.formula, self.x = declaration.kind, declaration.formula, declaration.x
        self.thetas = [p.symbol for p in declaration.parameters]
        self.low, self.high = map(spelled_out, declaration.support, (0, 1))
        # Whether the cdf is known only as the inverse of a declared quantile.
        self.is_implicit = bool(declaration.quantile) and isinstance(self.formula, Level)
        self.ends = self.low, self.high
        self.domain = Domain.of(declaration)
        # Whether each end is infinite for only some members. The axis then runs on past it.
        self.loose = is_loose(self.low), is_loose(self.high)
        self.has_open_end = any(self.loose)
        self.axis = (
            INFINITIES[0] if self.loose[0] else self.low,
            INFINITIES[1] if self.loose[1] else self.high,
        )

    def cut_off(self, density: sp.Expr) -> sp.Expr:
        """A function on the support, as one on the whole axis that is 0 beyond a loose end."""
        if not self.has_open_end:
            return density
        tests = zip((self.x > self.low, self.x < self.high), self.loose, strict=True)
        return sp.Piecewise((density, sp.And(*(test for test, used in tests if used))), (0, True))

    @cached_property
    def pdf(self) -> sp.Expr:
        if self.kind == "pdf":
            return _zero_elsewhere(self.formula) / self._total
        if self.kind in ("hazard", "cumhazard"):
            return self.hazard * self.sf
        return gathered(slope_of(self.formula, self.x) * (1 if self.kind == "cdf" else -1))

    @cached_property
    def logpdf(self) -> sp.Expr:
        return log_of(self.pdf, self.domain)

    @cached_property
    def cdf(self) -> sp.Expr:
        if self.kind != "pdf":
            return self.formula if self.kind == "cdf" else 1 - self.sf
        if self._areas is None:
            return self.integral_between(self.pdf, self.axis[0], self.x)
        return self._areas.below

    @cached_property
    def sf(self) -> sp.Expr:
        if self.kind == "pdf":
            if self.declaration.defective:
                found = self._areas
                is_whole = found and sp.nan not in (found.total, found.above)
                return 1 - found.total + found.above if found and is_whole else 1 - self.cdf
            if self._areas is None or self._areas.above is sp.nan:
                return self.integral_between(self.pdf, self.x, self.axis[1])
            return self._areas.above
        if self.kind in ("hazard", "cumhazard"):
            return sp.exp(-self.cumhazard)
        return self.formula if self.kind == "sf" else 1 - self.formula

    @cached_property
    def hazard(self) -> sp.Expr:
        if self.kind == "cumhazard":
            return gathered(slope_of(self.formula, self.x))
        return self.formula if self.kind == "hazard" else gathered(self.pdf / self.sf)

    @cached_property
    def cumhazard(self) -> sp.Expr:
        if self.kind == "hazard":
            return self.integral_to_x(self.formula)
        return self.formula if self.kind == "cumhazard" else -log_of(self.sf, self.domain)

    def quantile(self, u: sp.Expr) -> sp.Expr | None:
        """The x at which the cdf is u, where that has a closed form."""
        if self.declaration.quantile:
            return self.declaration.quantile.at(u)
        return None if self._quantile is None else self._quantile.xreplace({_U: sp.S.One * u})

    def integral_to_x(self, integrand: sp.Expr) -> sp.Expr:
        found = self._areas_of(integrand)
        return found.below if found else self.integral_between(integrand, self.axis[0], self.x)

    @cached_property
    def _quantile(self) -> sp.Expr | None:
        if self.cdf.has(sp.Integral):
            return None
        domain = self.domain.including({_U: (0, 1)})
        return _if_quick(lambda: inverse_cdf(self.cdf, self.x, _U, domain))

    @cached_property
    def _total(self) -> sp.Expr:
        if not self.declaration.normalize:
            return sp.S.One
        found = self._areas_of(self.formula)
        if found and found.total is not sp.nan:
            return found.total
        from weibsym.symbolic.integration.definite import Measure

        measure = Measure.on(self.formula, self.x, self.low, self.high, self.domain)
        closed = None if self.has_open_end else _if_quick(measure.closed_total)
        return self.integral_between(self.formula, *self.axis) if closed is None else closed

    @cached_property
    def _areas(self) -> Areas | None:
        return self._areas_of(self.pdf)

    def _areas_of(self, integrand: sp.Expr) -> Areas | None:
        if self.has_open_end:
            return None
        integrand = integrand.replace(
            lambda e: isinstance(e, sp.Min | sp.Max) and len(e.args) == 2 and e.has(self.x),
            by_cases,
        )
        problem = (integrand, self.x, self.low, self.high, self.domain)
        rules = (areas_from_ends, areas_by_piece, areas_by_sign, areas_by_hazard)
        return _if_quick(lambda: next(filter(None, (rule(*problem) for rule in rules)), None))

    def integral_between(self, integrand: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
        """Unevaluated, for a function of x on the support."""
        t = sp.Dummy("t", **self.x.assumptions0)
        return Integral(self.cut_off(integrand).xreplace({self.x: t}), (t, low, high))


def _zero_elsewhere(density: sp.Expr) -> sp.Expr:
    """A density that is given on some stretches only is 0 on the others."""
    factors = list(sp.Mul.make_args(density))
    for i, factor in enumerate(factors):
        if isinstance(factor, sp.Piecewise) and factor.args[-1].cond is not sp.true:
            factors[i] = sp.Piecewise(*factor.args, (0, True))
    return sp.Mul(*factors)


def _if_quick(rule: Callable[[], T]) -> T | None:
    try:
        return within(_SECONDS, rule)
    except (TimeoutError, TooLongError):
        return None
