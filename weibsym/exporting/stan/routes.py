"""Which graphs a law's Stan functions are made of. Each is first tried against the engine."""

from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
import sympy as sp

from weibsym.arrays import Floats, Values, floats
from weibsym.compiler import ops
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.graph import POSITION, Node, const, substitute, terms_of, walk
from weibsym.compiler.rewriting.integrand import Integrand
from weibsym.exporting.overflow import without_overflow
from weibsym.exporting.printer import Routine
from weibsym.exporting.reference import (
    GOOD,
    SAME_SHARE,
    TINY,
    WIDER_MEMBERS,
    log_errors,
    trials,
    wrong_at_end,
)
from weibsym.exporting.routines import closed_quantiles, far_survival, log_curves
from weibsym.exporting.special_points import off_centre
from weibsym.exporting.stan.dialect import LackingError, StanPrinter, capped
from weibsym.exporting.stan.library import IDLE_TERMS, MOST_TERMS
from weibsym.families.evaluation.compiled_law import LOOSE
from weibsym.families.family import Family
from weibsym.numerics import series

NEAR_ONE = -0.05  # the log of a probability whose complement is still far from any cancellation
_LEVELS = np.c_[[1e-6, 0.1, 0.5, 0.9, 1 - 1e-6]]  # as far out as simulations reach
_GOOD_DRAW = 1e-6  # the relative error that is allowed there
_LEAST_GAP, _LAST_BIT = 1e-290, 2.3e-16  # from an end of the support
_DEPTHS = (1e12, 1e6, 1e4, 680.0, 170.0, 40.0)  # logs of distances toward the high end


class NearOne(Enum):
    """Where a probability is near 1, its log comes from:"""

    ITSELF = auto()
    COMPLEMENT = auto()  # the other tail, once its own formula has shown that
    COMPLEMENT_FIRST = auto()  # the other tail, which is the quicker and so is tried first


class Tail(NamedTuple):
    graph: Node
    small_error: float  # where the probability is not near 1
    large_error: float  # of the log, where it is


