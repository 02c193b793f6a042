"""Families other than the Weibull, beside SciPy's own fit of the same parameters."""

import signal
import warnings
from contextlib import suppress
from functools import partial
from math import inf
from statistics import median

import numpy as np
from scipy import stats
from scipy.stats._distr_params import distcont

import weibsym as ws
from benchmarks.speed.timing import best_time, few_times, is_same_loglik, shown, timed
from benchmarks.speed.versions import release, today
from tests.families.scipy_catalogue import CATALOGUE, NOT_ACCEPTED, declared

SCALE, DRAWS = 2.5, 200
# SciPy warns of a shape that is not whole, and its circular law has no ends.
TWINS = {"erlang": "gamma", "vonmises": "vonmises_line"}
_REPEAT_SECONDS = 0.3  # a fit that takes longer is timed once
_RELEASE_SECONDS = 5  # of CPU time; then a first fit is given up, and the family left out


def three_parameters(report, options):
    shapes = dict.fromkeys("aks", (0, inf))
    family = ws.declare("exponentiated", cdf="(1 - exp(-(x/s)^k))^a", params=shapes)
    own = theirs = 0.0
    samples = [family(2, 1.5, 3).rvs(200, rng=seed) for seed in range(5)]
    for x in samples:
        found = stats.exponweib.logpdf(x, *stats.exponweib.fit(x, floc=0)).sum()
        report.agree("SciPy's exponweib", ws.fit(family, x).loglik, found)
        own += best_time(lambda x=x: ws.fit(family, x)) / len(samples)
        theirs += best_time(lambda x=x: stats.exponweib.fit(x, floc=0)) / len(samples)
    report.faster("Exponentiated Weibull, 200 values (mean of 5 samples)", own, "SciPy", theirs, 5)


def censored_t(report, options):
    family = ws.declare(
        "student",
        pdf="gamma((n+1)/2)/(s*sqrt(pi*n)*gamma(n/2)) * (1 + ((x - m)/s)^2/n)^(-(n+1)/2)",
        params={"n": (0, inf), "m": (-inf, inf), "s": (0, inf)},
        support=(-inf, inf),
    )
    own = theirs = 0.0
    for seed in range(3):
        life = stats.t(3, 10, 2).rvs(DRAWS, random_state=np.random.default_rng(seed))
        end = np.quantile(life, 0.7)
        time, event = np.minimum(life, end), life <= end
        sample, data = ws.Sample(time, event), stats.CensoredData.right_censored(time, ~event)
        law = stats.t(*stats.t.fit(data))
        found = law.logpdf(time[event]).sum() + law.logsf(time[~event]).sum()
        report.agree("SciPy's t", ws.fit(family, sample).loglik, found)
        own += best_time(lambda sample=sample: ws.fit(family, sample), 0) / 3
        theirs += best_time(lambda data=data: stats.t.fit(data), 0) / 3
    report.within("Student t, 200 values, 30% censored (mean of 3)", own, "SciPy", theirs, 1)


def catalogue(report, options):
    """One sample for each of SciPy's distributions, at the first shapes that SciPy tests."""
    shapes = dict(reversed(distcont))
    names = [name for name in CATALOGUE if name in shapes.keys() - NOT_ACCEPTED]
    samples = {
        name: _law(name).rvs(
            *shapes[name], scale=SCALE, size=DRAWS, random_state=np.random.default_rng(13)
        )
        for name in names[:: 25 if options.small else 1]
    }
    first, later, reached = today().call(fit_times, samples, True)
    _beside_scipy(report, {name: samples[name] for name in reached}, later, reached)
    slowest = max(later, key=later.get)
    report.under(f"The slowest of all {len(later)} ({slowest})", later[slowest], 2)
    if refused := [name for name in later if name not in reached]:
        report.say(f"Refused, and timed only for the slowest: {', '.join(refused)}.")
    slowest = max(first, key=first.get)
    report.say(f"The slowest first fit is of {slowest}: {shown(first[slowest])}.")
    if version := release(report):
        before, _, heights = version.call(fit_times, samples, False)
        both = _as_high(report, "The release", reached, heights)
        own, theirs = (median(times[name] for name in both) for times in (first, before))
        work = f"A family's declaration and first fit (the median of the {len(both)} that both fit)"
        report.within(work, own, "the release", theirs, 0.5)


def fit_times(samples, is_today):
    """By name: the time of a declaration with its first fit, of later fits, and the height."""
    warnings.simplefilter("ignore")
    # What every family would import and set up is counted against none.
    warm_up = ws.declare("warm_up", pdf="x^(a-1)*exp(-x)/gamma(a)", params={"a": (0, inf)})
    ws.fit(warm_up, [1, 2, 4])
    first, later, reached = {}, {}, {}
    signal.signal(signal.SIGPROF, _give_up)
    for name, x in samples.items():
        fixed = {"scale": SCALE} if CATALOGUE[name].is_scale_idle else None

        def fit(family, x=x, fixed=fixed):
            with suppress(ws.NoEstimateError):
                return ws.fit(family, x, fixed=fixed).loglik

        # The release reads only some of the formulas.
        with suppress(*() if is_today else (Exception, _GivenUp)):
            signal.setitimer(signal.ITIMER_PROF, 0 if is_today else _RELEASE_SECONDS)
            try:
                declaring, family = timed(lambda name=name: declared(name))
                fitting, loglik = timed(lambda family=family: fit(family))
            finally:
                signal.setitimer(signal.ITIMER_PROF, 0)
            first[name] = declaring + fitting
            reached |= {} if loglik is None else {name: loglik}
        if is_today:
            later[name] = min(few_times(lambda family=family: fit(family), _REPEAT_SECONDS)[0])
    return first, later, reached


class _GivenUp(BaseException):
    pass


def _give_up(*_):
    raise _GivenUp


def _law(name):
    return getattr(stats, TWINS.get(name, name))


def _beside_scipy(report, samples, own, reached):
    theirs, heights = {}, {}
    for name, x in samples.items():
        entry, law = CATALOGUE[name], _law(name)
        held = {f"f{i}": value for i, value in enumerate(entry.built_in)} | {"floc": 0}
        held |= {"fscale": SCALE} if entry.is_scale_idle else {}
        with warnings.catch_warnings(action="ignore"), suppress(RuntimeError, ValueError):
            times, found = few_times(partial(law.fit, x, **held), _REPEAT_SECONDS)
            theirs[name], heights[name] = min(times), law.logpdf(x, *found).sum()
    if failed := [name for name in samples if name not in heights]:
        report.say(f"SciPy has no fit of {', '.join(failed)}.")
    both = _as_high(report, "SciPy", reached, heights)
    report.within(
        f"SciPy's catalogue, 200 values (the median of the {len(both)} that both fit)",
        median(own[name] for name in both),
        "SciPy",
        median(theirs[name] for name in both),
        0.4,
        ratio=median(own[name] / theirs[name] for name in both),
    )


def _as_high(report, peer, ours, theirs):
    """The names on which both reach one height. A peer may stop short, but must not be higher."""
    shared = [name for name in ours if name in theirs]
    short = [
        name
        for name in shared
        if not (theirs[name] > ours[name] or is_same_loglik(ours[name], theirs[name]))
    ]
    if short:
        report.say(f"{peer} stops short of the maximum, so is not timed, on {', '.join(short)}.")
    for name in (both := [name for name in shared if name not in short]):
        report.agree(f"{peer}, on {name},", ours[name], theirs[name])
    return both
