"""The Stan compiler and headers from the httpstan wheel, and families of every kind to try."""

import importlib.util
import os
import subprocess
from functools import cache
from math import inf
from pathlib import Path

import pytest

import weibsym as ws
from weibsym.exporting.export import exported
from weibsym.families.family import as_family

P, R = (0, inf), (-inf, inf)
LINE = {"support": R}
DECLARED = {
    "kumaraswamy": {"cdf": "1 - (1 - x^a)^b", "params": {"a": P, "b": P}, "support": (0, 1)},
    "beta": {"pdf": "x^(a-1)*(1-x)^(b-1)/B(a, b)", "params": {"a": P, "b": P}, "support": (0, 1)},
    "pareto": {"sf": "(s/x)^a", "params": {"a": P, "s": P}, "support": ("s", inf)},
    "box": {"pdf": "1/(2*s)", "params": {"m": R, "s": P}, "support": ("m - s", "m + s")},
    "spread": {
        "pdf": "1/(x*2*s)",
        "params": {"m": R, "s": P},
        "support": ("exp(m - s)", "exp(m + s)"),
    },
    "triangle": {
        "pdf": "Piecewise((2*x/(b*c), x < c), (2*(b - x)/(b*(b - c)), True))",
        "params": {"b": P, "c": (0, "b")},
        "support": (0, "b"),
    },
    "cauchy": {"pdf": "s/(pi*(s^2 + (x-m)^2))", "params": {"m": R, "s": P}, **LINE},
    "student": {"pdf": "(1 + x^2/n)^(-(n+1)/2)/(sqrt(n)*B(1/2, n/2))", "params": {"n": P}, **LINE},
    "skewed": {
        "pdf": "2/s*phi((x-m)/s)*Phi(a*(x-m)/s)",
        "params": {"m": R, "s": P, "a": R},
        **LINE,
    },
    "powered": {
        "pdf": "b/(2*a*gamma(1/b))*exp(-(abs(x-m)/a)^b)",
        "params": {"m": R, "a": P, "b": (1, inf)},
        **LINE,
    },
    "frail": {
        "hazard": "a*exp(b*x)/(1 + s*a/b*(exp(b*x) - 1)) + c",
        "params": {"a": P, "b": P, "s": P, "c": P},
    },
    "open_hazard": {"hazard": "a*exp(-1/(1 + b*x^2))", "params": {"a": P, "b": P}},
    "kinked": {
        "hazard": "a*exp(-1/(1 + x^2)) * (1 + abs(x - c))^(1/3)",
        "params": {"a": P, "c": P},
    },
    "open_pdf": {
        "pdf": "x^(a-1)*exp(-x/s - (x/s)^3)",
        "params": {"a": P, "s": P},
        "normalize": True,
    },
    "open_cdf": {
        "cdf": "2/sqrt(pi)*Integral(exp(-t^2), (t, 0, (x/s)^k))",
        "params": {"k": P, "s": P},
    },
    "falling": {"hazard": "r*exp(k*x)", "params": {"r": P, "k": R}, "defective": True},
    "ending": {
        "cdf": "p*(1 - (1 + k*x)^(-1/k))",
        "params": {"p": (0, 1), "k": R},
        "support": "x > 0 and 1 + k*x > 0",
        "defective": True,
    },
    "davies": {"quantile": "c * u^a / (1 - u)^b", "params": {"c": P, "a": P, "b": P}},
    "rice": {"pdf": "x*exp(-(x^2 + v^2)/2)*besseli(0, x*v)", "params": {"v": P}},
    "k_law": {"pdf": "x*besselk(1, x/s)*2/(pi*s^2)", "params": {"s": P}},
    "poisson_mix": {
        "sf": "Sum(exp(-m)*m^j/factorial(j)*exp(-r*(j + 1)^(1/2)*x), (j, 0, oo))",
        "params": {"m": P, "r": P},
    },
}
COMBINED = [
    "mixture(weibull, lognormal)",
    "mixture(exponential, exponential, gompertz)",
    "minimum(weibull3, gompertz)",
    "cure(uniform)",
    "truncate(weibull, lower=1, upper=12)",
]
EVERY_KIND = [*ws.catalog, *DECLARED, *COMBINED]


@cache
def family(name):
    return ws.declare(name, **DECLARED[name]) if name in DECLARED else as_family(name)


@cache
def program(name):
    """The text, and the warnings."""
    return exported(family(name), "stan")


def missing(tool):
    (pytest.fail if os.environ.get("WEIBSYM_REQUIRE_TOOLS") else pytest.skip)(f"{tool} is missing")


def stan_folder():
    spec = importlib.util.find_spec("httpstan")
    return Path(spec.origin).parent if spec else missing("httpstan")


def stanc(*arguments):
    done = subprocess.run([stan_folder() / "stanc", *arguments], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def translated(text, folder):
    """The C++ of a program, which must raise no warning."""
    (folder / "program.stan").write_text(text, "ascii")
    stanc(folder / "program.stan", "--o", folder / "program.hpp")
    return folder / "program.hpp"
