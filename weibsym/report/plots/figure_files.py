"""Plots for files and pages, drawn without a display."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from io import BytesIO
from typing import TypedDict, Unpack

from matplotlib import RcParams, rcParams
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from weibsym.arrays import Seed
from weibsym.progress import watched
from weibsym.report import gathered_warnings
from weibsym.report.documents import Covariates
from weibsym.report.plots.plot import plot
from weibsym.report.plots.study_plot import KEYS, chosen_params
from weibsym.report.plots.style import new_axes
from weibsym.report.plots.subjects import Plottable, has_columns

# Journals refuse Type 3 fonts. With no date and a fixed salt, the same plot is the same file.
_SETTINGS = {"pdf": RcParams({"pdf.fonttype": 42}), "svg": RcParams({"svg.hashsalt": "weibsym"})}
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
_SAVING = threading.Lock()  # Matplotlib's parser of mathematical text is shared too

Drawing = Callable[[Axes], object]


class PlotOptions(TypedDict, total=False):
    """Keywords of `plot`."""

    level: float | None
    side: str
    interval: str
    params: str
    at: Covariates | None
    nsim: int | None
    rng: Seed
    mark: str


def rendered(
    result: Plottable, kind: str | None, form: str, **options: Unpack[PlotOptions]
) -> tuple[bytes, list[str]]:
    """The plot as PNG, SVG or PDF, and the `notes` that the user must be told about it."""
    panels = [options]
    if has_columns(result, *KEYS):
        panels = [{"params": name} for name in chosen_params(result, [])]
    return drawn([partial(plot, result, kind, **own) for own in panels], form)


@watched("drawing")
def drawn(panels: list[Drawing], form: str) -> tuple[bytes, list[str]]:
    """As `rendered`, for anything that draws on axes."""
    image = BytesIO()
    with gathered_warnings.gathered() as told:
        axes = new_axes(len(panels), managed=False)
        for ax, draw in zip(axes, panels, strict=True):
            draw(ax)
        figure = axes[0].figure
        assert isinstance(figure, Figure)
        with _settings_for(form):
            figure.savefig(image, format=form, dpi=200, metadata=_UNDATED.get(form))
    return image.getvalue(), told


@contextmanager
def _settings_for(form: str) -> Iterator[None]:
    """Matplotlib takes these from its shared settings only. Its `rc_context` would put back all of
    them, and so undo what another thread has set meanwhile."""
    settings = _SETTINGS.get(form, RcParams())
    with _SAVING:
        before = {name: rcParams[name] for name in settings}
        try:
            rcParams.update(settings)
            yield
        finally:
            rcParams.update(before)
