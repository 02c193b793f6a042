"""M. Teimouri and A. K. Gupta, *On the Three-Parameter Weibull Distribution Shape Parameter
Estimation*, get the shape α in closed form from the correlation of the data with their ranks
(eq. 2.10, weibsym's method `correlation`). β is the scale and μ the location. Their two data sets
are from Murthy, Xie and Jiang (2004).
"""

import numpy as np
import pandas as pd
import sympy as sp
from scipy import stats

import weibsym as ws
from derivations.report import SIGMAS, Report, listed, mean_error, mean_pm, pm

WEIBULL3 = ws.catalog["weibull3"]
DATA = {
    1: np.array([
        30.94, 18.51, 16.62, 51.56, 22.85, 22.38, 19.08, 49.56, 17.12, 10.67, 25.43, 10.24,
        27.47, 14.70, 14.10, 29.93, 27.98, 36.02, 19.40, 14.97, 22.57, 12.26, 18.14, 18.84,
    ]),
    2: np.array([
        0.03, 0.12, 0.22, 0.35, 0.73, 0.79, 1.25, 1.41, 1.52, 1.79,
        1.80, 1.94, 2.38, 2.40, 2.87, 2.99, 3.14, 3.17, 4.72, 5.09,
    ]),
}  # fmt: skip
TABLES_3_4 = {  # shape, scale, location, Anderson-Darling distance
    (1, "mle"): (1.171, 13.550, 10.100, 0.301),
    (1, "correlation"): (1.130, 13.294, 10.198, 0.378),
    (2, "mle"): (1.217, 2.057, -0.008, 0.432),
    (2, "correlation"): (1.227, 2.072, -0.020, 0.408),
}
METHODS = {"mle": "MLE", "correlation": "new"}
SIZES, SHAPES = [100, 500, 1000, 2000], [0.5, 1, 1.5, 2, 3, 4, 5]
NSIM = 200  # the paper has 100


def reproduce(report: Report) -> None:
    theorem(report)
    tables(report)
    likelihood(report)
    relative_errors(report)
    histograms(report)
    units(report)


def theorem(report: Report) -> None:
    family, n = WEIBULL3, sp.Symbol("n", positive=True)
    covariance = sp.factor(family.expect(family.x * family.cdf) - family.mean / 2)
    rho = covariance * sp.sqrt(12 * (n - 1) / (n + 1) / family.variance)
    report.section("Theorem 2.1", "The engine derives the expectation in (2.4):")
    report.formula(r"E[X F(X)] - E[X]/2", covariance, shape=r"\alpha", scale=r"\beta")
    report.text(
        "The theorem gives the correlation of an observation with its rank. We estimate it by "
        "pooling 1,000 samples, 40 times over. The last column is the mean correlation within one "
        "sample, which is what the estimator has to work with."
    )
    rng, rows, gaps = np.random.default_rng(1), [], []
    for shape, size in [(0.5, 10), (0.5, 50), (1.5, 10), (1.5, 50), (5, 10), (5, 50)]:
        truth = family(shape, 2, 5)
        formula = float(
            rho.subs({family.params[k]: v for k, v in truth.params.items()} | {n: size})
        )
        x = np.sort(truth.rvs((40, 1000, size), rng))
        ranks = np.broadcast_to(np.arange(size), x.shape)
        pooled = stats.pearsonr(x.reshape(40, -1), ranks.reshape(40, -1), axis=-1).statistic
        within = stats.pearsonr(x, ranks, axis=-1).statistic.ravel()
        gaps.append(abs(pooled.mean() - formula) / mean_error(pooled))
        rows.append(
            {"α": shape, "n": size, "Theorem": f"{formula:.4f}"}
            | {"Pooled": mean_pm(pooled), "Within a sample": mean_pm(within)}
        )
    report.table(rows)
    report.check(
        "Theorem 2.1",
        "The formula gives the correlation of an observation with its rank.",
        max(gaps) < SIGMAS,
        f"At {len(gaps)} settings the simulation is within {max(gaps):.1f} Monte Carlo errors of "
        "it.",
    )


def tables(report: Report) -> None:
    ours = {}
    for number, method in TABLES_3_4:
        fit = ws.fit(WEIBULL3, DATA[number], method)
        ours[number, method] = (
            *fit.params.values(),
            ws.compare(DATA[number], WEIBULL3, method)["ad"][0],
        )
    report.section("Tables 3 and 4", "Each cell has the printed figure, and then ours.")
    report.table(
        {"Data set": number, "Method": METHODS[method]}
        | {
            name: f"{a:.3f} / {b:.4f}"
            for name, a, b in zip(["α", "β", "μ", "AD"], printed, ours[number, method], strict=True)
        }
        for (number, method), printed in TABLES_3_4.items()
    )
    gap = np.abs(np.array(list(ours.values())) - list(TABLES_3_4.values()))
    report.check(
        "Tables 3-4",
        "The estimates and Anderson-Darling distances are as printed (to 0.01).",
        gap.max() < 0.01,
        f"The largest difference is {gap[:, :3].max():.4f} in an estimate and "
        f"{gap[:, 3].max():.4f} in a distance.",
    )
    closer = {number: min(METHODS, key=lambda m: ours[number, m][3]) for number in DATA}
    report.check(
        "Section 3.2",
        "By that distance the MLE fits set 1 better, and the new estimator set 2.",
        closer == {1: "mle", 2: "correlation"},
        " ".join(
            f"Set {k}: {ours[k, 'mle'][3]:.3f} (MLE) and {ours[k, 'correlation'][3]:.3f} (new)."
            for k in DATA
        ),
    )


