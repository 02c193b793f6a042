"""Every mutant that differs in value is refuted, and no true formula is."""

import re

import pytest
import sympy as sp

import weibsym as ws
from weibsym.language.parser import parse

TRUTHS = [
    ("weibull", "hazard(x)", "shape/scale * (x/scale)^(shape - 1)"),
    ("weibull", "quantile(u)", "scale * (-log(1 - u))^(1/shape)"),
    ("weibull", "variance", "scale^2 * (gamma(1 + 2/shape) - gamma(1 + 1/shape)^2)"),
    ("weibull", "entropy", "EulerGamma*(1 - 1/shape) + log(scale/shape) + 1"),
    ("weibull", "fisher(shape, shape)", "((1 - EulerGamma)^2 + pi^2/6) / shape^2"),
    ("weibull1d", "mean", "2*(log(w) - 3) / (-log(w) * (log(w) - 2))"),
    ("lognormal", "variance", "(exp(sigma^2) - 1) * exp(2*mu + sigma^2)"),
    ("lindley", "sf(x)", "(1 + theta*x/(1 + theta)) * exp(-theta*x)"),
]


def mutants(formula):
    """Each sign flipped, and each constant or exponent raised by 1 and by 1e-14."""
    for match in re.finditer(r"[-+]|\d+", formula):
        old = match.group()
        changes = {"+": ["-"], "-": ["+"]}.get(old) or [f"({old} + 1)", f"({old} + 1e-14)"]
        for new in changes:
            yield formula[: match.start()] + new + formula[match.end() :]


def differs(family, formula, mutant):
    """By SymPy's own evaluation, at a point that the oracle does not choose."""
    names = {name: sp.Symbol(name) for name in ["x", "u", *ws.catalog[family].params]}
    point = {z: sp.Rational(37 + 9 * i, 100) for i, z in enumerate(names.values())}
    return abs((parse(formula, names) - parse(mutant, names)).evalf(40, subs=point)) > 1e-25


@pytest.mark.parametrize(
    ("family", "quantity", "formula"),
    [TRUTHS[0], *(pytest.param(*truth, marks=pytest.mark.slow) for truth in TRUTHS[1:])],
)
def test_mutants_are_refuted(family, quantity, formula):
    assert ws.verify(quantity, formula, family)
    changed = [mutant for mutant in mutants(formula) if differs(family, formula, mutant)]
    assert len(changed) >= 3
    survivors = [m for m in changed if ws.verify(quantity, m, family).status != "refuted"]
    assert survivors == []
