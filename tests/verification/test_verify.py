"""True formulas are from textbooks. Each false one is wrong in a way that is easy to miss."""

import threading
from math import inf

import mpmath
import pytest
import sympy as sp

import weibsym as ws
from weibsym.verification.judge import trial

POSITIVE, LINE = (0, inf), (-inf, inf)
MOMENT = "scale^m * gamma(1 + m/shape)"

TRUE = [
    ("Integral(1/x, (x, 0, 1))", "oo", {}),
    ("Integral(exp(-(x - 1000)^2*10^6), (x, -oo, oo))", "sqrt(pi)/1000", {}),
    ("Integral(1/sqrt(|x - a|), (x, 0, 1))", "2*sqrt(a) + 2*sqrt(1 - a)", {"a": 0.3}),
    ("Integral(x^(a-1)*(1 - x)^(b-1), (x, 0, 1))", "B(a, b)", {"a": 0.001, "b": 0.002}),
    ("Integral(sin(x), (x, 0, 2*pi))", "0", {}),
    ("Integral(exp(x), (x, -oo, 0))", "1", {"x": POSITIVE}),
    ("Integral(Piecewise((1, (x - 2.5)^2 < 1e-6), (0, True)), (x, 0, oo))", "0.002", {}),
    ("Integral(Sum(|x - k|, (k, 1, 2)), (x, 0, 3))", "5", {}),
    ("Sum(a^k/k!, (k, 0, oo))", "exp(a)", {"a": -20}),
    ("Sum(1/k^2, (k, 1, oo))", "pi^2/6", {}),
    ("Sum((-1)^(k+1)/k, (k, 1, oo))", "log(2)", {}),
    ("Sum(k, (k, 1, n))", "n*(n + 1)/2", {"n": (1, 20)}),
    ("Product(k, (k, 1, n))", "n!", {"n": range(1, 9)}),
    ("limit((1 + 1/z)^z, z, oo)", "e", {}),
    ("limit((1 - cos(z))/z^2, z, 0)", "1/2", {}),
    ("limit((z^a - 1)/(z - 1), z, 1)", "a", {"a": (0, 5)}),
    ("limit(exp(z)/z^5, z, oo)", "oo", {}),
    ("limit(sqrt(1 - w), w, 1)", "0", {"w": (0, 1)}),
    ("diff(x^a, x, 2)", "a*(a - 1)*x^(a-2)", {"a": (0, 5), "x": POSITIVE}),
    ("diff(Integral(exp(-a*t), (t, 0, oo)), a)", "-1/a^2", {"a": 3}),
    ("root(t^2 - a, t)", "sqrt(a)", {"a": (1, 9), "t": POSITIVE}),
    ("argmin(t + a/t, t)", "sqrt(a)", {"a": 7, "t": POSITIVE}),
    ("sin(a)^2 + cos(a)^2 - 1", "0", {"a": LINE}),
    ("erf(x)", "< 1", {"x": (0, 20)}),
    ("log(x)", "<= x - 1", {"x": POSITIVE}),
]
FALSE = [
    ("Integral(1/x^2, (x, -1, 1))", "-2", {}),
    ("Integral(1/x, (x, -1, 1))", "0", {}),
    ("Integral(exp(1/x), (x, 0, 1))", "1", {}),
    ("Sum(a^k, (k, 0, oo))", "1/(1 - a)", {"a": (1, 2)}),
    ("sqrt(a^2)", "a", {"a": (-0.001, 10)}),
    ("log(a*b)", "log(a) + log(b)", {"a": (-1, 1), "b": (-1, 1)}),
    ("1 - exp(-a*1e-200)", "0", {"a": (0, 1)}),
    ("a", "Piecewise((a + 1e-14, 2.5 < a < 2.5001), (a, True))", {"a": (0, 10)}),
    ("a + b", "a + b + exp(-10^4*(a + b))", {"a": (0, 10), "b": (0, 10)}),
    ("x^2", "> x", {"x": (0.999, 20)}),
    ("(x - 3.3)^2 + 1", ">= 1.0001", {"x": (0, 20)}),
    ("n", "> 1", {"n": "1..5"}),
]


@pytest.mark.parametrize(("quantity", "printed", "over"), TRUE)
def test_a_true_claim_holds_to_thirty_digits(quantity, printed, over):
    verdict = ws.verify(quantity, printed, over=over)
    assert verdict.holds, verdict
    assert verdict.digits >= 30


@pytest.mark.parametrize(("quantity", "printed", "over"), FALSE)
def test_a_false_claim_is_refuted(quantity, printed, over):
    assert ws.verify(quantity, printed, over=over).status == "refuted"


def test_an_identity_of_the_closed_form_is_proved():
    assert ws.verify("E(x^m)", MOMENT, family="weibull", over={"m": (0, 6)}).status == "proved"


def test_an_error_of_1e_14_gives_the_point_both_values_and_the_formula():
    verdict = ws.verify("E(x^m)", f"{MOMENT} * (1 + 1e-14)", "weibull", over={"m": (0, 6)})
    assert verdict.status == "refuted"
    assert not verdict
    with mpmath.workdps(40):
        m, shape, scale = (mpmath.mpf(verdict.counterexample[z]) for z in ("m", "shape", "scale"))
        assert abs(verdict.values[0] / (scale**m * mpmath.gamma(1 + m / shape)) - 1) < 1e-30
    assert verdict.error == pytest.approx(1e-14)
    assert ws.verify(MOMENT, verdict.correct, "weibull", over={"m": (0, 6)})


