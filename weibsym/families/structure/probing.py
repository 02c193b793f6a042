"""Equations, at scattered points, for flows that would leave a family as it is.

If x moves along a flow dx and the parameters at velocities v, the family is unchanged exactly when
    dx * d(logpdf)/dx + d(dx)/dx + sum of v * d(logpdf)/d(parameter) = 0.
That is linear in v. A solution is only a conjecture, but where there is none a proof is not tried.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cache, lru_cache

import numpy as np
import sympy as sp

from weibsym.arrays import Floats
from weibsym.compiler import ops
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.derivatives import Derivative, rounding_error
from weibsym.families.evaluation.compiled_law import CompiledLaw
from weibsym.numerics import transforms
from weibsym.numerics.broadcasting import Compiled
from weibsym.symbolic.algebra.slopes import derivative

# Coordinates on the support. The near ones keep every digit. The far ones, up to 1e±18, meet the
# branches that a constant hides from those, and the middling ones span the tamed constants.
Points = tuple[float, ...]
NEAR: Points = tuple(np.linspace(-1.4, 1.1, 24) + 0.0137)
FAR: Points = (*NEAR, *np.linspace(-41, 41, 36) + 0.0137)
_MIDDLING: Points = tuple(np.linspace(-5, 5, 41) + 0.0137)
MEMBERS, SPREAD = 5, 0.6  # enough to recognise a velocity, and near 1 so that they keep digits
_TAME = 100  # the largest constant, and the inverse of the smallest, that is left as it is
_REFUTING = 1e-6  # a residual that rounding cannot explain, in rows of size 1
_SOUND = 1e-10  # the most rounding error in a log-density whose slopes are believed
_BESIDE = 1e-3  # relative: a float cannot hold a smaller distance from an end other than 0


class Probing:
    """Arrays have a row for each point and a column for each of a few members."""

    def __init__(self, law: CompiledLaw) -> None:
        self.law, self.members = law, law.probes(MEMBERS, SPREAD)
        self._slopes, self._functions = cache(self._compile), cache(self._function)
        self._evaluated = cache(self._evaluate)

    def at_members(self, expr: sp.Expr, x: Floats | float = 0.0) -> Floats:
        with np.errstate(all="ignore"):
            value = float(expr) if expr.is_Rational else self._functions(expr)(x, *self.members)[0]
            return value + 0 * x + 0 * self.members[0]

    def moves_fixed_end(self, flow: sp.Expr, free: Sequence[int]) -> bool:
        """Whether the flow moves an end of the support that no free parameter can move."""
        law, symbols = self.law.law, [self.law.symbols[i] for i in free]
        fixed = (end for end in law.ends if not (end.is_infinite or end.has(*symbols)))
        speeds = (flow.xreplace({law.x: end}) for end in fixed)
        return any(speed.is_number and speed.is_nonzero for speed in speeds)

    def systems(
        self, flow: sp.Expr, free: Sequence[int], points: Points
    ) -> Iterator[tuple[Floats, Floats]]:
        """For each member, the matrix and right-hand side of the equations for the velocities."""
        law = self.law.law
        x, slopes = self._evaluated(law.pdf, points)
        rows, sides = [slopes[[1 + i for i in free]]], [-self._along(flow, x, slopes)]
        for end in (law.low, law.high):
            if not end.is_infinite:  # the ends must move with the flow
                by = [self.at_members(derivative(end, self.law.symbols[i])) for i in free]
                rows.append(np.array(by)[:, None])
                at = self.at_members(end)  # a member in which it is infinite has no equation
                sides.append(self.at_members(flow, np.where(np.isinf(at), np.nan, at))[None])
        return _by_member(np.concatenate(rows, axis=1), np.concatenate(sides))

    def refutes(self, flows: Sequence[sp.Expr], moved: Sequence[int]) -> bool:
        """Whether no blend of these flows of x undoes any motion of these parameters.

        Either list has one entry, which must take part. The test is on the formula with its far
        constants brought near 1, where every term shows and the same identities hold.
        """
        law = self.law.law
        is_tame = tamed(sp.Tuple(law.low, law.high)) == (law.low, law.high)
        x, slopes = self._evaluated(tamed(law.pdf) if is_tame else law.pdf, _MIDDLING)
        along = [self._along(flow, x, slopes) for flow in flows]
        by = [slopes[1 + i] for i in moved]
        side, *columns = [*along, *by] if len(along) == 1 else [*by, *along]
        systems = _by_member(np.array(columns), side)
        return any(solved(*system)[1] > _REFUTING for system in systems)

    def _along(self, flow: sp.Expr, x: Floats, slopes: Floats) -> Floats:
        with np.errstate(all="ignore"):
            stretch = self.at_members(derivative(flow, self.law.law.x), x)
            return self.at_members(flow, x) * slopes[0] + stretch

    def _function(self, expr: sp.Expr) -> Compiled:
        return compile_function([self.law.x, *self.law.variables], [self.law.at_x.value(expr)])

    def _evaluate(self, pdf: sp.Expr, points: Points) -> tuple[Floats, Floats]:
        """The values of x, and the slopes of the log-density by x and by each parameter."""
        low, high = self.law.support(self.members)
        is_line = all(end.is_infinite for end in self.law.law.axis)
        with np.errstate(all="ignore"):
            t = np.where(is_line & (np.abs(points) > 2), np.sinh(points), points)
            x = transforms.point(t[:, None], *self.law.axis(self.members)) + 0 * self.members[0]
            _, error, *slopes = np.broadcast_arrays(x, *self._slopes(pdf)(x, *self.members))
            is_sound = np.minimum(x - low, high - x) >= _BESIDE * np.abs(x)
            return x, np.where(is_sound & (error <= _SOUND), slopes, np.nan)

    def _compile(self, pdf: sp.Expr) -> Compiled:
        """The log-density's relative rounding error, and then its slopes."""
        law, by = self.law, [self.law.x, *self.law.variables]
        node = law.at_x.log(pdf)
        error = rounding_error(node) / (1 + ops.absolute(node))
        return compile_function(by, [error, *(Derivative(v)(node) for v in by)])


@lru_cache(maxsize=1024)
def tamed(expr: sp.Basic) -> sp.Basic:
    """With the tenth root of each far constant in its place, which keeps products in step."""
    exponents = {power.exp for power in expr.atoms(sp.Pow)}
    far = (c for c in expr.atoms(sp.Rational) - exponents if c and not 1 / _TAME <= abs(c) <= _TAME)
    roots = {c: math.exp((math.log(abs(c.p)) - math.log(c.q)) / 10) for c in far}
    return expr.xreplace({c: sp.sign(c) * sp.Float(root) for c, root in roots.items()})


def _by_member(columns: Floats, sides: Floats) -> Iterator[tuple[Floats, Floats]]:
    for matrix, side in zip(columns.transpose(2, 1, 0), sides.T, strict=True):
        size = np.abs(matrix).max(axis=1) + np.abs(side) + 1
        usable = np.isfinite(size)
        yield matrix[usable] / size[usable, None], side[usable] / size[usable]


def solved(matrix: Floats, side: Floats) -> tuple[Floats, float]:
    """The velocities that fit the equations best, and the largest residual."""
    velocity = np.asarray(np.linalg.lstsq(matrix, side)[0], float)
    return velocity, float(np.abs(matrix @ velocity - side).max(initial=0))


probing_of = lru_cache(maxsize=512)(Probing)
