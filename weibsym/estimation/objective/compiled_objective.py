"""The sum of a criterion's terms, compiled for one pattern of data.

A parameter whose equation solves in closed form is profiled out, and the search is over the others.
"""

from enum import StrEnum, auto
from functools import lru_cache
from itertools import accumulate, pairwise
from typing import NamedTuple

import sympy as sp

from weibsym.arrays import Floats
from weibsym.compiler import ops
from weibsym.compiler.backends.numpy_program import Program
from weibsym.compiler.derivatives import Derivative, rounding_error, with_derivatives
from weibsym.compiler.graph import ONE, ZERO, Node, add, const, linear, substitute_all, walk
from weibsym.compiler.rewriting.rewrite import Rewriter, Scaled
from weibsym.estimation.objective.batch import Pattern
from weibsym.estimation.objective.criterion import group_of, unless_beyond
from weibsym.estimation.objective.criterion_terms import CriterionTerms
from weibsym.estimation.objective.feasible_region import dependent_margins
from weibsym.estimation.objective.kinds import EXACT, Kind
from weibsym.symbolic.quantities.closed_estimates import ClosedEstimates, profile


class Output(StrEnum):
    """What can be computed from the searched coordinates."""

    VALUE = auto()
    DERIVATIVES = auto()  # the value, gradient and Hessian, as the optimiser takes them
    HALLEY = auto()  # in one coordinate: those, the third derivative, and what `extrapolated` needs
    ROUNDING = auto()  # a bound on the rounding error of the value, if compiled to be `careful`
    ESTIMATE = auto()  # the first two fields of a `Solution`
    SOLUTION = auto()


class Solution(NamedTuple):
    """One column to a point. The last three are by all p free parameters, or else empty."""

    value: Floats  # one row
    parameters: Floats  # all of them, in the data's units
    coordinates: Floats
    derivatives: Floats  # by the coordinates, as the optimiser takes them
    jacobian: Floats  # of the parameters by the coordinates, in p * p rows


