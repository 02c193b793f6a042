"""Where a likelihood has no maximum, find the simpler model at the edge that it rises to.

An edge is named only if its own maximum is as high as any point that the search found inside, and
the likelihood falls on the way in from there.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp

from weibsym.arrays import Floats
from weibsym.errors import NoEstimateError, WeibsymError
from weibsym.estimation.alternatives.limit_model import ARRIVED, SAME_HEIGHT, Fitted, fit_at_limit
from weibsym.estimation.objective.batch import Batch
from weibsym.estimation.objective.criterion import LIKELIHOOD, log_likelihood
from weibsym.estimation.objective.model import Model
from weibsym.estimation.search.components.parts import parts_of
from weibsym.estimation.search.estimates import Estimates, RunsAway
from weibsym.estimation.search.heights import height_at
from weibsym.estimation.search.optimum import optimum
from weibsym.families.combinations.edges import Edge, edges_of
from weibsym.families.family import built_in, family_of
from weibsym.families.namesake import namesake
from weibsym.families.toml_files import CATALOG_FILES
from weibsym.families.validation.validity import check_distribution
from weibsym.language.declaration import Declaration

REACHED = 1e-2  # a search that ended this little below an edge was on its way there
CLOSER = 1e-6  # of the distance left: a step to an edge that must not lower the likelihood
_VISIBLE = 1e-7  # a change of the log-likelihood that is no rounding
_NEAREST, _NEAREST_TO_ZERO = 1e-13, 1e-200  # to an edge, of where a step in from it may start


class Simpler(NamedTuple):
    edge: Edge
    fit: Fitted
    beside: float | None  # a value of the pinned parameter that is as good as its end
    is_direct: bool  # else the edge has no maximum either, and the fit is at an edge of that
    is_limit: bool = False  # which parameters run away to, and no end of one range
    covariates: str = ""  # what a regression's advice adds
    shortfall: float = 0.0  # how far below a limit the search ended


def refusal(
    model: Model,
    sample: Batch,
    estimates: Estimates,
    fit: Callable[[Model], Fitted],
    trial: Callable[[Model], Fitted],
) -> NoEstimateError:
    """The error for a sample with no maximum of the likelihood.

    `fit` takes the same sample, and so does `trial`, which does not say why it fails.
    """

    def climb(member: list[float]) -> float:
        return float(optimum(LIKELIHOOD, model, sample, member).objective[0])

    with np.errstate(all="ignore"):
        found = _highest_edge(model, sample, estimates, fit) if sample.failures else None
        if found is None:  # an edge is its own reason, and spares the profiles
            reason, height = estimates.reason(0), float(estimates.objective[0])
            if isinstance(reason, RunsAway):
                failures = float(sample.count(*sample.failures))
                limit = fit_at_limit(model, height, failures, trial, climb)
                found = at_limit(limit, reason.moves, height) if limit else None
            if found is None:
                return NoEstimateError(str(reason))
    if found.edge.formula is found.edge.declaration and found.is_direct and not found.fit.fixed:
        found = _by_name(found, trial)
    return naming(model, found, model.family.name, estimates.warnings)


def check_ends(
    model: Model, sample: Batch, rival: Estimates, fit: Callable[[Model], Fitted]
) -> None:
    """Refuse a local maximum if its higher `rival` is a simpler model at the end of one range."""
    with np.errstate(all="ignore"):
        found = _highest_edge(model, sample, rival, fit, only_ends=True)
    if found and found.is_direct:
        raise naming(model, found, model.family.name, has_lower_maximum=True)


def at_limit(fit: Fitted, moves: str, height: float) -> Simpler:
    edge = Edge(fit.family.declaration, (), moves)
    return Simpler(edge, fit, None, is_direct=True, is_limit=True, shortfall=fit.height - height)


def naming(
    model: Model,
    found: Simpler,
    subject: str,
    warnings: Sequence[str] = (),
    has_lower_maximum: bool = False,
) -> NoEstimateError:
    told = _message(model, found, subject, has_lower_maximum)
    error = NoEstimateError(" ".join([told, *warnings]))
    error.simpler = found.fit
    return error


def _highest_edge(
    model: Model,
    sample: Batch,
    estimates: Estimates,
    fit: Callable[[Model], Fitted],
    only_ends: bool = False,
) -> Simpler | None:
    end, height = estimates.values[:, 0], float(estimates.objective[0])
    if np.isnan(height):
        return None
    near = _ends_reached(model, sample, end, height) if np.isfinite(height) else {}
    edges = edges_of(model.family.declaration, near)
    if only_ends:
        edges = (edge for edge in edges if edge.pinned and edge.pinned[0] in near)
    best, tried, held = None, set(), dict(model.fixed)
    for edge in sorted(edges, key=lambda edge: len(edge.sources)):
        fixed = tuple((k, held[i]) for k, i in enumerate(edge.sources) if i in held)
        simpler = Model(family_of(edge.declaration), fixed)
        if simpler in tried or (edge.pinned and edge.pinned[0] in held):
            continue
        tried.add(simpler)
        # A cure model is an edge only where some units have not been seen to fail.
        gains_defect = edge.declaration.defective and not model.family.declaration.defective
        if gains_defect and all(kind.is_failure or kind.is_truncation for kind in sample.groups):
            continue
        found = _fit_of(edge, simpler, fit)
        if found is None or found.fit.height < height - SAME_HEIGHT:
            continue
        # What is held may keep the whole from an edge, unless the search is seen to get there.
        if len(fixed) < len(held) and not found.fit.height < height + REACHED:
            continue
        if edge.pinned and found.is_direct:
            if (beside := _beside(model, sample, end, edge, found.fit)) is None:
                continue
            found = found._replace(beside=beside)
        if best is None or found.fit.height > best.fit.height + SAME_HEIGHT:
            best = found
    return best


def _ends_reached(model: Model, sample: Batch, end: Floats, height: float) -> dict[int, sp.Expr]:
    """The finite ends of ranges to which a parameter can go on from the search's end."""
    reached = {}
    for i in model.free:
        parameter = model.family.declaration.parameters[i]
        limits = [limit for limit in (parameter.low, parameter.high) if limit.is_Number]
        limits.sort(key=lambda limit: -abs(end[i] - float(limit)))  # the nearer has the last word
        for limit in (limit for limit in limits if limit.is_finite):
            moved = end.copy()
            moved[i] = inward(model, i, float(limit), CLOSER * abs(end[i] - float(limit)))
            if height_at(LIKELIHOOD, model, sample, moved) > height - REACHED:
                reached[i] = limit
    return reached


