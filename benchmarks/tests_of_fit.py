"""python -m benchmarks.tests_of_fit [TRIALS] [DESIGN ...]: how often a Weibull fit is rejected.

The level is measured on Weibull lifetimes, and the power on lognormal ones of the same quartiles.
"""

import sys

import numpy as np
from scipy import stats

import weibsym as ws

TRUE = stats.weibull_min(1.5, scale=10)
LOW, HIGH = np.log(TRUE.ppf([0.25, 0.75]))
FALSE = stats.lognorm((HIGH - LOW) / (2 * stats.norm.ppf(0.75)), scale=np.exp((LOW + HIGH) / 2))
UNITS, NSIM, STEP = 200, 99, 2.0
VISITS = np.array([1.86, 4.03, 6.06, 9.02, 10.77, 13.77, 19.32])


def up(x, step=STEP):
    return np.ceil(x / step) * step


def nearest(x):
    return np.rint(x / STEP) * STEP


def down(x):
    return np.floor(x / STEP) * STEP


def positive(x):
    return ws.Sample(x[x > 0])


def one_digit(x, rng):
    place = 10 ** np.floor(np.log10(x))
    return ws.Sample(np.rint(x / place) * place)


def warranty(x, rng):
    ends = STEP * rng.integers(1, 7, len(x))
    return ws.Sample(np.minimum(up(x), ends), x <= ends)


def censored(x, rng):
    ends = rng.uniform(0, 30, len(x))
    return ws.Sample(up(np.minimum(x, ends)), x <= ends)


def stopped(x, rng):
    return ws.Sample.type2(up(np.sort(x)[: len(x) * 7 // 10]), len(x))


def late(x, rng):
    entry = rng.uniform(0, 6, len(x))
    return ws.Sample(up(x[x > entry]), entry=up(entry[x > entry]))


def inspected(x, rng):
    return between(x, VISITS)


def noted_at_inspections(x, rng):
    sample = inspected(x, rng)
    return ws.Sample(np.where(sample.event, sample.upper, sample.lower), sample.event)


def between(x, visits):
    """A visit that is NaN was missed."""
    lower = np.where(visits < x[:, None], visits, 0).max(axis=1)
    return ws.Sample.intervals(lower, np.where(visits >= x[:, None], visits, np.inf).min(axis=1))


def missed_visits(x, rng):
    return between(x, np.where(rng.random((len(x), len(VISITS))) < 0.25, np.nan, VISITS))


def own_visits(x, rng):
    return between(x, np.cumsum(rng.uniform(1, 6, (len(x), 6)), axis=1))


def once(x, rng):
    visit = rng.uniform(0.5, 25, len(x))
    return ws.Sample.intervals(np.where(x > visit, visit, 0), np.where(x > visit, np.inf, visit))


def limits(x, rng):
    limit = rng.choice([1.0, 3.0, 6.0], len(x))
    return ws.Sample.intervals(np.where(x < limit, np.nan, x), np.maximum(x, limit))


def calms(x, rng):
    x = nearest(x)
    return ws.Sample.intervals(np.where(x == 0, np.nan, x), np.maximum(x, STEP))


DESIGNS = {
    "exact": lambda x, rng: ws.Sample(x),
    "up to 0.2": lambda x, rng: ws.Sample(up(x, 0.2)),
    "up": lambda x, rng: ws.Sample(up(x)),
    "nearest, zeros raised": lambda x, rng: ws.Sample(np.maximum(nearest(x), STEP)),
    "nearest, zeros censored": calms,
    "down, zeros dropped": lambda x, rng: positive(down(x)),
    "one significant digit": one_digit,
    "up, staggered ends": warranty,
    "up, random suspensions": censored,
    "up, stopped at a failure": stopped,
    "up, late entries": late,
    "noted at inspections": noted_at_inspections,
    "grouped": inspected,
    "grouped, visits missed": missed_visits,
    "own visits": own_visits,
    "one visit each": once,
    "three detection limits": limits,
}


def pvalues(design, law, seed, units=UNITS, nsim=NSIM):
    """Those of D, W² and A² for one sample."""
    rng = np.random.default_rng(seed)
    fit = ws.fit("weibull", DESIGNS[design](law.rvs(units, rng), rng))
    return [test.pvalue for test in ws.gof(fit, nsim, rng).values()]


def main():
    trials = int(sys.argv[1]) if sys.argv[1:] else 200
    print("| Times | Level of D | W² | A² | Power of A² |\n|---|---|---|---|---|")
    for design in sys.argv[2:] or DESIGNS:
        level, power = (
            np.mean([np.less_equal(pvalues(design, law, seed), 0.05) for seed in range(count)], 0)
            for law, count in ((TRUE, trials), (FALSE, trials // 4))
        )
        cells = [*(f"{100 * share:.1f}" for share in level), f"{100 * power[-1]:.0f}"]
        print(f"| {design} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
