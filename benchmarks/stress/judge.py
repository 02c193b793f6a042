"""Fit one problem, and judge the outcome."""

from dataclasses import dataclass
from time import process_time

import numpy as np

import weibsym as ws
from benchmarks.stress.problems import problem
from benchmarks.stress.rival import Rival

FAULTS = ("beaten", "wrong likelihood", "crashed")


@dataclass(frozen=True)
class Outcome:
    seed: int
    family: str
    kind: str  # "fitted", "no maximum", "refused" (though one exists), or one of FAULTS
    seconds: float
    detail: str


def judge(seed):
    case = problem(seed)
    start, fit, said = process_time(), None, ""
    try:
        fit = ws.fit(case.family, case.sample)
    except ws.NoEstimateError as error:
        said = str(error)
    except Exception as error:
        return Outcome(seed, case.family.name, "crashed", 0.0, f"{case.description}: {error!r}")
    seconds = process_time() - start
    with np.errstate(all="ignore"):
        kind, found = _verdict(Rival(case, np.random.default_rng(seed)), fit)
    said = said or f"{fit.params} at {fit.loglik:.9g}"
    return Outcome(
        seed,
        case.family.name,
        kind,
        seconds,
        f"{case.description}\n  fit: {said}\n  rival: {found}",
    )


def _verdict(rival, fit):
    best, height = _highest(rival, rival.summits(), -np.inf if fit is None else fit.loglik)
    found = "nothing higher" if best is None else f"{np.array(rival.values(best))} at {height:.9g}"
    if fit is None:
        exists = best is not None and rival.is_maximum(best)
        if exists:  # it may be a local maximum below a slope that never ends
            far, higher = _highest(rival, rival.far_summits(best), height + 1e-5)
            exists = higher <= height + 1e-5 or rival.is_maximum(far)
        return ("refused" if exists else "no maximum"), found
    tolerance = 1e-5 + 1e-9 * abs(fit.loglik)
    actual = rival.loglik(list(fit.params.values()), guarded=True)
    if not abs(actual - fit.loglik) <= 10 * tolerance:
        return "wrong likelihood", f"{actual:.9g} there"
    return ("beaten" if height > fit.loglik + tolerance else "fitted"), found


def _highest(rival, points, floor):
    """The best of the points that seem to be above the floor, and its guarded log-likelihood."""
    best, height = None, -np.inf
    for point in points:
        values = rival.values(point)
        inside = all(
            p.bounds[0] < v < p.bounds[1] for p, v in zip(rival.parameters, values, strict=True)
        )
        if inside and rival.height(point[None])[0] > floor + 1e-6:
            value = rival.loglik(values, guarded=True)
            best, height = (point, value) if value > height else (best, height)
    return best, height
