import ast
import inspect
import json
import re
import subprocess
import sys
from functools import cache
from math import inf
from pathlib import Path
from types import ModuleType

import mpmath
import numpy as np
import pytest
from scipy import differentiate, stats

import weibsym as ws

BEARINGS = ws.read(Path(__file__).parents[2] / "examples" / "bearings.csv").time
# name: (kind, formula, true parameters, further arguments of declare)
OWN = {
    "lomax": ("sf", "(1 + x/s)^(-a)", {"a": 2, "s": 3}, {}),
    "genexp": ("cdf", "(1 - exp(-lambda*x))^alpha", {"alpha": 2, "lambda": 0.5}, {}),
    "chen": ("cumhazard", "a*(exp(x^b) - 1)", {"a": 0.3, "b": 0.7}, {}),
    "linear": ("hazard", "a + b*x", {"a": 0.5, "b": 2}, {}),
    "open_hazard": ("hazard", "a*exp(-1/(1 + b*x^2))", {"a": 1, "b": 1}, {}),
    "open_pdf": ("pdf", "x^(a-1)*exp(-x/s - (x/s)^3)", {"a": 2, "s": 3}, {"normalize": True}),
    "open_cdf": ("cdf", "2/sqrt(pi)*Integral(exp(-t^2), (t, 0, (x/s)^k))", {"k": 2, "s": 3}, {}),
    "beta": ("pdf", "x^(a-1)*(1-x)^(b-1)/B(a, b)", {"a": 2, "b": 3}, {"support": (0, 1)}),
    "pareto": ("sf", "(s/x)^a", {"a": 2, "s": 3}, {"support": ("s", inf)}),
    "box": ("pdf", "1/w", {"a": 2, "w": 3}, {"support": ("a", "a + w")}),
    "cauchy": ("pdf", "s/(pi*(s^2 + (x-m)^2))", {"m": 5, "s": 2}, {"support": (-inf, inf)}),
}
ISOLATED = """
import importlib, json, sys
sys.modules.update(weibsym=None, sympy=None, mpmath=None, pandas=None)
sys.path.insert(0, sys.argv[1])
def estimate(name, time, event):
    module = importlib.import_module("exported_" + name)
    try:
        return module.fit(time, event)
    except module.NoEstimateError:
        return None
print(json.dumps([estimate(*case) for case in json.load(sys.stdin)]))
"""


@cache
def family(name):
    if name not in OWN:
        return ws.catalog[name]
    kind, formula, truth, more = OWN[name]
    return ws.declare(name, params=dict.fromkeys(truth, (0, inf)), **{kind: formula}, **more)


@cache
def source(name):
    return ws.export(family(name))


def module_of(text):
    module = ModuleType("exported")
    exec(text, vars(module))
    return module


