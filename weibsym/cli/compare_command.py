"""`weibsym compare`: rank families or methods on the data in a file."""

from typing import Annotated

import typer

from weibsym.cli.data_options import DataFile, reads_data
from weibsym.cli.figure_options import ComparisonKindOption, Figures, PlotOption, ReportOption
from weibsym.cli.model_options import listed
from weibsym.cli.output import ForceFlag, JsonFlag, print_json
from weibsym.report.plots.plot_kinds import COMPARISON_KINDS


@reads_data
def compare(
    data: DataFile,
    family: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME|FILE",
            help="A candidate; repeat it or use commas. By default, the catalogue.",
        ),
    ] = None,
    method: Annotated[
        list[str] | None, typer.Option(help="A method to try, or all; repeat it or use commas.")
    ] = None,
    wide: Annotated[bool, typer.Option("--wide", help="Show every measure.")] = False,
    plot: PlotOption = None,
    plot_kind: ComparisonKindOption = None,
    report: ReportOption = None,
    force: ForceFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Rank families by AICc, or one family's methods by the error of their cdf."""
    from weibsym.inference.studies.compare import compare as compare_fits
    from weibsym.report.terminal import print_sections
    from weibsym.report.text_tables import comparison_section

    figures = Figures(plot, plot_kind, report, force, COMPARISON_KINDS)
    sample = data.sample()
    table = compare_fits(sample, listed(family), "all" if method == ["all"] else listed(method))
    if as_json:
        rows = table.drop(columns="fit").to_dict("records")
        print_json(
            {
                "ranked_by": table.attrs["ranked_by"],
                "candidates": rows,
                "notes": sample.notes,
                "warnings": sample.warnings,
            }
        )
    else:
        print_sections(comparison_section(table, sample, data.name, wide))
    is_empty = (table["reason"] != "").all()
    figures.write(None if is_empty else table, [comparison_section(table, sample, data.name, True)])
    if is_empty:
        raise typer.Exit(1)
