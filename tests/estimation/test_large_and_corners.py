"""What is found on a thinned sample, or for many samples at once, is each whole sample's own."""

from math import inf

import numpy as np
import pytest
from scipy import optimize, special, stats

import weibsym as ws
from tests.estimation.test_change_points import declared, lives, two_rates

STEP = "Piecewise((a, x < t), (b, True))"


def laplace():
    params = {"m": (-inf, inf), "b": (0, inf)}
    return ws.declare("laplace", pdf="exp(-|x - m|/b)/(2*b)", params=params, support=(-inf, inf))


def test_a_batch_of_corners():
    x = np.random.default_rng(0).laplace(3, 2, (6, 11)) * np.logspace(-3, 3, 6)[:, None]
    fits, medians = ws.fit_many(laplace(), x), np.median(x, axis=1)
    assert fits.params["m"] == pytest.approx(medians, rel=1e-7)
    assert fits.params["b"] == pytest.approx(np.abs(x.T - medians).mean(axis=0), rel=1e-5)
    assert "corner" in fits.warnings[0]


def test_a_corner_of_a_large_sample():
    x = np.random.default_rng(1).laplace(3, 2, 4001)
    fit = ws.fit(laplace(), x)
    assert fit.params["m"] == pytest.approx(np.median(x), rel=1e-8)
    assert fit.params["b"] == pytest.approx(np.abs(x - np.median(x)).mean(), rel=1e-6)


def test_a_boundary_estimate_of_a_large_sample():
    x = stats.pareto(2.5, scale=7).rvs(5000, np.random.default_rng(2))
    params = {"a": (0, inf), "m": (0, inf)}
    fit = ws.fit(ws.declare("pareto", sf="(m/x)^a", params=params, support=("m", inf)), x)
    assert fit.params == pytest.approx({"a": 1 / np.log(x / x.min()).mean(), "m": x.min()})
    assert fit.boundary == ("m",)


@pytest.mark.slow
def test_a_corner_that_no_value_of_a_parameter_can_place():
    """The first term's corner is at 0 for every scale."""
    pdf = "Sum((-1)^k*binomial(3, k)*max(x/s - k, 0)^2, (k, 0, 3))/(2*s)"
    family = ws.declare("three", pdf=pdf, params={"s": (0, inf)}, support=(0, "3*s"))
    x = 2 * np.random.default_rng(4).random((3, 30)).sum(axis=0)
    best = stats.irwinhall.logpdf(x[:, None], 3, scale=np.linspace(1.5, 2.5, 501)).sum(axis=0).max()
    assert ws.fit(family, x).loglik == pytest.approx(best, abs=1e-3)


