"""Weibull fits, small and large, beside other libraries and fitters written by hand."""

import re
from functools import cache
from math import inf
from pathlib import Path
from time import perf_counter

import numpy as np
import pandas as pd
from scipy import stats

import weibsym as ws
from benchmarks import handwritten, in_c
from benchmarks.speed import peers
from benchmarks.speed.timing import best_time, shown
from benchmarks.speed.versions import release, today

WEIBULL = ws.declare(
    "mine", pdf="k/s * (x/s)^(k - 1) * exp(-(x/s)^k)", params={"k": (0, inf), "s": (0, inf)}
)
_STATUS = Path("/proc/self/status")
_HUGE_PAGES = Path("/sys/kernel/mm/transparent_hugepage/enabled")


def draw(*shape):
    return 5 * np.random.default_rng(1).weibull(2, shape)


def ours(time, event):
    fit = ws.fit(WEIBULL, ws.Sample(time, None if event.all() else event))
    return *fit.params.values(), fit.se


def against_peers(report, time, event):
    """Our time, and each peer's."""

    def loglik(shape, scale, *_):
        law = stats.weibull_min(shape, scale=scale)
        return law.logpdf(time[event]).sum() + law.logsf(time[~event]).sum()

    own, reached, times = best_time(lambda: ours(time, event)), loglik(*ours(time, event)), {}
    for name, fit in peers.installed(large=len(time) > 1000).items():
        report.agree(name, reached, loglik(*fit(time, event)))
        times[name] = best_time(lambda fit=fit: fit(time, event))
    in_r = peers.survreg(pd.DataFrame({"time": time, "event": event.astype(int)}), "1")
    if in_r:
        report.agree("survreg", reached, in_r.loglik)
    report.note(
        f"n = {len(time):,}, {np.sum(~event)} censored",
        times | ({"survreg": in_r.seconds} if in_r else {}),
    )
    return own, times, in_r


@cache
def has_c(report):
    try:
        in_c.library()
    except in_c.UnavailableError as cause:
        report.say(f"The fitter in C is left out, as {cause}.")
        return False
    return True


def fit_time(*shape):
    """The time and the log-likelihood of one fit or of a batch, in whichever version runs this."""
    x, fit = draw(*shape), ws.fit if len(shape) == 1 else ws.fit_many
    return best_time(lambda: fit(WEIBULL, x)), np.sum(fit(WEIBULL, x).loglik)


def against_c(report, work, shape, own, loglik):
    """The row, and a note of the release's ratio. Gives C's time."""
    x, fit = draw(*shape), in_c.fit_one if len(shape) == 1 else in_c.fit_rows
    report.agree("C", loglik, np.sum(fit(x)[2]))
    by_hand = best_time(lambda: fit(x))
    report.within(work, own, "C", by_hand, 2)
    if version := release(report):
        before, reached = version.call(fit_time, *shape)
        report.agree("The release", loglik, reached)
        report.say(f"{work}: the release takes {shown(before)}, {before / by_hand:.2f}× C's time.")
    return by_hand


def single_fits(report, options):
    x = draw(30)
    for label, end in (("complete", inf), ("half censored", np.median(x))):
        own, times, in_r = against_peers(report, np.minimum(x, end), x <= end)
        peer, target = ("scipy", 25) if end == inf else (min(times, key=times.get), 10)
        work = f"One fit of 30 with standard errors, {label}"
        report.faster(work, own, peer, times[peer], target)
        if in_r:
            report.faster(work, own, "survreg", in_r.seconds, 1)


