"""Say why a search found no maximum, and what to try."""

from typing import Any

import numpy as np

from weibsym.estimation.batch import FAILURES, Batch
from weibsym.estimation.climbs import Problem
from weibsym.estimation.search import Summit


def explain(problem: Problem, objective: str, summit: Summit, sample: int) -> str:
    model, batch = problem.model, problem.batch.take(sample)
    name, names = model.family.name, model.names
    none = f"The {objective} of {name} has no maximum for these data"
    if model.symmetry.confounded:
        together = _listed([names[i] for i in model.symmetry.confounded])
        return (
            f"{none}: {together} can change together without changing the distribution, "
            "so no data can tell them apart. Hold one of them with fixed= (--fix)."
        )
    if not np.isfinite(summit.value[sample]):
        return (
            f"No estimate of {name} was found: the {objective} could not be evaluated at any "
            "start. "
            "Check that the data suit the family, rescale them, or give start=."
        )
    with np.errstate(all="ignore"):
        start, end, local = (
            problem.evaluate("information", points[:, [sample]], np.array([sample]))[1:, 0]
            for points in (summit.start, summit.point, summit.beaten)
        )
    k, free = len(names), model.free
    course = _course(problem, start[k : k + len(free)], end[k : k + len(free)])
    spikes = [i for i, at in zip(problem.searched, summit.at_floor[:, sample], strict=True) if at]
    if spikes:
        nearest = ("smallest", "largest")[problem.chart.thresholds[spikes[0]][0]]
        course = {spikes[0]: f"runs to the {nearest} observation"}
    if summit.found[sample]:
        lost = _listed([names[i] for i in free if not _is_inside(problem, i, end[i])])
        return (
            f"The estimate of {lost} in {name} is beyond what a float can hold. "
            "Express the data in another unit, or try another family."
        )
    if not course:
        return (
            f"No maximum of the {objective} of {name} was found: the search stopped where it is "
            "too flat or not smooth. Hold a parameter with fixed= (--fix), give start=, "
            "or try a simpler family."
        )
    story = _listed([f"{names[i]} {motion}" for i, motion in course.items()])
    advice = f"Try holding {names[next(iter(course))]} with fixed= (--fix), or a simpler family."
    if not batch.count(*FAILURES):
        advice = "There are no failures, so the data give only a lower bound on life."
    elif any(model.moving_ends) and objective == "likelihood":
        advice += (
            ' The spacings estimate, method="mps" (--method mps), often exists for a threshold.'
        )
    elif _distinct_failures(batch) <= len(free):
        advice += " More failures at different times would also help."
    if np.isfinite(summit.beaten[:, sample]).all():
        values = ", ".join(f"{names[i]} = {local[i]:.6g}" for i in free)
        advice += f" There is a lower, local maximum at {values}; start= near it returns that."
    return f"{none}: it keeps rising as {story}, as far as floats can follow. {advice}"


def _course(problem: Problem, start: Any, end: Any) -> dict[int, str]:
    """Where each parameter that ran away was heading, from its coordinates; the farthest first."""
    model, chart = problem.model, problem.chart
    start, end = np.nan_to_num(start), np.nan_to_num(end, posinf=1e9, neginf=-1e9)
    # In a chart that has scaled the data, a large coordinate is itself the sign of a runaway.
    travel = np.where(np.abs(end) > (4 if chart.scale else 12), end, 0.0)
    travel = np.where(travel * (end - start) < -3 * np.abs(travel), 0.0, travel)
    if not chart.scale or not travel.any():
        travel = np.where(np.abs(end - start) > 1.5, end - start, travel)
    course = {}
    for j in np.argsort(-np.abs(travel))[: np.count_nonzero(travel)]:
        i = model.free[j]
        rising = bool(travel[j] > 0) != (i in chart.thresholds and chart.thresholds[i][1])
        bound = model.family.declaration.parameters[i].bounds[rising]
        unbounded = "grows without bound" if rising else "falls without bound"
        course[i] = unbounded if np.isinf(bound) else f"runs to {bound:g}"
    return course


def _is_inside(problem: Problem, i: int, value: float) -> bool:
    low, high = problem.model.family.declaration.parameters[i].bounds
    return low < value < high


def _distinct_failures(batch: Batch) -> int:
    kinds = [kind for kind in FAILURES if kind in batch.groups]
    return sum(len(np.unique(batch.groups[kind][0])) for kind in kinds)


def _listed(items: list[str]) -> str:
    return " and ".join([", ".join(items[:-1]), items[-1]]) if len(items) > 1 else "".join(items)
