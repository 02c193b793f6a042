"""The options that choose a family and say how to fit it."""

from typing import Annotated, Any

import typer

from weibsym.errors import WeibsymError

FamilyOption = Annotated[
    str, typer.Option("--family", metavar="NAME|FILE", help="A catalogue name, or a TOML file.")
]
FixOption = Annotated[
    list[str] | None,
    typer.Option("--fix", metavar="NAME=VALUE", help="Hold a parameter. May be repeated."),
]
PositionsOption = Annotated[
    str | None,
    typer.Option(
        "--positions", metavar="median|mean|symmetric", help="Plotting positions for rrx and rry."
    ),
]
SeedOption = Annotated[int, typer.Option("--seed", min=0, help="The seed of every simulation.")]


def listed(values: list[str] | None) -> list[str] | None:
    """The items of an option that may be repeated, or hold several with commas between."""
    return [item.strip() for value in values for item in value.split(",")] if values else None


def assignments(
    values: list[str] | None, flag: str, numbers_only: bool = True
) -> dict[str, Any] | None:
    """From items of the form NAME=VALUE."""
    if not values:
        return None
    found: dict[str, Any] = {}
    for item in (listed(values) or []) if numbers_only else values:
        name, equals, text = (part.strip() for part in item.partition("="))
        try:
            found[name] = float(text) if numbers_only else text
        except ValueError:
            equals = ""
        if not equals:
            raise WeibsymError(f"{flag} takes NAME=VALUE, such as shape=2, not {item!r}.")
    return found
