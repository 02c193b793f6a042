"""A family's derivation sheet as plain data: every formula, with its verdict."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from itertools import groupby

import sympy as sp

from weibsym.families.family import Family
from weibsym.language.latex.printer import as_latex
from weibsym.progress import counted
from weibsym.report.documents import Document
from weibsym.report.formulas.claim_results import verdict_fields
from weibsym.verification.family_checks.check_derivations import INFORMATION, sections_of
from weibsym.verification.judge.trial import with_oracle
from weibsym.verification.oracle.evaluator import forget
from weibsym.verification.processes import Job, SharedWork
from weibsym.verification.verdict import Verdict, formula_text


@dataclass(frozen=True)
class SheetEntry:
    section: str
    quantity: str
    expr: sp.Basic | None  # an equation where the quantity is one; None with no closed form
    verdict: Verdict | None
    note: str = ""

    @property
    def grounds(self) -> str:
        evidence = [] if self.verdict is None else self.verdict.evidence()
        return "; ".join(filter(None, [*evidence, self.note]))

    @property
    def status(self) -> str:
        """The verdict in a few words."""
        return self.note if self.verdict is None else f"{self.verdict.status}: {self.grounds}"


Entries = tuple[SheetEntry, ...]
Section = tuple[str, Entries]


@dataclass(frozen=True)
class DerivationSheet:
    family: Family
    against: Family | None
    entries: tuple[SheetEntry, ...]

    @property
    def title(self) -> str:
        return self.family.name + (f" against {self.against.name}" if self.against else "")

    @property
    def sections(self) -> list[Section]:
        return [(name, tuple(group)) for name, group in groupby(self.entries, lambda e: e.section)]

    def extended(self, entries: Iterable[SheetEntry]) -> "DerivationSheet":
        return replace(self, entries=(*self.entries, *entries))

    @property
    def holds(self) -> bool:
        return all(entry.verdict is None or entry.verdict.holds for entry in self.entries)

    @property
    def declared(self) -> list[str]:
        """Each family's declaration in a line."""
        return [declared_line(family) for family in (self.family, self.against) if family]


def coming_sections(
    family: Family,
    against: Family | None,
    shared: SharedWork[Entries],
    waiting: Callable[[str], AbstractContextManager[object]] = nullcontext,
) -> Iterator[Entries]:
    """In order, as they are finished here or by workers. `waiting` surrounds the wait for each."""
    titles = list(sections_of(family, against))
    here, dearest = _section_maker(family, against), (titles.index(INFORMATION),)
    job = Job(here, _section_maker, (family, against), titles.__getitem__, dearest)
    shared.assign(job, range(len(titles)))
    for place, title in enumerate(counted(titles, "section", str)):
        with waiting(title):
            while place not in shared.results:
                shared.advance(place)
        yield shared.results[place]


def _section_maker(family: Family, against: Family | None) -> Callable[[int], Entries]:
    sections = list(sections_of(family, against).items())

    def entries(place: int) -> Entries:
        title, formulas = sections[place]
        # Remembered values cost no steps, so the points would depend on who had which section.
        with_oracle(forget)
        return tuple(
            SheetEntry(title, f.quantity, abridged(f.expr, family), f.verdict(), f.note)
            for f in formulas()
        )

    return entries


def abridged(expr: sp.Basic | None, family: Family) -> sp.Basic | None:
    """A cdf that is known only as a root is written out once, and elsewhere called by its name."""
    cdf = family.law.cdf
    if expr is None or not family.law.is_implicit or expr == cdf:
        return expr
    return expr.replace(
        lambda part: part.func == cdf.func and part.args[1:] == cdf.args[1:],
        lambda part: sp.Function("cdf")(part.args[0]),
    )


def sheet_document(sheet: DerivationSheet) -> Document:
    """For JSON."""
    formulas: list[Document] = [
        {
            "section": entry.section,
            "quantity": entry.quantity,
            "formula": None if entry.expr is None else equation_text(entry.expr),
            "latex": None if entry.expr is None else as_latex(entry.expr),
            "status": entry.verdict.status if entry.verdict is not None else None,
            "note": entry.note,
            "verdict": verdict_fields(entry.verdict) if entry.verdict is not None else None,
        }
        for entry in sheet.entries
    ]
    against = sheet.against.name if sheet.against else None
    head: Document = {"family": sheet.family.name, "against": against, "declared": sheet.declared}
    return head | {"ok": sheet.holds, "formulas": formulas}


def equation_text(expr: sp.Basic) -> str:
    sides = expr.args if isinstance(expr, sp.Eq) else [expr]
    return " = ".join(map(formula_text, sides))


def declared_ranges(family: Family) -> list[tuple[sp.Symbol, sp.Expr, sp.Expr]]:
    parameters = ((p.symbol, p.low, p.high) for p in family.declaration.parameters)
    return [(family.declaration.x, *family.declaration.support), *parameters]


def declared_line(family: Family) -> str:
    declaration, ranges = family.declaration, declared_ranges(family)
    within = ", ".join(f"{z} in ({formula_text(a)}, {formula_text(b)})" for z, a, b in ranges)
    sign = "is proportional to" if declaration.normalize else "="
    kind, variable, formula = declaration.stated
    return f"{family.name}: {kind}({variable}) {sign} {formula_text(formula)}; {within}"
