"""A formula between modulus bars, as papers print densities."""

import pytest
from scipy import special, stats

import weibsym as ws

PDF = "|x^(1 - alpha) * exp(-x^(2 - alpha)/gamma(3 - alpha)) / gamma(2 - alpha)|"


def test_a_modulus_around_an_exponential_compiles():
    dist = ws.declare("barred", pdf=PDF, params={"alpha": (2, 3)})(2.5)
    frechet = stats.invweibull(0.5, scale=special.gamma(0.5) ** -2)
    assert dist.pdf(2) == pytest.approx(frechet.pdf(2), rel=1e-12)
    assert dist.cdf(2) == pytest.approx(frechet.cdf(2), rel=1e-9)


def test_a_modulus_does_not_hide_an_infinite_mass():
    with pytest.raises(ws.FormulaError, match="integrates to infinity"):
        ws.declare("barred", pdf=PDF, params={"alpha": (3, 4)})
