"""Readable stand-ins for the characters that an encoding lacks: Γ as Gamma, ≤ as <=."""

import codecs
import re

_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺", "0123456789-+")
_EXPONENT = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+")
_SIGNS = (
    {"−": "-", "–": "-", "—": "--", "×": "*", "·": "*", "⋅": "*", "∗": "*", "÷": "/", "±": "+/-"}
    | {"≤": "<=", "≥": ">=", "≠": "!=", "≈": "~", "∞": "oo", "√": "sqrt", "→": "->", "…": "..."}
    | {"‘": "'", "’": "'", "′": "'", "“": '"', "”": '"', "°": "deg"}
)
_MU, _MICRO = "\N{GREEK SMALL LETTER MU}", "\N{MICRO SIGN}"


def encodable(text: str, encoding: str) -> str:
    """The text with a stand-in for each character that the encoding lacks, or else its code."""
    if _fits(text, encoding):
        return text
    # An exponent is replaced whole, though the encoding may have some of its digits.
    parts = re.findall(f"{_EXPONENT.pattern}|.", text, re.DOTALL)
    return "".join(part if _fits(part, encoding) else _stand_in(part, encoding) for part in parts)


def handler_for(encoding: str) -> str:
    """The name of a codec error handler that does as `encodable` does."""

    def respelled(error: UnicodeError) -> tuple[str, int]:
        if not isinstance(error, UnicodeEncodeError):
            raise error
        end = _EXPONENT.match(error.object, error.end - 1)
        stop = end.end() if end else error.end
        return encodable(error.object[error.start : stop], encoding), stop

    codecs.register_error(name := f"weibsym.{encoding}", respelled)
    return name


def _fits(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return False
    return True


def _stand_in(part: str, encoding: str) -> str:
    from weibsym.language.vocabulary import spelled

    if (exponent := part.translate(_SUPERSCRIPTS)) != part:
        return f"^{exponent}"
    if part == _MU and _fits(_MICRO, encoding):
        return _MICRO
    name = spelled(part)
    if name.isascii() and name.isalpha():
        return name
    return _SIGNS.get(part) or part.encode("ascii", "backslashreplace").decode()
