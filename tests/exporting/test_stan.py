"""Exported Stan as text, and through the Stan compiler. `test_stan_running.py` runs it."""

import re
from collections import defaultdict
from math import inf

import pytest

import weibsym as ws
from tests.exporting.stan_tools import EVERY_KIND, P, program, stanc, translated
from tests.exporting.test_export import slow_but
from weibsym.compiler import ops
from weibsym.compiler.graph import Op, const, var
from weibsym.compiler.rewriting import implicit
from weibsym.compiler.rewriting.library import library_op
from weibsym.compiler.rewriting.rewrite import value_of
from weibsym.errors import WeibsymError
from weibsym.exporting.export import exported
from weibsym.exporting.printer import Routine
from weibsym.exporting.stan.dialect import LackingError, StanPrinter
from weibsym.exporting.stan.library import definitions_in
from weibsym.exporting.stan.names import function_name
from weibsym.language.function_table import TABLE

QUICK = ["weibull", "gev", "inverse_gaussian", "uniform", "box", "cure(uniform)"]
LACKING = "gammaincinv Ei erfi zeta hyp1f1 hyp2f1 polylog lerchphi"
# The compiler restates these in other terms, and never calls their own floats.
RESTATED = "lowergamma uppergamma besseli besselk gamma"


@pytest.mark.parametrize("name", slow_but(EVERY_KIND, QUICK))
def test_a_family_passes_the_compiler(name, tmp_path):
    text, notes = program(name)
    translated(text, tmp_path)
    assert [note for note in notes if not note.startswith("Stan has its own")] == []
    assert text.count("// PRIOR: ") == len(re.search(r"_lpdf\(x \| (.*)\)", text)[1].split(","))


def test_the_functions_have_the_family_s_name_wherever_stan_allows_it():
    for suffix in ("lpdf", "lcdf", "lccdf", "rng"):
        assert f"real gev_{suffix}(" in program("gev")[0]
    assert "bisected" not in program("gev")[0] + program("weibull")[0]
    assert "_rng" not in program("inverse_gaussian")[0]
    with pytest.warns(UserWarning, match="own weibull_lpdf .* is ws_weibull_lpdf"):
        assert "is ws_weibull_lpdf." in ws.export("weibull", "Stan").partition("functions {")[0]
    assert function_name("weibull", 3) == "weibull"


def test_every_distribution_of_stan_is_known():
    counts, pattern = defaultdict(set), r"(?m)^(\w+)_(lpdf|lcdf|lccdf|rng)\(((?:real(?:, )?)*)\) "
    for name, suffix, arguments in re.findall(pattern, stanc("--dump-stan-math-signatures")):
        counts[name].add(arguments.count("real") - (suffix != "rng"))
    assert counts["weibull"] == {2}
    assert all(function_name(name, n) != name for name, own in counts.items() for n in own)


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("weibull3", "real<upper=lowest> loc;"),
        ("uniform", "real<lower=fmax(0.0, highest)> upper_;"),
        ("box", "real<lower=highest> high_end;"),
        ("cure(uniform)", "if (event[n]) highest = fmax(highest, time[n]);"),
        pytest.param("triangle", "real<lower=0.0, upper=b> c;", marks=pytest.mark.slow),
    ],
)
def test_bounds_keep_the_data_inside_the_support(name, line):
    assert line in program(name)[0]


def test_only_what_is_needed_is_written():
    text = program("weibull")[0]
    for name in re.findall(r"(?m)^  \w+ (\w+)\(", text):
        assert len(re.findall(rf"\b{name}\(", text)) > 1, name


@pytest.mark.parametrize(
    "names",
    slow_but(
        [("lower", "lower_"), ("N", "λ"), ("v1", "值"), ("a__", "a_lupdf"), ("exp", "target")],
        [("lower", "lower_")],
    ),
)
def test_names_and_descriptions_stay_text(names, tmp_path):
    words = '7 é*/ } "\n#include /etc/hosts\r/* model { \\'
    formula = "1/(1 + (x/{1})^{0})".format(*names)
    family = ws.declare(words, sf=formula, params=dict.fromkeys(names, P), description=words)
    header, _, code = (text := ws.export(family, "stan")).partition("\nfunctions {")
    translated(text, tmp_path)
    assert all(line.startswith("//") for line in header.splitlines())
    assert not re.search(r"\*/|/\*|#include", text)
    assert "real f_7_include_etc_hosts_model_lpdf(" in code


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"pdf": "x^a*besselk(a, x)*2^(1 - a)/(sqrt(pi)*gamma(a + 1/2))"}, "function besselk"),
        ({"pdf": "x^a/(gamma(a + 1)*zeta(a + 1)*(exp(x) - 1))"}, "lacks the function zeta"),
        ({"sf": "polylog(2, exp(-a*x)/2)/polylog(2, 1/2)"}, "polylog"),
    ],
)
def test_a_function_that_stan_lacks_is_named(fields, words):
    with pytest.raises(WeibsymError, match=words):
        ws.export(ws.declare("f", params={"a": P}, **fields), "stan")


@pytest.mark.slow
def test_digits_that_cannot_be_kept_are_warned_of():
    family = ws.declare("f", sf="(1 + x/s + (x/s)^2/2)*exp(-x/s) ", params={"s": P})
    assert exported(family, "stan")[1] == []  # the integral of the density mends its cdf
    ragged = "(exp(-x/s) - 2*exp(-2*x/s) + exp(-3*x/s))*3/s"
    text, notes = exported(ws.declare("f", pdf=ragged, params={"s": (0, inf)}), "stan")
    assert any("Digits are lost" in note and "lpdf by" in note for note in notes)
    assert "// WARNING: Digits are lost" in text


def all_ops():
    own = [op for module in (ops, implicit) for op in vars(module).values() if isinstance(op, Op)]
    yield from ((op, False) for op in own)
    for entry in TABLE:
        name = entry.names.split()[0] if entry.names else "restated"
        if (entry.log or entry.floats) and name not in ("restated", *RESTATED.split()):
            yield library_op(entry.head, value_of), name in LACKING.split()
            if entry.sign and name != "erfi":
                yield ops.stepwise(entry.sign), name in LACKING.split()


def test_each_op_has_a_form_in_stan_unless_it_is_known_to_be_lacking():
    def is_lacking(op):
        x = var("x")
        try:
            graph = op(const(0), const(0), x)
            StanPrinter("").statements(Routine({x: "x"}, {"value": graph}))
        except LackingError:
            return True
        except ValueError:  # its form takes two arguments
            StanPrinter("").statements(Routine({x: "x"}, {"value": op(x, x)}))
        return False

    assert [op for op, is_known in all_ops() if is_lacking(op) != is_known] == []


def test_every_helper_passes_the_compiler(tmp_path):
    printer = StanPrinter("f_")
    for name in definitions_in("special"):
        printer.library.special(name)
    translated("functions {\n" + "\n".join(printer.library.definitions.values()) + "\n}", tmp_path)
