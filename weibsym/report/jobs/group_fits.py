"""One fit for each group of a table, the ratios of their lives, and whether they differ."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from math import inf

import pandas as pd

from weibsym.caching import cached_property
from weibsym.compiler.backends.choice import LONG_SEARCH, part_of_job
from weibsym.data.sample import Sample
from weibsym.data.zeros import drop_zeros, zero_rows
from weibsym.errors import DataError, NoEstimateError, WeibsymError
from weibsym.estimation.fit import fit
from weibsym.estimation.objective.model import Model
from weibsym.estimation.result import Fit
from weibsym.inference.intervals.independent import OTHER_SIDE, ratio
from weibsym.inference.intervals.interval import Interval, interval
from weibsym.inference.intervals.targets import Target
from weibsym.inference.significance.group_tests import GroupTest, GroupTests
from weibsym.inference.significance.k_sample import lawless_test
from weibsym.language.parser import suggestion
from weibsym.numerics.threads import cores, on_threads
from weibsym.report.documents import Document
from weibsym.report.fits.fit_summary import FitSummary, SummaryRequest
from weibsym.report.jobs.findings import estimate_of, has_bounds, summarised, warnings_of
from weibsym.report.jobs.phrases import MEANS, Phrase
from weibsym.report.jobs.strength_report import MODULUS, modulus_target
from weibsym.report.jobs.wind_report import POWER, WIND_TARGETS, Wind, is_wind

MAX_GROUPS = 200  # more would be a column of measurements, not of groups
_LIFE = "B10"
_THREADS = 2  # one group's test of fit then runs beside another's pivots, which use more
_THREADED_ROWS = 1000  # to a group; with fewer, the work is mostly Python's, which threads slow


@dataclass(frozen=True)
class Group:
    summary: FitSummary
    measures: dict[Phrase, Interval]  # the first is the one by which groups are compared
    wind: Wind | None = None

    @property
    def leading(self) -> Interval:
        return next(iter(self.measures.values()))

    @property
    def warnings(self) -> list[str]:
        """Without the advice on rounding, which is the same for every group but for its example."""
        own = self.wind.warnings if self.wind else warnings_of(self.measures.values())
        return [w for w in (*self.summary.warnings, *own) if w not in self.summary.advice]

    def document(self) -> Document:
        own: Document = {"warnings": [*dict.fromkeys([*self.summary.warnings, *self.warnings])]}
        own |= {"wind": self.wind.document()} if self.wind else {}
        if MODULUS in self.measures:
            own["strength"] = {"modulus": asdict(self.measures[MODULUS])}
        return self.summary.document() | own


@dataclass(frozen=True)
class GroupFits:
    """Text in place of a result says why there is none."""

    column: str
    sample: Sample
    model: Model
    request: SummaryRequest
    samples: dict[str, Sample]
    groups: dict[str, Group | str]
    warnings: list[str]

    @cached_property
    def fitted(self) -> dict[str, Group]:
        return {name: group for name, group in self.groups.items() if isinstance(group, Group)}

    @cached_property
    def comparison(self) -> GroupTests | None:
        if len(self.fitted) < 2 or self.sample.is_shares:
            return None
        fits = {name: group.summary.fit for name, group in self.fitted.items()}
        return GroupTests(fits, self._nsim, self.request.seed)

    @cached_property
    def tests(self) -> dict[str, GroupTest | str]:
        return self.comparison.results() if self.comparison else {}

    @cached_property
    def reference(self) -> str | None:
        """The first group whose B10 can divide another's. Winds are not compared by B10."""
        usable = [name for name, group in self.fitted.items() if 0 < group.leading.estimate < inf]
        return usable[0] if len(usable) > 1 and not is_wind(self.sample) else None

    @cached_property
    def ratios(self) -> dict[str, Interval]:
        """Of each other group's B10 to that of the `reference`."""
        if self.reference is None:
            return {}
        base, own = self.fitted[self.reference], self.request
        below = base.leading
        if own.side != "both" and has_bounds(below):
            options = own.level, OTHER_SIDE[own.side], own.method, None, own.nsim, own.seed
            try:
                below = interval(base.summary.fit, _LIFE, *options)
            except NoEstimateError:
                below = replace(below, low=0.0, high=inf)
        return {
            name: replace(ratio(group.leading, below, f"the ratio of {_LIFE}"), warnings=())
            for name, group in self.fitted.items()
            if group is not base and 0 < group.leading.estimate < inf
        }

    def document(self) -> Document:
        return {
            "by": self.column,
            "groups": {
                name: {"error": group} if isinstance(group, str) else group.document()
                for name, group in self.groups.items()
            },
            "k_sample": self._lawless(),
            "tests": {
                name: {"error": test} if isinstance(test, str) else asdict(test)
                for name, test in self.tests.items()
            },
            "reference": self.reference,
            "ratios": {name: asdict(found) for name, found in self.ratios.items()},
            "notes": self.sample.notes,
            "warnings": self.warnings,
        }

    @property
    def _nsim(self) -> int | None:
        return 0 if self.request.quick else self.request.nsim

    def _lawless(self) -> Document:
        try:
            if self.comparison and len(self.fitted) == len(self.groups):
                test = self.comparison.lawless
            else:
                test = lawless_test(self.model, self.samples, self._nsim, self.request.seed)
        except WeibsymError as error:
            return {"error": str(error)}
        return {name: value for name, value in asdict(test).items() if name != "null"}


