"""The simpler models at the limits of a family, in fits, regressions and likelihood ratios."""

from math import inf

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import weibsym as ws
from tests.published import BEARINGS
from weibsym.estimation.alternatives.limit_model import fit_at_limit
from weibsym.estimation.objective.model import Model
from weibsym.report.fits.fit_summary import SummaryRequest, summarise

LEVELS = (np.arange(40) + 0.5) / 40
EARLY = stats.weibull_min(0.8).ppf(LEVELS)  # a falling hazard
LOMAX = {"sf": "(1 + x/s)^(-a)", "params": {"a": (0, inf), "s": (0, inf)}}
LOADED = pd.DataFrame({"time": np.r_[EARLY, 3 * EARLY], "load": np.repeat([0, 1], 40)})


def refusal(fit, *arguments, **options):
    with pytest.raises(ws.NoEstimateError) as error:
        fit(*arguments, **options)
    return error.value


def loglik(law, x, **held):
    return law.logpdf(x, *law.fit(x, **held)).sum()


@pytest.mark.parametrize("unit", [1e-4, 1, 7, 1e6])
def test_gompertz_rises_to_the_exponential_in_any_unit(unit):
    error = refusal(ws.fit, "gompertz", EARLY * unit)
    assert "keeps rising as scale grows" in str(error)
    assert "simpler model exponential" in str(error)
    assert error.simpler.params == pytest.approx({"rate": 1 / (EARLY.mean() * unit)})


def test_a_declared_family_has_its_limit_named():
    error = refusal(ws.fit, ws.declare("mine", **LOMAX), BEARINGS)
    assert error.simpler.params == pytest.approx({"rate": 1 / BEARINGS.mean()})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "x", "name", "law", "held"),
    [
        ("burr12", np.arange(1.0, 30), "weibull", stats.weibull_min, {"floc": 0}),
        (
            "generalized_gamma",
            stats.invgamma(9).ppf(LEVELS),
            "lognormal",
            stats.lognorm,
            {"floc": 0},
        ),
        ("weibull3", 100 - BEARINGS**2 / 400, "gumbel_min", stats.gumbel_l, {}),
        ("frechet3", stats.genextreme(0.2, 10).ppf(LEVELS), "gumbel_max", stats.gumbel_r, {}),
    ],
)
def test_the_limit_is_named_with_its_fit(family, x, name, law, held):
    simpler = refusal(ws.fit, family, x).simpler
    assert simpler.family.name == name
    assert simpler.loglik == pytest.approx(loglik(law, x, **held), abs=1e-5)


@pytest.mark.slow
def test_a_limit_that_the_catalogue_lacks_is_not_named():
    pareto = stats.pareto(2).ppf(LEVELS)
    assert refusal(ws.fit, "burr12", pareto).simpler is None


@pytest.mark.slow
def test_a_limit_is_not_named_if_others_beside_it_are_higher():
    x = np.array([9.060789182045326e-11, 7.653410389849759e-10])
    power = 2 / np.log(x[1] / x[0])  # of the best power-function law, which is a limit too
    uniform, higher = (stats.powerlaw(a, 0, x[1]).logpdf(x).sum() for a in (1, power))
    assert higher > uniform + 1e-3
    error = refusal(ws.fit, "prentice_gamma", x)
    assert error.simpler is None
    assert "simpler model" not in str(error)


@pytest.mark.slow
@pytest.mark.parametrize("power", [0.45, 0.1])
def test_a_limit_beyond_floats_is_nested(power):
    x = stats.gengamma(3, power).ppf(LEVELS)
    larger = ws.fit("generalized_gamma", x)
    top = stats.gengamma(larger.params["shape"], larger.params["power"], 0, larger.params["scale"])
    statistic = 2 * (top.logpdf(x).sum() - loglik(stats.lognorm, x, floc=0))
    test = ws.lr_test(ws.fit("lognormal", x), larger)
    assert (test.statistic, test.warnings) == (pytest.approx(statistic), ())
    assert test.pvalue == pytest.approx(stats.chi2.sf(statistic, 1) / 2)
    with pytest.raises(ws.WeibsymError, match="not nested"):
        ws.lr_test(ws.fit("loglogistic", x), larger)


