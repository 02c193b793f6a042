"""Confidence bounds from simulated pivots."""

import numpy as np

import weibsym as ws
from derivations.report import SIGMAS, Report, pm
from derivations.scholz.likelihood import EXAMPLE, WEIBULL, stopped

LEVELS = [0.995, 0.99, 0.975, 0.95, 0.9, 0.8]  # of each one-sided bound
PRINTED_FIT, PRINTED_NSIM = {"shape": 1.95, "scale": 8976.2}, 10_000
PRINTED = {  # lower bounds and upper bounds, for as many of LEVELS as the slides show
    "scale": ([5094.6, 5453.9], [16705, 15228]),
    "shape": ([0.777, 0.855], [3.22, 3.05]),
    "quantile(0.001)": (
        [1.1, 2.6, 6.0, 12.9, 28.2, 60.1],
        [1245.7, 1094.9, 886.7, 729.4, 561.4, 403.1],
    ),
    "quantile(0.005)": (
        [8.6, 16.9, 31.9, 57.4, 106.7, 190.8],
        [2066.9, 1854.9, 1575.1, 1359.2, 1100.6, 845.5],
    ),
    "cdf(6000)": (
        [0.12173, 0.13911, 0.16954, 0.19782, 0.23300, 0.28311],
        [0.69856, 0.67056, 0.63572, 0.59592, 0.54776, 0.49023],
    ),
}
NSIM = 100_000


def bounds(fit, targets: list[str], nsim: int) -> dict:
    """For each level, the interval whose two ends are bounds at that level."""
    return {
        level: ws.interval(fit, targets, 2 * level - 1, method="exact", nsim=nsim, rng=1)
        for level in LEVELS
    }


def printed_bounds(report: Report) -> None:
    own = ws.fit(WEIBULL, EXAMPLE).params
    times = PRINTED_FIT["scale"] * (EXAMPLE / own["scale"]) ** (own["shape"] / PRINTED_FIT["shape"])
    ours = bounds(ws.fit(WEIBULL, times), list(PRINTED), NSIM)
    report.section(
        "The printed bounds",
        "The slides show bounds for a random sample of 10 that they do not list. Pivotal bounds "
        "depend on a sample only through its size and its MLE, so we stretch the first example "
        f"until it has the printed α = {PRINTED_FIT['scale']} and β = {PRINTED_FIT['shape']}. "
        f"Ours come from {NSIM:,} simulations and the slides' from {PRINTED_NSIM:,}, so theirs "
        f"have {(NSIM / PRINTED_NSIM) ** 0.5:.1f} times our error.",
    )
    rows, gaps = [], []
    for target, sides in PRINTED.items():
        for level, *printed in zip(LEVELS, *sides, strict=False):
            found, row = (
                ours[level][target],
                {"Target": f"`{target}`", "Level": f"{100 * level:g}%"},
            )
            ends = zip(
                ("Lower", "Upper"), printed, (found.low, found.high), found.mc_error, strict=True
            )
            for side, theirs, value, error in ends:
                row |= {f"{side}, printed": theirs, f"{side}, ours": pm(value, error)}
                gaps.append(abs(theirs - value) / (error * (1 + NSIM / PRINTED_NSIM) ** 0.5))
            rows.append(row)
    report.table(rows)
    report.check(
        "Sample output",
        "The printed pivotal bounds are right, to their Monte Carlo error.",
        max(gaps) < SIGMAS,
        f"Of {len(gaps)} bounds the furthest is {max(gaps):.1f} errors from ours, and the median "
        f"{np.median(gaps):.1f}.",
    )


def full_table(report: Report) -> None:
    probabilities = [
        0.001,
        0.005,
        0.01,
        0.025,
        0.05,
        *(np.arange(1, 10) / 10),
        0.95,
        0.975,
        0.99,
        0.995,
        0.999,
    ]
    targets = [
        "scale",
        "shape",
        *(f"quantile({p})" for p in probabilities),
        *(f"cdf({t})" for t in (10, 20, 30, 40)),
    ]
    nsim = NSIM // 2
    found = bounds(ws.fit(WEIBULL, stopped(EXAMPLE, 5)), targets, nsim)
    report.section(
        "A full table of bounds",
        f"For the censored example, from {nsim:,} simulations. Each cell has the lower bound above "
        "the upper, and each of them holds at that column's level.",
    )
    report.table(
        {"Target": f"`{target}`", "Estimate": f"{found[LEVELS[0]][target].estimate:.4g}"}
        | {
            f"{100 * level:g}%": "<br>".join(
                map(pm, (row[target].low, row[target].high), row[target].mc_error)
            )
            for level, row in found.items()
        }
        for target in targets
    )
