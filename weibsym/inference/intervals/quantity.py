"""A function of a fit's parameters. Each column of an array is one set of them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from copy import copy

import numpy as np

from weibsym.arrays import Floats
from weibsym.caching import cached_property
from weibsym.compiler import ops
from weibsym.compiler.backends.numpy_source import ArrayFunction, compile_function
from weibsym.compiler.derivatives import Derivative, rounding_error
from weibsym.compiler.graph import Node, const
from weibsym.compiler.range_map import RangeMap
from weibsym.estimation.result import Fit
from weibsym.inference.intervals.quick_functionals import quickened
from weibsym.inference.simulation.replicator import as_regression
from weibsym.language.declaration import Parameter
from weibsym.numerics import transforms
from weibsym.symbolic.algebra.signs import Span

LINE = (-np.inf, np.inf)
_ROUNDING = 1e-9  # a relative error that no bound shows


def declared_parameters(fit: Fit) -> dict[str, Parameter]:
    """Those of the fit's params that are the family's. A coefficient may bear such a name too."""
    regression = as_regression(fit)
    own = list(fit.params)[len(regression.design.names) if regression else 0 :]
    return {p.name: p for p in fit.family.declaration.parameters if p.name in own}


def ranges_of(fit: Fit) -> Floats:
    """A row of two ends for each of the fit's params."""
    declared, bounds = (
        declared_parameters(fit),
        dict(zip(fit.model.names, fit.model.bounds, strict=True)),
    )
    return np.array([bounds[name] if name in declared else LINE for name in fit.params])


def by_parameter(
    transform: Callable[[Floats, float, float], Floats], fit: Fit, rows: Floats
) -> Floats:
    """One of `transforms` of a row for each of the fit's params, each with its own range."""
    with np.errstate(all="ignore"):
        return np.array([transform(r, *ends) for r, ends in zip(rows, ranges_of(fit), strict=True)])


class Quantity:
    has_steps = False  # whether it may jump, or be level in places
    orders: tuple[float, ...] = ()  # of the raw moments in it
    _remembered: tuple[Floats, Floats] | None = None

    def __init__(
        self, fit: Fit, text: str, variables: Sequence[Node], node: Node, span: Span
    ) -> None:
        self.fit, self.text, self.variables = fit, text, variables
        self.node, self.range = node, span
        self.estimates = fit.estimates
        self.estimate = float(self(self.estimates))

    def __call__(self, parameters: Floats) -> Floats:
        if self._remembered and parameters is self._remembered[0]:
            return self._remembered[1]
        with np.errstate(all="ignore"):
            return self._value(*parameters)[0] + np.zeros(parameters.shape[1:])

    def remembering(self, draws: Floats, undefined: float = np.nan) -> Quantity:
        """A copy that has its values for these draws at hand, with a stand-in where it has none."""
        values, other = self(draws), copy(self)
        other._remembered = draws, np.where(np.isnan(values), undefined, values)
        return other

    @property
    def is_constant(self) -> bool:
        named = zip(self.fit.params, self.variables, strict=True)
        return self.node.variables.isdisjoint(v for name, v in named if name not in self.fit.fixed)

    def unbounded(self, parameters: Floats) -> tuple[Floats, Floats]:
        """The quantity with its range mapped onto the whole line, and the gradient of that."""
        with np.errstate(all="ignore"):
            value, *gradient, _ = np.broadcast_arrays(*self._unbounded(*parameters), parameters[0])
        return value, np.array(gradient)

    def from_unbounded(self, t: Floats) -> Floats:
        with np.errstate(over="ignore"):
            return transforms.point(t, *self.range)

    def coordinate(self, parameters: Floats, tolerance: float = np.inf) -> Floats:
        """`unbounded` for a search: NaN where its rounding error passes the tolerance."""
        with np.errstate(all="ignore"):
            value, error, _ = np.broadcast_arrays(*self._coordinate(*parameters), parameters[0])
            is_lost = (error > tolerance + _ROUNDING * np.abs(value)) & np.isfinite(value)
        return np.where(is_lost, np.nan, value)

    @cached_property
    def _value(self) -> ArrayFunction:
        return compile_function(self.variables, [self.node])

    @cached_property
    def _on_line(self) -> Node:
        if self.range == (0, 1):  # 1 - p would lose a probability near 1
            return ops.log(self.node) - ops.log1mexp(ops.log(self.node))
        ends = (const(end) if np.isfinite(end) else None for end in self.range)
        return RangeMap(*ends).coordinate(self.node)

    @cached_property
    def _unbounded(self) -> ArrayFunction:
        t = self._on_line
        return compile_function(self.variables, [t, *(Derivative(v)(t) for v in self.variables)])

    @cached_property
    def _coordinate(self) -> ArrayFunction:
        def at_estimates(node: Node) -> float:
            return float(compile_function(self.variables, [node])(*self.estimates)[0])

        t = quickened(self.fit.family.compiled, self._on_line, at_estimates, self.orders)
        quick = compile_function(self.variables, [t, rounding_error(t)])
        guarded = compile_function(self.variables, [self._on_line, const(0)])
        # A formula that loses digits even at the estimates needs the guarded routes.
        rough, right = quick(*self.estimates)[0], guarded(*self.estimates)[0]
        return quick if np.isclose(rough, right, _ROUNDING, _ROUNDING) else guarded
