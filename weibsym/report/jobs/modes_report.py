"""What `weibsym fit --mode` tells: the unit as a whole, and then each mode."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace

from weibsym.errors import NoEstimateError
from weibsym.estimation.modes.modes_fit import ModesFit
from weibsym.inference.intervals.interval import Interval, Intervals
from weibsym.inference.intervals.targets import Target
from weibsym.report.documents import Document
from weibsym.report.fits.fit_sections import fit_section
from weibsym.report.fits.fit_summary import FitSummary, SummaryRequest, summarise
from weibsym.report.jobs.findings import stated
from weibsym.report.jobs.phrases import Phrase, counted, distinct
from weibsym.report.text.amounts import percent, rounded
from weibsym.report.text.sections import Section, TextTable

_USUAL = ("B10", "median", "mean")
_MOST_FOR_MEAN = 8  # parameters; with more, the mean's bounds are too slow to give unasked
_OUTWARD = {"low": -1, "high": 1}
_FIELDS = ("method", "params", "se", "loglik", "fixed", "n")


@dataclass(frozen=True)
class ModesReport:
    fit: ModesFit
    request: SummaryRequest
    targets: dict[str, Target]  # of the unit as a whole; the first is the answer
    intervals: dict[str, Interval]
    modes: dict[str, FitSummary]
    notes: Sequence[str]

    @classmethod
    def of(cls, fit: ModesFit, request: SummaryRequest) -> "ModesReport":
        """The targets are for the whole. One such as sf(200) is given for each mode too."""
        usual = _USUAL if len(fit.model.free) <= _MOST_FOR_MEAN else _USUAL[:-1]
        texts = list(dict.fromkeys([*request.targets, *usual]))
        targets = {text: Target(fit, text) for text in texts}
        found, notes = {}, []
        if not request.quick and not fit.sample.is_shares:
            options = request.level, request.side, request.method, request.nsim, request.seed
            intervals = Intervals(fit, *options)
            for target in intervals.prepared((text, None) for text in texts):
                try:
                    found[target.text] = intervals.reconciled(target)
                except NoEstimateError as error:
                    notes.append(str(error))
        own = replace(request, targets=[t for t in request.targets if targets[t].call])
        modes = {mode: summarise(each, own) for mode, each in fit.modes.items()}
        return cls(fit, request, targets, found, modes, notes)

    @property
    def answer(self) -> str:
        text, target = next(iter(self.targets.items()))
        phrase, found = Phrase.of(target), self.intervals.get(text)
        value = stated(found, phrase) if found else phrase.value(target.estimate)
        return f"For the unit as a whole, the {phrase.name} is {value}."

    @property
    def warnings(self) -> list[str]:
        told = (warning for found in self.intervals.values() for warning in found.warnings)
        return list(dict.fromkeys([*self.fit.warnings, *told]))

    def sections(self, source: str) -> list[Section]:
        sample, ways = self.fit.sample, dict.fromkeys(i.method for i in self.intervals.values())
        parts: list[str | TextTable] = [
            self._whole(),
            self._by_mode(),
            " ".join([f"Read from {source}.", *sample.notes]),
            sample.describe(),
            "Each mode is fitted with the others as suspensions, and the unit fails at the first. "
            "This takes the modes to be independent, which the data cannot show.",
            *[f"Bounds: {'; '.join(ways)}"] * bool(ways),
            *self.notes,
        ]
        sections = [Section(self.answer, parts, self.warnings)]
        for mode, summary in self.modes.items():
            own = fit_section(summary, f"the mode {mode}")
            alone = summary.fit.sample
            failures = counted(alone.failures, "failure")
            failures = f"{alone.amount(alone.event)} failed" if alone.is_shares else failures
            told = [warning for warning in own.warnings if warning not in summary.fit.warnings]
            sections.append(Section(f"{mode} alone: {failures}", [own.title, *own.parts], told))
        return sections

    def document(self) -> Document:
        fit, sample = self.fit, self.fit.sample
        return {
            "answer": self.answer,
            "family": fit.family.name,
            **{name: getattr(fit, name) for name in _FIELDS},
            "numbered": fit.numbered,
            "failures": sample.failures,
            "suspensions": fit.n - sample.failures,
            **dict.fromkeys(("n", "failures", "suspensions") * sample.is_shares),
            "unit": sample.unit,
            "estimates": {text: target.estimate for text, target in self.targets.items()},
            "intervals": {text: asdict(found) for text, found in self.intervals.items()},
            "modes": {mode: summary.document() for mode, summary in self.modes.items()},
            "notes": [*sample.notes, *self.notes],
            "warnings": self.warnings,
        }

    def _whole(self) -> TextTable:
        ends = {"both": ["low", "high"], "lower": ["low"], "upper": ["high"]}
        shown, rows = ends[self.request.side] if self.intervals else [], []
        for phrase, text in distinct(self.targets.values()).items():
            target, found = self.targets[text], self.intervals.get(text)
            bounds = (
                phrase.cell(getattr(found, end), _OUTWARD[end]) if found else "" for end in shown
            )
            rows.append([phrase.heading, phrase.cell(target.estimate), *bounds])
        level = percent(self.request.level, 6)
        return TextTable(["all modes", "estimate", *(f"{level} {end}" for end in shown)], rows)

    def _by_mode(self) -> TextTable:
        """Side by side, with the mode that fails first at the top."""
        fits = sorted(self.fit.modes.items(), key=lambda item: item[1].dist.ppf(0.1))
        names = list(dict.fromkeys(name for _, fit in fits for name in fit.params))
        phrase = Phrase.of(self.targets["B10"])
        rows = [
            [
                mode,
                fit.sample.amount(fit.sample.event),
                *(rounded(fit.params[name]) if name in fit.params else "" for name in names),
                phrase.cell(fit.dist.ppf(0.1)),
            ]
            for mode, fit in fits
        ]
        return TextTable(["mode", "failed", *names, phrase.heading], rows)
