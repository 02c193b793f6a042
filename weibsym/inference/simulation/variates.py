"""Lifetimes from uniform draws, by inversion.

Many draws of one member whose quantile is dear come from a cubic Hermite interpolant of it, which
is checked in the middle of each stretch (Hörmann and Leydold, 2003, ACM TOMACS 13, 347-362).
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

_STRETCHES = 1000  # over the 30 logits of a large block, a smooth quantile then errs by about 1e-9
_TABLE_FROM = 8 * _STRETCHES  # draws; the table takes two inversions for each stretch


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
    return chance.size >= _TABLE_FROM and is_one_member and not _has_cheap_quantile(law)


@lru_cache(maxsize=256)
def _has_cheap_quantile(law: CompiledLaw) -> bool:
    formula = law.law.quantile(sp.Dummy("p", positive=True))
    return formula is not None and not formula.has(sp.LambertW)


def _interpolated(law: CompiledLaw, values: ParameterValues, logits: Floats, upper: bool) -> Floats:
    """NaN on a stretch that fails its check, as one with a corner, a gap or infinity does."""
    first, last = logits.min(), logits.max()
    if not 0 < last - first < np.inf:
        return np.full(logits.shape, np.nan)
    step, ends = (last - first) / _STRETCHES, law.axis(values)
    chances = expit(np.linspace(first, last, 2 * _STRETCHES + 1))
    x = law.quantile(chances, values, upper, LOOSE)
    density = np.exp(law.logpdf(x, values, LOOSE)) * transforms.slope(x, *ends)
    t = transforms.coordinate(x, *ends)
    slopes = (-step if upper else step) * chances * (1 - chances) / density
    start, rise, before, after = t[:-2:2], np.diff(t[::2]), slopes[:-2:2], slopes[2::2]
    cubic, square = before + after - 2 * rise, 3 * rise - 2 * before - after
    miss = start + before / 2 + square / 4 + cubic / 8 - t[1::2]
    start = np.where(np.abs(miss) * step < LOOSE * np.abs(slopes[1::2]), start, np.nan)

    part = (logits - first) / step
    stretch = np.minimum(part.astype(np.intp), _STRETCHES - 1)
    part -= stretch
    found = cubic.take(stretch)
    for coefficients in (square, before, start):
        found *= part
        found += coefficients.take(stretch)
    return transforms.point(found, *ends)