def inward(model: Model, i: int, limit: float, distance: float) -> float:
    distance = max(distance, _NEAREST * abs(limit), _NEAREST_TO_ZERO)
    is_low = limit == model.family.declaration.parameters[i].bounds[0]
    return limit + distance if is_low else limit - distance


def _fit_of(edge: Edge, simpler: Model, fit: Callable[[Model], Fitted]) -> Simpler | None:
    try:
        if edge.formula:
            check_distribution(family_of(edge.formula).compiled)
        return Simpler(edge, fit(simpler), None, is_direct=True)
    except NoEstimateError as error:
        return error.simpler and Simpler(edge, error.simpler, None, is_direct=False)
    except WeibsymError:  # it is no distribution, or none that could give these data
        return None


def _beside(model: Model, sample: Batch, end: Floats, edge: Edge, fit: Fitted) -> float | None:
    """A value just inside the edge, if the likelihood there is the edge's and falls farther in."""
    assert edge.pinned
    (i, limit), values = edge.pinned, end.copy()
    for source, value in zip(edge.sources, fit.params.values(), strict=True):
        if source is not None:
            values[source] = value

    def height(inside: float) -> float:
        return float(log_likelihood(model.law, sample, [*values[:i], inside, *values[i + 1 :]]))

    return level_beside(model, i, limit, CLOSER**2 * abs(end[i] - limit), fit.height, height)


