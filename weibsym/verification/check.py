"""Check all that the engine has made of a family."""

from weibsym.families.family import FamilyLike, as_family
from weibsym.progress import watched
from weibsym.verification.family_checks.check_derivations import formulas_of
from weibsym.verification.family_checks.check_functions import compiled_verdicts
from weibsym.verification.family_checks.check_structure import structure_verdicts
from weibsym.verification.verdict import Verdict


@watched("checking")
def check(family: FamilyLike) -> list[Verdict]:
    """Verify the formulas and functions of a `family`, and the properties that fits rely on.

    >>> all(ws.check("exponential"))
    True
    """
    family = as_family(family)
    verdicts = (formula.verdict() for formula in formulas_of(family))
    closed = [verdict for verdict in verdicts if verdict is not None]
    return closed + compiled_verdicts(family) + structure_verdicts(family)
