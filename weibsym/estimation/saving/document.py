"""The file of a saved fit: strict JSON with a format, a version and a checksum."""

import hashlib
import json
import os
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any
from uuid import uuid4

from weibsym.errors import DataError, WeibsymError
from weibsym.interrupts import held
from weibsym.strict_json import json_ready
from weibsym.version import __version__

FORMAT, VERSION = "weibsym fit", 1
_OPENING = f'{{\n "format": "{FORMAT}"'.encode()


def write_document(
    path: str | PathLike[str], content: Mapping[str, object], overwrite: bool
) -> None:
    document = json_ready({"format": FORMAT, "version": VERSION, "weibsym": __version__, **content})
    text = _laid_out(document | {"checksum": checksum(document)}, "") + "\n"
    try:
        with held():
            if overwrite and os.path.isfile(path):
                _replace(Path(path).resolve(), text)
            else:
                with open(path, "w" if overwrite else "x", encoding="ascii") as file:
                    file.write(text)
    except FileExistsError:
        advice = ", or pass overwrite=True to replace it" * (not os.path.isdir(path))
        raise WeibsymError(f"{path} exists. Choose another name{advice}.") from None
    except (OSError, ValueError) as error:
        raise WeibsymError(f"Cannot write {path}: {getattr(error, 'strerror', error)}.") from None


def _replace(path: Path, text: str) -> None:
    """In one step, so that a full disk does not cost the fit that was saved before."""
    draft = path.with_name(f".{uuid4().hex}.tmp")
    try:
        draft.write_text(text, encoding="ascii")
        draft.chmod(path.stat().st_mode)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def read_document(path: str | PathLike[str]) -> dict[str, Any]:
    try:
        content = Path(path).read_bytes()
    except (OSError, ValueError) as error:
        raise DataError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    other = f"{path} is not a saved fit. Make one with fit.save(path) or weibsym fit --save."
    try:
        document = json.loads(content)
    except (ValueError, RecursionError) as error:
        if FORMAT.encode() not in content and not _OPENING.startswith(content):
            raise DataError(other) from None
        raise damaged(path, f"it is cut short, or is not valid JSON ({error})") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise DataError(other)
    version = document.get("version")
    if type(version) is not int or version < 1:
        raise damaged(path, f"its version is {version!r:.40}")
    if version > VERSION:
        raise DataError(
            f"{path} is in version {version} of the format, and weibsym {__version__} reads up to "
            f"version {VERSION}. Upgrade to the newer weibsym that saved it."
        )
    if document.pop("checksum", None) != checksum(document):
        raise damaged(path, "it was changed after it was saved, and its checksum no longer matches")
    return document


def damaged(path: str | PathLike[str], reason: str) -> DataError:
    return DataError(
        f"{path} is damaged: {reason.rstrip('.')}. Use an untouched copy, or fit and save again."
    )


def checksum(document: Mapping[str, object]) -> str:
    """Of the content, whatever its layout. It shows accidents and edits; it is no signature."""
    text = json.dumps(document, separators=(",", ":"), default=float)
    return hashlib.sha256(text.encode()).hexdigest()


def _laid_out(value: object, indent: str) -> str:
    """A line for each key, so that a long column does not push the result out of sight."""
    if not isinstance(value, dict) or not value:
        return json.dumps(value, allow_nan=False, default=float)
    inner = indent + " "
    lines = (f"{inner}{json.dumps(key)}: {_laid_out(item, inner)}" for key, item in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
