"""How a linear predictor moves a family, and the likelihood's terms as functions of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np

from weibsym.caching import cached_property
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.derivatives import Derivative, rounding_error, with_derivatives
from weibsym.compiler.graph import Node, const, var
from weibsym.errors import WeibsymError
from weibsym.estimation.objective.criterion import LIKELIHOOD
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.parameterisation import parameterisation_of
from weibsym.families.evaluation.compiled_law import UNCHECKED
from weibsym.numerics import transforms

_PREDICTOR = var("predictor")


class Link:
    """A predictor of 0 leaves the `pivot` parameter at its `reference`; the `others` are fitted."""

    def __init__(self, model: Model) -> None:
        self.model, law = model, model.law
        symmetry, support = model.symmetry, model.family.support
        self.is_shift = bool(support[0].is_infinite and symmetry.shift)
        action = symmetry.shift if self.is_shift else symmetry.stretch or symmetry.scale
        if action is None:
            held = " that is free" if model.fixed else ""
            raise WeibsymError(
                f"Covariates act on a scale parameter, and {model.family.name} has none{held}, "
                "as far as its formula shows. Declare the family with x/scale in place of every x."
            )
        if any(end.has(*(law.symbols[i] for i in action.moved)) for end in support):
            raise WeibsymError(
                f"The scale of {model.family.name} moves an end of its support, which regression "
                "does not allow. Choose a family whose support stays put."
            )
        self.action, self.pivot = action, action.moved[0]
        bounds = model.family.declaration.parameters[self.pivot].bounds
        at_zero = action.formulas[self.pivot].subs(law.symbols[self.pivot], 0)
        is_multiplied = np.isinf(bounds).all() and at_zero == 0
        self.reference = 1.0 if is_multiplied else float(transforms.point(0.0, *bounds))
        self.others = tuple(i for i in model.free if i != self.pivot)
        self.parameterisation = parameterisation_of(law, self.others, normalised=False)
        self.held = [value for _, value in sorted([*model.fixed, (self.pivot, self.reference)])]

    @property
    def reported(self) -> list[int]:
        """The parameters that a fit lists after its coefficients."""
        return [i for i in range(len(self.model.names)) if i != self.pivot]

    def member(self, predictor: Any, reported: Sequence[Any]) -> list[Any]:
        return self.action(
            [*reported[: self.pivot], self.reference, *reported[self.pivot :]], predictor
        )

    def member_graph(self, predictor: Node, reported: Sequence[Node]) -> list[Node]:
        baseline = [*reported[: self.pivot], const(self.reference), *reported[self.pivot :]]
        return self.action.graph(baseline, predictor)

    def to_axis(self, x: Any, values: Sequence[Any]) -> Any:
        """The axis along which the predictor shifts the law."""
        low = self.model.law.support(values)[0]
        return x if self.is_shift else np.log(np.abs(x - np.where(np.isfinite(low), low, 0.0)))

    def quartiles(self, values: Sequence[Any]) -> list[Any]:
        law = self.model.law
        return [
            self.to_axis(law.quantile(p, values, False, UNCHECKED), values)
            for p in (0.25, 0.5, 0.75)
        ]

    @cache  # noqa: B019 - a link lives as long as its entry in `link_of`
    def term(self, kind: str, function: str) -> Callable[..., tuple]:
        """From the chart's constants, the columns, the predictor and the other coordinates."""
        law, parameterisation = self.model.law, self.parameterisation
        x = [var(f"x{i}", law.x.sign) for i in range(2 if kind == "between" else 1)]
        point = [_PREDICTOR, *parameterisation.coordinates.values()]
        baseline = parameterisation.parameters()
        values = self.member_graph(_PREDICTOR, [baseline[i] for i in self.reported])
        term = LIKELIHOOD.term(law, kind, x, values)
        outputs = with_derivatives(term, point) if function == "newton" else [rounding_error(term)]
        return compile_function([*parameterisation.constants, *x, *point], outputs)

    @cached_property
    def slopes(self) -> Callable[..., tuple]:
        """The derivative of each other parameter by its own coordinate."""
        parameterisation, values = self.parameterisation, self.parameterisation.parameters()
        outputs = [Derivative(parameterisation.coordinates[i])(values[i]) for i in self.others]
        return compile_function(
            [*parameterisation.constants, *parameterisation.coordinates.values()], outputs
        )


@lru_cache(maxsize=256)
def link_of(model: Model) -> Link:
    return Link(model)
