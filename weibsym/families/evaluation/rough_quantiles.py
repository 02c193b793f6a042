"""Quantiles that are good enough for start values."""

import numpy as np
import sympy as sp

from weibsym.arrays import Floats, subset
from weibsym.families.evaluation.compiled_law import UNCHECKED, CompiledLaw
from weibsym.numerics import transforms
from weibsym.numerics.quadrature import Rule, over_rules

_MISSED = 1e-3  # of the probability; a quadrature that errs by more has lost a part of the law


def rough_quantiles(law: CompiledLaw, shares: Floats, values: list[Floats]) -> Floats:
    """A row for each share, and a column for each member.

    One quadrature of a member is enough, where inverting takes many. For a declared density it
    is also several times quicker than deriving the cdf, which is then left for what it misses.
    """
    declaration = law.declaration
    if declaration.defective or not (declaration.kind == "pdf" or law.law.cdf.has(sp.Integral)):
        return law.quantile(shares[:, None], values, tolerance=UNCHECKED)

    def use(rule: Rule, at_nodes: list[Floats]) -> list[Floats]:
        return [rule.log_total, *rule.quantiles(shares)]

    found = over_rules(use, law.on_axis.log_density, -np.inf, np.inf, values, law.cuts(values))
    found = found.reshape(len(shares) + 1, -1)
    x, is_missed = transforms.point(found[1:], *law.axis(values)), ~(np.abs(found[0]) < _MISSED)
    if is_missed.any() and not law.law.cdf.has(sp.Integral):
        x[:, is_missed] = law.quantile(shares[:, None], subset(values, is_missed), False, UNCHECKED)
    return x
