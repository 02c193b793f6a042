"""Declare a family from Python."""

from collections.abc import Mapping, Sequence
from math import inf

from weibsym.families.family import Family, FamilyLike, family_from
from weibsym.language.parser import Formula
from weibsym.progress import watched

_HALF_LINE = (0, inf)  # this very tuple means that no support was given, so a base's comes first


@watched("reading the formula")
def declare(
    name: str,
    *,
    params: Mapping[str, Sequence[Formula]] | None = None,
    pdf: Formula | None = None,
    cdf: Formula | None = None,
    sf: Formula | None = None,
    hazard: Formula | None = None,
    cumhazard: Formula | None = None,
    quantile: Formula | None = None,
    support: Sequence[Formula] | Formula = _HALF_LINE,
    normalize: bool = False,
    defective: bool | None = None,
    variable: str | None = None,
    define: Mapping[str, Formula] | None = None,
    base: FamilyLike | None = None,
    description: str = "",
) -> Family:
    """Define a family by one of its functions, and check that it is a distribution.

    Give one of `pdf`, `cdf`, `sf`, `hazard` and `cumhazard`, as a formula in `x`, or another
    `variable`, and the names in `params`, which maps each to its open range. An end of a range may
    be a formula in earlier parameters.

    Or give `quantile`, as a formula in the level `u`, or another `variable`. Its limits at 0 and 1
    are the support.

    `support` is two ends, which may be formulas, or inequalities such as
    "x > 0 and 1 + xi*x/s > 0"; it is x > 0 if left out. `define` maps further names to formulas.

    With a `base` family, G and g in the formula are its cdf and pdf, its parameters follow these,
    and its support and variable are the default. `normalize=True` takes a density that is known
    only up to its constant, and `defective=True` a law in which some units never fail. `name` and
    `description` are shown in reports.

    >>> ws.declare("decay", sf="exp(-rate*x)", params={"rate": (0, np.inf)}).mean
    1/rate
    """
    functions = {"pdf": pdf, "cdf": cdf, "sf": sf, "hazard": hazard, "cumhazard": cumhazard}
    functions["quantile"] = quantile
    given = None if support is _HALF_LINE else support
    fields = {"name": name, "params": params, "support": given, "normalize": normalize}
    fields |= {"defective": defective, "variable": variable, "define": define, "base": base}
    return family_from({**fields, **functions, "description": description})
