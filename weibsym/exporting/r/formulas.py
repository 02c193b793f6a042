"""A family's formulas and constants, under the names and in the forms that the R runtime uses."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from weibsym.compiler import ops
from weibsym.compiler.derivatives import with_derivatives
from weibsym.compiler.graph import ONE, ZERO, Node, Op, substitute, var, walk
from weibsym.compiler.rewriting.rewrite import Rewriter
from weibsym.compiler.rewriting.scaled import Scaled
from weibsym.exporting.printer import Routine, flattened
from weibsym.exporting.r.dialect import called, lacking, literal
from weibsym.exporting.refusal import refusal
from weibsym.exporting.rounding import has_integral
from weibsym.exporting.routines import SLOWER_ROUTES, FamilyRoutines

_RENAMED = {
    "logpdf": "log_pdf",
    "logcdf": "log_cdf",
    "logsf": "log_sf",
    "loghazard": "log_hazard",
    "logcdf_by_quadrature": "log_cdf_by_quadrature",
    "logsf_by_quadrature": "log_sf_by_quadrature",
    "logsf_on_axis": "log_sf_on_axis",
    "logsf_on_axis_error": "log_sf_on_axis_error",
    "component_logcdf": "component_log_cdf",
}
_SIDES = {"lower": "cdf", "upper": "sf"}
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
        self._fitting = fitting = routines.fitting
        self._params = dict(zip(compiled.variables, routines.names, strict=True))
        self._known: dict[str, Any] = {name: v for name, (v, _) in routines.constants().items()}
        self.functions = self._functions(routes)
        self.traits = set(self.functions)
        flags = {
            "thresholds": self._known["thresholds"],
            "components": fitting.parts,
            "unsearched_corners": fitting.has_unsearched_corners,
            "error_bounds": any(f"log_{n}_error" in self.functions for n in ("pdf", "cdf", "sf")),
            "integrated_tails": all(map(self._is_integrated, ("cdf", "sf"))),
            "derived_quantile": not compiled.law.is_implicit or "bisection" in routes,
        }
        self.traits |= {name for name, flag in flags.items() if flag}

    def constants(self) -> Iterator[tuple[str, str, str]]:
        """Each with its name, its source and its meaning."""
        known = self._known
        ranges = zip(self._routines.names, self.family.declaration.parameters, strict=True)
        items = [f"{name} = {literal(tuple(map(float, p.bounds)))}" for name, p in ranges]
        yield "RANGES", called("list", items), "Each parameter lies strictly between these ends."
        meaning = "Slopes are by the logs of these, which may be too far from 1 to be squared."
        yield "IS_LOGGED", literal(known["is_logged"]), meaning
        if "error_bounds" in self.traits:
            items = [f"{name} = {self._tail_error(side)}" for name, side in _SIDES.items()]
            yield "TAIL_ERRORS", called("list", items), "The bounds on the rounding of the tails."
            items = [f"{n} = {literal(self._is_integrated(side))}" for n, side in _SIDES.items()]
            yield "IS_INTEGRAL", called("list", items), "Such a tail has the density's bound."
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
        if self._fitting.corner:
            meaning = "The parameter that moves the density's corner or jump."
            yield "CHANGE_POINT", literal(known["change_point"] + 1), meaning
        if self._fitting.parts:
            for name, meaning in (
                ("components", "The places of each component's parameters."),
                ("like_components", "The components that can change places."),
            ):
                yield name.upper(), called("list", list(map(_from_one, known[name]))), meaning
            yield "WEIGHTS", _from_one(known["weights"]), "The places of the weights."

    def _is_integrated(self, side: str) -> bool:
        return has_integral(self.functions[f"log_{side}"].value)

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
            terms = self._fitting.terms(curves["log_sf"].value, is_density=False)
            found["running_terms"] = replace(shared["running_terms"], results=terms)
        if bound := found.get("log_sf_on_axis_error"):
            found["log_sf_on_axis_error"] = _printable(bound)
        if "anchored" in found and _lacking(found["anchored"]):
            del found["anchored"]
        found["in_unit_slopes"] = self._fitting.in_unit_slopes()
        for routine in found.values():
            if op := _lacking(routine):
                raise refusal(self.family, op, "R")
        return {name: self._in_r(name, routine) for name, routine in found.items()}

    def _curves(self, found: dict[str, Routine]) -> dict[str, Routine]:
        """The functions of x, by the routes that serve best in R."""
        arguments = found["log_pdf"].arguments
        if "log_hazard" in found and _lacking(found["log_hazard"]):
            del found["log_hazard"]
        for side in ("cdf", "sf"):  # a derived tail may need a function that the density does not
            if _lacking(found[f"log_{side}"]) and not self.family.declaration.defective:
                by_quadrature = f"log_{side}_by_quadrature"
                found[f"log_{side}"] = self._shared({SLOWER_ROUTES[side]})[by_quadrature]
                found.pop(by_quadrature, None)
        if "log_hazard" not in found or not _is_elementary(found["log_hazard"].value):
            slopes = with_derivatives(found["log_pdf"].value, [self._compiled.x])[1:]
            meaning = "The first two derivatives of log_pdf by x, for the hazard in a far tail."
            found["log_pdf_slopes"] = Routine(arguments, {"by": slopes}, meaning)
        return found

    def _bounds(self, curves: dict[str, Routine]) -> dict[str, Routine]:
        """The hazard is judged by the two logs, as far out it has a route of its own."""
        own = {f"log{name}": curves[f"log_{name}"] for name in ("pdf", "cdf", "sf")}
        bounds = self._routines.bounds(own).items()
        found = {f"log_{name[3:]}": _printable(routine) for name, routine in bounds if routine}
        return found if found.keys() - {"log_pdf_ceiling"} else {}

    def _at_ends(self, density: Routine, support: Routine) -> dict[str, Routine]:
        """The log of a distance from an end can go on falling where the distance cannot."""
        x, depth, log_pdf = self._compiled.x, var("depth"), density.value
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


def _printable(routine: Routine) -> Routine:
    """Of a bound. An Op's own error that R has no function for is that of the engine's routine."""
    bound = routine.value
    while op := lacking(bound):
        bound = substitute(bound, {n: ZERO for n in walk([bound]) if n.data is op})
    return replace(routine, results={"value": bound})


def _lacking(routine: Routine) -> Op | None:
    return lacking(list(routine.results.values()))


def _is_elementary(log_hazard: Node) -> bool:
    """Any other holds the log of a tail, from which that of the density is taken away."""
    plain = (ops.LOG, ops.EXP, ops.LOG1P, ops.SOFTPLUS, ops.WHOLE)
    return all(node.kind != "call" or node.op in plain for node in walk([log_hazard]))


def _from_one(places: Sequence[int]) -> str:
    return literal([i + 1 for i in places])
