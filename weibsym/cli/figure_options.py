"""The options that write a plot or an HTML report. Matplotlib loads only if one is given."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option
from typer.models import OptionInfo

from weibsym.cli.output import check_writable
from weibsym.cli.streams import tell
from weibsym.errors import WeibsymError
from weibsym.interrupts import write_whole
from weibsym.report.plots.plot_kinds import checked_kind

if TYPE_CHECKING:
    from weibsym.report.fits.fit_summary import SummaryRequest
    from weibsym.report.plots.figure_files import PlotOptions
    from weibsym.report.plots.subjects import Plottable
    from weibsym.report.text.sections import Section

_option = partial(Option, rich_help_panel="Plots and reports")
PlotOption = Annotated[Path | None, _option(metavar="FILE", help="Draw to a PNG, SVG or PDF file.")]
ReportOption = Annotated[
    Path | None, _option(metavar="FILE.html", help="Write one self-contained page.")
]


def kind_option(kinds: Sequence[str]) -> OptionInfo:
    return _option(metavar="KIND", help=f"{kinds[0]} (the default), {', '.join(kinds[1:])}.")


@dataclass(frozen=True)
class Figures:
    """Made before any work is done, so that a bad path or kind is refused at once."""

    plot: Path | None
    kind: str | None
    report: Path | None
    force: bool
    kinds: Sequence[str]

    def __post_init__(self) -> None:
        check_writable(self.plot, self.force, [".png", ".svg", ".pdf"])
        check_report(self.report, self.force)
        checked_kind(self.kind, self.kinds)
        if self.kind and not self.plot:
            raise WeibsymError("--plot-kind chooses what --plot draws, so it needs --plot FILE.")

    def write(
        self,
        result: Plottable | None,
        sections: Sequence[Section] = (),
        request: SummaryRequest | None = None,
    ) -> None:
        """With no result there is no plot. `request` says which bands a fit's plot has."""
        options: PlotOptions = band_options(request) if request else {}
        if self.report:
            from weibsym.report.web.fit_reports import fits_page

            write_whole(self.report, fits_page(sections, result, **options))
        if self.plot and result is None:
            tell(f"Nothing was fitted, so {self.plot} was not written.")
        elif self.plot:
            from weibsym.report.plots.figure_files import rendered

            image, warnings = rendered(result, self.kind, self.plot.suffix[1:].lower(), **options)
            for warning in warnings:
                tell(f"Warning: {warning}")
            write_whole(self.plot, image)


def check_report(path: Path | None, force: bool) -> None:
    check_writable(path, force, [".html", ".htm"])


def band_options(request: SummaryRequest) -> PlotOptions:
    return {
        "at": request.at,
        "level": None if request.quick else request.level,
        "side": request.side,
        "interval": request.method,
        "nsim": request.nsim,
        "rng": request.seed,
        "mark": request.targets[0] if request.targets else "auto",
    }
