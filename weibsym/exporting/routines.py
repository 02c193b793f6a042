"""What is particular to a family in its exported code, as graphs and facts, in no one language."""

from collections.abc import Collection, Mapping, Sequence

import sympy as sp

from weibsym.caching import cached_property
from weibsym.compiler import ops
from weibsym.compiler.derivatives import rounding_error
from weibsym.compiler.graph import POSITION, Node, const, substitute, var
from weibsym.compiler.rewriting.extremes import without_cancellation
from weibsym.compiler.rewriting.rewrite import Rewriter
from weibsym.estimation.objective.feasible_region import dependent_margins
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.parameterisation import parameterisation_of
from weibsym.exporting.fitting import Fitting
from weibsym.exporting.overflow import without_overflow
from weibsym.exporting.printer import Routine
from weibsym.exporting.rounding import bound_on, can_vanish, ceiling_of, has_integral
from weibsym.exporting.special_points import near_thresholds
from weibsym.exporting.truncation import truncated_logs
from weibsym.families.evaluation.compiled_law import CompiledLaw
from weibsym.families.family import Family
from weibsym.language.writing import as_text
from weibsym.symbolic.quantities.ends import where_finite

# For each function whose closed form may lose digits, the slower route that can replace it.
SLOWER_ROUTES = {"cdf": "logcdf_by_quadrature", "sf": "logsf_by_quadrature", "ppf": "bisection"}
_LARGEST = 1e308
_AT_END = 1e6  # the log of a nearness at which even a small power of the distance is gone


class FamilyRoutines:
    """`names` are those that the parameters take in the exported code."""

    def __init__(self, family: Family, names: Sequence[str]) -> None:
        self.family, self.names, self._compiled = family, names, family.compiled
        self._model = model = Model.of(family)
        self._parameterisation = parameterisation_of(family.compiled, model.free)
        self._params = dict(zip(family.compiled.variables, names, strict=True))
        self._x_and_params = {family.compiled.x: "x", **self._params}
        self._at_x = family.compiled.rewriter(family.compiled.x, family.compiled.variables)
        self.is_on_whole_line = all(end.is_infinite for end in family.compiled.law.axis)
        self.fitting = Fitting(family, self._params)

    def needed_routes(self) -> set[str]:
        """Those that the check need not ask for: bisection, and the bounds on rounding.

        A law with only a location and a scale has one shape, so the check speaks for all its
        members. Unless one of its logs can underflow, farther out, it does without bounds.
        """
        is_plain = self.fitting.has_one_maximum and not any(map(can_vanish, self._logs.values()))
        return (set() if self._quantiles else {"bisection"}) | (set() if is_plain else {"bounds"})

    def constants(self) -> dict[str, tuple[object, str]]:
        """Each value with its meaning."""
        model, parameterisation = self._model, self._parameterisation
        ends = zip(model.outer_support, model.closed_ends, model.moving_ends, strict=True)
        open_ends = tuple(end for end, is_closed, moves in ends if moves or not is_closed)
        sides = {i: side for i, (side, _) in parameterisation.thresholds.items()}
        parts, rules = self.fitting.parts, dependent_margins(self._compiled.law)
        of_parts: dict[str, tuple[object, str]] = {}
        if parts:
            of_parts["like_components"] = tuple(map(tuple, parts.like_ones())), "which can swap"
            of_parts["weights"] = tuple(parts.weights), "the places of those parameters"
        if corner := self.fitting.corner:
            of_parts["change_point"] = corner[0], "the parameter that moves the density's corner"
        if rules:
            of_parts["rules"] = tuple(f"{as_text(rule)} > 0" for rule in rules), "see `margins`"
        return {
            "components": (
                tuple(tuple(part.rows) for part in parts.parts) if parts else (),
                "the places of each one's parameters, if they compete for the failures",
            ),
            **of_parts,
            "is_logged": (self.fitting.is_logged, "whether slopes are by each parameter's log"),
            "has_unsearched_corners": (self.fitting.has_unsearched_corners, "in the likelihood"),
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
        if not is_open and SLOWER_ROUTES["sf"] not in routes:  # it cancels where the sf does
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
        found["logsf_on_axis_error"] = self._far_error if law.declaration.defective else None
        return found | ({} if "bisection" in routes else self._quantiles) | self._for_fitting

    def bounds(self, found: Mapping[str, Routine | None]) -> dict[str, Routine | None]:
        """On the rounding of the logs among those `routines`, where they need one of their own."""
        bounds: dict[str, Routine | None] = {}
        for curve in ("pdf", "cdf", "sf", "hazard"):
            log = own.value if (own := found.get(f"log{curve}")) else None
            bound = bound_on(log) if log and (curve == "pdf" or not has_integral(log)) else None
            meaning = f"A bound on the rounding error in the log of the {curve}."
            bounds[f"log{curve}_error"] = self._curve(bound, meaning) if bound else None
        ceiling = ceiling_of(without_overflow(self._logs["pdf"]))
        meaning = "Where the log of the pdf comes out as -inf, about the most that it may be."
        return bounds | {"logpdf_ceiling": self._curve(ceiling, meaning) if ceiling else None}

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

    @cached_property
    def _far_error(self) -> Routine:
        bound = rounding_error(self._far_survival.value)
        return Routine(self._far_survival.arguments, {"value": bound}, "A bound on its rounding.")

    @cached_property
    def _for_fitting(self) -> dict[str, Routine | None]:
        return self.fitting.routines(self._logs["pdf"], self._logs["sf"])

    def _curve(self, value: Node, meaning: str = "") -> Routine:
        return Routine(self._x_and_params, {"value": value}, meaning)

    @cached_property
    def _quantiles(self) -> dict[str, Routine]:
        if not (found := closed_quantiles(self._compiled)):
            return {}
        arguments = {found[0]: "q", **self._params}
        return {
            "ppf": Routine(arguments, {"value": found[1]}),
            "isf": Routine(arguments, {"value": found[2]}),
        }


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
    values = {q: tail, **dict(zip(compiled.symbols, compiled.variables, strict=True))}
    at_q = Rewriter(values, (q, sp.S.Zero, sp.S.One))
    lower, upper = (compiled.law.quantile(u) for u in (q, 1 - q))
    return None if lower is None or upper is None else (tail, at_q.value(lower), at_q.value(upper))


def far_survival(compiled: CompiledLaw) -> Node:
    """logsf, which tends to its value at the high end as POSITION, the log of a distance, grows.

    Each integral is taken to that end at once.
    """
    law, composition = compiled.law, compiled.declaration.composition
    if composition and composition.operation == "cure":
        [base] = composition.components
        if not base.declaration.defective:  # the share is then a parameter's complement
            [fraction] = (p for i, p in enumerate(compiled.variables) if i not in base.indices)
            return ops.LOG1P_ABS(-fraction)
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