def batches(report, options):
    shape = options.size(10_000), 30
    rows, (own, loglik), work = draw(*shape), fit_time(*shape), f"{shape[0]:,} fits of 30"
    if has_c(report):
        by_hand = against_c(report, f"{work}, one thread", shape, own, loglik)
        report.agree("Two threads", loglik, ws.fit_many(WEIBULL, rows, workers=2).loglik.sum())
        threaded = best_time(lambda: ws.fit_many(WEIBULL, rows, workers=2), clock=perf_counter)
        report.within(f"{work}, two threads", threaded, "C on one", by_hand, 1.2)
    few = rows[:100]
    laws = [stats.weibull_min(*stats.weibull_min.fit(row, floc=0)) for row in few]
    reached = sum(law.logpdf(row).sum() for law, row in zip(laws, few, strict=True))
    report.agree("SciPy", ws.fit_many(WEIBULL, few).loglik.sum(), reached)
    in_loop = best_time(lambda: [stats.weibull_min.fit(row, floc=0) for row in few])
    report.faster(work, own, "SciPy (100 fits, scaled up)", in_loop * len(rows) / len(few), 1000)


def pivots(report, options):
    small, fit, rng = ws.fit(WEIBULL, draw(10)), ws.fit(WEIBULL, draw(30)), np.random.default_rng(0)
    own = best_time(lambda: ws.interval(fit, "k", nsim=10_000, rng=rng))
    by_hand = best_time(lambda: handwritten.shape_bounds(fit.params["k"], 30, 10_000, rng))
    report.within("10,000 pivots at n = 30", own, "hand-written NumPy", by_hand, 2)
    report.under(
        "10,000 pivots at n = 10",
        best_time(lambda: ws.interval(small, "k", nsim=10_000, rng=rng)),
        0.1,
    )


def large_fits(report, options):
    n = options.size(1_000_000)
    x, work = draw(n), f"One fit of {n:,}"
    own, times, in_r = against_peers(report, x, np.ones(n, bool))
    if has_c(report):
        against_c(report, work, (n,), own, ws.fit(WEIBULL, x).loglik)
    times |= {"survreg": in_r.seconds} if in_r else {}
    fastest = min(times, key=times.get)
    report.faster(work, own, fastest, times[fastest], 15)


def largest_fit(report, options):
    n = options.size(10_000_000)
    (own, loglik), (smaller, _) = fit_time(n), fit_time(n // 10)
    report.agree("Hand-written NumPy", loglik, handwritten.fit_one(draw(n))[2])
    report.within(f"One fit of {n:,}", own, f"{n // 10:,}", smaller, 12)
    if not _STATUS.exists():
        report.say("Extra memory is left out, as it is measured only on Linux.")
        return
    extra = today().call(extra_memory, n)
    report.within(f"Extra memory for {n:,}", extra, "the data", 8 * n, 3, unit="MB")
    if _HUGE_PAGES.exists():
        report.say(f"Transparent huge pages: {_HUGE_PAGES.read_text().strip()}")


def extra_memory(n):
    """By how much a new process grows at most, with all that it loads for a first large fit."""

    def size(name):
        return 1024 * int(re.search(rf"{name}:\s*(\d+) kB", _STATUS.read_text())[1])

    x = np.random.default_rng(1).weibull(2, n)  # with no copy, which would set the peak
    ws.fit(WEIBULL, x[:30])
    before = size("VmRSS")
    ws.fit(WEIBULL, x)
    return size("VmHWM") - before


def regression(report, options):
    table = pd.DataFrame(np.random.default_rng(2).normal(size=(100_000, 5)), columns=list("abcde"))
    life, formula = draw(100_000) * np.exp(table.sum(axis=1) / 5), "a + b + c + d + e"
    table = table.assign(time=np.minimum(life, 7), event=(life < 7).astype(int))
    in_r = peers.survreg(table, formula)
    if in_r:
        report.agree("survreg", ws.regress(WEIBULL, table, formula).loglik, in_r.loglik)
        own = best_time(lambda: ws.regress(WEIBULL, table, formula))
        report.faster("Regression, 100,000 rows, 5 covariates", own, "survreg", in_r.seconds, 3)


def study(report, options):
    def run():
        return ws.study(
            WEIBULL(10, 1), range(10, 51, 5), ["mle", "kls", "rry"], 10_000, 0, progress=False
        )

    report.under("The KLS paper's study: 3 methods, 9 sizes, 10,000 samples", best_time(run), 10)
