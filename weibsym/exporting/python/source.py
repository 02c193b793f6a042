"""A family as a Python module, which is run against the engine before it is handed over."""

import numpy as np

from weibsym.exporting.python.assembly import docstring, module_code
from weibsym.exporting.python.dialect import python_names
from weibsym.exporting.python.runtime.family_protocol import Curve
from weibsym.exporting.reference import GOOD, TAILS, TINY, Trial, tail_values, trials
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
    values, tried = tail_values(routines.family), trials(routines.family)
    code = module_code(routines, routes, values)
    errors = _errors_of(code, routes, routines.family, tried)
    for function, route in SLOWER_ROUTES.items():
        if errors[function] > GOOD and route not in routes:
            other = module_code(routines, routes | {route}, values)
            its_errors = _errors_of(other, routes | {route}, routines.family, tried)
            if its_errors[function] < errors[function]:
                routes, code, errors = routes | {route}, other, its_errors
    return routes, code, errors


def _errors_of(code: str, routes: set[str], family: Family, tried: list[Trial]) -> dict[str, float]:
    """The worst relative error of each function, over a few members of the family."""
    module: dict[str, Curve] = {}
    exec(compile(code, "<exported module>", "exec"), module)
    errors = dict.fromkeys(("pdf", "cdf", "sf", "ppf"), 0.0)
    for trial in tried:
        values, x = trial.params, trial.x
        checks = [
            (name, module[name](x, *values), np.exp(log), slack)
            for name, log, slack in zip(("pdf", "cdf", "sf"), trial.logs, trial.slack, strict=True)
        ]
        if not (trial.is_moved and "bisection" in routes):  # which is slow, and follows the tails
            found = np.append(module["ppf"](TAILS, *values), module["isf"](TAILS, *values))
            checks.append(("ppf", found[~np.isnan(trial.quantiles)], x, 0))
        if family.declaration.defective:
            never = np.exp(family.compiled.log_limits(values)[1:])
            checks.append(("sf", module["sf"](np.array([np.inf]), *values), never, 0))
        for name, mine, right, slack in checks:
            with np.errstate(all="ignore"):
                error = np.nan_to_num(np.abs(mine / right - 1) - slack, nan=np.inf, posinf=np.inf)
            errors[name] = max(errors[name], error[np.abs(right) > TINY].max(initial=0))
    return errors
