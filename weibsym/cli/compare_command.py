"""`weibsym compare`: rank families or methods on the data in a file."""

from contextlib import closing
from dataclasses import replace
from math import isnan
from typing import TYPE_CHECKING, Annotated, cast

from typer import Exit, Option

from weibsym.cli import job_output
from weibsym.cli.data_options import DataFile, reads_data
from weibsym.cli.figure_options import Figures, PlotOption, ReportOption, kind_option
from weibsym.cli.formula_options import FormulaOption, read_regression
from weibsym.cli.model_options import Repeated, SeedOption, listed, settings
from weibsym.cli.output import ForceFlag, JsonFlag
from weibsym.errors import WeibsymError
from weibsym.report.plots.plot_kinds import COMPARISON_KINDS

if TYPE_CHECKING:
    from weibsym.estimation.regression.regression_fit import RegressionFit
    from weibsym.estimation.result import Fit
    from weibsym.report.jobs.comparison_targets import Estimate
    from weibsym.report.jobs.comparison_work import Found

_WORK = "weibsym.report.jobs.comparison_work"
_MOST_PROCESSES = 4  # with more, loading the engine is nearly all that is left
_CANDIDATE = "A candidate; repeat it or use commas. By default, the catalogue."


@reads_data
def compare(
    data: DataFile,
    family: Annotated[Repeated, Option(metavar="NAME|FILE", help=_CANDIDATE)] = None,
    method: Annotated[
        Repeated, Option(help="A method to try, or all; repeat it or use commas.")
    ] = None,
    formula: FormulaOption = None,
    at: Annotated[
        Repeated,
        Option(metavar="NAME=VALUE", help="With --formula, the covariates for the target."),
    ] = None,
    target: Annotated[
        str | None, Option(help='A quantity to show in place of B10, such as B1 or "R(720)".')
    ] = None,
    seed: SeedOption = 0,
    wide: Annotated[bool, Option("--wide", help="Show every measure.")] = False,
    plot: PlotOption = None,
    plot_kind: Annotated[str | None, kind_option(COMPARISON_KINDS)] = None,
    report: ReportOption = None,
    force: ForceFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Rank families, or one family's methods, and recommend one."""
    from weibsym.numerics.threads import cores
    from weibsym.verification.processes import SharedWork

    figures = Figures(plot, plot_kind, report, force, COMPARISON_KINDS)
    wanted = settings(at, "--at")
    if wanted and not formula:
        raise WeibsymError("--at gives covariate values, so it needs --formula.")
    if wanted[1:]:
        raise WeibsymError("Families are compared at one setting. Give each name in --at once.")
    methods = "all" if method == ["all"] else listed(method)
    with_kls, is_catalogue = bool(wide or as_json or report), not (family or method or formula)
    shared: SharedWork[Found] = SharedWork()
    with closing(shared):
        # They load the engine while this process does.
        shared.start((min(cores(), _MOST_PROCESSES) - 1) * is_catalogue, _WORK)
        from weibsym.inference.studies import compare as comparing
        from weibsym.report.jobs.comparison_work import compare_catalogue

        known: dict[Fit, Estimate] = {}
        if formula:
            found = read_regression(data, formula, comparing.candidates_of(listed(family)))
            ranking = comparing.compare_regressions(*found, listed(family), methods)
            sample = next((fit.sample for fit in ranking.fits), found[0])
        elif is_catalogue:
            ranking, known = compare_catalogue(sample := data.sample(), target, with_kls, shared)
        else:
            sample = data.sample()
            ranking = comparing.compare_sample(sample, listed(family), methods, with_kls)
    from weibsym.inference.intervals.pivots import SharedSeed
    from weibsym.report.fits.fit_summary import SummaryRequest
    from weibsym.report.jobs.comparison_report import ComparisonReport

    found_at = next(iter(wanted), {})
    told = ComparisonReport.of(ranking, sample, target, found_at, seed, known)
    job_output.show([told.ranking(data.name, wide), *told.conclusion()], told.document(), as_json)
    page = [*told.conclusion(), told.ranking(data.name, True)]
    is_shared = not any(map(isnan, told.values.values()))  # as `shape` may not be
    request = SummaryRequest(
        targets=[target] if target and is_shared else (), seed=SharedSeed(seed)
    )
    if wanted and ranking.fits:
        first = cast("RegressionFit", ranking.fits[0])
        request = replace(request, settings=[first.design.typed(found_at)])
    if plot or report:
        figures.write(ranking.table() if ranking.fits else None, page, request)
    if not ranking.fits:
        raise Exit(1)
