"""`weibsym demonstrate`: what a test with few failures, or none, shows."""

from __future__ import annotations

import shlex
from functools import partial
from typing import TYPE_CHECKING, Annotated

from typer import Option

from weibsym.cli import job_output
from weibsym.cli.data_options import DataFile, reads_data
from weibsym.cli.figure_options import Figures, PlotOption, ReportOption
from weibsym.cli.model_options import FamilyOption, FixOption, Repeated, assignments
from weibsym.cli.output import ForceFlag, JsonFlag
from weibsym.errors import WeibsymError

if TYPE_CHECKING:
    from weibsym.data.sample import Sample
    from weibsym.estimation.objective.model import Model


@reads_data
def demonstrate(
    data: DataFile,
    family: FamilyOption = "weibull",
    fix: FixOption = None,
    target: Annotated[
        Repeated, Option(help='What to bound, such as "sf(1000)", B10 or mean. May be repeated.')
    ] = None,
    level: Annotated[float, Option(help="The confidence level of the one-sided bound.")] = 0.9,
    method: Annotated[
        str, Option(help="auto, chi-squared, or binomial for units that ran equally long.")
    ] = "auto",
    plot: PlotOption = None,
    report: ReportOption = None,
    force: ForceFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Bound life or reliability from a test with few failures, or none.

    Fix all of the family's parameters but one, at values known from similar parts.
    """
    from weibsym.estimation.objective.model import Model
    from weibsym.inference.planning.demonstration import Demonstration
    from weibsym.report.jobs.demonstration_report import DemonstrationReport

    figures = Figures(plot, None, report, force, ["survival"])
    model = Model.of(family, assignments(fix, "--fix"))
    require_one_free(model)
    shown = Demonstration(model, data.sample(), level, method)
    found = DemonstrationReport.of(shown, target or ())
    sections = [found.section(data.name)]
    job_output.show(sections, found.document(), as_json)
    if plot or report:
        from weibsym.report.plots.job_plots import demonstration_plot

        caption = "The least reliability that the test allows, at each age"
        job_output.write(figures, sections, {caption: partial(demonstration_plot, shown)})


def require_one_free(model: Model) -> None:
    from weibsym.inference.planning import weakest_member

    weakest_member.require_one_free(
        model, lambda names: " ".join(f"--fix {n}=VALUE" for n in names)
    )


def advice(data: DataFile, family: str, model: Model, sample: Sample) -> str:
    """A command that bounds life from these data, once it is seen to work; or else nothing."""
    import numpy as np

    from weibsym.estimation.objective.holding import left_free
    from weibsym.estimation.objective.model import Model
    from weibsym.inference.planning.demonstration import Demonstration

    usual = dict(zip(model.names, model.member(np.zeros(len(model.free))).tolist(), strict=True))
    for free in left_free(model):
        held = {name: value for name, value in usual.items() if name != free}
        try:
            Demonstration(Model.of(model.family, held), sample, 0.9).bound(free)
        except WeibsymError:
            continue
        words = ["weibsym", "demonstrate", data.path, *["--family", family] * (family != "weibull")]
        for name, value in held.items():
            words += ["--fix", f"{name}={value:.15g}"]
        for name, given in data.options.items():
            for each in given if isinstance(given, list) else [given] * (given is not None):
                words += [f"--{name.replace('_', '-')}", str(each)]
        guessed = " and ".join(name for name in held if name not in model.fixed_by_name)
        own = f", with the {guessed} that you know from like parts in place of this guess"
        return f"For a bound, run this{own * bool(guessed)}:\n{shlex.join(words)}"
    return ""
