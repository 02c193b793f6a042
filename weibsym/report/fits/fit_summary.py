"""What `weibsym fit` tells of a fit, as data for each of its renderings."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from itertools import islice
from math import inf, isnan, nan
from operator import attrgetter

from weibsym.arrays import Seed
from weibsym.cautions import Cause, caused_by
from weibsym.data.wording import is_life, reworded
from weibsym.errors import NoEstimateError
from weibsym.estimation.regression.regression_fit import RegressionFit
from weibsym.estimation.result import Fit
from weibsym.estimation.search.components.parts import parts_of
from weibsym.inference.intervals.interval import Interval, Intervals
from weibsym.inference.intervals.targets import Target
from weibsym.inference.significance import rounding
from weibsym.inference.significance.gof import FitTest, tests_of_fit
from weibsym.inference.significance.rounded_fits import Readings
from weibsym.progress import counted
from weibsym.report.documents import Covariates, Document
from weibsym.report.fits.hazard_trend import (
    TrendEvidence,
    hazard_sentence,
    hazard_trend,
    ratio_to_bound,
)

LIVES = {"B10": "B10 life", "median": "median life", "mean": "mean life"}
TESTS = {"ad": "Anderson-Darling", "cvm": "Cramér-von Mises", "ks": "Kolmogorov-Smirnov"}
SIGNIFICANT = 0.05
SIMULATED_UP_TO = 100_000  # units; beyond, a simulation would take minutes
_FIELDS = ("method", "params", "se", "loglik", "aic", "aicc", "bic", "fixed", "boundary", "n")


@dataclass(frozen=True)
class SummaryRequest:
    """What to compute beyond the estimates."""

    quick: bool = False
    level: float = 0.95
    side: str = "both"
    method: str = "auto"
    targets: Sequence[str] = ()
    settings: Sequence[Covariates] = ()
    nsim: int | None = None
    seed: Seed = 0

    @property
    def at(self) -> Covariates | None:
        """The last setting, which stands for all where there is room for only one."""
        return self.settings[-1] if self.settings else None


@dataclass(frozen=True)
class FitSummary:
    fit: Fit
    request: SummaryRequest
    intervals: dict[str, Interval] = field(default_factory=dict)  # by target, at `request.at`
    tests: dict[str, FitTest] = field(default_factory=dict)
    hazard: str = ""
    notes: tuple[str, ...] = ()
    earlier: Sequence[dict[str, Interval]] = ()  # the intervals at the other settings
    advice: tuple[str, ...] = ()

    @property
    def by_setting(self) -> list[tuple[Covariates, dict[str, Interval]]]:
        """The intervals at each setting, without those of the parameters."""
        found = [*self.earlier, self.intervals] if self.request.settings else []
        return [
            (at, {target: each[target] for target in each if target not in self.fit.params})
            for at, each in zip(self.request.settings, found, strict=False)
            if each or not self.request.quick
        ]

    @property
    def warnings(self) -> list[str]:
        intervals = [found for each in (*self.earlier, self.intervals) for found in each.values()]
        results: list[Interval | FitTest] = [*intervals, *self.tests.values()]
        told = [w for result in results for w in result.warnings if w not in self.notes]
        return list(dict.fromkeys([*self.fit.warnings, *self.advice, *told]))

    def document(self) -> Document:
        fit, quantity = self.fit, self.fit.sample.quantity
        regression = fit if isinstance(fit, RegressionFit) else None
        settings: list[Document] = [
            {"at": at, "intervals": {target: asdict(found) for target, found in each.items()}}
            for at, each in self.by_setting
        ]
        return {
            "family": fit.family.name,
            **({"formula": regression.formula, "at": self.request.at} if regression else {}),
            **{name: getattr(fit, name) for name in _FIELDS},
            "r_squared": fit.r_squared,
            "failures": fit.sample.failures,
            "suspensions": fit.n - fit.sample.failures,
            **dict.fromkeys(("n", "failures", "suspensions") * fit.sample.is_shares),
            "intervals": {target: asdict(found) for target, found in self.intervals.items()},
            **({"settings": settings} if regression else {}),
            "gof": {name: asdict(test) for name, test in self.tests.items()},
            "unit": fit.sample.unit,
            "quantity": quantity,
            "hazard": self.hazard,
            "notes": [reworded(told, quantity) for told in (*fit.sample.notes, *self.notes)],
            "warnings": [reworded(told, quantity) for told in self.warnings],
        }


def deciding_test(tests: Mapping[str, FitTest]) -> str:
    """One test, chosen beforehand, since the least of three p-values is too small."""
    return "cvm" if isnan(tests["ad"].pvalue) else "ad"


def summarise(fit: Fit, request: SummaryRequest) -> FitSummary:
    if fit.sample.is_shares:
        return _without_bounds(fit, request)
    readings = Readings(fit)
    grid = readings.grid if len(fit.sample) <= SIMULATED_UP_TO else None
    advice = (rounding.advice(grid, fit.sample),) if grid else ()
    if request.quick:
        return replace(_without_bounds(fit, request), advice=advice)
    notes = [*_on_survivors(fit), *_latex_notes(fit, request)]
    nsim, seed = request.nsim, request.seed
    intervals = Intervals(fit, request.level, request.side, request.method, nsim, seed)
    trend = hazard_trend(fit)
    found = _bounded(fit, request, intervals, notes, ratio_to_bound(trend, intervals))
    tests = _tested(readings, request, notes)
    evidence = None
    if any(found) and is_life(fit.sample.quantity):
        refits = [refitted for refitted, _ in readings.fits] if grid else []
        is_rejected = any(test.pvalue <= SIGNIFICANT for test in tests.values())
        if refits or not grid:
            evidence = TrendEvidence(intervals, refits, nsim, seed, is_rejected)
    sentence, told = hazard_sentence(trend, evidence), tuple(dict.fromkeys(notes))
    return FitSummary(fit, request, found[-1], tests, sentence, told, found[:-1], advice)


def _without_bounds(fit: Fit, request: SummaryRequest) -> FitSummary:
    """The targets' estimates, with NaN for their bounds."""
    needs_setting = isinstance(fit, RegressionFit) and not request.settings
    targets = [*([] if needs_setting or request.quick else LIVES), *request.targets]

    def unbounded(text: str, at: Covariates | None) -> Interval:
        estimate = Target(fit, text, at).estimate
        return Interval(
            text, estimate, nan, nan, request.level, request.side, "none", (0, 0), 0, 0, ()
        )

    found = [{t: unbounded(t, at) for t in targets} for at in request.settings or (None,)]
    return FitSummary(
        fit, request, found[-1], notes=tuple(_latex_notes(fit, request)), earlier=found[:-1]
    )


