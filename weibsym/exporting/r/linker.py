"""The definitions of the R runtime that a file needs, and no others.

A file in `runtime` opens with a heading of `##` lines. Its definitions stand between blank lines,
each with its comment. A block under `if (has$trait) {` is kept or dropped as the family has it.
"""

import re
from collections.abc import Collection, Iterable, Iterator
from functools import cache
from importlib.resources import files
from typing import NamedTuple

# In the order of an exported file, from what users call to what that rests on.
_FILES = """
    conventions whole_line precision self_check fitter covariance likelihood starts corners
    components newton roots quadrature series special differences elementary vectors
""".split()  # noqa: SIM905
_TRAIT = re.compile(
    r"^( +)if \(has\$(\w+)\) \{\n(.*?)^\1\}(?: else \{\n(.*?)^\1\})?\n", re.MULTILINE | re.DOTALL
)
_NOT_CODE = re.compile(r'"[^"]*"|#.*')
_NAME = re.compile(r"(?<![\w.$])(?<!::)[A-Za-z][\w.]*(?![\w.]| = )")
_DEFINED = re.compile(r"^([\w.]+) <- ", re.MULTILINE)


class _Section(NamedTuple):
    heading: str
    definitions: dict[str, str]


@cache
def _sections() -> list[_Section]:
    found = []
    for name in _FILES:
        text = (files(__package__) / "runtime" / f"{name}.R").read_text("utf-8")
        heading, *blocks = text.strip().split("\n\n")
        found.append(_Section(heading, {_DEFINED.findall(block)[0]: block for block in blocks}))
    return found


@cache
def runtime() -> dict[str, str]:
    """Every definition by its name."""
    return {name: text for _, own in _sections() for name, text in own.items()}


def names_in(code: str) -> set[str]:
    return set(_NAME.findall(_NOT_CODE.sub("", code)))


def linked(roots: Iterable[str], traits: Collection[str]) -> Iterator[str]:
    """The headings and definitions that the roots reach."""
    reached: dict[str, str] = {}
    waiting = set(roots)
    while waiting:
        name = waiting.pop()
        reached[name] = _for_traits(runtime()[name], traits)
        waiting |= (names_in(reached[name]) & runtime().keys()) - reached.keys()
    for heading, definitions in _sections():
        if own := [reached[name] for name in definitions if name in reached]:
            yield from (heading, *own)


def _for_traits(text: str, traits: Collection[str]) -> str:
    def chosen(block: re.Match[str]) -> str:
        body = block[3] if block[2] in traits else block[4] or ""
        return _for_traits(re.sub(r"(?m)^  ", "", body), traits)

    return _TRAIT.sub(chosen, text)
