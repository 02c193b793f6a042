"""Fill the template's blanks, add the helpers that it calls, and drop what nothing calls."""

from __future__ import annotations

import ast
import inspect
import re
import textwrap
from collections import defaultdict
from collections.abc import Collection
from functools import cache
from importlib.resources import files
from string import Template
from typing import Any

from weibsym.compiler import ops
from weibsym.exporting.blanks import Blanks
from weibsym.exporting.printer import WIDTH
from weibsym.numerics import special
from weibsym.report.markup import one_line
from weibsym.report.sheet import declared_line
from weibsym.version import __version__

_PARTS = ("distribution", "likelihood", "search", "quadrature")
# A line of a template that ends in `#if NAME` or `#if not NAME` depends on that route.
_CONDITION = re.compile(r" *#if (not )?(\w+)$")


def assemble(formulas: Blanks, routes: Collection[str], note: str = "") -> str:
    lines = []
    for line in _template().splitlines():
        condition = _CONDITION.search(line)
        if not condition or (condition[2] in routes) != bool(condition[1]):
            lines.append(_CONDITION.sub("", line))
    # Only a function that is then dropped can have a blank with no text.
    text = Template("\n".join(lines)).substitute(defaultdict(lambda: "pass", formulas.blanks))
    header, *blocks = text.split("\n\n\n")
    blocks += [*formulas.printer.integrands, *_helpers()]
    source = "\n\n\n".join([header, *_called(blocks)]) + "\n"
    if not re.search(r"\bsc\.", source):
        source = source.replace("import scipy.special as sc\n", "")
    return f'"""{_docstring(formulas, note)}"""\n\n{source}'


@cache
def _template() -> str:
    folder = files("weibsym.exporting")
    return "\n\n".join((folder / f"{part}.tmpl").read_text("utf-8") for part in _PARTS)


@cache
def _helpers() -> list[str]:
    """The engine's own array functions, made private and without their annotations."""
    own = [f for f in vars(special).values() if getattr(f, "__module__", "") == special.__name__]
    functions: list[Any] = [*filter(inspect.isfunction, own), ops.where]
    calls = re.compile(rf"(?<![\w.])({'|'.join(f.__name__ for f in functions)})(?=\()")

    def unannotated(head: re.Match[str]) -> str:
        arguments = ast.parse(f"def f({head[3]}): pass").body[0].args  # type: ignore[attr-defined]
        for argument in ast.walk(arguments):
            if isinstance(argument, ast.arg):
                argument.annotation = None
        return f"{head[1]}def {head[2]}({ast.unparse(arguments)}):"

    sources = (inspect.getsource(function).strip() for function in functions)
    sources = (re.sub(r"(?ms)^( *)def (\w+)\((.*?)\) -> [^\n]*:$", unannotated, s) for s in sources)
    return [calls.sub(r"_\1", re.sub(r"(?m)^( +\w+): [^=\n]+ = ", r"\1 = ", s)) for s in sources]


def _called(blocks: list[str]) -> list[str]:
    """The blocks that are public, and the private functions that those reach."""
    private = {m[1]: block for block in blocks if (m := re.match(r"def (_\w+)", block))}
    reached = [block for block in blocks if block not in private.values()]
    for block in reached:  # grows as it is read
        reached += [private.pop(name) for name in re.findall(r"\b_\w+", block) if name in private]
    return [block for block in blocks if block in reached]


def _docstring(formulas: Blanks, note: str) -> str:
    family, names = formulas.family, ", ".join(formulas.names)

    def paragraph(text: str) -> str:
        """Users' words stay words: they cannot close the string, or declare an encoding."""
        lines = textwrap.fill(one_line(text), WIDTH - 4, break_on_hyphens=False)
        return lines.replace("\\", "\\\\").replace('"', '\\"')

    usage = [
        "params = fit(time, event)  # event: 1 for a failure, 0 for a unit still running",
        "b10 = ppf(0.1, **params)",
        "covariance = np.linalg.inv(-hessian(params, time, event))",
    ]
    parts = [
        f"A distribution and its maximum-likelihood fitter, written by weibsym {__version__}.",
        paragraph(declared_line(family)),
        paragraph(family.declaration.description),
        "\n".join(f"    {line}" for line in usage),
        paragraph(
            f"pdf, logpdf, cdf, logcdf, sf, logsf, hazard and cumhazard take (x, {names}); ppf and "
            "isf take a probability for x. Only NumPy and SciPy are needed."
        ),
        paragraph(note),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"
