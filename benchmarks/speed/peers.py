"""Other Weibull fitters, each as a function from times and events to the shape and the scale."""

import os
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

from benchmarks.speed.timing import IN_CPU_TIME

_R_SCRIPT = """
suppressMessages(library(survival))
arguments <- commandArgs(TRUE)
data <- read.csv(arguments[1])
model <- as.formula(paste("Surv(time, event) ~", arguments[2]))
fit <- survreg(model, data)
repeats <- if (nrow(data) < 1000) 300 else 1
clock <- if (arguments[3] == "wall") "elapsed" else c("user.self", "sys.self")
times <- replicate(3, sum(system.time(for (i in seq_len(repeats)) survreg(model, data))[clock]))
cat(min(times) / repeats, format(fit$loglik[2], digits = 15))
"""


def scipy(time, event):
    from scipy import stats

    data = time if event.all() else stats.CensoredData.right_censored(time, ~event)
    return stats.weibull_min.fit(data, floc=0)[::2]


def surpyval(time, event):
    from surpyval import Weibull

    return Weibull.fit(time, c=(~event).astype(int)).params[::-1]


def lifelines(time, event):
    from lifelines import WeibullFitter

    fit = WeibullFitter().fit(time, event)
    return fit.rho_, fit.lambda_


def reliability(time, event):
    from reliability.Fitters import Fit_Weibull_2P

    suspended = None if event.all() else time[~event]
    fit = Fit_Weibull_2P(time[event], suspended, show_probability_plot=False, print_results=False)
    return fit.beta, fit.alpha


def installed(large=False):
    """reliability, the slowest on large samples, sits those out."""
    fitters = [scipy, surpyval, lifelines] + [reliability] * (not large)
    return {fitter.__name__: fitter for fitter in fitters if find_spec(fitter.__name__)}


def versions():
    found = ", ".join(f"{name} {version(name)}" for name in installed())
    return found + ("" if shutil.which("Rscript") else "; R is not installed, so no survreg")


@dataclass(frozen=True)
class Timed:
    seconds: float
    loglik: float


def survreg(table, formula):
    """Timed inside R, without its start or its reading of the data. None without R."""
    if not shutil.which("Rscript"):
        return None
    with tempfile.TemporaryDirectory() as folder:
        script, data = Path(folder) / "fit.R", Path(folder) / "data.csv"
        script.write_text(_R_SCRIPT)
        table.to_csv(data, index=False)
        command = ["Rscript", script, data, formula, "cpu" if os.getenv(IN_CPU_TIME) else "wall"]
        done = subprocess.run(command, capture_output=True, check=True)
    return Timed(*map(float, done.stdout.split()))
