"""Derivation sheets and claims."""

from functools import partial
from statistics import median

from benchmarks.speed.timing import few_times, timed
from benchmarks.speed.versions import ROOT, today
from weibsym.verification.claims_file import read_claims, result_of

GEOMETRIC = ROOT / "examples" / "weibull_geometric.toml"
CLAIMS = ROOT / "benchmarks" / "claims.toml"


def sheets(report, options):
    for name, family, target in ("weibull", "weibull", 4), (GEOMETRIC.name, GEOMETRIC, 15):
        times, _ = few_times(partial(today().python, "-m", "weibsym", "derive", family), 8)
        report.under(f"`weibsym derive {name}`", min(times), target)


def claims(report, options):
    """Each once, in one process, as a file's claims are verified: the first of a family derives."""
    times = {}
    for claim in read_claims(CLAIMS).claims:
        times[claim.ref], result = timed(partial(result_of, claim))
        if not result.as_expected:
            report.disagreements.append(f"The claim {claim.ref!r} is {result.verdict.status}")
    slowest = max(times, key=times.get)
    report.under(f"A typical claim (the median of {len(times)})", median(times.values()), 1)
    report.under(f"The slowest claim ({slowest})", times[slowest], 15)
