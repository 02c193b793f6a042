"""Print a job's answer, and write its plot and its page."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from weibsym.cli.figure_options import Figures
from weibsym.cli.output import print_json
from weibsym.cli.streams import even_if_unread, tell
from weibsym.interrupts import write_whole

if TYPE_CHECKING:
    from weibsym.report.plots.figure_files import Drawing
    from weibsym.report.text.sections import Section


@even_if_unread()
def show(sections: Sequence[Section], document: object, as_json: bool) -> None:
    if as_json:
        print_json(document)
    else:
        from weibsym.report.text.terminal import print_sections

        print_sections(*sections)


def write(figures: Figures, sections: Sequence[Section], drawings: Mapping[str, Drawing]) -> None:
    """The page has all the `drawings`, by caption, and the plot is the first."""
    from weibsym.report.plots.figure_files import drawn
    from weibsym.report.web.job_pages import job_page

    if figures.report:
        write_whole(figures.report, job_page(sections, drawings))
    if figures.plot and not drawings:
        tell(f"There is nothing to draw, so {figures.plot} was not written.")
    elif figures.plot:
        image, warnings = drawn([*drawings.values()][:1], figures.plot.suffix[1:].lower())
        for warning in warnings:
            tell(f"Warning: {warning}")
        write_whole(figures.plot, image)
