"""The options that choose a family and say how to fit it."""

from itertools import product
from typing import Annotated

from typer import Argument, Option

from weibsym.errors import WeibsymError

Repeated = list[str] | None
_FAMILY = 'A catalogue name, a TOML file, or text such as "cure(weibull)".'
FamilyArgument = Annotated[str, Argument(help=_FAMILY)]
FamilyOption = Annotated[str, Option(metavar="NAME|FILE", help=_FAMILY)]
FixOption = Annotated[
    Repeated, Option(metavar="NAME=VALUE", help="Fix a parameter at a value. May be repeated.")
]
PositionsOption = Annotated[
    str | None, Option(metavar="median|mean|symmetric", help="Plotting positions for rrx and rry.")
]
SeedOption = Annotated[int, Option(min=0, help="The seed of every simulation.")]


def listed(values: Repeated) -> list[str] | None:
    """The items of an option that may be repeated, or hold several with commas between."""
    return [item.strip() for value in values for item in _items(value)] if values else None


def _items(value: str) -> list[str]:
    """A comma inside brackets is part of a family's or a coefficient's name."""
    if "(" not in value and "[" not in value:
        return value.split(",")
    from weibsym.families.combinations.text import split_list

    return split_list(value)


def assignments(values: Repeated, flag: str) -> dict[str, float] | None:
    """One number for each name, from items of the form NAME=VALUE."""
    found: dict[str, float] = {}
    for item in listed(values) or []:
        name, text = _assignment(item, flag, is_number=True)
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


def _assignment(item: str, flag: str, is_number: bool = False) -> tuple[str, str]:
    parts = item.rpartition("=") if is_number else item.partition("=")  # a coefficient may hold =
    name, equals, text = (part.strip() for part in parts)
    if not equals:
        raise _malformed(item, flag)
    return name, text


def _malformed(item: str, flag: str) -> WeibsymError:
    return WeibsymError(f"{flag} takes NAME=VALUE, such as shape=2, not {item!r}.")