def likelihood(report: Report) -> None:
    report.section("The roots of the likelihood equations")
    caption = "The log-likelihood, maximised over α and β, as μ nears the smallest observation."
    gaps, answers = np.geomspace(1e-7, 3, 600), []
    with report.figure("likelihood", caption, 2) as axes:
        for ax, (number, x) in zip(axes, DATA.items(), strict=True):
            profile = ws.fit_many("weibull", x - x.min() + gaps[:, None]).loglik
            turns = np.diff(np.sign(np.diff(profile)))
            ax.semilogx(gaps, profile)
            for name, found in ("maximum", turns < 0), ("saddle point", turns > 0):
                ax.plot(gaps[1:-1][found], profile[1:-1][found], "o", label=name)
            ax.set(
                title=f"Data set {number}",
                xlabel="smallest observation − μ",
                ylabel="log-likelihood",
            )
            ax.legend()
            saddles, maxima = (
                listed(f"{g:.2g}" for g in gaps[1:-1][sign * turns > 0]) for sign in (1, -1)
            )
            answers.append(f"Set {number}: maxima {maxima}; saddle points {saddles}.")
    report.measure(
        "(2.1)-(2.3)",
        "How far below the smallest observation are the roots of the likelihood equations?",
        " ".join(answers),
    )


def errors_of(methods: list[str], scale: float, loc: float) -> pd.DataFrame:
    """A study of the shape. One seed gives the same samples at every scale and location."""
    studies = [
        ws.study(WEIBULL3(shape, scale, loc), SIZES, methods, NSIM, rng=2, progress=False)
        for shape in SHAPES
    ]
    return (
        pd.concat(studies).query("param == 'shape'").set_index(["method", "n", "true"]).sort_index()
    )


def relative_errors(report: Report) -> None:
    study = errors_of(list(METHODS), scale=5, loc=10)
    mle, new = study.loc["mle"], study.loc["correlation"]
    small_scale = errors_of(["correlation"], scale=0.5, loc=10).loc["correlation"]
    at_origin = errors_of(["correlation"], scale=5, loc=0).loc["correlation"]
    # Where many samples have no MLE, those that have one are no fair test of it.
    usable = mle["failed"] <= 0.05 * NSIM
    report.section(
        "Figures 1 and 2: the mean relative error (MRE)",
        f"{NSIM} samples at each setting, with μ = 10. Our copy does not list the shapes, so these "
        "are ours. The MLE of α is the same in any unit, so it has one curve. It is left out where "
        "the likelihood has no interior maximum in over 5% of the samples; the new estimator "
        f"failed on {new['failed'].sum()} samples in all.",
    )
    caption = "The error of the estimated shape. Bars are two Monte Carlo errors."
    with report.figure("relative_error", caption, 2, 2) as axes:
        for ax, n in zip(axes.flat, SIZES, strict=True):
            for label, rows in {
                "MLE": mle[usable],
                "new, β = 5": new,
                "new, β = 0.5": small_scale,
            }.items():
                rows = rows.loc[n]
                ax.errorbar(rows.index, rows["mre"], 2 * rows["mre_se"], marker="o", label=label)
            ax.set(title=f"n = {n}", xlabel="true shape α", ylabel="MRE", ylim=(0, None))
        axes[0, 0].legend()

    def mre(rows: pd.DataFrame, n: int, shape: float) -> str:
        return pm(rows["mre"][n, shape], rows["mre_se"][n, shape])

    report.table(
        {"n": n, "α": shape, "MLE": mre(mle, n, shape) if usable[n, shape] else ""}
        | {"No MLE": f"{mle['failed'][n, shape] / NSIM:.0%}"}
        | {"New, β = 5": mre(new, n, shape), "New, β = 0.5": mre(small_scale, n, shape)}
        for n in (100, 2000)
        for shape in SHAPES
    )

    def apart(first: pd.DataFrame, second: pd.DataFrame) -> pd.Series:
        return (first["mre"] - second["mre"]).abs() > SIGMAS * np.hypot(
            first["mre_se"], second["mre_se"]
        )

    differs = apart(new, mle)[usable]
    report.check(
        "Section 3.1, item 1",
        "The MRE of the new estimator does not differ significantly from the MLE's.",
        not differs.any(),
        f"It differs at {differs.sum()} of {len(differs)} settings, the lowest shape among them "
        f"being {listed(sorted(differs[differs].index.unique('true'))[:1])}. At α = 3 and n = "
        f"2000 it is {mre(new, 2000, 3)} against {mre(mle, 2000, 3)}. The shapes that the paper "
        "tried are not in our copy.",
    )
    report.headline(
        "The paper's estimator can be much less accurate than maximum likelihood.",
        f"""The two are said not to differ. For 2,000 values with a shape of 3, its mean relative
        error is {new["mre"][2000, 3]:.1%}, against {mle["mre"][2000, 3]:.1%}.""",
    )
    differs = apart(new, small_scale)
    report.check(
        "Section 3.1, items 2-3",
        "The MRE does not change significantly as β goes from 0.5 to 5.",
        not differs.any(),
        f"It does at {differs.sum()} of {len(differs)} settings. On the same samples it moves by "
        f"up to {(new['mre'] - small_scale['mre']).abs().max():.3f}.",
        kind="approximation",
    )
    falls = new["mre"][2000] < new["mre"][100]
    report.check(
        "Section 3.1, item 4",
        "The MRE falls as n grows.",
        falls.all(),
        f"It does at {falls.sum()} of {len(falls)} shapes. At α = 5 it goes from "
        f"{mre(new, 100, 5)} at n = 100 to {mre(new, 2000, 5)} at n = 2000.",
    )
    report.check(
        "Section 3.1, item 5",
        "The MRE does not depend on μ.",
        not apart(new, at_origin).any(),
        f"From μ = 0 to 10 it moves by at most {(new['mre'] - at_origin['mre']).abs().max():.4f}.",
    )


