"""The exported fitter's fixed parts, run in place on a family that is written out here."""

import ast
import inspect
import pkgutil
import sys
from importlib import import_module

import numpy as np
import pytest
from scipy import optimize, special, stats

from weibsym.exporting.python import runtime
from weibsym.exporting.python.runtime import clenshaw_curtis, many_starts, one_maximum, whole_line
from weibsym.exporting.python.runtime.calling_conventions import (
    NoMaximumError,
    takes_declared_names,
)
from weibsym.exporting.python.runtime.censored_likelihood import derivatives, loglik
from weibsym.exporting.python.runtime.fitter import fit, is_confirmed
from weibsym.exporting.python.runtime.projected_newton import local_search

TIME, EVENT = np.array([3.0, 4, 8, 13, 20, 20]), np.array([1, 1, 1, 1, 0, 0])


class Exponential:
    """With the mean m = exp(u)."""

    outer_support = open_ends = (0, np.inf)
    thresholds, origin, is_shifted, is_scaled = (), 0, False, True
    has_finite_end, has_bounds, has_unsearched_corners, is_logged = True, False, False, (False,)
    logpdf_error = logcdf_error = logsf_error = None
    loghazard = logcdf_by_quadrature = logsf_by_quadrature = anchored = None
    components, finite_side, margins, logsf_on_axis = (), None, None, None

    def __init__(self):
        self.ranges = {"mean": (0, np.inf)}

    def support(self, m):
        return [0, np.inf]

    def logpdf(self, x, m):
        return -np.log(m) - x / m

    def logcdf(self, x, m):
        return np.log(-np.expm1(-x / m))

    def logsf(self, x, m):
        return -x / m

    def failure_terms(self, x, m):
        return self.logpdf(x, m), [x / m**2 - 1 / m], [1 / m**2 - 2 * x / m**3]

    def running_terms(self, x, m):
        return -x / m, [x / m**2], [-2 * x / m**3]

    def parameters(self, u, lowest, highest, unit):
        return [np.exp(u)]

    def chain(self, u, g, lowest, highest, unit):
        return [[np.exp(u)]], [g * np.exp(u)]

    def in_unit(self, m, unit, shift):
        return [m * unit]


@pytest.mark.parametrize("name", [found.name for found in pkgutil.iter_modules(runtime.__path__)])
def test_the_runtime_needs_only_numpy_and_scipy(name):
    tree = ast.parse(inspect.getsource(import_module(f"{runtime.__name__}.{name}")))
    needed = [n.module for n in tree.body if isinstance(n, ast.ImportFrom)]
    needed += [alias.name for n in tree.body if isinstance(n, ast.Import) for alias in n.names]
    packages = {n.partition(".")[0] for n in needed if not n.startswith(runtime.__name__)}
    assert packages <= {"numpy", "scipy", *sys.stdlib_module_names}


def test_the_functions_hold_on_the_whole_line():
    family, law, x = Exponential(), stats.expon(scale=2), [-1, 0, 1e-30, 1, 200, np.nan]
    np.testing.assert_allclose(whole_line.log_density(family, x, [2.0]), law.logpdf(x))
    lower, upper = whole_line.log_tails(family, x, [2.0])
    np.testing.assert_allclose(np.exp(lower), law.cdf(x))
    np.testing.assert_allclose(upper, law.logsf(x))
    assert whole_line.hazard(family, [-1, 5], [2.0]) == pytest.approx([0, 0.5])


@pytest.mark.parametrize("from_above", [False, True])
def test_bisection_finds_quantiles_to_the_last_digits(from_above):
    q, law = [0, 1e-200, 0.3, 0.9, 1, 2], stats.expon(scale=2)
    found = whole_line.quantile(Exponential(), whole_line.bisect, q, from_above, [2.0])
    np.testing.assert_allclose(found, law.isf(q) if from_above else law.ppf(q), rtol=1e-12)


def test_quadrature_takes_over_where_a_formula_cancels():
    class Cancelling(Exponential):
        def logcdf(self, x, m):
            return np.log(1 - np.exp(-x / m))

        def logcdf_by_quadrature(self, x, m):
            def log_f(t):
                return self.logpdf(np.exp(t), m) + t

            return clenshaw_curtis.log_integral(log_f, clenshaw_curtis.REACH, -np.inf, np.log(x))

    with np.errstate(all="ignore"):
        lower, _ = whole_line.log_tails(Cancelling(), [1e-25, 1], [2.0])
    assert lower == pytest.approx(stats.expon(scale=2).logcdf([1e-25, 1]), rel=1e-11)


@np.errstate(all="ignore")
def test_an_integral_and_its_derivatives():
    def log_f(t, a):  # Gamma(a), with x = exp(t)
        return a * t - np.exp(t)

    def terms(t, a):
        return log_f(t, a), [t], [0]

    a, limits = np.array([0.5, 40]), (clenshaw_curtis.REACH, -np.inf, np.inf)
    assert clenshaw_curtis.log_integral(log_f, *limits, a) == pytest.approx(special.gammaln(a))
    slopes = clenshaw_curtis.integral_slopes(log_f, terms, *limits, a)
    assert slopes[2,] == pytest.approx(special.digamma(a))
    assert slopes[2, 2] == pytest.approx(special.polygamma(1, a))


def test_the_likelihood_counts_running_units_by_their_survival():
    value = -4 * np.log(10) - 6.8
    assert loglik(Exponential(), {"mean": 10}, TIME, EVENT) == pytest.approx(value)
    found = derivatives(Exponential(), [10.0], TIME[:4], TIME[4:])
    assert [np.sum(part) for part in found] == pytest.approx([value, 0.68 - 0.4, 0.04 - 0.136])


def test_the_local_search_follows_a_curved_ridge():
    def evaluate(u):
        return -optimize.rosen(u), -optimize.rosen_der(u), -optimize.rosen_hess(u)

    u, _, is_maximum = local_search(evaluate, np.array([-1.2, 1]), np.full(2, -np.inf))
    assert is_maximum
    assert u == pytest.approx([1, 1])


@pytest.mark.parametrize("lower", [-3, -np.inf])
def test_a_slope_is_a_maximum_only_at_a_bound(lower):
    def evaluate(u):
        return -u[0], np.array([-1.0]), np.zeros((1, 1))

    u, _, is_maximum = local_search(evaluate, np.zeros(1), np.array([lower], float))
    assert (is_maximum, u[0] == -3) == (lower == -3, lower == -3)


@pytest.mark.parametrize("search", [one_maximum.only_maximum, many_starts.highest_maximum])
@pytest.mark.parametrize("unit", [1, 1e-200])
def test_the_fit_is_the_total_time_over_the_failures(search, unit):
    found = fit(Exponential(), TIME * unit, EVENT, search)
    assert found == pytest.approx({"mean": 17 * unit}, rel=1e-9, abs=0)


def test_a_point_that_is_no_maximum_is_not_returned():
    with pytest.raises(NoMaximumError, match="failed a check"):
        fit(Exponential(), TIME, EVENT, lambda surface: (surface, np.ones(1) * 5))
    assert not is_confirmed(Exponential(), [17.0], -1.0, [], TIME, EVENT)


def test_a_declared_name_reaches_its_argument():
    rate = takes_declared_names({"lambda": "lambda_"})(lambda x, lambda_: x * lambda_)
    assert rate(2, **{"lambda": 3}) == rate(2, lambda_=3) == 6
