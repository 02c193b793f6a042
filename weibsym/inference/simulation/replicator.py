"""Draw samples like a fit's own, and fit them as it was fitted."""

from collections.abc import Callable
from itertools import chain
from typing import TypeVar

import numpy as np
import sympy as sp
from numpy.random import SFC64, Generator

from weibsym.arrays import Bools, Floats, Ints, Seed
from weibsym.compiler.backends.choice import part_of_simulation
from weibsym.errors import NoEstimateError, WeibsymError
from weibsym.estimation.estimators.by_mle import FROM_START
from weibsym.estimation.many import CELLS
from weibsym.estimation.modes.modes_fit import ModesFit
from weibsym.estimation.regression.regression_fit import RegressionFit
from weibsym.estimation.result import Fit
from weibsym.estimation.search.components.parts import Parts, parts_of
from weibsym.inference.simulation.scheme import (
    ByGroup,
    Draws,
    Scheme,
    UnitByUnit,
    is_pivotal,
    scheme_of,
)
from weibsym.inference.simulation.spurious_refits import is_spurious
from weibsym.numerics.threads import cores, on_threads
from weibsym.progress import Stage

T = TypeVar("T")

_NSIM_KINKED, _NSIM_SPECIAL = 199, 499  # refits that are slow: at kinks, or by special functions
_LEAST_GROUP = 3  # units to a setting of the covariates, on average, for a test level by level
_LONG = 8_000_000  # simulated values; so many take long enough to repay threads and larger blocks
_LONG_BLOCK = 2**20  # values: few enough for the cache, and enough to spread a batch's checks
_MOST_THREADS = 4  # more would wait on memory and on the interpreter
_MOST_FAILED = 0.9  # of the simulated samples; the rest would not stand for the whole


def checked_fit(fit: object) -> Fit:
    if not isinstance(fit, Fit):
        raise WeibsymError(f"This needs the result of fit or regress, not {type(fit).__name__}.")
    fit.sample.require_size("bounds, tests or corrections for bias")
    return fit


def checked_count(value: object, name: str, least: int) -> int:
    if not isinstance(value, int | float | np.integer) or not value >= least or value % 1:
        raise WeibsymError(f"{name} is {value!r}; it must be a whole number, {least} or more.")
    return int(value)


def generator(rng: Seed) -> Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise WeibsymError(
            f"rng is {rng!r}; give a seed of 0 or more, or a NumPy Generator."
        ) from None


def as_regression(fit: Fit) -> RegressionFit | None:
    return fit if isinstance(fit, RegressionFit) else None


class Replicator:
    """The experiment behind a fit, ready to be repeated."""

    def __init__(self, fit: Fit, scheme: Scheme | None = None) -> None:
        self.fit, self.model = fit, fit.model
        self.regression = as_regression(fit)
        self.scheme = scheme or self._scheme()

    def affordable(self, nsim: int) -> int:
        """A default number of samples, lowered where each refit is slow."""
        is_plain = self.fit.estimator.maximises_likelihood and self.fit.sample.is_complete
        is_special = self.fit.family.law.sf.has(sp.Integral, sp.uppergamma, sp.betainc_regularized)
        if self.model.has_kinks:
            return min(nsim, _NSIM_KINKED)
        return min(nsim, _NSIM_SPECIAL) if is_special and not is_plain else nsim

    def is_long(self, nsim: int) -> bool:
        return nsim * len(self.scheme.rows) >= _LONG

    def in_blocks(
        self,
        summary: Callable[[Draws, Floats], T],
        nsim: int,
        rng: Generator,
        truth: Floats | None = None,
        width: int | None = None,
    ) -> list[T]:
        """For each block, the `summary` of the samples that have an estimate and of those.

        `truth` stands for the fit's params. `width` is about the number of cells to a sample, where
        that is not the scheme's `rows`.
        """
        member = self.fit.estimates if truth is None else truth
        values = self.fit.members_at(self.scheme.rows, member)
        width = width or len(self.scheme.rows)
        is_long = self.is_long(nsim)
        step = max(_LONG_BLOCK // len(self.scheme.rows) if is_long else CELLS // width, 1)
        sizes = [min(step, nsim - start) for start in range(0, nsim, step)]
        # In a long simulation each block has its own stream, so that any thread may take it.
        seeds = rng.integers(2**63, size=(len(sizes) * is_long, 2))

        def block(i: int) -> list[T]:
            with part_of_simulation(nsim * width):
                own = Generator(SFC64(seeds[i])) if is_long else rng  # the quickest of NumPy's
                draws = self.scheme.draw(self.model.law, values, sizes[i], own)
                found = self.fit.replicates(draws, draws.weights, self.scheme.rows, member)
                draws, estimates = _kept(draws, found.values, found.ok)
                draws, estimates = self.regular(draws, estimates, self.scheme.rows)
                stage.done += sizes[i]
                return [summary(draws, estimates)] if estimates.shape[1] else []

        with Stage("simulating", nsim) as stage:
            workers = min(cores(), _MOST_THREADS) if is_long else 1
            return [*chain(*on_threads(block, range(len(sizes)), workers, alone=1))]

    def estimates(self, nsim: int, rng: Generator, truth: Floats | None = None) -> Floats:
        """One column for each simulated sample that has an estimate."""
        found = self.in_blocks(lambda _, estimates: estimates, nsim, rng, truth)
        failure_warnings(sum(block.shape[1] for block in found), nsim)
        return np.hstack(found)

    def regular(self, draws: Draws, estimates: Floats, rows: Ints) -> tuple[Draws, Floats]:
        """The samples and their estimates, without those at a spurious maximum."""
        if not (estimates.shape[1] and (parts := self._components)):
            return draws, estimates
        return _kept(draws, estimates, ~is_spurious(self.fit, parts, draws, rows, estimates))

    @property
    def _components(self) -> Parts | None:
        """Of a fit that is a regular maximum, as its refits must then be."""
        fit = self.fit
        if isinstance(fit, ModesFit) or not fit.estimator.maximises_likelihood:
            return None
        return None if FROM_START in fit.warnings else parts_of(self.model)

    def _scheme(self) -> Scheme:
        sample = self.fit.sample
        if not self.regression:
            return scheme_of(sample)
        if not sample.is_complete and not sample.has_intervals:
            _, labels, sizes = np.unique(
                self.regression.design.matrix, axis=0, return_inverse=True, return_counts=True
            )
            if len(sizes) <= sample.n / _LEAST_GROUP:
                order = np.argsort(labels.ravel(), kind="stable")
                by_group = ByGroup(sample, np.split(order, np.cumsum(sizes)[:-1]))
                if all(sample.weights[g].any() for g in by_group.groups) and is_pivotal(by_group):
                    return by_group
        return UnitByUnit(sample)


def _kept(draws: Draws, estimates: Floats, chosen: Bools) -> tuple[Draws, Floats]:
    return (draws, estimates) if chosen.all() else (draws.take(chosen), estimates[:, chosen])


def failure_warnings(usable: int, nsim: int) -> list[str]:
    """What to say of simulated samples that had no estimate; an error if nearly all had none."""
    failed = nsim - usable
    if failed > _MOST_FAILED * nsim:
        raise NoEstimateError(
            f"{failed:,} of {nsim:,} simulated samples had no estimate, so a simulation cannot "
            "describe this fit. Try a simpler family, or hold a parameter with fixed= (--fix)."
        )
    warning = f"{failed:,} of {nsim:,} simulated samples had no estimate and were left out."
    return [warning] if failed else []
