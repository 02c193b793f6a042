"""Monte Carlo comparison of estimators, in seeded blocks that can run anywhere."""

import sys
from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from contextlib import closing
from functools import partial

import numpy as np
import pandas as pd

from weibsym.arrays import Floats, Seed
from weibsym.errors import WeibsymError
from weibsym.estimation.estimators import estimator_named, refuse_unless_applicable
from weibsym.estimation.many import CELLS
from weibsym.estimation.objective.kinds import EXACT, RIGHT, Kind
from weibsym.estimation.objective.model import Model
from weibsym.families.divergences import closest
from weibsym.families.family import Distribution, FamilyLike
from weibsym.inference.simulation.replicator import checked_count, generator
from weibsym.inference.studies.compare import as_list
from weibsym.inference.studies.executors import in_order
from weibsym.inference.studies.study_block import SCHEMES, Block, StudyDesign, Tally, run_block
from weibsym.progress import Stage, shown, watched
from weibsym.progress_display import is_turned_off

_LARGEST_BLOCK = 2000  # samples; small enough that a study is shared among several workers


@watched("study")
def study(
    dist: Distribution,
    n: int | Iterable[int] = (10, 20),
    methods: str | Iterable[str] = ("mle", "kls"),
    nsim: int = 10_000,
    rng: Seed = None,
    executor: Executor | None = None,
    *,
    family: FamilyLike | None = None,
    fixed: Mapping[str, float] | None = None,
    censoring: float = 0.0,
    scheme: str = "type1",
    progress: bool | None = None,
    **options: object,
) -> pd.DataFrame:
    """Draw `nsim` samples of each size `n` from `dist`, and fit each by all the `methods`.

    `family` is fitted in place of the true one; errors are then measured from its closest member.
    `fixed` holds some of its parameters. `censoring` is the fraction to censor, by a `scheme`: at
    one time ("type1"), at a failure ("type2") or at "random". `options` go to the methods that take
    them. `rng` gives the same result on any `executor`. `progress` is shown on a terminal or in a
    notebook; True shows it anywhere, and False nowhere.

    >>> ws.study(ws.catalog["weibull"](shape=2, scale=1), 10, "mle", 2000, rng=1)["bias"][0] > 0.2
    np.True_
    """
    if not isinstance(dist, Distribution) or any(np.ndim(v) for v in dist.params.values()):
        raise WeibsymError(
            'study needs one distribution, such as catalog["weibull"](shape=2, scale=1).'
        )
    if scheme not in SCHEMES or not isinstance(censoring, int | float) or not 0 <= censoring < 1:
        raise WeibsymError(
            f"censoring is a fraction from 0 to below 1, and scheme one of {', '.join(SCHEMES)}."
        )
    sizes = list(dict.fromkeys(checked_count(size, "n", 1) for size in as_list(n, [])))
    nsim = checked_count(nsim, "nsim", 2)
    model = Model.of(dist.family if family is None else family, fixed)
    plans = _plans(
        model, as_list(methods, ["mle"]), options, [EXACT, RIGHT] if censoring else [EXACT]
    )
    held, truth = dict(fixed or {}), _truth(dist, model)
    trial = StudyDesign(
        dist, model.family, held, plans, censoring, scheme, truth, nsim * sum(sizes)
    )
    entropy = int(generator(rng).integers(2**63))
    blocks = (
        Block(size, min(_step(size), nsim - start), (entropy, size, start))
        for size in sizes
        for start in range(0, nsim, _step(size))
    )
    tallies: dict[int, list[Tally]] = {}
    is_asked = bool(progress)
    if progress is None and "ipykernel" in sys.modules and not is_turned_off():
        progress = True  # a notebook's stream is no terminal
    results = in_order(executor, partial(run_block, trial), blocks)
    with shown(progress), Stage("simulating", nsim * len(sizes)) as stage, closing(results):
        for block, found in results:
            known = tallies.get(block.n)
            tallies[block.n] = (
                [a + b for a, b in zip(known, found, strict=True)] if known else found
            )
            stage.done, stage.detail = stage.done + block.size, f"n = {block.n:,}"
    if is_asked:
        print(f"Simulated {stage.done:,} samples.", file=sys.stderr)
    return pd.DataFrame(
        {"n": size, "method": method, "param": model.names[i], **summary, "failed": nsim - t.count}
        for size in sizes
        for method, t in zip(plans, tallies[size], strict=True)
        for i, summary in zip(model.free, t.summaries(trial.truth), strict=True)
    )


def _step(n: int) -> int:
    return int(np.clip(CELLS // n, 1, _LARGEST_BLOCK))


def _plans(
    model: Model, methods: list[str], options: dict[str, object], kinds: list[Kind]
) -> dict[str, dict[str, object]]:
    """Each method with its own options, once it is seen to apply."""
    plans = {
        m: {k: v for k, v in options.items() if k in estimator_named(m).options} for m in methods
    }
    for option in options:
        if not any(option in own for own in plans.values()):
            raise WeibsymError(f"None of these methods has the option {option!r}.")
    for method in plans:
        refuse_unless_applicable(method, model, kinds)
    return plans


def _truth(dist: Distribution, model: Model) -> Floats:
    """What the free parameters estimate."""
    params = dist.params if model.family is dist.family else closest(model.family, to=dist)
    return np.array([params[model.names[i]] for i in model.free])
