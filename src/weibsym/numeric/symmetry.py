"""Find how a family's parameters follow a change in the origin or the unit of x.

If x moves along a flow dx and the parameters at velocities v, the family is unchanged exactly when
    dx * d(logpdf)/dx + d(dx)/dx + sum of v * d(logpdf)/d(parameter) = 0.
That is linear in v. Solving it at scattered points, and recognising each velocity, gives a
conjecture. Only one that is then proved from the declared formula becomes an `Action`.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import sympy as sp

from weibsym.arrays import Floats
from weibsym.numeric import axis
from weibsym.numeric.calculus import Derivative
from weibsym.numeric.codegen import compile_function
from weibsym.numeric.compiled import CompiledLaw
from weibsym.numeric.graph import Node, var
from weibsym.numeric.landmarks import switches
from weibsym.numeric.rewrite import Rewriter
from weibsym.symbolic.invariance import confounded_pair, constants_of, is_invariant

AMOUNT = sp.Dummy("amount", real=True)
# Coordinates on the support. The near ones keep every digit; the far ones, up to 1e±18, meet the
# branches and terms that a large or small constant hides from them.
_NEAR = np.linspace(-1.4, 1.1, 24) + 0.0137
_FAR = np.linspace(-41, 41, 36) + 0.0137
_TOLERANCE = 1e-7
_LEAST_EQUATIONS = 12  # as many as there can be parameters


@dataclass(frozen=True, eq=False)
class Action:
    """The parameters after x is shifted by AMOUNT, or multiplied by exp(AMOUNT)."""

    law: CompiledLaw
    formulas: tuple[sp.Expr, ...]

    @property
    def moved(self) -> list[int]:
        return [i for i, formula in enumerate(self.formulas) if formula.has(AMOUNT)]

    @property
    def velocities(self) -> dict[sp.Symbol, sp.Expr]:
        paths = zip(self.law.symbols, self.formulas, strict=True)
        return {theta: path.diff(AMOUNT).subs(AMOUNT, 0) for theta, path in paths}

    def graph(self, parameters: Sequence[Node], amount: Node) -> list[Node]:
        rewriter = Rewriter(
            {AMOUNT: amount, **dict(zip(self.law.symbols, parameters, strict=True))}
        )
        return [rewriter.value(formula) for formula in self.formulas]

    def __call__(self, values: Sequence[Any], amount: Any) -> list[Any]:
        with np.errstate(all="ignore"):
            return list(self._function(np.float64(amount), *map(np.float64, values)))

    @cached_property
    def _function(self) -> Callable[..., tuple]:
        amount, variables = var("amount"), self.law.variables
        return compile_function([amount, *variables], self.graph(variables, amount))


class Symmetry:
    """The proved actions that need only the free parameters. Each is None where there is none."""

    def __init__(self, law: CompiledLaw, free: tuple[int, ...]) -> None:
        self.law, self.free = law, free
        self._values = law.probes(5, 0.6)

    @cached_property
    def shift(self) -> Action | None:
        return self._action(sp.S.One)

    @cached_property
    def scale(self) -> Action | None:
        """A change of unit about `origin`."""
        return self._scale_about_zero or self.stretch

    @cached_property
    def origin(self) -> sp.Expr:
        return sp.S.Zero if self._scale_about_zero or not self.stretch else self.law.law.low

    @cached_property
    def stretch(self) -> Action | None:
        """A change of unit about the low end of the support."""
        low = self.law.law.low
        if low.is_infinite:
            return None
        return self._scale_about_zero if low == 0 else self._action(self.law.law.x - low)

    @cached_property
    def depends_on_unit(self) -> bool:
        """Whether it is shown that no change of the parameters stands for a change of unit."""
        if self._scale_about_zero:
            return False
        x = self.law.law.x
        margins = switches(self.law.law.declaration.formula, x)
        if any(margin.free_symbols == {x} and margin.subs(x, 0) != 0 for margin in margins):
            return True  # a change point that no parameter moves
        return any(
            len(side) >= _LEAST_EQUATIONS and _solved(matrix, side)[1] > limit
            for points, limit in ((_NEAR, 1e-8), (np.r_[_NEAR, _FAR], 1e-4))
            for matrix, side in self._systems(x, points)
        )

    @cached_property
    def confounded(self) -> list[int]:
        """Two free parameters that are proved to change together without changing the law."""
        for matrix, _ in self._systems(sp.S.One, np.r_[_NEAR, _FAR]):
            sizes = np.linalg.svd(matrix / (np.linalg.norm(matrix, axis=0) + 1e-300))[1]
            if len(sizes) and sizes[-1] > _TOLERANCE * sizes[0]:
                return []  # a member at which the scores are independent
        pair = confounded_pair(self.law.law, [self.law.symbols[i] for i in self.free])
        return [self.law.symbols.index(theta) for theta in pair or ()]

    @cached_property
    def _scale_about_zero(self) -> Action | None:
        return self._action(self.law.law.x)

    @cached_property
    def _slopes(self) -> Callable[..., tuple]:
        """The derivatives of logpdf by x and by the free parameters."""
        law = self.law
        by = [law.x, *(law.variables[i] for i in self.free)]
        return compile_function(
            [law.x, *law.variables], [Derivative(v)(law.density.node) for v in by]
        )

    def _at_probes(self, expr: sp.Expr, x: Any = 0.0) -> Any:
        law = self.law
        node = law.rewriter(law.x, law.variables).value(expr)
        with np.errstate(all="ignore"):
            value = compile_function([law.x, *law.variables], [node])(x, *self._values)[0]
        return value + 0 * x + 0 * self._values[0]

    def _systems(self, flow: sp.Expr, points: Floats) -> Iterator[tuple[Floats, Floats]]:
        """For each probe, the matrix and right-hand side of the equations for the velocities."""
        law, ends = self.law.law, self.law.support(self._values)
        with np.errstate(all="ignore"):
            is_line = law.low.is_infinite and law.high.is_infinite
            t = np.where(bool(is_line) & (np.abs(points) > 2), np.sinh(points), points)
            x = axis.point(t[:, None], *ends) + 0 * self._values[0]
            # Beside an end other than 0, a float cannot hold the distance to it.
            x[np.minimum(x - ends[0], ends[1] - x) < 1e-3 * np.abs(x)] = np.nan
            slopes = np.array(np.broadcast_arrays(x, *self._slopes(x, *self._values))[1:])
            rows = [slopes[1:].transpose(1, 0, 2)]
            sides = [-(self._at_probes(flow, x) * slopes[0] + float(flow.diff(law.x)))]
        for end in (law.low, law.high):
            if not end.is_infinite:  # the ends must move with the flow
                by = [self._at_probes(end.diff(self.law.symbols[i])) for i in self.free]
                rows.append(np.array([by]))
                sides.append(self._at_probes(flow.subs(law.x, end))[None])
        matrices, sides_ = np.concatenate(rows), np.concatenate(sides)
        for matrix, side in zip(matrices.transpose(2, 0, 1), sides_.T, strict=True):
            size = np.abs(matrix).max(axis=1) + np.abs(side) + 1
            usable = np.isfinite(size)
            yield matrix[usable] / size[usable, None], side[usable] / size[usable]

    def _action(self, flow: sp.Expr) -> Action | None:
        law = self.law.law
        for points in (_NEAR, np.r_[_NEAR, _FAR]):
            solutions = [_solved(*system) for system in self._systems(flow, points)]
            if not solutions or any(residual > 1e-8 for _, residual in solutions):
                return None
            action = self._conjecture(np.array([velocity for velocity, _ in solutions]))
            if action and is_invariant(law, {law.x: flow, **action.velocities}):
                return action
        return None

    def _conjecture(self, velocities: Floats) -> Action | None:
        """From the free parameters' velocities, with one row for each probe."""
        moving = {
            i: velocity
            for i, velocity in zip(self.free, velocities.T, strict=True)
            if np.abs(velocity).max() > _TOLERANCE
        }
        formulas = list(self.law.symbols)
        for i, velocity in moving.items():
            formulas[i] = self._recognised(i, velocity, {self.law.symbols[j] for j in moving})
        return Action(self.law, tuple(formulas)) if moving and None not in formulas else None

    def _recognised(self, i: int, velocity: Any, moving: set[sp.Symbol]) -> sp.Expr | None:
        """The path of a parameter that has this velocity at the probes."""
        parameter = self.law.law.declaration.parameters[i]
        theta, ends = parameter.symbol, [e for e in (parameter.low, parameter.high) if e.is_finite]
        # Each path with its velocity at a rate of 1. All of them keep within the range.
        paths: list[tuple[sp.Expr, Callable[[sp.Expr], sp.Expr]]] = []
        if len(ends) < 2:
            end = ends[0] if ends else sp.S.Zero
            paths.append((theta - end, lambda a: end + (theta - end) * sp.exp(a)))
        if not ends:
            paths.append((sp.S.One, lambda a: theta + a))
        if parameter.bounds in ((0, 1), (1, np.inf)):
            paths.append((theta * sp.log(theta), lambda a: theta ** sp.exp(a)))
        for rate in self._rates(moving):
            for unit_velocity, path in paths:
                ratio = velocity / self._at_probes(unit_velocity * rate)
                if np.isfinite(ratio).all():
                    multiple = Fraction(ratio[0]).limit_denominator(100)
                    if multiple and np.allclose(ratio, float(multiple), rtol=_TOLERANCE, atol=0):
                        return path(sp.Rational(multiple) * rate * AMOUNT)
        return None

    def _rates(self, moving: set[sp.Symbol]) -> Iterator[sp.Expr]:
        """What a rate may be a multiple of: 1, an exponent that itself stays put, or a constant."""
        yield sp.S.One
        law, still = self.law.law, set(self.law.symbols) - moving
        exponents = {part.exp for part in law.pdf.atoms(sp.Pow)} | still
        for exponent in sorted(exponents, key=sp.default_sort_key):
            if exponent.free_symbols and exponent.free_symbols <= still:
                for rate in (exponent, exponent + 1, exponent - 1):
                    yield from (rate, 1 / rate)
        for constant in constants_of(law):
            yield from (constant, 1 / constant)


def _solved(matrix: Floats, side: Floats) -> tuple[Floats, float]:
    """The velocities that fit the equations best, and the largest residual."""
    velocity = np.asarray(np.linalg.lstsq(matrix, side)[0], float)
    return velocity, float(np.abs(matrix @ velocity - side).max(initial=0))


@lru_cache(maxsize=512)
def symmetry_of(law: CompiledLaw, free: tuple[int, ...]) -> Symmetry:
    return Symmetry(law, free)
