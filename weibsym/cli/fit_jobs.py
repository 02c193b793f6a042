"""The parts of `weibsym fit` for failure modes, for forecasts, and for data with few failures."""

from __future__ import annotations

import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from math import ceil, isfinite
from typing import TYPE_CHECKING, Annotated

from typer import Option

from weibsym.cli import job_output
from weibsym.cli.data_options import DataFile
from weibsym.cli.demonstrate_command import advice
from weibsym.cli.figure_options import Figures, band_options
from weibsym.errors import NoEstimateError, WeibsymError
from weibsym.progress import Stage

if TYPE_CHECKING:
    from weibsym.data.sample import Sample
    from weibsym.estimation.objective.model import Model
    from weibsym.estimation.result import Fit
    from weibsym.report.fits.fit_summary import SummaryRequest
    from weibsym.report.plots.figure_files import Drawing

_option = partial(Option, metavar="TIME", rich_help_panel="Forecasts")
ForecastOption = Annotated[
    float | None, _option(help="Predict the failures if each suspended unit runs this much longer.")
]
PeriodOption = Annotated[float | None, _option(help="Give the forecast in periods of this length.")]

_FEW_FAILURES = 2  # with more, a fit that fails has another cause
_MOST_PERIODS = 120  # ten years by the month


def has_modes(data: DataFile) -> bool:
    return str(data.options.get("mode") or "none").casefold() != "none"


def refuse_beside(flag: str, others: Mapping[str, object]) -> None:
    for other, value in others.items():
        if value is not None:
            raise WeibsymError(f"{flag} cannot be used with {other}. Leave one out.")


def horizons_of(forecast: float | None, period: float | None) -> list[float]:
    """The end of each period. The last may be shorter than the others."""
    if forecast is None:
        if period is not None:
            raise WeibsymError("--period divides a forecast, so it needs --forecast TIME.")
        return []
    for flag, value in (("--forecast", forecast), ("--period", period)):
        if value is not None and not (value > 0 and isfinite(value)):
            raise WeibsymError(
                f"{flag} is {value:g}; it must be a time above 0, in the data's unit."
            )
    step = period or forecast
    if forecast / step > _MOST_PERIODS:
        raise WeibsymError(
            f"A forecast has at most {_MOST_PERIODS} periods. Give a longer --period, in the "
            "data's unit."
        )
    count = ceil(round(forecast / step, 9))  # or 0.3 / 0.1 might give a sliver of a period
    return [*(step * i for i in range(1, count)), forecast]


@contextmanager
def in_words_of(sample: Sample) -> Iterator[None]:
    """An error in the block speaks of what the sample measures."""
    from weibsym.data.wording import reworded

    try:
        yield
    except WeibsymError as error:
        error.args = (reworded(str(error), sample.quantity), *error.args[1:])
        raise


def fitted(
    data: DataFile, family: str, model: Model, method: str, options: Mapping[str, object]
) -> Fit:
    """Where the failures are too few for a fit, the error gives a command that works."""
    from weibsym.data.wording import is_life
    from weibsym.estimation.result import fit_model

    sample = data.sample()
    try:
        with in_words_of(sample), Stage("fitting"):
            return fit_model(model, sample, method, options)
    except NoEstimateError as error:
        is_few = sample.failures <= _FEW_FAILURES and is_life(sample.quantity)
        if not is_few or not (told := advice(data, family, model, sample)):
            raise
        cause = str(error) if sample.failures else "There are no failures, so there is no estimate."
        raise NoEstimateError(f"{cause} {told}") from None


def fitted_modes(
    data: DataFile,
    family: str,
    fixed: Mapping[str, float] | None,
    method: str,
    options: Mapping[str, object],
) -> Fit:
    """A name such as Surge:shape holds a parameter in one mode."""
    from weibsym.estimation.modes.modes_fit import ModeNotFitted, fit_models, mode_models
    from weibsym.estimation.objective.model import Model

    shared, own = dict[str, float](), dict[str, dict[str, float]]()
    for name, value in (fixed or {}).items():
        mode, _, parameter = name.rpartition(":")
        (own.setdefault(mode, {}) if mode else shared)[parameter] = value
    sample = data.sample()
    if not sample.failures:
        told = advice(data, family, Model.of(family, shared), sample)
        raise NoEstimateError(f"There are no failures, so there is no mode to fit. {told}".strip())
    try:
        return fit_models(mode_models(family, sample, {**shared, **own}), sample, method, options)
    except ModeNotFitted as error:
        flags = (f"--fix {shlex.quote(f'{error.mode}:{name}=VALUE')}" for name in error.to_hold)
        raise NoEstimateError(error.advised(" ".join(flags))) from None


def tell_jobs(
    fit: Fit,
    horizons: list[float],
    request: SummaryRequest,
    source: str,
    figures: Figures,
    as_json: bool,
) -> None:
    """The forecast, if one is asked for, and then the fit or its modes."""
    from weibsym.estimation.modes.modes_fit import ModesFit
    from weibsym.inference.planning.forecasts import forecast
    from weibsym.report.fits.fit_sections import fit_section
    from weibsym.report.fits.fit_summary import summarise
    from weibsym.report.jobs.forecast_report import ForecastReport
    from weibsym.report.jobs.modes_report import ModesReport

    ahead = None
    if horizons:
        nsim = 0 if request.quick else request.nsim
        found = forecast(fit, horizons, request.level, request.seed, side=request.side, nsim=nsim)
        sample = fit.sample
        removed = 0 if sample.removed is None else sample.units(sample.removed)
        ahead = ForecastReport(found, sample.unit, removed)
    if isinstance(fit, ModesFit):
        modes = ModesReport.of(fit, request)
        sections, document = modes.sections(source), modes.document()
    else:
        summary = summarise(fit, request)
        sections, document = [fit_section(summary, source)], summary.document()
    if ahead:
        sections.insert(0, ahead.section())
        document |= {"answer": ahead.answer, "forecast": ahead.document()}
    job_output.show(sections, document, as_json)
    if not (figures.plot or figures.report):
        return
    from weibsym.report.plots.job_plots import forecast_plot
    from weibsym.report.plots.plot import plot

    drawings: dict[str, Drawing] = {
        "The fit, over the data": partial(plot, fit, figures.kind, **band_options(request))
    }
    if ahead:
        own: dict[str, Drawing] = {"Failures to come": partial(forecast_plot, ahead)}
        drawings = drawings | own if figures.kind else own | drawings
    job_output.write(figures, sections, drawings)
