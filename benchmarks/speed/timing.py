"""Time a call, and print ratios against their targets as a Markdown table."""

import os
from time import perf_counter, process_time

IN_CPU_TIME = "WEIBSYM_BENCH_CPU"  # in the environment, so that child processes have it too


def now():
    if not os.environ.get(IN_CPU_TIME):
        return perf_counter()
    import resource

    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return process_time() + children.ru_utime + children.ru_stime


def timed(call, clock=now):
    """The time of one run, and its result."""
    start = clock()
    result = call()
    return clock() - start, result


def best_time(call, budget=1.0, clock=now):
    """The shortest of at least three runs that follow a first, and of more within the budget."""
    call()
    times = []
    while len(times) < 3 or sum(times) < budget:
        times.append(timed(call, clock)[0])
    return min(times)


def few_times(call, budget):
    """The times of three runs, or of fewer if they use up the budget; and the last result."""
    times = []
    while len(times) < 3 and sum(times) < budget:
        seconds, result = timed(call)
        times.append(seconds)
    return times, result


def shown(value, unit="s"):
    if unit == "MB":
        return f"{value / 1e6:.0f} MB"
    return f"{value:.3g} s" if value >= 1 else f"{1e3 * value:.3g} ms"


def is_same_loglik(ours, theirs):
    return abs(ours - theirs) <= 1e-4 + 1e-8 * abs(ours)


class Report:
    def __init__(self):
        self.notes, self.disagreements = [], []
        self.has_header = False

    def faster(self, work, own, peer, theirs, target):
        ratio = theirs / own
        self._row(
            work,
            shown(own),
            f"{peer}: {shown(theirs)}",
            f"{ratio:,.1f}× faster",
            f"{target:,}× faster",
            ratio >= target,
        )

    def within(self, work, own, peer, theirs, target, unit="s", ratio=None):
        """A median of ratios is given as `ratio`, since it is not the ratio of the medians."""
        ratio = ratio or own / theirs
        self._row(
            work,
            shown(own, unit),
            f"{peer}: {shown(theirs, unit)}",
            f"{ratio:.2f}×",
            f"at most {target}×",
            ratio <= target,
        )

    def under(self, work, own, target):
        self._row(work, shown(own), "", "", f"under {shown(target)}", own < target)

    def agree(self, peer, ours, theirs):
        if not is_same_loglik(ours, theirs):
            self.disagreements.append(f"{peer} reached {theirs!r}, and weibsym {ours!r}")

    def say(self, note):
        self.notes.append(note)

    def note(self, work, times):
        self.notes.append(
            f"{work}: " + ", ".join(f"{name} {shown(t)}" for name, t in times.items())
        )

    def finish(self):
        print(
            "",
            *self.notes,
            *(self.disagreements or ["No other log-likelihood differs."]),
            sep="\n",
        )
        return int(bool(self.disagreements))

    def _row(self, work, own, peer, ratio, target, is_met):
        if not self.has_header:
            print("| Work | weibsym | Beside | Ratio | Target |\n|---|---|---|---|---|")
            self.has_header = True
        print(
            f"| {work} | {own} | {peer} | {ratio} | {target}{'' if is_met else ', **missed**'} |",
            flush=True,
        )
