"""Declare a family from Python or from a TOML file."""

import tomllib
from collections.abc import Mapping, Sequence
from math import inf
from os import PathLike
from pathlib import Path
from typing import Any

from weibsym.errors import FormulaError
from weibsym.families.family import Family, family_of
from weibsym.families.validation.validity import check_distribution
from weibsym.language.declaration import read_declaration

MAX_FILE_BYTES = 1_000_000


def declare(
    name: str,
    *,
    params: Mapping[str, Sequence[Any]] | None = None,
    pdf: Any = None,
    cdf: Any = None,
    sf: Any = None,
    hazard: Any = None,
    cumhazard: Any = None,
    support: Sequence[Any] = (0, inf),
    normalize: bool = False,
    description: str = "",
) -> Family:
    """Define a family by one of its functions, in `x` and the names in `params`.

    `params` maps each name to its open range. The ends of `support` may be formulas in the
    parameters. `normalize=True` takes a density that is known only up to its constant.
    """
    return family_from(
        {
            "name": name,
            "params": params,
            "pdf": pdf,
            "cdf": cdf,
            "sf": sf,
            "hazard": hazard,
            "cumhazard": cumhazard,
            "support": support,
            "normalize": normalize,
            "description": description,
        }
    )


def load(path: str | PathLike[str]) -> Family:
    """Read a family from a TOML file. Its name is the file's unless it gives one."""
    fields = read_toml(path)
    try:
        return family_from({"name": Path(path).stem} | fields)
    except FormulaError as error:
        raise FormulaError(f"{path}: {error}") from None


def family_from(fields: Mapping[str, Any]) -> Family:
    """The family that the fields declare, once it is seen to be a distribution."""
    family = family_of(read_declaration(fields))
    check_distribution(family.compiled)
    return family


def read_toml(path: str | PathLike[str]) -> dict[str, Any]:
    try:
        with open(path, "rb") as file:
            content = file.read(MAX_FILE_BYTES + 1)
    except (OSError, ValueError) as error:
        raise FormulaError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    if len(content) > MAX_FILE_BYTES:
        raise FormulaError(f"{path} is beyond the limit of {MAX_FILE_BYTES:,} bytes.")
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        return tomllib.loads(content.decode(encoding).replace("\r\n", "\n").replace("\r", "\n"))
    except UnicodeError:
        raise FormulaError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise FormulaError(f"{path} is not valid TOML: {error}.") from None
