"""Time a call, and print ratios against their targets as a Markdown table."""

from time import perf_counter


def best_time(call, budget=1.5):
    """The shortest of at least three runs that follow a first, and of more within the budget."""
    call()
    times, start = [], perf_counter()
    while len(times) < 3 or perf_counter() - start < budget:
        before = perf_counter()
        call()
        times.append(perf_counter() - before)
    return min(times)


def shown(value, unit="s"):
    if unit == "MB":
        return f"{value / 1e6:.0f} MB"
    return f"{value:.3g} s" if value >= 1 else f"{1e3 * value:.3g} ms"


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

    def within(self, work, own, peer, theirs, target, unit="s"):
        ratio = own / theirs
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
        if not abs(ours - theirs) <= 1e-4 + 1e-8 * abs(ours):
            self.disagreements.append(f"{peer} reached {theirs!r}, and weibsym {ours!r}")

    def note(self, work, times):
        self.notes.append(
            f"{work}: " + ", ".join(f"{name} {shown(t)}" for name, t in times.items())
        )

    def finish(self):
        print(
            "",
            *self.notes,
            *(self.disagreements or ["All reached the same log-likelihood."]),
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
