"""`weibsym fit`: fit a family to the data in a file."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from weibsym.cli import fit_findings, fit_jobs, job_output
from weibsym.cli.data_options import DataFile, reads_data
from weibsym.cli.figure_options import Figures, PlotOption, ReportOption, kind_option
from weibsym.cli.formula_options import FormulaOption, read_regression
from weibsym.cli.model_options import (
    FamilyOption,
    FixOption,
    PositionsOption,
    Repeated,
    SeedOption,
    assignments,
    settings,
)
from weibsym.cli.output import ForceFlag, JsonFlag, check_writable
from weibsym.cli.streams import tell
from weibsym.errors import WeibsymError
from weibsym.report.plots.plot_kinds import FIT_KINDS

if TYPE_CHECKING:
    from weibsym.estimation.regression.regression_fit import RegressionFit
    from weibsym.report.fits.fit_summary import SummaryRequest

_bounds = partial(Option, rich_help_panel="Intervals and tests")
_groups = partial(Option, rich_help_panel="Covariates and groups")


@reads_data
def fit(
    data: DataFile,
    family: FamilyOption = "weibull",
    method: Annotated[
        str, Option(help="mle, kls, moments, lmoments, mps, rrx, rry, hazard or correlation.")
    ] = "mle",
    fix: FixOption = None,
    start: Annotated[
        Repeated, Option(metavar="NAME=VALUE", help="Find the maximum reached from this point.")
    ] = None,
    positions: PositionsOption = None,
    unit_free: Annotated[
        bool, Option("--unit-free", help="The variant of correlation that is the same in any unit.")
    ] = False,
    formula: FormulaOption = None,
    at: Annotated[
        Repeated,
        _groups(
            metavar="NAME=VALUE",
            help="Covariates for the lives. Repeat a name for several settings and their ratios.",
        ),
    ] = None,
    by: Annotated[
        str | None,
        _groups(metavar="COLUMN", help='Compare the groups of a column, or of "month(COLUMN)".'),
    ] = None,
    target: Annotated[
        Repeated, _bounds(help='One more quantity to bound, such as B1, "R(720)" or MTTF.')
    ] = None,
    level: Annotated[float, _bounds(help="The confidence level.")] = 0.95,
    side: Annotated[
        str,
        _bounds(
            metavar="both|lower|upper", help="Two-sided bounds, or only the lower or upper one."
        ),
    ] = "both",
    interval: Annotated[
        str, _bounds(help="The method for bounds: auto, exact, profile, wald or bootstrap.")
    ] = "auto",
    nsim: Annotated[int | None, _bounds(help="The number of simulated samples.")] = None,
    seed: SeedOption = 0,
    quick: Annotated[
        bool, _bounds("--quick", help="Give only the estimates, with no bounds or test of fit.")
    ] = False,
    forecast: fit_jobs.ForecastOption = None,
    period: fit_jobs.PeriodOption = None,
    unbias: fit_findings.UnbiasFlag = False,
    air_density: fit_findings.AirDensityOption = None,
    plot: PlotOption = None,
    plot_kind: Annotated[str | None, kind_option(FIT_KINDS)] = None,
    report: ReportOption = None,
    save: Annotated[
        Path | None, Option(metavar="FILE", help="Save the fit and its data as JSON, for load_fit.")
    ] = None,
    force: ForceFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Fit a family, with intervals, lives and a test of fit."""
    from weibsym.estimation.estimators import estimator_named
    from weibsym.estimation.objective.model import Model
    from weibsym.inference.intervals.pivots import SharedSeed
    from weibsym.report.fits.fit_summary import SummaryRequest
    from weibsym.verification import verdict

    figures = Figures(plot, plot_kind, report, force, FIT_KINDS)
    _check_save(save, force, by, [data.path, family, plot, report])
    if plot_kind == "regression" and not formula:
        raise WeibsymError("--plot-kind regression needs covariates: give --formula.")
    fixed = assignments(fix, "--fix")
    horizons, has_modes = fit_jobs.horizons_of(forecast, period), fit_jobs.has_modes(data)
    if has_modes:
        fit_jobs.refuse_beside("--mode", {"--formula": formula or None, "--by": by, "--save": save})
    if horizons:
        fit_jobs.refuse_beside("--forecast", {"--by": by})
    jobs = {"--mode": has_modes or None, "--forecast": forecast}
    if unbias:
        fit_jobs.refuse_beside("--unbias", jobs | {"--by": by})
    if air_density is not None:
        fit_jobs.refuse_beside("--air-density", jobs | {"--formula": formula or None})
    data = fit_findings.as_wind(data, air_density)
    model = Model.of(family, None if formula or has_modes else fixed)
    first = assignments(start, "--start")
    given = {"start": first, "positions": positions, "unit_free": unit_free}
    options = {name: value for name, value in given.items() if value}
    is_mle = estimator_named(method).maximises_likelihood
    if formula and (by or options.keys() - {"start"} or not is_mle):
        raise WeibsymError(
            "--formula fits one model by mle, so it takes no --by, --method or options of one."
        )
    for name in sorted(options.keys() - set(estimator_named(method).options)):
        flag = f"--{name.replace('_', '-')}"
        raise WeibsymError(f"{flag} does not apply to --method {method}. Leave it out.")
    if at and not formula:
        raise WeibsymError("--at gives covariate values, so it needs --formula.")
    request = SummaryRequest(quick, level, side, interval, target or (), (), nsim, SharedSeed(seed))

    if by is not None:
        how = model, method, options, request, air_density
        raise Exit(int(not fit_findings.tell_groups(data, *how, figures, as_json)))
    if has_modes:
        result = fit_jobs.fitted_modes(data, family, fixed, method, options)
    elif not formula:
        result = fit_jobs.fitted(data, family, model, method, options)
    else:
        from weibsym.estimation.regression.regress import regress_family

        wanted = settings(at, "--at")
        sample, table, terms = read_regression(data, formula, [model.family])
        with fit_jobs.in_words_of(sample):
            result = regress_family(model.family, fixed, sample, table, terms, first)
        request = _at_settings(result, wanted, request)
    if save:
        result.save(save, overwrite=force)
    if has_modes or horizons:
        fit_jobs.tell_jobs(result, horizons, request, data.name, figures, as_json)
        return
    summary, findings, request = fit_findings.with_findings(result, request, unbias, air_density)
    sections = fit_findings.in_order(findings, summary, data.name)
    document = fit_findings.document_with(summary, findings) | {"answer": sections[0].title}
    job_output.show(sections, document, as_json)
    if request.at and len(request.settings) > 1 and (plot or report):
        tell(f"Plots are for the setting {verdict.assignments(request.at)}.")
    figures.write(result, sections, request)


def _check_save(
    save: Path | None, force: bool, by: str | None, others: list[Path | str | None]
) -> None:
    if save and by is not None:
        raise WeibsymError(
            "--save holds one fit, and --by gives one for each group. Leave one out."
        )
    if save and any(save.resolve() == Path(other).resolve() for other in others if other):
        raise WeibsymError(f"--save would overwrite {save}, which this command uses. Name another.")
    check_writable(save, force)


def _at_settings(
    result: "RegressionFit", at: list[dict[str, str]], request: "SummaryRequest"
) -> "SummaryRequest":
    typed = [result.design.typed(setting) for setting in at]
    for setting in () if request.quick else typed:
        result.design.row(setting)  # refuses a bad value before anything is simulated
    return replace(request, settings=typed)
