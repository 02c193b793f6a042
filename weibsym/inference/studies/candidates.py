"""A line of a comparison: one fit with its measures, or why there is none."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from math import nan
from typing import NamedTuple

import numpy as np

from weibsym.caching import cached_property
from weibsym.data.sample import Sample
from weibsym.errors import NoEstimateError, WeibsymError
from weibsym.estimation.objective.model import Model
from weibsym.estimation.result import Fit, fit_model
from weibsym.families.divergences import kls
from weibsym.families.family import Family
from weibsym.inference.significance.distances import distances, ranked_hazards

CRITERIA = ("aicc", "aic", "bic", "loglik")
MEASURES = ("aicc", "delta_aicc", *CRITERIA[1:], "ks", "cvm", "ad", "kls", "aic_rss", "mse")


class Candidate(NamedTuple):
    family: str
    method: str
    measures: Mapping[str, float] = {}  # those that it has
    fit: Fit | None = None
    reason: str = ""  # why there is no fit
    same_as: str = ""  # the family that stands for it, if that is the same law

    def measure(self, name: str) -> float:
        return self.measures.get(name, nan)

    def record(self) -> dict[str, object]:
        return {
            "family": self.family,
            "method": self.method,
            **{name: self.measure(name) for name in MEASURES},
            "params": self.fit.params if self.fit else {},
            "warnings": " ".join(self.fit.warnings) if self.fit else "",
            "reason": self.reason,
            "same_as": self.same_as,
        }


class Contest:
    """The candidates for one sample. KLS takes several quadratures, so it may be left out.

    A model is tried once, though a refusal's reason needs it too. `elsewhere` gives a family's fit
    if another process has made it.
    """

    def __init__(
        self,
        sample: Sample,
        with_kls: bool,
        elsewhere: Callable[[Family], Fit | None] = lambda _: None,
    ) -> None:
        self.sample, self._with_kls, self._elsewhere = sample, with_kls, elsewhere
        self._made: dict[tuple[str, Model, Sample], Fit] = {}
        self._refused: dict[tuple[str, Model, Sample, bool], NoEstimateError] = {}

    def candidate(self, family: Family, method: str) -> Candidate:
        fitted = partial(self._fit, method, Model.of(family), self.sample, True)
        return self.entered(family, method, fitted)

    def entered(self, family: Family, method: str, fitted: Callable[[], Fit]) -> Candidate:
        try:
            fit = fitted()
        except WeibsymError as error:
            return Candidate(family.name, method, reason=str(error))
        criteria = {name: float(getattr(fit, name)) for name in CRITERIA}
        return Candidate(family.name, method, criteria | self._distances(fit), fit)

    def _fit(self, method: str, model: Model, sample: Sample, explains: bool) -> Fit:
        key = method, model, sample
        if refusal := self._refused.get((*key, explains)):
            raise refusal
        if key not in self._made:
            is_candidate = sample is self.sample and not model.fixed
            fit = self._elsewhere(model.family) if is_candidate else None
            others = partial(self._fit, method)
            try:
                self._made[key] = fit or fit_model(model, sample, method, {}, explains, others)
            except NoEstimateError as error:  # one with its reason also serves a trial
                self._refused[(*key, explains)] = self._refused[(*key, False)] = error
                raise
        return self._made[key]

    @cached_property
    def _in_order(self) -> Sample:
        """Sorted once, since every distance would sort it again for every fit."""
        return self.sample.take(np.argsort(self.sample.lower))

    def _distances(self, fit: Fit) -> dict[str, float]:
        """Those that the sample's censoring and the family allow."""
        sample = fit.sample
        if sample.has_intervals or sample.is_shares or not sample.failures:
            return {}
        if sample is self.sample and type(fit) is Fit:  # a regression has a member for each row
            sample = self._in_order
        hazards = ranked_hazards(fit.family.compiled, fit.members_at(), sample, sample.count)
        found = {name: float(value) for name, value in distances(hazards).items()}
        errors = (-np.expm1(-hazards.time) - hazards.positions())[hazards.event > 0]
        found["mse"] = float(np.mean(errors**2))
        with np.errstate(divide="ignore"):
            found["aic_rss"] = 2 * len(fit.params) + len(errors) * float(np.log(found["mse"]))
        has_kls = self._with_kls and sample.cutoff is None
        if has_kls and fit.dist.support()[0] >= 0 and sample.lower.min() >= 0:
            with suppress(WeibsymError):  # as where some units never fail, and it has no value
                found["kls"] = float(kls(sample, fit.dist))
        return found
