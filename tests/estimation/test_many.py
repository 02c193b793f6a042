import pickle

import numpy as np
import pytest
from scipy import optimize

import weibsym as ws
from tests.published import values

ROWS = np.random.default_rng(0).weibull(1.5, (40, 25)) * 3


def test_rows_solve_the_weibull_equation():
    many = ws.fit_many("weibull", ROWS)
    for i, x in enumerate(ROWS):
        k = optimize.brentq(
            lambda k, x=x: x**k @ np.log(x) / (x**k).sum() - 1 / k - np.log(x).mean(),
            0.1,
            20,
            xtol=1e-14,
        )
        scale = np.mean(x**k) ** (1 / k)
        loglik = np.log(k / scale * (x / scale) ** (k - 1)).sum() - 25
        found = (many.params["shape"][i], many.params["scale"][i], many.loglik[i])
        assert found == pytest.approx((k, scale, loglik), rel=1e-9)


def test_bad_rows_do_not_spoil_the_others():
    rows = ROWS.copy()
    rows[3, 4], rows[5, 0], rows[7] = np.nan, -1, 2.0
    many = pickle.loads(pickle.dumps(ws.fit_many("weibull", rows)))
    assert np.flatnonzero(~many.ok).tolist() == [3, 5, 7]
    assert [word in many.errors[i] for i, word in ((3, "nan"), (5, "negative"), (7, "shape"))] == [
        True
    ] * 3
    assert np.isnan(many.params["shape"][7])
    assert many.loglik[many.ok] == pytest.approx(ws.fit_many("weibull", ROWS).loglik[many.ok])


@pytest.mark.parametrize(
    ("name", "method"),
    [
        *(
            ("weibull", m)
            for m in (
                "mle",
                "kls",
                "moments",
                "lmoments",
                "mps",
                "rrx",
                "rry",
                "hazard",
                "correlation",
            )
        ),
        *(("weibull3", m) for m in ("mle", "mps", "rrx", "lmoments", "correlation")),
        ("gamma", "mle"),
        ("gamma", "kls"),
        ("uniform", "mle"),
        ("weibull1d", "mle"),
    ],
)
def test_a_mixed_batch_gives_what_single_fits_give(name, method):
    samples = [row[:n] for row, n in zip(ROWS, (25, 24, 17, 9), strict=False)]
    samples += [ws.Sample(np.minimum(row, 4), row < 4) for row in ROWS[4:7]]
    samples += [
        ws.Sample(ROWS[7], count=np.arange(25) % 3 + 1),
        ws.Sample(ROWS[8], ROWS[8] > 1),
        np.round(ROWS[9]) + 1,
    ]
    many = ws.fit_many(name, samples, method)
    assert many.ok.sum() >= 4
    for i, sample in enumerate(samples):
        if many.ok[i]:
            fit = ws.fit(name, sample, method)
            assert [column[i] for column in many.params.values()] == pytest.approx(
                values(fit), rel=1e-6
            )
            assert many.loglik[i] == pytest.approx(fit.loglik, rel=1e-6)
        else:
            with pytest.raises(ws.WeibsymError):
                ws.fit(name, sample, method)


def test_threads_change_nothing():
    rows = np.random.default_rng(1).weibull(2, (15_000, 30))
    assert (
        ws.fit_many("weibull", rows, workers=2).loglik == ws.fit_many("weibull", rows).loglik
    ).all()


def test_one_sample_is_not_many():
    with pytest.raises(ws.DataError, match="one sample"):
        ws.fit_many("weibull", [1.0, 2.0, 3.0])
