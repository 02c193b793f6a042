"""One fit for each group of a table, and the test that the groups share a scale."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass

import pandas as pd

from weibsym.data.sample import Sample
from weibsym.errors import DataError, NoEstimateError, WeibsymError
from weibsym.estimation.fit import fit
from weibsym.estimation.objective.model import Model
from weibsym.inference.significance.k_sample import KSampleTest, k_sample
from weibsym.language.parser import suggestion
from weibsym.report.documents import Document
from weibsym.report.fits.fit_sections import fit_section, k_sample_section
from weibsym.report.fits.fit_summary import FitSummary, SummaryRequest, summarise
from weibsym.report.text.sections import Section

MAX_GROUPS = 200  # more would be a column of measurements, not of groups


@dataclass(frozen=True)
class GroupFits:
    """Text in place of a result says why there is none."""

    column: str
    sample: Sample
    summaries: dict[str, FitSummary | str]
    test: KSampleTest | str
    warnings: list[str]

    def document(self) -> Document:
        def told(result: FitSummary | KSampleTest | str) -> Document:
            if isinstance(result, KSampleTest):
                return {name: value for name, value in asdict(result).items() if name != "null"}
            return {"error": result} if isinstance(result, str) else result.document()

        groups = {group: told(summary) for group, summary in self.summaries.items()}
        head: Document = {"by": self.column, "groups": groups, "k_sample": told(self.test)}
        return head | {"notes": self.sample.notes, "warnings": self.warnings}

    def sections(self, source: str) -> list[Section]:
        parts = [*self.sample.notes, self.sample.describe()]
        sections = [Section(f"{source}, by {self.column}", parts, self.warnings)]
        for group, summary in self.summaries.items():
            label = f"{self.column} = {group}"
            if isinstance(summary, str):
                sections.append(Section(label, [summary]))
            else:
                sections.append(fit_section(summary, label))
        if isinstance(self.test, str):
            return [*sections, Section("No test for a common scale", [self.test])]
        return [*sections, k_sample_section(self.test, self.column)]


def fit_groups(
    sample: Sample,
    table: pd.DataFrame,
    column: str,
    model: Model,
    method: str,
    options: Mapping[str, object],
    request: SummaryRequest,
) -> GroupFits:
    names = {str(name).casefold(): name for name in table.columns}
    if column.casefold() not in names:
        columns = list(map(str, table.columns))
        raise DataError(
            f"There is no column {column!r}.{suggestion(column, columns)} The columns are: "
            f"{', '.join(columns)}."
        )
    labels = table[column if column in table else names[column.casefold()]].reset_index(drop=True)
    rows = labels.groupby(labels).indices
    if not 1 <= len(rows) <= MAX_GROUPS:
        raise DataError(
            f"The column {column!r} has {len(rows):,} different values; --by takes 1 to "
            f"{MAX_GROUPS}."
        )
    warnings, missing = list(sample.warnings), int(labels.isna().sum())
    if missing:
        warnings.append(f"{missing} of {len(labels)} rows were left out for having no {column}.")
    samples = {
        f"{g:.15g}" if isinstance(g, float) else str(g): sample.take(r) for g, r in rows.items()
    }
    fixed = model.fixed_by_name
    summaries: dict[str, FitSummary | str] = {}
    for group, part in samples.items():
        try:
            summaries[group] = summarise(fit(model.family, part, method, fixed, **options), request)
        except NoEstimateError as error:
            summaries[group] = str(error)
    test: KSampleTest | str
    try:
        test = k_sample(model.family, samples, request.nsim, request.seed, fixed=fixed)
    except WeibsymError as error:
        test = str(error)
    return GroupFits(column, sample, summaries, test, warnings)
