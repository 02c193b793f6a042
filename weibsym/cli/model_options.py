"""The options that choose a family and say how to fit it."""

from itertools import product
from typing import Annotated

from typer import Argument, Option

from weibsym.errors import WeibsymError

Repeated = list[str] | None
FamilyArgument = Annotated[str, Argument(help="A catalogue name or a TOML file.")]
FamilyOption = Annotated[str, Option(metavar="NAME|FILE", help="A catalogue name, or a TOML file.")]
FixOption = Annotated[
    Repeated, Option(metavar="NAME=VALUE", help="Hold a parameter. May be repeated.")
]
PositionsOption = Annotated[
    str | None, Option(metavar="median|mean|symmetric", help="Plotting positions for rrx and rry.")
]
SeedOption = Annotated[int, Option(min=0, help="The seed of every simulation.")]


def listed(values: Repeated) -> list[str] | None:
    """The items of an option that may be repeated, or hold several with commas between."""
    return [item.strip() for value in values for item in value.split(",")] if values else None


def assignments(values: Repeated, flag: str) -> dict[str, float] | None:
    """One number for each name, from items of the form NAME=VALUE."""
    found: dict[str, float] = {}
    for item in listed(values) or []:
        name, text = _assignment(item, flag)
        try:
            value = float(text)
        except ValueError:
            raise _malformed(item, flag) from None
        if name in found and found[name] != value:
            raise WeibsymError(
                f"{flag} gives {name} two values, {found[name]:g} and {text}. Keep one of them."
            )
        found[name] = value
    return found or None


def settings(values: Repeated, flag: str) -> list[dict[str, str]]:
    """Every combination of the values given for each name."""
    found: dict[str, list[str]] = {}
    for item in values or []:
        name, text = _assignment(item, flag)
        found[name] = [*(other for other in found.get(name, []) if other != text), text]
    combinations = product(*found.values()) if found else ()
    return [dict(zip(found, texts, strict=True)) for texts in combinations]


def _assignment(item: str, flag: str) -> tuple[str, str]:
    name, equals, text = (part.strip() for part in item.partition("="))
    if not equals:
        raise _malformed(item, flag)
    return name, text


def _malformed(item: str, flag: str) -> WeibsymError:
    return WeibsymError(f"{flag} takes NAME=VALUE, such as shape=2, not {item!r}.")
