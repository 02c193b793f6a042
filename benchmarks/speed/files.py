"""Reading a large file, beside pandas."""

import pandas as pd

import weibsym as ws
from benchmarks.speed.timing import best_time
from benchmarks.speed.weibull import draw


def reading(report, options):
    x, path = draw(options.size(1_000_000)), options.folder / "million.csv"
    pd.DataFrame({"time": x, "event": (x < 7).astype(int)}).to_csv(path, index=False)
    own, theirs = best_time(lambda: ws.read(path)), best_time(lambda: pd.read_csv(path))
    report.within(f"Reading a CSV of {len(x):,} rows", own, f"pandas {pd.__version__}", theirs, 1.5)