class Routes:
    """`errors` holds the worst relative error of each function over a few members."""

    def __init__(self, family: Family) -> None:
        self.family, self._compiled = family, family.compiled
        law, at_x = self._compiled.law, self._compiled.at_x
        self._logs = {
            name: off_centre(self._compiled, without_overflow(log), name == "pdf")
            for name, log in log_curves(self._compiled).items()
        }
        _require_printable(self._logs["pdf"])  # before the engine is asked for any value
        tried = trials(family)
        self._member_values = np.transpose([trial.params for trial in tried])
        self._x = np.concatenate([trial.x for trial in tried])
        self._values = np.repeat(self._member_values, [len(trial.x) for trial in tried], axis=1)
        right, *self._right = np.hstack([trial.logs for trial in tried])
        slack, *self._slack = np.hstack([trial.slack for trial in tried])
        self.ends = [at_x.value(end) for end in law.ends]
        self.density = self._usable(self._logs["pdf"])
        self.errors = {"lpdf": log_errors(self._at_points(self.density), right, slack)}
        self.tails = [self._tail(side) for side in (0, 1)]
        self.near_one = [self._near_one(side) for side in (0, 1)]
        for name, own, other, way in zip(
            ("lcdf", "lccdf"), self.tails, self.tails[::-1], self.near_one, strict=True
        ):
            large = own.large_error if way is NearOne.ITSELF else other.small_error
            self.errors[name] = max(own.small_error, large)
        self.is_closed = [self._close(side) for side in (0, 1)]
        self.never = self._never() if family.declaration.defective else None
        closed = closed_quantiles(self._compiled)
        self.has_closed_quantile = closed is not None
        self.quantile = closed[:2] if closed and self._can_draw(*closed[:2]) else None

    def _evaluated(self, graphs: Sequence[Node], x: Values, values: Floats) -> list[Floats]:
        function = compile_function([self._compiled.x, *self._compiled.variables], graphs)
        with np.errstate(all="ignore"):
            return [np.broadcast_to(v, values.shape[1:]) for v in function(floats(x), *values)]

    def _at_points(self, graph: Node) -> Floats:
        return self._evaluated([graph], self._x, self._values)[0]

    def _usable(self, graph: Node) -> Node:
        """Raises LackingError unless Stan can evaluate it. Its sums are taken term by term."""
        _require_printable(graph)
        for plan in walk([graph]):
            if _is_plan(plan):
                parts = [ops.stepwise(series.part_of)(plan, const(i)) for i in range(3)]
                if plan.variables <= {self._compiled.x, *self._compiled.variables}:
                    first, stride, count = self._evaluated(parts, self._x, self._values)
                    is_short = (stride > 0) & (first + stride * count < MOST_TERMS - IDLE_TERMS)
                    if is_short.mean() < 0.5:
                        raise LackingError(plan.op)
        return graph

    def _tail(self, side: int) -> Tail:
        """The formula, unless the integral of the density is the more accurate or the only way."""
        law, at_x = self._compiled.law, self._compiled.at_x
        # The units that never fail are no part of that integral.
        is_final = bool(side) and law.declaration.defective
        try:
            found = self._measured(side, self._logs[("cdf", "sf")[side]])
        except LackingError:
            if is_final or law.pdf.has(sp.Integral):
                raise
            found = None
        if found and (found.small_error <= GOOD or is_final or law.is_implicit):
            return found
        limits = (law.x, law.axis[1]) if side else (law.axis[0], law.x)
        other = self._measured(side, at_x.log(law.integral_between(law.pdf, *limits)))
        return found if found and found.small_error <= other.small_error else other

    def _measured(self, side: int, graph: Node) -> Tail:
        mine, right = self._at_points(self._usable(graph)), self._right[side]
        is_large = right > NEAR_ONE
        # Near 1 the other tail can take over, so there the last digits of x excuse nothing.
        slack = np.where(is_large, 0, self._slack[side])
        errors = (
            log_errors(mine[p], right[p], slack[p], np.clip(-right[p], TINY, 1))
            for p in (~is_large, is_large)
        )
        return Tail(graph, *errors)

    def _near_one(self, side: int) -> NearOne:
        own, other = self.tails[side], self.tails[1 - side]
        # The log of an integral has no relative accuracy near 0, whatever a few points may show.
        is_integral = any(map(_is_integral, terms_of(own.graph)[1]))
        if not is_integral and own.large_error <= max(GOOD, other.small_error):
            return NearOne.ITSELF
        is_slower = has_integral(own.graph) and not has_integral(other.graph)
        return NearOne.COMPLEMENT_FIRST if is_slower else NearOne.COMPLEMENT

    def _close(self, side: int) -> bool:
        """Whether the density has a positive limit at that end, which it is then made to take."""
        law, x, values = self._compiled.law, self._compiled.x, self._member_values
        if law.axis[side].is_infinite:
            return False
        if not np.isfinite(self._compiled.log_edge_density(side, list(values))).all():
            return False
        end, inward = self.ends[side], -1 if side else 1
        [at_end] = self._evaluated([end], 0.0, values)
        steps = [n for n in walk([self.density]) if n.args and x in n.variables]
        steps = [step for step in steps if not _is_plan(step)]
        if not np.isfinite(self._evaluated(steps, at_end, values)).all():
            inside = end + (ops.absolute(end) * _LAST_BIT + _LEAST_GAP) * inward
            self.density = substitute(self.density, {x: ops.WHERE((x - end) * inward, x, inside)})
        return True

    def _never(self) -> Node:
        """The log of the share that never fails: logsf, as far out as it keeps its digits."""
        far, values = capped(self._usable(far_survival(self._compiled))), self._member_values
        right, found = np.exp(self._compiled.log_limits(list(values))[1]), []
        for depth in _DEPTHS:
            graph = substitute(far, {POSITION: ops.WHOLE(const(depth))})
            mine = np.exp(self._evaluated([graph], 0.0, values)[0])
            found.append((log_errors(mine, right, size=np.where(right > 0, right, 1)), graph, mine))
            if found[-1][0] <= GOOD:
                break
        error, graph, mine = min(found, key=lambda reading: reading[0])
        if error > SAME_SHARE:
            i = np.nan_to_num(np.abs(mine - right), nan=np.inf).argmax()
            raise wrong_at_end(self.family, values[:, i].tolist(), "sf(inf)", mine[i], right[i])
        self.errors["lccdf"] = max(self.errors["lccdf"], error)
        return graph

    def _can_draw(self, level: Node, graph: Node) -> bool:
        """Whether Stan has all that a closed quantile needs, and it holds for members far apart."""
        try:
            self._usable(graph)
        except LackingError:
            return False
        compiled = self._compiled
        values = list(np.hstack([self._member_values, compiled.probes(*WIDER_MEMBERS)]))
        right = compiled.quantile(_LEVELS, values, tolerance=LOOSE)
        with np.errstate(all="ignore"):
            [mine] = compile_function([level, *compiled.variables], [graph])(_LEVELS, *values)
        size = np.abs(right) + np.abs(np.where(np.isfinite(right), right, 0))[1:-1].max(axis=0)
        with np.errstate(all="ignore"):
            is_good = (mine == right) | (np.abs(mine - right) < _GOOD_DRAW * size)
        return bool(is_good[np.isfinite(right)].all())


def _require_printable(graph: Node) -> None:
    StanPrinter("").statements(Routine(dict.fromkeys(graph.variables, "a"), {"value": graph}))


def has_integral(graph: Node) -> bool:
    return any(_is_integral(node) for node in walk([graph]))


def _is_integral(node: Node) -> bool:
    return node.kind == "call" and isinstance(node.op.function, Integrand)


def _is_plan(node: Node) -> bool:
    return node.kind == "call" and node.op.name.startswith("series_plan")
