"""A family's formulas and constants, under the names and in the forms that the R runtime uses."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from weibsym.compiler import ops
from weibsym.compiler.derivatives import Derivative, with_derivatives
from weibsym.compiler.graph import ONE, ZERO, Node, Op, add, substitute, var, walk
from weibsym.compiler.rewriting.landmarks import solutions, switches
from weibsym.compiler.rewriting.rewrite import Rewriter
from weibsym.compiler.rewriting.scaled import Scaled
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.parameterisation import UNIT, parameterisation_of
from weibsym.exporting.printer import flattened
from weibsym.exporting.r.dialect import called, lacking, literal
from weibsym.exporting.refusal import refusal
from weibsym.exporting.rounding import has_integral
from weibsym.exporting.routines import SLOWER_ROUTES, FamilyRoutines, Nodes, Routine, expansion

_RENAMED = {
    "logpdf": "log_pdf",
    "logcdf": "log_cdf",
    "logsf": "log_sf",
    "loghazard": "log_hazard",
    "logcdf_by_quadrature": "log_cdf_by_quadrature",
    "logsf_by_quadrature": "log_sf_by_quadrature",
    "logsf_on_axis": "log_sf_on_axis",
    "component_logcdf": "component_log_cdf",
}
_MEANINGS = {
    "log_pdf": "The logs of the density, the two tails and the hazard, inside the support.",
    "margins": "These must be positive, as some parameters' ranges depend on others.",
    "failure_terms": "log_pdf, its gradient, and the triangle of its Hessian. See IS_LOGGED.",
    "running_terms": "The same for log_sf.",
    "in_unit": "From the parameters of the scaled data to those of the data as given.",
}


class RFormulas:
    """`routes` are the slower ones that keep digits which a closed form loses."""

    def __init__(self, routines: FamilyRoutines, routes: Collection[str]) -> None:
        self._routines, self.family = routines, routines.family
        self._compiled = compiled = routines.family.compiled
        self._model = Model.of(self.family)
        self._parameterisation = parameterisation_of(compiled, self._model.free)
        self._params = dict(zip(compiled.variables, routines.names, strict=True))
        self._change_points = self._moving_corners() if not routines.parts else []
        self.has_corner = len(self._change_points) == 1
        pairs = zip(compiled.variables, self._parameterisation.parameters(), strict=True)
        self._logged = {p for p, value in pairs if value.calls(ops.EXP)}
        self.functions = self._functions(routes)
        self.traits = set(self.functions)
        flags = {
            "thresholds": self._parameterisation.thresholds,
            "components": routines.parts,
            "unsearched_corners": self._model.has_kinks and not self.has_corner,
            "error_bounds": any(name.endswith("_error") for name in self.functions),
            "integrated_tails": all(map(self._is_integrated, ("cdf", "sf"))),
            "derived_quantile": not compiled.law.is_implicit or "bisection" in routes,
        }
        self.traits |= {name for name, flag in flags.items() if flag}

    @property
    def search(self) -> str:
        if self._routines.parts:
            return "best_regular_maximum"
        if self.has_corner:
            return "corner_maximum"
        return "only_maximum" if self._routines.has_one_maximum else "highest_maximum"

    def constants(self) -> Iterator[tuple[str, str, str]]:
        """Each with its name, its source and its meaning."""
        known: dict[str, Any] = {name: v for name, (v, _) in self._routines.constants().items()}
        ranges = zip(self._routines.names, self.family.declaration.parameters, strict=True)
        items = [f"{name} = {literal(tuple(map(float, p.bounds)))}" for name, p in ranges]
        yield "RANGES", called("list", items), "Each parameter lies strictly between these ends."
        meaning = "Slopes are by the logs of these, which may be too far from 1 to be squared."
        yield "IS_LOGGED", literal([p in self._logged for p in self._params]), meaning
        if "error_bounds" in self.traits:
            items = [f"lower = {self._tail_error('cdf')}", f"upper = {self._tail_error('sf')}"]
            yield "TAIL_ERRORS", called("list", items), "The bounds on the rounding of the tails."
        yield "OUTER_SUPPORT", literal(known["outer_support"]), "The support of all members."
        yield "OPEN_ENDS", literal(known["open_ends"]), "Its ends at which no failure can be."
        base = "median" if known["is_shifted"] else "origin"
        if known["is_shifted"] and known["thresholds"] and known["finite_side"] is not None:
            base = ("lowest", "highest")[known["finite_side"]]
        yield "MEASURED_FROM", literal(base), "From where the search measures the data."
        yield "IS_SCALED", literal(known["is_scaled"]), "Can parameters absorb a change of unit?"
        yield "ORIGIN", literal(known["origin"]), "What that change leaves in place."
        if thresholds := known["thresholds"]:
            places, sides, rests = zip(*thresholds, strict=True)
            items = [f"parameter = {_from_one(places)}", f"side = {_from_one(sides)}"]
            meaning = "Parameters that move an end of the support, which may or may not be a time."
            yield "THRESHOLDS", called("list", [*items, f"may_rest = {literal(rests)}"]), meaning
        if self.has_corner:
            meaning = "The parameter that moves the density's corner or jump."
            yield "CHANGE_POINT", literal(self._change_points[0][0] + 1), meaning
        if self._routines.parts:
            for name, meaning in (
                ("components", "The places of each component's parameters."),
                ("like_components", "The components that can change places."),
            ):
                yield name.upper(), called("list", list(map(_from_one, known[name]))), meaning
            yield "WEIGHTS", _from_one(known["weights"]), "The places of the weights."

    def _is_integrated(self, side: str) -> bool:
        return has_integral(_value(self.functions[f"log_{side}"]))

    def _tail_error(self, side: str) -> str:
        name = "log_pdf_error" if self._is_integrated(side) else f"log_{side}_error"
        return name if name in self.functions else "NULL"

    def _functions(self, routes: Collection[str]) -> dict[str, Routine]:
        shared = self._shared(routes)
        curves = self._curves({n: own for n, own in shared.items() if n.startswith("log_")})
        found = {"support": shared["support"], **curves, **self._quantiles()}
        found |= self._bounds(curves) | self._at_ends(curves["log_pdf"], shared["support"])
        found |= {name: own for name, own in shared.items() if not name.startswith("log_")}
        if curves["log_sf"] is not shared["log_sf"]:
            found["running_terms"] = replace(
                shared["running_terms"], results=curves["log_sf"].results
            )
        if "anchored" in found and _lacking(found["anchored"]):
            del found["anchored"]
        found |= self._of_corner(found["parameters"], found["chain"]) if self.has_corner else {}
        found |= self._by_logs(found)
        for routine in found.values():
            if op := _lacking(routine):
                raise refusal(self.family, op, "R")
        return {name: self._in_r(name, routine) for name, routine in found.items()}

    def _curves(self, found: dict[str, Routine]) -> dict[str, Routine]:
        """The functions of x, by the routes that serve best in R."""
        arguments = found["log_pdf"].arguments
        hazard = found.get("log_hazard")
        # A closed hazard cancels where the closed sf does.
        if hazard and ("log_sf_by_quadrature" in found or _lacking(hazard)):
            del found["log_hazard"]
        for side in ("cdf", "sf"):  # a derived tail may need a function that the density does not
            if _lacking(found[f"log_{side}"]) and not self.family.declaration.defective:
                by_quadrature = f"log_{side}_by_quadrature"
                found[f"log_{side}"] = self._shared({SLOWER_ROUTES[side]})[by_quadrature]
                found.pop(by_quadrature, None)
        if "log_hazard" not in found or not _is_elementary(_value(found["log_hazard"])):
            slopes = with_derivatives(_value(found["log_pdf"]), [self._compiled.x])[1:]
            meaning = "The first two derivatives of log_pdf by x, for the hazard in a far tail."
            found["log_pdf_slopes"] = Routine(arguments, {"by": slopes}, meaning)
        return found

    def _bounds(self, curves: dict[str, Routine]) -> dict[str, Routine]:
        """An Op's own error that R has no function for belongs to the engine's routine alone."""
        found = {}
        for name in ("pdf", "cdf", "sf"):
            is_own = name == "pdf" or not has_integral(_value(curves[f"log_{name}"]))
            if is_own and (routine := self._routines.rounding(name)):
                bound = _value(routine)
                while op := lacking(bound):
                    bound = substitute(bound, {n: ZERO for n in walk([bound]) if n.data is op})
                found[f"log_{name}_error"] = replace(routine, results={"value": bound})
        return found

    def _at_ends(self, density: Routine, support: Routine) -> dict[str, Routine]:
        """The log of a distance from an end can go on falling where the distance cannot."""
        x, depth, log_pdf = self._compiled.x, var("depth"), _value(density)
        gaps = {way * (x - end) for end in flattened(support.results["ends"]) for way in (1, -1)}
        logs: dict[Node, Node] = {}
        for node in walk([log_pdf]):
            if node.kind == "call" and node.op in (ops.LOG, ops.LOG_ABS, ops.LOG1P_ABS):
                gap = node.args[0] + float(node.op is ops.LOG1P_ABS)
                logs |= {node: ops.PIVOT(node, depth)} if gap in gaps else {}
        if not logs or has_integral(log_pdf):
            return {}
        meaning = "log_pdf at an end, with `depth` for the log of the distance from it."
        arguments = {x: "x", depth: "depth", **self._params}
        return {"log_pdf_at_end": Routine(arguments, {"value": substitute(log_pdf, logs)}, meaning)}

    def _by_logs(self, found: dict[str, Routine]) -> dict[str, Routine]:
        """The routines that hold slopes by the parameters, now by the logs of those logged."""
        by = [Derivative(p) for p in self._params]
        for derive in by:
            if derive.variable in self._logged:
                derive.done[derive.variable] = derive.variable
        results: dict[str, dict[str, Nodes]] = {}
        for name in found.keys() & {"failure_terms", "running_terms", "cause_terms"}:
            first = [derive(_value(found[name])) for derive in by]
            second = [derive(slope) for i, slope in enumerate(first) for derive in by[i:]]
            results[name] = {"value": _value(found[name]), "first": first, "second": second}
        coordinates = list(self._parameterisation.coordinates.values())
        for name in found.keys() & {"chain", "held_chain"}:
            source = found[name.replace("chain", "parameters")]
            pairs = zip(self._params, flattened(source.results["values"]), strict=True)
            values = [ops.log(value) if p in self._logged else value for p, value in pairs]
            scores = [node for node in found[name].arguments if node not in source.arguments]
            pulled = add(score * value for score, value in zip(scores, values, strict=True))
            results[name] = {
                "jacobian": [[Derivative(u)(value) for u in coordinates] for value in values],
                "bend": expansion(pulled, coordinates)["second"],
            }
        in_unit = found["in_unit"]
        slopes = [[derive(v) for derive in by] for v in flattened(in_unit.results["values"])]
        return {name: replace(found[name], results=own) for name, own in results.items()} | {
            "in_unit_slopes": Routine(in_unit.arguments, {"jacobian": slopes})
        }

    def _shared(self, routes: Collection[str]) -> dict[str, Routine]:
        found = self._routines.routines({*routes, "bisection"})
        return {_RENAMED.get(name, name): routine for name, routine in found.items() if routine}

    def _in_r(self, name: str, routine: Routine) -> Routine:
        """No parameter's name has a dot, so that keeps other arguments apart from them."""
        own = {self._params[node] for node in routine.arguments if node in self._params}
        arguments = {
            node: text + "." * (text in own and node not in self._params)
            for node, text in routine.arguments.items()
        }
        return Routine(arguments, routine.results, _MEANINGS.get(name, routine.meaning))

    def _quantiles(self) -> dict[str, Routine]:
        """In the log of the tail's probability, which goes on where that underflows."""
        compiled, p, log_p = self._compiled, sp.Dummy(positive=True), var("log_probability", -1)
        values = dict(zip(compiled.symbols, compiled.variables, strict=True))
        at_p = Rewriter(values).knowing({p: Scaled(ONE, log_p)})
        found = {
            f"{side}_quantile": Routine(
                {log_p: "log_p", **self._params},
                {"value": at_p.value(formula)},
                f"The point whose {side} tail has the log-probability log_p.",
            )
            for side, level in (("lower", p), ("upper", 1 - p))
            if (formula := compiled.law.quantile(level)) is not None
        }
        return found if len(found) == 2 and not any(map(_lacking, found.values())) else {}

    def _moving_corners(self) -> list[tuple[int, sp.Expr]]:
        """For each, a parameter that moves it, and the value of that which puts it at x."""
        found: dict[tuple[int, sp.Expr], None] = {}
        for margin in switches(self.family.declaration.formula, self.family.x):
            for i, symbol in enumerate(self._compiled.symbols):
                if margin.has(symbol) and (roots := solutions(margin, sp.S.Zero, symbol)):
                    found[i, roots[0]] = None
                    break
        return list(found)

    def _of_corner(self, parameters: Routine, chain: Routine) -> dict[str, Routine]:
        compiled, free, [(i, root)] = self._compiled, self._parameterisation, self._change_points
        place = var("place", compiled.x.sign)
        held = compiled.rewriter(place, free.parameters()).value(root)
        if i in free.feasible.by_ends:  # the others must then keep the data inside by themselves
            others = parameterisation_of(compiled, tuple(j for j in free.free if j != i), False)
            values = [substitute(value, {others.held[i]: held}) for value in others.parameters()]
        else:
            values = free.parameters({i: held})
        data = {free.extremes[0]: "lowest", free.extremes[1]: "highest", UNIT: "unit"}
        return {
            "change_point_parameter": Routine(
                {compiled.x: "x", **self._params},
                {"value": compiled.at_x.value(root)},
                "The value of that parameter which puts the corner at x.",
            ),
            "held_parameters": Routine(
                {**parameters.arguments, place: "place"},
                {"values": values},
                "As `parameters` and `chain`, with the corner held in its place.",
            ),
            "held_chain": Routine({**chain.arguments, place: "place"}, {}),  # see `_by_logs`
            "coordinates": Routine(
                self._params | data,
                {"values": [free.coordinate(j, compiled.variables) for j in free.free]},
                "The inverse of `parameters`.",
            ),
        }


def _value(routine: Routine) -> Node:
    value = routine.results["value"]
    assert isinstance(value, Node)
    return value


def _lacking(routine: Routine) -> Op | None:
    return lacking(list(routine.results.values()))


def _is_elementary(log_hazard: Node) -> bool:
    """Any other holds the log of a tail, from which that of the density is taken away."""
    plain = (ops.LOG, ops.EXP, ops.LOG1P, ops.SOFTPLUS, ops.WHOLE)
    return all(node.kind != "call" or node.op in plain for node in walk([log_hazard]))


def _from_one(places: Sequence[int]) -> str:
    return literal([i + 1 for i in places])
