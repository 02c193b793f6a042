"""Where parameters run away, find the family of the catalogue that the likelihood rises to.

It has fewer parameters, its fit is about as high as the search came and no lower, and that fit is
shown to be a limit of the family. A search from the member nearest to it must come no higher: it
may be just one of many limits, as the uniform is one of the power-function laws.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Protocol

import numpy as np
import sympy as sp

from weibsym.arrays import Values
from weibsym.errors import FormulaError, WeibsymError
from weibsym.estimation.containment import Place, place_in
from weibsym.estimation.objective.model import Model
from weibsym.families.combinations.operations import combined, limits_of
from weibsym.families.family import Family, built_in, family_of
from weibsym.families.toml_files import CATALOG_FILES
from weibsym.language.declaration import Declaration

SAME_HEIGHT = 1e-5  # log-likelihoods this close are equal, to the searches' tolerance
ARRIVED = 1e-4  # a search that ended farther below a limit has not seen all the way there
# For each failure, how far below a limit a search ends: by rounding, and by the range of floats.
_ROUNDED, _CUT_SHORT = 1e-4, 1e-2


class Fitted(Protocol):
    """What is needed of a `Fit`, whose module imports this one."""

    @property
    def family(self) -> Family: ...
    @property
    def model(self) -> Model: ...
    @property
    def params(self) -> dict[str, float]: ...
    @property
    def fixed(self) -> dict[str, float]: ...
    @property
    def loglik(self) -> float: ...
    @property
    def height(self) -> float: ...
    def members_at(self) -> list[Values]: ...


def fit_at_limit(
    model: Model,
    height: float,
    failures: float,
    fit: Callable[[Model], Fitted],
    climb: Callable[[list[float]], float],
) -> Fitted | None:
    """For a search that ran away, and came to the log-likelihood `height`.

    `climb` gives the height that a search of the same data comes to from a member of the family.
    """
    for found in _as_high(model, height, failures, fit):
        if not (gap := found.height - height) > -SAME_HEIGHT:
            continue
        law = [np.ravel(values)[0] for values in found.members_at()]
        place, nearest, divergence = place_in(model, found.model, law)
        # The log-densities of two laws differ by about the root of twice their divergence.
        is_near = gap < failures * (_ROUNDED + np.sqrt(2 * abs(divergence)))
        # A limit passes for a member where it is neared quickly, as when a branch leaves the data.
        is_limit = place in (Place.REACHED, Place.BEYOND_FLOATS) or (
            place is Place.MEMBER and gap < ARRIVED
        )
        if not (is_near and is_limit):
            continue
        member = [float(value) for value in nearest]
        if model.has_member(member):
            height = float(np.fmax(height, climb(member)))
        if found.height > height - SAME_HEIGHT:
            return found
    return None


def _as_high(
    model: Model, height: float, failures: float, fit: Callable[[Model], Fitted]
) -> Iterator[Fitted]:
    """The smaller families' fits near this height, the plainest first.

    Those above it wait, and come lowest first: a law may be all but a limit, and fit better.
    """
    above = []
    for declaration in _candidates(model.family.declaration):
        if len(declaration.parameters) >= len(model.free):
            break
        try:
            simpler = Model.of(family_of(declaration))
            # A family with a scale has the same limits in every unit, so the highest has one too.
            if simpler.symmetry.depends_on_unit and not model.symmetry.depends_on_unit:
                continue
            found = fit(simpler)
        except WeibsymError:
            continue
        if -SAME_HEIGHT < (gap := found.height - height) <= ARRIVED:
            yield found
        elif ARRIVED < gap < _CUT_SHORT * failures:
            above.append(found)
    # The order is stable, so that of equal fits the plainest stays first.
    yield from sorted(above, key=lambda found: round((found.height - height) / SAME_HEIGHT))


def _candidates(whole: Declaration) -> Iterator[Declaration]:
    """The plainest first. A cure or a truncation stays, and the family within it gives way."""
    composition = whole.composition
    if composition and composition.operation in ("cure", "truncate"):
        ends = limits_of(whole) if composition.operation == "truncate" else ()
        limits = [end if end.is_finite else None for end in ends]
        for inner in _candidates(composition.components[0].declaration):
            with suppress(FormulaError):  # nothing of it is left by a truncation
                yield combined(composition.operation, [inner], *limits)
    elif not composition or composition.operation == "base":
        catalogue = [built_in(name).declaration for name in CATALOG_FILES]
        yield from sorted(catalogue, key=lambda d: (len(d.parameters), sp.count_ops(d.formula)))
