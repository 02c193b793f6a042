"""What an exported fit needs of a family: the likelihood's terms, and the search's coordinates."""

from collections.abc import Mapping, Sequence

import numpy as np
import sympy as sp

from weibsym.compiler import ops
from weibsym.compiler.derivatives import Derivative
from weibsym.compiler.graph import ONE, ZERO, Node, add, const, substitute, var
from weibsym.compiler.rewriting.landmarks import solutions, switches
from weibsym.estimation.objective.criterion import LIKELIHOOD
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.parameterisation import SHIFT, UNIT, parameterisation_of
from weibsym.estimation.search.components.parts import Parts, parts_of
from weibsym.estimation.search.optimum import has_one_maximum
from weibsym.estimation.search.starts import anchored_coordinates
from weibsym.exporting.printer import Nodes, Routine, expansion, flattened
from weibsym.exporting.special_points import off_centre
from weibsym.families.family import Family


class Fitting:
    """Slopes are by the log of each positive parameter, which may be too far from 1 to square."""

    def __init__(self, family: Family, params: Mapping[Node, str]) -> None:
        self._compiled, self._x, self._params = family.compiled, family.x, dict(params)
        self._model = model = Model.of(family)
        self._free = free = parameterisation_of(family.compiled, model.free)
        pairs = zip(params, free.parameters(), strict=True)
        self._logged = {p for p, value in pairs if value.calls(ops.EXP)}
        self._point = {u: f"u{i}" for i, u in enumerate(free.coordinates.values())}
        self._data = {free.extremes[0]: "lowest", free.extremes[1]: "highest", UNIT: "unit"}
        self.is_logged = tuple(p in self._logged for p in params)
        self.has_one_maximum = has_one_maximum(LIKELIHOOD, model, ())
        self.parts = _competing(model)
        corners = [] if self.parts else self._moving_corners()
        self.corner = corners[0] if len(corners) == 1 else None
        self.has_unsearched_corners = model.has_kinks and not self.corner

    @property
    def search(self) -> str:
        """Its name in the runtime of each language."""
        if self.parts:
            return "best_regular_maximum"
        if self.corner:
            return "corner_maximum"
        return "only_maximum" if self.has_one_maximum else "highest_maximum"

    def routines(self, log_pdf: Node, log_sf: Node) -> dict[str, Routine | None]:
        free, of_x = self._free, {self._compiled.x: "x", **self._params}
        found: dict[str, Routine | None] = {
            "failure_terms": Routine(
                of_x,
                self.terms(log_pdf, is_density=True),
                "logpdf, its gradient, and its Hessian's upper triangle; by some parameters' logs.",
            ),
            "running_terms": Routine(of_x, self.terms(log_sf, False), "The same for logsf."),
            "parameters": Routine(
                self._point | self._data,
                {"values": free.parameters()},
                "The parameters, from the coordinates of the search, which are unbounded.",
            ),
            "chain": self._chain(free.parameters(), self._data),
            "in_unit": Routine(
                self._params | {UNIT: "unit", SHIFT: "shift"},
                {"values": free.original(self._compiled.variables)},
            ),
            "anchored": None,
        }
        if self._model.needs_anchors and not self.has_one_maximum:
            places = [var(f"place{i}", self._compiled.x.sign) for i in free.free]
            draws = [var(f"draw{i}") for i in free.free]
            found["anchored"] = Routine(
                self._point | {node: node.data[0] for node in [*places, *draws]} | self._data,
                {"values": anchored_coordinates(free, places, draws)},
            )
        found |= self._of_components(self.parts) if self.parts else {}
        return found | (self._of_corner(*self.corner) if self.corner else {})

    def terms(self, log: Node, is_density: bool) -> dict[str, Nodes]:
        """The `expansion` of a log, whose slopes also hold where x is on a centre."""
        by = self._compiled.variables, self._logged
        terms = expansion(log, *by)
        if (beside := off_centre(self._compiled, log, is_density)) is log:
            return terms
        # Beside a centre, the second derivatives of a tail are differences of huge terms.
        orders = ("first", "second") if is_density else ("first",)
        return terms | {n: own for n, own in expansion(beside, *by).items() if n in orders}

    @property
    def needs_chain(self) -> bool:
        """Whether the coordinates are other than those by which the terms have their slopes."""
        values = self._as_differentiated(self._free.parameters())
        return bool(self.corner) or values != list(self._point)

    def in_unit_slopes(self) -> Routine:
        variables = self._compiled.variables
        rows = [expansion(v, variables, self._logged) for v in self._free.original(variables)]
        arguments = self._params | {UNIT: "unit", SHIFT: "shift"}
        return Routine(arguments, {"jacobian": [row["first"] for row in rows]})

    def _as_differentiated(self, values: Sequence[Node]) -> list[Node]:
        pairs = zip(self.is_logged, values, strict=True)
        return [ops.log(value) if is_logged else value for is_logged, value in pairs]

    def _chain(
        self, parameters: Sequence[Node], data: Mapping[Node, str], held: int | None = None
    ) -> Routine:
        """A held coordinate does nothing, so it is given a maximum where it stands."""
        values, point = self._as_differentiated(parameters), list(self._point)
        scores = {var(f"score{i}"): f"g{i}" for i in range(len(values))}
        pulled = add(score * value for score, value in zip(scores, values, strict=True))
        bend = flattened(expansion(pulled, point)["second"])
        if held is not None:
            bend[sum(len(point) - i for i in range(held))] = -ONE
        return Routine(
            {**self._point, **scores, **data},
            {"jacobian": [[Derivative(u)(value) for u in point] for value in values], "bend": bend},
            "The Jacobian of that, and what its curvature adds to a Hessian, given the score.",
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
                log_joint = at_x.log(own.law.hazard) + compiled.at_x.log(compiled.law.sf)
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
                expansion(joint, compiled.variables, self._logged),
                "As failure_terms, for a failure that is known to come from that component.",
            ),
            "component_logcdf": Routine(
                {anywhere: "x", cause: "cause", **self._params}, {"value": lower}
            ),
        }

    def _moving_corners(self) -> list[tuple[int, sp.Expr]]:
        """For each, a parameter that moves it, and the value of that which puts it at x."""
        found: dict[tuple[int, sp.Expr], None] = {}
        for margin in switches(self._compiled.declaration.formula, self._x):
            for i, symbol in enumerate(self._compiled.symbols):
                if margin.has(symbol) and (roots := solutions(margin, sp.S.Zero, symbol)):
                    found[i, roots[0]] = None
                    break
        return list(found)

    def _of_corner(self, i: int, root: sp.Expr) -> dict[str, Routine]:
        compiled, free, place = self._compiled, self._free, var("place", self._compiled.x.sign)
        held = compiled.rewriter(place, free.parameters()).value(root)
        if i in free.feasible.by_ends:  # the others must then keep the data inside by themselves
            others = parameterisation_of(compiled, tuple(j for j in free.free if j != i), False)
            values = [substitute(value, {others.held[i]: held}) for value in others.parameters()]
        else:
            values = free.parameters({i: held})
        data = self._data | {place: "place"}
        return {
            "change_point_parameter": Routine(
                {compiled.x: "x", **self._params},
                {"value": compiled.at_x.value(root)},
                "The value of the parameter that puts the corner at x.",
            ),
            "held_parameters": Routine(
                self._point | data,
                {"values": values},
                "As `parameters`, with the corner held in its place.",
            ),
            "held_chain": self._chain(values, data, i),
            "coordinates": Routine(
                self._params | self._data,
                {"values": [free.coordinate(j, compiled.variables) for j in free.free]},
                "The inverse of `parameters`.",
            ),
        }


def _competing(model: Model) -> Parts | None:
    """The components, unless the plain search serves as well, as it does for Makeham's law."""
    parts = parts_of(model)
    if parts and parts.is_typed and not parts.is_mixture:
        return parts if all(len(part.model.free) > 1 for part in parts.parts) else None
    return parts
