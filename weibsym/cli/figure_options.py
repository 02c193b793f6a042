"""The options that write a plot or an HTML report. Matplotlib loads only if one is given."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

import typer

from weibsym.cli.output import check_writable
from weibsym.errors import WeibsymError
from weibsym.report.plots.plot_kinds import COMPARISON_KINDS, FIT_KINDS, STUDY_KINDS, checked_kind


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, rich_help_panel="Plots and reports")


def _kind_option(kinds: Sequence[str]) -> Any:
    return _option("--plot-kind", "KIND", f"{kinds[0]} (the default), {', '.join(kinds[1:])}.")


PlotOption = Annotated[Path | None, _option("--plot", "FILE", "Draw to a PNG, SVG or PDF file.")]
FitKindOption = Annotated[str | None, _kind_option(FIT_KINDS)]
ComparisonKindOption = Annotated[str | None, _kind_option(COMPARISON_KINDS)]
StudyKindOption = Annotated[str | None, _kind_option(STUDY_KINDS)]
ReportOption = Annotated[
    Path | None, _option("--report", "FILE.html", "Write one self-contained page.")
]


@dataclass(frozen=True)
class Figures:
    """Made before any work is done, so that a bad path or kind is refused at once."""

    plot: Path | None
    kind: str | None
    report: Path | None
    force: bool
    kinds: Sequence[str] = FIT_KINDS

    def __post_init__(self) -> None:
        check_writable(self.plot, self.force, [".png", ".svg", ".pdf"])
        check_report(self.report, self.force)
        checked_kind(self.kind, self.kinds)
        if self.kind and not self.plot:
            raise WeibsymError("--plot-kind chooses what --plot draws, so it needs --plot FILE.")

    def write(self, result: Any, sections: Sequence[Any] = (), **options: Any) -> None:
        """`result` and `options` are those of `weibsym.plot`. With no result there is no plot."""
        if self.report:
            from weibsym.report.web.fit_reports import fits_page

            write_report(self.report, fits_page(sections, result, **options))
        if self.plot and result is None:
            print(f"Nothing was fitted, so {self.plot} was not written.", file=sys.stderr)
        elif self.plot:
            from weibsym.report.plots.figure_files import rendered

            image, warnings = rendered(result, self.kind, self.plot.suffix[1:].lower(), **options)
            for warning in warnings:
                print(f"Warning: {warning}", file=sys.stderr)
            self.plot.write_bytes(image)


def check_report(path: Path | None, force: bool) -> None:
    check_writable(path, force, [".html", ".htm"])


def write_report(path: Path, page: str) -> None:
    path.write_text(page, "utf-8")
