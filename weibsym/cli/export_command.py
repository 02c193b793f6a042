"""`weibsym export`: write a family as stand-alone code."""

from pathlib import Path
from typing import Annotated

from typer import Option

from weibsym.cli.model_options import FamilyArgument
from weibsym.cli.output import ForceFlag, check_writable
from weibsym.cli.streams import tell, write_utf8
from weibsym.errors import WeibsymError
from weibsym.exporting.languages import LANGUAGES, Language, language_named
from weibsym.interrupts import write_whole


def export(
    family: FamilyArgument = "weibull",
    output: Annotated[
        Path | None,
        Option(
            "--output",
            "-o",
            metavar="FILE",
            help="Its name ends in .py, .R or .stan. By default the code is printed.",
        ),
    ] = None,
    force: ForceFlag = False,
    language: Annotated[
        str | None,
        Option(
            metavar="python|r|stan",
            help="By default that of the file's suffix, or Python if there is no file.",
        ),
    ] = None,
) -> None:
    """Write a family and its fitter as stand-alone Python, R or Stan."""
    chosen = _language_of(output, language)
    check_writable(output, force)
    from weibsym.exporting.export import exported

    source, notes = exported(family, chosen.key)
    for note in notes:
        tell(f"Warning: {note}")
    if output is None:
        write_utf8(source)
    else:
        write_whole(output, source)
        print(f"Wrote {output}: {chosen.next_step}.")


def _language_of(output: Path | None, name: str | None) -> Language:
    named = None if name is None else language_named(name)
    if output is None or output.is_dir():
        return named or LANGUAGES[0]
    by_suffix = {language.suffix.lower(): language for language in LANGUAGES}
    found = by_suffix.get(output.suffix.lower())
    if found is None:
        ends = " or ".join(language.suffix for language in ([named] if named else LANGUAGES))
        raise WeibsymError(f"Cannot write {output}: its name must end in {ends}.")
    if named and named != found:
        raise WeibsymError(
            f"--language asks for {named.name}, but {output} names a file of {found.name}. "
            f"End the name in {named.suffix}, or leave out --language."
        )
    return found
