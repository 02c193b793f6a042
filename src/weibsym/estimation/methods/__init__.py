"""The estimators, one to a file.

Each file has `objection(model, kinds)`, which says why the method does not apply or returns None,
and `estimate(model, batch, **options)`, which returns `Estimates`.
"""

from collections.abc import Callable, Collection, Mapping
from functools import cache, partial
from importlib import import_module
from inspect import signature
from types import ModuleType
from typing import Any

from weibsym.errors import WeibsymError
from weibsym.estimation.batch import Batch
from weibsym.estimation.estimates import Estimates
from weibsym.estimation.methods.common import checked
from weibsym.estimation.model import Model
from weibsym.symbolic.parser import suggestion

# Each method's file, and the function in it.
METHODS = {
    "mle": ("mle", "estimate"),
    "kls": ("kls", "estimate"),
    "moments": ("moments", "by_moments"),
    "lmoments": ("moments", "by_lmoments"),
    "mps": ("mps", "estimate"),
    "rrx": ("ranks", "regress_x"),
    "rry": ("ranks", "regress_y"),
    "hazard": ("ranks", "plot_hazard"),
    "correlation": ("correlation", "estimate"),
}

Estimator = Callable[[Batch], Estimates]


class NotApplicableError(WeibsymError):
    """A method does not apply to a family, or to a kind of data."""


def estimator(method: str, model: Model, options: Mapping[str, Any]) -> Estimator:
    """The method as a function of a batch, once its name and options are seen to be right."""
    if not isinstance(method, str) or method not in METHODS:
        hint = suggestion(str(method), METHODS)
        raise WeibsymError(f"Unknown method {method!r}.{hint} Use one of {', '.join(METHODS)}.")
    function, known = _function(method)
    for option in options:
        if option not in known:
            takes = f"takes only {', '.join(known)}" if known else "takes no options"
            raise WeibsymError(f"Unknown option {option!r}: the method {method} {takes}.")
    return partial(_estimate, method, partial(function, **options), model)


def applicable(model: Model, kinds: Collection[str]) -> list[str]:
    return [name for name in METHODS if _module(name).objection(model, kinds) is None]


def _estimate(
    method: str, function: Callable[..., Estimates], model: Model, batch: Batch
) -> Estimates:
    if not model.free:
        return checked(model, model.with_fixed([]), batch.size)
    objection = _module(method).objection(model, batch.groups)
    if objection:
        raise NotApplicableError(
            f"The method {method} does not apply: {objection}. "
            f"For {model.family.name} and such data, use {', '.join(applicable(model, batch.groups))}."
        )
    return function(model, batch)


@cache
def _module(method: str) -> ModuleType:
    return import_module(f"{__name__}.{METHODS[method][0]}")


@cache
def _function(method: str) -> tuple[Callable[..., Estimates], list[str]]:
    function = getattr(_module(method), METHODS[method][1])
    return function, list(signature(function).parameters)[2:]