def histograms(report: Report) -> None:
    rng, rows, gaps = np.random.default_rng(3), [], {}
    report.section("Figure 3: the bias", "500 samples of 100, with β = 5 and μ = 10.")
    with report.figure("bias", "The estimated shape less the true one.", 3) as axes:
        for ax, shape in zip(axes, (1.5, 2, 3), strict=True):
            samples = WEIBULL3(shape, 5, 10).rvs((500, 100), rng)
            fits = {name: ws.fit_many(WEIBULL3, samples, m) for m, name in METHODS.items()}
            both = fits["MLE"].ok & fits["new"].ok
            errors = {name: fit.params["shape"][both] - shape for name, fit in fits.items()}
            bins = np.histogram_bin_edges(list(errors.values()), 30)
            for name, values in errors.items():
                ax.hist(values, bins, alpha=0.55, label=name)
            ax.axvline(0, color="grey", linewidth=0.8)
            ax.set(title=f"α = {shape}", xlabel="error", ylabel="samples")
            gaps[shape] = errors["new"] - errors["MLE"]
            rows.append(
                {"α": shape, "Samples with both": both.sum()}
                | {f"Bias, {k}": mean_pm(v) for k, v in errors.items()}
            )
        axes[0].legend()
    report.table(rows)
    report.check(
        "Figure 3",
        "The two estimators have the same bias.",
        all(abs(gap.mean()) < SIGMAS * mean_error(gap) for gap in gaps.values()),
        f"At α = 3 and n = 100 it is {rows[-1]['Bias, new']} for the new estimator and "
        f"{rows[-1]['Bias, MLE']} for the MLE.",
    )


def units(report: Report) -> None:
    factors = 10.0 ** (np.arange(-12, 13) / 4)
    samples = factors[:, None] * DATA[1]
    shapes = {
        "MLE": ws.fit_many(WEIBULL3, samples),
        "new": ws.fit_many(WEIBULL3, samples, "correlation"),
        "new, unit_free=True": ws.fit_many(WEIBULL3, samples, "correlation", unit_free=True),
    }
    report.section(
        "The unit of the data",
        "Eq. 2.10 puts the location 1/n below the smallest observation, whatever the unit. With "
        "`unit_free=True` weibsym puts it S/n below, S being the standard deviation.",
    )
    with report.figure("units", "Data set 1, in other units.") as ax:
        for (name, fits), style in zip(shapes.items(), ("-", "-", "--"), strict=True):
            ax.semilogx(factors, fits.params["shape"], style, label=name)
        ax.set(xlabel="factor on the data", ylabel="estimated shape")
        ax.legend()
    new = pd.Series(shapes["new"].params["shape"], factors)
    report.check(
        "Abstract, Section 4",
        "The new estimator does not depend on the scale.",
        np.allclose(new, new[1.0], rtol=1e-6),
        f"Data set 1 gives a shape of {new[1.0]:.3f}, and {new.iloc[0]:.3f} once divided by 1000.",
    )
    report.headline(
        "The estimator that is said not to depend on the scale changes with the unit of the data.",
        f"""The paper's first data set gives a shape of {new[1.0]:.2f}. In a unit 1,000 times as
        large, the same data give {new.iloc[0]:.2f}.""",
    )
