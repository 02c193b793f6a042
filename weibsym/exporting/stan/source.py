"""A family as a Stan program."""

import textwrap
from collections.abc import Iterator, Sequence

from weibsym.exporting.reference import GOOD, REACH
from weibsym.exporting.refusal import refusal
from weibsym.exporting.stan.dialect import LackingError, StanPrinter
from weibsym.exporting.stan.functions import Functions
from weibsym.exporting.stan.model import CensoredModel
from weibsym.exporting.stan.names import function_name, parameter_names, plain_name
from weibsym.exporting.stan.routes import has_integral
from weibsym.exporting.text import comment
from weibsym.families.family import Family
from weibsym.report.formulas.derivation_sheet import declared_line
from weibsym.version import __version__


def source(family: Family) -> tuple[str, list[str]]:
    """The source, and what its user must be warned of."""
    name = function_name(family.name, len(family.params))
    printer = StanPrinter(f"{name}_")
    try:
        functions = Functions(
            family, name, parameter_names(list(family.params), name), printer, is_part=False
        )
        model, check = CensoredModel(functions, printer), functions.check()
    except LackingError as error:
        raise refusal(family, error.op, "Stan") from None
    helpers = [*printer.library.definitions.values(), *printer.inner, check]
    definitions = [*helpers, *functions.definitions(), *model.bounding, functions.tail_error()]
    blocks = {"functions": ["\n\n".join(definitions)], **model.blocks}
    notes = list(_warnings(functions))
    told = [*filter(None, [_renaming(family)]), *notes]
    code = (
        f"{title} {{\n{printer.indented(lines)}\n}}" for title, lines in blocks.items() if lines
    )
    return "\n\n".join([_header(functions, notes), *code]) + "\n", told


def _warnings(functions: Functions) -> Iterator[str]:
    errors = {n: max(r.errors[n] for r in functions.routes) for n in ("lpdf", "lcdf", "lccdf")}
    if poor := [f"{name} by {error:.0e}" for name, error in errors.items() if error > GOOD]:
        yield f"Digits are lost in the tails; the worst relative errors: {', '.join(poor)}."


def _renaming(family: Family) -> str:
    """What the user is told if Stan has the family's name for itself."""
    name, plain = function_name(family.name, len(family.params)), plain_name(family.name)
    if name == plain:
        return ""
    return f"Stan has its own {plain}_lpdf and allows no other, so this one is {name}_lpdf."


def _header(functions: Functions, notes: Sequence[str]) -> str:
    family, name = functions.family, functions.name
    pairs = zip(family.params, functions.names, strict=True)
    renamed = ", ".join(f"{old} is {new}" for old, new in pairs if old != new)
    suffixes = ["lpdf", "lcdf", "lccdf", *["rng"] * functions.has_rng]
    graphs = (g for r in functions.routes for g in (r.density, *(t.graph for t in r.tails)))
    before = [
        f"A distribution and a model of right-censored data, written by weibsym {__version__}.",
        declared_line(family),
        family.declaration.description,
    ]
    after = [
        _renaming(family),
        f"Stan or this program has a use for some names, so {renamed}." * bool(renamed),
        "The data are N, time and event. Fill in the lines marked PRIOR in the model block.",
        "What has no closed form is integrated numerically, which makes sampling slower."
        * any(map(has_integral, graphs)),
        f"The formulas were checked against weibsym on a few members, {REACH}, apart from what "
        f"the last digits of x do. {name}_tail_error() repeats that in Stan for one, on each run.",
        *(f"WARNING: {note}" for note in notes),
    ]
    usage = textwrap.indent("\n".join(map(functions.called, suffixes)), "//   ")
    above, below = ([comment(text, "//") for text in part if text] for part in (before, after))
    return "\n//\n".join([*above, usage, *below])
