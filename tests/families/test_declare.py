import pickle
from math import exp, inf

import pytest
import sympy as sp

import weibsym as ws
from tests.published import EXAMPLES
from weibsym.families.validation.validity import check_distribution

RATE = {"a": (0, inf)}


@pytest.mark.parametrize("name", ws.catalog)
def test_the_catalogue_passes_the_checks_of_a_users_family(name):
    assert check_distribution(ws.catalog[name].compiled) is None
    assert ws.catalog[name].name == name


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"pdf": "2*a*exp(-a*x)"}, "integrates to 2,"),
        ({"pdf": "a/(1 + x)"}, "integrates to infinity"),
        ({"pdf": "a/(1 + x)", "normalize": True}, "cannot be normalised"),
        ({"pdf": "a*exp(-a*x)*(3 - 2*a*x)"}, "negative"),
        ({"cdf": "exp(-a*x)"}, "cdf falls"),
        ({"sf": "1 - exp(-a*x)"}, "sf rises"),
        ({"cdf": "2 - exp(-a*x)"}, "from 1 to 2"),
        ({"cdf": "(1 - exp(-a*x))/2"}, "probability of 0.5,"),
        ({"hazard": "a*exp(-x)"}, "not 1"),
        ({"hazard": "a*(x - 1)"}, "negative"),
        ({"sf": "exp(-(x - 1)^a)"}, "not real"),
        ({"sf": "exp(-b*x)"}, "Unknown name 'b'"),
        ({"sf": "exp(-x)"}, "'a' is unused"),
        ({"sf": "exp(-a*x)", "pdf": "a*exp(-a*x)"}, "exactly one"),
        ({"sf": "exp(-a*x)", "support": (1, 0)}, "empty"),
        ({"sf": "exp(-a*x)", "params": {"a": (0, inf), "x": (0, 1)}}, "taken"),
        # Right only for |a| < 1.
        ({"sf": "exp(-x)*(1 - a + a*exp(-x))", "params": {"a": (-3, 3)}}, "sf rises"),
    ],
)
def test_what_is_no_distribution_is_refused(fields, message):
    with pytest.raises(ws.FormulaError, match=message):
        ws.declare("f", **{"params": RATE} | fields)


@pytest.mark.parametrize(
    "fields",
    [
        {"hazard": "a*log(1 + x) + exp(-1/x)"},
        {"cdf": "(1 - (1 + x/2)*exp(-x))^a"},
        {"pdf": "a*x^(a - 1)*exp(-x^a)/(1 + x)", "normalize": True},
    ],
)
def test_rounding_far_out_does_not_refuse_a_distribution(fields):
    dist = ws.declare("f", params=RATE, **fields)(0.3)
    assert dist.moment(0) == pytest.approx(1, abs=1e-9)


def test_sympy_expressions_files_and_pickles_give_the_same_law():
    x, a = sp.symbols("x a")
    assert ws.declare("f", sf=sp.exp(-0.5 * a * x), params=RATE)(4).sf(1) == pytest.approx(exp(-2))
    family = ws.load(EXAMPLES / "exponentiated_exponential.toml")
    dist = pickle.loads(pickle.dumps(family(alpha=2, lambda_=3)))
    assert dist.cdf(1) == pytest.approx((1 - exp(-3)) ** 2)


def test_the_catalogue_is_read_only_and_suggests_names():
    with pytest.raises(TypeError):
        ws.catalog["weibull"] = None
    with pytest.raises(ws.FormulaError, match="Did you mean 'weibull'"):
        ws.fit("wiebull", [1, 2])
