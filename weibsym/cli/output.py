"""What every command shares in writing its results."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from weibsym.errors import WeibsymError
from weibsym.spelling import for_command
from weibsym.strict_json import json_ready

JsonFlag = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]
ForceFlag = Annotated[bool, typer.Option("--force", help="Overwrite output files that exist.")]
_MESSAGES = ("notes", "warnings", "reason", "error")  # the keys that hold them


def print_json(document: object) -> None:
    """Strict JSON: NaN becomes null, and an infinity the text "inf" or "-inf"."""
    print(json.dumps(_respelled(json_ready(document)), indent=2, allow_nan=False), flush=True)


def _respelled(part: object, is_message: bool = False) -> object:
    if isinstance(part, dict):
        return {key: _respelled(value, key in _MESSAGES) for key, value in part.items()}
    if isinstance(part, list | tuple):
        return [_respelled(item, is_message) for item in part]
    return for_command(part) if is_message and isinstance(part, str) else part


def check_writable(path: Path | None, force: bool, suffixes: Sequence[str] = ()) -> None:
    """Refuse before any work is done, so that no result is lost and no file overwritten."""
    if path is None:
        return
    if path.is_dir() or not path.parent.is_dir():
        raise WeibsymError(f"Cannot write {path}: name a file in a folder that exists.")
    if suffixes and path.suffix.lower() not in suffixes:
        raise WeibsymError(f"Cannot write {path}: its name must end in {' or '.join(suffixes)}.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise WeibsymError(f"Cannot write {path}: there is no permission to.")
    if path.exists() and not force:
        raise WeibsymError(f"{path} exists. Choose another name, or add --force to overwrite it.")
