"""Plots for files and pages, drawn without a display."""

from __future__ import annotations

import warnings
from io import BytesIO
from typing import Any

from matplotlib import rc_context

from weibsym.report.plot import plot
from weibsym.report.plots.study import chosen_params, is_study
from weibsym.report.plots.style import new_axes

# Journals refuse Type 3 fonts. With no date and a fixed salt, the same plot is the same file.
_SETTINGS: Any = {"pdf.fonttype": 42, "svg.hashsalt": "weibsym"}
_UNDATED = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def rendered(result: Any, kind: str | None, form: str, **options: Any) -> tuple[bytes, list[str]]:
    """The plot as PNG, SVG or PDF, and what the user must be told about it."""
    panels = [{"params": n} for n in chosen_params(result, [])] if is_study(result) else [options]
    image = BytesIO()
    with warnings.catch_warnings(record=True) as caught, rc_context(_SETTINGS):
        warnings.simplefilter("always", UserWarning)
        axes = new_axes(len(panels), managed=False)
        for ax, own in zip(axes, panels, strict=True):
            plot(result, kind, ax, **own)
        figure: Any = axes[0].figure
        figure.savefig(image, format=form, dpi=200, metadata=_UNDATED.get(form))
    return image.getvalue(), list(dict.fromkeys(str(warning.message) for warning in caught))
