"""What is particular to a family in its exported module: the text for each blank."""

from __future__ import annotations

import keyword
import re
from typing import Any

import sympy as sp

from weibsym.caching import cached_property
from weibsym.compiler.derivatives import Derivative
from weibsym.compiler.graph import add, var
from weibsym.compiler.rewriting.rewrite import Rewriter
from weibsym.estimation.objective.criterion import LIKELIHOOD
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.parameterisation import SHIFT, UNIT, parameterisation_of
from weibsym.estimation.search.optimum import has_one_maximum
from weibsym.estimation.search.starts import anchored_coordinates
from weibsym.exporting.printer import LOCAL, Printer, derivatives, number_text
from weibsym.families.family import Family
from weibsym.language.vocabulary import spelled

# What the functions that take the parameters by name also mention.
_TAKEN = """
    x q np sc size rng logpdf logcdf logsf ppf value first second lowest highest unit shift
    jacobian bend
""".split()  # noqa: SIM905


class Blanks:
    def __init__(self, family: Family) -> None:
        self.family, self.model, self.printer = family, Model.of(family), Printer()
        self.law, self.parameterisation = (
            family.compiled,
            parameterisation_of(family.compiled, self.model.free),
        )
        self.names = python_names(list(family.params))
        self._known = {self.law.x: "x", **dict(zip(self.law.variables, self.names, strict=True))}
        self._at_x = self.law.rewriter(self.law.x, self.law.variables)

    def plain_routes(self) -> set[str]:
        """The optional parts of the template that the family needs in any case."""
        parameterisation = self.parameterisation
        needs = {
            "bisect": self.law.law.quantile(sp.Dummy(positive=True)) is None,
            "renamed": self.names != list(self.family.params),
            "thresholds": bool(parameterisation.thresholds),
            "whole_line": all(end.is_infinite for end in self.family.support),
            "one_maximum": has_one_maximum(LIKELIHOOD, self.model, ()),
            "anchored": self.model.needs_anchors,
            "scaled": bool(parameterisation.scale),
            "closed_hazard": not self.law.law.hazard.has(sp.Integral),
        }
        return {name for name, is_needed in needs.items() if is_needed}

    @cached_property
    def blanks(self) -> dict[str, str]:
        return self._constants() | self._distribution() | self._search()

    def _body(self, **results: Any) -> str:
        return self.printer.body(self._known, **results)

    def _constants(self) -> dict[str, str]:
        model, parameters = self.model, self.family.declaration.parameters
        ranges = [f'"{p.name}": ({", ".join(map(number_text, p.bounds))})' for p in parameters]
        renamed = [
            f'"{p.name}": "{name}"'
            for p, name in zip(parameters, self.names, strict=True)
            if p.name != name
        ]
        outside = [
            f"(failed {sign}{'' if closed and not moves else '='} {end})"
            for sign, end, closed, moves in zip(
                "<>", ("low", "high"), model.closed_ends, model.moving_ends, strict=True
            )
        ]
        return {
            "params": ", ".join(self.names),
            "ranges": _dictionary(ranges),
            "renamed": _dictionary(renamed),
            "impossible_failure": " | ".join(outside),
            "outer": ", ".join(map(number_text, model.outer_support)),
        }

    def _distribution(self) -> dict[str, str]:
        law, at_x, variables = self.law.law, self._at_x, self.law.variables
        logs = {name: at_x.log(getattr(law, name)) for name in ("pdf", "cdf", "sf", "hazard")}
        blanks = {f"log{name}": self._body(value=node) for name, node in logs.items()}
        ends, x = (law.low, law.high), self.law.x
        blanks["support"] = self._body(ends=[at_x.value(end) for end in ends])
        for name, limits in (("lower", (None, x)), ("upper", (x, None))):
            tail = at_x.log_integral(law.pdf, law.x, ends, *limits)
            blanks[f"{name}_integral"] = self._body(value=tail)
        for name in ("pdf", "sf"):
            blanks[f"{name}_terms"] = self._body(**derivatives(logs[name], variables))
        q, tail = sp.Dummy(positive=True), var("probability", 1)
        at_q = Rewriter({q: tail, **dict(zip(self.law.symbols, variables, strict=True))})
        for name, u in (("ppf", q), ("isf", 1 - q)):
            if (formula := law.quantile(u)) is not None:
                blanks[name] = self.printer.body(
                    self._known | {tail: "q"}, value=at_q.value(formula)
                )
        return blanks

    def _search(self) -> dict[str, str]:
        parameterisation, body = self.parameterisation, self.printer.body
        coordinates, values = (
            list(parameterisation.coordinates.values()),
            parameterisation.parameters(),
        )
        scores = [var(f"score{i}") for i in range(len(values))]
        known = {u: f"u{i}" for i, u in enumerate(coordinates)}
        known |= dict(
            zip([*parameterisation.extremes, UNIT], ("lowest", "highest", "unit"), strict=True)
        )
        pulled = add(score * value for score, value in zip(scores, values, strict=True))
        by = [Derivative(u) for u in coordinates]
        sides = [side for side, _ in parameterisation.thresholds.values()]
        places = [var(f"place{i}", self.law.x.sign) for i in parameterisation.free]
        lots = [var(f"lot{i}") for i in parameterisation.free]
        choices = {node: node.data[0] for node in [*places, *lots]}
        closed = self.model.closed_ends
        origin = number_text(float(parameterisation.origin))
        shift = f"extremes[{sides[0]}]" if sides else "np.median(failed)"
        return {
            "coordinates": ", ".join(known[u] for u in coordinates),
            "scores": ", ".join(f"g{i}" for i in range(len(values))),
            "parameters": body(known, values=values),
            "chain": body(
                known | {score: f"g{i}" for i, score in enumerate(scores)},
                jacobian=[[derive(value) for derive in by] for value in values],
                bend=derivatives(pulled, coordinates)["second"],
            ),
            "choices": ", ".join(choices.values()),
            "anchored": body(
                known | choices, values=anchored_coordinates(parameterisation, places, lots)
            ),
            "original": body(
                self._known | {SHIFT: "shift", UNIT: "unit"},
                values=parameterisation.original(self.law.variables),
            ),
            "shift": shift if parameterisation.shift else origin,
            "plain_shift": origin,
            "origin": f" + {origin}" * (parameterisation.origin != 0),
            "thresholds": repr(
                {i: (s, closed[s]) for i, (s, _) in parameterisation.thresholds.items()}
            ),
        }


def python_names(declared: list[str]) -> list[str]:
    """Each name as it is, or with an underscore if Python or the module has a use for it."""
    names: list[str] = []
    for given in declared:
        name = re.sub(r"[^A-Za-z0-9_]", "_", spelled(given))
        name = name if name[0].isalpha() and not name.startswith("log_") else f"p_{name}"
        while (
            keyword.iskeyword(name)
            or name in (*_TAKEN, *names)
            or LOCAL.fullmatch(name)
            or (name != given and name in declared)
        ):
            name += "_"
        names.append(name)
    return names


def _dictionary(items: list[str]) -> str:
    line = f"{{{', '.join(items)}}}"
    return line if len(line) < 85 else "\n".join(["{", *(f"    {i}," for i in items), "}"])
