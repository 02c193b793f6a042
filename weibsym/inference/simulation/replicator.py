"""Draw samples like a fit's own, and fit them as it was fitted."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import sympy as sp

from weibsym.errors import NoEstimateError, WeibsymError
from weibsym.estimation.estimators import Estimator, estimator, options_of
from weibsym.estimation.objective.batch import Batch, alike, classified
from weibsym.estimation.objective.model import Model
from weibsym.estimation.result import Fit
from weibsym.estimation.search.estimates import Estimates, joined
from weibsym.estimation.search.local_search import climb
from weibsym.inference.simulation.scheme import (
    ByGroup,
    Draws,
    Scheme,
    UnitByUnit,
    is_pivotal,
    scheme_of,
)

if TYPE_CHECKING:
    from weibsym.estimation.regression.regression_fit import RegressionFit

CELLS = 131_072


def checked_fit(fit: Any) -> Fit:
    if not isinstance(fit, Fit):
        raise WeibsymError(f"This needs the result of fit or regress, not {type(fit).__name__}.")
    return fit


def checked_count(value: Any, name: str, least: int) -> int:
    if not isinstance(value, int | float | np.integer) or not value >= least or value % 1:
        raise WeibsymError(f"{name} is {value!r}; it must be a whole number, {least} or more.")
    return int(value)


def generator(rng: Any) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise WeibsymError(
            f"rng is {rng!r}; give a seed of 0 or more, or a NumPy Generator."
        ) from None


def as_regression(fit: Fit) -> RegressionFit | None:
    """Told by its fields, so that a plain fit never imports formulaic."""
    return fit if hasattr(fit, "design") else None  # type: ignore[return-value]


def refit(estimate: Estimator, model: Model, draws: Draws) -> Estimates:
    """The estimates for simulated samples. A value that overflowed spoils only its own sample."""
    size, (low, high) = len(draws.lower), model.outer_support
    if draws.lower is draws.upper and low < draws.lower.min() and draws.lower.max() < high:
        return estimate(Batch({"exact": (draws.lower, None)}))
    valid = np.flatnonzero((model.admits(draws.lower) | (draws.lower < draws.upper)).all(axis=1))
    cells = classified(
        draws.lower[valid], draws.upper[valid], draws.weights, draws.entry, (low, high)
    )
    parts = [(valid[:0], Estimates(np.zeros((len(model.names), 0)), np.zeros(0, bool)))]
    for places, batch in alike(cells, draws.weights) if cells else ():
        parts.append((valid[places], estimate(batch)))
    return joined(parts, size)


class Replicator:
    """The experiment behind a fit, ready to be repeated."""

    def __init__(self, fit: Fit, scheme: Scheme | None = None) -> None:
        self.fit, self.model = fit, Model.of(fit.family, fit.fixed)
        self.regression = as_regression(fit)
        self.scheme = scheme or self._scheme()

    def affordable(self, nsim: int) -> int:
        """A default number of samples, lowered where each refit is slow."""
        is_plain = self.fit.method == "mle" and self.fit.sample.is_complete
        is_special = self.fit.family.law.sf.has(sp.Integral, sp.uppergamma, sp.betainc_regularized)
        return min(
            nsim, 199 if self.model.has_kinks else 499 if is_special and not is_plain else nsim
        )

    def blocks(self, nsim: int, rng: Any, truth: Any = None) -> Iterator[tuple[Draws, Any]]:
        """The samples that have an estimate, and those. `truth` stands for the fit's params."""
        truth = np.array(list(self.fit.params.values())) if truth is None else truth
        values: Sequence[Any] = list(truth)
        if self.regression:
            values = self.regression.members(self.regression.design.matrix[self.scheme.rows], truth)
        step = max(CELLS // len(self.scheme.rows), 1)
        for start in range(0, nsim, step):
            draws = self.scheme.draw(self.model.law, values, min(step, nsim - start), rng)
            estimates, ok = (
                self._regressed(draws, truth) if self.regression else self._fitted(draws, truth)
            )
            if not ok.all():
                draws, estimates = (
                    replace(draws, lower=draws.lower[ok], upper=draws.upper[ok]),
                    estimates[:, ok],
                )
            if ok.any():
                yield draws, estimates

    def estimates(self, nsim: int, rng: Any, truth: Any = None) -> Any:
        """One column for each simulated sample that has an estimate."""
        found = [estimates for _, estimates in self.blocks(nsim, rng, truth)]
        failure_warnings(sum(block.shape[1] for block in found), nsim)
        return np.hstack(found)

    def _scheme(self) -> Scheme:
        sample = self.fit.sample
        if not self.regression:
            return scheme_of(sample)
        if not sample.is_complete and not sample.has_intervals:
            _, labels, sizes = np.unique(
                self.regression.design.matrix, axis=0, return_inverse=True, return_counts=True
            )
            if len(sizes) <= sample.n / 3:
                by_group = ByGroup(
                    sample,
                    np.split(np.argsort(labels.ravel(), kind="stable"), np.cumsum(sizes)[:-1]),
                )
                if all(sample.weights[g].any() for g in by_group.groups) and is_pivotal(by_group):
                    return by_group
        return UnitByUnit(sample)

    def _fitted(self, draws: Draws, truth: Any) -> tuple[Any, Any]:
        fit, options = self.fit, dict(self.fit.options)
        if "start" in options_of(fit.method) and self._needs_search:
            options["start"] = dict(zip(fit.params, truth, strict=True))
        found = refit(estimator(fit.method, self.model, options), self.model, draws)
        return found.values, found.ok

    @property
    def _needs_search(self) -> bool:
        """If so, one climb from the truth stands for it. Exact results never rest on that."""
        is_location_scale = self.model.location_scale is not None and self.fit.method in (
            "mle",
            "mps",
        )
        return not (is_location_scale or self.model.has_kinks or self.fit.boundary)

    def _regressed(self, draws: Draws, truth: Any) -> tuple[Any, Any]:
        from weibsym.estimation.regression.regress import problem_around

        assert self.regression is not None
        cells = classified(
            draws.lower, draws.upper, draws.weights, draws.entry, self.model.outer_support
        )
        matrix, everyone = (
            self.regression.design.matrix[self.scheme.rows],
            np.arange(len(draws.lower)),
        )
        with np.errstate(all="ignore"):
            problem, start = problem_around(
                self.regression.link, matrix, truth, cells, draws.weights
            )
            ends = climb(problem, np.nan_to_num(start), everyone, problem.floor, 1e-5, 100)
            ok = ends.converged & (ends.point > problem.floor + 1e-6).all(axis=0)
            return problem.parameters(ends.point, everyone), ok


def failure_warnings(usable: int, nsim: int) -> list[str]:
    """What to say of simulated samples that had no estimate; an error if nearly all had none."""
    failed = nsim - usable
    if failed > 0.9 * nsim:
        raise NoEstimateError(
            f"{failed:,} of {nsim:,} simulated samples had no estimate, so a simulation cannot "
            "describe this fit. Try a simpler family, or hold a parameter with fixed= (--fix)."
        )
    warning = f"{failed:,} of {nsim:,} simulated samples had no estimate and were left out."
    return [warning] if failed else []
