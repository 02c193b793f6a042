"""Cut formula text into tokens, and point at a place in it."""

import re
from typing import NamedTuple

from weibsym.errors import FormulaError

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_PLAIN_DIGITS = str.maketrans(_SUPERSCRIPTS, "0123456789-")
# One character for one, so that positions still point into the user's text.
_PLAIN_SIGNS = str.maketrans("−–‐×·⋅∗÷⁄", "---****//")
_SYNONYMS = {"**": "^", "≤": "<=", "≥": ">=", "==": "="}
_TOKEN = re.compile(
    rf"""(?P<space>\s+)
    | (?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)
    | (?P<superscript>⁻?[{_SUPERSCRIPTS[:-1]}]+)
    | (?P<name>[^\W\d_{_SUPERSCRIPTS}][^\W{_SUPERSCRIPTS}]*)
    | (?P<sign>\*\*|<=|>=|==|[-+*/^()\[\]{{}},<>=≤≥|!√∞])""",
    re.VERBOSE,
)


class Token(NamedTuple):
    kind: str  # number, name, sign or end
    text: str
    position: int


def tokenize(text: str) -> list[Token]:
    plain = text.translate(_PLAIN_SIGNS)
    tokens, position = [], 0
    while position < len(plain):
        match = _TOKEN.match(plain, position)
        if match is None:
            raise fault(text, position, f"The character {text[position]!r} has no meaning here")
        kind, word = str(match.lastgroup), match.group()
        if kind == "superscript":
            power = word.translate(_PLAIN_DIGITS)
            tokens += [Token("sign", "^", position), Token("number", power, position)]
        elif word == "∞":
            tokens.append(Token("name", "oo", position))
        elif kind != "space":
            tokens.append(Token(kind, _SYNONYMS.get(word, word), position))
        position = match.end()
    return [*tokens, Token("end", "", len(text))]


def fault(text: str, position: int, problem: str) -> FormulaError:
    """An error that shows the text with a caret under the given place."""
    start = max(0, position - 60)
    shown = "".join(c if c.isprintable() else " " for c in text[start : position + 30])
    caret = " " * (position - start) + "^"
    return FormulaError(f"{problem} (column {position + 1}):\n    {shown}\n    {caret}")