class CompiledObjective:
    def __init__(
        self, terms: CriterionTerms, pattern: Pattern, careful: bool, profiled: bool
    ) -> None:
        self.terms, self.parameterisation = terms, terms.parameterisation
        self.law, free = self.parameterisation.law, self.parameterisation.free
        self.groups = {kind: group_of(self.law, kind, weighted) for kind, weighted in pattern}
        found = _profile(terms, tuple(self.groups)) if profiled else None
        plain, coordinates = self.parameterisation.parameters(), self.parameterisation.coordinates
        solved = self._solved(found, plain) if found else {}
        self.solved, self.searched = list(solved), [i for i in free if i not in solved]
        point, best = (
            [coordinates[i] for i in self.searched],
            self.parameterisation.parameters(solved),
        )
        value = self._objective(found, best)
        derivatives = with_derivatives(value, point)

        # The full derivatives are taken before the solved coordinates are put in.
        answers = {coordinates[i]: self.parameterisation.coordinate(i, best) for i in solved}
        original, by = self.parameterisation.original(plain), [*map(Derivative, terms.variables)]
        at, slopes = terms.variables, derivatives[1:]
        jacobian = [derive(original[i]) for i in free for derive in by]
        if solved:
            slopes = with_derivatives(self._objective(found, plain), at)[1:]
            at, slopes, jacobian = (substitute_all(own, answers) for own in (at, slopes, jacobian))
            original = self.parameterisation.original(best)
        estimate = [value, *original]
        fields = [[value], estimate[1:], at, [value, *slopes], jacobian]
        self._fields = [slice(*ends) for ends in pairwise(accumulate(map(len, fields), initial=0))]
        outputs = {
            Output.VALUE: [value],
            Output.DERIVATIVES: derivatives,
            Output.ESTIMATE: estimate,
            Output.SOLUTION: [node for field in fields for node in field],
        }
        if careful:
            outputs[Output.ROUNDING] = [rounding_error(value)]
        elif len(point) == 1 and not any(n.kind == "call" and n.data.jet for n in walk([value])):
            series = (d for answer in answers.values() for d in with_derivatives(answer, point))
            outputs[Output.HALLEY] = [*derivatives, Derivative(point[0])(derivatives[-1]), *series]
        self.has_halley = Output.HALLEY in outputs
        functions = {output.value: (point, nodes) for output, nodes in outputs.items()}
        self.program = Program([*self.groups.values()], self.parameterisation.constants, functions)

    def solution(self, output: Floats) -> Solution:
        """What ESTIMATE or SOLUTION gave, by name."""
        return Solution._make([output[field] for field in self._fields])

    def extrapolated(self, halley: Floats, step: Floats) -> tuple[Floats, dict[int, Floats]]:
        """The value and the solved coordinates a short step on, by Taylor's theorem."""
        value, slope, curvature, _, *solved = halley
        series = [(value, slope, curvature), *(solved[j : j + 3] for j in range(0, len(solved), 3))]
        value, *coordinates = (a + step * (b + step * c / 2) for a, b, c in series)
        return value, dict(zip(self.solved, coordinates, strict=True))

    def _objective(self, found: ClosedEstimates | None, values: list[Node]) -> Node:
        """-inf past a barrier, such as an end of the support that no threshold holds back."""
        if found:
            total = self._with_statistics(found, values).value(found.objective)
        else:
            terms = {kind: self.terms.of(kind, values) for kind in self.groups}
            total = add(self.groups[kind].total(term) for kind, term in terms.items())
        for margin in self.parameterisation.barriers(values):
            total = ops.where_positive(margin, total, const(-float("inf")))
        return total

    def _with_statistics(self, found: ClosedEstimates, values: list[Node]) -> Rewriter:
        forms = {
            symbol: self._statistic(*statistic, values, symbol.is_positive)
            for symbol, statistic in found.statistics.items()
        }
        return Rewriter(dict(zip(self.law.symbols, values, strict=True))).knowing(forms)

    def _statistic(
        self, expr: sp.Expr, signs: dict[str, int], values: list[Node], is_positive: bool
    ) -> Scaled:
        law, own = self.law, self.parameterisation
        # Far from a threshold, a power of x overflows; its value at a typical x is taken outside.
        pivot = ZERO
        if own.finite_side is not None and own.shift and own.scale and is_positive:
            typical = const(-1 if own.finite_side else 1)
            pivot = law.rewriter(typical, values).scaled(expr).exponent
        parts, kinds = [], {kind.name: kind for kind in self.groups}
        for name, sign in signs.items():
            x = self.terms.columns(kind := kinds[name])[0]
            rewriter = law.rewriter(x, values)
            factor, exponent = rewriter.scaled(expr)
            term = rewriter.value(expr) if pivot is ZERO else factor * ops.exp(exponent - pivot)
            term = term if kind is EXACT else unless_beyond(law, 0, x, values, term)
            parts.append((sign, self.groups[kind].total(term)))
        total = (ops.POSITIVE if is_positive else ops.WHOLE)(linear(parts))
        return Scaled(total) if pivot is ZERO else Scaled(ONE, ops.log(total) + pivot)

    def _solved(self, found: ClosedEstimates, plain: list[Node]) -> dict[int, Node]:
        values, solved = list(plain), {}
        for theta, root in reversed(found.solved.items()):
            i = self.law.symbols.index(theta)
            values[i] = solved[i] = self._with_statistics(found, values).value(root)
        return solved


@lru_cache(maxsize=1024)
def compiled_objective(
    terms: CriterionTerms, pattern: Pattern, careful: bool, profiled: bool
) -> CompiledObjective:
    if profiled and not _profile(terms, tuple(kind for kind, _ in pattern)):
        return compiled_objective(terms, pattern, careful, False)
    return CompiledObjective(terms, pattern, careful, profiled)


@lru_cache(maxsize=1024)
def _profile(terms: CriterionTerms, kinds: tuple[Kind, ...]) -> ClosedEstimates | None:
    law = terms.parameterisation.law.law
    formulas = {k.name: f for k in kinds if (f := terms.criterion.formula(law, k)) is not None}
    if len(formulas) < len(kinds):
        return None
    symbols = [terms.parameterisation.law.symbols[i] for i in terms.parameterisation.free]
    limiting = sp.Tuple(law.low, law.high, *dependent_margins(law))
    unknowns = [theta for theta in symbols if not limiting.has(theta)]
    return profile(
        formulas, law.x, unknowns, law.domain, [k.name for k in kinds if k.is_truncation]
    )
