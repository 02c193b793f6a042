"""The ratio of a regression's lives at two settings: in a test, the acceleration factor."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from weibsym.arrays import Seed
from weibsym.compiler import ops
from weibsym.compiler.graph import linear
from weibsym.errors import NoEstimateError, WeibsymError
from weibsym.estimation.regression.regression_fit import RegressionFit
from weibsym.estimation.result import Fit
from weibsym.inference.intervals.interval import Interval, Intervals
from weibsym.inference.intervals.quantity import LINE, Quantity
from weibsym.inference.intervals.singularities import Critical
from weibsym.inference.intervals.targets import Target
from weibsym.inference.simulation.replicator import checked_fit
from weibsym.progress import watched

if TYPE_CHECKING:
    from weibsym.estimation.regression.design import Setting


@watched("finding bounds")
def acceleration(
    fit: Fit,
    use: Setting,
    test: Setting,
    life: str = "B10",
    level: float = 0.95,
    side: str = "both",
    method: str = "auto",
    nsim: int | None = None,
    rng: Seed = None,
) -> Interval:
    """By how many times a regression `fit`'s life is longer at the covariates `use` than at `test`.

    Where the covariates only stretch time, all lives have this ratio. Otherwise it is that of the
    target `life`, which the result's `target` then names. `level`, `side`, `method`, `nsim` and
    `rng` are as in `interval`.

    >>> table = {"hours": [90, 150, 210, 30, 50, 70], "celsius": [60, 60, 60, 80, 80, 80]}
    >>> fit = ws.regress("weibull", table, "arrhenius(celsius)")
    >>> round(ws.acceleration(fit, {"celsius": 60}, {"celsius": 80}, rng=1).estimate, 3)
    3.0
    """
    if not isinstance(fit := checked_fit(fit), RegressionFit):
        raise WeibsymError("An acceleration factor compares covariates, so it needs a regression.")
    return Intervals(fit, level, side, method, nsim, rng).of(LifeRatio(fit, use, test, life))


class LifeRatio(Target):
    """A target that is built of two others, and not read from text."""

    def __init__(self, fit: RegressionFit, use: Setting, test: Setting, life: str = "B10") -> None:
        above, below = (Target(fit, life, at) for at in (use, test))
        self.is_common = above.is_life and _only_stretches(fit)  # the ratio of every life
        self.call, self.is_formula, self.criticals = None, not self.is_common, []
        self.has_steps = above.has_steps and not self.is_common
        self.has_moment = above.has_moment and not self.is_common
        if self.is_common:
            steps = (fit.design.row(use) - fit.design.row(test)).tolist()
            node = ops.exp(linear(list(zip(steps, above.variables, strict=False))))
            text, span = "the acceleration factor", (0.0, np.inf)
        else:
            if not all(0 < each.estimate < np.inf for each in (above, below)):
                raise NoEstimateError(
                    f"{life} is {above.estimate:.4g} at one setting and {below.estimate:.4g} at "
                    "the other, so their ratio means nothing. Choose another life."
                )
            may_vanish = below.range[0] < 0
            self.criticals += [*above.criticals, *below.criticals]
            self.criticals += [Critical(below, 0.0, False)] * may_vanish
            node = above.node / below.node
            text, span = f"the ratio of {life}", LINE if may_vanish else (0.0, np.inf)
        Quantity.__init__(self, fit, text, above.variables, node, span)


def _only_stretches(fit: RegressionFit) -> bool:
    """A threshold or a shift stays out of the stretch."""
    start = fit.model.support[0]
    return fit.is_accelerated and not fit.link.is_shift and bool(start.is_zero or start.is_infinite)
