"""A function that SymPy lacks works from its entry alone."""

from math import inf

import numpy as np
import pytest
import scipy.special as sc
import sympy as sp
from mpmath import mp

import weibsym as ws
from weibsym.errors import FormulaError
from weibsym.language.function_entry import FunctionEntry
from weibsym.language.function_table import BY_CLASS, BY_NAME

DATA = np.array([0.3, 0.8, 1.1, 1.9, 2.4, 3.6])


@pytest.fixture
def add(monkeypatch):
    def added(entry):
        monkeypatch.setitem(BY_NAME, entry.names, entry)
        monkeypatch.setitem(BY_CLASS, entry.head, entry)
        return entry

    return added


def test_a_log_form_keeps_the_far_tail_in_floats(add):
    def slopes(f, z):
        return [sp.exp(-(z**2) / 2) / sp.sqrt(2 * sp.pi)]

    add(FunctionEntry("ncdf", 1, None, sc.ndtr, log=sc.log_ndtr, slopes=slopes, bounds=(0, 1)))
    family = ws.declare("half", sf="2*ncdf(-x/s)", params={"s": (0, inf)})
    assert family(s=2).logsf(200) == pytest.approx(float(mp.log(2 * mp.ncdf(-100))), rel=1e-13)
    fit, s = ws.fit(family, DATA), np.sqrt(np.mean(DATA**2))
    assert (fit.params["s"], fit.se["s"]) == pytest.approx((s, s / np.sqrt(2 * len(DATA))))


def test_a_missing_derivative_is_taken_numerically(add):
    def precise(k, z):
        return k * mp.log(z)

    add(FunctionEntry("xlogy", 2, None, sc.xlogy, precise=precise, domain=(0, sp.oo)))
    family = ws.declare("power", pdf="k*exp(xlogy(k, x))/x", params={"k": (0, inf)}, support=(0, 1))
    fit, k = ws.fit(family, DATA / 4), -1 / np.mean(np.log(DATA / 4))
    assert (fit.params["k"], fit.se["k"]) == pytest.approx((k, k / np.sqrt(len(DATA))))


def test_a_density_that_needs_a_missing_derivative_says_what_to_do(add):
    add(FunctionEntry("ncdf", 1, floats=sc.ndtr))
    with pytest.raises(FormulaError, match=r"derivative of ncdf .* Declare the pdf, .* `slopes`"):
        ws.declare("no_slopes", sf="2*ncdf(-x/s)", params={"s": (0, inf)})
    family = ws.declare("by_pdf", pdf="ncdf(-x/s)*sqrt(2*pi)/s", params={"s": (0, inf)})
    assert family(s=2).pdf(1) == pytest.approx(float(mp.ncdf(-0.5) * mp.sqrt(mp.pi / 2)))


def test_its_own_class_is_evaluated_and_printed():
    entry = FunctionEntry("half_of", 1, precise=lambda z: z / 2)
    assert float(entry(sp.Integer(3))) == 1.5
    assert sp.latex(entry(sp.Symbol("x")) ** 2) == r"{\operatorname{half\_of}\left(x\right)}^{2}"
    with pytest.raises(TypeError):
        entry(sp.S.One, sp.S.One)
