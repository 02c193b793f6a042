"""The catalogue of built-in families, and the look-up of a family by name or file."""

from collections.abc import Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from weibsym.errors import FormulaError
from weibsym.families.declare import load, read_toml
from weibsym.families.distribution import Distribution
from weibsym.families.family import Family, family_of
from weibsym.language.declaration import read_declaration
from weibsym.language.parser import suggestion

FamilyLike = Family | str | PathLike[str]  # a family, a name in the catalogue, or a TOML file


class Catalog(Mapping[str, Family]):
    """The built-in families by name. Each is read from its TOML file when first used."""

    def __init__(self, folder: Path) -> None:
        self._files = {path.stem: path for path in sorted(folder.glob("*.toml"))}
        self._families: dict[str, Family] = {}

    def __getitem__(self, name: str) -> Family:
        if name not in self._families:
            # The tests put these files through the checks that a user's file gets on loading.
            self._families[name] = family_of(read_declaration(read_toml(self._files[name])))
        return self._families[name]

    def __contains__(self, name: object) -> bool:
        return name in self._files

    def __iter__(self) -> Iterator[str]:
        return iter(self._files)

    def __len__(self) -> int:
        return len(self._files)

    def __repr__(self) -> str:
        return f"Catalog({', '.join(self)})"


catalog = Catalog(Path(__file__).parent / "catalog")


def as_family(family: Any) -> Family:
    """A Family from a Family, a catalogue name or the path of a TOML file."""
    if isinstance(family, Family):
        return family
    if isinstance(family, str) and family.lower() in catalog:
        return catalog[family.lower()]
    if isinstance(family, PathLike) or (
        isinstance(family, str) and family.lower().endswith(".toml")
    ):
        return load(family)
    if isinstance(family, Distribution):
        raise FormulaError(
            f"{family!r} has values for its parameters, and a family is needed here. Give its "
            ".family, and hold parameters with fixed= in a fit or over= in a claim."
        )
    hint = suggestion(family, catalog) if isinstance(family, str) else ""
    raise FormulaError(
        f"Unknown family {family!r:.60}.{hint} Give a .toml file, a declared family, "
        f"or one of: {', '.join(catalog)}."
    )
