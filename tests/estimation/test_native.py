"""Fits by the native back end: their agreement with NumPy's, and when it is used."""

import subprocess
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import pytest
from scipy import optimize, stats

import weibsym as ws
from benchmarks.stress.judge import family_of, sample_of
from benchmarks.stress.problems import BLOCK, problem
from weibsym.compiler.backends import choice
from weibsym.compiler.backends.native import row_loop
from weibsym.compiler.backends.native.iteration import Iteration
from weibsym.compiler.backends.native.kernel import Body
from weibsym.compiler.backends.native.machine_code import host
from weibsym.compiler.derivatives import EPSILON
from weibsym.estimation.objective.criterion import LIKELIHOOD
from weibsym.estimation.objective.model import Model
from weibsym.estimation.objective.problem import SummedProblem, single

pytestmark = pytest.mark.skipif(host() is None, reason="this machine cannot run native code")


@pytest.fixture
def kernels(monkeypatch):
    """The number of rows in each call of native code."""
    calls, call, iterate = [], row_loop.RowLoop._natively, Iteration.__call__

    def counted(self, code, rows, *rest):
        calls.append(rows)
        return call(self, code, rows, *rest)

    def iterated(self, data, *rest):
        if (found := iterate(self, data, *rest)) is not None:
            calls.append(data[0][0].shape[-1])
        return found

    monkeypatch.setattr(row_loop.RowLoop, "_natively", counted)
    monkeypatch.setattr(Iteration, "__call__", iterated)
    return calls


def weibull_mle(x):
    """From the profile equation, by SciPy."""
    logs = np.log(x)
    shape = optimize.brentq(lambda k: x**k @ logs / (x**k).sum() - 1 / k - logs.mean(), 0.1, 20)
    return shape, np.mean(x**shape) ** (1 / shape)


def test_a_large_sample_is_fitted_natively(kernels):
    x = 5 * np.random.default_rng(1).weibull(2, 300_001)
    fit, (shape, scale) = ws.fit("weibull", x), weibull_mle(x)
    assert len(x) in kernels
    assert list(fit.params.values()) == pytest.approx([shape, scale], rel=1e-10)
    assert fit.loglik == pytest.approx(
        stats.weibull_min.logpdf(x, shape, 0, scale).sum(), rel=1e-13
    )


def test_a_large_batch_is_the_same_on_any_number_of_threads(kernels):
    rows = 5 * np.random.default_rng(2).weibull(2, (10_000, 30))
    rows[17], rows[18, 3] = 4.0, np.nan
    fits, threaded = (ws.fit_many("weibull", rows, workers=n) for n in (1, 3))
    assert kernels and list(fits.errors) == [17, 18]
    assert fits.table().equals(threaded.table())
    for i in (0, 19, 5000, 9999):
        assert [v[i] for v in fits.params.values()] == pytest.approx(weibull_mle(rows[i]), rel=1e-9)


def test_a_fault_in_native_code_does_not_pass_the_check(monkeypatch):
    call = row_loop.RowLoop._natively
    monkeypatch.setattr(row_loop.RowLoop, "_natively", lambda *given: call(*given) * 1.001)
    with pytest.raises(ws.NoEstimateError, match="could be confirmed"):
        ws.fit("exponential", np.random.default_rng(3).exponential(2, 250_000))


def test_a_machine_without_native_code_fits_in_numpy(monkeypatch, kernels):
    monkeypatch.setattr(row_loop, "host", lambda: None)
    family = ws.declare("unseen", sf="exp(-(x/b)^a)", params={"a": (0, 50), "b": (0, np.inf)})
    x = np.random.default_rng(4).weibull(2, 250_000)
    assert list(ws.fit(family, x).params.values()) == pytest.approx(weibull_mle(x), rel=1e-8)
    assert not kernels


def test_another_thread_runs_during_a_kernel():
    """With the GIL held, nothing could change the array between the kernel's first and last row."""
    loop, x = row_loop.RowLoop(Body(lambda x, ones: (x, ones), 1, 0, 1, 0)), np.zeros(2**20)
    points, done = np.zeros(4, int), threading.Event()

    def change():
        while not done.is_set():
            x[0] += 1

    loop(x.shape, [x], [], points)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(change)
        try:
            assert any(np.ptp(loop(x.shape, [x], [], points)[0]) > 0 for _ in range(500))
        finally:
            done.set()


