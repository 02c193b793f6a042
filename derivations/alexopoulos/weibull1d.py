"""Section 2: the 1D-Weibull, its estimator and its sampler."""

import numpy as np
from scipy import stats

import weibsym as ws
from derivations.report import SIGMAS, Report, mean_error, mean_pm, pm

WEIBULL1D = ws.catalog["weibull1d"]
SEED_W, PRINTED_MEAN = 0.72513, 0.72514


def densities(report: Report) -> None:
    report.section(
        "The 1D-Weibull", "From the density (7) alone the engine derives (6), (22) and (16):"
    )
    report.formula("F(x)", WEIBULL1D.cdf)
    report.formula(r"\mathrm{var}", WEIBULL1D.variance)
    report.formula(None, WEIBULL1D.likelihood_equations["w"])
    x = np.linspace(0, 25, 400)
    with report.figure("densities", "Figure 1: the density.") as ax:
        for w in (0.3, 0.45, 0.6, 0.7, 0.8):
            ax.plot(x, WEIBULL1D(w).pdf(x), label=f"w = {w}")
        ax.set(xlabel="x", ylabel="density")
        ax.legend()


def estimator(report: Report) -> None:
    n, nsim, rng = 1000, 10_000, np.random.default_rng(1)
    estimates = np.concatenate(
        [
            ws.fit_many(WEIBULL1D, WEIBULL1D(SEED_W).rvs((100, n), rng)).params["w"]
            for _ in range(nsim // 100)
        ]
    )
    at_seed = {WEIBULL1D.params["w"]: SEED_W}
    expected = SEED_W + float(WEIBULL1D.bias["w"].subs(at_seed)) / n
    spread = float(n * WEIBULL1D.fisher[0, 0].subs(at_seed)) ** -0.5
    report.section("The estimator", f"{nsim:,} samples of {n:,} at w = {SEED_W}, as in the paper.")
    report.table(
        [
            {
                "": "Mean estimate",
                "Printed": PRINTED_MEAN,
                "Ours": mean_pm(estimates),
                "Derived, to first order": expected,
            },
            {
                "": "Standard deviation",
                "Printed": "",
                "Ours": pm(estimates.std(), estimates.std() / (2 * nsim) ** 0.5),
                "Derived, to first order": f"{spread:.5f}",
            },
        ]
    )
    with report.figure("estimator", "Figure 2: the estimates, and their running mean.") as ax:
        count = np.arange(1, nsim + 1)
        ax.plot(count, estimates, ",", color="grey")
        ax.plot(count, estimates.cumsum() / count, label="running mean")
        ax.axhline(SEED_W, color="black", linewidth=0.8, linestyle="--", label="true w")
        ax.set(xlabel="sample", ylabel="estimate of w")
        ax.legend()
    report.check(
        "Figure 2",
        f"At w = {SEED_W} the estimates average {PRINTED_MEAN}.",
        abs(estimates.mean() - PRINTED_MEAN) < SIGMAS * 2**0.5 * mean_error(estimates),
        f"Ours average {mean_pm(estimates)}, and the printed mean has as large an error.",
    )


def sampler(report: Report) -> None:
    truth, rng = WEIBULL1D(SEED_W), np.random.default_rng(2)
    q = rng.uniform(size=20_000)
    y, log_w = truth.ppf(q), np.log(SEED_W)
    # Eq. 27, as printed: its two sides should agree at each draw.
    residual = (q - 1) * (log_w - 2) - SEED_W**y * (2 + log_w * (y * (y + 1) * log_w - 2 * y - 1))
    pvalue = stats.kstest(y, truth.cdf).pvalue
    report.section("The sampler", f"{len(q):,} draws by numerical inversion, at w = {SEED_W}.")
    with report.figure("sampler", "Figure 3: the draws, and two fits to them.") as ax:
        x = np.linspace(0, 35, 300)
        ax.hist(y, np.linspace(0, 35, 71), weights=np.full(len(y), 2 / len(y)), color="lightgrey")
        for family in (WEIBULL1D, "weibull"):
            fit = ws.fit(family, y)
            ax.plot(x, fit.dist.pdf(x), label=fit.family.name)
        ax.set(xlabel="x", ylabel="density")
        ax.legend()
    report.check(
        "(27), Figure 3",
        "Solving (27) for uniform q draws from the 1D-Weibull.",
        np.abs(residual).max() < 1e-9 and pvalue > 0.001,
        f"The engine's draws solve it to {np.abs(residual).max():.0e}, and their "
        f"Kolmogorov-Smirnov p-value is {pvalue:.2f}.",
    )
