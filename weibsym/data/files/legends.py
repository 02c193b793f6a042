"""What a heading or a comment says that the codes of a status mean: "1 = censored"."""

import re
from unicodedata import normalize

from weibsym.data.files import names

_CODE_FIRST = re.compile(r"(?<![\w.])(-?\w+)(?: ?([=:]) ?| (?:-|if|for|means) )(?=([^\d,;()=]+))")
_CODE_LAST = re.compile(r"([^\d,;:()=]+)= ?(\d)\b(?![.,]\d)")
_LONGEST_PHRASE = 3
_LONGEST_TEXT = 300
_MEANINGFUL = (names.STATUS_WORDS | names.TRUE_WORDS | names.FALSE_WORDS) - {"none"}


def legend(text: str, only_equations: bool = False) -> dict[str, str]:
    """The status word, or the yes or no, that the text gives to each code."""
    text = normalize("NFKC", text[:_LONGEST_TEXT]).casefold()
    found = {}
    for code, sign, after in _CODE_FIRST.findall(text):
        words = after.replace("-", " ").replace(".", " ").split()
        phrases = (" ".join(words[:n]) for n in range(_LONGEST_PHRASE, 0, -1))
        if (word := next(filter(_is_meaning, phrases), None)) and (
            sign == "=" or not only_equations
        ):
            found[code] = word
    if found or only_equations:
        return found
    for before, code in _CODE_LAST.findall(text):
        words = before.replace("-", " ").split()
        phrases = (" ".join(words[-n:]) for n in range(_LONGEST_PHRASE, 0, -1))
        if word := next(filter(_is_meaning, phrases), None):
            found[code] = word
    return found


def _is_meaning(phrase: str) -> bool:
    return phrase in _MEANINGFUL


def mentions(text: str, name: str) -> bool:
    """Whether the text names a column before it gives any code."""
    opening = re.split(r"\d", text[:_LONGEST_TEXT])[0]
    return bool(name) and f" {names.bare(name)} " in f" {' '.join(names.words(opening))} "
