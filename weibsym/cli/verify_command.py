"""`weibsym verify`: check the claims in a file."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from weibsym.cli.figure_options import ReportOption, check_report
from weibsym.cli.format_options import Format, FormatOption, chosen
from weibsym.cli.output import ForceFlag, JsonFlag, print_json
from weibsym.cli.streams import write_utf8
from weibsym.errors import WeibsymError
from weibsym.interrupts import write_whole


def verify(
    file: Annotated[Path, Argument(help="A TOML file of claims.")],
    ref: Annotated[
        list[str] | None, Option(help="Verify only the claims with this ref. May be repeated.")
    ] = None,
    page: FormatOption = Format.text,
    report: ReportOption = None,
    workers: Annotated[
        int | None, Option(min=1, help="Processes to share the claims.", show_default="the cores")
    ] = None,
    force: ForceFlag = False,
    as_json: JsonFlag = False,
) -> None:
    """Verify printed formulas against high-precision numerics.

    Exits with 1 unless every claim comes out as the file expects.
    """
    from rich.console import Console

    from weibsym.language.parser import suggestion
    from weibsym.report.formulas import claim_formats
    from weibsym.report.formulas.claim_results import claims_document
    from weibsym.verification.claims_file import read_claims
    from weibsym.verification.workers import results_of

    check_report(report, force)
    page, contents = chosen(page, as_json), read_claims(file)
    refs = [claim.ref for claim in contents.claims]
    if missing := [name for name in ref or () if name not in refs]:
        raise WeibsymError(f"{file} has no ref {missing[0]!r}.{suggestion(missing[0], refs)}")
    places = [place for place, name in enumerate(refs) if not ref or name in ref]
    with closing(results_of(contents, places, workers)) as coming:
        if page == Format.text:
            asked = [refs[place] for place in places]
            results = list(claim_formats.printed_results(contents.title, asked, coming, Console()))
        else:
            results = list(coming)
    if page == Format.json:
        print_json(claims_document(contents, results))
    elif page == Format.markdown:
        print(claim_formats.results_markdown(contents.title, results))
    elif page == Format.latex:
        write_utf8(claim_formats.results_latex(contents.title, results) + "\n")
    if report:
        from weibsym.report.web.formula_reports import claims_page

        write_whole(report, claims_page(contents.title, results))
    if not all(result.as_expected for result in results):
        raise Exit(1)
