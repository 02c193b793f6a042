"""Rank regression, by least squares along the probability axis."""

from functools import partial

from weibsym.estimation.estimators.rank_regression import on_plotting_positions, plot_estimator

ESTIMATOR = plot_estimator(partial(on_plotting_positions, False), order=7)
