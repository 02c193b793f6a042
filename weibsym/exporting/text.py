"""Users' names and words, made harmless in the code of any language."""

import re
import textwrap
import unicodedata
from collections.abc import Callable, Sequence

from weibsym.exporting.printer import LOCAL, WIDTH
from weibsym.language import vocabulary
from weibsym.report.text.markup import one_line


def identifier(given: str, start: str = "p_") -> str:
    """ASCII letters, digits and underscores. One that would not open with a letter gets `start`."""
    name = re.sub(r"[^A-Za-z0-9_]", "_", vocabulary.spelled(given))
    return name if name[:1].isalpha() else start + name


def safe_names(
    declared: Sequence[str], is_taken: Callable[[str], object], mark: str = "_"
) -> list[str]:
    """Each parameter's name as it is, or with the mark added if the code has a use for it."""
    names: list[str] = []
    for given in declared:
        name = identifier(given)
        name = f"p_{name}" if name.startswith("log_") else name
        while (
            is_taken(name)
            or name in names
            or LOCAL.fullmatch(name)
            or (name != given and name in declared)
        ):
            name += mark
        names.append(name)
    return names


def in_ascii(text: str) -> str:
    """Greek letters are spelled out, accents dropped, and other characters given by number."""

    def spelled(letter: str) -> str:
        bare = "".join(c for c in unicodedata.normalize("NFKD", letter) if c.isascii())
        word = vocabulary.spelled(letter)
        return word if word.isascii() else bare or f"<U+{ord(letter):04X}>"

    return "".join(letter if letter.isascii() else spelled(letter) for letter in text)


def comment(text: str, marker: str, width: int = WIDTH) -> str:
    """A paragraph of ASCII with the marker before every line, so that none of it is code."""
    words = in_ascii(one_line(text)).replace("*/", "* /").replace("/*", "/ *")
    words = words.replace("#include", "# include")  # which some tools for Stan look for anywhere
    lines = textwrap.wrap(words, width - len(marker) - 1, break_on_hyphens=False)
    return "\n".join(f"{marker} {line}" for line in lines)
