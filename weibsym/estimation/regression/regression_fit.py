"""The result of a regression."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from weibsym.errors import WeibsymError
from weibsym.estimation.objective.model import Model
from weibsym.estimation.regression.design import Design
from weibsym.estimation.regression.link import Link, link_of
from weibsym.estimation.result import Fit
from weibsym.families.distribution import Distribution


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RegressionFit(Fit):
    """A fit whose `params` are the coefficients, and then the family's other parameters."""

    design: Design

    @property
    def formula(self) -> str:
        return self.design.formula

    @property
    def link(self) -> Link:
        return link_of(Model.of(self.family, self.fixed))

    @property
    def dist(self) -> Distribution:
        raise WeibsymError(
            "A regression has a distribution at each covariate value: use fit.at(...)."
        )

    def at(self, covariates: Any = None, /, **named: Any) -> Distribution:
        """The distribution at one value of each covariate."""
        values = self.members(self.design.row(named if covariates is None else covariates))
        return Distribution(
            self.family, dict(zip(self.family.params, map(float, values), strict=True))
        )

    def members(self, matrix: Any, parameters: Any = None) -> list[Any]:
        """The family's parameters for rows of a design; each column of `parameters` gives a row."""
        p = len(self.design.names)
        parameters = np.array(list(self.params.values())) if parameters is None else parameters
        others = parameters[p:, :, None] if parameters.ndim == 2 else parameters[p:]
        return self.link.member((matrix @ parameters[:p]).T, list(others))
