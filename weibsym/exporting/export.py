"""`export`: a family as the source of a module that needs only NumPy and SciPy."""

from __future__ import annotations

import warnings

from weibsym.exporting.accuracy import GOOD, accuracy_note, errors_of
from weibsym.exporting.python.assembly import docstring, functions_of, module_code
from weibsym.exporting.python.identifiers import python_names
from weibsym.exporting.routines import SLOWER_ROUTES, FamilyRoutines
from weibsym.families.family import FamilyLike, as_family


def export(family: FamilyLike) -> str:
    """The source text of a stand-alone module: the distribution's functions, and `fit`.

    `family` is a Family, a name in the catalogue, or the path of a TOML file.

    The module is run against the engine before it is returned, and its docstring tells how close
    it came. A closed form that loses digits in a tail gives way there to a slower route.

    >>> module = {}
    >>> exec(ws.export("exponential"), module)  # or write it to a file, and import that
    >>> module["fit"]([10, 20, 30], event=[1, 1, 0])  # 2 failures in a total time of 60
    {'rate': 0.033333...}
    """
    source, notes = exported(family)
    for note in notes:
        warnings.warn(note, stacklevel=2)
    return source


def exported(family: FamilyLike) -> tuple[str, list[str]]:
    """The source, and what its user must be warned of."""
    family = as_family(family)
    routines = FamilyRoutines(family, python_names(list(family.params)))

    def attempt(routes: set[str]) -> tuple[set[str], str, dict[str, float]]:
        code = module_code(routines, routes)
        return routes, code, errors_of(functions_of(code), family)

    routes, code, errors = attempt(routines.needed_routes())
    for function, route in SLOWER_ROUTES.items():
        if errors[function] > GOOD and route not in routes:
            tried = attempt(routes | {route})
            if tried[2][function] < errors[function]:
                routes, code, errors = tried
    note = accuracy_note(errors)
    return f"{docstring(routines, note)}\n\n{code}", [note] if max(errors.values()) > GOOD else []
