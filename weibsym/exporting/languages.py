"""The languages that a family can be exported to. Each has a package with a module `source`."""

from dataclasses import dataclass

from weibsym.errors import WeibsymError


@dataclass(frozen=True)
class Language:
    name: str
    suffix: str
    next_step: str  # once the file is written

    @property
    def key(self) -> str:
        return self.name.lower()


LANGUAGES = (
    Language("Python", ".py", "import it, and call fit(time, event)"),
    Language("R", ".R", "source() it in R; its first lines show how to fit"),
    Language("Stan", ".stan", "fill in the priors that are marked PRIOR, and compile it"),
)


def language_named(name: str) -> Language:
    for language in LANGUAGES:
        if isinstance(name, str) and name.strip().lower() == language.key:
            return language
    *others, last = (language.key for language in LANGUAGES)
    raise WeibsymError(
        f"A family cannot be exported to {name!r}. The language is {', '.join(others)} or {last}."
    )