def _latex_notes(fit: Fit, request: SummaryRequest) -> list[str]:
    """How the targets that were typed in LaTeX were read."""
    typed = (Target(fit, text, request.at) for text in request.targets if set(text) & set("\\${"))
    return [f"The target {t.text} was read as {t.reading}." for t in typed if t.reading]


def _on_survivors(fit: Fit) -> list[str]:
    """Why some lives are infinite, where some units never fail."""
    if not fit.family.declaration.defective or isinstance(fit, RegressionFit):
        return []
    never = float(fit.dist.sf(inf))
    told = (
        f"By this fit {100 * never:.3g}% of units never fail. So the mean life is infinite, and so "
        f"is the life by which more than {100 * (1 - never):.3g}% have failed."
    )
    if not is_life(fit.sample.quantity):
        told = f"By this fit {100 * never:.3g}% of the probability lies at infinity."
    return [told] * (never > 0)


def _bounded(
    fit: Fit, request: SummaryRequest, intervals: Intervals, notes: list[str], later: list[Target]
) -> list[dict[str, Interval]]:
    """The intervals by target, for each setting of the covariates. `later` ones are prepared."""
    settings: Sequence[Covariates | None] = request.settings or (None,)
    free, targets = [name for name in fit.params if name not in fit.fixed], list(request.targets)
    if isinstance(fit, RegressionFit) and not request.settings and fit.design.covariates.shape[1]:
        usual = "B10, median and mean life" if is_life(fit.sample.quantity) else "quantiles"
        notes.append(f"For {usual}, give the covariates with --at NAME=VALUE.")
    else:
        targets = [*LIVES, *targets]
    if intervals.method == "bootstrap" and fit.n > SIMULATED_UP_TO and request.nsim is None:
        notes.append("No bootstrap intervals for so large a sample; ask for them with --nsim.")
        return [{} for _ in settings]

    own = [text for text in dict.fromkeys(targets) if text not in free]
    wanted = [(text, None) for text in free] + [(text, at) for at in settings for text in own]
    prepared = iter(intervals.prepared(wanted, later))

    def bounded(count: int) -> dict[str, Interval]:
        found = {}
        for target in counted(list(islice(prepared, count)), "bound", attrgetter("text")):
            try:
                found[target.text] = intervals.reconciled(target)
            except NoEstimateError as error:
                notes.append(str(error))
            else:
                notes.extend(caused_by(Cause.GENERALISED_PIVOT, found[target.text].warnings))
        return found

    shared = bounded(len(free))
    return [shared | bounded(len(own)) for _ in settings]


def _tested(readings: Readings, request: SummaryRequest, notes: list[str]) -> dict[str, FitTest]:
    fit = readings.fit
    if fit.n > SIMULATED_UP_TO and request.nsim is None:
        notes.append("No test of fit for so large a sample; ask for it with --nsim.")
        return {}
    if request.nsim is None and fit.model.has_kinks and parts_of(fit.model):
        notes.append(
            "No test of fit: with components whose ends or corners move, each simulated sample "
            "takes a second or so to fit. Ask for it with --nsim, such as --nsim 99."
        )
        return {}
    try:
        tests = tests_of_fit(readings, request.nsim, request.seed)
    except NoEstimateError as error:
        notes.append(f"No test of fit: {error}")
        return {}
    untestable = caused_by(Cause.NO_TEST_OF_FIT, tests["ad"].warnings)
    notes.extend(untestable)
    return {} if untestable else tests