@pytest.mark.slow
def test_a_batch_of_change_points_gives_each_sample_its_own_answer():
    samples, family = np.array([lives(31, seed) for seed in range(8)]), declared(STEP)
    fits = ws.fit_many(family, samples)
    for x, ok, loglik in zip(samples, fits.ok, fits.loglik, strict=True):
        if ok:
            assert loglik >= two_rates(x, x > 0, np.sort(x)[1:-1])[0] - 1e-6
            assert loglik == pytest.approx(ws.fit(family, x).loglik, abs=1e-6)
        else:
            with pytest.raises(ws.NoEstimateError):
                ws.fit(family, x)
    assert fits.ok.sum() > 4


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_step_in_the_hazard_of_a_large_sample(seed):
    x = lives(4000, seed)
    best = two_rates(x, x > 0, np.sort(x)[1:-1])
    fit = ws.fit(declared(STEP), x)
    assert (fit.loglik, *fit.params.values()) == pytest.approx(best, rel=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("excess", [-2e-3, -1e-4, 1e-4, 2e-3])
def test_the_whole_sample_decides_whether_there_is_a_maximum(excess):
    """Lomax's law has one just if the variance is above the squared mean, as the exponential's."""
    x = np.sort(np.random.default_rng(3).exponential(size=20_000))
    for _ in range(20):
        x = x ** (1 + (1 + excess - x.var() / x.mean() ** 2) / 2)
    params = {"a": (0, inf), "s": (0, inf)}
    lomax = ws.declare("lomax", sf="(1 + x/s)^(-a)", params=params)
    limit = -len(x) * (1 + np.log(x.mean()))
    if excess > 0:
        assert ws.fit(lomax, x).loglik > limit
    else:
        with pytest.raises(ws.NoEstimateError, match="grows without bound") as error:
            ws.fit(lomax, x)
        assert error.value.simpler.loglik == pytest.approx(limit, abs=1e-6)


def highest_step(x):
    """The closed-form profile on both sides of every observation, short of the spike."""
    x, n = np.sort(x), len(x)
    ranks = np.arange(1, n)
    early = np.cumsum(x)[:-1] + (n - ranks) * x[:-1]
    counts = np.array([ranks - 1, ranks])
    late = special.xlogy(n - counts, (n - counts) / (x.sum() - early))
    return (special.xlogy(counts, counts / early) + late).max() - n


@pytest.mark.slow
@pytest.mark.parametrize(("n", "seed"), [(700, 3), (3000, 3), (8000, 2), (8000, 4), (50_000, 1)])
def test_with_no_change_the_highest_of_many_chance_peaks_is_found(n, seed):
    x = np.random.default_rng(seed).exponential(size=n)
    fit = ws.fit(declared(STEP), x)
    assert fit.loglik == pytest.approx(highest_step(x), abs=1e-6)
    assert not any("may exist" in warning for warning in fit.warnings)


@pytest.mark.slow
def test_a_step_among_tied_and_censored_times():
    time = np.minimum(np.random.default_rng(5).exponential(size=20_000), 2)
    time, failed = np.where(time > 0.1, time.round(3), time), time < 2
    best = two_rates(time, failed, np.unique(time)[1:-1])
    fit = ws.fit(declared(STEP), ws.Sample(time, failed))
    assert fit.loglik == pytest.approx(best[0], abs=1e-6)


@pytest.mark.slow
def test_a_batch_of_long_samples_has_the_highest_peak_of_each():
    samples = np.random.default_rng(7).exponential(size=(4, 500))[1:]
    fits = ws.fit_many(declared(STEP), samples)
    assert fits.loglik == pytest.approx([highest_step(x) for x in samples], abs=1e-6)


@pytest.mark.slow
def test_a_steep_rise_to_a_finite_height_is_no_spike():
    """The asymmetric Laplace's profile is bounded (Kotz, Kozubowski and Podgorski, 2001)."""
    pdf = "p*(1-p)/s*Piecewise((exp((1-p)*(x-m)/s), x < m), (exp(-p*(x-m)/s), True))"
    params = {"m": (-inf, inf), "s": (0, inf), "p": (0, 1)}
    family = ws.declare("skewed", pdf=pdf, params=params, support=(-inf, inf))
    rng, n = np.random.default_rng(0), 2000
    x = np.sort(rng.exponential(2, n) - rng.exponential(1, n))
    below = np.maximum(np.arange(1, n + 1) * x - x.cumsum(), 0) / n
    above = np.maximum(below + x.mean() - x, 0)
    best = -n * (1 + 2 * np.log(np.sqrt(below) + np.sqrt(above)).min())
    fit = ws.fit(family, 1000 + x)
    assert fit.loglik == pytest.approx(best, abs=1e-5)
    assert len(fit.warnings) == 1 and "corner" in fit.warnings[0]


@pytest.mark.slow
def test_cusps_that_cannot_all_be_tried_are_said_to_be():
    pdf = "b/(2*s*gamma(1/b))*exp(-abs((x - m)/s)^b)"
    params = {"m": (-inf, inf), "s": (0, inf), "b": (0, inf)}
    x = 3 + stats.gennorm(0.7).rvs(5000, random_state=1)
    fit = ws.fit(ws.declare("cusped", pdf=pdf, params=params, support=(-inf, inf)), x)
    _, s, b = fit.params.values()
    rivals = stats.gennorm.logpdf(x, b, np.sort(x)[2300:2700, None], s).sum(axis=1)
    assert fit.loglik > rivals.max() - 1e-4
    assert any("a higher maximum may exist" in warning for warning in fit.warnings)


@pytest.mark.parametrize("far", [1e9, 1e100])
@pytest.mark.parametrize(("name", "sign"), [("gumbel_min", 1), ("gumbel_max", -1)])
def test_one_far_value_in_a_light_tail(name, sign, far):
    x = 3 * np.random.default_rng(1).weibull(1.7, (2, 20_000))
    x[1, -1] = far
    y = x[1] / far - 1
    scale = optimize.brentq(lambda s: special.softmax(y / s) @ y - y.mean() - s, 0.01, 1)
    loc = 1 + scale * np.log(np.exp(y / scale).mean())
    expected = pytest.approx([sign * far * loc, far * scale], rel=1e-7)
    assert list(ws.fit(name, sign * x[1]).params.values()) == expected
    assert [own[1] for own in ws.fit_many(name, sign * x).params.values()] == expected


@pytest.mark.slow
def test_two_steps_in_the_hazard():
    z, n = np.random.default_rng(3).exponential(size=500), 500
    x = np.where(z < 0.5, z, 0.5 + (z - 0.5) / 2)
    x = np.sort(np.where(x < 0.9, x, 0.9 + (x - 0.9) / 3))
    ranks = np.arange(1, n)
    counts, exposures = np.r_[ranks - 1, ranks], np.tile(x.cumsum()[:-1] + (n - ranks) * x[:-1], 2)
    t, u = np.nonzero(exposures[:, None] < exposures)
    failures = np.array([counts[t], counts[u] - counts[t], n - counts[u]])
    times = np.array([exposures[t], exposures[u] - exposures[t], x.sum() - exposures[u]])
    best = special.xlogy(failures, failures / times).sum(axis=0).max() - n
    params = dict.fromkeys("abct", (0, inf)) | {"u": ("t", inf)}
    hazard = "Piecewise((a, x < t), (b, x < u), (c, True))"
    fit = ws.fit(ws.declare("steps", hazard=hazard, params=params), x)
    assert fit.loglik == pytest.approx(best, abs=1e-6)
    assert any("a higher maximum may exist" in warning for warning in fit.warnings)
