import numpy as np
import pytest
from scipy import stats

import weibsym as ws
from tests.published import AL_FAWZAN, BEARINGS


def test_families_are_ranked_by_aicc():
    table = ws.compare(BEARINGS, ["weibull", "exponential", "gamma"])
    assert list(table["family"]) == ["gamma", "weibull", "exponential"]
    law = stats.gamma(*stats.gamma.fit(BEARINGS, floc=0))
    deviance, best = -2 * law.logpdf(BEARINGS).sum(), table.iloc[0]
    squares = ((law.cdf(BEARINGS) - (np.arange(1, 24) - 0.3) / 23.4) ** 2).sum()
    assert (best.aic, best.aicc, best.bic) == pytest.approx(
        deviance + np.array([4, 4.6, 2 * np.log(23)])
    )
    assert best.ks == pytest.approx(stats.kstest(BEARINGS, law.cdf).statistic)
    assert best.cvm == pytest.approx(stats.cramervonmises(BEARINGS, law.cdf).statistic)
    assert best.aic_rss == pytest.approx(4 + 23 * np.log(squares / 23))


def test_methods_are_ranked_as_al_fawzan_ranks_them():
    table = ws.compare(AL_FAWZAN, methods=["mle", "moments", "rrx"])
    assert list(table["method"]) == ["moments", "mle", "rrx"]
    assert table["mse"][1] == pytest.approx(3.57e-3, abs=1e-5)


def test_failures_and_dependence_on_the_unit_are_told():
    table = ws.compare([1, 2, 4, 30], ["weibull3", "weibull1d"])
    assert list(table["family"]) == ["weibull1d", "weibull3"]
    assert "depends on the unit" in table["warnings"][0]
    assert "smallest observation" in table["reason"][1]
