"""python -m benchmarks.stress [--problems N] [--first SEED] [--workers W] [--verbose]"""

import argparse
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

import numpy as np

from benchmarks.stress.judge import FAULTS, judge


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--problems", type=int, default=20_000)
    parser.add_argument("--first", type=int, default=20_000)
    parser.add_argument("--workers", type=int, default=2)
    parser.add_argument("--verbose", action="store_true", help="also show each refusal")
    args = parser.parse_args()
    outcomes = []
    with ProcessPoolExecutor(args.workers) as pool:
        for outcome in pool.map(judge, range(args.first, args.first + args.problems), chunksize=22):
            outcomes.append(outcome)
            if outcome.kind in FAULTS or (args.verbose and outcome.kind == "refused"):
                print(f"{outcome.kind}, seed {outcome.seed}: {outcome.detail}", flush=True)
            if len(outcomes) % 1000 == 0:
                print(f"{len(outcomes):,} done", file=sys.stderr, flush=True)
    counts = Counter(outcome.kind for outcome in outcomes)
    for kind in ("fitted", "no maximum", "refused", *FAULTS):
        worst = Counter(o.family for o in outcomes if o.kind == kind).most_common(4)
        print(f"{kind:>17} {counts[kind]:>6,}  ", ", ".join(f"{name} {n}" for name, n in worst))
    solvable = len(outcomes) - counts["no maximum"]
    print(f"Refused though a maximum exists: {counts['refused'] / solvable:.2%} of {solvable:,}")
    median, high, most = np.quantile([outcome.seconds for outcome in outcomes], [0.5, 0.99, 1])
    print(f"Seconds to a fit: median {median:.4f}, 99% within {high:.2f}, longest {most:.1f}")
    return int(any(counts[kind] for kind in FAULTS))


if __name__ == "__main__":
    sys.exit(main())
