import numpy as np
import pytest

import weibsym as ws
from tests.published import BEARINGS, values


def test_cox_snell():
    fit = ws.fit("weibull", BEARINGS)
    assert ws.unbias(fit, "cox-snell")["shape"] == pytest.approx(
        fit.params["shape"] * (1 - 1.3795307 / 23)
    )
    held = ws.fit("weibull", BEARINGS, fixed={"shape": 2})
    # The root of a mean of n exponentials is low by 1/(8n).
    assert ws.unbias(held, "cox-snell") == pytest.approx(
        {"shape": 2, "scale": held.params["scale"] * (1 + 1 / 184)}
    )
    with pytest.raises(ws.WeibsymError, match="simulation"):
        ws.unbias(ws.fit("weibull", BEARINGS, "kls"), "cox-snell")


def test_simulation_finds_a_known_correction():
    fit = ws.fit("exponential", BEARINGS[:8])
    assert ws.unbias(fit, nsim=100_000, rng=0)["rate"] == pytest.approx(
        fit.params["rate"] * 7 / 8, rel=0.005
    )


def test_the_kls_factor_at_a_shape_of_10_is_the_papers():
    x = (-np.log1p(-(np.arange(20) + 0.5) / 20)) ** (1 / 10.5)
    fit = ws.fit("weibull", x, "kls")
    assert ws.unbias(fit, rng=0)["shape"] / fit.params["shape"] == pytest.approx(0.907, abs=0.008)


@pytest.mark.slow
def test_the_corrected_kls_shape_is_within_one_percent_of_unbiased():
    # The correction depends on the estimated shape alone, so it is tabulated once.
    standard = -np.log1p(-(np.arange(20) + 0.5) / 20)
    fits = [ws.fit("weibull", standard ** (1 / k), "kls") for k in np.geomspace(0.4, 30, 12)]
    estimated = np.log([values(fit)[0] for fit in fits])
    factors = (
        np.log([ws.unbias(fit, nsim=20_000, rng=i)["shape"] for i, fit in enumerate(fits)])
        - estimated
    )
    for shape in (1, 2, 5, 10):
        raw = ws.fit_many(
            "weibull", np.random.default_rng(shape).weibull(shape, (40_000, 20)), "kls"
        ).params["shape"]
        assert np.mean(raw * np.exp(np.interp(np.log(raw), estimated, factors))) == pytest.approx(
            shape, rel=0.01
        )
        assert raw.mean() > 1.09 * shape
