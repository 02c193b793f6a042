"""python -m benchmarks.coverage [TRIALS]: how often each method's 95% interval holds the truth."""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from scipy import stats

import weibsym as ws

TRUTH = stats.weibull_min(2, scale=3)
TARGETS = {"shape": 2, "B10": TRUTH.ppf(0.1), "mean": TRUTH.mean()}
METHODS = ["exact", "profile", "wald", "bootstrap"]
DESIGNS = {"5, complete": (5, 5), "10, complete": (10, 10), "first 10 of 30": (30, 10)}


def trial(n, failures, seed):
    rng = np.random.default_rng([n, seed])
    fit = ws.fit("weibull", ws.Sample.type2(np.sort(TRUTH.rvs(n, rng))[:failures], n))
    found = [ws.interval(fit, list(TARGETS), method=m, nsim=1999, rng=rng) for m in METHODS]
    return [
        [f[target].low <= true <= f[target].high for f in found] for target, true in TARGETS.items()
    ]


def main():
    trials = int(sys.argv[1]) if sys.argv[1:] else 1000
    print(f"| Sample | Target | {' | '.join(METHODS)} |\n|---|---|{'---|' * len(METHODS)}")
    with ProcessPoolExecutor() as pool:
        for design, sizes in DESIGNS.items():
            covered = np.mean(
                list(pool.map(partial(trial, *sizes), range(trials), chunksize=20)), axis=0
            )
            for target, row in zip(TARGETS, covered, strict=True):
                print(
                    f"| {design} | `{target}` | {' | '.join(f'{100 * v:.1f}' for v in row)} |",
                    flush=True,
                )
    error = 100 * np.sqrt(0.95 * 0.05 / trials)
    print(f"\n{trials:,} trials; the standard error at 95% is {error:.1f} points.")


if __name__ == "__main__":
    main()
