"""Commands that fit, each from a cold start. The release's are slow, and run once."""

import json
from statistics import median

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.speed import peers
from benchmarks.speed.timing import best_time, few_times, timed
from benchmarks.speed.versions import ROOT, release, today
from benchmarks.speed.weibull import draw

BEARINGS = ROOT / "examples" / "bearings.csv"
_REPEAT_SECONDS = 6  # a command that takes longer is timed once
_GEV_PARAMS = "[params]\nmu = [-inf, inf]\nsigma = [0, inf]\nxi = [-inf, inf]\n"
# The two ways in which papers print it.
_GEVS = {
    "its support stated": (
        'cdf = "exp(-(1 + xi*(x - mu)/sigma)^(-1/xi))"\nsupport = "1 + xi*(x - mu)/sigma > 0"\n'
    ),
    "a positive part": (
        'cdf = "exp(-max(1 + xi*(x - mu)/sigma, 0)^(-1/xi))"\nsupport = [-inf, inf]\n'
    ),
}


def run(version, *arguments):
    return json.loads(version.python("-m", "weibsym", *arguments, "--json"))


def typical(*arguments):
    """The median time and the answer. The best time would be unfair to the release's one run."""
    version = today()
    times, answer = few_times(lambda: run(version, *arguments), _REPEAT_SECONDS)
    return median(times), answer


def against_release(report, work, target, arguments, heights):
    """`heights` gives an answer's log-likelihoods, by family."""
    if not (version := release(report)):
        return
    run(version, "fit", BEARINGS, "--quick")  # so that its files are read from memory, as ours are
    own, answer = typical(*arguments)
    theirs, before = timed(lambda: run(version, *arguments))
    ours, earlier = heights(answer), heights(before)
    for name, height in earlier.items():
        report.agree(f"The release, on {name},", ours.get(name, -np.inf), height)
    if len(ours) != len(earlier):
        report.say(f"{work} fits {len(ours)} families, and the release {len(earlier)}.")
    report.within(work, own, "the release", theirs, target)


def commands(report, options):
    if "lifelines" in peers.installed():
        times = f"pandas.read_csv({str(BEARINGS)!r}).time"
        script = f"import lifelines, pandas; print(lifelines.WeibullFitter().fit({times}).summary)"
        own = best_time(lambda: today().python("-m", "weibsym", "fit", BEARINGS), 5)
        theirs = best_time(lambda: today().python("-c", script), 5)
        report.within("`weibsym fit` from a cold start", own, "a lifelines script", theirs, 1)


def compare(report, options):
    def heights(answer):
        return {row["family"]: row["loglik"] for row in answer["candidates"] if not row["reason"]}

    n, large = options.size(100_000), options.folder / "large.csv"
    pd.DataFrame({"time": draw(n)}).to_csv(large, index=False)
    few = ["--family", "weibull,lognormal"] if options.small else []
    for size, path, target in (23, BEARINGS, 0.4), (n, large, 0.15):
        work = f"`weibsym compare`, {size:,} values"
        against_release(report, work, target, ["compare", path, *few], heights)


def exponentiated(report, options):
    family, few = "exponentiated_weibull", ["--quick"] if options.small else []
    work, arguments = f"`weibsym fit`, `{family}`, the bearings", ["fit", BEARINGS, *few]
    against_release(
        report, work, 0.4, [*arguments, "--family", family], lambda fit: {family: fit["loglik"]}
    )


def gev(report, options):
    data = options.maxima or options.folder / "maxima.csv"
    if not options.maxima:
        drawn = stats.genextreme(-0.11, 1.1, 0.44).rvs(121, random_state=np.random.default_rng(1))
        pd.DataFrame({"value": drawn.round(2)}).to_csv(data, index=False)
    x = pd.read_csv(data).iloc[:, 0]
    reached = stats.genextreme.logpdf(x, *stats.genextreme.fit(x)).sum()
    files = {options.gev.name: options.gev} if options.gev else {}
    for i, (form, text) in enumerate({} if options.gev else _GEVS.items()):
        files[form] = options.folder / f"gev{i}.toml"
        files[form].write_text(text + _GEV_PARAMS)
    for form, path in files.items():
        own, fit = typical("fit", data, "--family", path, *["--quick"] * options.small)
        report.agree("SciPy's genextreme", fit["loglik"], reached)
        report.under(f"`weibsym fit`, {len(x)} maxima, a typed GEV with {form}", own, 5)


def wind(report, options):
    """A coarse logger's record has ties, for which the tests of fit must allow."""
    step = "3D" if options.small else "10min"
    dates = pd.date_range("2023", "2024", freq=step, inclusive="left")
    scale = 7 + np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365)
    speeds = scale * np.random.default_rng(1).weibull(2.1, len(dates))
    path, few = options.folder / "wind.csv", ["--nsim", "99"] if options.small else []
    for digits in (2, 1):
        read = pd.Series(speeds.round(digits), dates.rename("date"), name="wind speed (m/s)")
        read.to_csv(path)
        own, answer = typical("fit", path, "--by", "month(date)", "--zeros", "drop", *few)
        months = [x[x > 0].to_numpy() for _, x in read.groupby(dates.month)]
        for x, fit in zip(months, answer["groups"].values(), strict=True):
            reached = stats.weibull_min.logpdf(x, *stats.weibull_min.fit(x, floc=0)).sum()
            report.agree("SciPy, on a month's wind,", fit["loglik"], reached)
            if not (fit["intervals"] and fit["gof"]):
                report.disagreements.append("A month's wind has no bounds, or no test of fit")
        work = f"{len(dates):,} wind speeds to {0.1**digits:.{digits}f} m/s"
        report.under(f"{work}, by month, with bounds and tests", own, 10)
