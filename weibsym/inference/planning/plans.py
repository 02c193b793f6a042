"""The units, or the duration, that a demonstration test needs.

A product that only just meets its requirement must pass with a chance of at most 1 - level. The
number of failures is binomial, and the family carries the chance of one from the life that is
required to the duration of the test (Meeker and Escobar, 1998, Statistical Methods for Reliability
Data, section 10.6).
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from weibsym.errors import NoEstimateError, WeibsymError
from weibsym.estimation.objective.model import Model
from weibsym.families.family import Distribution, FamilyLike
from weibsym.inference.planning.checks import checked_number, checked_share
from weibsym.inference.planning.demonstration import binomial_limit
from weibsym.inference.planning.weakest_member import (
    allowed_by,
    cumulative_hazards,
    departures,
    require_one_free,
)
from weibsym.inference.simulation.replicator import checked_count
from weibsym.progress import watched

_MOST_UNITS = 10**12
_ROUNDING = 1e-11  # relative; a plan that falls short by no more needs no further unit


@dataclass(frozen=True, repr=False)
class Plan:
    """Run so many `units` for the `duration`, and allow so many `failures`.

    A pass shows, at the `level`, that the share `reliability` outlasts the `life`. `dist` is the
    member of the family that just meets that, or None if the plan holds for any distribution.
    """

    units: int
    duration: float
    failures: int
    life: float
    reliability: float
    level: float
    dist: Distribution | None = field(compare=False)

    def __repr__(self) -> str:
        return (
            f"Plan(units={self.units}, duration={self.duration:.6g}, failures={self.failures}): a "
            f"pass shows sf({self.life:g}) of at least {self.reliability:.10g}, at "
            f"{100 * self.level:g}%"
        )


@watched("planning")
def plan(
    family: FamilyLike,
    fixed: Mapping[str, float] | None = None,
    *,
    life: float,
    reliability: float,
    level: float = 0.9,
    duration: float | None = None,
    units: int | None = None,
    failures: int = 0,
) -> Plan:
    """A test that shows, at a confidence `level`, that the share `reliability` outlasts a `life`.

    Give the `duration` to get the `units`, or the units to get the duration. The test is passed
    with at most so many `failures`. All parameters of the `family` but one must be `fixed`, unless
    the duration is the life itself.

    >>> ws.plan("weibull", {"shape": 2}, life=1000, reliability=0.95, duration=1500).units
    20
    """
    return planned(Model.of(family, fixed), life, reliability, level, duration, units, failures)


def planned(
    model: Model,
    life: float,
    reliability: float,
    level: float,
    duration: float | None,
    units: int | None,
    failures: int,
    require: Callable[[Model], None] = require_one_free,
) -> Plan:
    """`require` refuses, in the caller's words, a model that has not one free parameter."""
    reliability, level = checked_share(reliability, "reliability"), checked_share(level, "level")
    life, failures = _checked_age(model, life, "life"), checked_count(failures, "failures", 0)
    if (duration is None) == (units is None):
        raise WeibsymError(
            "Give either the duration of the test, to get the units that it needs, or the units, "
            "to get the duration."
        )
    required = -np.log(reliability)
    if duration is not None:
        duration = _checked_age(model, duration, "duration")
        if duration == life and len(model.free) != 1:
            units = units_needed(required, failures, level)
            return Plan(units, duration, failures, life, reliability, level, None)
    elif (units := checked_count(units, "units", 1)) <= failures:
        raise WeibsymError(
            f"A test of {units:,} that allows {failures:,} to fail cannot be failed, and shows "
            "nothing. Test more units, or allow fewer failures."
        )
    require(model)
    ages = np.array([life])
    meeting = allowed_by(model, lambda m: cumulative_hazards(model, ages, m)[:, 0], required)
    dist = meeting.weakest
    if duration is None:
        assert units is not None
        duration = duration_needed(dist, units, failures, level)
    else:
        units = units_needed(float(dist.cumhazard(duration)), failures, level)
    with np.errstate(all="ignore"):
        rises, _ = departures(cumulative_hazards(model, np.array([duration]), meeting.members).T)
    if rises.any():
        free = model.names[model.free[0]]
        raise NoEstimateError(
            f"The values of {free} that do better at {life:g} do worse at {duration:.6g}, so a "
            f"test of that length cannot show it. Hold {free}, and leave another one free."
        )
    return Plan(units, duration, failures, life, reliability, level, dist)


def units_needed(hazard: float, failures: int, level: float) -> int:
    """The fewest, where each takes on this cumulative `hazard` in the test."""
    too_few, enough = failures, _MOST_UNITS
    if not binomial_limit(enough, failures, level) <= hazard:
        raise NoEstimateError(
            "In so short a test even a product that misses the requirement would hardly ever "
            "fail, so no number of units will do. Test for longer."
        )
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        is_enough = binomial_limit(middle, failures, level) <= hazard * (1 + _ROUNDING)
        too_few, enough = (too_few, middle) if is_enough else (middle, enough)
    return enough


def duration_needed(dist: Distribution, units: int, failures: int, level: float) -> float:
    """The shortest, where `dist` just meets the requirement."""
    duration = float(dist.ppf(-np.expm1(-binomial_limit(units, failures, level))))
    if not np.isfinite(duration):
        least = units_needed(float(dist.cumhazard(np.inf)), failures, level)
        raise NoEstimateError(
            f"Only {100 * dist.cdf(np.inf):.3g}% of units can ever fail, so no duration will do "
            f"for {units:,}. Test at least {least:,}."
        )
    return duration


def _checked_age(model: Model, value: object, name: str) -> float:
    age, (low, high) = checked_number(value, name), model.outer_support
    if not low < age < high:
        where = f"above {low:g}" if high == np.inf else f"between {low:g} and {high:g}"
        raise WeibsymError(f"The {name} is {age:g}; for {model.family.name} it must be {where}.")
    return age
