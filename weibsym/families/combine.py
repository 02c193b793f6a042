"""Make a family from other families."""

from collections.abc import Sequence

from weibsym.errors import FormulaError
from weibsym.families.combinations.operations import (
    cure_of,
    minimum_of,
    mixture_of,
    truncation_of,
)
from weibsym.families.family import Family, FamilyLike, as_family, family_of
from weibsym.language.declaration import Declaration
from weibsym.language.parser import Formula
from weibsym.progress import watched


@watched("combining families")
def mixture(*families: FamilyLike) -> Family:
    """Each unit comes from one of two or more `families`, and it is not known from which.

    The parameters are `weight_1`, `weight_2`, ..., the share of each component but the last, and
    then the components' own, numbered. Like components are fitted in the order of their medians.

    >>> ws.mixture("weibull", "weibull")
    Family(mixture(weibull, weibull): weight_1, shape_1, scale_1, shape_2, scale_2)
    """
    return family_of(mixture_of(_declarations(families)))


@watched("combining families")
def minimum(*families: FamilyLike) -> Family:
    """Competing risks: a unit fails at the first of independent times, one from each of `families`.

    The parameters are the components', numbered. Like ones are fitted in order of their medians.

    >>> ws.minimum("exponential", "weibull")
    Family(minimum(exponential, weibull): rate_1, shape_2, scale_2)
    """
    return family_of(minimum_of(_declarations(families)))


@watched("combining families")
def cure(family: FamilyLike) -> Family:
    """Only the share `fraction` of the units can fail, and their lives follow the `family`.

    >>> print(ws.cure("weibull")(fraction=0.25, shape=2, scale=10).sf(1000))
    0.75
    """
    return family_of(cure_of(as_family(family).declaration))


@watched("combining families")
def truncate(
    family: FamilyLike, lower: Formula | None = None, upper: Formula | None = None
) -> Family:
    """The law of a value from the `family`, given that it lies between `lower` and `upper`.

    Give either number or both. The parameters are the family's own.

    >>> ws.truncate("weibull", lower=0, upper=12)
    Family(truncate(weibull, lower=0, upper=12): shape, scale)
    """
    return family_of(truncation_of(as_family(family).declaration, lower, upper))


def _declarations(families: Sequence[FamilyLike]) -> list[Declaration]:
    if any(isinstance(family, list | tuple) for family in families):
        raise FormulaError("Give each family as an argument of its own; put * before a list.")
    return [as_family(family).declaration for family in families]
