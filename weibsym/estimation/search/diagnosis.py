"""Say why a search found no maximum, as far as that is known, and what to try."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from weibsym.arrays import Floats
from weibsym.estimation.objective.centre_and_spread import centre_and_spread
from weibsym.estimation.objective.criterion import LIKELIHOOD
from weibsym.estimation.objective.kinds import CUTOFF, EXACT, RIGHT, WINDOW
from weibsym.estimation.objective.problem import SummedProblem
from weibsym.estimation.search.estimates import ONE_POINT, RunsAway
from weibsym.estimation.search.global_search import HighestMaximum, at_barrier, at_pole
from weibsym.estimation.search.runaway import drift_of
from weibsym.families.evaluation.compiled_law import UNCHECKED
from weibsym.language.writing import as_text
from weibsym.progress import Stage

_SPACINGS = ' The spacings estimate, method="mps" (--method mps), often exists for a threshold.'
_ORIGIN = " The data lie far from 0 for their spread, so a nearer origin may help."
_OFFSET = 10  # spreads: data nearer to 0 lose less than a digit to their origin
_KEEPS_PACE, _FAR = 0.5, 4  # a quarter of the ridge that is followed back; a factor of 50
_SETTLED = 1e-5  # relative: a parameter that moves less along the ridge has 5 digits of its limit
_HARDLY_ANY = 0.05  # a share of the units, as on the way to where none fails by the cutoffs
_CANCELLED = 1e-9  # an error in a log-density; its derivatives have lost more
_LAST_LOG = 700  # of floats; beyond it a ridge is too long and narrow for its profile to be read
_END = 1e9  # stands for an infinite coordinate, so that differences are numbers


@dataclass(frozen=True)
class Diagnosis:
    """Called with a sample's index, it gives the reason why that has no estimate."""

    problem: SummedProblem
    best: HighestMaximum
    thinned: Diagnosis | None = None  # whose search went the same way; its profiles are followed

    def __call__(self, sample: int) -> str:
        with Stage("finding why there is no maximum"):
            return _explained(self.problem, self.best, sample, self.thinned or self)


class _Runaways(NamedTuple):
    heading: dict[int, str]  # where each was going, the farthest first
    level: list[int]
    settled: list[int]  # those that have come to a limit meanwhile
    is_cut_short: bool


