"""What the optimiser's two forms, in arrays and in plain floats, share: their rules and result."""

from collections.abc import Callable
from dataclasses import dataclass

from weibsym.arrays import Bools, Floats, Ints
from weibsym.numerics.quadratic_model import Evaluation

Evaluate = Callable[[Floats, Ints], Evaluation]  # from points and the indices of their rows

ITERATIONS = 40  # a regular problem takes under ten
FIRST_RADIUS, LARGEST_RADIUS = 2.0, 16.0  # coordinates are of order 1, and most are logs
NEAR = 1e-3  # a Newton step this short is trusted, though rounding may hide its gain
HIDDEN_LOSS = 1e-4  # the most that such a step may seem to lose
UNSEEN_GAIN = 1e-15  # a relative gain that the value cannot show
STEEPEST = 1e3  # a step within the tolerance may gain only what this relative curvature explains
TOWARD_BOUND, POLE_FROM = 0.8, -4  # the longest step down, or half the way already gone past this
# Newton's step in the log of a gap is -1 if the objective is linear in the gap, and so is highest
# at the bound. A step this near to -1 is replaced by a leap there.
LINEAR = 0.05


@dataclass(frozen=True)
class SearchEnd:
    """Where each row ended, and whether that is a maximum with a definite Hessian."""

    point: Floats
    converged: Bools
    evaluation: Evaluation  # the last one, made before the last, small step
    last_step: Floats

    @property
    def value(self) -> Floats:
        """-inf where the start was impossible."""
        return self.evaluation[0]
