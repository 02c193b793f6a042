"""Run exported functions against the engine, far into both tails."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Protocol

import numpy as np

from weibsym.arrays import Floats
from weibsym.families.family import Distribution, Family
from weibsym.families.validation.trial_members import far_members

GOOD = 1e-10  # relative error; it leaves room for the rounding of a log far in a tail
_TAILS = np.array([1e-30, 1e-12, 1e-7, 1e-4, 0.02, 0.3])
_MEMBERS, _SPREAD = 3, 0.9  # few and moderate, since each route that is tried runs them all
_FAR_MEMBERS = 6  # besides, of those that a constant far from 1 bears on
_CLEAR_OF_END = 1e-4  # nearer an end other than 0, a float holds too few digits of the distance
_TINY = 1e-290  # a smaller value may have lost digits to underflow on the way


class ExportedFunction(Protocol):
    def __call__(self, x: Floats, /, *params: float) -> Floats: ...


def errors_of(module: Mapping[str, ExportedFunction], family: Family) -> dict[str, float]:
    """The worst relative error of each function, over a few members of the family."""
    errors = dict.fromkeys(("pdf", "cdf", "sf", "ppf"), 0.0)
    far = far_members(family.compiled)
    spaced = far[:, :: far.shape[1] // _FAR_MEMBERS + 1]
    for values in np.hstack([family.compiled.probes(_MEMBERS, _SPREAD), spaced]).T:
        dist = Distribution(family, dict(zip(family.params, values, strict=True)))
        quantiles = np.append(dist.ppf(_TAILS), dist.isf(_TAILS))
        quantiles[np.isinf(quantiles)] = np.nan
        gaps = np.abs(quantiles[:, None] - dist.support()).min(axis=1)
        usable = gaps > _CLEAR_OF_END * np.abs(quantiles) + _TINY
        x = quantiles[usable]
        pairs = {n: (module[n](x, *values), getattr(dist, n)(x)) for n in ("pdf", "cdf", "sf")}
        found = np.append(module["ppf"](_TAILS, *values), module["isf"](_TAILS, *values))
        pairs["ppf"] = found[usable], x
        for name, (mine, right) in pairs.items():
            with np.errstate(all="ignore"):
                error = np.nan_to_num(np.abs(mine / right - 1), nan=np.inf, posinf=np.inf)
            errors[name] = max(errors[name], error[np.abs(right) > _TINY].max(initial=0))
    return errors


def accuracy_note(errors: dict[str, float]) -> str:
    poor = [f"{name} by {error:.0e}" for name, error in errors.items() if error > GOOD]
    checked = f"Checked against weibsym on a few members, to tail probabilities of {_TAILS[0]:g}"
    if poor:
        return f"{checked}. WARNING: digits are lost; the worst relative errors: {', '.join(poor)}."
    return f"{checked}: pdf, cdf, sf and the quantiles agreed to {GOOD:g} or better."
