"""Say why a search found no maximum, as far as that is known, and what to try."""

import numpy as np

from weibsym.arrays import Floats
from weibsym.estimation.objective.batch import FAILURES, Batch
from weibsym.estimation.search.estimates import ONE_POINT
from weibsym.estimation.search.global_search import HighestMaximum, floors, spikes
from weibsym.estimation.search.local_search import Problem
from weibsym.estimation.search.runaway import blame


def explain(problem: Problem, objective: str, summit: HighestMaximum, sample: int) -> str:
    model, batch = problem.model, problem.batch.take(sample)
    name, names = model.family.name, model.names
    none = f"The {objective} of {name} has no maximum for these data"
    if not batch.count(*FAILURES):
        return f"{none}. There are no failures, so the data give only a lower bound on life."
    if not np.isfinite(summit.value[sample]):
        return (
            f"No estimate of {name} was found: the {objective} could not be evaluated at any "
            "start. Check that the data suit the family, rescale them, or give start= (--start)."
        )
    with np.errstate(all="ignore"):
        end = _values(problem, summit.point[:, sample], sample)[0]
        if summit.found[sample]:
            return _beyond_floats(problem, end)
        course, level, is_cut_short = _course(problem, summit, sample)
        local = _values(problem, summit.beaten[:, sample], sample)[0]
    if not course and (confounded := model.symmetry.confounded):
        return (
            f"{none}: {listed([names[i] for i in confounded])} can change together without "
            "changing the distribution, so no data can tell them apart. Hold one of them with "
            "fixed= (--fix)."
        )
    if not course and batch.is_one_point:
        return f"{none}: {ONE_POINT}"
    if not course and (_gaps(problem, end, sample) < 1e-6 * np.max(problem.scaling.unit)).all():
        return (
            f"No maximum of the {objective} of {name} was found: the search stopped with both ends "
            "of the support at observations. Declare the family with those ends as its parameters."
        )
    if not course and not level:
        return (
            f"No maximum of the {objective} of {name} was found, and the cause is not known. The "
            f"search ended at {_assigned(problem, end)}. Give start= (--start), hold a parameter "
            "with fixed= (--fix), or try a simpler family."
        )
    if is_cut_short and not batch.is_one_point:
        return (
            f"No maximum of the {objective} of {name} was found: rounding ended the search at "
            f"{_assigned(problem, end)}, where it was still rising as "
            f"{listed([f'{names[i]} {to}' for i, to in course.items()])}. Whether there is one "
            "farther on is not known. If the data lie far from 0 for their spread, measure them "
            f"from a nearer origin; or hold {names[next(iter(course))]} with fixed= (--fix)."
        )
    stories = [f"it keeps rising as {listed([f'{names[i]} {to}' for i, to in course.items()])}"]
    stories = stories * bool(course) + [
        f"it is level in {listed([names[i] for i in level])}, which these data do not fix"
    ] * bool(level)
    culprit = names[[*course, *level][0]]
    advice = f"Try holding {culprit} with fixed= (--fix), or a simpler family."
    if objective == "likelihood" and any(i in problem.parameterisation.thresholds for i in course):
        advice += (
            ' The spacings estimate, method="mps" (--method mps), often exists for a threshold.'
        )
    elif _distinct_failures(batch) <= len(model.free):
        advice += " More failures at different times would also help."
    if np.isfinite(summit.beaten[:, sample]).all():
        advice += (
            f" There is a lower, local maximum at {_assigned(problem, local)}; start= (--start) "
            "near it returns that."
        )
    return f"{none}: {', and '.join(stories)}. {advice}"


def _values(problem: Problem, point: Floats, sample: int) -> tuple[Floats, Floats]:
    """At a point of the search: all the parameters, and the coordinates of the free ones."""
    k, p = len(problem.model.names), len(problem.model.free)
    output = problem.evaluate("information", point[:, None], np.array([sample]))[1:, 0]
    return output[:k], np.nan_to_num(output[k : k + p], posinf=1e9, neginf=-1e9)


