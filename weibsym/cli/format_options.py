"""What `verify` and `derive` share: the choice of format."""

from enum import StrEnum
from typing import Annotated

from typer import Option

from weibsym.errors import WeibsymError


class Format(StrEnum):
    text = "text"
    markdown = "markdown"
    latex = "latex"
    json = "json"


FormatOption = Annotated[
    Format, Option("--format", case_sensitive=False, help="The format of the output.")
]


def chosen(page: Format, as_json: bool) -> Format:
    if as_json and page not in (Format.text, Format.json):
        raise WeibsymError(f"--json and --format {page} ask for different things. Give one.")
    return Format.json if as_json else page
