"""Declare a distribution as one formula; get its derivations, their verification and a fitter."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Each public name is imported on first use, so that a command loads only what it needs.
_PUBLIC = {
    "DataError": "errors",
    "Distribution": "families.distribution",
    "Family": "families.family",
    "FormulaError": "errors",
    "NoEstimateError": "errors",
    "Sample": "data.sample",
    "WeibsymError": "errors",
    "catalog": "families.registry",
    "check": "verification.check",
    "closest": "families.divergences",
    "compare": "inference.studies.compare",
    "declare": "families.declare",
    "export": "exporting.export",
    "fit": "estimation.fit",
    "fit_many": "estimation.many",
    "gof": "inference.significance.gof",
    "interval": "inference.intervals.interval",
    "k_sample": "inference.significance.k_sample",
    "kl": "families.divergences",
    "kls": "families.divergences",
    "load": "families.declare",
    "plot": "report.plots.plot",
    "read": "data.read",
    "regress": "estimation.regression.regress",
    "study": "inference.studies.study",
    "unbias": "inference.unbias",
    "verify": "verification.verify",
}

__all__ = list(_PUBLIC)


def __getattr__(name: str) -> Any:
    if name not in _PUBLIC:
        raise AttributeError(f"module 'weibsym' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"weibsym.{_PUBLIC[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