def check_in_isolation(folder, name, samples):
    (folder / f"exported_{name}.py").write_text(source(name), "utf-8")
    cases = [(name, x.tolist(), None if event is None else event.tolist()) for x, event in samples]
    command = [sys.executable, "-I", "-W", "error", "-c", ISOLATED, str(folder)]
    done = subprocess.run(command, input=json.dumps(cases), capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert any(found)
    for (time, event), estimate in zip(samples, found, strict=True):
        try:
            expected = ws.fit(family(name), ws.Sample(time, event)).params
        except ws.NoEstimateError:
            assert estimate is None
        else:
            assert estimate == pytest.approx(expected, rel=1e-6, abs=0)
            assert list(estimate) == list(expected)


def slow_but(names, quick):
    return [n if n in quick else pytest.param(n, marks=pytest.mark.slow) for n in names]


@pytest.mark.parametrize("name", slow_but(ws.catalog, ["weibull", "weibull3", "uniform", "gamma"]))
def test_the_catalogue_is_fitted_alike_without_weibsym(name, tmp_path):
    stopped, failed = np.minimum(BEARINGS, 110), BEARINGS < 110
    samples = [
        (BEARINGS, None),
        (stopped, failed),
        (BEARINGS * 1e-6, None),
        (stopped * 1e5, failed),
    ]
    check_in_isolation(tmp_path, name, samples)


@pytest.mark.filterwarnings("ignore:Checked against weibsym")
@pytest.mark.parametrize("name", slow_but(OWN, ["genexp", "pareto"]))
def test_users_families_are_fitted_alike_without_weibsym(name, tmp_path):
    dist = family(name)(**OWN[name][2])
    x, end = dist.rvs(120, rng=1), dist.ppf(0.8)
    check_in_isolation(tmp_path, name, [(x, None), (np.minimum(x, end), x < end)])
    # One minus an integral has no accurate upper tail, and the module must not claim one.
    assert ("WARNING" in source(name)) == (name == "open_cdf")


def test_a_large_sample_is_fitted_alike(tmp_path):
    x = 20 + 50 * np.random.default_rng(0).weibull(2.5, 8000)
    check_in_isolation(tmp_path, "weibull3", [(np.minimum(x, 90), x < 90)])


@pytest.mark.parametrize(
    ("name", "values", "reference"),
    [
        ("weibull", (5, 2), stats.weibull_min(5, scale=2)),
        ("weibull3", (1, 2, -3), stats.expon(-3, 2)),
        ("gamma", (3.5, 2), stats.gamma(3.5, scale=2)),
        ("lognormal", (1, 0.5), stats.lognorm(0.5, scale=np.e)),
        ("uniform", (4,), stats.uniform(0, 4)),
        pytest.param("cauchy", (1, 2), stats.cauchy(1, 2), marks=pytest.mark.slow),
    ],
)
def test_the_functions_match_scipy(name, values, reference):
    module, q = module_of(source(name)), np.array([[0, 1e-40, 1e-5], [0.3, 0.99, 1]])
    x = np.append(reference.ppf(q[q != 1e-40]), [reference.isf(1e-40), -1e3, inf, np.nan])
    for function, at in [*((f, x) for f in ("pdf", "cdf", "sf")), ("ppf", q), ("isf", q)]:
        with np.errstate(all="ignore"):
            expected = np.where(
                np.isinf(at) & (function == "pdf"), 0, getattr(reference, function)(at)
            )
        np.testing.assert_allclose(getattr(module, function)(at, *values), expected, rtol=1e-9)
    middle = reference.median()
    assert module.hazard(middle, *values) == pytest.approx(2 * reference.pdf(middle))
    assert module.cumhazard(middle, *values) == pytest.approx(np.log(2))
    assert stats.kstest(module.rvs(*values, size=200, rng=0), reference.cdf).pvalue > 0.01


def test_tails_where_the_plain_formulas_fail():
    weibull = module_of(source("weibull"))
    assert weibull.logpdf(10, 5, 1) == pytest.approx(np.log(5e4) - 1e5)
    assert weibull.hazard(1e10, shape=5, scale=1) == pytest.approx(5e40)
    with mpmath.workdps(30):
        k = mpmath.log(0.7)
        expected = mpmath.quad(lambda t: k**3 / (k - 2) * t * (t + 1) * 0.7**t, [0, 1e-9])
    one_d = module_of(source("weibull1d"))
    assert one_d.cdf(1e-9, 0.7) == pytest.approx(float(expected), rel=1e-10, abs=0)
    assert one_d.cdf(1e200, 0.7) == 1


@pytest.mark.parametrize(("name", "law"), [("weibull", stats.weibull_min), ("gamma", stats.gamma)])
def test_the_likelihood_and_its_derivatives(name, law):
    module, failed, at = module_of(source(name)), BEARINGS < 100, np.array([2.5, 60.0])

    def loglik(p):
        dist = law(p[0][..., None], scale=p[1][..., None])
        return np.where(failed, dist.logpdf(BEARINGS), dist.logsf(BEARINGS)).sum(axis=-1)

    assert module.loglik(at, BEARINGS, failed) == pytest.approx(loglik(at))
    gradient = differentiate.jacobian(loglik, at).df
    assert module.score({"scale": 60, "shape": 2.5}, BEARINGS, failed) == pytest.approx(gradient)
    expected = differentiate.hessian(loglik, at).ddf
    assert module.hessian(at, BEARINGS, failed) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("name", "time", "event"),
    [
        ("weibull", [5, 5, 5], None),
        ("weibull", [1, 2, 3], [0, 0, 0]),
        ("weibull", [1, 2, 3], [0, 0, 1]),
        ("lomax", [4, 5, 6, 5.5], None),  # the limit is an exponential
        # A local maximum, below the limit in which the Burr becomes a Pareto.
        ("burr12", [*BEARINGS[:4], *[43] * 500], [1] * 4 + [0] * 500),
        ("weibull3", np.exp(np.linspace(0, 9, 12)), None),  # there is only the spike
    ],
)
def test_no_maximum_is_an_error(name, time, event):
    module = module_of(source(name))
    with pytest.raises(module.NoEstimateError, match=r"[Nn]o maximum"):
        module.fit(time, event)


@pytest.mark.parametrize(
    ("time", "event", "message"),
    [
        ([], None, "at least one"),
        ([1, np.nan], None, "finite"),
        ([0, 1, 2], None, "support"),
        ([1, 2], [1, 2], "1 .failed. or 0"),
        ([1, 2], [1], "for each time"),
    ],
)
def test_bad_data_are_refused(time, event, message):
    with pytest.raises(ValueError, match=message):
        module_of(source("weibull")).fit(time, event)


