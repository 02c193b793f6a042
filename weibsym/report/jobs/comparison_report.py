"""What `weibsym compare` tells: the ranking, with a target for each fit, and a recommendation."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from math import inf, nan
from typing import TYPE_CHECKING

from weibsym.data.sample import Sample
from weibsym.data.wording import reworded
from weibsym.estimation.result import Fit
from weibsym.report.documents import Document
from weibsym.report.jobs.comparison_targets import Estimate, targets
from weibsym.report.jobs.phrases import Phrase, has_calms
from weibsym.report.jobs.recommendation import Recommendation, recommended
from weibsym.report.text.sections import Section, TextTable, number

if TYPE_CHECKING:
    import pandas as pd

# The headings of a table's columns. Criteria are compared by difference, so get fixed decimals.
_CRITERIA = {"loglik": "loglik", "aic": "AIC", "aicc": "AICc", "delta_aicc": "ΔAICc", "bic": "BIC"}
_CRITERIA |= {"aic_rss": "RSS AIC"}
_DISTANCES = {"ks": "KS", "cvm": "CvM", "ad": "AD", "kls": "KLS", "mse": "MSE"}
_BY_AICC = ("aicc", "delta_aicc", "bic", "ks", "ad")
_BY_MSE = ("mse", "aicc", "ks", "ad")
_WIDE = ("loglik", "aic", "bic", "aic_rss", "cvm", "kls", "mse")


@dataclass(frozen=True)
class ComparisonReport:
    table: pd.DataFrame
    sample: Sample
    phrase: Phrase | None  # of the target; a regression has none until its covariates are given
    values: dict[Fit, float]
    recommendation: Recommendation | None

    @classmethod
    def of(
        cls,
        table: pd.DataFrame,
        sample: Sample,
        target: str | None,
        at: Mapping[str, str],
        seed: int,
        known: Mapping[Fit, Estimate] = {},
    ) -> ComparisonReport:
        """`known` has the estimates of the target that were made with the fits."""
        fits = [fit for fit in table["fit"] if fit]
        phrase, values = targets(fits, target, at, known) if fits else (None, {})
        distinct = [fit for fit in table["fit"][table["same_as"] == ""] if fit]
        by = table.attrs["ranked_by"]
        advice = recommended(distinct, by, phrase, values, seed) if fits else None
        return cls(table, sample, phrase, values, advice)

    def document(self) -> Document:
        table, sample, advice = self.table, self.sample, self.recommendation
        values = [self.values.get(fit, nan) for fit in table["fit"]]
        rows = table.assign(target=values).drop(columns="fit").to_dict("records")
        return {
            "ranked_by": table.attrs["ranked_by"],
            "candidates": rows,
            **({"formula": table.attrs["formula"]} if "formula" in table.attrs else {}),
            "target": self.phrase.name if self.phrase else None,
            "recommended": advice.fit.family.name if advice and advice.fit else None,
            "answer": " ".join([advice.verdict, *advice.reasons]) if advice else None,
            "notes": [reworded(told, sample.quantity) for told in sample.notes],
            "warnings": [reworded(told, sample.quantity) for told in self._warnings],
        }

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
        table, sample, by = self.table, self.sample, self.table.attrs["ranked_by"]
        labels = [c for c in ("family", "method") if table[c].nunique() > 1] or ["family"]
        fitted = table[(table["reason"] == "") & (table["same_as"] == "")]
        notes = (reworded(note, sample.quantity) for note in sample.notes)
        parts: list[str | TextTable] = [*notes, sample.describe()]
        if formula := table.attrs.get("formula"):
            by_name = {"the scale": formula} if isinstance(formula, str) else formula
            parts.append("Covariates " + "; ".join(f"of {n}: {t}" for n, t in by_name.items()))
        if len(fitted):
            parts.append(self._table(fitted, labels, wide))
            if not self.phrase:
                parts.append("To compare a life or another target too, give --at NAME=VALUE.")
        if has_calms(sample) and self.phrase == Phrase(f"mean {sample.quantity}", sample.unit):
            parts.append("The mean counts the calms as 0; the fits are of the rest of the time.")
        warnings = self._warnings
        for _, row in table.iterrows():
            who = ", ".join(row[labels])
            if row["reason"]:
                parts.append(f"{who} was not fitted. {reworded(row['reason'], sample.quantity)}")
            elif row["same_as"]:
                parts.append(f"{who} gives the same distribution as {row['same_as']}.")
            else:
                own = (w for w in row["fit"].warnings if w not in sample.warnings)
                warnings += [w if w.startswith(f"{who} ") else f"{who}: {w}" for w in own]
        if by == "aicc" and (fitted["aicc"] == inf).any():
            parts.append("AICc is infinite where the data are too few; those are in order of AIC.")
        names = {
            "mse": "mean squared error of the cdf",
            "loglik": "log-likelihood per observation",
        }
        title = f"Fits to {source}, best first by {names.get(by, 'AICc')}"
        return Section(title, parts, [reworded(told, sample.quantity) for told in warnings])

    def _table(self, fitted: pd.DataFrame, labels: list[str], wide: bool) -> TextTable:
        by_mse, is_shares, phrase = (
            self.table.attrs["ranked_by"] == "mse",
            self.sample.is_shares,
            self.phrase,
        )
        shown = ("loglik",) * is_shares + (_BY_MSE if by_mse else _BY_AICC) + _WIDE * wide
        headings, places = _CRITERIA | _DISTANCES, 5 if is_shares else 2
        columns = {c: headings[c] for c in shown if fitted[c].notna().any()}
        names = list(fitted["params"].iloc[0]) if by_mse else []

        def cells(row: pd.Series) -> list[str]:
            return [
                *row[labels],
                *(number(row["params"][name], 5) for name in names),
                *([phrase.cell(self.values[row["fit"]])] if phrase else []),
                *(f"{row[c]:.{places}f}" if c in _CRITERIA else number(row[c], 3) for c in columns),
            ]

        header = [*labels, *names, *([phrase.heading] if phrase else []), *columns.values()]
        return TextTable(header, [cells(row) for _, row in fitted.iterrows()], len(labels))
