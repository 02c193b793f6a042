"""Find how a family's parameters follow a change in the origin or the unit of x.

The velocities that `probing` finds at scattered points are recognised as formulas. That gives a
conjecture. Only one that is then proved from the declared formula becomes an `Action`.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from weibsym.arrays import Floats, Values, floats
from weibsym.caching import cached_property
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.graph import Node, var
from weibsym.compiler.rewriting.landmarks import switches
from weibsym.compiler.rewriting.rewrite import Rewriter
from weibsym.families.evaluation.compiled_law import CompiledLaw
from weibsym.families.structure.invariance_proof import (
    confounded_pair,
    constants_of,
    is_invariant,
    keeps_ranges,
)
from weibsym.families.structure.probing import FAR, NEAR, probing_of, solved
from weibsym.numerics.broadcasting import Compiled, ParameterValues
from weibsym.symbolic.algebra.slopes import derivative

AMOUNT = sp.Dummy("amount", real=True)
_TOLERANCE = 1e-7  # of a velocity that is found at the probes
_DENOMINATOR = 100  # with a larger one, some fraction would match any velocity


@dataclass(frozen=True, eq=False)
class Action:
    """The parameters after x is shifted by AMOUNT, or multiplied by exp(AMOUNT)."""

    law: CompiledLaw
    formulas: tuple[sp.Expr, ...]

    @cached_property
    def moved(self) -> list[int]:
        return [i for i, formula in enumerate(self.formulas) if formula.has(AMOUNT)]

    @cached_property
    def velocities(self) -> dict[sp.Symbol, sp.Expr]:
        paths = zip(self.law.symbols, self.formulas, strict=True)
        return {
            theta: derivative(path, AMOUNT).xreplace({AMOUNT: sp.S.Zero}) for theta, path in paths
        }

    def graph(self, parameters: Sequence[Node], amount: Node) -> list[Node]:
        rewriter = Rewriter({AMOUNT: amount} | dict(zip(self.law.symbols, parameters, strict=True)))
        return [rewriter.value(formula) for formula in self.formulas]

    def __call__(self, values: ParameterValues, amount: Values) -> list[Any]:
        with np.errstate(all="ignore"):
            return list(self._function(floats(amount), *map(floats, values)))

    @cached_property
    def _function(self) -> Compiled:
        amount, variables = var("amount"), self.law.variables
        return compile_function([amount, *variables], self.graph(variables, amount))


class Symmetry:
    """The proved actions that need only the free parameters. Each is None where there is none."""

    def __init__(self, law: CompiledLaw, free: tuple[int, ...]) -> None:
        self.law, self.free = law, free
        self._probing = probing_of(law)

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
        low = self.law.law.axis[0]
        if low.is_infinite:
            return None
        return self._scale_about_zero if low == 0 else self._action(self.law.law.x - low)

    @cached_property
    def depends_on_unit(self) -> bool:
        """Whether it is shown that no change of the parameters stands for a change of unit."""
        if self._scale_about_zero:
            return False
        x = self.law.law.x
        margins = switches(self.law.declaration.formula, x)
        if any(margin.free_symbols == {x} and margin.subs(x, 0) != 0 for margin in margins):
            return True  # a change point that no parameter moves
        systems = self._probing.systems(x, self.free, NEAR)
        return self._probing.refutes([x], self.free) or any(
            solved(*system)[1] > _TOLERANCE for system in systems
        )

    @cached_property
    def confounded(self) -> list[int]:
        """Two free parameters that are proved to change together without changing the law."""
        for matrix, _ in self._probing.systems(sp.S.One, self.free, FAR):
            sizes = np.linalg.svd(matrix / (np.linalg.norm(matrix, axis=0) + 1e-300))[1]
            if len(sizes) and sizes[-1] > _TOLERANCE * sizes[0]:
                return []  # a member at which the scores are independent
        pair = confounded_pair(self.law.law, [self.law.symbols[i] for i in self.free])
        return [self.law.symbols.index(theta) for theta in pair or ()]

    @cached_property
    def _scale_about_zero(self) -> Action | None:
        return self._action(self.law.law.x)

    def _action(self, flow: sp.Expr) -> Action | None:
        law, probing, tried = self.law.law, self._probing, []
        if probing.moves_fixed_end(flow, self.free):
            return None
        for points in (NEAR, FAR):
            solutions = [solved(*system) for system in probing.systems(flow, self.free, points)]
            if not solutions or any(residual > _TOLERANCE for _, residual in solutions):
                return None
            action = self._conjecture(np.array([velocity for velocity, _ in solutions]))
            if action and action.formulas not in tried:
                if probing.refutes([flow], self.free):
                    return None
                velocities = action.velocities
                if keeps_ranges(law, velocities) and is_invariant(law, {law.x: flow, **velocities}):
                    return action
                tried.append(action.formulas)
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

    def _recognised(self, i: int, velocity: Floats, moving: set[sp.Symbol]) -> sp.Expr | None:
        """The path of a parameter that has this velocity at the probes."""
        parameter = self.law.declaration.parameters[i]
        theta = parameter.symbol
        ends = [e for e in (parameter.low, parameter.high) if e.is_number and e.is_finite]
        # Each path with its velocity at a rate of 1. All keep within ends that are numbers.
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
                ratio = velocity / self._probing.at_members(unit_velocity * rate)
                if np.isfinite(ratio).all():
                    multiple = Fraction(ratio[0]).limit_denominator(_DENOMINATOR)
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


symmetry_of = lru_cache(maxsize=512)(Symmetry)
