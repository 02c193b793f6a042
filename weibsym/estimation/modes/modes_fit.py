"""Competing risks whose causes are known.

If the modes are independent and each failure's time is known, the likelihood is a product with one
factor for each mode, in which the other modes' failures are suspensions. The unit fails at the
first of its modes (Meeker and Escobar, 1998, Statistical Methods for Reliability Data, chapter 15).
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from os import PathLike
from typing import NamedTuple
from zlib import crc32

import numpy as np

from weibsym.arrays import Floats, Ints
from weibsym.data.coerce import DataLike, as_sample
from weibsym.data.sample import Sample
from weibsym.errors import DataError, NoEstimateError, WeibsymError
from weibsym.estimation.modes.modes_problem import ModesProblem, consecutive
from weibsym.estimation.objective.holding import left_free
from weibsym.estimation.objective.kinds import Recorded
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.problem import Problem
from weibsym.estimation.result import Fit, fit_model
from weibsym.estimation.search.estimates import Estimates
from weibsym.families.combinations.operations import MOST_PARAMETERS
from weibsym.families.combine import minimum
from weibsym.families.evaluation.compiled_law import LOOSE
from weibsym.families.family import FamilyLike
from weibsym.progress import counted, watched

_FEW_FAILURES = 3  # for a mode with several free parameters; with fewer its shape is a guess

Held = Mapping[str, float | Mapping[str, float]]


class _Rows(NamedTuple):
    lower: Floats
    upper: Floats
    entry: Floats | None
    cutoff: Floats | None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ModesFit(Fit):
    """The fit of each of the `modes` by name, and in `dist` the unit as a whole.

    Its `params` are those of the modes, numbered in their order.
    """

    modes: dict[str, Fit]

    @property
    def numbered(self) -> dict[str, dict[str, str]]:
        """For each mode, the name among `params` of each of its own parameters."""
        names = iter(self.params)
        return {mode: {own: next(names) for own in fit.params} for mode, fit in self.modes.items()}

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        raise WeibsymError(
            "A saved fit holds one distribution, and this has one for each mode. Save each of its "
            "modes."
        )

    def likelihood(self) -> Problem:
        return ModesProblem(self.model, list(self.modes.values()))

    def refitted(self, sample: Sample) -> Fit:
        return fit_models({mode: fit.model for mode, fit in self.modes.items()}, sample, "mle", {})

    def replicates(
        self, draws: Recorded, weights: Floats | None, rows: Ints, truth: Floats
    ) -> Estimates:
        """Each failure is given a cause, in proportion to the modes' hazards at its time."""
        fits = list(self.modes.values())
        truths = [truth[own] for own in consecutive([len(fit.params) for fit in fits])]
        # The seed of the draws thus fixes their causes too.
        rng = np.random.default_rng(crc32(draws.lower.tobytes()))
        failed, cause = draws.upper < np.inf, np.full(draws.lower.shape, -1)
        hazards = np.array(
            [
                fit.family.compiled.log_hazard(draws.lower[failed], list(own), LOOSE)
                for fit, own in zip(fits, truths, strict=True)
            ]
        )
        cause[failed] = np.argmax(hazards + rng.gumbel(size=hazards.shape), axis=0)
        found = []
        for i, (fit, own) in enumerate(zip(fits, truths, strict=True)):
            upper = np.where(cause == i, draws.upper, np.inf)
            seen = _Rows(draws.lower, upper, draws.entry, draws.cutoff)
            found.append(fit.replicates(seen, weights, rows, own))
        return self.together(found)

    @staticmethod
    def together(found: Sequence[Estimates]) -> Estimates:
        """The whole unit's estimates, from those of each mode."""
        ok = np.all([each.ok for each in found], axis=0)
        objective = np.sum([each.objective for each in found], axis=0)
        return Estimates(np.vstack([each.values for each in found]), ok, objective)

    def _lines(self) -> tuple[str, list[tuple[str, str, str]], list[str]]:
        title, rows, notes = super()._lines()
        modes = [
            f"mode {i} is {mode}: {fit.sample.amount(fit.sample.event)} failed"
            for i, (mode, fit) in enumerate(self.modes.items(), 1)
        ]
        return title, rows, [*modes, *notes]


@watched("fitting")
def fit_modes(
    family: FamilyLike | Mapping[str, FamilyLike],
    sample: DataLike,
    method: str = "mle",
    fixed: Held | None = None,
    **options: object,
) -> ModesFit:
    """Fit a `family` to each failure mode of a `sample`, with the other modes as suspensions.

    The result has the fits by name in `modes`, and the unit as a whole in `dist`, for which
    `interval`, `forecast` and `plot` take it. The modes are taken to be independent. `family` may
    map each mode to its own. `fixed` holds a parameter in all modes, {"shape": 2}, or in one,
    {"Surge": {"shape": 1}}. `method` and `options` are those of `fit`.

    >>> sample = ws.Sample([9, 14, 21, 26, 30, 33], mode=["seal", "gear"] * 3)
    >>> list(ws.fit_modes("weibull", sample).modes)
    ['gear', 'seal']
    """
    sample = as_sample(sample)
    return fit_models(mode_models(family, sample, fixed), sample, method, options)


