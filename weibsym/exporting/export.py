"""`export`: a family as the source of a module that needs only NumPy and SciPy."""

from __future__ import annotations

import warnings
from typing import Any

from weibsym.exporting.accuracy import GOOD, accuracy_note, errors_of
from weibsym.exporting.assembly import assemble
from weibsym.exporting.blanks import Blanks
from weibsym.families.family import Family
from weibsym.families.registry import as_family


def export(family: Any) -> str:
    """The source text of a stand-alone module: the distribution's functions, and `fit`.

    The module is run against the engine before it is returned, and its docstring tells how close
    it came. A closed form that loses digits in a tail gives way there to a slower route.
    """
    source, notes = exported(family)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return source


def exported(family: Family | str) -> tuple[str, list[str]]:
    """The source, and what its user must be warned of."""
    formulas = Blanks(as_family(family))
    routes = formulas.plain_routes()
    errors = errors_of(assemble(formulas, routes), formulas.family)
    for function, route in (("cdf", "lower_integral"), ("sf", "upper_integral"), ("ppf", "bisect")):
        if errors[function] > GOOD and route not in routes:
            tried = errors_of(assemble(formulas, routes | {route}), formulas.family)
            if tried[function] < errors[function]:
                routes, errors = routes | {route}, tried
    note = accuracy_note(errors)
    return assemble(formulas, routes, note), [note] if max(errors.values()) > GOOD else []