@pytest.mark.slow
def test_small_work_never_loads_llvm():
    script = """
import sys, weibsym as ws
fit = ws.fit("weibull", ws.catalog["weibull"](2, 5).rvs(30, rng=0))
ws.interval(fit, "shape"), ws.gof(fit), ws.fit("weibull3", fit.dist.rvs(2000, rng=1))
assert "llvmlite" not in sys.modules
ws.fit("weibull", fit.dist.rvs(300_000, rng=2))
assert "llvmlite" in sys.modules
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.slow
def test_a_seed_gives_one_study_on_any_executor(kernels):
    def study(executor):
        truth = ws.catalog["weibull"](2, 5)
        return ws.study(truth, [60, 150], ["mle", "mps"], 10_000, 7, executor=executor)

    first = study(None)
    assert kernels
    for pool in ThreadPoolExecutor(2), ProcessPoolExecutor(2, get_context("spawn")):
        with pool:
            assert study(pool).equals(first)


def assert_back_ends_agree(monkeypatch, family, sample, truth):
    """Near the truth, far from it and beyond the floats, to within the bound on rounding."""
    model, found = Model.of(family), []
    rng = np.random.default_rng(0)
    for back_end in ("numpy", "native"):
        monkeypatch.setattr(choice, "_SETTING", back_end)
        with np.errstate(all="ignore"):
            own = SummedProblem(LIKELIHOOD, model, model.batch(sample), True, profiled=False)
            if not found:
                centre = np.nan_to_num(own.points([[value] for value in truth]), posinf=0, neginf=0)
                reach = np.repeat([0.0, 0.1, 1, 4, 30, 800, np.inf, np.nan], 8)
                points = centre + rng.normal(size=(len(centre), len(reach))) * reach
            found.append(
                (own.derivatives(points, single(points)), own.rounding(points, single(points)))
            )
    (wanted, bound), (native, native_bound) = found
    with np.errstate(all="ignore"):
        is_known = np.isfinite(wanted).all(axis=0) & (bound < 1e-6 * (1 + abs(wanted[0])))
        assert is_known.any()
        slack = 8 * bound + 8 * EPSILON * abs(wanted[0])
        assert (abs(native[0] - wanted[0]) <= slack)[is_known].all()
        np.testing.assert_allclose(native_bound[is_known], bound[is_known], rtol=1e-3)
        # Derivatives have no bound of their own, and far from the data they cancel.
        size = abs(wanted).max(axis=0) + 1
        is_near = is_known & (reach <= 1) & (bound < 1e-10 * size)
        assert (abs(native - wanted) <= 1e-7 * size)[:, is_near].all()
        # Where NumPy overflows or has no value, so does native code.
        is_lost = ~np.isfinite(wanted[0])
        np.testing.assert_array_equal(native[0][is_lost], wanted[0][is_lost])


@pytest.mark.parametrize(
    "name",
    [
        name if name == "lognormal" else pytest.param(name, marks=pytest.mark.slow)
        for name in ws.catalog
    ],
)
def test_the_back_ends_agree_on_the_catalogue(monkeypatch, kernels, name):
    family = ws.catalog[name]
    truth = [float(values[0]) for values in Model.of(family).probes(1, 0.7)]
    dist, rng = family(*truth), np.random.default_rng(5)
    time = np.r_[dist.rvs(117, rng=rng), dist.ppf(1e-9), dist.isf([1e-9, 1e-12])]
    kind, further = np.arange(120) % 4, dist.isf(dist.sf(time) / 2)
    lower = np.where(kind == 2, -np.inf, time)
    upper = np.choose(kind, [time, np.inf, time, further])
    sample = ws.Sample.intervals(lower, upper, count=rng.integers(1, 4, 120))
    assert_back_ends_agree(monkeypatch, family, sample, truth)
    assert kernels


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(0, 24 * 2 * BLOCK, 2 * BLOCK))
def test_the_back_ends_agree_on_generated_formulas(monkeypatch, seed):
    case = problem(seed)
    family = family_of(case.law)
    truth = [case.truth[name] for name in family.params]
    assert_back_ends_agree(monkeypatch, family, sample_of(case.rows), truth)


@pytest.mark.parametrize("size", [16, 37])
@pytest.mark.parametrize("name", ["weibull", pytest.param("gumbel_min", marks=pytest.mark.slow)])
def test_a_batch_that_is_iterated_natively_agrees_with_numpy(monkeypatch, name, size):
    """Ragged and censored, with a sample that has no estimate and one that plain steps miss."""
    rng = np.random.default_rng(size)
    times = [rng.weibull(2, n) for n in rng.integers(17, 31, size)]
    times[3], times[5][0] = np.ones(20), 1e30
    samples = [ws.Sample(time, np.arange(len(time)) % 4 < 3) for time in times]
    calls, call, found = [], Iteration.__call__, []
    monkeypatch.setattr(
        Iteration, "__call__", lambda *given: calls.append(call(*given)) or calls[-1]
    )
    for back_end in ("numpy", "native"):
        monkeypatch.setattr(choice, "_SETTING", back_end)
        found.append(ws.fit_many(name, samples).table().astype(float))
    assert calls[0].shape[1] == size and not found[1]["ok"][3]
    np.testing.assert_allclose(found[1], found[0], rtol=1e-9)
