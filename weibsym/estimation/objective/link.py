"""How a linear predictor moves a family: it is the log of a change of scale, or else a shift."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from weibsym.arrays import Floats, Values
from weibsym.caching import cached_property
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.derivatives import Derivative
from weibsym.compiler.graph import Node, const
from weibsym.errors import WeibsymError
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.parameterisation import parameterisation_of
from weibsym.families.evaluation.compiled_law import UNCHECKED
from weibsym.numerics import transforms
from weibsym.numerics.broadcasting import Compiled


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
        bounds = model.bounds[self.pivot]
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

    def member(self, predictor: Values, reported: Sequence[Values]) -> list[Floats]:
        baseline = [*reported[: self.pivot], self.reference, *reported[self.pivot :]]
        return self.action(baseline, predictor)

    def member_graph(self, predictor: Node, reported: Sequence[Node]) -> list[Node]:
        baseline = [*reported[: self.pivot], const(self.reference), *reported[self.pivot :]]
        return self.action.graph(baseline, predictor)

    def to_axis(self, x: Floats, values: Sequence[Values]) -> Floats:
        """The axis along which the predictor shifts the law."""
        low = self.model.law.support(values)[0]
        return x if self.is_shift else np.log(np.abs(x - np.where(np.isfinite(low), low, 0.0)))

    def quartiles(self, values: Sequence[Values]) -> list[Floats]:
        found = (self.model.law.quantile(p, values, False, UNCHECKED) for p in (0.25, 0.5, 0.75))
        return [self.to_axis(x, values) for x in found]

    @cached_property
    def slopes(self) -> Compiled:
        """The derivative of each other parameter by its own coordinate."""
        coordinates, values = self.parameterisation.coordinates, self.parameterisation.parameters()
        outputs = [Derivative(coordinates[i])(values[i]) for i in self.others]
        return compile_function([*self.parameterisation.constants, *coordinates.values()], outputs)


link_of = lru_cache(maxsize=256)(Link)
