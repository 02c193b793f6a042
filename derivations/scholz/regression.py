"""Regression: its bounds, the k-sample test and the tests of fit."""

import numpy as np
import pandas as pd
from scipy import stats

import weibsym as ws
from derivations.report import SIGMAS, Report, listed, mean_error, mean_pm, share_pm
from derivations.scholz.likelihood import WEIBULL

# The defaults of the slides' first regression example. Its later ones do not state theirs.
SHAPE, SCALE, SLOPE = 1.5, 10_000, 0.05
LEVELS = np.linspace(-20, 20, 5)
TESTS = {"ks": "D", "cvm": "W²", "ad": "A²"}


def truth(c) -> ws.Distribution:
    return WEIBULL(SHAPE, SCALE * np.exp(SLOPE * c))


def fitted(n: int, rng: np.random.Generator, errors: str = "Weibull"):
    """A Weibull regression on new data, at five levels of the covariate c."""
    c = np.repeat(LEVELS, n // len(LEVELS))
    z = rng.normal(size=n) if errors == "lognormal" else np.log(rng.exponential(size=n))
    return ws.regress(
        WEIBULL, pd.DataFrame({"time": SCALE * np.exp(SLOPE * c + z / SHAPE), "c": c}), "c"
    )


def lower_bounds(fits: list, p: float, c: float, nsim: int) -> np.ndarray:
    """The 95% lower bound on the p quantile at c, for each of several fits of one design."""
    first = ws.interval(
        fits[0], f"quantile({p})", side="lower", method="exact", at={"c": c}, nsim=nsim, rng=2
    )
    # The pivot is shape × log(estimate / truth), so one simulation serves all the fits.
    pivot = fits[0].params["shape"] * np.log(first.estimate / first.low)
    return np.array([fit.at(c=c).ppf(p) * np.exp(-pivot / fit.params["shape"]) for fit in fits])


def bound_curves(report: Report) -> None:
    rng, grid = np.random.default_rng(1), np.linspace(-20, 20, 9)
    report.section(
        "Regression bounds",
        f"Our own data, with β = {SHAPE} and log α = log {SCALE:,} + {SLOPE} c, at five levels of "
        "c.",
    )
    with report.figure(
        "regression", "The fitted 0.1 quantile, and its 95% lower bound.", 2
    ) as axes:
        for ax, n in zip(axes, (20, 50), strict=True):
            fit = fitted(n, rng)
            ax.semilogy(np.repeat(LEVELS, n // len(LEVELS)), fit.sample.time, ".", color="grey")
            ax.plot(grid, truth(grid).ppf(0.1), color="black", label="true")
            ax.plot(grid, [fit.at(c=c).ppf(0.1) for c in grid], "--", label="fitted")
            ax.plot(grid, [lower_bounds([fit], 0.1, c, 10_000) for c in grid], label="lower bound")
            ax.set(title=f"n = {n}", xlabel="covariate c", ylabel="life")
        axes[0].legend()


def coverage(report: Report) -> None:
    rng = np.random.default_rng(3)
    fits, at = [fitted(20, rng) for _ in range(1000)], 20
    lives = np.array([fit.at(c=at).params["scale"] for fit in fits])
    report.text(
        f"""How often do the 95% bounds cover the truth? Here are {len(fits):,} data sets of 20,
        with c = {at}. The upper bound on the probability of failing by a time t covers it just when
        the lower bound on the matching quantile is below t. For a regression the slides print that
        bound with −x, where the one-sample bound has +x, which mirrors t about the fitted α."""
    )
    plus, minus = {}, {}
    for p in (0.1, 0.5, 0.9):
        t, low = truth(at).ppf(p), lower_bounds(fits, p, at, 40_000)
        plus[p], minus[p] = 100 * (low <= t), 100 * (low <= lives**2 / t)
    report.table(
        {
            "True probability": p,
            "Coverage with +x, %": mean_pm(plus[p]),
            "With −x, as printed, %": mean_pm(minus[p]),
        }
        for p in plus
    )
    margin = SIGMAS * (5 * 95 / len(fits)) ** 0.5
    for where, statement, covered in [
        ("quantile bound", "The 95% lower bound on a quantile has that coverage.", plus),
        (
            "tail bound",
            "The 95% upper bound on a tail probability, with −x, has that coverage.",
            minus,
        ),
    ]:
        report.check(
            f"Regression, {where}",
            statement,
            all(abs(hits.mean() - 95) < margin for hits in covered.values()),
            "For n = 20 it covers "
            f"{listed(f'{mean_pm(hits)}% at p = {p}' for p, hits in covered.items())}.",
        )
    report.headline(
        "One confidence bound has a wrong sign.",
        f"""It is the upper 95% bound on a probability of failure in a regression. As printed, it
        covers a true probability of 0.9 in {minus[0.9].mean():.0f}% of samples. With the sign
        changed it covers {plus[0.9].mean():.0f}%.""",
    )


def k_samples(report: Report) -> None:
    rng, nsim, chi2 = np.random.default_rng(5), 100_000, stats.chi2(2)
    samples = [WEIBULL(SHAPE, SCALE).rvs(n, rng) for n in (5, 7, 9)]
    null = ws.k_sample(WEIBULL, samples, nsim, rng).null
    batches = null[: len(null) // 20 * 20].reshape(20, -1)  # their spread gives the error
    report.section(
        "The k-sample test",
        f"{nsim:,} values of the statistic for samples of 5, 7 and 9 from one Weibull.",
    )
    quantiles = {p: np.quantile(batches, p, axis=1) for p in (0.9, 0.95, 0.99)}
    report.table(
        {"p": p, "Quantile": mean_pm(q), "Chi-squared quantile": f"{chi2.ppf(p):.2f}"}
        | {
            "Chi-squared probability of ours": mean_pm(chi2.cdf(q)),
            "Printed": {0.95: 0.993}.get(p, ""),
        }
        | {"Rejected by the chi-squared test, %": mean_pm(100 * (null > chi2.ppf(p)))}
        for p, q in quantiles.items()
    )
    with report.figure("k_sample", "The null distribution, and its large-sample stand-in.", 2) as (
        left,
        right,
    ):
        x, p = np.linspace(0, 16, 65), 1 - np.geomspace(1, 0.002, 100)
        left.hist(
            null,
            x,
            weights=np.full(len(null), 1 / (x[1] * len(null))),
            color="lightgrey",
            label="simulated",
        )
        left.plot(x, chi2.pdf(x), label="chi-squared, 2 df")
        left.set(xlabel="statistic", ylabel="density")
        left.legend()
        right.plot(np.quantile(null, p), chi2.ppf(p))
        right.axline((0, 0), slope=1, color="grey", linewidth=0.8)
        right.set(xlabel="simulated quantile", ylabel="chi-squared quantile")
    apparent = chi2.sf(quantiles[0.95])
    report.check(
        "k samples",
        "For samples of 5, 7 and 9, chi-squared turns a p-value of 0.05 into 0.007.",
        abs(apparent.mean() - 0.007) < 0.0005 + SIGMAS * mean_error(apparent),
        f"The 0.95 quantile is {mean_pm(quantiles[0.95])}, whose chi-squared p-value is "
        f"{mean_pm(apparent)}. The chi-squared test at 5% rejects "
        f"{mean_pm(100 * (null > chi2.ppf(0.95)))}% of true hypotheses.",
    )


def tests_of_fit(report: Report) -> None:
    rng, n, nsim, repeats = np.random.default_rng(6), 100, 10_000, 200
    rows, rejected = [], {}
    report.section(
        "Tests of fit for a regression",
        f"A Weibull regression on {n} values, whose errors are Weibull or lognormal. The slides "
        f"test one random data set of each kind, and so do we, with {nsim:,} simulations. The "
        f"last column repeats that on {repeats} data sets, with 99 simulations each.",
    )
    caption = "The two data sets, and the Weibull regressions fitted to them."
    with report.figure("tests_of_fit", caption, 2) as axes:
        for ax, errors in zip(axes, ("Weibull", "lognormal"), strict=True):
            fit = fitted(n, rng, errors)
            ws.plot(fit, "regression", ax=ax, level=None).set_title(f"{errors} data")
            many = [ws.gof(fitted(n, rng, errors), 99, rng) for _ in range(repeats)]
            for key, test in ws.gof(fit, nsim, rng).items():
                rejected[errors, key] = 100 * np.array(
                    [tests[key].pvalue <= 0.05 for tests in many]
                )
                rows.append(
                    {"Data": errors, "Test": TESTS[key], "Statistic": f"{test.statistic:.4f}"}
                    | {"p-value": share_pm(test.pvalue, nsim)}
                    | {"Rejected at 5%, in %": mean_pm(rejected[errors, key])}
                )
    report.table(rows)

    def rates(errors: str) -> str:
        shares = (f"{mean_pm(rejected[errors, key])}% ({name})" for key, name in TESTS.items())
        return f"At 5% they reject {listed(shares)}."

    margin = SIGMAS * (5 * 95 / repeats) ** 0.5
    report.check(
        "Regression, tests of fit",
        "The simulated tests keep their level on Weibull data.",
        all(abs(rejected["Weibull", key].mean() - 5) < margin for key in TESTS),
        rates("Weibull"),
    )
    power = {key: rejected["lognormal", key].mean() for key in TESTS}
    report.check(
        "Regression, tests of fit",
        f"The tests mostly reject {n} lognormal values, D least surely.",
        min(power.values()) > 50 and min(power, key=power.get) == "ks",
        rates("lognormal"),
    )
