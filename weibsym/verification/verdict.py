"""What verification concludes about one claim."""

import html
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import mpmath
import sympy as sp

from weibsym.language.parser import split_relation
from weibsym.language.writing import as_text

Status = Literal["proved", "verified", "refuted", "undecided"]
Point = dict[str, float | list[float]]  # by symbol; the sample is under "x[i]"


@dataclass(frozen=True, repr=False)
class Verdict:
    """The result of `verify`, which is true if the claim holds.

    - `status` is "verified" if the sides agree at every point tried, and "proved" if algebra also
      shows them to be identical. Otherwise it is "refuted" or "undecided".
    - `points` were compared, and `digits` is the fewest digits of agreement at any of them.
    - `counterexample` maps names to values at which a refuted claim fails, with a sample under
      "x[i]". `worst` is the point at which an approximation is furthest off. `values` are the two
      sides at that point, and `error` is their difference relative to the quantity.
    - `correct` is weibsym's formula for a refuted claim's quantity, if it has one that passes.
    - `reason` says why a claim is undecided, that a series diverges, or how many points were moved
      or skipped.
    - `read` is the claim in plain text, if a side was LaTeX.
    """

    status: Status
    quantity: str
    printed: str
    digits: int = 0
    points: int = 0
    counterexample: Point | None = None
    values: tuple[mpmath.mpf, mpmath.mpf] | None = None
    error: float | None = None
    worst: Point | None = None
    correct: sp.Expr | None = None
    reason: str = ""
    read: str = ""

    @property
    def holds(self) -> bool:
        """Whether it is proved or verified."""
        return self.status in ("proved", "verified")

    @property
    def statement(self) -> str:
        """The claim in one line."""
        relation = "= " if split_relation(self.printed)[1] == self.printed else ""
        return f"{self.quantity} {relation}{self.printed}"

    def evidence(self) -> list[str]:
        """The grounds for the status, a line each."""
        lines: list[str] = []
        point = self.counterexample if self.status == "refuted" else self.worst
        lines += [f"read as: {self.read}"] * bool(self.read)
        if self.values and point is not None:
            left, right = _shown_apart(*self.values)
            where = assignments(point)
            lead = ("worst at " if self.worst else "at ") + where + ": " if where else ""
            off = f" (relative error {self.error:.2g})" if self.error is not None else ""
            lines.append(f"{lead}the quantity is {left}, the printed side {right}{off}")
        elif self.holds:
            lines.append(f"{self.digits} digits at {self.points} point" + "s" * (self.points != 1))
        if self.correct is not None:
            lines.append(f"correct: {formula_text(self.correct)}")
        return lines + [self.reason] * bool(self.reason)

    def __bool__(self) -> bool:
        """So that `assert ws.verify(...)` fails for a claim that does not hold."""
        return self.holds

    def __repr__(self) -> str:
        return "\n  ".join([f"{self.status}: {self.statement}", *self.evidence()])

    def _repr_html_(self) -> str:
        colour = "#1a7f37" if self.holds else "#cf222e" if self.status == "refuted" else "#9a6700"
        lines = "".join(f"<br>{html.escape(line)}" for line in self.evidence())
        return (
            f'<p class="tex2jax_ignore mathjax_ignore"><b style="color:{colour}">{self.status}</b> '
            f"<code>{html.escape(self.statement)}</code><small>{lines}</small></p>"
        )


def assignments(values: Mapping[str, object]) -> str:
    return ", ".join(f"{name} = {value}" for name, value in values.items())


def formula_text(expr: sp.Basic) -> str:
    """As the parser would read it."""
    return as_text(expr)


def _shown_apart(a: mpmath.mpf, b: mpmath.mpf) -> tuple[str, str]:
    """Two numbers with enough digits to show where they differ."""
    digits = next((d for d in range(7, 40) if mpmath.nstr(a, d) != mpmath.nstr(b, d)), 7) + 3
    return mpmath.nstr(a, digits), mpmath.nstr(b, digits)
