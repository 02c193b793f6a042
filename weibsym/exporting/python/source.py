"""A family as a Python module, which is run against the engine before it is handed over."""

from types import SimpleNamespace
from typing import Any

import numpy as np

from weibsym.exporting.python.assembly import docstring, module_code
from weibsym.exporting.python.dialect import python_names
from weibsym.exporting.python.runtime.family_protocol import Curve
from weibsym.exporting.reference import (
    GOOD,
    SAME_SHARE,
    TAILS,
    TINY,
    Trial,
    log_errors,
    tail_values,
    trials,
    verdict,
    wider_members,
    wrong_at_end,
)
from weibsym.exporting.routines import SLOWER_ROUTES, FamilyRoutines
from weibsym.families.family import Family

_UNDERFLOWN = "the log of a {} that underflows"
_WITH_QUANTILES = 3  # members; these may be slow, and follow from the share that never fails
_NO_SHARE = 1e-10  # a smaller one may be the error of 1 minus an integral


def source(family: Family) -> tuple[str, list[str]]:
    """The source, and what its user must be warned of."""
    routines = FamilyRoutines(family, python_names(list(family.params)))
    _, code, errors = checked_code(routines)
    note, is_poor = verdict(errors)
    return f"{docstring(routines, note)}\n\n{code}", [note] * is_poor


def checked_code(routines: FamilyRoutines) -> tuple[set[str], str, dict[str, float]]:
    """The routes that keep the most digits, the code that takes them, and its errors."""
    routes = routines.needed_routes()
    values, tried = tail_values(routines.family), trials(routines.family)
    code = module_code(routines, routes, values)
    errors = _errors_of(code, routes, tried)
    if max(errors.values()) > GOOD and "bounds" not in routes:
        code = module_code(routines, routes := routes | {"bounds"}, values)
    for function, route in SLOWER_ROUTES.items():
        own = [name for name in (function, _UNDERFLOWN.format(function)) if name in errors]
        if any(errors[name] > GOOD for name in own) and route not in routes:
            other = module_code(routines, routes | {route}, values)
            its_errors = _errors_of(other, routes | {route}, tried)
            # Where both are lost somewhere, the slower route is lost in fewer places.
            if any(its_errors[name] < errors[name] or errors[name] == np.inf for name in own):
                routes, code, errors = routes | {route}, other, its_errors
    _check_ends(code, routines.family, tried)
    return routes, code, errors


def _loaded(code: str) -> dict[str, Curve]:
    """The module's names. Its own warnings are what the check is there to give."""
    module: dict[str, Any] = {}
    exec(compile(code, "<exported module>", "exec"), module)
    module["warnings"] = SimpleNamespace(warn=lambda *told, **how: None)
    return module


def _errors_of(code: str, routes: set[str], tried: list[Trial]) -> dict[str, float]:
    """The worst relative error of each function, over a few members of the family."""
    module, errors = _loaded(code), dict.fromkeys(("pdf", "cdf", "sf", "ppf"), 0.0)
    for trial in tried:
        for name, right, slack in zip(("pdf", "cdf", "sf"), trial.logs, trial.slack, strict=True):
            is_known = np.isfinite(right)
            mine = module[f"log{name}"](trial.x[is_known], *trial.params)
            error = log_errors(mine, right[is_known], slack[is_known])
            key = name if len(trial.quantiles) else _UNDERFLOWN.format(name)
            errors[key] = max(errors.get(key, 0), error)
        # Bisection is slow, and follows the tails.
        if len(trial.quantiles) and not (trial.is_moved and "bisection" in routes):
            for name, right in zip(("ppf", "isf"), trial.quantiles.reshape(2, -1), strict=True):
                is_known = np.abs(right) > TINY
                mine = module[name](TAILS[is_known], *trial.params) / right[is_known]
                errors["ppf"] = max(errors["ppf"], log_errors(mine, np.ones(len(mine))))
    return errors


def _check_ends(code: str, family: Family, tried: list[Trial]) -> None:
    """Raises unless the share that never fails is right, and the quantiles at and past the ends."""
    module, compiled = _loaded(code), family.compiled
    members = [tried[0].params]
    if family.declaration.defective:
        members += [list(map(float, dist.params.values())) for dist in wider_members(family)]
    for i, values in enumerate(members):
        never = float(np.exp(compiled.log_limits(values)[1]))
        checks = [("sf", np.inf, never), ("sf", -np.inf, 1.0)]
        if i < _WITH_QUANTILES:
            levels = [("ppf", 0.0), ("isf", 0.0), *[("isf", never / 2)] * (never > TINY)]
            checks += [(n, q, float(compiled.quantile(q, values, n == "isf"))) for n, q in levels]
        for name, at, right in checks:
            mine = float(module[name](np.array(at), *values))
            if not np.isclose(mine, right, rtol=SAME_SHARE, atol=_NO_SHARE):
                raise wrong_at_end(family, values, f"{name}({at:.4g})", mine, right)
