"""What `weibsym compare` tells: the ranking, with a target for each fit, and a recommendation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf, isnan, nan
from typing import cast

from weibsym.data.sample import Sample
from weibsym.data.wording import reworded
from weibsym.estimation.result import Fit
from weibsym.inference.studies.candidates import Candidate
from weibsym.inference.studies.ranking import Ranking
from weibsym.report.documents import Document, Json
from weibsym.report.jobs.comparison_targets import Estimate, targets
from weibsym.report.jobs.phrases import Phrase, has_calms
from weibsym.report.jobs.recommendation import Recommendation, recommended
from weibsym.report.text.sections import Section, TextTable, number

# The headings of a table's columns. Criteria are compared by difference, so get fixed decimals.
_CRITERIA = {"loglik": "loglik", "aic": "AIC", "aicc": "AICc", "delta_aicc": "ΔAICc", "bic": "BIC"}
_CRITERIA |= {"aic_rss": "RSS AIC"}
_DISTANCES = {"ks": "KS", "cvm": "CvM", "ad": "AD", "kls": "KLS", "mse": "MSE"}
_BY_AICC = ("aicc", "delta_aicc", "bic", "ks", "ad")
_BY_MSE = ("mse", "aicc", "ks", "ad")
_WIDE = ("loglik", "aic", "bic", "aic_rss", "cvm", "kls", "mse")


@dataclass(frozen=True)
class ComparisonReport:
    ranked: Ranking
    sample: Sample
    phrase: Phrase | None  # of the target; a regression has none until its covariates are given
    values: dict[Fit, float]
    recommendation: Recommendation | None

    @classmethod
    def of(
        cls,
        ranked: Ranking,
        sample: Sample,
        target: str | None,
        at: Mapping[str, str],
        seed: int,
        known: Mapping[Fit, Estimate] = {},
    ) -> ComparisonReport:
        """`known` has the estimates of the target that were made with the fits."""
        fits = ranked.fits
        phrase, values = targets(fits, target, at, known) if fits else (None, {})
        distinct = [own.fit for own in ranked.candidates if own.fit and not own.same_as]
        advice = recommended(distinct, ranked.by, phrase, values, seed) if fits else None
        return cls(ranked, sample, phrase, values, advice)

    def document(self) -> Document:
        (candidates, by, formula), sample, advice = self.ranked, self.sample, self.recommendation
        rows = [own.record() | {"target": self._value(own)} for own in candidates]
        return {
            "ranked_by": by,
            "candidates": cast(Json, rows),
            **({"formula": formula} if formula else {}),
            "target": self.phrase.name if self.phrase else None,
            "recommended": advice.fit.family.name if advice and advice.fit else None,
            "answer": " ".join([advice.verdict, *advice.reasons]) if advice else None,
            "notes": [reworded(told, sample.quantity) for told in sample.notes],
            "warnings": [reworded(told, sample.quantity) for told in self._warnings],
        }

    def _value(self, candidate: Candidate) -> float:
        return self.values.get(candidate.fit, nan) if candidate.fit else nan

    @property
    def _warnings(self) -> list[str]:
        """Those that are about all the candidates."""
        pooled = (
            "The modes of failure were pooled: each family was fitted to all failures as if they "
            "had one cause. To fit each mode apart, use weibsym fit with the same --mode."
        )
        return [*self.sample.warnings, *[pooled] * (len(self.sample.modes) > 1)]

    def conclusion(self) -> list[Section]:
        advice = self.recommendation
        return [Section(advice.verdict, advice.reasons)] if advice else []

    def ranking(self, source: str, wide: bool) -> Section:
        """`wide` adds the columns that do not fit a terminal of 80."""
        (candidates, by, formula), sample = self.ranked, self.sample
        labels = [c for c in ("family", "method") if len({getattr(r, c) for r in candidates}) > 1]
        labels = labels or ["family"]
        fitted = [own for own in candidates if own.fit and not own.same_as]
        notes = (reworded(note, sample.quantity) for note in sample.notes)
        parts: list[str | TextTable] = [*notes, sample.describe()]
        if formula:
            by_name = {"the scale": formula} if isinstance(formula, str) else formula
            parts.append("Covariates " + "; ".join(f"of {n}: {t}" for n, t in by_name.items()))
        if fitted:
            parts.append(self._table(fitted, labels, wide))
            if not self.phrase:
                parts.append("To compare a life or another target too, give --at NAME=VALUE.")
        if has_calms(sample) and self.phrase == Phrase(f"mean {sample.quantity}", sample.unit):
            parts.append("The mean counts the calms as 0; the fits are of the rest of the time.")
        warnings = self._warnings
        for row in candidates:
            who = ", ".join(getattr(row, label) for label in labels)
            if not row.fit:
                parts.append(f"{who} was not fitted. {reworded(row.reason, sample.quantity)}")
            elif row.same_as:
                parts.append(f"{who} gives the same distribution as {row.same_as}.")
            else:
                own = (w for w in row.fit.warnings if w not in sample.warnings)
                warnings += [w if w.startswith(f"{who} ") else f"{who}: {w}" for w in own]
        if by == "aicc" and any(row.measure("aicc") == inf for row in fitted):
            parts.append("AICc is infinite where the data are too few; those are in order of AIC.")
        names = {
            "mse": "mean squared error of the cdf",
            "loglik": "log-likelihood per observation",
        }
        title = f"Fits to {source}, best first by {names.get(by, 'AICc')}"
        return Section(title, parts, [reworded(told, sample.quantity) for told in warnings])

    def _table(self, fitted: list[Candidate], labels: list[str], wide: bool) -> TextTable:
        by_mse, is_shares, phrase = self.ranked.by == "mse", self.sample.is_shares, self.phrase
        shown = ("loglik",) * is_shares + (_BY_MSE if by_mse else _BY_AICC) + _WIDE * wide
        headings, places = _CRITERIA | _DISTANCES, 5 if is_shares else 2
        columns = {c: headings[c] for c in shown if any(not isnan(r.measure(c)) for r in fitted)}
        names = list(self.ranked.fits[0].params) if by_mse else []

        def cells(row: Candidate) -> list[str]:
            assert row.fit
            measures = ((c, row.measure(c)) for c in columns)
            return [
                *(getattr(row, label) for label in labels),
                *(number(row.fit.params[name], 5) for name in names),
                *([phrase.cell(self.values[row.fit])] if phrase else []),
                *(f"{v:.{places}f}" if c in _CRITERIA else number(v, 3) for c, v in measures),
            ]

        header = [*labels, *names, *([phrase.heading] if phrase else []), *columns.values()]
        return TextTable(header, list(map(cells, fitted)), len(labels))
