"""The blocks of a model of right-censored data.

A parameter's bounds are those of the engine's own search: its declared range, and what the support
needs in order to hold the data. The sampler then meets no wall.
"""

from collections.abc import Sequence

import numpy as np

from weibsym.compiler import ops
from weibsym.compiler.derivatives import Derivative
from weibsym.compiler.graph import Node, var
from weibsym.compiler.rewriting.rewrite import Rewriter
from weibsym.estimation.objective.axes import Axis
from weibsym.estimation.objective.feasible_region import (
    ENDS,
    EXTREMES,
    FeasibleRegion,
    feasible_region_of,
)
from weibsym.estimation.objective.model import Model
from weibsym.exporting.routines import Routine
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
                f"real {names[i]} = {self._expression(node, names[i])};"
                for i, node in sorted(self._by_ends.items())
            ],
            "model": [
                "// Until they are filled in the priors are flat, and the posterior may be improper.",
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
        lines, waiting = [], dict[int, Sequence[Node | None]]()
        for i in range(len(names)):
            if i not in self._by_ends:
                between = Axis.of(region.of[i], self._rewriter).between
                waiting[i] = between.low, between.high
        if self._by_ends:
            self._used |= set(_OF_DATA)
            low, high = (self._printer.number(e) if np.isfinite(e) else None for e in region.span)
            lines += [f"real{_bounds(low, 'lowest')} low_end;  // the ends of the support"]
            lines += [f"real{_bounds('highest', high)} high_end;"]
        while waiting:  # in the declared order, but each after those that its bounds name
            pending = {variables[i] for i in waiting}
            i = next(
                i
                for i, ends in waiting.items()
                if all(end is None or pending.isdisjoint(end.variables) for end in ends)
            )
            texts = [
                end and self._expression(end, f"{side}_of_{names[i]}")
                for side, end in zip(("least", "most"), waiting.pop(i), strict=True)
            ]
            lines.append(f"real{_bounds(*texts)} {names[i]};")
        return lines

    def _jacobian(self) -> list[str]:
        if not self._by_ends:
            return []
        (a, b), (c, d) = ([Derivative(e)(n) for e in _OF_ENDS] for n in self._by_ends.values())
        if not (size := ops.log(a * d - b * c)).variables:
            return []
        value = self._expression(size, "log_jacobian")
        return [f"target += {value};  // so that the priors are those of the named parameters"]

    def _expression(self, graph: Node, name: str) -> str:
        """One that takes statements becomes a function."""
        self._used |= graph.variables
        arguments = {node: text for node, text in self._names.items() if node in graph.variables}
        routine = Routine(arguments, {"value": graph})
        lines, results = self._printer.computed(routine)
        if not lines:
            return f"({text})" if "?" in (text := str(results["value"])) else text
        name = f"{self._functions.name}_{name.strip('_')}_value"
        self.bounding.append(self._printer.function(name, routine))
        return f"{name}({', '.join(arguments.values())})"


def _bounds(low: str | None, high: str | None) -> str:
    given = [f"{side}={end}" for side, end in (("lower", low), ("upper", high)) if end]
    return f"<{', '.join(given)}>" if given else ""
