"""The parts of `weibsym fit` for groups, accelerated tests, strengths and winds."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from math import inf
from typing import TYPE_CHECKING, Annotated

from typer import Option

from weibsym.cli import job_output
from weibsym.cli.data_options import DataFile
from weibsym.cli.figure_options import Figures, band_options
from weibsym.errors import NoEstimateError, WeibsymError

if TYPE_CHECKING:
    from weibsym.estimation.objective.model import Model
    from weibsym.estimation.result import Fit
    from weibsym.report.documents import Document
    from weibsym.report.fits.fit_summary import FitSummary, SummaryRequest
    from weibsym.report.jobs.findings import Finding
    from weibsym.report.jobs.group_fits import GroupFits
    from weibsym.report.plots.figure_files import Drawing
    from weibsym.report.text.sections import Section

_option = partial(Option, rich_help_panel="Strength and wind")
UnbiasFlag = Annotated[
    bool, _option("--unbias", help="Also give the parameters with their small-sample bias removed.")
]
AirDensityOption = Annotated[
    float | None,
    _option(metavar="KG/M3", help="For the power density of wind. By default 1.225."),
]

_MOST_OVERLAID = 7  # groups on one plot: one for each colour
_OVERLAYS = {
    "probability": "Probability plot: groups of one shape have parallel lines",
    "survival": "The share above each value, over the empirical curves",
    "density": "Densities",
    "hazard": "Hazard rates",
}


def as_wind(data: DataFile, air_density: float | None) -> DataFile:
    """A density of the air says that the values are wind speeds."""
    from weibsym.data.files.cells.units import WIND_SPEED, quantity_named

    if air_density is None:
        return data
    if not 0 < air_density < inf:
        raise WeibsymError(f"--air-density is {air_density:g}; give it in kg/m³, such as 1.225.")
    if quantity_named(quantity := str(data.options.get("quantity") or WIND_SPEED)) != WIND_SPEED:
        raise WeibsymError(f"--air-density is for wind speeds, but --quantity is {quantity}.")
    return replace(data, options=data.options | {"quantity": WIND_SPEED})


def with_findings(
    fit: Fit, request: SummaryRequest, unbias: bool, air_density: float | None
) -> tuple[FitSummary, list[Finding], SummaryRequest]:
    """The fit's summary, the answers that go before it, and the request for its plots."""
    from weibsym.estimation.regression.regression_fit import RegressionFit
    from weibsym.report.jobs import strength_report, unbiased_report, wind_report
    from weibsym.report.jobs.findings import summarised

    corrected = unbiased_report.unbiased(fit, request) if unbias else None  # it may refuse
    is_wind = wind_report.is_wind(fit.sample) and not isinstance(fit, RegressionFit)
    more = wind_report.WIND_TARGETS if is_wind else strength_report.strength_targets(fit)
    summary, found = summarised(fit, request, more)
    findings = [unbiased_report.unbiased_finding(summary, *corrected)] if corrected else []
    if is_wind:
        try:
            findings.append(wind_report.Wind.of(fit.sample, found, air_density).finding())
        except NoEstimateError as error:
            summary = replace(summary, notes=(*summary.notes, str(error)))
    elif found:
        findings.append(strength_report.strength_finding(fit, found, bool(corrected)))
    if isinstance(fit, RegressionFit):
        from weibsym.report.jobs.acceleration_report import AccelerationReport

        report = AccelerationReport(fit, summary)
        findings += filter(None, [report.finding()])
        if report.stresses and report.use:  # the plots then reach to the use condition
            others = [at for at in request.settings if at is not report.use]
            request = replace(request, settings=[*others, report.use])
    return summary, findings, request


def in_order(findings: list[Finding], summary: FitSummary, source: str) -> list[Section]:
    """A target that was asked for is the first answer. At a setting, the findings begin with it."""
    from weibsym.report.fits.fit_sections import fit_section, is_rejected
    from weibsym.report.jobs.fit_report import fit_report

    own, request = [finding.section for finding in findings], summary.request
    keys = [finding.key for finding in findings]
    has_calms = "wind" in keys and summary.fit.sample.zeros_dropped  # which a target leaves out
    if not own or (
        request.targets and not (has_calms or (request.at and keys[0] == "acceleration"))
    ):
        return [fit_report(summary, source), *own]
    doubt = " But the data speak against this model." * is_rejected(summary)
    return [replace(own[0], title=own[0].title + doubt), *own[1:], fit_section(summary, source)]


def document_with(summary: FitSummary, findings: list[Finding]) -> Document:
    from weibsym.data.wording import reworded

    document = summary.document() | {finding.key: finding.document for finding in findings}
    if findings:
        told = [reworded(warning, summary.fit.sample.quantity) for warning in summary.warnings]
        told += [warning for finding in findings for warning in finding.section.warnings]
        document["warnings"] = [*dict.fromkeys(told)]
    return document


def tell_groups(
    data: DataFile,
    model: Model,
    method: str,
    options: Mapping[str, object],
    request: SummaryRequest,
    air_density: float | None,
    figures: Figures,
    as_json: bool,
) -> bool:
    """Whether every group was fitted."""
    from weibsym.report.jobs.group_fits import fit_groups
    from weibsym.report.jobs.group_sections import group_sections

    by, drops = str(data.by), data.options.get("zeros") == "drop"
    if drops and data.options.get("detection_limit") is None:
        data = replace(data, options=data.options | {"zeros": None})
    groups = fit_groups(*data.table([by]), by, model, method, options, request, drops, air_density)
    sections = group_sections(groups, data.name)
    document = {"answer": sections[0].title, **groups.document()} if as_json else None
    job_output.show(sections, document, as_json)
    if figures.plot or figures.report:
        job_output.write(figures, sections, _drawings(groups, figures.kind))
    return len(groups.fitted) == len(groups.groups)


def _drawings(groups: GroupFits, kind: str | None) -> dict[str, Drawing]:
    """First the one for --plot. Many groups are not drawn over each other unasked."""
    from weibsym.data.wording import is_life
    from weibsym.report.plots.groups_plot import groups_plot
    from weibsym.report.plots.plot import plot

    if not groups.fitted:
        return {}
    fits = {f"{groups.column} = {name}": g.summary.fit for name, g in groups.fitted.items()}
    usual = [own for own in _OVERLAYS if own != "hazard" or is_life(groups.sample.quantity)]
    kinds = [*filter(None, [kind]), *(usual if len(fits) <= _MOST_OVERLAID else ())]
    bands = band_options(groups.request)
    overlays: list[tuple[str, Drawing]] = [
        (_OVERLAYS.get(kind, "The groups' fits"), partial(plot, fits, kind, **bands))
        for kind in kinds
    ]
    measures: list[tuple[str, Drawing]] = [
        (f"Each group's {phrase.name}", partial(groups_plot, groups, phrase))
        for phrase in next(iter(groups.fitted.values())).measures
    ]
    return dict([*overlays[:1], *measures, *overlays[1:]])
