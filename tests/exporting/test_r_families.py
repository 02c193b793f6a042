"""The R export against the engine: both tails, the ends, and fits in any unit."""

import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import weibsym as ws
from tests.exporting.r_families import OWN, family, r_source
from tests.exporting.r_session import run_r, vector
from weibsym.exporting.reference import tail_points

BEARINGS = ws.read(Path(__file__).parents[2] / "examples" / "bearings.csv").time
TAILS = np.array([1e-200, 1e-60, 1e-20, 1e-9, 1e-3, 0.2, 0.45])
QUICK = ["weibull"]
ALSO_COMPLETE = ["genexp", "pareto", "box", "laplace", "triangle"]


def member(name):
    if name in OWN:
        return family(name)(**OWN[name][1])
    return family(name)(*(values[-1] for values in family(name).compiled.probes(5, 1.5)))


def samples(name):
    if name not in OWN:
        stopped, failed = np.minimum(BEARINGS, 110), BEARINGS < 110
        return [(BEARINGS * 1e-6, np.ones(len(failed))), (stopped * 1e5, failed)]
    x = member(name).rvs(61, rng=1)
    end = np.quantile(x[np.isfinite(x)], 0.9)
    return [(x, np.ones(len(x)))] * (name in ALSO_COMPLETE) + [(np.minimum(x, end), x < end)]


def expected(name):
    """Calls in R, each with the engine's values and the errors that are allowed."""
    dist, stem = member(name), re.search(r"^fit_(\w+) <-", r_source(name), re.MULTILINE)[1]
    theta = ", ".join(map(vector, dist.params.values()))
    points = tail_points(dist, TAILS)
    x = np.r_[points[~np.isnan(points)], dist.support(), dist.support()[0] - 1, np.inf]
    inner = x[:-4]
    calls = {
        f"d{stem}({vector(x)}, {theta}, log = TRUE)": dist.logpdf(x),
        f"p{stem}({vector(x)}, {theta}, log.p = TRUE)": dist.logcdf(x),
        f"p{stem}({vector(x)}, {theta}, FALSE, TRUE)": dist.logsf(x),
        f"h{stem}({vector(inner)}, {theta}, log = TRUE)": dist.logpdf(inner) - dist.logsf(inner),
        f"check_{stem}()": np.zeros(3),
    }
    found = {code: (values, 0, 1e-9) for code, values in calls.items()}
    levels = np.r_[0, TAILS, 1]
    found[f"q{stem}({vector(levels)}, {theta})"] = dist.ppf(levels), 1e-9, 1e-300
    found[f"q{stem}(log({vector(levels)}), {theta}, FALSE, TRUE)"] = dist.isf(levels), 1e-9, 1e-300
    for time, event in samples(name):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            try:
                loglik = ws.fit(family(name), ws.Sample(time, event)).loglik
            except ws.NoEstimateError:
                loglik = None
        found[f"fit_{stem}({vector(time)}, {vector(event)})$loglik"] = loglik, 0, 1e-6
    return found


def faults(calls, outcomes):
    for code, (right, relative, absolute) in calls.items():
        numbers, warned, error = outcomes[code]
        if right is None:
            is_right = error.startswith("No maximum")
        else:
            is_right = not (warned or error) and np.allclose(numbers, right, relative, absolute)
        if not is_right:
            yield f"{code[:30]}: {numbers.tolist()} {warned}{error}, for {np.array(right).tolist()}"


@pytest.mark.parametrize(
    "names",
    [
        pytest.param(QUICK, id="a few"),
        pytest.param(
            [n for n in ws.catalog if n not in QUICK], id="catalogue", marks=pytest.mark.slow
        ),
        pytest.param(list(OWN), id="declared", marks=pytest.mark.slow),
    ],
)
def test_r_agrees_with_the_engine(names):
    run_r([], {})  # where R is missing, before the work of exporting
    calls = {code: wanted for name in names for code, wanted in expected(name).items()}
    outcomes = run_r(map(r_source, names), {code: code for code in calls})
    assert not "\n".join(faults(calls, outcomes))
