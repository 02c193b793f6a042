"""Time weibsym beside its peers, fitters written by hand, and its own release.

A call's time is the best of several runs after a first one, which compiles. Every fitter must reach
the same log-likelihood, or the exit status is 1.
"""

import argparse
import os
import platform
import sys
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.speed import commands, families, files, formulas, peers, weibull
from benchmarks.speed.timing import IN_CPU_TIME, Report

PARTS = {
    part.__name__: part
    for part in (
        weibull.single_fits,
        weibull.batches,
        weibull.pivots,
        weibull.large_fits,
        weibull.largest_fit,
        families.three_parameters,
        families.censored_t,
        families.catalogue,
        weibull.regression,
        commands.commands,
        commands.compare,
        commands.exponentiated,
        commands.gev,
        commands.wind,
        formulas.sheets,
        formulas.claims,
        weibull.study,
        files.reading,
    )
}


class Options(argparse.Namespace):
    def size(self, n):
        return n // 100 if self.small else n


def main():
    parser = argparse.ArgumentParser("python -m benchmarks.speed", description=__doc__)
    add = parser.add_argument
    add("parts", nargs="*", metavar="PART", help=f"by default all: {', '.join(PARTS)}")
    add("--cpu", action="store_true", help="count CPU time, on a busy machine; not for two threads")
    add("--small", action="store_true", help="shrink the slow parts, only to see that they run")
    add("--maxima", type=Path, metavar="FILE.csv", help="for gev: data, in the first column")
    add("--gev", type=Path, metavar="FILE.toml", help="for gev: a declaration of the GEV")
    options = parser.parse_args(namespace=Options())
    if unknown := [name for name in options.parts if name not in PARTS]:
        parser.error(f"there is no part {unknown[0]}; choose from {', '.join(PARTS)}")
    if options.cpu:
        os.environ[IN_CPU_TIME] = "1"
    report = Report()
    print(f"Python {platform.python_version()}, NumPy {np.__version__}; {peers.versions()}\n")
    with tempfile.TemporaryDirectory() as folder:
        options.folder = Path(folder)
        for name in options.parts or PARTS:
            PARTS[name](report, options)
    return report.finish()


if __name__ == "__main__":
    sys.exit(main())
