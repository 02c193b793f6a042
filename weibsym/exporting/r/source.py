"""A family as one R file: a header, the public functions, and an environment with all the rest.

R need not be installed. The routes are those that the Python module, which has the same formulas,
finds against the engine; the file carries the engine's values, so that R can check it too.
"""

import textwrap
from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from weibsym.exporting.python.dialect import python_names
from weibsym.exporting.python.source import checked_code
from weibsym.exporting.r.dialect import RPrinter, called, literal, r_names
from weibsym.exporting.r.formulas import RFormulas
from weibsym.exporting.r.linker import linked
from weibsym.exporting.r.names import stem_of
from weibsym.exporting.reference import tail_values, verdict
from weibsym.exporting.routines import FamilyRoutines
from weibsym.exporting.text import comment
from weibsym.families.family import Family
from weibsym.report.formulas.derivation_sheet import declared_line
from weibsym.version import __version__

_TOLERANCE = 1e-9  # of the file's own check
_TAILS = "lower.tail = TRUE, log.p = FALSE"
# Each public function's letter, its first argument, and those after the parameters.
_PUBLIC = (
    ("d", "x", "log = FALSE"),
    ("p", "q", _TAILS),
    ("q", "p", _TAILS),
    ("r", "n", ""),
    ("h", "x", "log = FALSE"),
)


def source(family: Family) -> tuple[str, list[str]]:
    """The source, and what its user must be warned of."""
    names, (stem, of_name) = r_names(list(family.params)), stem_of(family.name)
    routines = FamilyRoutines(family, names)
    RFormulas(routines, ())  # a refusal comes before the check, which may take long
    routes, _, errors = checked_code(FamilyRoutines(family, python_names(list(family.params))))
    renamed = {old: new for old, new in zip(family.params, names, strict=True) if old != new}
    note, is_poor = verdict(errors)
    public = list(_public_functions(stem, names, renamed))
    roots = {"d", "p", "q", "r", "h", "fit", "check"}
    roots |= {"check_renamed"} if any("check_renamed" in text for text in public) else set()
    private = textwrap.indent("\n\n".join(_private(routines, routes, roots)), "  ")
    blocks = [
        _header(family, stem, names, renamed, " ".join([*of_name, note])),
        *public,
        "# All the rest is private, and sees only base R.\n"
        f".{stem}_law <- local(envir = new.env(parent = baseenv()), {{\n{private}\n\n"
        "  environment()\n})",
    ]
    return "\n\n".join(blocks) + "\n", of_name + [note] * is_poor


def _header(
    family: Family, stem: str, names: Sequence[str], renamed: Mapping[str, str], note: str
) -> str:
    usage = [
        f"fit <- fit_{stem}(time, event) # event: 1 for a failure, 0 for a unit still running",
        f"do.call(q{stem}, c(list(0.1), fit$estimate)) # the age by which 10% fail",
    ]
    changes = ", ".join(f"{old} is called {new}" for old, new in renamed.items())
    paragraphs = [
        comment(declared_line(family), "#"),
        comment(family.declaration.description, "#"),
        comment(
            f"d{stem}, p{stem}, q{stem} and r{stem} follow R's conventions, and h{stem} is the "
            f"hazard. The parameters are {', '.join(names)}{f' ({changes})' * bool(changes)}. "
            f"fit_{stem} gives the maximum-likelihood estimate, with loglik, se and vcov.",
            "#",
        ),
        "\n".join(f"#   {line}" for line in usage),
        comment(
            "Only base R and stats are needed. A function of R's that has one of these names is "
            "masked, and stays at hand with its package, as in stats::dweibull.",
            "#",
        ),
        comment(
            f"{note} check_{stem}() tests this file in both tails. Written by weibsym "
            f"{__version__}.",
            "#",
        ),
    ]
    return "\n#\n".join(filter(None, paragraphs))


def _public_functions(stem: str, names: Sequence[str], renamed: Mapping[str, str]) -> Iterator[str]:
    law, params = f".{stem}_law", ", ".join(names)
    for letter, first, options in _PUBLIC:
        passed = [option.split(" = ")[0] for option in options.split(", ") if option]
        lines = [f"{law}${letter}({', '.join([first, f'list({params})', *passed])})"]
        if first in renamed:
            lines.insert(0, f'{law}$check_renamed(sys.call(), "{first}", "{renamed[first]}")')
        yield _function(f"{letter}{stem}", ", ".join(filter(None, [first, params, options])), lines)
    yield _function(f"fit_{stem}", "time, event = NULL", [f"{law}$fit(time, event)"])
    yield _function(f"check_{stem}", f"tolerance = {_TOLERANCE:g}", [f"{law}$check(tolerance)"])


def _function(name: str, arguments: str, lines: Sequence[str]) -> str:
    return "\n  ".join([f"{name} <- function({arguments}) {{", *lines]) + "\n}"


def _private(routines: FamilyRoutines, routes: set[str], roots: set[str]) -> Iterator[str]:
    printer, formulas, search = RPrinter(), RFormulas(routines, routes), routines.fitting.search
    yield "## The family's formulas, in forms that keep their digits in both tails."
    yield from (printer.function(name, routine) for name, routine in formulas.functions.items())
    yield from printer.inner
    yield "## What the search and the check must know of the family."
    yield "\n".join(f"# {why}\n{name} <- {text}" for name, text, why in formulas.constants())
    yield f"best_maximum <- function(surface) {search}(surface)"
    yield _reference(formulas.family)
    yield from linked({*roots, search, *printer.called}, formulas.traits)


def _reference(family: Family) -> str:
    params, rows, never = tail_values(family)
    lines = [
        literal((x, float(lower < upper), log_pdf, float(np.minimum(lower, upper))))
        for x, log_pdf, lower, upper in rows
    ]
    return (
        "# weibsym's values for one member: x, 1 in the lower tail and 0 in the upper, and the\n"
        "# logs of the density and of that tail.\n"
        f"REFERENCE_MEMBER <- {literal(params)}\nREFERENCE <- {called('rbind', lines)}\n"
        f"REFERENCE_NEVER <- {literal(never)} # the log of the share that never fails"
    )
