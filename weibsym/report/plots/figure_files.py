"""Plots for files and pages, drawn without a display."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from io import BytesIO
from typing import Any

from matplotlib import rcParams

from weibsym.report import gathered_warnings
from weibsym.report.plots.plot import plot
from weibsym.report.plots.study_plot import chosen_params, is_study
from weibsym.report.plots.style import new_axes

# Journals refuse Type 3 fonts. With no date and a fixed salt, the same plot is the same file.
_SETTINGS: Any = {"pdf": {"pdf.fonttype": 42}, "svg": {"svg.hashsalt": "weibsym"}}
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}
_SAVING = threading.Lock()  # Matplotlib's parser of mathematical text is shared too


def rendered(result: Any, kind: str | None, form: str, **options: Any) -> tuple[bytes, list[str]]:
    """The plot as PNG, SVG or PDF, and the `notes` that the user must be told about it."""
    panels = [{"params": n} for n in chosen_params(result, [])] if is_study(result) else [options]
    image = BytesIO()
    with gathered_warnings.gathered() as told:
        axes = new_axes(len(panels), managed=False)
        for ax, own in zip(axes, panels, strict=True):
            plot(result, kind, ax, **own)
        figure: Any = axes[0].figure
        with _settings_for(form):
            figure.savefig(image, format=form, dpi=200, metadata=_UNDATED.get(form))
    return image.getvalue(), told


@contextmanager
def _settings_for(form: str) -> Iterator[None]:
    """Matplotlib takes these from its shared settings only. Its `rc_context` would put back all of
    them, and so undo what another thread has set meanwhile."""
    settings = _SETTINGS.get(form, {})
    with _SAVING:
        before = {name: rcParams[name] for name in settings}
        try:
            rcParams.update(settings)
            yield
        finally:
            rcParams.update(before)
