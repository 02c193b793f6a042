"""An exported module: the family's formulas, the public functions, and the runtime they reach."""

import math
import re
import textwrap
from collections.abc import Callable, Collection, Iterator, Mapping
from types import SimpleNamespace

from weibsym.exporting.printer import WIDTH
from weibsym.exporting.python.dialect import PythonPrinter, literal
from weibsym.exporting.python.linker import Linker
from weibsym.exporting.python.runtime import (
    calling_conventions,
    components,
    corners,
    fitter,
    many_starts,
    one_maximum,
    precision,
    whole_line,
)
from weibsym.exporting.python.runtime import censored_likelihood as likelihood
from weibsym.exporting.reference import TailValues
from weibsym.exporting.rounding import has_integral
from weibsym.exporting.routines import FamilyRoutines
from weibsym.exporting.text import comment, safe_names
from weibsym.language.writing import as_text
from weibsym.report.formulas.derivation_sheet import declared_line
from weibsym.report.text.markup import one_line
from weibsym.version import __version__

_PUBLIC_FORMULAS = ("logpdf", "logcdf", "logsf", "ppf", "isf")
_LEADING = (*_PUBLIC_FORMULAS, "loghazard", "support")
_SEARCHES = {
    search.__name__: search
    for search in (
        one_maximum.only_maximum,
        many_starts.highest_maximum,
        corners.corner_maximum,
        components.best_regular_maximum,
    )
}
_CURVES = ("pdf", "cdf", "sf")
_OF_X = ("logpdf", "pdf", "logcdf", "cdf", "logsf", "sf", "hazard", "cumhazard")


class _Calls:
    """The source of calls on the runtime, which judge their digits if the family has bounds."""

    def __init__(self, linker: Linker, has_bounds: bool, has_declared_quantile: bool) -> None:
        self.spelled, self.has_bounds = linker.spelled, has_bounds
        self._judges_quantiles = has_bounds and not has_declared_quantile
        if has_bounds:
            linker.named(precision, "PrecisionWarning", "PrecisionWarning")

    def log(self, curve: str, params: str, as_log: bool) -> str:
        """Of "pdf", "cdf" or "sf"; to be judged as a log, or else as its exponential."""
        given = f"_FAMILY, x, {params}"
        if self.has_bounds and curve == "pdf":
            return f"{self.spelled(precision.judged_density)}({given}, {as_log})"
        if self.has_bounds:
            return f"{self.spelled(precision.judged_tail)}({given}, {curve == 'sf'}, {as_log})"
        if curve == "pdf":
            return f"{self.spelled(whole_line.log_density)}({given})"
        return f"{self.spelled(whole_line.log_tails)}({given})[{int(curve == 'sf')}]"

    def quantiles(self, inverse: Callable[..., object], params: str) -> dict[str, str]:
        quantile = precision.judged_quantile if self._judges_quantiles else whole_line.quantile
        start = f"{self.spelled(quantile)}(_FAMILY, {self.spelled(inverse)}, q"
        return {"ppf": f"{start}, False, {params})", "isf": f"{start}, True, {params})"}


