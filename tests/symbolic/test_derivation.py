"""Every derived formula, closed or not, against quadrature of the declared formula."""

from itertools import combinations_with_replacement, product

import numpy as np
import pytest
import sympy as sp

from tests.symbolic.reference import LARGE, SMALL, Reference, point_of
from tests.symbolic.zoo import NAMES, family

QUICK = {"weibull", "weibull1d", "frechet3", "beta_prime", "student", "gompertz_pdf"}
# Small parameters put moments out of existence; these families are seen on both sides of that.
BOTH = {"frechet3", "weibull3", "loglogistic", "burr12", "beta_prime", "student", "pareto"}
CASES = [
    pytest.param(name, sizes, id=f"{name}-{label}", marks=[pytest.mark.slow] * (name not in QUICK))
    for name in NAMES
    for label, sizes in (("large", LARGE), ("small", SMALL))
    if label == "small" or name in BOTH
]


def scores_of(f, reference):
    """Derivatives of the log-density, less their means where a constant was left out of it."""
    scores = [reference.density.diff(theta) / reference.density for theta in f.params.values()]
    if not f.declaration.normalize:
        return scores
    moving = f.support[0].free_symbols
    pairs = zip(f.params.values(), scores, strict=True)
    return [score - (0 if theta in moving else reference.expect(score)) for theta, score in pairs]


@pytest.mark.parametrize(("name", "sizes"), CASES)
def test_formulas_agree_with_quadrature(name, sizes):
    f = family(name)
    x, ref = f.x, Reference(f, point_of(f, sizes))
    at = float(max((node for arm in ref.rule for node in arm), key=lambda node: node[1])[0])
    below, density = ref.cdf(at), float(ref.function(ref.density)(at) / ref.total)
    functions = {
        f.pdf: density,
        f.logpdf: np.log(density),
        f.cdf: below,
        f.sf: 1 - below,
        f.hazard: density / (1 - below),
        f.cumhazard: -np.log1p(-below),
    }
    for formula, expected in functions.items():
        ref.agrees(formula.subs(x, at), expected)
    if f.quantile(below) is not None:
        ref.agrees(f.quantile(below), at)

    mean, r = ref.expect(x), sp.Symbol("r")
    ref.agrees(f.mean, mean)
    if mean is not None:
        ref.agrees(f.variance, ref.expect((x - mean) ** 2) if np.isfinite(mean) else np.inf)
    for order in (3, 1.6, -0.8) if ref.low >= 0 else (3,):
        ref.agrees(f.moment(r).subs(r, order), ref.expect(x**order))
    ref.agrees(f.entropy, ref.expect(-ref.logpdf))

    scores = scores_of(f, ref)
    for derived, score in zip(f.score.values(), scores, strict=True):
        ref.agrees(derived.subs(x, at), float(ref.function(score)(at)))
    for i, j in combinations_with_replacement(range(len(scores)), 2):
        ref.agrees(f.fisher[i, j], ref.expect(scores[i] * scores[j]))


BIASED = (
    "weibull weibull1d gamma lognormal loglogistic gumbel_min fractional_exponential lindley "
    "inverse_gaussian gompertz birnbaum_saunders weibull3 "
    "cauchy lomax"
)


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n not in QUICK)) for n in BIASED.split()]
)
def test_bias_agrees_with_cox_and_snell_by_quadrature(name):
    f = family(name)
    ref = Reference(f, point_of(f, (6.3, 2.7, 4.1) if name == "weibull3" else LARGE))
    thetas, scores = list(f.params.values()), scores_of(f, ref)
    indices = range(len(thetas))
    inverse = np.linalg.inv([[ref.expect(a * b) for a in scores] for b in scores])
    # By Bartlett's identities, the skewness term needs no third derivative.
    skew = np.zeros((len(thetas),) * 3)
    for i, j, k in product(indices, repeat=3):
        if j <= k:
            curvature = scores[j] * scores[k] + scores[j].diff(thetas[k])
            skew[i, j, k] = skew[i, k, j] = -ref.expect(scores[i] * curvature) / 2
    expected = np.einsum("si,jk,ijk->s", inverse, inverse, skew)
    values = [float(bias.subs(ref.point)) for bias in f.bias.values()]
    assert values == pytest.approx(expected, rel=1e-8, abs=1e-10)