def test_a_parameter_out_of_range_is_refused():
    with pytest.raises(ValueError, match="shape is -1"):
        module_of(source("weibull")).cdf(1, -1, 1)


@pytest.mark.parametrize(
    "names",
    [
        ("lambda", "lambda_"),
        ("np", "λ"),
        ("v1", "log_x"),
        ("size", "值"),
        ("ppf", "None"),
        ("self", "family"),
    ],
)
def test_names_and_descriptions_stay_text(names):
    words = 'coding: rot13 """; raise SystemExit #\n\\N{ {params} \x00 # a comment\\'
    formula = "exp(-(x/{1})^{0})".format(*names)
    declared = ws.declare(
        words, sf=formula, params=dict.fromkeys(names, (0, inf)), description=words
    )
    module = module_of(ws.export(declared).encode())
    found = module.fit(BEARINGS)
    expected = stats.weibull_min.fit(BEARINGS, floc=0)[::2]
    assert found == pytest.approx(dict(zip(names, expected, strict=True)), rel=1e-4)
    assert module.sf(found[names[1]], **found) == pytest.approx(np.exp(-1))
    assert '"""; raise SystemExit' in module.__doc__


def test_only_what_is_needed_is_written():
    def defined(name):
        return {n.name for n in ast.parse(source(name)).body if isinstance(n, ast.FunctionDef)}

    assert {"_log_integral", "_bisect"} <= defined("weibull1d")
    assert not {"_log_integral", "_bisect", "_log_gammainc"} & defined("weibull")
    assert "def pdf(x, shape, scale):" in source("weibull")


@pytest.mark.parametrize("name", ["weibull", "weibull3", "weibull1d", "uniform", "gamma"])
def test_the_formulas_lead_and_nothing_is_idle(name):
    text, tree = source(name), ast.parse(source(name))
    first = next(n for n in tree.body if isinstance(n, ast.FunctionDef))
    assert first.name == "logpdf"
    assert "_FAMILY" not in ast.unparse(first)
    names = [n for n in ast.walk(tree) if isinstance(n, ast.Name)]
    read = {n.id for n in names if isinstance(n.ctx, ast.Load)}
    defined = {n.id for n in names} | {getattr(n, "name", "") for n in tree.body}
    assert {n for n in defined - read if re.match(r"_\w", n)} == set()
    assert not re.search(r"\bif (not )?family\.\w+(:| else)", text)
    assert module_of(text).tail_error() < 1e-11


def test_the_self_check_sees_a_formula_that_loses_a_tail():
    plain = "def _log_gumbel(z):\n    return np.log(1 - np.exp(-np.exp(z)) + 1e-20)\n"
    assert module_of(source("weibull") + plain).tail_error() > 0.1


def test_the_extended_formulas_keep_their_arguments():
    module = module_of(source("weibull"))
    assert str(inspect.signature(module.logsf)) == "(x, shape, scale)"
    assert module.logsf(scale=2, shape=3, x=[-1, 4]) == pytest.approx([0, -8])
    assert module.ppf(q=0, shape=3, scale=2) == 0


def test_exported_modules_pass_ruff(tmp_path):
    pytest.importorskip("ruff")
    for name in ("weibull", "weibull3", "weibull1d", "uniform", "gamma", "genexp", "lomax"):
        (tmp_path / f"{name}.py").write_text(source(name), "utf-8")
    command = [sys.executable, "-m", "ruff", "check", "--isolated", "--select", "E4,E7,E9,F,I"]
    done = subprocess.run([*command, "--no-cache", str(tmp_path)], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_to_scipy_serves_code_that_expects_scipy():
    frozen, reference = ws.catalog["gamma"](3, 2).to_scipy(), stats.gamma(3, scale=2)
    assert isinstance(frozen.dist, stats.rv_continuous)
    x = reference.rvs(50, random_state=0)
    assert stats.kstest(x, frozen.cdf).pvalue == pytest.approx(
        stats.kstest(x, reference.cdf).pvalue
    )
    assert stats.probplot(x, dist=frozen)[1] == pytest.approx(stats.probplot(x, dist=reference)[1])
    assert frozen.interval(0.9) == pytest.approx(reference.interval(0.9))
    assert frozen.stats("mvsk") == pytest.approx(reference.stats("mvsk"))
    assert frozen.expect(np.log) == pytest.approx(reference.expect(np.log))
    assert frozen.support() == (0, inf)
    assert stats.kstest(frozen.rvs(300, random_state=1), reference.cdf).pvalue > 0.01