def level_beside(
    model: Model, i: int, limit: float, start: float, top: float, height: Callable[[float], float]
) -> float | None:
    """From the distance `start` inward, the last value with the height `top`, if it then falls."""
    start = abs(inward(model, i, limit, start) - limit)
    distance, level = 10 ** np.ceil(np.log10(start)), None
    while model.bounds[i][0] < (inside := inward(model, i, limit, distance)) < model.bounds[i][1]:
        change = height(inside) - top
        if not abs(change) < _VISIBLE + _NEAREST * abs(top):
            return (inside if level is None else level) if change < 0 else None
        level, distance = inside, distance * 10
    return None


def _by_name(found: Simpler, fit: Callable[[Model], Fitted]) -> Simpler:
    try:
        named = (other := namesake(found.fit.family)) and fit(Model.of(other))
    except WeibsymError:
        return found
    is_same = named and abs(named.height - found.fit.height) < SAME_HEIGHT
    return found._replace(fit=named) if named and is_same else found


def _message(model: Model, found: Simpler, subject: str, has_lower_maximum: bool) -> str:
    edge, fit, declaration = found.edge, found.fit, found.fit.family.declaration
    how = edge.how.format(model.names[edge.pinned[0]]) if edge.pinned else edge.how
    how = f"it {'keeps rising' if edge.pinned or found.is_limit else 'is highest'} as {how}"
    how += "" if found.is_direct else ", and then at an edge of what is left"
    formula = edge.formula if found.is_direct else declaration
    written = ""
    if formula and (edge.formula or not (_is_in_catalogue(formula) or formula.composition)):
        kind, _, stated = formula.stated
        written = f', that is {kind} = "{str(stated).replace("**", "^")}"'
    there = "In the limit" if found.is_limit else "There"
    estimates = ", ".join(f"{name} = {value:.6g}" for name, value in fit.params.items())
    lack, unseen = f"no {'regular ' * bool(parts_of(model))}maximum", ""
    if found.shortfall > ARRIVED:
        lack += " within reach"
        unseen = (
            f"The search could go no nearer than {found.shortfall:.2g} below that, and a maximum "
            "farther along the way is not ruled out. "
        )
    return (
        f"The likelihood of {subject} has {'only a local maximum' if has_lower_maximum else lack} "
        f"for these data: {how}. {there} it is the simpler model {declaration.name}"
        f"{written}. Its fit is {estimates}, with the log-likelihood {fit.loglik:.6g}. "
        f"{unseen}{_advice(model, found)} In Python, that fit is also this error's .simpler."
    )


def _advice(model: Model, found: Simpler) -> str:
    edge, declaration = found.edge, found.fit.family.declaration
    holding = f", holding {_assignments(found.fit.fixed)} with fixed= (--fix)" * bool(
        found.fit.fixed
    )
    holding += found.covariates
    if _is_in_catalogue(declaration):
        return f'To go on with it, use the family "{declaration.name}" (--family){holding}.'
    if not edge.formula and found.is_direct:
        return f"To go on with it, use that family, by its file or files (--family){holding}."
    advice = f"To go on with it, declare that formula{holding}"
    if edge.pinned and found.beside is not None and len(edge.sources) == len(model.names) - 1:
        beside = _assignments({model.names[edge.pinned[0]]: found.beside})
        advice += f"; or stay with {model.family.name}, and hold {beside} with fixed= (--fix)"
    return f"{advice}."


def _is_in_catalogue(declaration: Declaration) -> bool:
    """Whether its name is enough to find it."""
    if declaration.composition and declaration.composition.operation != "base":
        return all(_is_in_catalogue(c.declaration) for c in declaration.composition.components)
    return (
        declaration.name in CATALOG_FILES and built_in(declaration.name).declaration == declaration
    )


def _assignments(values: Mapping[str, float]) -> str:
    return ",".join(f"{name}={value:.12g}" for name, value in values.items())
