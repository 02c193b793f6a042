"""`weibsym plan`: the units or the duration of a demonstration test."""

from functools import partial
from typing import Annotated

from typer import Option

from weibsym.cli import job_output
from weibsym.cli.demonstrate_command import require_one_free
from weibsym.cli.figure_options import Figures, PlotOption, ReportOption
from weibsym.cli.model_options import FamilyOption, FixOption, assignments
from weibsym.cli.output import ForceFlag, JsonFlag
from weibsym.errors import WeibsymError


def plan(
    life: Annotated[float, Option(help="The age that the product must reach.")],
    reliability: Annotated[float, Option(help="The share that must reach it, such as 0.95.")],
    duration: Annotated[float | None, Option(help="How long each unit can be tested.")] = None,
    units: Annotated[int | None, Option(min=1, help="How many units can be tested.")] = None,
    failures: Annotated[int, Option(min=0, help="How many may fail in a test that passes.")] = 0,
    level: Annotated[float, Option(help="The confidence level.")] = 0.9,
    family: FamilyOption = "weibull",
    fix: FixOption = None,
    unit: Annotated[str, Option(help="The unit of the life and the duration, such as h.")] = "",
    plot: PlotOption = None,
    report: ReportOption = None,
    force: ForceFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Plan a demonstration test: the units for a duration, or the duration for so many units.

    Fix all of the family's parameters but one, unless the test is as long as the life.
    """
    from weibsym.estimation.objective.model import Model
    from weibsym.inference.planning.plans import planned
    from weibsym.report.jobs.plan_report import PlanReport

    figures = Figures(plot, None, report, force, ["plan"])
    if (duration is None) == (units is None):
        raise WeibsymError(
            "Give either --duration, to get the units that the test needs, or --units, to get its "
            "duration."
        )
    model = Model.of(family, assignments(fix, "--fix"))
    chosen = planned(model, life, reliability, level, duration, units, failures, require_one_free)
    found = PlanReport(chosen, model, unit, units is not None)
    sections = [found.section()]
    job_output.show(sections, found.document(), as_json)
    if plot or report:
        from weibsym.report.plots.job_plots import plan_plot

        drawings = {"Fewer units need a longer test": partial(plan_plot, found)}
        job_output.write(figures, sections, drawings if chosen.dist else {})