def _explained(
    problem: SummedProblem, best: HighestMaximum, sample: int, profiled: Diagnosis
) -> str:
    model, batch, objective = problem.model, problem.batch.take(sample), problem.criterion.name
    name, names = model.family.name, model.names
    none = f"The {objective} of {name} has no maximum for these data"
    not_found = f"No maximum of the {objective} of {name} was found"
    if not batch.count(*batch.failures):
        return (
            f"{none}. There are no failures, so the data give only a lower bound on life, which "
            "demonstrate finds."
        )
    if not np.isfinite(best.value[sample]):
        return (
            f"No estimate of {name} was found: the {objective} could not be evaluated at any "
            "start. Check that the data suit the family, rescale them, or give start= (--start)."
        )
    with np.errstate(all="ignore"):
        end, coordinates = _values(problem, best.point[:, sample], sample)
        if best.found[sample]:
            return _beyond_floats(problem, end)
        runaways, level, settled, is_cut_short = _runaways(profiled.problem, profiled.best, sample)
        is_met = at_barrier(problem, best.point[:, [sample]], np.array([sample]))
        local = _values(problem, best.beaten[:, sample], sample)[0]
    if not runaways and (confounded := model.symmetry.confounded):
        return (
            f"{none}: {listed([names[i] for i in confounded])} can change together without "
            "changing the distribution, so no data can tell them apart. Hold one of them with "
            "fixed= (--fix)."
        )
    if not runaways and batch.is_one_point:
        return f"{none}: {ONE_POINT}"
    ended = _assigned(problem, end)
    suits_spacings = objective == LIKELIHOOD.name and batch.groups.keys() <= {EXACT, RIGHT}
    suits_spacings &= not model.family.declaration.defective
    spacings = _SPACINGS * suits_spacings
    for side in np.flatnonzero(is_met).tolist():
        meets = (
            f"the {('low', 'high')[side]} end of the support meets the "
            f"{('smallest', 'largest')[side]} observation"
        )
        if not model.closed_ends[side]:
            cause = f"it keeps rising until {meets}, at {ended}"
            return f"{none}: {cause}. Try a simpler family.{spacings}"
        if not runaways:
            return (
                f"{not_found}: the search stopped where {meets}, at {ended}. Declare the family "
                "with that end as one of its parameters."
            )
    if (is_cut_short or not (runaways or level)) and (lost := _where_lost(problem, end, sample)):
        return (
            f"{not_found}: its Sum cancels at the observation {lost[0]:g}, and rounding ended the "
            f"search at {ended}. Declare the family by a series that does not cancel there."
        )
    if not runaways and not level:
        return (
            f"{not_found}, and the cause is not known. The search ended at {ended}. Give start= "
            "(--start), hold a parameter with fixed= (--fix), or try a simpler family."
        )
    first = names[[*runaways, *level][0]]
    lower = (
        f" There is a lower, local maximum at {_assigned(problem, local)}; start= (--start) "
        "near it returns that."
    ) * bool(np.isfinite(best.beaten[:, sample]).all())
    moves = listed([f"{names[i]} {to}" for i, to in runaways.items()])
    # A threshold that closes in on the data, or a law that narrows onto one time, has no limit.
    has_limit = not (batch.is_one_point or any("observation" in to for to in runaways.values()))
    if is_cut_short and not batch.is_one_point:
        with np.errstate(all="ignore"):
            centre, spread = centre_and_spread(batch, None, logs=False)
        origin = _ORIGIN * bool(abs(centre) > _OFFSET * spread)
        told = (
            f"{not_found}: rounding ended the search at {ended}, where it was still rising as "
            f"{moves}. Whether there is one farther on is not known.{origin} Try holding {first} "
            f"with fixed= (--fix), or a simpler family.{lower}"
        )
        return RunsAway.of(told, moves) if has_limit else told
    if runaways and has_limit and any(_LAST_LOG < abs(u) < _END for u in coordinates):
        told = (
            f"{not_found}: the search went beyond what can be computed, on a path where {moves}. "
            f"Whether there is one out there is not known. Try holding {first} with "
            f"fixed= (--fix), or a simpler family.{lower}"
        )
        return RunsAway.of(told, moves)
    if runaways and settled:
        moves += ", while " + listed([f"{names[i]} tends to {end[i]:.5g}" for i in settled])
    causes = [f"it keeps rising as {moves}"] if runaways else []
    if level:
        unfixed = listed([names[i] for i in level])
        causes.append(f"it is level in {unfixed}, which these data do not fix")
    advice = f"Try holding {first} with fixed= (--fix), or a simpler family."
    if runaways and _is_shared_end(problem, next(iter(runaways))):  # others would take its place
        advice = "Try a simpler family, or hold with fixed= (--fix) what shapes that end."
    if runaways and _is_mostly_cut_off(problem, end, sample):
        advice = (
            "Right-truncated data show only how failures are spread before the cutoffs, and these "
            f"do not tell what share of all units fails by then. {advice}"
        )
    distinct = sum(len(np.unique(batch.groups[kind].first)) for kind in batch.failures)
    if spacings and runaways.keys() & problem.parameterisation.thresholds:
        advice += spacings
    elif distinct <= len(model.free):
        advice += " More failures at different times would also help."
    told = f"{none}: {', and '.join(causes)}. {advice}{lower}"
    return RunsAway.of(told, moves) if runaways and has_limit else told


def _where_lost(problem: SummedProblem, end: Floats, sample: int) -> list[float]:
    """The observation at which an endless sum has lost most digits, if a search would notice."""
    law, groups = problem.model.law, problem.batch.take(sample).groups
    if not law.is_series:
        return []
    # A term needs the density or the tail at its upper limit; the survival keeps its digits.
    x = np.concatenate(
        [[], *(g.columns[-1].ravel() for kind, g in groups.items() if kind.bounds[0])]
    )
    with np.errstate(all="ignore"):
        low, high = law.support(list(end))
        x = x[(x > low) & (x < high)]
        error = np.nan_to_num(law.density.with_error(x, *end)[1])
    return [x[error.argmax()]] if error.max(initial=0) > _CANCELLED else []


def explain_corner(problem: SummedProblem, values: Floats, sample: int) -> str:
    """Where the search among corners went highest, and found no maximum."""
    return (
        f"No maximum of the {problem.criterion.name} of {problem.model.family.name} was found. It "
        f"is highest near {_assigned(problem, values[:, sample])}, but does not fall on every side "
        "there: a parameter may be running to an end of its range, or a change point out of the "
        "data. Narrow that range, hold a parameter with fixed= (--fix), or try a simpler family."
    )


def _values(problem: SummedProblem, point: Floats, sample: int) -> tuple[Floats, Floats]:
    """At a point of the search: all the parameters, and the coordinates of the free ones."""
    found = problem.solution(point[:, None], np.array([sample]))
    return found.parameters[:, 0], np.nan_to_num(found.coordinates[:, 0], posinf=_END, neginf=-_END)


