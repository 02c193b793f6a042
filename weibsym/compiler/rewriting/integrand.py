"""An integral that has no closed form, as a function that graphs can call and differentiate.

Derivatives are taken under the integral sign, on the nodes of the integral itself.
"""

from collections.abc import Sequence
from functools import cache
from itertools import combinations_with_replacement

from weibsym.arrays import Floats
from weibsym.caching import cached_property
from weibsym.compiler import ops
from weibsym.compiler.backends.numpy_source import ArrayFunction, compile_function
from weibsym.compiler.derivatives import EPSILON, rounding_error, with_derivatives
from weibsym.compiler.graph import POSITION, ZERO, Jet, Node, Op, make, substitute, walk
from weibsym.compiler.jets import JointOp
from weibsym.compiler.rewriting.landmarks import Landmarks
from weibsym.compiler.rewriting.sums import is_sum
from weibsym.numerics.quadrature import inherited_error, log_moments

# The points and margins of an integrand's Landmarks, and whether its axis is x itself.
Marks = tuple[tuple[Node, ...], tuple[Node, ...], bool]
_ULPS, _ABSOLUTE_ULPS = 10, 100  # the error of quadrature, in the log of an integral


class Integrand:
    """The log of a positive function of `t` and of some parameters."""

    def __init__(self, log_f: Node, marks: Marks) -> None:
        self.log_f, self.t = log_f, POSITION
        points, margins, on_line = marks
        used = log_f.variables.union(*(node.variables for node in (*points, *margins)))
        self.parameters = sorted(used - {self.t}, key=lambda node: node.key)
        self.landmarks = Landmarks(points, margins, self.parameters, on_line)
        self._value = compile_function([self.t, *self.parameters], [log_f])
        name = f"integral_{make('marks', on_line, (log_f, *points, *margins)).key[:12]}"
        # A sum may cancel, or have no value, on a stretch of the axis.
        self._has_sum = any(map(is_sum, walk([log_f])))
        # From (low, high, *parameters) to the log of the integral over t.
        self.op = JointOp(
            name,
            self,
            self.limit_slope,
            jet=self.jet,
            ulps=_ULPS,
            absolute_ulps=_ABSOLUTE_ULPS,
            error=self._inherited_op(name) if self._has_sum else None,
        )

    def _inherited_op(self, name: str) -> Op:
        """What the integral inherits from a sum that cancels, in units of the last place."""
        return Op(f"rounding_of_{name}", self._inherited, lambda node, i: ZERO, lambda node: 1)

    def _inherited(self, low: Floats, high: Floats, *parameters: Floats) -> Floats:
        found = inherited_error(self._error, self.log_value, low, high, parameters, self.landmarks)
        return found / EPSILON

    def _error(self, t: Floats, *parameters: Floats) -> Floats:
        return self._rounding(t, *parameters)[0]

    @cached_property
    def _rounding(self) -> ArrayFunction:
        return compile_function([self.t, *self.parameters], [rounding_error(self.log_f)])

    @cached_property
    def _derivatives(self) -> ArrayFunction:
        outputs = with_derivatives(self.log_f, self.parameters)[1:]
        return compile_function([self.t, *self.parameters], outputs)

    def log_value(self, t: Floats, *parameters: Floats) -> Floats:
        return self._value(t, *parameters)[0]

    def __call__(self, low: Floats, high: Floats, *parameters: Floats) -> Floats:
        return self._moments(low, high, parameters, 0)[0]

    def jet(self, low: Floats, high: Floats, *parameters: Floats) -> Jet:
        """The log-integral, and its first and second derivatives."""
        places = range(2, len(parameters) + 2)
        keys = [(), *((i,) for i in places), *combinations_with_replacement(places, 2)]
        return dict(zip(keys, self._moments(low, high, parameters, len(places)), strict=True))

    def _moments(self, low: Floats, high: Floats, values: Sequence[Floats], count: int) -> Floats:
        slopes = self._derivatives if count else None
        error = self._error if self._has_sum else None
        return log_moments(self.log_value, slopes, low, high, values, self.landmarks, count, error)

    def limit_slope(self, node: Node, i: int) -> Node | None:
        if i >= 2:
            return None
        values = dict(zip([self.t, *self.parameters], [node.args[i], *node.args[2:]], strict=True))
        return ops.exp(substitute(self.log_f, values) - node) * (1 if i else -1)


# Nodes know an Op by its name, so equal integrands must be one object.
integrand_of = cache(Integrand)
