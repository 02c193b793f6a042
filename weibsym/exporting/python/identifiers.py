"""The names that a family's parameters take as arguments in an exported module."""

import keyword
import re
from collections.abc import Sequence

from weibsym.language.vocabulary import spelled

# What the functions that take the parameters by name also mention.
_TAKEN = """
    x q np sc size rng logpdf logcdf logsf ppf value first second lowest highest unit shift
    jacobian bend self
""".split()  # noqa: SIM905
_LOCAL = re.compile(r"(v|u|g)\d+|log_\w+")  # the printer's own variables, and the search's


def python_names(declared: Sequence[str]) -> list[str]:
    """Each name as it is, or with an underscore if Python or the module has a use for it."""
    names: list[str] = []
    for given in declared:
        name = re.sub(r"[^A-Za-z0-9_]", "_", spelled(given))
        name = name if name[0].isalpha() and not name.startswith("log_") else f"p_{name}"
        while (
            keyword.iskeyword(name)
            or name in (*_TAKEN, *names)
            or _LOCAL.fullmatch(name)
            or (name != given and name in declared)
        ):
            name += "_"
        names.append(name)
    return names
