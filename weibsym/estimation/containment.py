"""Whether a law is a member of a family, a limit of it, or neither.

The family is fitted to an ideal sample of the law, which minimises the KL divergence from it. Where
floats end that search early, the divergence along its ridge is taken to the limit by Aitken's
delta-squared process (Aitken, 1926, Proc. Roy. Soc. Edinburgh 46, 289-305).
"""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from scipy.special import expit

from weibsym.arrays import Floats, Values
from weibsym.compiler.rewriting.landmarks import switches
from weibsym.estimation.objective.batch import Batch, classified
from weibsym.estimation.objective.criterion import LIKELIHOOD
from weibsym.estimation.objective.model import Model
from weibsym.estimation.search.estimates import RunsAway
from weibsym.estimation.search.optimum import optimum
from weibsym.families.evaluation.compiled_law import LOOSE
from weibsym.numerics import transforms

_EDGES = expit(np.linspace(-7, 7, 29))  # probabilities, out to where like families part
_NODES = np.linspace(-24, 24, 97)  # in logit(p); the rule then errs by about 1e-9
_UNITS = 1e4  # the weight of all the rows
# The KL divergence from a member, and from a limit, which a search can only approach.
_MEMBER, _LIMIT = 1e-9, 1e-5
_BACK = np.array([0.5, 1.0, 1.5])  # even steps along a ridge, in a coordinate that is mostly a log
_OUT = 2.0  # a coordinate that is nearer to 0 has not run away
_GONE, _STAYS = 0.1, 0.5  # the parts of a divergence that, left at the limit, settle the matter
_LEVELLED = 1e-3  # of a divergence: a ridge along which it changes less has come to its limit


class Place(Enum):
    MEMBER = auto()
    REACHED = auto()  # with no maximum: a limit, or a member on which the search could not settle
    BEYOND_FLOATS = auto()  # a limit that no member in floats comes close to
    OUTSIDE = auto()
    UNKNOWN = auto()


class Nearest(NamedTuple):
    place: Place
    member: list[Values]  # where the search of the family ended
    divergence: float


class _Intervals(NamedTuple):
    lower: Floats
    upper: Floats
    entry: None = None
    cutoff: None = None


def place_in(larger: Model, smaller: Model, values: list[Values]) -> Nearest:
    """Of the smaller's law at these values."""
    data, chances, logs = _ideal_sample(smaller, values, any(larger.moving_ends))
    low, high = larger.outer_support
    if data.upper[0] <= low or data.lower[-1] >= high:
        return Nearest(Place.OUTSIDE, [], np.inf)
    weights = _UNITS * chances
    batch = Batch.of(classified(data, weights, (low, high)), weights)

    def nearest(model: Model) -> tuple[float, bool, Floats]:
        found = optimum(LIKELIHOOD, model, batch)
        # A minimum has its height even where a parameter of it is too small or large for a float.
        is_minimum = found.ok[0] or not (
            model.contains(found.values)[0] or isinstance(found.reason(0), RunsAway)
        )
        return chances @ logs - found.objective[0] / _UNITS, is_minimum, found.values[:, 0]

    divergence, is_minimum, member = nearest(larger)
    if abs(divergence) < (_MEMBER if is_minimum else _LIMIT):
        place = Place.MEMBER if is_minimum else Place.REACHED
    elif not _LIMIT <= divergence < np.inf:
        place = Place.UNKNOWN
    elif is_minimum and larger.contains(member[:, None])[0]:
        place = Place.OUTSIDE
    else:
        place = _farther_on(larger, member, divergence, nearest)
    return Nearest(place, list(member), divergence)


def _farther_on(
    model: Model,
    end: Floats,
    divergence: float,
    nearest: Callable[[Model], tuple[float, bool, Floats]],
) -> Place:
    """By the profile of a parameter that, when it is held, keeps the others from running away."""
    places = {i: float(transforms.coordinate(end[i], *model.bounds[i])) for i in model.free}
    for i in sorted(places, key=lambda i: abs(places[i])):
        if not _OUT < abs(places[i]) < np.inf:
            continue
        profile = []
        for value in transforms.point(places[i] - np.sign(places[i]) * _BACK, *model.bounds[i]):
            held = Model(model.family, tuple(sorted([*model.fixed, (i, float(value))])))
            own, is_minimum, _ = nearest(held)
            if not is_minimum:
                break
            profile.append(own)
        if len(profile) < len(_BACK):
            continue
        near, far = np.diff(profile)
        if abs(profile[-1] - divergence) < _LEVELLED * divergence:
            return Place.OUTSIDE
        if 0 < near < far:
            left = (profile[0] - near**2 / (far - near)) / divergence
            if abs(left) < _GONE:
                return Place.BEYOND_FLOATS
            if left > _STAYS:
                return Place.OUTSIDE
    return Place.UNKNOWN


def _ideal_sample(
    model: Model, values: list[Values], needs_intervals: bool
) -> tuple[_Intervals, Floats, Floats]:
    """Rows that stand for a law, with their shares and the logs of their likelihoods under it.

    Nodes of the trapezoidal rule in logit(p) need no cdf, but only a smooth law suits them.
    """
    law, is_rough = (
        model.law,
        model.has_kinks or any(switches(model.family.law.pdf, model.family.x)),
    )
    if not (needs_intervals or is_rough or model.family.declaration.defective):
        tails = expit(-np.abs(_NODES))
        early, late = (law.quantile(tails, values, upper) for upper in (False, True))
        x, shares = np.where(_NODES < 0, early, late), tails * (1 - tails)
        logs = law.logpdf(x, values)
        if np.isfinite(logs).all():
            return _Intervals(x, x), shares / shares.sum(), logs
    edges = law.quantile(_EDGES, values, False, LOOSE)
    edges = np.unique(edges[np.isfinite(edges)])
    chances = np.diff(np.r_[0, np.exp(law.log_tails(edges, values)[0]), 1])
    return _Intervals(np.r_[-np.inf, edges], np.r_[edges, np.inf]), chances, np.log(chances)
