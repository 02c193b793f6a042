"""An exported module: public functions, the family's class, and what they reach of the runtime."""

import textwrap
from collections.abc import Collection, Iterator, Mapping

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
from weibsym.exporting.routines import FamilyRoutines, Routine
from weibsym.report.formulas.derivation_sheet import declared_line
from weibsym.report.text.markup import one_line
from weibsym.version import __version__


def module_code(routines: FamilyRoutines, routes: Collection[str]) -> str:
    """All but the docstring."""
    found = routines.routines(routes)
    members = {name: value for name, (value, _) in routines.constants().items()} | found
    never = {f"{'not ' * bool(value)}family.{name}" for name, value in members.items()}
    # Only a threshold's coordinate has a lower bound in the search.
    linker = Linker(never if members["thresholds"] else {*never, "np.isfinite(lower).any()"})
    linker.named(calling_conventions, "NoMaximumError", "NoEstimateError")
    parameters = routines.family.declaration.parameters
    ranges = {p.name: tuple(p.bounds) for p in parameters}
    renamed = {p.name: n for p, n in zip(parameters, routines.names, strict=True) if p.name != n}
    more = ", and keeps to _Family.rules" if found["margins"] else ""
    head = [f"# Each parameter lies strictly between these ends{more}."]
    head.append(_assignment("PARAMETERS", ranges))
    decorator = ""
    if renamed:
        head.append(_assignment("_RENAMED", renamed))
        decorator = f"@{linker.spelled(calling_conventions.takes_declared_names)}(_RENAMED)\n"
    blocks = [
        *linker.definitions(),  # a decorator must stand above its uses
        *(decorator + text for text in _distribution_functions(routines, routes, linker)),
        *_fitting_functions(routines, linker),
        *_family_class(routines, found, linker),
    ]
    header = "\n".join([linker.imports(), "", *head])
    return "\n\n\n".join([header, *blocks, *linker.definitions()]) + "\n"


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
        paragraph(note),
    ]
    return '"""' + "\n\n".join(filter(None, parts)) + '\n"""'


def _distribution_functions(
    routines: FamilyRoutines, routes: Collection[str], linker: Linker
) -> Iterator[str]:
    spelled, names = linker.spelled, ", ".join(routines.names)
    params = f"{spelled(whole_line.checked)}(_FAMILY, {names})"
    tails = f"{spelled(whole_line.log_tails)}(_FAMILY, x, {params})"
    of_x = {
        "logpdf": f"{spelled(whole_line.log_density)}(_FAMILY, x, {params})",
        "pdf": f"np.exp(logpdf(x, {names}))",
        "logcdf": f"{tails}[0]",
        "cdf": f"np.exp(logcdf(x, {names}))",
        "logsf": f"{tails}[1]",
        "sf": f"np.exp(logsf(x, {names}))",
        "hazard": f"{spelled(whole_line.hazard)}(_FAMILY, x, {params})",
        "cumhazard": f"0.0 - logsf(x, {names})",
    }
    for name, value in of_x.items():
        yield _function(f"{name}(x, {names})", value)
    inverse = spelled(whole_line.bisect if "bisection" in routes else whole_line.closed_inverse)
    for name, from_above in (("ppf", False), ("isf", True)):
        value = f"{spelled(whole_line.quantile)}(_FAMILY, {inverse}, q, {from_above}, {params})"
        yield _function(f"{name}(q, {names})", value)
    value = f"ppf(np.maximum(np.random.default_rng(rng).random(size), 2.0**-54), {names})"
    yield _function(f"rvs({names}, size=None, rng=None)", value)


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


def _family_class(
    routines: FamilyRoutines, found: Mapping[str, Routine | None], linker: Linker
) -> list[str]:
    """A `GeneratedFamily`, and the integrands that it calls."""
    printer = PythonPrinter(linker, routines.is_on_whole_line)
    constants = ["ranges = PARAMETERS"]
    constants += [f"{n} = {literal(v)}  # {why}" for n, (v, why) in routines.constants().items()]
    if absent := [name for name, routine in found.items() if routine is None]:
        constants.append(" = ".join([*absent, "None"]))
    members = [
        '"""The formulas. They hold inside the support, and keep their digits in the tails."""',
        "\n".join(constants),
        *(
            printer.function(name, routine).replace("(", "(self, ", 1)
            for name, routine in found.items()
            if routine
        ),
    ]
    body = textwrap.indent("\n\n".join(members), "    ")
    return [f"class _Family:\n{body}", "_FAMILY = _Family()", *printer.inner]


def _function(signature: str, value: str, meaning: str = "") -> str:
    return f"def {signature}:\n" + f'    """{meaning}"""\n' * bool(meaning) + f"    return {value}"


def _assignment(name: str, table: Mapping[str, object]) -> str:
    line = f"{name} = {literal(table)}"
    items = (f"    {literal(key)}: {literal(value)}," for key, value in table.items())
    return line if len(line) <= WIDTH else "\n".join([f"{name} = {{", *items, "}"])
