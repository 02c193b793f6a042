"""Expectations from the declared formula alone, by a fixed double-exponential rule in mpmath."""

from functools import cached_property

import pytest
import sympy as sp
from mpmath import mp

REACH, DIGITS = 4.7, 70
STEEP = {"gumbel_min", "chen", "generalized_gamma", "weibull3"}  # these need a finer step
LARGE, SMALL = (3.3, 2.7, 4.1, 1.9), (1.3, 0.7, 0.9, 1.6)


def point_of(family, sizes):
    """Parameter values inside their ranges, made from the given positive sizes."""
    point = {}
    for parameter, size in zip(family.declaration.parameters, sizes, strict=False):
        low, high = parameter.bounds
        if high == mp.inf:
            point[parameter.symbol] = size + max(low, 0)
        else:
            point[parameter.symbol] = high - size if low == -mp.inf else size / (1 + size)
    return point


class Reference:
    def __init__(self, family, point):
        self.family, self.point = family, point
        self.step = mp.mpf(1) / (160 if family.name in STEEP else 40)
        declaration, x = family.declaration, family.x
        formula, kind = declaration.formula, declaration.kind
        if kind == "hazard":
            t = sp.Dummy(positive=True)
            area = sp.integrate(sp.expand_power_base(formula.subs(x, t)), t, manual=True)
            formula, kind = area.subs(t, x) - area.subs(t, sp.Rational(1, 10**200)), "cumhazard"
        if kind == "cumhazard":
            formula, kind = sp.exp(-formula), "sf"
        self.density = formula if kind == "pdf" else formula.diff(x) * (-1) ** (kind == "sf")
        if self.density.is_Add and not formula.has(sp.exp):
            self.density = sp.factor(self.density)  # its terms would cancel in the tail
        self.low, self.high = (mp.mpf(float(end.subs(point))) for end in family.support)

    def function(self, expr):
        compiled = sp.lambdify([self.family.x, *self.point], expr, "mpmath", cse=True)
        values = [mp.mpf(value) for value in self.point.values()]
        return lambda x: compiled(x, *values)

    def arms(self, low, high):
        """Nodes and their masses, in runs that lead from the middle out to each end."""
        centre = mp.mpf(next((v for s, v in self.point.items() if s.name == "m"), 0))
        if low == -mp.inf and centre < high:
            return self.arms(low, centre) + self.arms(centre, high)
        density, arms = self.function(self.density), []
        for side in (-1, 1):
            arms.append([])
            for k in range(int(REACH / self.step)):
                s = side * (k + mp.mpf(0.5)) * self.step
                y, slope = mp.exp(mp.pi / 2 * mp.sinh(s)), mp.pi / 2 * mp.cosh(s) * self.step
                if mp.isinf(low) or mp.isinf(high):
                    x, width = high - y if mp.isinf(low) else low + y, y * slope
                else:
                    x = low + (high - low) * y / (1 + y)
                    width = (high - low) * y * slope / (1 + y) ** 2
                arms[-1].append((x, width * density(x)))
                if k and arms[-1][-1][1] < min(1e-150, arms[-1][-2][1]):
                    break
        return arms

    @cached_property
    def rule(self):
        with mp.workdps(DIGITS):
            arms = self.arms(self.low, self.high)
            return [[node for node in arm if node[1]] for arm in arms if arm[0][1]]

    @cached_property
    def total(self):
        return mp.fsum(mass for arm in self.rule for _, mass in arm)

    def cdf(self, x):
        with mp.workdps(DIGITS):
            arms = self.arms(self.low, mp.mpf(x))
            return float(mp.fsum(mass for arm in arms for _, mass in arm) / self.total)

    def expect(self, g):
        """E[g]: infinite if its terms grow to the end, and None if they fall too slowly to sum."""
        with mp.workdps(DIGITS):
            f = self.function(g.replace(sp.DiracDelta, lambda *_: 0))
            arms = [[f(x) * mass / self.total for x, mass in arm] for arm in self.rule]
        size = sum(abs(term) for arm in arms for term in arm)
        live = [arm for arm in arms if abs(arm[-1]) > 1e-14 * size]
        if growing := [arm[-1] for arm in live if abs(arm[-1]) > abs(arm[-2])]:
            return float(max(growing) * mp.inf)
        return None if live else float(mp.fsum(term for arm in arms for term in arm))

    @property
    def logpdf(self):
        return sp.log(self.density / sp.Float(self.total, DIGITS))

    def agrees(self, formula, expected):
        """Assert that the formula, evaluated as a user would, has the expected value."""
        if expected is not None:
            value = float(formula.subs(self.point))
            assert value == pytest.approx(expected, rel=1e-10, abs=1e-12), formula
