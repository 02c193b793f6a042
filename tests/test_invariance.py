"""The same problem, put another way, has the same answer."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from math import inf

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

import weibsym as ws


@dataclass(frozen=True)
class Case:
    """{c} is a time, and changes with the unit. No whole number of hours falls on it."""

    hazard: str
    cumhazard: str
    c: float
    dimensions: dict[str, int]  # each parameter's power of time
    true_cumhazard: Callable[[float], float]


CASES = {
    "weibull": Case(
        "shape/scale*(x/scale)^(shape - 1)",
        "(x/scale)^shape",
        1,
        {"shape": 0, "scale": 1},
        lambda x: (x / 90) ** 1.7,
    ),
    "jump": Case(
        "Piecewise((rate, x < {c}), (5*rate, True))",
        "rate*(x + 4*max(0, x - {c}))",
        100.5,
        {"rate": -1},
        lambda x: 0.004 * (x + 4 * max(0, x - 100.5)),
    ),
    "steps": Case(
        "Piecewise((early, x < {c}), (late, True))",
        "Piecewise((early*x, x < {c}), (early*{c} + late*(x - {c}), True))",
        60.5,
        {"early": -1, "late": -1},
        lambda x: 0.006 * min(x, 60.5) + 0.03 * max(0, x - 60.5),
    ),
    "wear-out": Case(
        "shape/scale*(x/scale)^(shape - 1) + 6*x^5/{c}^6",
        "(x/scale)^shape + (x/{c})^6",
        1000,
        {"shape": 0, "scale": 1},
        lambda x: (x / 800) ** 1.2 + (x / 1000) ** 6,
    ),
}
KINDS = ["pdf", "cdf", "sf", "hazard", "cumhazard"]
SCHEMES = ["complete", "censored", "truncated", "grouped"]
ANY_FAMILY = ["mps", "kls", "moments", "lmoments"]
ON_PAPER = ["rrx", "rry", "hazard", "correlation"]
# A problem is a case, a scheme of observation and an estimator.
LIKELIHOODS = [
    *((name, scheme, "mle") for name in ("weibull", "jump") for scheme in SCHEMES),
    ("steps", "grouped", "mle"),
    ("wear-out", "truncated", "mle"),
]
OTHERS = [
    *((name, "complete", method) for name in ("weibull", "jump") for method in ANY_FAMILY),
    *(("weibull", "complete", method) for method in ON_PAPER),
    *(("weibull", "censored", method) for method in ("mps", "kls", "rrx", "hazard")),
    ("wear-out", "censored", "mps"),
    ("steps", "censored", "kls"),
]
# Each declaration costs a proof of its structure, so few problems vary theirs in the quick tests.
QUICK = [("jump", "censored", "mle"), ("steps", "grouped", "mle")]
CHEAP = [
    *QUICK,
    ("weibull", "complete", "mle"),
    ("wear-out", "truncated", "mle"),
    ("jump", "complete", "mps"),
    *(("weibull", "censored", method) for method in ("kls", "rrx")),
]


def each(quick):
    """Over all the problems; those that are not listed run with the slow tests."""
    return pytest.mark.parametrize(
        "problem",
        [
            pytest.param(p, id=" ".join(p), marks=[] if p in quick else [pytest.mark.slow])
            for p in LIKELIHOODS + OTHERS
        ],
    )


@cache
def family(name, kind="cumhazard", unit=1.0):
    case = CASES[name]
    hazard, total = (
        text.format(c=f"{case.c * unit:.12g}") for text in (case.hazard, case.cumhazard)
    )
    texts = {
        "pdf": f"({hazard})*exp(-({total}))",
        "cdf": f"1 - exp(-({total}))",
        "sf": f"exp(-({total}))",
        "hazard": hazard,
        "cumhazard": total,
    }
    return ws.declare(name, params=dict.fromkeys(case.dimensions, (0, inf)), **{kind: texts[kind]})


@cache
def table(name, scheme):
    """Whole hours, which every dtype holds exactly, with some rows repeated."""
    rng, cumhazard = np.random.default_rng(7), CASES[name].true_cumhazard
    draws = rng.exponential(size=50)
    time = np.ceil([brentq(lambda x, e=e: cumhazard(x) - e, 0, 1e4) for e in draws])
    if scheme == "grouped":
        width = np.ceil(time.max() / 8)
        upper = width * np.ceil(time / width)
        return pd.DataFrame({"lower": upper - width, "upper": upper})
    rows = pd.DataFrame({"time": time})
    if scheme == "censored":
        ends = np.ceil(rng.uniform(0.3, 1.3, len(time)) * time.max())
        rows = pd.DataFrame({"time": np.minimum(time, ends), "event": 1.0 * (time <= ends)})
    if scheme == "truncated":
        rows["entry"] = np.floor(time * rng.uniform(0, 0.5, len(time)))
    return pd.concat([rows, rows[:8], rows[:3]], ignore_index=True)


def answer(problem, rows, kind="cumhazard", unit=1.0):
    """All that is reported, turned back into hours."""
    name, scheme, method = problem
    sample = (ws.Sample.intervals if scheme == "grouped" else ws.Sample)(**rows)
    fit = ws.fit(family(name, kind, unit), sample, method)
    sizes = {key: unit**power for key, power in CASES[name].dimensions.items()}
    found = {key: fit.params[key] / size for key, size in sizes.items()}
    found["loglik"] = fit.loglik + sample.weights[sample.exact].sum() * np.log(unit)
    if method == "mle":
        found |= {f"se of {key}": fit.se[key] / size for key, size in sizes.items()}
        first = next(iter(sizes))
        for how in ("auto", "wald"):
            bounds = ws.interval(fit, [first, "quantile(0.7)"], method=how, nsim=199, rng=1)
            for (target, interval), size in zip(bounds.items(), (sizes[first], unit), strict=True):
                found[f"{interval.method} low of {target}"] = interval.low / size
                found[f"{interval.method} high of {target}"] = interval.high / size
    return found


@cache
def plain(problem):
    return pytest.approx(answer(problem, table(*problem[:2])), rel=1e-5)


@each(QUICK)
@pytest.mark.parametrize("unit", [1e-12, 1e-2, 1e9])
def test_another_unit(problem, unit):
    rows = table(*problem[:2])
    scaled = {key: rows[key] * (1 if key == "event" else unit) for key in rows}
    assert answer(problem, scaled, unit=unit) == plain(problem)


@each(QUICK)
@pytest.mark.parametrize("kind", KINDS[:-1])
def test_another_declaring_function(problem, kind):
    assert answer(problem, table(*problem[:2]), kind) == plain(problem)


@each(CHEAP)
def test_another_row_order(problem):
    rows = table(*problem[:2])
    shuffled = rows.iloc[np.random.default_rng(3).permutation(len(rows))]
    assert answer(problem, shuffled) == plain(problem)


@each(CHEAP)
def test_counts_for_repeated_rows(problem):
    counted = table(*problem[:2]).value_counts().reset_index()
    assert counted["count"].max() >= 3
    assert answer(problem, counted) == plain(problem)


@pytest.mark.parametrize("problem", [*QUICK, ("weibull", "censored", "rrx")], ids=" ".join)
@pytest.mark.parametrize("dtype", ["int16", "uint32", "float32", "Int64", "Float32", "object"])
def test_another_dtype(problem, dtype):
    assert answer(problem, table(*problem[:2]).astype(dtype)) == plain(problem)


@pytest.mark.parametrize("scheme", SCHEMES[:3])
def test_the_shared_answer_is_the_right_one(scheme):
    """A constant hazard's estimate is failures over exposure, with an error of 1/sqrt(failures)."""
    rows = table("jump", scheme)

    def exposure(x):
        return np.sum(x + 4 * np.maximum(0, x - 100.5))

    failures = rows["event"].sum() if "event" in rows else len(rows)
    rate = failures / (exposure(rows["time"]) - exposure(rows.get("entry", 0)))
    found = answer(("jump", scheme, "mle"), rows)
    assert (found["rate"], found["se of rate"]) == pytest.approx((rate, rate / failures**0.5))