def test_a_moment_is_refuted_in_the_corner_where_it_does_not_exist():
    over = {"m": (0, 2.01), "shape": (2, 10)}
    verdict = ws.verify("E(x^m)", "scale^m * gamma(1 - m/shape)", "frechet", over=over)
    assert verdict.counterexample["m"] > verdict.counterexample["shape"]
    assert verdict.values[0] == inf


def test_x_may_leave_the_support():
    assert not ws.verify("cdf(x)", "1 - exp(-rate*x)", "exponential", over={"x": (-1, 5)})
    assert not ws.verify("|x|", "x", "exponential", over={"x": (-1, 5)})


def test_an_approximation_gets_its_worst_error():
    claim = "gamma(z + 1)", "sqrt(2*pi*z) * (z/e)^z"
    verdict = ws.verify(*claim, over={"z": (5, 100)}, rtol=0.02)
    assert verdict.status == "verified"
    assert verdict.worst["z"] == pytest.approx(5, abs=1e-3)
    assert verdict.error == pytest.approx(1 - 118.019168 / 120, rel=1e-3)
    assert ws.verify(*claim, over={"z": (5, 100)}, rtol=0.016).status == "refuted"


def test_a_worst_error_inside_the_range_is_found():
    verdict = ws.verify("1", "1 + a*exp(-a)/10", over={"a": (0, 7)}, rtol=0.1)
    assert verdict.worst["a"] == pytest.approx(1, abs=0.01)


def test_claims_about_a_sample():
    total = "Sum(x[i], (i, 1, n))"
    assert ws.verify("loglik", f"n*log(rate) - rate*{total}", "exponential")
    assert ws.verify("mle(rate)", "3/7", "exponential", data=[4, 1, 2])
    assert ws.verify("x[1] + ecdf(2)", "1 + 2/3", data=[4, 1, 2])
    wrong = ws.verify("mle(rate)", f"(n - 1)/{total}", "exponential")
    sample = wrong.counterexample["x[i]"]
    assert float(wrong.values[0]) == pytest.approx(len(sample) / sum(sample))


def test_sympy_expressions_are_accepted():
    family = ws.catalog["exponential"]
    assert ws.verify(
        "pdf(x)", family.params["rate"] * sp.exp(-family.params["rate"] * family.x), family
    )
    assert ws.verify("loglik", family.loglik, family)


def test_the_oracle_does_not_believe_the_engine(monkeypatch):
    family = ws.declare("fooled", sf="exp(-x/s)", params={"s": POSITIVE})
    monkeypatch.setitem(family.__dict__, "moment", lambda *_: 2 * family.params["s"])
    assert ws.verify("mean", "s", family).status == "verified"
    verdict = ws.verify("mean", "2*s", family)
    assert (verdict.status, verdict.correct) == ("refuted", None)


def test_what_cannot_be_found_is_undecided():
    verdict = ws.verify("limit(sin(z), z, oo)", "0")
    assert (verdict.status, bool(verdict)) == ("undecided", False)
    assert "limit" in verdict.reason


def test_the_time_limit_holds_off_the_main_thread(monkeypatch):
    monkeypatch.setattr(trial, "SECONDS", 0.2)
    claim, found = "Integral(exp(-a*b*c*d), (a, 0, 1), (b, 0, 1), (c, 0, 1), (d, 0, 1))", []
    worker = threading.Thread(target=lambda: found.append(ws.verify(claim, "0.9")))
    worker.start()
    worker.join()
    assert "time limit" in found[0].reason


def test_a_verdict_shows_in_a_notebook_as_text():
    assert "&lt; 1" in ws.verify("a", "< 1", over={"a": (0, 2)})._repr_html_()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"quantity": "m"}, "range in `over`"),
        ({"quantity": "mean"}, "needs `family`"),
        ({"quantity": "kl", "family": "weibull"}, "`against`"),
        ({"quantity": "x"}, "x has no range"),
        ({"quantity": "a > 1", "over": {"a": (0, 1)}}, "start the second side"),
        ({"quantity": "Integral(x, x)"}, "from, to"),
        ({"quantity": "mean", "family": "weibull", "over": {"shape": (-1, 1)}}, "only narrow"),
        ({"quantity": "a", "over": {"a": (2, 1)}}, "empty"),
        ({"quantity": "a", "over": {"a": (0, "b"), "b": (0, "a")}}, "depend on one another"),
        ({"quantity": "1", "rtol": -1}, "rtol"),
        ({"quantity": "x[1]", "data": [1, float("nan")]}, "finite numbers"),
    ],
)
def test_a_faulty_claim_names_its_fault(arguments, message):
    with pytest.raises(ws.FormulaError, match=message):
        ws.verify(printed="1", **arguments)


def test_a_tail_integral_is_not_carried_over_from_a_far_nearer_point():
    # Both tails are far below any rounding, and the second is e^-1e10 of the first.
    tail = "Integral(exp(-t), (t, z, oo))"
    both = f"log(subs({tail}, z, 10^5)) + log(subs({tail}, z, 10^10))"
    assert ws.verify(both, "-10^5 - 10^10", over={"z": (1, 2)})


@pytest.mark.slow
def test_the_limit_of_a_hazard_that_needs_quadrature():
    options = {"family": "gamma", "over": {"shape": 0.5, "scale": 2}}
    assert ws.verify("limit(hazard(x), x, oo)", "1/scale", **options)
    assert ws.verify("limit(hazard(x), x, oo)", "0", **options).status == "refuted"


def test_a_misspelt_parameter_in_over_is_refused():
    with pytest.raises(ws.FormulaError, match="Did you mean 'shape'"):
        ws.verify("mean", "scale*gamma(1 + 1/shape)", family="weibull", over={"shap": (1, 2)})
