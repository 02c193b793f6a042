"""Rank regression, by least squares along the time axis."""

from functools import partial

from weibsym.estimation.estimators.rank_regression import on_plotting_positions, plot_estimator

ESTIMATOR = plot_estimator(partial(on_plotting_positions, True), order=6)
