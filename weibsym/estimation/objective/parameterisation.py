"""The coordinates of a search: unconstrained parameters, for data of a convenient size.

Where the family allows it, the data are shifted and scaled and the parameters mapped back. A
parameter that moves an end of the support is measured by its gap to the nearest observation.
"""

from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import sympy as sp

from weibsym.arrays import Floats, Values, floats
from weibsym.caching import cached_property
from weibsym.compiler import ops
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.graph import ONE, Node, const, var
from weibsym.compiler.range_map import RangeMap
from weibsym.compiler.rewriting.library import library_op
from weibsym.compiler.rewriting.rewrite import Rewriter, value_of
from weibsym.estimation.objective.anchors import size_of
from weibsym.estimation.objective.axes import Axis
from weibsym.estimation.objective.batch import Batch
from weibsym.estimation.objective.centre_and_spread import centre_and_spread, extreme, resistant
from weibsym.estimation.objective.feasible_region import (
    ENDS,
    EXTREMES,
    dependent_margins,
    feasible_region_of,
)
from weibsym.families.evaluation.compiled_law import CompiledLaw, sign_of
from weibsym.families.structure.symmetry import Action, symmetry_of
from weibsym.language.factoring import factored
from weibsym.numerics.broadcasting import Compiled

SHIFT, UNIT = var("shift"), var("unit", 1)
_ZERO = floats(0)


class DataScaling(NamedTuple):
    """How each sample is shifted and scaled. Arrays have one value per sample."""

    shift: Floats
    unit: Floats
    spread: Floats  # of the data on their own axis: x, or log x for a law of positive values
    extremes: Sequence[Floats]  # the values that the support must hold, as given
    constants: list[Floats]  # the values of `Parameterisation.constants`


