"""One block of a study: its samples, their fits, and the sums that are kept of them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from weibsym.arrays import Floats, floats
from weibsym.compiler.backends.choice import part_of_simulation
from weibsym.estimation.estimators import prepared
from weibsym.estimation.many import fit_simulated
from weibsym.estimation.objective.model import Model
from weibsym.families.family import Distribution, Family
from weibsym.inference.simulation.scheme import Draws, FirstFailures, suspend_survivors, uniform

SCHEMES = ("type1", "type2", "random")
_TOLERANCE = 1e-6  # of a censoring time: far finer than Monte Carlo error


@dataclass(frozen=True)
class StudyDesign:
    dist: Distribution
    family: Family
    fixed: dict[str, float]
    methods: dict[str, dict[str, object]]  # each with its options
    censoring: float
    scheme: str
    truth: Floats
    observations: int  # in all its samples


@dataclass(frozen=True)
class Block:
    n: int
    size: int
    seed: tuple[int, ...]


@dataclass(frozen=True)
class Tally:
    """For each parameter, sums of the error's first four powers, its size, and total deviations."""

    count: int
    sums: Floats

    @classmethod
    def of(cls, errors: Floats, truth: Floats) -> Tally:
        with np.errstate(all="ignore"):
            relative = np.abs(errors / np.where(truth == 0, np.nan, truth)[:, None])
            total = relative.sum(axis=0) + 0 * errors
            powers = [errors, errors**2, errors**3, errors**4]
            terms = [*powers, relative, relative**2, total, total**2]
            return cls(errors.shape[1], np.sum(terms, axis=2))

    def __add__(self, other: Tally) -> Tally:
        return Tally(self.count + other.count, self.sums + other.sums)

    def summaries(self, truth: Floats) -> list[dict[str, float]]:
        count = floats(self.count)
        with np.errstate(all="ignore"):
            bias, mse, third, fourth, mre, mre_squared, total, total_squared = self.sums / count

            def error(mean: Floats, square: Floats) -> Floats:
                return np.sqrt(np.maximum(square - mean**2, 0) / (count - 1))

            spread = mse - bias**2
            central_fourth = fourth - 4 * bias * third + 6 * bias**2 * mse - 3 * bias**4
            columns = {
                "true": truth,
                "mean": truth + bias,
                "bias": bias,
                "variance": spread * count / (count - 1),
                "mse": mse,
                "mre": mre,
                "total_deviation": total,
                "mean_se": error(bias, mse),
                "bias_se": error(bias, mse),
                "variance_se": error(spread, central_fourth),
                "mse_se": error(mse, fourth),
                "mre_se": error(mre, mre_squared),
                "total_deviation_se": error(total, total_squared),
            }
        return [{name: float(v[i]) for name, v in columns.items()} for i in range(len(truth))]


def run_block(trial: StudyDesign, block: Block) -> list[Tally]:
    """Every method sees the same samples."""
    model, draws = Model.of(trial.family, trial.fixed), _draw(trial, block)
    tallies = []
    for method, options in trial.methods.items():
        with part_of_simulation(trial.observations):
            found = fit_simulated(prepared(method, model, options), model, draws, draws.weights)
        errors = found.values[list(model.free)][:, found.ok] - trial.truth[:, None]
        tallies.append(Tally.of(errors, trial.truth))
    return tallies


def _draw(trial: StudyDesign, block: Block) -> Draws:
    law, values = trial.dist.family.compiled, list(trial.dist.params.values())
    rng, fraction = np.random.default_rng(block.seed), trial.censoring
    failures = max(round(block.n * (1 - fraction)), 1) if trial.scheme == "type2" else block.n
    scheme = FirstFailures(block.n, failures)
    if trial.scheme == "type2" or not fraction:
        return scheme.draw(law, values, block.size, rng)
    time = scheme.unending(law, values, block.size, rng).lower
    # At random, suspension has a hazard in proportion to that of failure (Koziol and Green).
    is_random = trial.scheme == "random"
    surviving = uniform(rng, time.shape) ** (1 / fraction - 1) if is_random else fraction
    end = law.quantile(surviving, values, upper=True, tolerance=_TOLERANCE)
    draws = Draws(np.minimum(time, end), np.where(time > end, np.inf, time))
    return suspend_survivors(law, values, draws)
