"""Exported Stan, compiled and run. A build takes a minute, so one program holds every family."""

import re
import shutil
import subprocess
from math import inf
from pathlib import Path

import mpmath
import numpy as np
import pytest
from mpmath import mp
from scipy import stats

from tests.exporting.stan_tools import EVERY_KIND, family, missing, program, stan_folder, translated
from weibsym.exporting.reference import tail_points
from weibsym.exporting.stan.library import Library

pytestmark = pytest.mark.slow
HOST = "gev"  # whose model is run; the data limit it on either side
SUFFIXES = ("lpdf", "lcdf", "lccdf")
# Members far from those that the export itself tries.
HARD = {
    "weibull": [(60, 3e4), (0.2, 1e-5)],
    "gamma": [(3, 2), (0.01, 5), (4e4, 1e-3)],
    "lognormal": [(9, 0.02)],
    "gev": [(1, 2, 0), (1, 2, 1e-9), (100, 5, 0.4)],
    "gpd": [(2, 0), (2, -0.5)],
    "inverse_gaussian": [(3e4, 1e9), (1e-3, 1e-5)],
    "prentice_gamma": [(3, 0.1, 0), (3, 0.5, 5e-4), (1, 1, -2e-3), (0, 2, 2.5)],
    "beta": [(3, 4), (0.05, 300), (2000, 3000)],
    "student": [(0.5,), (200,)],
    "skewed": [(1e3, 0.05, 4), (0, 1e5, -2)],
    "open_pdf": [(8, 1e6), (0.1, 1e-6)],
    "falling": [(0.5, -0.3), (0.5, 0.3), (0.5, 0)],
    "ending": [(0.7, -0.5), (0.7, 0.5)],
    "davies": [(1e3, 0.05, 3)],
    "truncate(weibull, lower=1, upper=12)": [(12, 1.5)],
    "rice": [(30,)],
    "frail": [(1, 1, 1000, 1e-3)],
    "mixture(weibull, lognormal)": [(0.3, 200, 1, 8, 0.3)],
}


def log_upper(a, log_z):
    return mp.log(mp.gammainc(a, mp.exp(log_z)))


def uniform_gamma(q, w):
    z = mp.exp(q * w) / q**2
    return mp.log(mp.gammainc(1 / q**2, *((0, z) if q > 0 else (z,)), regularized=True))


def log_beta(a, b, t):
    if t > 0:
        return mp.log1p(-mp.exp(log_beta(b, a, -t)))
    return mp.log(mp.betainc(a, b, 0, 1 / (1 + mp.exp(-t)), regularized=True))


def log_student(a, z):
    return mp.log(0.5 + z * mp.hyp2f1(0.5, a + 0.5, 1.5, -z * z) / mp.beta(a, 0.5))


def probit(t):
    return mp.sqrt(2) * mp.erfinv(mp.tanh(t / 2))


SPECIAL = {
    "log_ndtr": (lambda z: mp.log(mp.ncdf(z)), [(-1e3,), (-36,), (-34,), (0,), (3,), (9,)]),
    "probit_of_logit": (probit, [(-90,), (-2,), (1e-6,), (1e-3,), (30,)]),
    "erfinv": (mp.erfinv, [(5e-5,), (2e-4,), (-0.5,), (0.999,)]),
    "log_uppergamma": (log_upper, [(-2.5, -9), (-1, -1), (0, 0), (0, -50), (0.4, 3), (2, 1.2)]),
    "log_gammainc_uniform": (uniform_gamma, [(0.3, -2), (-0.02, 4), (2e-3, 0), (-1.5, -3)]),
    "log_betainc": (log_beta, [(2, 3, -1), (0.01, 900, -6.8), (900, 1, 6), (400, 500, -0.23)]),
    "log_student": (log_student, [(1, -30), (2.5, 0), (2.5, 1e-5), (40, 0.3)]),
    "log_ive": (lambda v, z: mp.log(mp.besseli(v, z)) - z, [(0.5, 2), (2.5, 99), (2.5, 1e4)]),
    "log_poch": (lambda a, n: mp.log(abs(mp.rf(a, n))), [(2.5, 3), (-2.5, 1.2)]),
    "log1mexp_slope": (lambda a: -1 / mp.expm1(-a), [(-800,), (-1,), (2,)]),
}


def functions_of(name):
    return re.search(r"(?ms)^functions \{$(.*?)^\}$", program(name)[0])[1]


def prefix_of(name):
    return re.search(r"(\w+)_lpdf\(x \|", program(name)[0])[1]