def _course(
    problem: Problem, summit: HighestMaximum, sample: int
) -> tuple[dict[int, str], list[int], bool]:
    """Where each runaway was heading, the farthest first; the level ones; and `is_cut_short`."""
    model, start, end = problem.model, summit.start[:, sample], summit.point[:, sample]
    values, coordinates = _values(problem, end, sample)
    for i, is_spike in zip(problem.searched, spikes(problem, summit.at_floor), strict=True):
        if is_spike[sample]:
            return {i: _toward_data(problem, i, values, sample)}, [], False
    if not problem.searched:
        return {}, [], False
    found = blame(problem, start, end, sample, floors(problem))
    moves = coordinates - _values(problem, found.behind, sample)[1]
    # What is solved in closed form follows the others. It runs away if it keeps pace, and is far.
    follows = (np.abs(moves) > 0.5) & (np.abs(coordinates) > 4)
    ways = dict(zip(model.free, np.sign(moves) * follows, strict=True))
    ways |= dict(zip(problem.searched, found.way, strict=True))
    on_data = [i for i, at in zip(problem.searched, summit.at_floor[:, sample], strict=True) if at]
    course = {}
    for i in (model.free[j] for j in np.argsort(-np.abs(coordinates))):
        if ways[i] and i not in on_data:
            if i in problem.parameterisation.thresholds and ways[i] < 0:
                course[i] = _toward_data(problem, i, values, sample)
            else:
                course[i] = _toward_end(problem, i, ways[i])
    level = [i for i, is_level in zip(problem.searched, found.is_level, strict=True) if is_level]
    return course, [i for i in level if i not in on_data], found.is_cut_short and bool(course)


def _toward_end(problem: Problem, i: int, way: float) -> str:
    thresholds = problem.parameterisation.thresholds
    rising = bool(way > 0) != (i in thresholds and thresholds[i][1])
    end = problem.model.family.declaration.parameters[i].bounds[rising]
    unbounded = "grows without bound" if rising else "falls without bound"
    return unbounded if np.isinf(end) else f"runs to {end:g}"


def _toward_data(problem: Problem, i: int, values: Floats, sample: int) -> str:
    """Of a threshold, which the data or its own declared range may have stopped."""
    law, gaps = problem.model.law, _gaps(problem, values, sample)
    side = min(problem.parameterisation.sides_moved(i), key=gaps.__getitem__)
    own_end = problem.model.family.declaration.parameters[i].bounds[
        problem.parameterisation.thresholds[i][1]
    ]
    if abs(values[i] - own_end) < gaps[side]:
        return f"runs to {own_end:g}"
    observation = f"the {('smallest', 'largest')[side]} observation"
    if problem.model.family.support[side] == law.symbols[i]:
        return f"runs to {observation}"
    return f"brings the {('low', 'high')[side]} end of the support to {observation}"


def _gaps(problem: Problem, values: Floats, sample: int) -> Floats:
    """From each end of the support that moves to its nearest observation."""
    if not any(problem.model.moving_ends):
        return np.full(2, np.inf)
    extremes = [np.ravel(extreme)[sample] for extreme in problem.scaling.extremes]
    gaps = np.abs(np.array(problem.model.law.support(list(values))) - extremes)
    return np.where(problem.model.moving_ends, gaps, np.inf)


def _beyond_floats(problem: Problem, values: Floats) -> str:
    model = problem.model
    bounds = [parameter.bounds for parameter in model.family.declaration.parameters]
    lost = [model.names[i] for i in model.free if not bounds[i][0] < values[i] < bounds[i][1]]
    return (
        f"{f'The estimate of {listed(lost)}' if lost else 'The maximum'} of {model.family.name} is "
        "beyond what a float can hold. Express the data in another unit, or try another family."
    )


def _assigned(problem: Problem, values: Floats) -> str:
    return ", ".join(f"{problem.model.names[i]} = {values[i]:.6g}" for i in problem.model.free)


def _distinct_failures(batch: Batch) -> int:
    kinds = [kind for kind in FAILURES if kind in batch.groups]
    return sum(len(np.unique(batch.groups[kind][0])) for kind in kinds)


def listed(items: list[str]) -> str:
    return " and ".join([", ".join(items[:-1]), items[-1]]) if len(items) > 1 else "".join(items)