def mode_models(
    family: FamilyLike | Mapping[str, FamilyLike], sample: Sample, fixed: Held | None
) -> dict[str, Model]:
    if sample.mode is None:
        raise DataError(
            "These data do not say by which mode each unit failed. Give mode= to ws.read or "
            "ws.Sample; or where the causes are unknown, fit a ws.minimum of families."
        )
    if not sample.modes:
        raise NoEstimateError("There are no failures, so there is no mode to fit.")
    if not isinstance(fixed, Mapping | None):
        raise WeibsymError('fixed must map names to numbers, such as {"shape": 2}.')
    families = family if isinstance(family, Mapping) else dict.fromkeys(sample.modes, family)
    own = {str(mode): held for mode, held in (fixed or {}).items() if isinstance(held, Mapping)}
    shared = {name: held for name, held in (fixed or {}).items() if not isinstance(held, Mapping)}
    families, known = {str(mode): f for mode, f in families.items()}, ", ".join(sample.modes)
    for mode in [*families, *own]:
        if mode not in sample.modes:
            raise WeibsymError(f"No unit failed by the mode {mode!r}. The modes are: {known}.")
    if missing := [mode for mode in sample.modes if mode not in families]:
        raise WeibsymError(f"The mode {missing[0]!r} has no family. Give one to each of: {known}.")
    return {m: Model.of(families[m], {**shared, **own.get(m, {})}) for m in sample.modes}


def fit_models(
    models: Mapping[str, Model], sample: Sample, method: str, options: Mapping[str, object]
) -> ModesFit:
    if (size := sum(len(model.names) for model in models.values())) > MOST_PARAMETERS:
        raise DataError(
            f"There are {len(models):,} modes with {size:,} parameters in all, and the limit is "
            f"{MOST_PARAMETERS}. Give the rare modes one name, such as Other."
        )
    if len(models) > 1:
        _require_separable(sample)
    modes = counted(models, "fitting mode", str)
    fits = {mode: _fitted(mode, models[mode], sample, method, options) for mode in modes}
    families = [fit.family for fit in fits.values()]
    whole = minimum(*families) if families[1:] else families[0]
    owners = [(fit, own) for fit in fits.values() for own in fit.params]
    names = dict(zip(whole.params, owners, strict=True))
    corr = np.zeros((size, size))
    for fit, own in zip(fits.values(), consecutive([len(f.params) for f in families]), strict=True):
        corr[own, own] = fit.corr
    return ModesFit(
        whole,
        method,
        sample.without_idle_truncation(*Model.of(whole).outer_support),
        {name: fit.params[own] for name, (fit, own) in names.items()},
        {name: fit.se[own] for name, (fit, own) in names.items()},
        corr,
        sum(fit.loglik for fit in fits.values()),
        {name: fit.fixed[own] for name, (fit, own) in names.items() if own in fit.fixed},
        [*sample.warnings, *(told for pair in fits.items() for told in _warnings(*pair))],
        tuple(name for name, (fit, own) in names.items() if own in fit.boundary),
        options,
        modes=fits,
    )


def _require_separable(sample: Sample) -> None:
    is_counted = sample.weights > 0
    sample.require(
        sample.exact | sample.right_censored | ~is_counted,
        sample.upper,
        "the unit failed at an unknown time before {}, so it is not known how long it survived the "
        "other modes, and the modes cannot be fitted apart. Give the time of each failure, or fit "
        "the unit as a whole, without its modes",
    )
    if sample.cutoff is not None:
        raise DataError(
            "With a cutoff, a unit's chance of being in the data depends on all of its modes, so "
            "they cannot be fitted apart. Fit the unit as a whole, without its modes."
        )


def _fitted(
    mode: str, model: Model, sample: Sample, method: str, options: Mapping[str, object]
) -> Fit:
    seen = sample if sample.weights.all() else sample.take(sample.weights > 0)
    upper = np.where(seen.mode == mode, seen.upper, np.inf)
    own = Sample.intervals(seen.lower, upper, seen.count, seen.entry, seen.cutoff, lines=seen.lines)
    gone = seen.event if seen.removed is None else seen.event | seen.removed
    own = own.stating(removed=gone & own.right_censored)  # what failed otherwise runs no more
    try:
        return fit_model(model, own.like(sample), method, options)
    except NoEstimateError as error:
        raise ModeNotFitted.of(mode, own.failures, model, str(error)) from None


class ModeNotFitted(NoEstimateError):
    """Without one of its modes the unit would seem better than it is, so there is no result."""

    mode: str
    cause: str
    to_hold: list[str]

    @classmethod
    def of(cls, mode: str, failures: int, model: Model, reason: str) -> ModeNotFitted:
        error, count = cls(), "one failure" if failures == 1 else f"{failures} failures"
        error.mode, error.to_hold = mode, left_free(model)[1:]
        error.cause = f"The mode {mode} could not be fitted. {reason}"
        if failures < _FEW_FAILURES and error.to_hold:
            error.cause = f"The mode {mode} has only {count}, too few to fit {model.family.name}."
        items = ", ".join(f'"{name}": ...' for name in error.to_hold)
        error.args = (error.advised(f'fixed={{"{mode}": {{{items}}}}}'),)
        return error

    def advised(self, spelled: str) -> str:
        """The message, where `spelled` says how to hold the mode's parameters."""
        held = f"Hold its {' and '.join(self.to_hold)} as known from like parts, with {spelled}"
        return (
            f"{self.cause} Without that mode the unit as a whole would seem better than it is. "
            f"{held if self.to_hold else 'Try another family'}, or merge it with another mode."
        )


def _warnings(mode: str, fit: Fit) -> list[str]:
    told = [f"{mode}: {warning}" for warning in fit.warnings]
    if (failures := fit.sample.failures) < _FEW_FAILURES and len(fit.model.free) > 1:
        count = "one failure" if failures == 1 else f"{failures} failures"
        told.append(
            f"{mode} has only {count}. It counts in the unit as a whole, but its fit is rough, "
            "most of all beyond the ages in the data."
        )
    return told
