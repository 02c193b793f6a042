"""The estimators, one to a file.

Each file has `objection(model, kinds)`, which says why the method does not apply or returns None,
and `estimate(model, batch, **options)`, which returns `Estimates`.
"""

from collections.abc import Callable, Collection, Mapping
from functools import cache
from importlib import import_module
from inspect import signature
from types import ModuleType
from typing import Any

from weibsym.errors import WeibsymError
from weibsym.estimation.estimators.requirements import checked
from weibsym.estimation.objective.batch import Batch
from weibsym.estimation.objective.model import Model
from weibsym.estimation.search.estimates import Estimates
from weibsym.language.parser import suggestion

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
    known = options_of(method)
    for option in options:
        if option not in known:
            takes = f"takes only {', '.join(known)}" if known else "takes no options"
            raise WeibsymError(f"Unknown option {option!r}: the method {method} {takes}.")
    function = _function(method)[0]

    def estimate(batch: Batch) -> Estimates:
        if not model.free:
            return checked(model, model.with_fixed([]), batch.size)
        refuse_unless_applicable(method, model, batch.groups)
        return function(model, batch, **options)

    return estimate


def check_method(method: Any) -> None:
    if not isinstance(method, str) or method not in METHODS:
        hint = suggestion(str(method), METHODS)
        raise WeibsymError(f"Unknown method {method!r}.{hint} Use one of {', '.join(METHODS)}.")


def options_of(method: str) -> list[str]:
    check_method(method)
    return _function(method)[1]


def refuse_unless_applicable(method: str, model: Model, kinds: Collection[str]) -> None:
    if objection := _module(method).objection(model, kinds):
        others = [name for name in METHODS if _module(name).objection(model, kinds) is None]
        raise NotApplicableError(
            f"The method {method} does not apply: {objection}. "
            f"For {model.family.name} and such data, use {', '.join(others)}."
        )


@cache
def _module(method: str) -> ModuleType:
    return import_module(f"{__name__}.{METHODS[method][0]}")


@cache
def _function(method: str) -> tuple[Callable[..., Estimates], list[str]]:
    function = getattr(_module(method), METHODS[method][1])
    return function, list(signature(function).parameters)[2:]
