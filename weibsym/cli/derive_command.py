"""`weibsym derive`: a family's derivation sheet."""

from typing import Annotated

from typer import Exit, Option

from weibsym.cli.figure_options import ReportOption, check_report
from weibsym.cli.format_options import Format, FormatOption, chosen, progress
from weibsym.cli.model_options import FamilyArgument
from weibsym.cli.output import ForceFlag, JsonFlag, print_json
from weibsym.cli.streams import write_utf8


def derive(
    family: FamilyArgument = "weibull",
    against: Annotated[
        str | None, Option(help="A second family: adds the divergences of the first from it.")
    ] = None,
    page: FormatOption = Format.text,
    report: ReportOption = None,
    force: ForceFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Derive a family's formulas, and verify each.

    Exits with 1 if a formula is refuted.
    """
    from rich.console import Console

    from weibsym.families.family import as_family
    from weibsym.report.formulas import sheet_formats
    from weibsym.report.formulas.derivation_sheet import sheet_document, sheet_of

    check_report(report, force)
    page = chosen(page, as_json)
    with progress(page) as show:
        sheet = sheet_of(as_family(family), None if against is None else as_family(against), show)
    if page == Format.json:
        print_json(sheet_document(sheet))
    elif page == Format.text:
        sheet_formats.print_sheet(sheet, Console())
    elif page == Format.markdown:
        print(sheet_formats.sheet_markdown(sheet))
    else:
        write_utf8(sheet_formats.sheet_latex(sheet) + "\n")
    if report:
        from weibsym.report.web.formula_reports import sheet_page

        report.write_text(sheet_page(sheet), "utf-8")
    if any(e.verdict is not None and e.verdict.status == "refuted" for e in sheet.entries):
        raise Exit(1)