class Parameterisation:
    shift: Action | None
    scale: Action | None

    def __init__(
        self,
        law: CompiledLaw,
        free: tuple[int, ...],
        normalised: bool = True,
        apart: tuple[int, ...] = (),  # parameters that stay where they are when the others move
    ) -> None:
        self.law, self.free, self.support = law, free, (law.law.low, law.law.high)
        symmetry, symbols = symmetry_of(law, free), [law.symbols[i] for i in free]
        actions = (symmetry.shift, symmetry.scale) if normalised else (None, None)
        self.shift, self.scale = (own if own and _keeps_ranges(own) else None for own in actions)
        self.origin = symmetry.origin if self.scale else sp.S.Zero
        if self.origin.has(*symbols):
            self.scale, self.origin = None, sp.S.Zero
        self.has_origin = self.origin != 0
        self.held = {
            i: var(f"held{i}", sign_of(s)) for i, s in enumerate(law.symbols) if i not in free
        }
        self.coordinates = {i: var(f"u{i}") for i in free}
        self.extremes = (var("lowest"), var("highest"))
        self.ends_move = any(end.has(*symbols) for end in self.support)
        # Where the data keep their unit, a real parameter may be as small or as large as they are.
        is_sized = normalised and not self.scale
        sizes = {i: size_of(law.law, law.symbols[i]) for i in free if is_sized}
        self.sizes = {
            i: ops.absolute(Rewriter({law.law.x: UNIT}).value(size))
            for i, size in sizes.items()
            if size is not None and np.isinf(law.law.declaration.parameters[i].bounds).all()
        }
        self.constants = [SHIFT, UNIT, *self.extremes, *self.held.values()]
        self.feasible = feasible_region_of(law.law, free, apart=apart)
        self.thresholds, self.sides_moved = self.feasible.thresholds, self.feasible.sides_moved
        # An end that is always finite, from which shifted data are then measured.
        sides = (threshold.side for threshold in self.thresholds.values())
        self.finite_side = next((s for s in sides if not self.support[s].has(sp.oo, -sp.oo)), None)

    def x(self, column: Node) -> Node:
        """An observation on the scale of the search."""
        if not self.scale and not self.shift:
            return column
        moved = column - SHIFT if self.shift or self.has_origin else column
        scaled = moved / UNIT if self.scale else moved
        return ops.WHOLE(scaled) + self._value(self.origin, self.held)

    def parameters(self, solved: Mapping[int, Node] = {}) -> list[Node]:
        """The parameters of the scaled data, from the coordinates of those not `solved`."""
        values = {**self.held, **solved}
        for i in self.feasible.order:
            if i not in values:
                values[i] = self._point(i, values)
        return [values[i] for i in range(len(values))]

    def coordinate(self, i: int, values: Sequence[Node]) -> Node:
        known = dict(enumerate(values))
        if i in self.feasible.by_ends:
            side = self.thresholds[i].side
            return self._end_axis(side).coordinate(self._value(self.support[side], known))
        if (axis := self._axis(i, known)).is_whole_line:
            return library_op(sp.asinh, value_of)(values[i] / self.sizes.get(i, ONE))
        return axis.coordinate(values[i])

    def barriers(self, values: Sequence[Node]) -> list[Node]:
        """What must be positive, though no coordinate sees to it."""
        return [self._value(margin, dict(enumerate(values))) for margin in self.feasible.barriers]

    def original(self, values: Sequence[Node]) -> list[Node]:
        """Parameters of the scaled data, in the units of the data as given."""
        values = self.scale.graph(values, ops.log(UNIT)) if self.scale else values
        return self.shift.graph(values, SHIFT) if self.shift else list(values)

    def scaling(
        self,
        batch: Batch,
        fixed: Sequence[float],
        extremes: Sequence[Floats] = (),
        robust: bool = False,
    ) -> DataScaling:
        if not extremes:
            extremes, is_defective = (_ZERO, _ZERO), self.law.declaration.defective
            if self.ends_move:
                extremes = extreme(batch, 0), extreme(batch, 1, is_defective)
        shift = self._origin(*fixed)[0] + _ZERO if self.has_origin else _ZERO
        if self.shift and (side := self.finite_side) is not None:
            shift = np.where(np.isfinite(extremes[side]), extremes[side], 0.0)[()]
            centre, spread = centre_and_spread(batch, shift, logs=True)
            unit = np.exp(centre)
        elif self.shift or not (self.law.x.sign > 0 or self.has_origin):
            moments = centre_and_spread(batch, None, logs=False)
            centre, spread = resistant(batch, *moments) if robust else moments
            shift, unit = (centre, spread) if self.shift else (shift, np.hypot(centre, spread))
        else:
            centre, spread = centre_and_spread(batch, shift if self.has_origin else None, logs=True)
            unit = np.exp(centre)
        inner = extremes
        if self.ends_move:
            offset = shift if self.has_origin else 0.0
            inner = tuple((e - shift) / (unit if self.scale else 1) + offset for e in extremes)
        constants = [shift, unit, *inner, *map(floats, fixed)]
        if not batch.is_single:
            constants = [c[:, None] if np.ndim(c) else c for c in constants]
        return DataScaling(shift, unit, spread, extremes, constants)

    @cached_property
    def to_parameters(self) -> Compiled:
        """From the constants and the coordinates to the parameters in the data's units."""
        inputs = [*self.constants, *self.coordinates.values()]
        return compile_function(inputs, self.original(self.parameters()))

    @cached_property
    def from_inner_parameters(self) -> Compiled:
        """From the constants and all the parameters of the scaled data to the coordinates."""
        variables = self.law.variables
        outputs = [self.coordinate(i, variables) for i in self.free]
        return compile_function([*self.constants, *variables], outputs)

    def from_parameters(self, scaling: DataScaling, values: Sequence[Values]) -> Floats:
        """The coordinates of parameters in the data's units, one column per sample."""
        values = self.shift(values, -scaling.shift) if self.shift else values
        values = self.scale(values, -np.log(scaling.unit)) if self.scale else values
        constants = [np.ravel(c) for c in scaling.constants]
        columns = self.from_inner_parameters(*constants, *map(floats, values))
        return np.array(np.broadcast_arrays(np.ravel(scaling.unit), *columns)[1:])

    @cached_property
    def _origin(self) -> Compiled:
        return compile_function(list(self.held.values()), [self._value(self.origin, self.held)])

    def _rewriter(
        self, values: Mapping[int, Node], ends: Mapping[sp.Symbol, Node] = {}
    ) -> Rewriter:
        known = {self.law.symbols[i]: node for i, node in values.items()}
        return Rewriter({**known, **ends, **dict(zip(EXTREMES, self.extremes, strict=True))})

    def _value(self, expr: sp.Expr, values: Mapping[int, Node]) -> Node:
        return self._rewriter(values).value(expr)

    def _point(self, i: int, values: Mapping[int, Node]) -> Node:
        if i in self.feasible.by_ends:
            ends = {
                ENDS[side]: self._end_axis(side).point(self.coordinates[j])
                for j, (side, _) in self.thresholds.items()
            }
            return self._rewriter(values, ends).value(self.feasible.by_ends[i])
        axis, u = self._axis(i, values), self.coordinates[i]
        if axis.is_whole_line:  # sinh reaches any size in a few steps
            return (ops.EXPM1(u) - ops.EXPM1(-u)) / 2 * self.sizes.get(i, ONE)
        return axis.point(u)

    def _axis(self, i: int, values: Mapping[int, Node]) -> Axis:
        return Axis.of(self.feasible.of[i], self._rewriter(values))

    def _end_axis(self, side: int) -> Axis:
        """Of an end of the support, between its observation and the farthest that it can go."""
        outer = self.feasible.span[side]
        far, near = None if np.isinf(outer) else const(outer), self.extremes[side]
        return Axis(RangeMap(near, far)) if side else Axis(RangeMap(far, near), -1)


def _keeps_ranges(action: Action) -> bool:
    """Whether parameters that are moved stay in ranges that depend on other parameters."""
    moved = dict(zip(action.law.symbols, action.formulas, strict=True))
    margins = dependent_margins(action.law.law)
    return all(factored(margin.xreplace(moved) / margin).is_positive for margin in margins)


parameterisation_of = lru_cache(maxsize=512)(Parameterisation)
