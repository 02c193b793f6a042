"""An integral that has no closed form, as a function that graphs can call and differentiate."""

from collections.abc import Callable
from functools import cache
from typing import Any

from weibsym.compiler import ops
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.derivatives import with_derivatives
from weibsym.compiler.graph import Node, Op, make, substitute
from weibsym.compiler.rewriting.landmarks import Landmarks
from weibsym.numerics.quadrature import Rule, log_integral, over_rules

# The points and margins of an integrand's Landmarks, and whether its axis is x itself.
Marks = tuple[tuple[Node, ...], tuple[Node, ...], bool]


class Integrand:
    """The log of a positive function of `t` and of some parameters."""

    def __init__(self, log_f: Node, t: Node, marks: Marks) -> None:
        self.log_f, self.t = log_f, t
        points, margins, on_line = marks
        used = log_f.variables.union(*(node.variables for node in (*points, *margins)))
        self.parameters = sorted(used - {t}, key=lambda node: node.key)
        self.landmarks = Landmarks(points, margins, self.parameters, on_line)
        self._value = compile_function([t, *self.parameters], [log_f])
        self._derivatives: Callable[..., tuple] | None = None

    def log_value(self, t: Any, *parameters: Any) -> Any:
        return self._value(t, *parameters)[0]

    def __call__(self, low: Any, high: Any, *parameters: Any) -> Any:
        cuts = self.landmarks(*parameters)
        return log_integral(self.log_value, low, high, *parameters, cuts=cuts)

    def jet(self, low: Any, high: Any, *parameters: Any) -> dict[tuple[int, ...], Any]:
        """Derivatives of the log-integral: the mean score, and mean Hessian plus covariance."""
        count = len(parameters)
        pairs = [(i, j) for i in range(count) for j in range(i, count)]
        if self._derivatives is None:
            outputs = with_derivatives(self.log_f, self.parameters)[1:]
            self._derivatives = compile_function([self.t, *self.parameters], outputs)
        derivatives = self._derivatives

        def moments(rule: Rule, at_nodes: list[Any]) -> list[Any]:
            values = derivatives(rule.nodes, *at_nodes)
            means = [rule.mean(score) for score in values[:count]]
            centred = [values[i] - means[i][rule.owner, None] for i in range(count)]
            return means + [
                rule.mean(values[count * (i + 1) + j] + centred[i] * centred[j]) for i, j in pairs
            ]

        keys = [(i + 2,) for i in range(count)] + [(i + 2, j + 2) for i, j in pairs]
        cuts = self.landmarks(*parameters)
        results = over_rules(moments, self.log_value, low, high, parameters, cuts)
        return dict(zip(keys, results, strict=True))

    def limit_slope(self, node: Node, i: int) -> Node | None:
        if i >= 2:
            return None
        values = dict(zip([self.t, *self.parameters], [node.args[i], *node.args[2:]], strict=True))
        return ops.exp(substitute(self.log_f, values) - node) * (1 if i else -1)


@cache
def integral_op(log_f: Node, t: Node, marks: Marks) -> Op:
    """The Op from (low, high, *parameters) to the log of the integral of exp(log_f) over t."""
    integrand = Integrand(log_f, t, marks)
    name = f"integral_{make('marks', marks[2], (log_f, *marks[0], *marks[1])).key[:12]}"
    return Op(name, integrand, integrand.limit_slope, jet=integrand.jet, ulps=10, absolute_ulps=100)
