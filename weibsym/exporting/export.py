"""`export`: a family as source code that stands alone."""

import warnings
from importlib import import_module

from weibsym.exporting.languages import language_named
from weibsym.families.family import FamilyLike, as_family
from weibsym.progress import watched


@watched("exporting")
def export(family: FamilyLike, language: str = "python") -> str:
    """The source text of a family's functions and its fitter, for use without weibsym.

    `family` is a Family, a name in the catalogue, or the path of a TOML file. `language` is
    "python" for a module that needs only NumPy and SciPy, "r" for base R, or "stan" for a Stan
    program with a model of right-censored data.

    The text opens by telling how accurate it is, and holds values of weibsym's to check it by.

    >>> module = {}
    >>> exec(ws.export("exponential"), module)  # or write it to a file, and import that
    >>> module["fit"]([10, 20, 30], event=[1, 1, 0])  # 2 failures in a total time of 60
    {'rate': 0.033333...}
    """
    source, notes = exported(family, language)
    for note in notes:
        warnings.warn(note, stacklevel=3)
    return source


@watched("exporting")
def exported(family: FamilyLike, language: str = "python") -> tuple[str, list[str]]:
    """The source, and what its user must be warned of."""
    writer = import_module(f"weibsym.exporting.{language_named(language).key}.source")
    return writer.source(as_family(family))
