"""`plot`: fits, comparisons, regressions and studies on Matplotlib axes."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from weibsym.arrays import Seed
from weibsym.errors import WeibsymError
from weibsym.estimation.modes.modes_fit import ModesFit
from weibsym.progress import watched
from weibsym.report.documents import Covariates
from weibsym.report.plots import captions, contour, curves, probability, regression_plot, study_plot
from weibsym.report.plots.bands import Confidence
from weibsym.report.plots.modes_plot import modes_plot
from weibsym.report.plots.plot_kinds import FIT_KINDS, STUDY_KINDS, checked_kind
from weibsym.report.plots.style import fits_drawn, new_axes
from weibsym.report.plots.subjects import (
    Plottable,
    Subject,
    has_columns,
    labelled_fits,
    subjects_of,
)

_OF_DISTRIBUTIONS: dict[str, Callable[[Axes, list[Subject], Confidence], None]] = {
    "probability": partial(probability.paper_plot, of_hazard=False),
    "hazard_plot": partial(probability.paper_plot, of_hazard=True),
    "cdf": partial(curves.tail_plot, upper=False),
    "survival": partial(curves.tail_plot, upper=True),
    "density": curves.density_plot,
    "hazard": curves.hazard_rate_plot,
}


@watched("drawing")
def plot(
    fit: Plottable,
    kind: str | None = None,
    ax: Axes | None = None,
    *,
    level: float | None = 0.95,
    side: str = "both",
    interval: str = "auto",
    params: str | Sequence[str] | None = None,
    covariate: str | None = None,
    at: Covariates | None = None,
    nsim: int | None = None,
    rng: Seed = 0,
    mark: str | None = "auto",
) -> Axes:
    """Draw `fit` on `ax` or a new figure: a fit, a list or dict of fits, or a comparison or study.

    `kind` is "probability" (the default), "hazard_plot", "cdf", "survival", "density", "hazard",
    "contour" or "regression"; for a study, "bias" (the default) or "mse". Bounds are pointwise, at
    `level` (None for none), by the method `interval` of `weibsym.interval`. With a `side` of
    "lower" or "upper", each edge of a band is a one-sided bound at that level. `params` chooses the
    parameters of a contour or study plot. In a regression, `covariate` is the horizontal axis and
    `at` holds covariates at given values. Simulated bounds draw `nsim` samples, seeded by `rng`.
    `mark` is the point to mark, such as "B1" or "sf(1000)", or None; by default it is B10.

    >>> ws.plot(ws.fit("weibull", [12, 19, 23, 31, 44]), "survival", level=None).get_ylabel()
    'Fraction surviving'
    """
    if ax is not None and not isinstance(ax, Axes):
        raise WeibsymError(f"ax must be one Matplotlib Axes, not {type(ax).__name__}.")
    names = [params] if isinstance(params, str) else list(params or ())
    if has_columns(fit, *study_plot.KEYS):
        kind, names = checked_kind(kind, STUDY_KINDS), study_plot.chosen_params(fit, names)
        panels = new_axes(len(names)) if ax is None else [ax]
        for panel, name in zip(panels, names, strict=False):
            study_plot.study_plot(panel, fit, kind, name)
        return panels[0]

    kind, (fits, heading) = checked_kind(kind, FIT_KINDS), labelled_fits(fit)
    confidence = Confidence.of(level, side, interval, nsim, rng)
    if names and kind != "contour":
        raise WeibsymError("params= applies to the kinds contour, bias and mse.")
    if covariate is not None and kind != "regression":
        raise WeibsymError("covariate= applies to the kind regression.")
    target = ax or new_axes(1)[0]
    is_overlay = bool(fits_drawn(target))
    try:
        with np.errstate(all="ignore"):
            if kind == "contour":
                contour.contour_plot(target, fits, names, confidence)
                captions.entitle(target, kind, list(fits.values()), is_overlay)
            elif kind == "probability" and isinstance(fit, ModesFit) and at is None:
                modes_plot(target, fit, confidence)
            elif kind == "regression":
                regression_plot.regression_plot(target, fits, covariate, at, confidence)
            else:
                subjects, marks = captions.with_marks(subjects_of(fits, at), mark)
                _OF_DISTRIBUTIONS[kind](target, subjects, confidence)
                captions.draw_marks(target, kind, subjects, marks)
                captions.entitle(target, kind, list(fits.values()), is_overlay)
    except WeibsymError:
        if ax is None and isinstance(target.figure, Figure):  # a notebook would show it empty
            from matplotlib import pyplot

            pyplot.close(target.figure)
        raise
    if heading and (legend := target.get_legend()):
        legend.set_title(heading)
        legend.get_title().set_fontsize("small")
    return target
