"""A family as a Python module, which is run against the engine before it is handed over."""

import numpy as np

from weibsym.exporting.python.assembly import docstring, module_code
from weibsym.exporting.python.dialect import python_names
from weibsym.exporting.python.runtime.family_protocol import Curve
from weibsym.exporting.reference import GOOD, TAILS, TINY, tail_points, tail_values, trial_members
from weibsym.exporting.routines import SLOWER_ROUTES, FamilyRoutines
from weibsym.families.family import Family


def source(family: Family) -> tuple[str, list[str]]:
    """The source, and what its user must be warned of."""
    routines = FamilyRoutines(family, python_names(list(family.params)))
    _, code, errors = checked_code(routines)
    note = f"Checked against weibsym on a few members, to tail probabilities of {TAILS[0]:g}"
    if poor := [f"{name} by {error:.0e}" for name, error in errors.items() if error > GOOD]:
        note += f". WARNING: digits are lost; the worst relative errors: {', '.join(poor)}."
    else:
        note += f": pdf, cdf, sf and the quantiles agreed to {GOOD:g} or better."
    return f"{docstring(routines, note)}\n\n{code}", [note] if poor else []


def checked_code(routines: FamilyRoutines) -> tuple[set[str], str, dict[str, float]]:
    """The routes that keep the most digits, the code that takes them, and its errors."""
    routes = routines.needed_routes()
    values = tail_values(routines.family)
    code = module_code(routines, routes, values)
    errors = _errors_of(code, routines.family)
    for function, route in SLOWER_ROUTES.items():
        if errors[function] > GOOD and route not in routes:
            other = module_code(routines, routes | {route}, values)
            if (its_errors := _errors_of(other, routines.family))[function] < errors[function]:
                routes, code, errors = routes | {route}, other, its_errors
    return routes, code, errors


def _errors_of(code: str, family: Family) -> dict[str, float]:
    """The worst relative error of each function, over a few members of the family."""
    module: dict[str, Curve] = {}
    exec(compile(code, "<exported module>", "exec"), module)
    errors = dict.fromkeys(("pdf", "cdf", "sf", "ppf"), 0.0)
    for dist in trial_members(family):
        values, quantiles = list(dist.params.values()), tail_points(dist)
        x = quantiles[usable := ~np.isnan(quantiles)]
        pairs = {n: (module[n](x, *values), getattr(dist, n)(x)) for n in ("pdf", "cdf", "sf")}
        found = np.append(module["ppf"](TAILS, *values), module["isf"](TAILS, *values))
        pairs["ppf"] = found[usable], x
        if family.declaration.defective:
            pairs["sf"] = module["sf"](ends := np.append(x, np.inf), *values), dist.sf(ends)
        for name, (mine, right) in pairs.items():
            with np.errstate(all="ignore"):
                error = np.nan_to_num(np.abs(mine / right - 1), nan=np.inf, posinf=np.inf)
            errors[name] = max(errors[name], error[np.abs(right) > TINY].max(initial=0))
    return errors