def elements(count, start=1):
    return ", ".join(f"p[{start + i}]" for i in range(count))


class Stan:
    def __init__(self, folder):
        library, calls, draws = Library("special_"), {}, {}
        for name in EVERY_KIND:
            prefix, count = prefix_of(name), len(family(name).params)
            calls |= {(name, s): f"{prefix}_{s}(p[1] | {elements(count, 2)})" for s in SUFFIXES}
            calls[name, "tail_error"] = f"{prefix}_tail_error()"
            if f"{prefix}_rng" in functions_of(name):
                draws[name] = f"{prefix}_rng({elements(count)})"
        for name, (_, points) in SPECIAL.items():
            calls[name] = f"{library.special(name)}({elements(len(points[0]))})"
        more = [functions_of(name) for name in EVERY_KIND if name != HOST]
        more += library.definitions.values()
        for title, table in (("evaluate", calls), ("draw_rng", draws)):
            cases = (f"if (i == {i}) return {c};\n" for i, c in enumerate(table.values(), 1))
            more.append(f"real {title}(int i, array[] real p) {{\n{''.join(cases)}return 0;\n}}")
        text = program(HOST)[0].replace("\n}\n\ndata {", "\n".join(["", *more, "}", "data {"]))
        self.calls, self.draws, self.path = list(calls), list(draws), folder / "program"
        self.build(translated(text, folder).parent)

    def build(self, folder):
        stan, compiler = stan_folder(), shutil.which("g++") or missing("g++")
        command = [compiler, "-O0", "-std=c++17", "-w", "-D_REENTRANT", "-DBOOST_DISABLE_ASSERTS"]
        command += [
            f"-I{folder}",
            f"-I{stan / 'include'}",
            Path(__file__).with_name("stan_driver.cpp"),
        ]
        command += [f"-L{stan / 'lib'}", f"-Wl,-rpath,{stan / 'lib'}", "-ltbb", "-o", self.path]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr[-3000:]

    def run(self, rows):
        lines = "".join(" ".join(repr(float(v)) for v in row) + "\n" for row in rows)
        done = subprocess.run([self.path], input=lines, capture_output=True, text=True, check=True)
        assert not done.stderr
        found = done.stdout.splitlines()
        return [None if line == "rejected" else list(map(float, line.split())) for line in found]

    def __call__(self, function, points):
        """For each point: the value, and the derivative by each argument."""
        return self.run([(self.calls.index(function) + 1, *point) for point in points])


@pytest.fixture(scope="module")
def stan(tmp_path_factory):
    return Stan(tmp_path_factory.mktemp("stan"))


def members(name):
    usual = np.transpose(family(name).compiled.probes(5, 1.5))[3:]
    return [family(name)(*values) for values in [*usual, *HARD.get(name, [])]]


def engine(dist, suffix, x):
    return getattr(dist, {"lpdf": "logpdf", "lcdf": "logcdf", "lccdf": "logsf"}[suffix])(x)


def check_tails(stan, name):
    for dist in members(name):
        x = tail_points(dist, np.array([1e-100, 1e-30, 1e-9, 0.01, 0.06, 0.45]))
        x = x[~np.isnan(x)]
        for suffix in SUFFIXES:
            found = np.array(stan((name, suffix), [(v, *dist.params.values()) for v in x]))
            slack = 1e-9 if suffix == "lpdf" else 0
            where = f"{name}: {suffix} of {dist}"
            np.testing.assert_allclose(
                found[:, 0], engine(dist, suffix, x), 1e-9, slack, err_msg=where
            )
            assert np.isfinite(found).all(), where
    assert stan((name, "tail_error"), [()])[0][0] < 1e-9, name


def check_gradient(stan, name):
    """Against central differences of the engine's values, in steps that change those little."""
    offsets, weights = np.array([[-2], [-1], [1], [2]]), np.array([1, -8, 8, -1]) / 12
    for dist in members(name):
        values, x = np.array(list(dist.params.values())), tail_points(dist, np.array([1e-4, 0.2]))
        x = x[~np.isnan(x)]
        found = np.array([stan((name, s), [(v, *values) for v in x]) for s in SUFFIXES])
        for i, parameter in enumerate(family(name).declaration.parameters):
            size, slopes = abs(values[i]) if parameter.bounds[0] >= 0 else 1, found[..., 2 + i]
            step = 1e-3 / max(np.abs(slopes).max(), 1 / size)
            moved = family(name)(*(v + offsets * step * (j == i) for j, v in enumerate(values)))
            right = [weights @ engine(moved, suffix, x) / step for suffix in SUFFIXES]
            np.testing.assert_allclose(slopes, right, 1e-6, 1e-10 / step, err_msg=f"{dist} by {i}")


