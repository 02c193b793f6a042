"""What a reproduce.py writes to: text, formulas, tables, figures and findings, as Markdown."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from io import BytesIO
from math import floor, log10
from pathlib import Path

import numpy as np
import sympy as sp
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

# The words of a claims file's `kind`, from the mildest to the gravest.
KINDS = {
    "copy": "possibly a fault of our copy",
    "notation": "a slip of notation",
    "approximation": "an approximation",
    "wrong": "a wrong result",
}
ADDITION = "our addition"  # the verdict on a question that the paper does not ask
# A simulated difference counts once it is this many Monte Carlo errors.
SIGMAS = 4
_STYLE = {"font.size": 9, "axes.titlesize": 9, "legend.fontsize": 8, "lines.markersize": 4}


@dataclass(frozen=True)
class Finding:
    where: str
    statement: str
    verdict: str
    evidence: str


@dataclass
class Report:
    folder: Path
    blocks: list[str] = field(default_factory=list)
    findings: list[Finding] = field(default_factory=list)
    headlines: list[str] = field(default_factory=list)

    def section(self, title: str, text: str = "") -> None:
        self.blocks.append(f"## {title}")
        if text:
            self.text(text)

    def text(self, text: str) -> None:
        self.blocks.append(" ".join(text.split()))

    def formula(self, left: str | None, expr: sp.Basic, **letters: str) -> None:
        """Typeset `expr`, with the paper's letters for the parameters: shape="m"."""
        names = {z: letters[z.name] for z in expr.atoms(sp.Symbol) if z.name in letters}
        right = sp.latex(expr, symbol_names=names)
        self.blocks.append(f"```math\n{f'{left} = ' if left else ''}{right}\n```")

    def table(self, rows: Iterable[Mapping[str, object]]) -> None:
        self.blocks.append(table(rows))

    @contextmanager
    def figure(
        self, name: str, caption: str, columns: int = 1, rows: int = 1
    ) -> Iterator[Axes | np.ndarray]:
        """Yield the axes to draw on, and then save them as a small PNG."""
        with rc_context(_STYLE):
            size = (min(4.8 * columns, 9.6), 3.6 if rows == 1 else 2.9 * rows)
            figure = Figure(figsize=size, layout="constrained")
            yield figure.subplots(rows, columns)
            figure.savefig(drawn := BytesIO(), format="png", dpi=100)
        image = Image.open(drawn).convert("RGB").quantize(96, Image.Quantize.MAXCOVERAGE)
        image.save(self.folder / f"{name}.png", optimize=True)
        self.blocks.append(f"![{name.replace('_', ' ')}]({name}.png)")
        self.text(f"*{caption}*")

    def check(
        self, where: str, statement: str, holds: bool | np.bool_, evidence: str, kind: str = "wrong"
    ) -> None:
        """Judge one of the paper's statements. `kind` is what it amounts to if it does not hold."""
        verdict = "holds" if holds else f"does not hold: {KINDS[kind]}"
        self.findings.append(Finding(where, statement, verdict, evidence))

    def headline(self, title: str, text: str) -> None:
        """Lead the index with the last finding, in words that need no key, unless it holds."""
        if self.findings[-1].verdict != "holds":
            self.headlines.append(f"**{title}** {' '.join(text.split())}")

    def measure(self, where: str, question: str, answer: str) -> None:
        """Record a result on which the paper takes no position."""
        self.findings.append(Finding(where, question, ADDITION, answer))


def table(rows: Iterable[Mapping[str, object]]) -> str:
    rows = list(rows)
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return "\n".join(f"| {' | '.join(map(_cell, line))} |" for line in lines)


def _cell(value: object) -> str:
    text = f"{value:.5g}" if isinstance(value, float) else str(value)
    return " ".join(text.split()).replace("|", r"\|")


def pm(value: float, error: float) -> str:
    """A value and its Monte Carlo error, rounded to the error's leading digits."""
    if not error > 0:
        return f"{value:.4g}"
    decimals = max(-floor(log10(error / 3)), 0)
    return f"{value:.{decimals}f} ± {error:.{decimals}f}"


def mean_pm(values: np.ndarray) -> str:
    """The mean of simulated values, with its Monte Carlo error."""
    return pm(values.mean(), mean_error(values))


def share_pm(share: float, count: int) -> str:
    """A share of `count` simulations, such as a p-value, with its Monte Carlo error."""
    return pm(share, (share * (1 - share) / count) ** 0.5)


def mean_error(values: np.ndarray) -> float:
    return float(values.std(ddof=1) / len(values) ** 0.5)


def listed(items: Iterable[object]) -> str:
    return (
        ", ".join(f"{item:g}" if isinstance(item, float) else str(item) for item in items) or "none"
    )
