"""What the judge can find."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

# Each kind of wrong number, with the words of a warning that would speak to it. That the
# likelihood does not bound a target is a claim, and excuses nothing.
_UNSURE_BOUND = r"may (be|lie|reach) (wider|narrower|beyond|further|farther)|could not be|not shown"
MISSES = {
    "beaten": r"higher|local maxim|other maxim",
    "wrong likelihood": r"log-likelihood.*(inaccurate|rounding|digits)",
    "wrong error": r"standard errors?.*(inaccurate|rounding|digits)",
    "wrong quantile": r"quantile.*(inaccurate|rounding|digits)",
    "too narrow": _UNSURE_BOUND,
    "too wide": _UNSURE_BOUND,
    "falsely unbounded": _UNSURE_BOUND,
    "wrong exact": r"not exact",
}
FAULTS = (*MISSES, "crashed")
SHORTFALLS = ("warned", "refused", "bounds refused", "not declared", "over time", "unsettled")
PASSES = ("fitted", "no maximum", "errors agree", "bound agrees", "exact agrees")


@dataclass(frozen=True)
class Finding:
    kind: str
    detail: str = ""


def miss(kind: str, detail: str, warnings: Sequence[str]) -> Finding:
    """A wrong number, which is a silent miss unless a warning speaks to it."""
    for warning in warnings:
        if re.search(MISSES[kind], warning):
            return Finding("warned", f"{kind}: {detail}; the warning: {warning}")
    return Finding(kind, detail)


def shown(values: dict[str, float]) -> str:
    return ", ".join(f"{name}={float(value):.9g}" for name, value in values.items())
