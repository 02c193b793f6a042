"""Compile a criterion for one chart and one pattern of data, with what solves profiled out."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import sympy as sp

from weibsym.estimation.batch import Pattern
from weibsym.estimation.chart import Chart
from weibsym.estimation.criterion import Criterion, group_of, unless_beyond
from weibsym.numeric import ops
from weibsym.numeric.calculus import Derivative, rounding_error, with_derivatives
from weibsym.numeric.graph import ONE, ZERO, Node, add, const, linear, substitute, walk
from weibsym.numeric.program import Program
from weibsym.numeric.rewrite import Rewriter, Scaled
from weibsym.symbolic.profile import Profile, profile


class Kernel:
    """The functions of `program`, each of the searched coordinates:

    value        the objective
    newton       the objective, its gradient and its Hessian
    estimate     the objective, then every parameter in the data's units
    information  `estimate`, then by all the free coordinates: their values, the objective's
                 gradient and Hessian, and the Jacobian of the free parameters
    halley       for a quick search in one coordinate: the objective with three derivatives, then
                 each solved coordinate with two, from which the optimum follows with no more sums
    doubt        a bound on the objective's rounding error, if the kernel is `careful`
    """

    def __init__(
        self, criterion: Criterion, chart: Chart, pattern: Pattern, careful: bool, profiled: bool
    ) -> None:
        self.criterion, self.chart, law = criterion, chart, chart.law
        self.groups = {kind: group_of(law, kind, weighted) for kind, weighted in pattern}
        found = _profile(criterion, chart, tuple(self.groups)) if profiled else None
        plain = chart.parameters()
        solved = self._solved(found, plain) if found else {}
        self.searched = [i for i in chart.free if i not in solved]
        point = [chart.coordinates[i] for i in self.searched]
        best = chart.parameters(solved)
        value = self._objective(found, best)

        # The full derivatives are taken before the solved coordinates are put in.
        everything = list(chart.coordinates.values())
        answers = {chart.coordinates[i]: chart.coordinate(i, best) for i in solved}
        original = chart.original(plain)
        jacobian = [Derivative(u)(original[i]) for i in chart.free for u in everything]
        full = [*everything, *with_derivatives(self._objective(found, plain), everything)[1:]]
        estimate = [value, *chart.original(best)]
        functions = {
            "value": [value],
            "newton": with_derivatives(value, point),
            "estimate": estimate,
            "information": [*estimate, *(substitute(node, answers) for node in [*full, *jacobian])],
        }
        if careful:
            functions["doubt"] = [rounding_error(value)]
        elif len(point) == 1 and not any(n.kind == "call" and n.data.jet for n in walk([value])):
            solutions = (d for answer in answers.values() for d in with_derivatives(answer, point))
            functions["halley"] = [
                *functions["newton"],
                Derivative(point[0])(functions["newton"][2]),
                *solutions,
            ]
        self.solved, self.has_halley = list(solved), "halley" in functions
        outputs = {name: (point, nodes) for name, nodes in functions.items()}
        self.program = Program(list(self.groups.values()), chart.constants, outputs)

    def _columns(self, kind: str) -> list[Node]:
        return [self.chart.x(column) for column in self.groups[kind].columns]

    def _objective(self, found: Profile | None, values: list[Node]) -> Node:
        law = self.chart.law
        if found:
            total = self._with_statistics(found, values).value(found.objective)
        else:
            terms = {k: self.criterion.term(law, k, self._columns(k), values) for k in self.groups}
            total = add(self.groups[kind].total(term) for kind, term in terms.items())
        return self._barred(total, values)

    def _barred(self, total: Node, values: list[Node]) -> Node:
        """-inf where an end that no threshold holds back has passed an observation."""
        chart, law = self.chart, self.chart.law
        guarded = {side for i in chart.thresholds for side in chart.sides_moved(i)}
        for side, end in enumerate((law.law.low, law.law.high)):
            if side not in guarded and end.has(*(law.symbols[i] for i in chart.free)):
                margin = chart.extremes[side] - law.rewriter(law.x, values).value(end)
                total = ops.where_positive(-margin if side else margin, total, const(-float("inf")))
        return total

    def _with_statistics(self, found: Profile, values: list[Node]) -> Rewriter:
        forms = {
            symbol: self._statistic(*statistic, values, symbol.is_positive)
            for symbol, statistic in found.statistics.items()
        }
        return Rewriter(dict(zip(self.chart.law.symbols, values, strict=True))).knowing(forms)

    def _statistic(
        self, expr: sp.Expr, groups: dict[str, int], values: list[Node], is_positive: bool
    ) -> Scaled:
        chart, law = self.chart, self.chart.law
        # Far from a threshold, a power of x overflows; its value at a typical x is taken outside.
        pivot = ZERO
        if chart.thresholds and chart.shift and chart.scale and is_positive:
            typical = const(-1 if next(iter(chart.thresholds.values()))[0] else 1)
            pivot = law.rewriter(typical, values).scaled(expr).exponent
        parts = []
        for kind, sign in groups.items():
            x = self._columns(kind)[0]
            rewriter = law.rewriter(x, values)
            factor, exponent = rewriter.scaled(expr)
            term = rewriter.value(expr) if pivot is ZERO else factor * ops.exp(exponent - pivot)
            term = term if kind == "exact" else unless_beyond(law, 0, x, values, term)
            parts.append((sign, self.groups[kind].total(term)))
        total = (ops.POSITIVE if is_positive else ops.WHOLE)(linear(parts))
        return Scaled(total) if pivot is ZERO else Scaled(ONE, ops.log(total) + pivot)

    def _solved(self, found: Profile, plain: list[Node]) -> dict[int, Node]:
        values, solved = list(plain), {}
        for theta, root in reversed(found.solved.items()):
            i = self.chart.law.symbols.index(theta)
            values[i] = solved[i] = self._with_statistics(found, values).value(root)
        return solved


@lru_cache(maxsize=1024)
def _profile(criterion: Criterion, chart: Chart, kinds: tuple[str, ...]) -> Profile | None:
    law = chart.law.law
    terms: dict[str, Any] = {kind: criterion.formula(law, kind) for kind in kinds}
    if None in terms.values():
        return None
    symbols = [chart.law.symbols[i] for i in chart.free]
    unknowns = [theta for theta in symbols if not (law.low.has(theta) or law.high.has(theta))]
    return profile(terms, law.x, unknowns, law.domain)


@lru_cache(maxsize=1024)
def kernel_of(
    criterion: Criterion, chart: Chart, pattern: Pattern, careful: bool, profiled: bool = True
) -> Kernel:
    return Kernel(criterion, chart, pattern, careful, profiled)
