"""`weibsym derive`: a family's derivation sheet."""

import sys
from collections import deque
from collections.abc import Iterator
from contextlib import closing
from typing import TYPE_CHECKING, Annotated

from typer import Exit, Option

from weibsym.cli.figure_options import ReportOption, check_report
from weibsym.cli.format_options import Format, FormatOption, chosen
from weibsym.cli.model_options import FamilyArgument
from weibsym.cli.output import ForceFlag, JsonFlag, print_json
from weibsym.cli.streams import write_utf8
from weibsym.interrupts import write_whole

if TYPE_CHECKING:
    from weibsym.report.formulas.derivation_sheet import DerivationSheet, Entries
    from weibsym.verification.processes import SharedWork

_SHEET = "weibsym.report.formulas.derivation_sheet"
_MOST_PROCESSES = 3  # one section takes a third of the time or more


def derive(
    family: FamilyArgument = "weibull",
    against: Annotated[
        str | None, Option(help="A second family: adds the divergences of the first from it.")
    ] = None,
    page: FormatOption = Format.text,
    pretty: Annotated[
        bool, Option("--pretty", help="Also draw each formula in two dimensions, where it fits.")
    ] = False,
    report: ReportOption = None,
    workers: Annotated[
        int | None, Option(min=1, help="Processes to share the work.", show_default="the cores")
    ] = None,
    force: ForceFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Derive a family's formulas, and verify each.

    Exits with 1 if a formula is refuted.
    """
    from weibsym.numerics.threads import cores
    from weibsym.verification.processes import SharedWork

    check_report(report, force)
    page = chosen(page, as_json)
    with closing(SharedWork["Entries"]()) as shared:
        # They load the engine while this process does.
        shared.start(min(workers or cores(), _MOST_PROCESSES) - 1, _SHEET)
        sheet = _printed(family, against, page, pretty, shared)
    if report:
        from weibsym.report.web.formula_reports import sheet_page

        write_whole(report, sheet_page(sheet))
    if any(e.verdict is not None and e.verdict.status == "refuted" for e in sheet.entries):
        raise Exit(1)


def _printed(
    family: str, against: str | None, page: Format, pretty: bool, shared: "SharedWork[Entries]"
) -> "DerivationSheet":
    """Each section as soon as it is verified. JSON is one document, and comes at the end."""
    from rich.console import Console

    from weibsym.families.family import as_family
    from weibsym.report.formulas import derivation_sheet, sheet_formats

    pair = as_family(family), None if against is None else as_family(against)
    sheet = derivation_sheet.DerivationSheet(*pair, ())

    def sections() -> Iterator[derivation_sheet.Section]:
        nonlocal sheet
        for entries in derivation_sheet.coming_sections(*pair, shared):
            sheet = sheet.extended(entries)
            if entries:
                yield entries[0].section, entries

    if page == Format.json:
        deque(sections(), maxlen=0)
        print_json(derivation_sheet.sheet_document(sheet))
    elif page == Format.text:
        sheet_formats.print_sheet(sheet, Console(), sections(), pretty)
    elif page == Format.markdown:
        for block in sheet_formats.markdown_blocks(sheet, sections()):
            print(block, end="\n\n", flush=True)
    else:
        for line in sheet_formats.latex_lines(sheet, sections()):
            write_utf8(line + "\n")
            sys.stdout.flush()
    return sheet
