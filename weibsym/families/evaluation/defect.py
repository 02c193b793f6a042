"""The shares of a defective law that fail and that never do: its cdf and sf at the high end.

Each formula is followed along the axis, which graphs in log space can do far beyond any float.
"""

from collections.abc import Sequence

import numpy as np
import sympy as sp

from weibsym.arrays import Floats, floats
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.derivatives import rounding_error
from weibsym.compiler.graph import POSITION, Node
from weibsym.compiler.rewriting.reality import not_real
from weibsym.compiler.rewriting.rewrite import Rewriter
from weibsym.numerics import special
from weibsym.numerics.broadcasting import Compiled, ParameterValues
from weibsym.symbolic.quantities.law import Law

_LOG_DISTANCES = np.array([2, 5, 10, 20, 30, 40, 85, 170, 340, 680.0])
_BEYOND_FLOATS = np.array([1e4, 1e6, 1e12, 1e30, 1e100])
_SOUND = 1e-4  # a log that may err by more is no reading
_SETTLED = 1e-6  # two readings so close have reached their limit
_BLURRED = 1e-11  # an error that shows terms which grow and cancel
_LOG_NOISE = np.log(1e-11)  # a smaller share is the error of 1 minus an integral


class Defect:
    """For a law whose ends are those of its axis."""

    def __init__(self, law: Law, variables: Sequence[Node]) -> None:
        self._outer = Rewriter(dict(zip(law.thetas, variables, strict=True)))
        self._law, self._inputs = law, [POSITION, *variables]
        is_line = all(end.is_infinite for end in law.axis)
        self._depths = np.exp(_LOG_DISTANCES) if is_line else np.r_[_LOG_DISTANCES, _BEYOND_FLOATS]
        self._cdf, self._sf = self._compiled(law.cdf), self._compiled(law.sf)
        self._least = _LOG_NOISE if law.kind == "pdf" and law.sf.has(sp.Integral) else -np.inf

    def __call__(self, values: ParameterValues) -> Floats:
        """The logs of both, stacked. The smaller is computed, and the other is its complement."""
        with np.errstate(all="ignore"):
            never = np.minimum(self._limit(self._sf, values), 0.0)
            never = np.where(never > self._least, never, -np.inf)
            failing = special.log1mexp(never)
            if (is_rare := failing < never).any():
                direct = self._limit(self._cdf, values)
                failing = np.where(is_rare & (direct > -np.inf), direct, failing)
                never = np.where(is_rare, special.log1mexp(failing), never)
        return np.array([failing, never])

    def _compiled(self, function: sp.Expr) -> Compiled:
        law = self._law
        function = function.xreplace({i: self._completed(i) for i in function.atoms(sp.Integral)})
        node = self._outer.log_on_axis(function, law.x, law.axis)
        fault = not_real(sp.log(function, evaluate=False), self._outer.on_axis(law.x, law.axis))
        return compile_function(self._inputs, [node, rounding_error(node), fault])

    def _completed(self, integral: sp.Integral) -> sp.Expr:
        """With the high end in place of x, if that is a limit."""
        *inner, (t, *ends) = integral.limits
        if self._law.x not in ends:
            return integral
        low, high = (self._law.axis[1] if end == self._law.x else end for end in ends)
        return (
            sp.S.Zero if low == high else integral.func(integral.function, *inner, (t, low, high))
        )

    def _limit(self, function: Compiled, values: ParameterValues) -> Floats:
        """The deepest sound reading if the one before bears it out. Otherwise it falls to 0."""
        shape = np.broadcast(0, *values).shape
        limit, is_settled = np.full(shape, np.nan), np.zeros(shape, bool)
        is_blurred = is_settled
        t = self._depths.reshape(-1, *(1,) * len(shape))
        readings = np.broadcast_arrays(*function(t, *map(floats, values)), t, limit)[:3]
        for log, error, fault in zip(*readings, strict=True):
            size = np.maximum(np.abs(log), 1)
            # Where rounding has begun to blur a limit, -inf is its end in a cancellation.
            is_read = (log == -np.inf) & ~is_blurred | (np.isfinite(log) & (error < _SOUND * size))
            is_read &= ~(fault > 0)
            change = np.abs(log - limit)
            is_rounding = (change <= error) & (error < np.inf)  # the earlier one is then the better
            is_settled = np.where(is_read, is_rounding | (change < _SETTLED * size), is_settled)
            limit = np.where(is_read & ~is_rounding, log, limit)
            is_blurred = is_settled & (is_blurred | (error > _BLURRED * size))
        return np.where(is_settled, limit, -np.inf)
