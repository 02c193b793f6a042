"""`plot`: fits, comparisons, regressions and studies on Matplotlib axes."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from weibsym.errors import WeibsymError
from weibsym.report.plots import contour, curves, probability, regression_plot, study_plot
from weibsym.report.plots.bands import Confidence
from weibsym.report.plots.plot_kinds import FIT_KINDS, STUDY_KINDS, checked_kind
from weibsym.report.plots.style import new_axes
from weibsym.report.plots.subjects import labelled_fits, subjects_of

_OF_DISTRIBUTIONS = {
    "probability": probability.probability_plot,
    "hazard_plot": probability.hazard_plot,
    "cdf": curves.cdf_plot,
    "survival": curves.survival_plot,
    "density": curves.density_plot,
    "hazard": curves.hazard_rate_plot,
}


def plot(
    fit: Any,
    kind: str | None = None,
    ax: Axes | None = None,
    *,
    level: float | None = 0.95,
    interval: str = "auto",
    params: str | Sequence[str] | None = None,
    covariate: str | None = None,
    at: Any = None,
    nsim: int | None = None,
    rng: Any = 0,
) -> Axes:
    """Draw a fit, a list or dict of fits, or the table from `compare` or `study`.

    `kind` is "probability" (the default), "hazard_plot", "cdf", "survival", "density", "hazard",
    "contour" or "regression"; for a study, "bias" (the default) or "mse". Bounds are pointwise, at
    `level` (None for none), by the method `interval` of `weibsym.interval`. `params` chooses the
    parameters of a contour or study plot. In a regression, `covariate` is the horizontal axis and
    `at` holds covariates at given values.
    """
    if ax is not None and not isinstance(ax, Axes):
        raise WeibsymError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}.")
    names = [params] if isinstance(params, str) else list(params or ())
    if study_plot.is_study(fit):
        kind, names = checked_kind(kind, STUDY_KINDS), study_plot.chosen_params(fit, names)
        panels = new_axes(len(names)) if ax is None else [ax]
        for panel, name in zip(panels, names, strict=False):
            study_plot.study_plot(panel, fit, kind, name)
        return panels[0]

    kind, (fits, heading) = checked_kind(kind, FIT_KINDS), labelled_fits(fit)
    confidence = Confidence(level, interval, nsim, rng)
    if names and kind != "contour":
        raise WeibsymError("params= applies to the kinds contour, bias and mse.")
    if covariate is not None and kind != "regression":
        raise WeibsymError("covariate= applies to the kind regression.")
    target = ax or new_axes(1)[0]
    try:
        with np.errstate(all="ignore"):
            if kind == "contour":
                contour.contour_plot(target, fits, names, level)
            elif kind == "regression":
                regression_plot.regression_plot(target, fits, covariate, at, confidence)
            else:
                _OF_DISTRIBUTIONS[kind](target, subjects_of(fits, at), confidence)
    except WeibsymError:
        if ax is None:  # or a notebook would show an empty figure
            from matplotlib import pyplot

            pyplot.close(target.get_figure())  # type: ignore[arg-type]
        raise
    if heading and (legend := target.get_legend()):
        legend.set_title(heading)
        legend.get_title().set_fontsize("small")
    return target
