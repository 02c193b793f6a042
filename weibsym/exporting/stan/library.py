"""The fixed Stan code beside this module, of which a program takes what it reaches."""

import re
import textwrap
from collections.abc import Mapping
from functools import cache
from importlib.resources import files

import numpy as np

from weibsym.exporting.printer import WIDTH

MOST_TERMS, IDLE_TERMS = 5000, 30  # of a sum; it ends after so many in a row that do not matter
_ORDER = 32  # of a panel's rule; that of half the order shares its nodes and gives the error
_INSET = 1e-13  # keeps the outer nodes off an edge, where the formula may jump
_NAME = re.compile(r"(?m)^\S.*? (\w+)\(.*\{$")
_CALL = re.compile(r"\b(\w+)\(")


class Library:
    """Gives the names by which a program calls functions, and gathers their `definitions`."""

    def __init__(self, prefix: str) -> None:
        self._prefix = prefix
        self.definitions: dict[str, str] = {}  # each after those that it calls

    def special(self, name: str) -> str:
        return self._copied(name, "special", "", {})

    def routine(self, name: str, number: str, blanks: Mapping[str, str]) -> str:
        """One that is written out for a function. `blanks` fill the words in capitals."""
        return self._copied(f"{name}N", "routines", number, {**_constants(), **blanks})

    def _copied(self, name: str, file: str, number: str, blanks: Mapping[str, str]) -> str:
        new, known = f"{self._prefix}{name.removesuffix('N')}{number}", definitions_in(file)

        def renamed(call: re.Match[str]) -> str:
            if call[1] not in known:
                return call[0]
            return f"{new if call[1] == name else self._copied(call[1], file, number, blanks)}("

        if new not in self.definitions:
            lines = known[name].split("\n")
            text = "\n".join(s if s.startswith("//") else _CALL.sub(renamed, s) for s in lines)
            # In one pass, since a family's name may hold such a word.
            text = re.sub(r"\b[A-Z_]{4,}\b", lambda word: blanks.get(word[0], word[0]), text)
            self.definitions[new] = text.replace(", )", ")")
        return new


@cache
def definitions_in(file: str) -> dict[str, str]:
    text = (files("weibsym.exporting.stan") / f"{file}.stanfunctions").read_text("utf-8")
    return {found[1]: part for part in text.strip().split("\n\n") if (found := _NAME.search(part))}


@cache
def _constants() -> dict[str, str]:
    def weights(order: int) -> list[float]:
        degrees = np.arange(order + 1)
        areas = [0 if k % 2 else 1 / (1 - k * k) for k in degrees]
        return np.linalg.solve(np.cos(np.outer(degrees, np.pi * degrees / order)), areas).tolist()

    nodes = np.clip((1 - np.cos(np.linspace(0, np.pi, _ORDER + 1))) / 2, _INSET, 1 - _INSET)
    misfits = np.array(weights(_ORDER))
    misfits[::2] -= weights(_ORDER // 2)
    tables = {"NODES": nodes.tolist(), "WEIGHTS": weights(_ORDER), "MISFITS": misfits.tolist()}
    rows = {name: textwrap.wrap(repr(table)[1:-1], WIDTH - 8) for name, table in tables.items()}
    found = {name: "[\n    " + "\n    ".join(lines) + "\n  ]'" for name, lines in rows.items()}
    return found | {"MOST_TERMS": str(MOST_TERMS), "IDLE_TERMS": str(IDLE_TERMS)}