def check_outside(stan, name):
    for dist in members(name):
        values, (low, high) = list(dist.params.values()), dist.support()
        x = [-inf, low - 1, high + 1, inf]
        for suffix in SUFFIXES:
            found = np.array(stan((name, suffix), [(v, *values) for v in x]))
            np.testing.assert_allclose(found[:, 0], engine(dist, suffix, x), 1e-9, err_msg=name)
            assert np.isfinite(found[np.isfinite(found[:, 0])]).all(), name
    bad = [(1, np.nan, *values[1:]), (1, *values[:-1], inf)]
    assert stan((name, "lpdf"), bad) == stan((name, "lccdf"), bad) == [None, None]


def check_draws(stan, name):
    if name in stan.draws:
        dist = members(name)[0]
        x = np.ravel(stan.run([(0, stan.draws.index(name) + 1, *dist.params.values())] * 400))
        failing = dist.cdf(inf)
        assert stats.binomtest(int((x < inf).sum()), len(x), failing).pvalue > 1e-4, name
        assert stats.kstest(dist.cdf(x[x < inf]) / failing, "uniform").pvalue > 1e-4, name


def check_closed_ends(stan):
    found = stan(("exponential", "lpdf"), [(0, 2)]) + stan(("pareto", "lpdf"), [(3, 2, 3)])
    found += stan(("uniform", "lpdf"), [(4, 4)]) + stan(("gpd", "lpdf"), [(0, 2, 0.3)])
    assert [row[0] for row in found] == pytest.approx(np.log([2, 2 / 3, 1 / 4, 1 / 2]))
    assert np.isfinite(np.concatenate(found)).all()
    assert stan(("triangle", "lpdf"), [(1, 2, 3)]) == [None]


def check_centres(stan):
    """At x = m, the slope of a log tail by m is the density over that tail."""
    for name, values, density, sf in (
        ("skewed", (3, 2, 1), stats.norm.pdf(0) / 2, 3 / 4),
        ("powered", (3, 1, 2), 1 / np.sqrt(np.pi), 1 / 2),
    ):
        found = np.array([stan((name, suffix), [(3, *values)])[0] for suffix in SUFFIXES])
        assert np.isfinite(found).all(), name
        assert found[1:, 2] == pytest.approx([-density / (1 - sf), density / sf], rel=1e-8), name
    assert found[0, 2:] == pytest.approx([0, -1, 1 / 2 + float(mp.digamma(0.5)) / 4])


def check_special(stan, name):
    function, points = SPECIAL[name]
    with mpmath.workdps(60):
        for point, found in zip(points, stan(name, points), strict=True):
            at, orders = list(map(mp.mpf, point)), np.eye(len(point), dtype=int).tolist()
            right = [function(*at), *(mp.diff(function, at, order, h=1e-15) for order in orders)]
            assert found[0] == pytest.approx(float(right[0]), rel=1e-11, abs=0), (name, point)
            assert found[1:] == pytest.approx(list(map(float, right[1:])), rel=1e-8), (name, point)


def check_model(stan):
    time, event = np.array([3.1, 4.7, 5.2, 8.9, 12.0, 12.0]), np.array([1, 1, 0, 1, 0, 0])

    def run(u):
        [row] = stan.run([(-1, len(time), *time, *event, *u)])
        (mu, xi, sigma), log_lik = row[4:7], row[7:]
        law = stats.genextreme(-xi, mu, sigma)
        assert log_lik == pytest.approx(np.where(event, law.logpdf(time), law.logsf(time)))
        assert row[0] == pytest.approx(sum(log_lik))
        return row

    for u in np.random.default_rng(0).uniform(-2, 2, (6, 3)) * [5, 1, 1]:
        slopes = [(run(u + step)[0] - run(u - step)[0]) / 2e-6 for step in 1e-6 * np.eye(3)]
        assert np.isfinite(slopes).all()
        assert run(u)[1:4] == pytest.approx(slopes, rel=1e-5)


def test_stan_agrees_with_the_engine(stan):
    """One test, so that two workers do not each build the program."""
    for name in SPECIAL:
        check_special(stan, name)
    for name in EVERY_KIND:
        for check in (check_tails, check_gradient, check_outside, check_draws):
            check(stan, name)
    check_closed_ends(stan)
    check_centres(stan)
    check_model(stan)