def _runaways(problem: SummedProblem, best: HighestMaximum, sample: int) -> _Runaways:
    model, start, end = problem.model, best.start[:, sample], best.point[:, sample]
    values, coordinates = _values(problem, end, sample)
    for i, is_pole in zip(problem.searched, at_pole(problem, best.at_bound), strict=True):
        if is_pole[sample]:
            return _Runaways({i: _toward_data(problem, i, values, sample)}, [], [], False)
    if not problem.searched:
        return _Runaways({}, [], [], False)
    found = drift_of(problem, start, end, sample)
    before, behind = _values(problem, found.behind, sample)
    moves = coordinates - behind
    # What is solved in closed form follows the others. It runs away if it keeps pace, and is far.
    follows = (np.abs(moves) > _KEEPS_PACE) & (np.abs(coordinates) > _FAR)
    ways = dict(zip(model.free, np.sign(moves) * follows, strict=True))
    ways |= dict(zip(problem.searched, found.way, strict=True))
    on_data = [i for i, at in zip(problem.searched, best.at_bound[:, sample], strict=True) if at]
    runaways = {}
    for i in (model.free[j] for j in np.argsort(-np.abs(coordinates))):
        if ways[i] and i not in on_data:
            if i in problem.parameterisation.thresholds and ways[i] < 0:
                runaways[i] = _toward_data(problem, i, values, sample)
            else:
                runaways[i] = _toward_end(problem, i, ways[i], values)
    level = [i for i, is_level in zip(problem.searched, found.is_level, strict=True) if is_level]
    level = [i for i in level if i not in on_data]
    is_settled = np.isclose(values, before, _SETTLED, 0) & (found.behind != end).any()
    settled = [i for i in model.free if is_settled[i] and i not in [*runaways, *level]]
    return _Runaways(runaways, level, settled, found.is_cut_short and bool(runaways))


def _is_mostly_cut_off(problem: SummedProblem, values: Floats, sample: int) -> bool:
    """Whether the search went where hardly any unit fails by the last cutoff."""
    groups = problem.batch.take(sample).groups
    cutoffs = [groups[kind].last.max() for kind in (CUTOFF, WINDOW) if kind in groups]
    if not cutoffs:
        return False
    with np.errstate(all="ignore"):
        logcdf = problem.model.law.log_tails(max(cutoffs), list(values), UNCHECKED)[0]
    return bool(logcdf < np.log(_HARDLY_ANY))


def _is_shared_end(problem: SummedProblem, i: int) -> bool:
    """Whether a threshold places its end of the support together with other free parameters."""
    ends = (problem.model.support[side] for side in problem.parameterisation.sides_moved(i))
    return any(len(end.free_symbols) > 1 for end in ends)


def _toward_end(problem: SummedProblem, i: int, way: float, values: Floats) -> str:
    thresholds = problem.parameterisation.thresholds
    rising = bool(way > 0) != (i in thresholds and thresholds[i].from_above)
    end, parameter = problem.model.bounds[i][rising], problem.model.family.declaration.parameters[i]
    declared = (parameter.low, parameter.high)[rising]
    moves = declared.has(*(problem.model.law.symbols[j] for j in problem.model.free))
    if moves and np.isfinite(problem.model.law.ranges(list(values))[i][rising]):
        return f"runs to {as_text(declared)}"
    unbounded = "grows without bound" if rising else "falls without bound"
    return unbounded if np.isinf(end) else f"runs to {end:g}"


def _toward_data(problem: SummedProblem, i: int, values: Floats, sample: int) -> str:
    """Of a threshold, which the data or its own declared range may have stopped."""
    law, gaps = problem.model.law, _gaps(problem, values, sample)
    side = min(problem.parameterisation.sides_moved(i), key=gaps.__getitem__)
    from_above = problem.parameterisation.thresholds[i].from_above
    own_end = problem.model.bounds[i][from_above]
    if abs(values[i] - own_end) < gaps[side]:
        return f"runs to {own_end:g}"
    observation = f"the {('smallest', 'largest')[side]} observation"
    observation += " of a failure" * (side and problem.model.family.declaration.defective)
    if problem.model.family.support[side] == law.symbols[i]:
        return f"runs to {observation}"
    return f"brings the {('low', 'high')[side]} end of the support to {observation}"


def _gaps(problem: SummedProblem, values: Floats, sample: int) -> Floats:
    """From each end of the support that moves to its nearest observation."""
    if not any(problem.model.moving_ends):
        return np.full(2, np.inf)
    extremes = [np.ravel(extreme)[sample] for extreme in problem.scaling.extremes]
    gaps = np.abs(np.array(problem.model.law.support(list(values))) - extremes)
    return np.where(problem.model.moving_ends, gaps, np.inf)


def _beyond_floats(problem: SummedProblem, values: Floats) -> str:
    model, bounds = problem.model, problem.model.bounds
    lost = [model.names[i] for i in model.free if not bounds[i][0] < values[i] < bounds[i][1]]
    return (
        f"{f'The estimate of {listed(lost)}' if lost else 'The maximum'} of {model.family.name} is "
        "too large or too small to compute. Express the data in another unit, or try another "
        "family."
    )


def _assigned(problem: SummedProblem, values: Floats) -> str:
    return ", ".join(f"{problem.model.names[i]} = {values[i]:.6g}" for i in problem.model.free)


def listed(items: list[str]) -> str:
    return " and ".join([", ".join(items[:-1]), items[-1]]) if len(items) > 1 else "".join(items)
