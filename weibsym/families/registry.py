"""The catalogue of built-in families."""

from collections.abc import Iterator, Mapping

from weibsym.families.family import Family, built_in
from weibsym.families.toml_files import CATALOG_FILES


class Catalog(Mapping[str, Family]):
    """The built-in families by name. Each is read from its TOML file when first used.

    >>> ws.catalog["weibull"]
    Family(weibull: shape, scale)
    """

    def __getitem__(self, name: str) -> Family:
        return built_in(name)

    def __contains__(self, name: object) -> bool:
        return name in CATALOG_FILES

    def __iter__(self) -> Iterator[str]:
        return iter(CATALOG_FILES)

    def __len__(self) -> int:
        return len(CATALOG_FILES)

    def __repr__(self) -> str:
        return f"Catalog({', '.join(self)})"


catalog = Catalog()