def fit_groups(
    sample: Sample,
    table: pd.DataFrame,
    column: str,
    model: Model,
    method: str,
    options: Mapping[str, object],
    request: SummaryRequest,
    drops_zeros: bool = False,
    air_density: float | None = None,
) -> GroupFits:
    """With `drops_zeros` the sample still has them, so that each group can count its own."""
    labels = _labels(table, column)
    rows = labels.groupby(labels, observed=True).indices
    if not 1 <= len(rows) <= MAX_GROUPS:
        raise DataError(
            f"The column {column!r} has {len(rows):,} different values; --by takes 1 to "
            f"{MAX_GROUPS}."
        )
    whole = drop_zeros(sample) if drops_zeros else sample
    warnings, missing = list(whole.warnings), int(labels.isna().sum())
    if missing:
        warnings.append(f"{missing} of {len(labels)} rows were left out for having no {column}.")
    order = labels.cat.categories if isinstance(labels.dtype, pd.CategoricalDtype) else rows
    samples: dict[str, Sample] = {}
    places = {
        f"{label:.15g}" if isinstance(label, float) else str(label): rows[label]
        for label in order
        if label in rows
    }
    weights = sample.weights * ~(zero_rows(sample) & drops_zeros)
    for name, own in places.items():
        if weights[own].any():
            part = drop_zeros(sample.take(own)) if drops_zeros else sample.take(own)
            samples[name] = part.stating(notes=(), warnings=())  # told once, for the whole

    def group_of(name: str) -> Group | str:
        if name not in samples:
            return "It has no values, or none but zeros."
        try:
            result = fit(model.family, samples[name], method, model.fixed_by_name, **options)
            with part_of_job(0 if request.quick else len(sample) * LONG_SEARCH):
                return _group(result, request, air_density)
        except NoEstimateError as error:
            return str(error)

    workers = min(cores(), _THREADS) if len(sample) >= _THREADED_ROWS * len(places) else 1
    found = on_threads(group_of, list(places), workers, "group", alone=1)
    groups = dict(zip(places, found, strict=True))
    return GroupFits(column, whole, model, request, samples, groups, warnings)


def _labels(table: pd.DataFrame, column: str) -> pd.Series:
    names = {str(name).casefold(): name for name in table.columns}
    if column.casefold() not in names:
        columns = list(map(str, table.columns))
        raise DataError(
            f"There is no column {column!r}.{suggestion(column, columns)} The columns are: "
            f"{', '.join(columns)}."
        )
    return table[column if column in table else names[column.casefold()]].reset_index(drop=True)


def _group(result: Fit, request: SummaryRequest, air_density: float | None) -> Group:
    modulus, wind = modulus_target(result), None
    more = WIND_TARGETS if is_wind(result.sample) else [_LIFE, *filter(None, [modulus])]
    summary, found = summarised(result, request, more)
    if is_wind(result.sample):
        wind = Wind.of(result.sample, found, air_density)
        measures = {wind.speed: wind.mean} | ({POWER: wind.power} if wind.power else {})
    else:
        measures = {Phrase.of(Target(result, _LIFE)): found[_LIFE]}
        measures |= {MODULUS: found[modulus]} if modulus else {}
    for text in request.targets:
        if wind and text.strip() in MEANS:  # it is there already, with the calms
            continue
        measures.setdefault(Phrase.of(Target(result, text)), estimate_of(summary, text))
    return Group(summary, measures, wind)
