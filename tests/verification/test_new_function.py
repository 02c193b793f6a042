"""A function that SymPy lacks takes one entry in the oracle, and is named until it has one."""

from dataclasses import replace

import pytest
import scipy.special as sc
import sympy as sp

import weibsym as ws
from weibsym.language.function_entry import FunctionEntry
from weibsym.language.function_table import BY_CLASS, BY_NAME
from weibsym.verification.claims.statement import read_statement
from weibsym.verification.judge.trial import tried
from weibsym.verification.oracle.context import mp
from weibsym.verification.oracle.inspection import switches
from weibsym.verification.oracle.nodes import Root, variable
from weibsym.verification.oracle.special_values import FUNCTIONS, MpFunction

z, t = variable("z"), variable("t")


def verdict(quantity, printed):
    statement = read_statement("z", printed, over={"z": (1, 2)})
    return tried(replace(statement, quantity=quantity), brief=2)


def new_function(name):
    """With a wrong rule for its derivative, which the oracle must not take from the engine."""
    return type(name, (sp.Function,), {"fdiff": lambda self, argindex=1: sp.S.One})


def test_one_entry_gives_values_and_derivatives(monkeypatch):
    monkeypatch.setitem(FUNCTIONS, "softplus", MpFunction(lambda a: mp.log1p(mp.exp(a))))
    softplus = new_function("softplus")
    assert verdict(softplus(z), "log(1 + exp(z))").status == "verified"
    assert verdict(softplus(z), "z").status == "refuted"
    assert verdict(sp.Derivative(softplus(z**2), z), "2*z/(1 + exp(-z^2))").status == "verified"
    assert verdict(sp.Derivative(softplus(z), z, 2), "1/(2 + 2*cosh(z))").status == "verified"


def test_the_entry_says_where_an_integral_is_split(monkeypatch):
    entry = MpFunction(lambda a: max(a, mp.zero), switches=lambda a: [a])
    monkeypatch.setitem(FUNCTIONS, "ramp", entry)
    ramp = new_function("ramp")
    assert switches(ramp(t - z)) == {t - z}
    assert verdict(sp.Integral(ramp(t - z), (t, 0, 3)), "(3 - z)^2/2").status == "verified"


@pytest.mark.parametrize(
    "use",
    [
        lambda f: f(z),
        lambda f: sp.Limit(f(t + z), t, 0),
        lambda f: Root(f(t) - z, sp.Tuple(t), sp.S.Zero, sp.oo),
    ],
)
def test_a_function_without_an_entry_is_named(use):
    found = verdict(use(new_function("unlisted")), "z")
    assert found.status == "undecided"
    assert found.reason.endswith("the oracle does not know the function unlisted")


def test_a_family_declared_with_it_is_verified_once_it_has_its_entry(monkeypatch):
    def slopes(f, a):
        return [sp.exp(-(a**2) / 2) / sp.sqrt(2 * sp.pi)]

    entry = FunctionEntry("ncdf", 1, None, sc.ndtr, log=sc.log_ndtr, slopes=slopes, bounds=(0, 1))
    monkeypatch.setitem(BY_NAME, "ncdf", entry)
    monkeypatch.setitem(BY_CLASS, entry.head, entry)
    family = ws.declare("half", sf="2*ncdf(-x/s)", params={"s": (0, sp.oo)})
    claim = "pdf(s)", "sqrt(2/(pi*exp(1)))/s"
    assert ws.verify(*claim, family).reason.endswith("does not know the function ncdf")
    monkeypatch.setitem(FUNCTIONS, "ncdf", MpFunction(mp.ncdf))
    # Another family, since the first one's derivative is remembered.
    family = ws.declare("again", cdf="1 - 2*ncdf(-x/s)", params={"s": (0, sp.oo)})
    assert ws.verify(*claim, family).holds
