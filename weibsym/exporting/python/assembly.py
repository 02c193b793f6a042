"""An exported module: the family's formulas, the public functions, and the runtime they reach."""

import re
import textwrap
from collections.abc import Collection, Iterator, Mapping
from types import SimpleNamespace

from weibsym.exporting.printer import WIDTH
from weibsym.exporting.python.dialect import PythonPrinter, literal
from weibsym.exporting.python.linker import Linker
from weibsym.exporting.python.runtime import (
    calling_conventions,
    components,
    fitter,
    many_starts,
    whole_line,
)
from weibsym.exporting.python.runtime import censored_likelihood as likelihood
from weibsym.exporting.reference import TailValues
from weibsym.exporting.routines import FamilyRoutines
from weibsym.exporting.text import comment, safe_names
from weibsym.language.writing import as_text
from weibsym.report.formulas.derivation_sheet import declared_line
from weibsym.report.text.markup import one_line
from weibsym.version import __version__

_PUBLIC_FORMULAS = ("logpdf", "logcdf", "logsf", "ppf", "isf")
_LEADING = (*_PUBLIC_FORMULAS, "loghazard", "support")
_OF_X = ("logpdf", "pdf", "logcdf", "cdf", "logsf", "sf", "hazard", "cumhazard")


def module_code(routines: FamilyRoutines, routes: Collection[str], values: TailValues) -> str:
    """All but the docstring."""
    found, constants = routines.routines(routes), routines.constants()
    found |= {f"log{curve}_error": routines.rounding(curve) for curve in ("pdf", "sf")}
    members = {name: value for name, (value, _) in constants.items()} | found
    functions = {n: n if n in _PUBLIC_FORMULAS else f"_{n}" for n, own in found.items() if own}
    linker = Linker(_ruled_out(members, len(routines.names)), functions.values())
    printer = PythonPrinter(linker, routines.is_on_whole_line)

    def printed(names: Collection[str]) -> list[str]:
        """Those routines, and then their integrands."""
        texts = [printer.function(functions[n], own) for n in names if (own := found.get(n))]
        inner, printer.inner = printer.inner, []
        return texts + inner

    formulas = [*printed(_LEADING), *linker.definitions()]
    formulas[0] = (
        "# The family's formulas, in forms that keep their digits in the tails. As written here\n"
        "# they hold inside the support; the last lines of the file extend them to any x.\n\n\n"
    ) + formulas[0]
    linker.named(calling_conventions, "NoMaximumError", "NoEstimateError")
    public = [*_derived_functions(routines, routes, linker), *_fitting_functions(routines, linker)]
    last = [_extensions(routes, linker), *_renaming(routines, linker)]
    runtime = linker.definitions()
    used = {*re.findall(r"\bfamily\.(\w+)", "\n".join(runtime)), *_PUBLIC_FORMULAS}
    others = printed([name for name in functions if name in used and name not in _LEADING])
    entries = ["ranges=PARAMETERS,"]
    entries += [f"{n}={literal(v)},  # {why}" for n, (v, why) in constants.items() if n in used]
    pairs = " ".join(f"{name}={own}," for name, own in functions.items() if name in used)
    entries += textwrap.wrap(pairs, printer.room)
    namespace = f"_FAMILY = {linker.spelled(SimpleNamespace)}(\n{printer.indented(entries)}\n)"
    helpers = linker.definitions()
    parameters = routines.family.declaration.parameters
    ranges = {p.name: tuple(p.bounds) for p in parameters}
    dependent = " and ".join(
        f"{as_text(p.low)} < {p.name} < {as_text(p.high)}" for p in parameters if p.is_dependent
    )
    more = f". Within them, {dependent}" if dependent else ""
    meaning = comment(f"Each parameter lies strictly between these ends{more}.", "#")
    head = [linker.imports(), "", meaning]
    blocks = [
        "\n".join([*head, _assignment("PARAMETERS", ranges)]),
        *formulas,
        *public,
        _tail_error(values),
        *others,
        *runtime,
        *helpers,
        namespace,
        *last,
    ]
    return "\n\n\n".join(blocks) + "\n"


def _ruled_out(members: Mapping[str, object], parameter_count: int) -> set[str]:
    """Tests in the runtime that are false for this family."""
    never = {f"{'not ' * bool(value)}family.{name}" for name, value in members.items()}
    never.add("not len(u) > 1" if parameter_count > 1 else "len(u) > 1")
    # Only a threshold's coordinate has a lower bound in the search.
    return never if members["thresholds"] else {*never, "np.isfinite(lower).any()"}


def docstring(routines: FamilyRoutines, note: str) -> str:
    family, names = routines.family, ", ".join(routines.names)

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
        paragraph(f"{note} tail_error() repeats the check for one."),
    ]
    return '"""' + "\n\n".join(filter(None, parts)) + '\n"""'


