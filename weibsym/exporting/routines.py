"""What is particular to a family in its exported code, as graphs and facts, in no one language."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp

from weibsym.caching import cached_property
from weibsym.compiler import ops
from weibsym.compiler.derivatives import Derivative, with_derivatives
from weibsym.compiler.graph import POSITION, ZERO, Node, add, const, substitute, var
from weibsym.compiler.rewriting.rewrite import Rewriter
from weibsym.estimation.objective.criterion import LIKELIHOOD
from weibsym.estimation.objective.feasible_region import dependent_margins
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.parameterisation import SHIFT, UNIT, parameterisation_of
from weibsym.estimation.search.components.parts import Parts, parts_of
from weibsym.estimation.search.optimum import has_one_maximum
from weibsym.estimation.search.starts import anchored_coordinates
from weibsym.exporting.cancellation import without_cancellation
from weibsym.exporting.overflow import without_overflow
from weibsym.exporting.rounding import bound_on, has_integral
from weibsym.exporting.special_points import near_thresholds, off_centre
from weibsym.exporting.truncation import truncated_logs
from weibsym.families.evaluation.compiled_law import CompiledLaw
from weibsym.families.family import Family
from weibsym.language.writing import as_text
from weibsym.symbolic.quantities.ends import where_finite

Nodes = Node | Sequence["Nodes"]
# For each function whose closed form may lose digits, the slower route that can replace it.
SLOWER_ROUTES = {"cdf": "logcdf_by_quadrature", "sf": "logsf_by_quadrature", "ppf": "bisection"}
_LARGEST = 1e308
_AT_END = 1e6  # the log of a nearness at which even a small power of the distance is gone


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
        self.is_on_whole_line = all(end.is_infinite for end in family.compiled.law.axis)
        self.parts = _competing(model)

    def needed_routes(self) -> set[str]:
        """The slower routes that have no closed form to replace."""
        return set() if self._quantiles else {"bisection"}

    def constants(self) -> dict[str, tuple[object, str]]:
        """Each value with its meaning."""
        model, parameterisation = self._model, self._parameterisation
        ends = zip(model.outer_support, model.closed_ends, model.moving_ends, strict=True)
        open_ends = tuple(end for end, is_closed, moves in ends if moves or not is_closed)
        sides = {i: side for i, (side, _) in parameterisation.thresholds.items()}
        parts, rules = self.parts, dependent_margins(self._compiled.law)
        of_parts: dict[str, tuple[object, str]] = {}
        if parts:
            of_parts["like_components"] = tuple(map(tuple, parts.like_ones())), "which can swap"
            of_parts["weights"] = tuple(parts.weights), "the places of those parameters"
        if rules:
            of_parts["rules"] = tuple(f"{as_text(rule)} > 0" for rule in rules), "see `margins`"
        return {
            "components": (
                tuple(tuple(part.rows) for part in parts.parts) if parts else (),
                "the places of each one's parameters, if they compete for the failures",
            ),
            **of_parts,
            "outer_support": (tuple(model.outer_support), "of all members together"),
            "has_finite_end": (not all(end.is_infinite for end in self._compiled.law.ends), "ever"),
            "open_ends": (open_ends, "where no failure can be"),
            "thresholds": (
                tuple((i, side, bool(model.closed_ends[side])) for i, side in sides.items()),
                "(parameter, the end that it moves, may it rest on a time)",
            ),
            "finite_side": (
                parameterisation.finite_side,
                "of the ends that move, one that is never infinite",
            ),
            "is_shifted": (bool(parameterisation.shift), "whether parameters can absorb a shift"),
            "is_scaled": (bool(parameterisation.scale), "whether they can absorb a change of unit"),
            "origin": (float(parameterisation.origin), "which a change of unit leaves in place"),
        }

    def routines(self, routes: Collection[str]) -> dict[str, Routine | None]:
        """By name. An optional one that the family lacks, or that is not in `routes`, is None."""
        law, at_x = self._compiled.law, self._at_x
        ends, x = (law.low, law.high), self._compiled.x
        found: dict[str, Routine | None] = {
            "support": Routine(self._params, {"ends": [at_x.value(end) for end in ends]})
        }
        found |= {f"log{n}": self._curve(without_overflow(log)) for n, log in self._logs.items()}
        is_open = law.hazard.has(sp.Integral) or truncated_logs(self._compiled)
        found["loghazard"] = None
        if not is_open:
            log_hazard = without_cancellation(at_x.log(law.hazard))
            found["loghazard"] = self._curve(without_overflow(log_hazard))
        for name, limits in (("cdf", (None, x)), ("sf", (x, None))):
            found[route := SLOWER_ROUTES[name]] = None
            if route in routes:
                found[route] = self._curve(
                    at_x.log_integral(law.cut_off(law.pdf), law.x, law.axis, *limits)
                )
        margins = [at_x.value(margin) for margin in dependent_margins(law)]
        found["margins"] = Routine(self._params, {"values": margins}) if margins else None
        found["logsf_on_axis"] = self._far_survival if law.declaration.defective else None
        found |= self._of_components(self.parts) if self.parts else {}
        return found | ({} if "bisection" in routes else self._quantiles) | self._for_fitting

    def rounding(self, curve: str) -> Routine | None:
        """A bound on the error of the log of "pdf", "cdf" or "sf", if it needs one of its own."""
        log = without_overflow(self._logs[curve])
        if (curve != "pdf" and has_integral(log)) or (bound := bound_on(log)) is None:
            return None
        meaning = f"A bound on the rounding error in the log of the {curve}."
        return Routine(self._x_and_params, {"value": bound}, meaning)

    @cached_property
    def _logs(self) -> dict[str, Node]:
        """The units that never fail carry logsf on past a finite high end."""
        law, logs = self._compiled.law, log_curves(self._compiled)
        if not law.declaration.defective or law.high.is_infinite:
            return logs
        beyond = substitute(far_survival(self._compiled), {POSITION: ops.WHOLE(const(_AT_END))})
        room = self._at_x.value(law.high) - self._compiled.x
        return logs | {"sf": ops.WHERE(room, logs["sf"], beyond)}

    @cached_property
    def _far_survival(self) -> Routine:
        return Routine(
            {POSITION: "position", **self._params},
            {"value": far_survival(self._compiled)},
            "Ever nearer to the high end as `position`, the log of a distance, grows.",
        )

    def _of_components(self, parts: Parts) -> dict[str, Routine]:
        compiled, cause, anywhere = self._compiled, var("cause"), var("anywhere")
        shares = [compiled.variables[i] for i in parts.weights]
        shares.append(1 - add(shares))
        joint = lower = ZERO
        for j, part in enumerate(parts.parts):
            own, values = part.model.law, [compiled.variables[i] for i in part.rows]
            at_x, free = own.rewriter(compiled.x, values), own.rewriter(anywhere, values)
            if parts.is_mixture:
                log_joint = ops.log(shares[j]) + at_x.log(own.law.pdf)
            else:
                log_joint = at_x.log(own.law.hazard) + self._at_x.log(compiled.law.sf)
            log_cdf = free.log(own.law.cdf)
            for end, way, beyond in ((own.law.low, 1, -np.inf), (own.law.high, -1, 0)):
                if not end.is_infinite:
                    margins = ((x - at_x.value(end)) * way for x in (compiled.x, anywhere))
                    log_joint = ops.where_positive(next(margins), log_joint, const(-np.inf))
                    log_cdf = ops.where_positive(next(margins), log_cdf, const(beyond))
            joint = ops.WHERE(cause - j + 0.5, log_joint, joint) if j else log_joint
            lower = ops.WHERE(cause - j + 0.5, log_cdf, lower) if j else log_cdf
        return {
            "cause_terms": Routine(
                {compiled.x: "x", cause: "cause", **self._params},
                expansion(joint, compiled.variables),
                "As failure_terms, for a failure that is known to come from that component.",
            ),
            "component_logcdf": Routine(
                {anywhere: "x", cause: "cause", **self._params}, {"value": lower}
            ),
        }

    def _terms(self, curve: str) -> dict[str, Nodes]:
        """The `expansion` of a log, whose slopes also hold where x is on a centre."""
        log, variables = self._logs[curve], self._compiled.variables
        terms = expansion(log, variables)
        if (beside := off_centre(self._compiled, log, curve == "pdf")) is log:
            return terms
        # Beside a centre, the second derivatives of a tail are differences of huge terms.
        orders = ("first", "second") if curve == "pdf" else ("first",)
        return terms | {n: own for n, own in expansion(beside, variables).items() if n in orders}

    def _curve(self, value: Node) -> Routine:
        return Routine(self._x_and_params, {"value": value})

    @cached_property
    def _quantiles(self) -> dict[str, Routine]:
        if not (found := closed_quantiles(self._compiled)):
            return {}
        arguments = {found[0]: "q", **self._params}
        return {
            "ppf": Routine(arguments, {"value": found[1]}),
            "isf": Routine(arguments, {"value": found[2]}),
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
                self._terms("pdf"),
                "logpdf, its gradient by the parameters, and the upper triangle of its Hessian.",
            ),
            "running_terms": Routine(
                self._x_and_params,
                self._terms("sf"),
                "The same for logsf.",
            ),
            "parameters": Routine(
                point | data,
                {"values": values},
                "The parameters, from the coordinates of the search, which are unbounded.",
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


def log_curves(compiled: CompiledLaw) -> dict[str, Node]:
    """The logs of the pdf, cdf and sf by name, inside the support."""
    logs = truncated_logs(compiled) or {
        name: compiled.at_x.log(getattr(compiled.law, name)) for name in ("pdf", "cdf", "sf")
    }
    logs = {name: without_cancellation(log) for name, log in logs.items()}
    return logs | {name: near_thresholds(compiled, logs[name]) for name in ("cdf", "sf")}


def closed_quantiles(compiled: CompiledLaw) -> tuple[Node, Node, Node] | None:
    """A probability, and the points that have it below them and above."""
    q, tail = sp.Dummy(positive=True), var("probability", 1)
    at_q = Rewriter({q: tail, **dict(zip(compiled.symbols, compiled.variables, strict=True))})
    lower, upper = (compiled.law.quantile(u) for u in (q, 1 - q))
    return None if lower is None or upper is None else (tail, at_q.value(lower), at_q.value(upper))


def far_survival(compiled: CompiledLaw) -> Node:
    """logsf, which tends to its value at the high end as POSITION, the log of a distance, grows.

    Each integral is taken to that end at once.
    """
    law = compiled.law
    outer = Rewriter(dict(zip(compiled.symbols, compiled.variables, strict=True)))

    def completed(integral: sp.Integral) -> sp.Expr:
        *inner, (t, low, high) = integral.limits
        if high != law.x:
            return sp.S.Zero if low == law.x else integral
        return integral.func(integral.function, *inner, (t, low, law.axis[1]))

    def toward(high: sp.Expr) -> Node:
        low = sp.S.Zero if law.axis[0].is_infinite and high.is_infinite else law.axis[0]
        return outer.log_on_axis(sf, law.x, (low, high))

    sf = law.sf.xreplace({part: completed(part) for part in law.sf.atoms(sp.Integral)})
    if not law.loose[1]:
        return toward(law.high)
    is_finite = _LARGEST - outer.value(law.high)
    return ops.WHERE(is_finite, toward(where_finite(law.high)), toward(sp.oo))


def _competing(model: Model) -> Parts | None:
    """The components, unless the plain search serves as well, as it does for Makeham's law."""
    parts = parts_of(model)
    if parts and parts.is_typed and not parts.is_mixture:
        return parts if all(len(part.model.free) > 1 for part in parts.parts) else None
    return parts


def expansion(value: Node, variables: Sequence[Node]) -> dict[str, Nodes]:
    """The value, the gradient, and the Hessian's upper triangle by rows."""
    found, count = with_derivatives(value, variables), len(variables)
    second = [found[1 + count * (i + 1) + j] for i in range(count) for j in range(i, count)]
    return {"value": value, "first": found[1 : 1 + count], "second": second}
