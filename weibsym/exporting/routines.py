"""What is particular to a family in its exported code, as graphs and facts, in no one language."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import sympy as sp

from weibsym.caching import cached_property
from weibsym.compiler.derivatives import Derivative, with_derivatives
from weibsym.compiler.graph import Node, add, var
from weibsym.compiler.rewriting.rewrite import Rewriter
from weibsym.estimation.objective.criterion import LIKELIHOOD
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.parameterisation import SHIFT, UNIT, parameterisation_of
from weibsym.estimation.search.optimum import has_one_maximum
from weibsym.estimation.search.starts import anchored_coordinates
from weibsym.families.family import Family

Nodes = Node | Sequence["Nodes"]
# For each function whose closed form may lose digits, the slower route that can replace it.
SLOWER_ROUTES = {"cdf": "logcdf_by_quadrature", "sf": "logsf_by_quadrature", "ppf": "bisection"}


@dataclass(frozen=True)
class Routine:
    """A function to be written: its arguments in order, and its results, each with a name."""

    arguments: Mapping[Node, str]
    results: Mapping[str, Nodes]
    meaning: str = ""


class FamilyRoutines:
    """`names` are those that the parameters take in the exported code."""

    def __init__(self, family: Family, names: Sequence[str]) -> None:
        self.family, self.names, self._compiled = family, names, family.compiled
        self._model = model = Model.of(family)
        self._parameterisation = parameterisation_of(family.compiled, model.free)
        self._params = dict(zip(family.compiled.variables, names, strict=True))
        self._x_and_params = {family.compiled.x: "x", **self._params}
        self._at_x = family.compiled.rewriter(family.compiled.x, family.compiled.variables)
        self.has_one_maximum = has_one_maximum(LIKELIHOOD, model, ())
        self.is_on_whole_line = all(end.is_infinite for end in family.support)

    def needed_routes(self) -> set[str]:
        """The slower routes that have no closed form to replace."""
        return set() if self._quantiles else {"bisection"}

    def constants(self) -> dict[str, tuple[object, str]]:
        """Each value with its meaning."""
        model, parameterisation = self._model, self._parameterisation
        ends = zip(model.outer_support, model.closed_ends, model.moving_ends, strict=True)
        open_ends = tuple(end for end, is_closed, moves in ends if moves or not is_closed)
        sides = {i: side for i, (side, _) in parameterisation.thresholds.items()}
        return {
            "outer_support": (tuple(model.outer_support), "of all members together"),
            "open_ends": (open_ends, "of that, where no failure can be"),
            "thresholds": (
                tuple((i, side, bool(model.closed_ends[side])) for i, side in sides.items()),
                "(parameter, the end that it moves, may it rest on a time)",
            ),
            "is_shifted": (bool(parameterisation.shift), "whether parameters can absorb a shift"),
            "is_scaled": (bool(parameterisation.scale), "or a change of unit"),
            "origin": (float(parameterisation.origin), "which that change leaves in place"),
        }

    def routines(self, routes: Collection[str]) -> dict[str, Routine | None]:
        """By name. An optional one that the family lacks, or that is not in `routes`, is None."""
        law, at_x = self._compiled.law, self._at_x
        ends, x = (law.low, law.high), self._compiled.x
        found: dict[str, Routine | None] = {
            "support": Routine(self._params, {"ends": [at_x.value(end) for end in ends]})
        }
        for name in ("pdf", "cdf", "sf", "hazard"):
            is_open = name == "hazard" and law.hazard.has(sp.Integral)
            found[f"log{name}"] = None if is_open else self._curve(at_x.log(getattr(law, name)))
        for name, limits in (("cdf", (None, x)), ("sf", (x, None))):
            found[route := SLOWER_ROUTES[name]] = None
            if route in routes:
                found[route] = self._curve(at_x.log_integral(law.pdf, law.x, ends, *limits))
        return found | ({} if "bisection" in routes else self._quantiles) | self._for_fitting

    def _curve(self, value: Node) -> Routine:
        return Routine(self._x_and_params, {"value": value})

    @cached_property
    def _quantiles(self) -> dict[str, Routine]:
        compiled, q, tail = self._compiled, sp.Dummy(positive=True), var("probability", 1)
        at_q = Rewriter({q: tail, **dict(zip(compiled.symbols, compiled.variables, strict=True))})
        return {
            name: Routine({tail: "q", **self._params}, {"value": at_q.value(formula)})
            for name, u in (("ppf", q), ("isf", 1 - q))
            if (formula := compiled.law.quantile(u)) is not None
        }

    @cached_property
    def _for_fitting(self) -> dict[str, Routine | None]:
        compiled, parameterisation = self._compiled, self._parameterisation
        coordinates = list(parameterisation.coordinates.values())
        values = parameterisation.parameters()
        point = {u: f"u{i}" for i, u in enumerate(coordinates)}
        scores = {var(f"score{i}"): f"g{i}" for i in range(len(values))}
        lowest, highest = parameterisation.extremes
        data = {lowest: "lowest", highest: "highest", UNIT: "unit"}
        pulled = add(score * value for score, value in zip(scores, values, strict=True))
        by = [Derivative(u) for u in coordinates]
        found: dict[str, Routine | None] = {
            "failure_terms": Routine(
                self._x_and_params,
                expansion(self._at_x.log(compiled.law.pdf), compiled.variables),
                "logpdf, its gradient by the parameters, and the upper triangle of its Hessian.",
            ),
            "running_terms": Routine(
                self._x_and_params,
                expansion(self._at_x.log(compiled.law.sf), compiled.variables),
                "The same for logsf.",
            ),
            "parameters": Routine(
                point | data,
                {"values": values},
                "From the coordinates of the search, which are unbounded.",
            ),
            "chain": Routine(
                point | scores | data,
                {
                    "jacobian": [[derive(value) for derive in by] for value in values],
                    "bend": expansion(pulled, coordinates)["second"],
                },
                "The Jacobian of that, and what its curvature adds to a Hessian, given the score.",
            ),
            "in_unit": Routine(
                self._params | {UNIT: "unit", SHIFT: "shift"},
                {"values": parameterisation.original(compiled.variables)},
            ),
            "anchored": None,
        }
        if self._model.needs_anchors and not self.has_one_maximum:
            places = [var(f"place{i}", compiled.x.sign) for i in parameterisation.free]
            draws = [var(f"draw{i}") for i in parameterisation.free]
            found["anchored"] = Routine(
                point | {node: node.data[0] for node in [*places, *draws]} | data,
                {"values": anchored_coordinates(parameterisation, places, draws)},
            )
        return found


def expansion(value: Node, variables: Sequence[Node]) -> dict[str, Nodes]:
    """The value, the gradient, and the Hessian's upper triangle by rows."""
    found, count = with_derivatives(value, variables), len(variables)
    second = [found[1 + count * (i + 1) + j] for i in range(count) for j in range(i, count)]
    return {"value": value, "first": found[1 : 1 + count], "second": second}
