"""Prove that a family is location-scale in t, which is x or log(x - origin).

It is, if a change in each parameter can be undone by moving t at a velocity a + b t: its members
are then affine images of one another. a and b also tell whether the members reach every location
and spread, which pivots need (Lawless, Statistical Models and Methods for Lifetime Data, app. E).
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

import sympy as sp

from weibsym.families.structure.invariance_proof import (
    attempted,
    is_invariant,
    is_zero,
    simplified,
    velocities_to_try,
)
from weibsym.language.factoring import factored
from weibsym.symbolic.algebra.products import log_of, multiplied_out
from weibsym.symbolic.algebra.roots import probed
from weibsym.symbolic.algebra.signs import Domain
from weibsym.symbolic.algebra.slopes import derivative
from weibsym.symbolic.quantities.law import Law

Held = Mapping[sp.Symbol, sp.Expr]
_T = sp.Dummy("t", real=True)
_LOOKS, _ROUNDING = 3, 1e-9  # probes for a sign, and a value that may stand for 0
_FACTORED = 100  # operations; a longer sum seldom has a plain sign, and takes seconds to factor


@dataclass(frozen=True)
class Motion:
    """How the law of t moves as one parameter grows: at the velocity shift + stretch * t."""

    parameter: sp.Symbol
    shift: sp.Expr
    stretch: sp.Expr

    @property
    def keeps_direction(self) -> bool:
        """Whether the lines that it passes through are all parallel, or all share a point."""
        return self.stretch == 0 or not simplified(self.shift / self.stretch).has(self.parameter)

    @attempted
    def covers_all(self, domain: Domain) -> bool:
        """Whether the parameter's range takes in every spread, or else every location, once."""
        rate = self.shift if self.stretch == 0 else self.stretch
        if not domain.sign(factored(rate)):
            return False
        ends = zip(domain.span(self.parameter), (1, -1), strict=True)
        return all(_diverges(rate, self.parameter, *end) for end in ends)


def _diverges(rate: sp.Expr, theta: sp.Symbol, end: float, side: int) -> bool:
    """Whether the integral of the rate up to this end of the parameter's range is infinite."""
    gap = sp.Dummy(positive=True)
    if abs(end) == float("inf"):
        near = sp.cancel(rate.subs(theta, -side / gap) / gap)
    else:
        near = sp.cancel(rate.subs(theta, sp.nsimplify(end, rational=True) + side * gap) * gap)
    limit = near.subs(gap, 0) if near.is_rational_function(gap) else sp.limit(near, gap, 0)
    return limit != 0 and not limit.has(sp.nan, sp.Limit, sp.AccumBounds)


@lru_cache(maxsize=2048)
@attempted
def motion_of(law: Law, theta: sp.Symbol, origin: sp.Expr | None) -> Motion | None:
    """The proved motion of t with this parameter. `origin` is None where t is x itself."""
    tried = set()
    for velocity in velocities_to_try(law, theta, law.x):
        motion = _affine(law, theta, velocity, origin)
        if motion and motion not in tried:
            if is_invariant(law, {theta: sp.S.One, law.x: _of_x(law, motion, origin)}):
                return motion
            tried.add(motion)
    return None


def _affine(law: Law, theta: sp.Symbol, velocity: sp.Expr, origin: sp.Expr | None) -> Motion | None:
    x, slope = (_T, 1) if origin is None else (origin + sp.exp(_T), sp.exp(_T))
    of_t = simplified(velocity.subs(law.x, x) / slope)
    stretch = simplified(derivative(of_t, _T))
    shift = simplified(of_t - stretch * _T)
    return None if stretch.has(_T) or shift.has(_T) else Motion(theta, shift, stretch)


def _of_x(law: Law, motion: Motion, origin: sp.Expr | None) -> sp.Expr:
    if origin is None:
        return motion.shift + motion.stretch * law.x
    return (law.x - origin) * (motion.shift + motion.stretch * sp.log(law.x - origin))


def are_independent(first: Motion, second: Motion) -> bool:
    return not is_zero(first.shift * second.stretch - first.stretch * second.shift)


@attempted
def is_log_concave(law: Law, origin: sp.Expr | None, held: Held) -> bool:
    """Whether the log-density of t is proved concave, term by term or as a whole."""

    def is_concave(term: sp.Expr) -> bool:
        bend = term
        for _ in range(2):
            bend = derivative(bend, law.x) * (1 if origin is None else law.x - origin)
        bend = bend.subs(held)
        if bend == 0 or law.domain.sign(bend) < 0:
            return True
        if _is_seen_positive(bend, law.domain):
            return False
        bend = simplified(bend)
        is_short = sp.count_ops(bend) <= _FACTORED
        return bend == 0 or (is_short and law.domain.sign(factored(bend)) < 0)

    density = law.declaration.formula if law.declaration.normalize else law.pdf
    if density.has(sp.Piecewise, sp.Min, sp.Max, sp.Abs, sp.sign, sp.Heaviside):
        return False
    log_density = log_of(density, law.domain)
    terms = sp.Add.make_args(multiplied_out(log_density))
    return all(map(is_concave, terms)) or is_concave(log_density)


def _is_seen_positive(expr: sp.Expr, domain: Domain) -> bool:
    """Whether it is so at some probe, which no algebra could then make negative."""
    return not domain.changes and any(
        value > _ROUNDING for _, value in islice(probed(expr, domain), _LOOKS)
    )


@attempted
def is_weibull(law: Law, origin: sp.Expr, held: Held) -> bool:
    """Whether the cumulative hazard is proved to be a multiple of a power of x - origin."""
    return not power_of_cumhazard(law, origin, held).has(law.x, sp.nan)


def power_of_cumhazard(law: Law, origin: sp.Expr, held: Held) -> sp.Expr:
    """The slope of a Weibull plot whose axis starts at the origin."""
    cumhazard = -log_of(law.sf.subs(held), law.domain)
    return simplified(derivative(cumhazard, law.x) * (law.x - origin.subs(held)) / cumhazard)
