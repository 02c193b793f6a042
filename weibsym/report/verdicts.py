"""The results of a claims file as plain data."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, get_args

import mpmath

from weibsym.verification.claims.statement import Statement
from weibsym.verification.claims_file import KINDS, ClaimResult, ClaimsFile
from weibsym.verification.verdict import Status, Verdict, formula_text


def verdict_fields(verdict: Verdict) -> dict[str, Any]:
    """For JSON. The values are text, since two of them may differ beyond a float's digits."""
    values = [mpmath.nstr(value, 32) for value in verdict.values or ()]
    return {
        "status": verdict.status,
        "quantity": verdict.quantity,
        "printed": verdict.printed,
        "digits": verdict.digits,
        "points": verdict.points,
        "counterexample": verdict.counterexample,
        "worst": verdict.worst,
        "values": dict(zip(("quantity", "printed"), values, strict=False)) or None,
        "error": verdict.error,
        "correct": None if verdict.correct is None else formula_text(verdict.correct),
        "reason": verdict.reason,
    }


def claims_document(contents: ClaimsFile, results: Sequence[ClaimResult]) -> dict[str, Any]:
    claims = []
    for result in results:
        claim, correction = result.claim, None
        if claim.correction and result.correction is not None:
            correction = verdict_fields(result.correction) | _setting(claim.correction)
        claims.append(
            {"ref": claim.ref}
            | verdict_fields(result.verdict)
            | _setting(claim.statement)
            | {"expect": claim.expect, "as_expected": result.as_expected}
            | {"kind": claim.kind, "note": claim.note, "correction": correction}
        )
    ok = all(result.as_expected for result in results)
    return {
        "title": contents.title,
        "define": contents.define,
        "ok": ok,
        "counts": _counts(results),
        "claims": claims,
    }


def _setting(statement: Statement) -> dict[str, Any]:
    family, against = [*(family.name for family, _ in statement.families), None, None][:2]
    return {"family": family, "against": against, "rtol": statement.rtol, "over": statement.over}


def _counts(results: Sequence[ClaimResult]) -> dict[str, int]:
    counts = Counter(result.verdict.status for result in results)
    return {status: counts[status] for status in get_args(Status)}


def summary(results: Sequence[ClaimResult]) -> str:
    counts = ", ".join(f"{n} {status}" for status, n in _counts(results).items() if n)
    surprises = [result.claim.ref for result in results if not result.as_expected]
    end = f"Not as expected: {'; '.join(surprises)}." if surprises else "All as expected."
    return f"{len(results)} claim{'s' * (len(results) != 1)}: {counts}. {end}"


def status_of(result: ClaimResult) -> str:
    status = result.verdict.status
    if result.claim.expect != "refuted":
        return status
    return f"{status}, as expected" if status == "refuted" else f"{status}, against expectation"


def remarks(result: ClaimResult) -> list[str]:
    """What a reader needs beside the claim and its status, a line each."""
    claim, correction = result.claim, result.correction
    lines = [*filter(None, [_conditions(claim.statement)]), *result.verdict.evidence()]
    if claim.correction and correction is not None:
        lines = [line for line in lines if not (correction.holds and line.startswith("correct:"))]
        lines.append(f"correction, {correction.status}: {correction.statement}")
        if _conditions(claim.correction) not in ("", _conditions(claim.statement)):
            lines[-1] += f" ({_conditions(claim.correction)})"
        lines += correction.evidence() if not correction.holds or correction.error else []
    return [*lines, KINDS[claim.kind]] if claim.kind else lines


def _conditions(statement: Statement) -> str:
    parts = [" against ".join(family.name for family, _ in statement.families)]
    for name, span in statement.over.items():
        parts.append(f"{name} {'in' if span.startswith('(') or '..' in span else '='} {span}")
    parts.append(f"rtol = {statement.rtol:g}" if statement.rtol else "")
    return ", ".join(filter(None, parts))
