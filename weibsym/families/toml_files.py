"""Read a TOML file, and find those of the catalogue."""

import tomllib
from collections.abc import Iterator
from contextlib import contextmanager
from os import PathLike
from pathlib import Path
from typing import Any

from weibsym.errors import FormulaError

MAX_FILE_BYTES = 1_000_000
CATALOG_FILES = {path.stem: path for path in sorted(Path(__file__).parent.glob("catalog/*.toml"))}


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


@contextmanager
def faults_in(place: str | PathLike[str]) -> Iterator[None]:
    """Start the message of a FormulaError with the file, or the part of it, that is being read."""
    try:
        yield
    except FormulaError as error:
        raise FormulaError(f"{place}: {error}") from None
