"""The blocks of a model of right-censored data.

A parameter's bounds are those of the engine's own search: its declared range, and what the support
needs in order to hold the data. The sampler then meets no wall.
"""

from collections.abc import Sequence
from functools import reduce
from itertools import chain, starmap

import numpy as np
import sympy as sp

from weibsym.compiler import ops
from weibsym.compiler.derivatives import Derivative
from weibsym.compiler.graph import Node, const, var
from weibsym.compiler.rewriting.rewrite import Rewriter
from weibsym.estimation.objective.feasible_region import (
    ENDS,
    EXTREMES,
    FeasibleRegion,
    Limit,
    feasible_region_of,
)
from weibsym.estimation.objective.model import Model
from weibsym.exporting.printer import WIDTH, Routine
from weibsym.exporting.stan.dialect import StanPrinter
from weibsym.exporting.stan.functions import Functions
from weibsym.families.combinations.operations import ending_with_failures, law_of

TOLERATED = 1e-7  # of a program's tail_error, which adds up some twenty errors
_OF_DATA = {var("lowest"): "lowest", var("highest"): "highest"}
_OF_ENDS = {var("low_end"): "low_end", var("high_end"): "high_end"}


class CensoredModel:
    """`bounding` holds the functions that its bounds call."""

    def __init__(self, functions: Functions, printer: StanPrinter) -> None:
        self._functions, self._printer, family = functions, printer, functions.family
        declaration, compiled = ending_with_failures(family.declaration), family.compiled
        law = compiled.law if declaration is family.declaration else law_of(declaration)
        self._region = region = feasible_region_of(law, tuple(range(len(compiled.symbols))))
        self._names = dict(zip(compiled.variables, functions.names, strict=True))
        self._names |= _OF_DATA | _OF_ENDS
        known = dict(zip((*compiled.symbols, *EXTREMES, *ENDS), self._names, strict=True))
        self._by_ends = {i: Rewriter(known).value(f) for i, f in region.by_ends.items()}
        self._rewriter = Rewriter(
            known | {compiled.symbols[i]: n for i, n in self._by_ends.items()}
        )
        self._used: set[Node] = set()
        self.bounding: list[str] = []
        self.blocks = self._blocks()

    def _blocks(self) -> dict[str, list[str]]:
        functions, names = self._functions, self._functions.names
        parameters = self._parameters(self._region)
        failed, running = (functions.called(suffix, "time[n]") for suffix in ("lpdf", "lccdf"))
        low, high = Model.of(functions.family).outer_support
        high = np.inf if functions.family.declaration.defective else high
        ends = [self._printer.number(end) if np.isfinite(end) else None for end in (low, high)]
        priors = [f"// PRIOR: {name} ~ ...;" for name in names]
        return {
            "data": [
                "int<lower=0> N;",
                f"array[N] real{_bounds(*ends)} time;",
                "array[N] int<lower=0, upper=1> event;  // 1 for a failure, 0 if still running",
            ],
            "transformed data": [*self._extremes(), *self._self_check()],
            "parameters": parameters,
            "transformed parameters": [
                f"real {names[i]} = {self._expression(node)};"
                for i, node in sorted(self._by_ends.items())
            ],
            "model": [
                "// Without these the priors are flat, and the posterior may be improper.",
                *priors,
                *self._jacobian(),
                *self._each("target +=", failed, running),
            ],
            "generated quantities": [
                "vector[N] log_lik;",
                *self._each("log_lik[n] =", failed, running),
            ],
        }

    def _each(self, start: str, failed: str, running: str) -> list[str]:
        return [
            "for (n in 1:N) {",
            f"  if (event[n]) {start} {failed};",
            f"  else {start} {running};",
            "}",
        ]

    def _self_check(self) -> list[str]:
        error = f"{self._functions.name}_tail_error()"
        return [
            f"if (!({error} < {TOLERATED:g}))",
            f'  print("Warning: the functions differ from weibsym\'s by ", {error});',
        ]

    def _extremes(self) -> list[str]:
        if self._used.isdisjoint(_OF_DATA):
            return []
        # A unit that never fails may be seen to work past the end.
        only_failures = "if (event[n]) " * self._functions.family.declaration.defective
        return [
            "real lowest = positive_infinity();  // the support must hold these two",
            "real highest = negative_infinity();",
            "for (n in 1:N) {",
            "  if (event[n]) lowest = fmin(lowest, time[n]);",
            f"  {only_failures}highest = fmax(highest, time[n]);",
            "}",
        ]

    def _parameters(self, region: FeasibleRegion) -> list[str]:
        names, variables = self._functions.names, self._functions.family.compiled.variables
        lines = []
        waiting = {
            i: [
                [self._limit(own) for own in region.of[i] if own.from_above == way]
                for way in (0, 1)
            ]
            for i in range(len(names))
            if i not in self._by_ends
        }
        if self._by_ends:
            self._used |= set(_OF_DATA)
            low, high = (self._printer.number(e) if np.isfinite(e) else None for e in region.span)
            lines += [f"real{_bounds(low, 'lowest')} low_end;  // the ends of the support"]
            lines += [f"real{_bounds('highest', high)} high_end;"]
        while waiting:  # in the declared order, but each after those that its bounds name
            pending = {variables[i] for i in waiting}
            needs = {i: [n.variables for n in chain(*sides)] for i, sides in waiting.items()}
            i = next(i for i in waiting if all(map(pending.isdisjoint, needs[i])))
            sides = zip(("fmax", "fmin"), waiting.pop(i), strict=True)
            lines.append(f"real{_bounds(*starmap(self._tightest, sides))} {names[i]};")
        return lines

    def _limit(self, limit: Limit) -> Node:
        """It is infinite where its condition does not hold."""
        value = self._rewriter.value(limit.formula)
        if limit.condition is sp.true:
            return value
        holds = self._rewriter.indicator(limit.condition)
        test = holds.args[0] if holds.calls(ops.WHERE) else holds
        return ops.where_positive(test, value, const(np.inf if limit.from_above else -np.inf))

    def _tightest(self, choose: str, limits: Sequence[Node]) -> str | None:
        texts = [self._expression(limit) for limit in dict.fromkeys(limits)]
        return reduce(lambda one, other: f"{choose}({one}, {other})", texts) if texts else None

    def _jacobian(self) -> list[str]:
        if not self._by_ends:
            return []
        (a, b), (c, d) = ([Derivative(e)(n) for e in _OF_ENDS] for n in self._by_ends.values())
        if not (size := ops.log(a * d - b * c)).variables:
            return []
        value = self._expression(size)
        return [f"target += {value};  // so that the priors are those of the named parameters"]

    def _expression(self, graph: Node) -> str:
        """One that takes statements becomes a function."""
        self._used |= graph.variables
        arguments = {node: text for node, text in self._names.items() if node in graph.variables}
        routine = Routine(arguments, {"value": graph})
        lines, results = self._printer.computed(routine)
        if not lines:
            return f"({text})" if "?" in (text := str(results["value"])) else text
        name = f"{self._functions.name}_bound{len(self.bounding) + 1}"
        self.bounding.append(self._printer.function(name, routine))
        return f"{name}({', '.join(arguments.values())})"


def _bounds(low: str | None, high: str | None) -> str:
    given = [f"{side}={end}" for side, end in (("lower", low), ("upper", high)) if end]
    between = ",\n     " if len("".join(given)) > WIDTH - 30 else ", "
    return f"<{between.join(given)}>" if given else ""
