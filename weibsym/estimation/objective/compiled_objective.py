"""Compile a criterion for one chart and one pattern of data, with what solves profiled out."""

from __future__ import annotations

from functools import lru_cache
from typing import Any

import sympy as sp

from weibsym.compiler import ops
from weibsym.compiler.backends.staging import Program
from weibsym.compiler.derivatives import Derivative, rounding_error, with_derivatives
from weibsym.compiler.graph import ONE, ZERO, Node, add, const, linear, substitute, walk
from weibsym.compiler.rewriting.rewrite import Rewriter, Scaled
from weibsym.estimation.objective.batch import Pattern
from weibsym.estimation.objective.criterion import Criterion, group_of, unless_beyond
from weibsym.estimation.objective.parameterisation import Parameterisation
from weibsym.symbolic.quantities.closed_estimates import ClosedEstimates, profile


class CompiledObjective:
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
        self,
        criterion: Criterion,
        parameterisation: Parameterisation,
        pattern: Pattern,
        careful: bool,
        profiled: bool,
    ) -> None:
        self.criterion, self.parameterisation, law = (
            criterion,
            parameterisation,
            parameterisation.law,
        )
        self.groups = {kind: group_of(law, kind, weighted) for kind, weighted in pattern}
        found = _profile(criterion, parameterisation, tuple(self.groups)) if profiled else None
        plain = parameterisation.parameters()
        solved = self._solved(found, plain) if found else {}
        self.searched = [i for i in parameterisation.free if i not in solved]
        point = [parameterisation.coordinates[i] for i in self.searched]
        best = parameterisation.parameters(solved)
        value = self._objective(found, best)

        # The full derivatives are taken before the solved coordinates are put in.
        everything = list(parameterisation.coordinates.values())
        answers = {
            parameterisation.coordinates[i]: parameterisation.coordinate(i, best) for i in solved
        }
        original = parameterisation.original(plain)
        jacobian = [Derivative(u)(original[i]) for i in parameterisation.free for u in everything]
        full = [*everything, *with_derivatives(self._objective(found, plain), everything)[1:]]
        estimate = [value, *parameterisation.original(best)]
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
        self.program = Program(list(self.groups.values()), parameterisation.constants, outputs)

    def _columns(self, kind: str) -> list[Node]:
        return [self.parameterisation.x(column) for column in self.groups[kind].columns]

    def _objective(self, found: ClosedEstimates | None, values: list[Node]) -> Node:
        law = self.parameterisation.law
        if found:
            total = self._with_statistics(found, values).value(found.objective)
        else:
            terms = {k: self.criterion.term(law, k, self._columns(k), values) for k in self.groups}
            total = add(self.groups[kind].total(term) for kind, term in terms.items())
        return self._barred(total, values)

    def _barred(self, total: Node, values: list[Node]) -> Node:
        """-inf where an end that no threshold holds back has passed an observation."""
        parameterisation, law = self.parameterisation, self.parameterisation.law
        guarded = {
            side for i in parameterisation.thresholds for side in parameterisation.sides_moved(i)
        }
        for side, end in enumerate((law.law.low, law.law.high)):
            if side not in guarded and end.has(*(law.symbols[i] for i in parameterisation.free)):
                margin = parameterisation.extremes[side] - law.rewriter(law.x, values).value(end)
                total = ops.where_positive(-margin if side else margin, total, const(-float("inf")))
        return total

    def _with_statistics(self, found: ClosedEstimates, values: list[Node]) -> Rewriter:
        forms = {
            symbol: self._statistic(*statistic, values, symbol.is_positive)
            for symbol, statistic in found.statistics.items()
        }
        return Rewriter(dict(zip(self.parameterisation.law.symbols, values, strict=True))).knowing(
            forms
        )

    def _statistic(
        self, expr: sp.Expr, groups: dict[str, int], values: list[Node], is_positive: bool
    ) -> Scaled:
        parameterisation, law = self.parameterisation, self.parameterisation.law
        # Far from a threshold, a power of x overflows; its value at a typical x is taken outside.
        pivot = ZERO
        if (
            parameterisation.thresholds
            and parameterisation.shift
            and parameterisation.scale
            and is_positive
        ):
            typical = const(-1 if next(iter(parameterisation.thresholds.values()))[0] else 1)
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

    def _solved(self, found: ClosedEstimates, plain: list[Node]) -> dict[int, Node]:
        values, solved = list(plain), {}
        for theta, root in reversed(found.solved.items()):
            i = self.parameterisation.law.symbols.index(theta)
            values[i] = solved[i] = self._with_statistics(found, values).value(root)
        return solved


@lru_cache(maxsize=1024)
def _profile(
    criterion: Criterion, parameterisation: Parameterisation, kinds: tuple[str, ...]
) -> ClosedEstimates | None:
    law = parameterisation.law.law
    terms: dict[str, Any] = {kind: criterion.formula(law, kind) for kind in kinds}
    if None in terms.values():
        return None
    symbols = [parameterisation.law.symbols[i] for i in parameterisation.free]
    unknowns = [theta for theta in symbols if not (law.low.has(theta) or law.high.has(theta))]
    return profile(terms, law.x, unknowns, law.domain)


@lru_cache(maxsize=1024)
def kernel_of(
    criterion: Criterion,
    parameterisation: Parameterisation,
    pattern: Pattern,
    careful: bool,
    profiled: bool = True,
) -> CompiledObjective:
    return CompiledObjective(criterion, parameterisation, pattern, careful, profiled)