def _derived_functions(
    routines: FamilyRoutines, routes: Collection[str], linker: Linker
) -> Iterator[str]:
    spelled, names = linker.spelled, ", ".join(routines.names)
    params = f"{spelled(whole_line.checked)}(_FAMILY, {names})"
    of_x = {
        "pdf": f"np.exp(logpdf(x, {names}))",
        "cdf": f"np.exp(logcdf(x, {names}))",
        "sf": f"np.exp(logsf(x, {names}))",
        "hazard": f"{spelled(whole_line.hazard)}(_FAMILY, x, {params})",
        "cumhazard": f"0.0 - logsf(x, {names})",
    }
    for name, value in of_x.items():
        yield _function(f"{name}(x, {names})", value)
    if "bisection" in routes:
        for name, value in _quantiles(linker, spelled(whole_line.bisect), params).items():
            yield _function(f"{name}(q, {names})", value)
    # These give way to a parameter, or rvs(**fit(time), size=9) would name one argument twice.
    size, rng = safe_names(["size", "rng"], lambda name: name in routines.names)
    value = f"ppf(np.maximum(np.random.default_rng({rng}).random({size}), 2.0**-54), {names})"
    yield _function(f"rvs({names}, {size}=None, {rng}=None)", value)


def _quantiles(linker: Linker, inverse: str, params: str) -> dict[str, str]:
    start = f"{linker.spelled(whole_line.quantile)}(_FAMILY, {inverse}, q"
    return {"ppf": f"{start}, False, {params})", "isf": f"{start}, True, {params})"}


def _extensions(routes: Collection[str], linker: Linker) -> str:
    spelled = linker.spelled
    tails = f"x, p: {spelled(whole_line.log_tails)}(_FAMILY, x, p)"
    density = f"x, p: {spelled(whole_line.log_density)}(_FAMILY, x, p)"
    rules = {"logpdf": density, "logcdf": f"{tails}[0]", "logsf": f"{tails}[1]"}
    if "bisection" not in routes:
        quantiles = _quantiles(linker, spelled(whole_line.closed_inverse), "p")
        rules |= {name: f"q, p: {value}" for name, value in quantiles.items()}
    extended = spelled(whole_line.extended)
    lines = (f"{name} = {extended}(_FAMILY, {name}, lambda {rule})" for name, rule in rules.items())
    return "\n".join(
        ["# From here on the formulas take any x, and check their parameters.", *lines]
    )


def _renaming(routines: FamilyRoutines, linker: Linker) -> Iterator[str]:
    pairs = zip(routines.family.params, routines.names, strict=True)
    if renamed := {declared: name for declared, name in pairs if declared != name}:
        wrapper = linker.spelled(calling_conventions.takes_declared_names)
        names = ", ".join([*_OF_X, "ppf", "isf", "rvs"])
        yield (
            f"{_assignment('_RENAMED', renamed)}\n"
            f"{names} = map(\n    {wrapper}(_RENAMED),\n    ({names}),\n)"
        )


def _tail_error(values: TailValues) -> str:
    rows = "".join(f"        {literal(row)},\n" for row in values.rows)
    return (
        "def tail_error():\n"
        '    """The worst relative error against weibsym\'s own values, far into both tails."""\n'
        f"    x, *right = np.transpose([  # x, logpdf, logcdf, logsf\n{rows}    ])\n"
        f"    found = [f(x, *{literal(values.params)}) for f in (logpdf, logcdf, logsf)]\n"
        "    sizes = np.abs(right) + [[1], [1e-290], [1e-290]]\n"
        "    return float(np.max(np.abs(np.subtract(found, right)) / sizes))"
    )


def _fitting_functions(routines: FamilyRoutines, linker: Linker) -> list[str]:
    spelled, arguments = linker.spelled, "(params, time, event=None)"
    params = f"{spelled(likelihood.in_order)}(_FAMILY, params)"
    data = f"*{spelled(likelihood.split)}(time, event)"
    derivatives = f"{spelled(likelihood.derivatives)}(_FAMILY, {params}, {data})"
    search = many_starts.only_maximum if routines.has_one_maximum else many_starts.highest_maximum
    search = components.best_regular_maximum if routines.parts else search
    return [
        _function(
            f"loglik{arguments}",
            f"{spelled(likelihood.loglik)}(_FAMILY, params, time, event)",
            "`params` is a dict, as `fit` returns it, or the values in order.",
        ),
        _function(f"score{arguments}", f"{derivatives}[1]", "The gradient of loglik."),
        _function(f"hessian{arguments}", f"{derivatives}[2]"),
        _function(
            "fit(time, event=None)",
            f"{spelled(fitter.fit)}(_FAMILY, time, event, {spelled(search)})",
            "The maximum-likelihood estimates by name. Raises NoEstimateError if there are none.",
        ),
    ]


def _function(signature: str, value: str, meaning: str = "") -> str:
    return f"def {signature}:\n" + f'    """{meaning}"""\n' * bool(meaning) + f"    return {value}"


def _assignment(name: str, table: Mapping[str, object]) -> str:
    line = f"{name} = {literal(table)}"
    items = (f"    {literal(key)}: {literal(value)}," for key, value in table.items())
    return line if len(line) <= WIDTH else "\n".join([f"{name} = {{", *items, "}"])