def module_code(routines: FamilyRoutines, routes: Collection[str], values: TailValues) -> str:
    """All but the docstring."""
    found, constants = routines.routines(routes), routines.constants()
    bounds = routines.bounds(found)
    has_bounds = "bounds" in routes and any(bounds[f"log{n}_error"] for n in _CURVES)
    found |= bounds if has_bounds else dict.fromkeys(bounds)
    found |= {} if routines.fitting.needs_chain else {"chain": None}
    tails = (found[name] for name in ("logcdf", "logsf"))
    integrals = tuple(bool(tail and has_integral(tail.value)) for tail in tails)
    constants["integrals"] = integrals, "whether the cdf and the sf are"
    members = {name: value for name, (value, _) in constants.items()} | found
    members["has_bounds"] = has_bounds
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
    calls = _Calls(linker, has_bounds, routines.family.compiled.law.is_implicit)
    public = [*_derived_functions(routines, routes, calls), *_fitting_functions(routines, calls)]
    last = [_extensions(routes, calls), *_renaming(routines, linker)]
    runtime = linker.definitions()
    used = {*re.findall(r"\bfamily\.(\w+)", "\n".join(runtime)), *_PUBLIC_FORMULAS}
    others = printed([name for name in functions if name in used and name not in _LEADING])
    entries = ["ranges=PARAMETERS,"]
    entries += [f"{n}={literal(v)},  # {why}" for n, (v, why) in constants.items() if n in used]
    pairs = " ".join(f"{name}={own}," for name, own in functions.items() if name in used)
    pairs += "".join(f" {name}=None," for name in found if name in used and not found[name])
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
    routines: FamilyRoutines, routes: Collection[str], calls: _Calls
) -> Iterator[str]:
    spelled, names = calls.spelled, ", ".join(routines.names)
    params = f"{spelled(whole_line.checked)}(_FAMILY, {names})"
    hazard = precision.judged_hazard if calls.has_bounds else whole_line.hazard
    logs = {
        n: calls.log(n, params, False) if calls.has_bounds else f"log{n}(x, {names})"
        for n in _CURVES
    }
    of_x = {name: f"np.exp({log})" for name, log in logs.items()} | {
        "hazard": f"{spelled(hazard)}(_FAMILY, x, {params})",
        "cumhazard": f"0.0 - logsf(x, {names})",
    }
    for name, value in of_x.items():
        yield _function(f"{name}(x, {names})", value)
    if "bisection" in routes:
        for name, value in calls.quantiles(whole_line.bisect, params).items():
            yield _function(f"{name}(q, {names})", value)
    # These give way to a parameter, or rvs(**fit(time), size=9) would name one argument twice.
    size, rng = safe_names(["size", "rng"], lambda name: name in routines.names)
    value = f"ppf(np.maximum(np.random.default_rng({rng}).random({size}), 2.0**-54), {names})"
    yield _function(f"rvs({names}, {size}=None, {rng}=None)", value)


def _extensions(routes: Collection[str], calls: _Calls) -> str:
    spelled = calls.spelled
    rules = {f"log{name}": f"x, p: {calls.log(name, 'p', True)}" for name in _CURVES}
    if "bisection" not in routes:
        quantiles = calls.quantiles(whole_line.closed_inverse, "p")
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
    never = f"    errors.append([logsf(np.inf, *p) - {literal(values.never)}] * len(x))\n"
    return (
        "def tail_error():\n"
        '    """The worst relative error against weibsym\'s own values, far into both tails."""\n'
        f"    x, *logs = np.transpose([  # x, logpdf, logcdf, logsf\n{rows}    ])\n"
        f"    p, tail = {literal(values.params)}, np.exp(np.minimum(*logs[1:]))\n"
        "    found = np.array([f(x, *p) for f in (logpdf, logcdf, logsf)])\n"
        "    errors = list((found - logs) / (np.abs(logs) + [[1], [1e-290], [1e-290]]))\n"
        "    back = np.where(logs[1] < logs[2], ppf(tail, *p), isf(tail, *p))\n"
        "    errors.append((back - x) / (np.abs(x) + tail / np.exp(logs[0])))\n"
        f"{never * (values.never > -math.inf)}"
        "    return float(np.max(np.abs(errors)))"
    )


def _fitting_functions(routines: FamilyRoutines, calls: _Calls) -> list[str]:
    spelled, arguments = calls.spelled, "(params, time, event=None)"
    derivatives = f"{spelled(likelihood.by_parameters)}(_FAMILY, params, time, event)"
    loglik = precision.judged_loglik if calls.has_bounds else likelihood.loglik
    search = _SEARCHES[routines.fitting.search]
    return [
        _function(
            f"loglik{arguments}",
            f"{spelled(loglik)}(_FAMILY, params, time, event)",
            "`params` is a dict, as `fit` returns it, or the values in order.",
        ),
        _function(f"score{arguments}", f"{derivatives}[0]", "The gradient of loglik."),
        _function(f"hessian{arguments}", f"{derivatives}[1]"),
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
