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
from weibsym.estimation.objective.batch import Batch
from weibsym.estimation.objective.centre_and_spread import centre_and_spread, extreme, resistant
from weibsym.families.evaluation.compiled_law import CompiledLaw, sign_of
from weibsym.families.structure.symmetry import symmetry_of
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


class Threshold(NamedTuple):
    side: int  # the end of the support that the parameter moves
    from_above: bool  # whether the data bound the parameter from above


class Parameterisation:
    def __init__(self, law: CompiledLaw, free: tuple[int, ...], normalised: bool = True) -> None:
        self.law, self.free, self.support = law, free, (law.law.low, law.law.high)
        symmetry, symbols = symmetry_of(law, free), [law.symbols[i] for i in free]
        self.shift, self.scale = (symmetry.shift, symmetry.scale) if normalised else (None, None)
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
        self.thresholds: dict[int, Threshold] = {}
        for side, end in enumerate(self.support):
            slopes = {i: end.diff(law.symbols[i]) for i in free if i not in self.thresholds}
            linear = [i for i, slope in slopes.items() if slope.is_number and slope != 0]
            # The other end's threshold must not in turn be bounded through this one.
            ends = [self.support[s] for s, _ in self.thresholds.values()]
            for i in [i for i in linear if not any(e.has(law.symbols[i]) for e in ends)][-1:]:
                self.thresholds[i] = Threshold(side, bool(slopes[i] > 0) == (side == 0))

    def sides_moved(self, i: int) -> list[int]:
        """The ends of the support that this parameter's coordinate keeps clear of the data.

        The half-width of a law such as one on (-s, s) is held back by whichever end meets them.
        """
        if i not in self.thresholds:
            return []
        (side, from_above), symbols = self.thresholds[i], self.law.symbols
        moves_alone = not sp.Tuple(*self.support).has(*(symbols[j] for j in self.free if j != i))
        slope = self.support[1 - side].diff(symbols[i])
        is_tied = moves_alone and slope.is_number and slope != 0
        return [side, 1 - side] if is_tied and bool(slope > 0) == (side == from_above) else [side]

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
        for i in [*(i for i in self.free if i not in self.thresholds), *self.thresholds]:
            if i not in values:
                values[i] = self._point(i, values)
        return [values[i] for i in range(len(values))]

    def coordinate(self, i: int, values: Sequence[Node]) -> Node:
        axis, toward = self._axis(i, dict(enumerate(values)))
        if axis.low is None and axis.high is None:
            return library_op(sp.asinh, value_of)(values[i] / self.sizes.get(i, ONE))
        return axis.coordinate(values[i]) * toward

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
            extremes = (extreme(batch, 0), extreme(batch, 1)) if self.ends_move else (_ZERO, _ZERO)
        shift = self._origin(*fixed)[0] + _ZERO if self.has_origin else _ZERO
        if self.shift and self.thresholds:
            side = next(iter(self.thresholds.values())).side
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

    def _value(self, expr: sp.Expr, values: Mapping[int, Node]) -> Node:
        return Rewriter({self.law.symbols[i]: node for i, node in values.items()}).value(expr)

    def _point(self, i: int, values: Mapping[int, Node]) -> Node:
        (axis, toward), u = self._axis(i, values), self.coordinates[i]
        if axis.low is None and axis.high is None:  # sinh reaches any size in a few steps
            return (ops.EXPM1(u) - ops.EXPM1(-u)) / 2 * self.sizes.get(i, ONE)
        if toward < 0 and axis.low is not None and axis.high is not None:
            return axis.high - (axis.high - axis.low) * ops.EXPIT(u)  # from the end the data set
        return axis.point(u * toward)

    def _axis(self, i: int, values: Mapping[int, Node]) -> tuple[RangeMap, int]:
        """The parameter's range, and the sign that makes a threshold's coordinate its log-gap."""
        parameter = self.law.law.declaration.parameters[i]
        ends = [None if np.isinf(end) else const(end) for end in parameter.bounds]
        if i not in self.thresholds:
            return RangeMap(*ends), 1
        from_above, limits = self.thresholds[i].from_above, []
        for side in self.sides_moved(i):
            end = self.support[side]
            rest = self._value(end.subs(parameter.symbol, 0), values)
            limits.append((self.extremes[side] - rest) / float(end.diff(parameter.symbol)))
        bound = limits[0]
        for limit in filter(None, [*limits[1:], ends[from_above]]):
            bound = ops.where_positive(limit - bound if from_above else bound - limit, bound, limit)
        ends[from_above] = bound
        return RangeMap(*ends), -1 if from_above else 1


parameterisation_of = lru_cache(maxsize=512)(Parameterisation)
