"""Fit the catalogue on several cores, for `weibsym compare`.

A family's first use is mostly algebra. So the process that fits it also finds all else that the
report needs of it, and only numbers come back.
"""

from collections.abc import Callable
from dataclasses import fields
from functools import partial
from typing import Any, NamedTuple, cast

from weibsym.arrays import Floats
from weibsym.data.sample import Sample
from weibsym.estimation.result import Fit
from weibsym.families.family import Family, built_in
from weibsym.families.toml_files import CATALOG_FILES, read_toml
from weibsym.inference.studies.candidates import Candidate, Contest
from weibsym.inference.studies.equivalence import marking_quantiles
from weibsym.inference.studies.ranking import Ranking, ranked
from weibsym.progress import counted, watched
from weibsym.report.jobs.comparison_targets import Estimate, estimate_of
from weibsym.verification.processes import Job, SharedWork

_NAMES = list(CATALOG_FILES)
_MOST_ROWS = 1_000_000  # each process holds the sample, and several arrays of its size
# From so many rows, a larger family that has no maximum is mostly held against all the small ones.
# The workers then begin with those, so that this process has their fits at hand.
_SMALL_FIRST = 3000


class Found(NamedTuple):
    candidate: Candidate  # without its fit
    fit: dict[str, Any] | None = None  # the fit's fields, without its family and its sample
    estimate: Estimate | None = None
    quantiles: Floats | None = None  # by which to tell it from a fit that is as high


@watched("comparing")
def compare_catalogue(
    sample: Sample, target: str | None, with_kls: bool, shared: SharedWork[Found]
) -> tuple[Ranking, dict[Fit, Estimate]]:
    """The ranking that `compare` gives, and the target's estimate by each fit."""
    if len(sample) > _MOST_ROWS:
        shared.close()
    # This process begins with the families of two parameters, as the recommendation uses them
    # again. The workers begin with the larger ones, which take longest.
    sizes = list(map(_size, _NAMES))
    places = sorted(range(len(_NAMES)), key=lambda at: (sizes[at] != 2, sizes[at]))
    theirs = places[::-1]
    if len(sample) >= _SMALL_FIRST:
        theirs.sort(key=lambda at: sizes[at] > 2)

    def fit_of(family: Family) -> Fit | None:
        found = shared.results.get(families[family]) if family in families else None
        parts: dict[str, Any] = {"family": family, "sample": sample}
        return Fit(**parts | found.fit) if found and found.fit else None

    here = partial(_found, Contest(sample, with_kls, fit_of), target, False)
    shared.assign(Job(here, _finder, (sample, target, with_kls), None, tuple(theirs)), places)
    families = {built_in(name): at for at, name in enumerate(_NAMES)}  # while the workers are busy
    for place in counted(places, "family", _NAMES.__getitem__):
        while place not in shared.results:
            shared.advance(place)
    rows, estimates = [], {}
    quantiles: dict[Fit, Floats] = {}
    for family, place in families.items():
        found, fit = shared.results[place], fit_of(family)
        if fit and found.estimate:
            estimates[fit] = found.estimate
            quantiles |= {} if found.quantiles is None else {fit: found.quantiles}
        rows.append(found.candidate._replace(fit=fit))
    return ranked(rows, quantiles=quantiles), estimates


def _size(name: str) -> int:
    return len(cast(dict, read_toml(CATALOG_FILES[name]).get("params", {})))


def _found(contest: Contest, target: str | None, is_worker: bool, place: int) -> Found:
    candidate = contest.candidate(built_in(_NAMES[place]), "mle")
    if (fit := candidate.fit) is None:
        return Found(candidate)
    parts = {field.name: getattr(fit, field.name) for field in fields(fit)}
    own = {k: part for k, part in parts.items() if k != "family" and part is not contest.sample}
    quantiles = marking_quantiles(fit) if is_worker else None
    return Found(candidate._replace(fit=None), own, estimate_of(fit, target), quantiles)


def _finder(sample: Sample, target: str | None, with_kls: bool) -> Callable[[int], Found]:
    return partial(_found, Contest(sample, with_kls), target, True)
