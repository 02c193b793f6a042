"""Results depend neither on other threads nor on the user's mpmath settings, and change neither."""

import functools
import inspect
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from math import inf

import matplotlib
import mpmath
import pytest
import sympy as sp
from scipy import special

import weibsym as ws
from weibsym.numerics import thread_precision
from weibsym.numerics.thread_precision import own_precision
from weibsym.report.plots.figure_files import rendered
from weibsym.symbolic.precise.unevaluated import Integral
from weibsym.symbolic.quantities.law import Law

LIVES = [0.7, 1.1, 1.9, 2.3, 4.2, 0.4, 1.6, 2.9]
POSITIVE = (0, inf)


@pytest.fixture
def restless():
    """Threads change places every few instructions."""
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    yield
    sys.setswitchinterval(usual)


@pytest.fixture
def uses_of_the_shared_precision(monkeypatch):
    """Where the precision that all threads share is set, or is computed with."""
    uses = []

    class Watched(thread_precision._Settings):
        def __getattribute__(self, name):
            if name == "_prec_rounding":
                frames = (f for f in inspect.stack(0) if "weibsym" in f.frame.f_globals["__name__"])
                uses.extend([f"{f.filename}:{f.lineno}" for f in frames][1:2])
            return super().__getattribute__(name)

    watched = Watched(mpmath.mp.prec)
    uses.clear()
    monkeypatch.setattr(thread_precision._Thread, "settings", watched)
    vars(thread_precision._thread).clear()
    yield uses
    vars(thread_precision._thread).clear()


def answers(name):
    """A little of every public entry, on a family that has nothing cached."""
    sp.core.cache.clear_cache()
    family = ws.declare(
        name, pdf="x^(a-1)*exp(-x/(b*gamma(4/3)))", params={"a": POSITIVE, "b": POSITIVE},
        normalize=True,
    )  # fmt: skip
    dist, fit = family(2.5, 1.5), ws.fit(family, LIVES)
    point = dict(zip(family.params.values(), (2.5, 1.5), strict=True))
    return {
        "derived": [str(f.subs(point).evalf(20)) for f in (family.mean, family.entropy)],
        "values": [dist.mean(), dist.logsf(3000.0), dist.logcdf(1e-200), dist.ppf(0.3)],
        "fit": [*fit.params.values(), fit.loglik, ws.interval(fit, "a", method="wald").low],
        "kl": str(ws.kl(dist, ws.catalog["weibull"](2, 3))),
        "verdicts": [
            repr(ws.verify("gamma(1/3)*gamma(2/3)", printed)) for printed in ("2*pi/sqrt(3)", "3.6")
        ],
    }


def test_no_entry_uses_the_shared_precision(uses_of_the_shared_precision):
    answers("watched")
    assert not set(uses_of_the_shared_precision)


@pytest.mark.slow
def test_nor_do_checks_estimators_and_divergences(uses_of_the_shared_precision):
    family = ws.Family(ws.catalog["gamma"].declaration)
    assert all(ws.check(family))
    ws.compare(LIVES, [family], "all")
    ws.closest(ws.catalog["weibull"], to=family)
    ws.export(family)
    assert not set(uses_of_the_shared_precision)


def test_threads_and_the_users_precision_change_no_answer(restless):
    expected = answers("alone")
    with mpmath.workdps(4), ThreadPoolExecutor(2) as pool:
        assert list(pool.map(answers, ["first", "second"])) == [expected] * 2
        assert mpmath.mp.dps == 4


def test_evalf_in_several_threads(restless):
    t = sp.Symbol("t", positive=True)

    def value(k):
        a = sp.Rational(k, 7)
        for digits in range(5, 45):
            sp.lowergamma(a, 2).evalf(digits)
        return float((Integral(t ** (a - 1) * sp.exp(-t), (t, 0, 2)) / sp.gamma(a)).evalf())

    before, orders = mpmath.mp.prec, range(8, 12)
    with ThreadPoolExecutor(4) as pool:
        found = list(pool.map(value, orders))
    assert found == pytest.approx([special.gammainc(k / 7, 2) for k in orders], rel=1e-14)
    assert mpmath.mp.prec == before


def test_a_block_is_seen_by_its_own_thread_only():
    def third():
        return mpmath.mp.prec, (mpmath.mpf(1) / 3).man.bit_length()

    with ThreadPoolExecutor(1) as pool, mpmath.workprec(100):
        with own_precision(200):
            assert third() == (200, 200)
            assert pool.submit(third).result() == (100, 100)
            mpmath.mp.prec = 300
        assert third() == (100, 100)


def test_a_clone_of_mpmaths_context_stays_apart():
    with mpmath.workdps(40):
        clone = mpmath.mp.clone()
        assert clone.dps == 40
        clone.dps = 20
        assert mpmath.mp.dps == 40


def test_two_families_that_derive_in_opposite_orders_do_not_wait_for_each_other():
    meeting = threading.Barrier(2)

    class Meeting(Law):
        """Holds each thread inside its first property until the other is inside its own."""

        def __getattribute__(self, name):
            if name == "kind" and vars(self).pop("is_new", False):
                meeting.wait(60)
            return super().__getattribute__(name)

    threads = []
    for kind, formula, wanted in ("hazard", "a", "pdf"), ("pdf", "a*exp(-a*x)", "hazard"):
        law = Meeting(ws.declare(kind, params={"a": POSITIVE}, **{kind: formula}).declaration)
        law.is_new = True
        threads.append(threading.Thread(target=getattr, args=(law, wanted), daemon=True))
        threads[-1].start()
    for thread in threads:
        thread.join(60)
    assert not any(thread.is_alive() for thread in threads)


def test_plots_in_threads_are_the_same_and_leave_matplotlibs_settings():
    draw = functools.partial(rendered, ws.fit("weibull", LIVES), "cdf", level=None)
    before = {name: matplotlib.rcParams[name] for name in ("svg.hashsalt", "pdf.fonttype")}
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(draw, ["svg", "svg"])
    assert first == second
    assert {name: matplotlib.rcParams[name] for name in before} == before


def test_a_verdict_does_not_depend_on_what_was_verified_before():
    first, second = (ws.verify("mean", "scale*gamma(1 + 1/shape)", "weibull") for _ in range(2))
    assert first.holds
    assert (first.points, first.digits) == (second.points, second.digits)
