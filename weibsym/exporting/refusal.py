"""The error for a family that needs a function which a language lacks."""

import re

import sympy as sp

from weibsym.compiler.graph import Op
from weibsym.errors import WeibsymError
from weibsym.families.family import Family
from weibsym.language.function_table import TABLE, entry_of

# The function behind an Op that has a rewriting rule of its own, by the start of the Op's name.
_REWRITTEN = {
    "log_kve": "besselk",
    "log_ive": "besseli",
    "besseli_sign": "besseli",
    "log_uppergamma": "uppergamma expint gammaincc Gamma gamma",
    "polygamma": "polygamma trigamma digamma psi harmonic",
    "stirling_remainder": "gamma Gamma loggamma lgamma",
    "series_": "Sum",
}
_ELEMENTARY = (sp.exp, sp.log, sp.Abs, sp.Piecewise)


def refusal(family: Family, op: Op, language: str) -> WeibsymError:
    """It names the function as the user wrote it, or else says where it came from."""
    declaration, names = family.declaration, _names_of(op)
    formula = declaration.stated[2]
    words = set(re.findall(r"[A-Za-z_]\w*", f"{declaration.typed or ''} {formula}"))
    name, origin = next((name for name in names if name in words), names[0]), ""
    if name not in words:
        calls = (call for call in formula.atoms(sp.Function) if not isinstance(call, _ELEMENTARY))
        written = {n for call in calls for n in entry_of(call.func).names.split() if n in words}
        origin = f" It is derived from the formula's {', '.join(sorted(written))}." * bool(written)
    what = "a Sum whose terms fall so slowly" if name == "Sum" else f"the function {name}"
    return WeibsymError(
        f"{family.name} cannot be exported to {language}, which lacks {what}.{origin} "
        "Write the formula in other terms, or export it to Python."
    )


def _names_of(op: Op) -> list[str]:
    for start, names in _REWRITTEN.items():
        if op.name.startswith(start):
            return names.split()
    for entry in TABLE:
        if entry.names and op.function in (entry.log, entry.floats, entry.sign):
            return entry.names.split()
    return [op.name]
