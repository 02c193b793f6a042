"""Verify a formula against the definition of what it claims to be."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import cache, partial

import sympy as sp

from weibsym.errors import FormulaError
from weibsym.families.family import FamilyLike
from weibsym.language.parser import Formula
from weibsym.numerics.cpu_limit import within
from weibsym.progress import watched
from weibsym.verification.claims.ranges import RangeLike
from weibsym.verification.claims.statement import Statement, read_statement
from weibsym.verification.judge import proof
from weibsym.verification.judge.positions import CORNER
from weibsym.verification.judge.trial import tried
from weibsym.verification.oracle.inspection import is_estimated
from weibsym.verification.slow_series import binomial_exponents
from weibsym.verification.verdict import Verdict

READING_SECONDS = 10.0  # a claims file may come from anyone


@watched("verifying")
def verify(
    quantity: Formula,
    printed: Formula,
    family: FamilyLike | None = None,
    *,
    against: FamilyLike | None = None,
    over: Mapping[str, RangeLike] | None = None,
    rtol: float | None = None,
    data: Iterable[float] | None = None,
) -> Verdict:
    """Whether `quantity` equals `printed`, to 30 digits, everywhere in their domain.

    Start `printed` with a sign, as in ">= 0", for an inequality. Words such as `mean` and `pdf(x)`
    refer to `family`, and `against` is the second family of `kl` and `kls`. `over` gives the range
    of each further symbol, or narrows a parameter's. `rtol` is for an approximate claim.
    `data` is the sample x[1] <= ... <= x[n]; without it samples are drawn from the family.

    >>> ws.verify("mean", "scale*gamma(1 + 1/shape)", "weibull").status
    'proved'
    """
    read = partial(read_statement, quantity, printed, family, against, over, rtol, data)
    return verdict_on(read_in_time(read))


def read_in_time(read: Callable[[], Statement]) -> Statement:
    try:
        return within(READING_SECONDS, read)
    except (TimeoutError, RecursionError):
        raise FormulaError("This claim is too intricate to read. Split it into parts.") from None


def verdict_on(statement: Statement) -> Verdict:
    """The oracle decides. Algebra can only promote its pass to a proof, or offer a correction."""
    closed_form = cache(lambda: proof.closed_form(statement, statement.quantity))
    # Against a printed series or integral the engine's form neither suggests points nor proves.
    is_open = statement.printed.has(sp.Integral) or any(
        map(is_estimated, statement.printed.atoms(sp.Sum, sp.Product))
    )
    verdict = tried(statement, None if is_open else closed_form())
    if statement.relation != "=" or (is_open and verdict.status != "refuted"):
        return verdict
    if (closed := closed_form()) is None:
        return verdict
    if verdict.status == "refuted":
        if closed.has(sp.Integral) and (series := _series_correction(statement)) is not None:
            return replace(verdict, correct=series)
        return replace(verdict, correct=_correction(statement, closed))
    if verdict.holds and not verdict.error:
        right = proof.closed_form(statement, statement.printed)
        if right is not None and proof.is_identity(statement, closed, right):
            return replace(verdict, status="proved")
    return verdict


def _series_correction(statement: Statement) -> sp.Expr | None:
    series = proof.closed_form(statement, statement.quantity, series=True)
    if series is None or not statement.families or not series.has(sp.Sum):
        return None
    if binomial_exponents(series):
        return None  # it could not be confirmed
    return _passed(statement, proof.for_the_user(statement, series))


def _correction(statement: Statement, closed: sp.Expr) -> sp.Expr | None:
    formula = proof.for_the_user(statement, closed)
    is_restated = isinstance(formula, sp.Integral | sp.Sum | sp.Limit)
    return None if is_restated else _passed(statement, formula)


def _passed(statement: Statement, formula: sp.Expr | None) -> sp.Expr | None:
    """The engine's formula, once it has passed the oracle itself."""
    if formula is None:
        return None
    claim = replace(statement, printed=statement.adopted(formula), rtol=None)
    return formula if tried(claim, brief=CORNER).holds else None
