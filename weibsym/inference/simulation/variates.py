"""Lifetimes from uniform draws, by inversion.

Many draws of one member whose quantile is dear come from a checked interpolant of it.
"""

from functools import lru_cache

import numpy as np
import sympy as sp
from numpy.random import Generator
from scipy.special import expit

from weibsym.arrays import Floats
from weibsym.families.evaluation.compiled_law import LOOSE, CompiledLaw
from weibsym.numerics import transforms
from weibsym.numerics.broadcasting import ParameterValues
from weibsym.numerics.hermite import TABLE_FROM, interpolated


def uniform(rng: Generator, shape: tuple[int, ...]) -> Floats:
    """Never 0."""
    chance = rng.random(shape)
    return chance if chance.min(initial=1) > 0 else np.maximum(chance, 2.0**-54)


def variates(law: CompiledLaw, values: ParameterValues, chance: Floats) -> Floats:
    """The quantiles at the probabilities `chance`, each good to `LOOSE` in its smaller tail."""
    if not _repays_table(law, values, chance):
        return law.draw(chance, values)
    return from_tail(law, values, chance, False)


def from_tail(law: CompiledLaw, values: ParameterValues, tail: Floats, upper: bool) -> Floats:
    """As `variates`, from probabilities of the lower or the `upper` tail that may be tiny."""
    if not _repays_table(law, values, tail):
        return law.quantile(tail, values, upper, LOOSE)
    with np.errstate(all="ignore"):
        time = _interpolated(law, values, np.log(tail / (1 - tail)), upper)
    if (is_lost := ~np.isfinite(time)).any():
        time[is_lost] = law.quantile(tail[is_lost], values, upper, LOOSE)
    return time


def _repays_table(law: CompiledLaw, values: ParameterValues, chance: Floats) -> bool:
    is_one_member = not any(map(np.ndim, values))
    return chance.size >= TABLE_FROM and is_one_member and not _has_cheap_quantile(law)


@lru_cache(maxsize=256)
def _has_cheap_quantile(law: CompiledLaw) -> bool:
    formula = law.law.quantile(sp.Dummy("p", positive=True))
    return formula is not None and not formula.has(sp.LambertW)


def _interpolated(law: CompiledLaw, values: ParameterValues, logits: Floats, upper: bool) -> Floats:
    """NaN where the table fails its check."""
    ends = law.axis(values)

    def curve(logits: Floats) -> tuple[Floats, Floats, Floats]:
        chances = expit(logits)
        x = law.quantile(chances, values, upper, LOOSE)
        density = np.exp(law.logpdf(x, values, LOOSE)) * transforms.slope(x, *ends)
        slopes = chances * (1 - chances) / density
        return transforms.coordinate(x, *ends), -slopes if upper else slopes, LOOSE * slopes

    return transforms.point(interpolated(curve, logits), *ends)
