"""The transforms of `numerics.transforms` as graphs, so that they can be differentiated."""

from dataclasses import dataclass

from weibsym.compiler import ops
from weibsym.compiler.graph import ZERO, Node


@dataclass(frozen=True)
class RangeMap:
    """The map as graphs. An end that is None is infinite."""

    low: Node | None
    high: Node | None

    def point(self, t: Node) -> Node:
        if self.low is None:
            return t if self.high is None else self.high - ops.exp(-t)
        if self.high is None:
            return self.low + ops.exp(t)
        return self.low + (self.high - self.low) * ops.EXPIT(t)

    def coordinate(self, x: Node) -> Node:
        if self.low is None and self.high is None:
            return x
        above = ZERO if self.low is None else ops.log(x - self.low)
        return above if self.high is None else above - ops.log(self.high - x)

    def log_slope(self, t: Node) -> Node:
        """log dx/dt"""
        if self.low is None:
            return ZERO if self.high is None else -t
        if self.high is None:
            return t
        return ops.log(self.high - self.low) - ops.SOFTPLUS(t) - ops.SOFTPLUS(-t)
