"""An error or a warning names the true cause. The densities are those that SciPy documents."""

from math import inf

import numpy as np
import pytest
from scipy import stats

import weibsym as ws
from tests.families.test_proved_structure import POSITIVE, REAL, declared

MIDDLES = (np.arange(200) + 0.5) / 200
STEPS = "Piecewise((r1, x <= 40), (r2, x <= 60), (r3, True))"


def refusal(family, data):
    with pytest.raises(ws.NoEstimateError) as error:
        ws.fit(family, data)
    return str(error.value)


@pytest.mark.parametrize(
    ("way", "end"), [(1, "runs to the largest"), (-1, "brings the low end .* smallest")]
)
def test_a_half_width_is_said_to_run_to_the_observation_that_it_meets(way, end):
    pdf = "(1 - (x/s)^2)^(c/2 - 1)/beta(1/2, c/2)/s"
    x = way * 3 * stats.rdist(1.6).ppf(MIDDLES[1:])
    with pytest.raises(ws.NoEstimateError, match=f"s {end} observation"):
        ws.fit(declared("pdf", pdf, ("-s", "s"), c=POSITIVE, s=POSITIVE), x)


def test_a_parameter_that_rests_on_an_observation_is_not_blamed_for_another():
    pdf = "(1 - c^2)/(2*pi*s*(1 + c^2 - 2*c*cos(x/s)))"
    family = declared("pdf", pdf, (0, "2*pi*s"), c=(0, 1), s=POSITIVE)
    assert "rising as c runs to 0. There it is the simpler" in refusal(
        family, stats.beta(1.3, 1.3).ppf(MIDDLES)
    )


def test_a_parameter_that_no_longer_matters_is_not_said_to_run_away():
    pdf = (
        "Piecewise((exp(-(x/s)^2/2), x/s > -b), ((m/b)^m*exp(-b^2/2)*(m/b - b - x/s)^(-m), True))"
        " / s / (m/b/(m - 1)*exp(-b^2/2) + sqrt(2*pi)*Phi(b))"
    )
    family = declared("pdf", pdf, REAL, b=POSITIVE, m=(1, inf), s=POSITIVE)
    said = refusal(family, stats.norm.rvs(size=200, random_state=5))
    assert "m runs" not in said
    assert "level in" in said


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        ([3, 5, 8, 20, 45, 50], "it is level in r3, which these data do not fix"),
        ([3, 5, 8, 20, 61, 70], "it keeps rising as r2 runs to 0. There it is the simpler"),
    ],
)
def test_a_rate_with_no_failures_on_its_stretch(times, cause):
    family = declared("hazard", STEPS, r1=POSITIVE, r2=POSITIVE, r3=POSITIVE)
    assert cause in refusal(family, times)


def test_only_the_parameter_that_runs_away_is_named_in_a_family_with_no_scale():
    family = declared("hazard", "c + (x/1000)^2*a", a=POSITIVE, c=POSITIVE)
    assert "rising as c runs to 0. There it is the simpler" in refusal(
        family, stats.weibull_min(5, 0, 1e7).ppf(MIDDLES)
    )


def test_the_power_at_an_end_where_the_formula_cancels():
    family = declared("pdf", "cos(2*x/s)/s", ("-s*pi/4", "s*pi/4"), s=POSITIVE)
    [warning] = ws.fit(family, 3 * stats.anglit.ppf(MIDDLES)).warnings
    assert "d^2," in warning


def test_a_sum_of_truncated_powers_has_a_scale_and_regular_ends():
    pdf = "Sum((-1)^k*binomial(10, k)*max(x/s - k, 0)^9, (k, 0, 10))/gamma(10)/s"
    x = stats.irwinhall(10, scale=3).rvs(200, random_state=1)
    fit = ws.fit(declared("pdf", pdf, (0, "10*s"), s=POSITIVE), x)
    assert fit.warnings == []
    near = fit.params["s"] * np.array([1, 0.999, 1.001])
    heights = [stats.irwinhall(10, scale=s).logpdf(x).sum() for s in near]
    assert heights[0] == pytest.approx(fit.loglik)
    assert heights[0] > max(heights[1:])


def test_a_maximum_that_rounding_hides_is_not_said_not_to_exist():
    said = refusal("gamma", 1e9 + 10 * stats.weibull_min(2).ppf(MIDDLES))
    assert "rounding ended the search" in said
    assert "has no maximum" not in said


def test_an_end_that_closes_in_on_an_observation_is_not_put_down_to_the_origin():
    # The GEV's density at its mode grows without bound with xi, and the mode nears the low end.
    said = refusal("gev", ws.Sample([0.53, 0.61, 0.66], [1, 1, 0], [1, 1, 2]))
    assert "low end of the support to the smallest observation" in said
    assert "origin" not in said


def test_a_spike_that_rounding_cuts_short_does_not_hide_a_maximum():
    x = np.array([1.926108, 1.932627, 3.316295, 1.157460, 2.198321]) * 1e8
    c, loc, scale = stats.genextreme.fit(x / 1e8, 0.1, loc=1.8, scale=0.6)
    assert ws.fit("gev", x).estimates == pytest.approx([loc * 1e8, scale * 1e8, -c], rel=5e-3)


def test_cutoffs_are_blamed_only_where_the_search_runs_beyond_them():
    rising = ws.Sample(10 * MIDDLES[::10] ** 0.3, cutoff=10)
    assert "Right-truncated" in refusal("exponential", rising)
    assert "Right-truncated" not in refusal("weibull3", ws.Sample([1.0, 1.1, 4.0], cutoff=1e6))


def test_a_rise_that_ends_in_an_overflow_is_still_named():
    # Values that crowd up to the largest suit the limit of a large q, a power law below an end.
    said = refusal("prentice_gamma", [1, 3, 5, 6.5, 8, 9, 9.5, 9.8, 10])
    assert "q grows without bound" in said


def test_one_inspection_leaves_the_likelihood_level():
    said = refusal("lognormal", ws.Sample.intervals([None, 5], [5, None], [40, 10]))
    assert "level in mu and sigma" in said
    assert "rising" not in said


def test_a_window_that_can_slide_says_so():
    fit = ws.fit(declared("pdf", "1", ("m", "m + 1"), m=REAL), [3.2, 3.5, 3.7])
    assert "Neighbouring values of m fit equally well." in fit.warnings
