"""Check a family's generated NumPy functions against the oracle, far into both tails."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import mpmath
import sympy as sp
from mpmath.libmp import from_float

from weibsym.families.family import Family
from weibsym.verification.claims.claim_domain import ClaimDomain, described
from weibsym.verification.claims.definitions import Definitions, X
from weibsym.verification.claims.statement import read_statement
from weibsym.verification.judge import positions
from weibsym.verification.judge.trial import SECONDS, with_oracle
from weibsym.verification.judge.two_sides import estimate, value_at
from weibsym.verification.oracle.context import FAILURES, Env, Number, UnresolvedError, bits, mp
from weibsym.verification.oracle.nodes import key
from weibsym.verification.verdict import Verdict

_FUNCTIONS = ("pdf", "logpdf", "cdf", "logcdf", "sf", "logsf", "hazard", "cumhazard")
_SUMMARIES = {"mean": "mean", "var": "variance", "entropy": "entropy"}
TOLERANCES = dict.fromkeys(_FUNCTIONS, 1e-11) | dict.fromkeys(("ppf", "isf", *_SUMMARIES), 1e-10)
_PROBABILITIES = (1e-100, 1e-20, 1e-6, 0.03, 0.4)
_DIGITS = (17, 22)  # a float needs no more
_TINY = 1e-300  # floats lose digits from about here down
_LEVEL = sp.Dummy("level", real=True)


@dataclass(frozen=True)
class Miss:
    error: float
    point: dict[str, Any]
    values: tuple[Number, float]


def compiled_verdicts(family: Family) -> list[Verdict]:
    statement = read_statement("mean", "0", family)
    misses: dict[str, list[Miss | None]] = defaultdict(list)

    def measure() -> None:
        for name, miss in _measured(family, statement.families[0][1], statement.domain):
            misses[name].append(miss)

    try:
        with_oracle(SECONDS, measure)
    except TimeoutError:
        reason = f"the time limit of {SECONDS:g} s ran out"
        return [Verdict("undecided", *_sides(name), reason=reason) for name in TOLERANCES]
    return [verdict_of(_sides(name), misses[name], limit) for name, limit in TOLERANCES.items()]


def _measured(family: Family, law: Definitions, domain: ClaimDomain) -> Iterator[tuple[str, Any]]:
    first, *_, last = positions.corners(domain, 1.5)
    for position in [*positions.body(domain, 1), first, last]:
        env = domain.point(position)
        dist = family(**{name: float(env[name]) for name in family.params})
        for name, definition in _SUMMARIES.items():
            yield name, _miss(getattr(law, definition)(), env, getattr(dist, name)(), name)
        for name in ("ppf", "isf"):
            for p in _PROBABILITIES:
                x = float(getattr(dist, name)(p))
                yield name, _quantile_miss(law, env, name, p, x)
                low, high = (value_at(end, env, 40) for end in (law.low, law.high))
                if low < x < high and not 0 < abs(x) < _TINY:
                    yield from _at_point(law, env | {key(X): mp.mpf(x)}, dist, x)


def _at_point(law: Definitions, env: Env, dist: Any, x: float) -> Iterator[tuple[str, Any]]:
    for name in _FUNCTIONS:
        definition = -law.at("cumhazard", X) if name == "logsf" else law.at(name, X)
        yield name, _miss(definition, env, getattr(dist, name)(x), name)


def truth_of(expr: sp.Expr, env: Env, may_cancel: bool = False) -> Number:
    result = estimate(*(value_at(expr, env, digits) for digits in _DIGITS))
    if not result.vanishes and result.doubt > abs(result.value) / 1e14:
        result = estimate(*(value_at(expr, env, 2 * digits) for digits in _DIGITS))
    if not result.vanishes and not result.doubt <= abs(result.value) / 1e14:
        raise UnresolvedError("the values change with the precision")
    if result.vanishes and result.value and not may_cancel:
        raise UnresolvedError("a small value was lost to cancellation")
    return result.shown


def _miss(definition: sp.Expr, env: Env, computed: Any, name: str) -> Miss | None:
    try:
        truth = truth_of(definition, env, may_cancel=name in ("mean", "logpdf", "entropy"))
    except FAILURES:
        return None
    # These pass through zero, where no relative error can be kept.
    floor = 1 if name in ("logpdf", "entropy") or (name == "mean" and not truth) else _TINY
    return Miss(_error(truth, float(computed), floor), described(env), (truth, float(computed)))


def _quantile_miss(law: Definitions, env: Env, name: str, p: float, x: float) -> Miss | None:
    with mp.workprec(bits(_DIGITS[1])):
        level = -mp.log1p(-p) if name == "ppf" else -mp.ln(p)
        at_x = env | {key(X): mp.mpf(x)}
        try:
            excess = truth_of(law.at("cumhazard", X), at_x) - level if math.isfinite(x) else level
            if abs(excess) < level / 1e8:  # one Newton step is then as good as solving
                truth = x - excess / truth_of(law.at("hazard", X), at_x)
            else:
                truth = truth_of(law.where_cumhazard(_LEVEL), env | {key(_LEVEL): level})
        except FAILURES:
            return None
    return Miss(_error(truth, x, _TINY), described(env) | {"p": p}, (truth, x))


def _error(truth: Number, computed: float, floor: float) -> float:
    if not math.isfinite(float(truth)):
        agrees = not math.isfinite(computed) if mp.isnan(truth) else computed == float(truth)
        return 0.0 if agrees else math.inf
    if not math.isfinite(computed):
        return math.inf
    return float(abs(truth - computed) / max(abs(truth), floor))


def _sides(name: str) -> tuple[str, str]:
    call = name + ("(x)" if name in _FUNCTIONS else "()" if name in _SUMMARIES else "(p)")
    return call, f"compiled {name}"


def verdict_of(sides: tuple[str, str], misses: list[Miss | None], tolerance: float) -> Verdict:
    found = [miss for miss in misses if miss]
    worst = max(found, key=lambda miss: miss.error, default=None)
    fails = worst is not None and worst.error > tolerance
    if worst is None or (not fails and len(found) < 0.75 * len(misses)):
        return Verdict("undecided", *sides, reason="the oracle reached too few points")
    truth, computed = worst.values
    return Verdict(
        "refuted" if fails else "verified",
        *sides,
        digits=int(-math.log10(min(max(worst.error, 1e-16), 1))),
        points=len(found),
        counterexample=worst.point if fails else None,
        values=(mpmath.mp.make_mpf(truth._mpf_), mpmath.mp.make_mpf(from_float(computed))),
        error=worst.error,
        worst=worst.point,
        reason=f"{len(misses) - len(found)} points were out of reach" * (None in misses),
    )