@pytest.mark.parametrize("formula", ["load", {"scale": "load", "fraction": "load"}])
def test_a_regression_with_no_cure(formula):
    error = refusal(ws.regress, "cure(weibull)", LOADED, formula)
    assert "fraction runs to 1. There it is the simpler model weibull" in str(error)
    shape, _, scale = stats.weibull_min.fit(EARLY, floc=0)
    assert error.simpler.estimates == pytest.approx([np.log(scale), np.log(3), shape], abs=1e-3)


def test_a_regression_whose_only_formula_goes_with_the_edge():
    error = refusal(ws.regress, "cure(weibull)", LOADED, {"fraction": "load"})
    assert "with no formula" in str(error)
    assert error.simpler.loglik == pytest.approx(loglik(stats.weibull_min, LOADED.time, floc=0))


def test_a_fraction_that_the_data_cannot_show_is_at_no_edge():
    assert refusal(ws.regress, "cure(weibull)", LOADED, "load", cutoff=100.0).simpler is None


def test_a_regression_rises_to_a_limit():
    simpler = refusal(ws.regress, "gompertz", LOADED, "load").simpler
    assert simpler.family.name == "exponential"
    assert simpler.estimates == pytest.approx([np.log(EARLY.mean()), np.log(3)], abs=1e-6)


def test_the_parameter_suggested_for_covariates_is_the_scale():
    with pytest.raises(ws.WeibsymError, match='--formula "scale: load"'):
        ws.regress("truncate(weibull, upper=100)", LOADED, "load")


@pytest.mark.slow
def test_a_summary_leaves_out_a_test_that_would_take_minutes():
    x = np.r_[stats.genpareto(-0.2).ppf(LEVELS), stats.weibull_min(4, 0, 10).ppf(LEVELS)]
    summary = summarise(ws.fit("mixture(gpd, weibull)", x), SummaryRequest(method="wald"))
    assert not summary.tests
    assert any("--nsim 99" in note for note in summary.notes)


@pytest.mark.slow
def test_a_family_with_a_scale_tries_no_limit_that_lacks_one():
    tried = []

    def fit(model):
        tried.append(model.family.name)
        raise ws.NoEstimateError("none")

    assert fit_at_limit(Model.of(ws.catalog["burr12"]), 0.0, 1.0, fit, lambda _: -inf) is None
    assert {"exponential", "weibull"} <= set(tried)
    assert not {"lindley", "weibull1d"} & set(tried)


def barely_skewed():
    """A generalised gamma of shape 1e4, whose scale no float holds, fits above the lognormal."""
    law = stats.loggamma(1e4)
    z = stats.zscore(law.ppf(LEVELS))
    skewed = law.logpdf(law.mean() + law.std() * z) + np.log(law.std())
    assert skewed.sum() > stats.norm.logpdf(z).sum() + 1e-4
    return np.exp(z)


@pytest.mark.slow
def test_a_regression_names_no_limit_below_a_maximum_that_a_wider_family_holds():
    x = barely_skewed()
    error = refusal(ws.regress, "generalized_gamma", LOADED.assign(time=np.r_[x, 3 * x]), "load")
    assert error.simpler is None
    assert 'Use the wider family "prentice_gamma"' in str(error)


@pytest.mark.slow
def test_a_maximum_beyond_floats_is_not_denied():
    x, params = barely_skewed(), dict.fromkeys("kps", (0, inf))
    family = ws.declare("mine", pdf="p/(x*gamma(k))*(x/s)^(k*p)*exp(-(x/s)^p)", params=params)
    told = str(refusal(ws.fit, family, x))
    assert "has no maximum for" not in told
    assert "is not known" in told or "is not ruled out" in told
