"""The paper estimates a Weibull by minimising the Kullback-Leibler divergence of survival functions
(KLS), and compares that with maximum likelihood (ML) and linear regression (LR). Our copy has no
title page. It writes m for the shape and σ for the scale.
"""

import numpy as np
import pandas as pd

import weibsym as ws
from derivations.report import SIGMAS, Report, listed, mean_error, pm

WEIBULL = ws.catalog["weibull"]
TRUTH = WEIBULL(shape=10, scale=1)
TABLE_1 = pd.Series(
    [0.810, 0.871, 0.907, 0.922, 0.933, 0.943, 0.953, 0.956, 0.963], index=range(10, 51, 5)
)
# The paper does not say which way its regression runs. We regress the ranks on the log times.
METHODS = {"kls": "KLS", "mle": "ML", "rry": "LR"}
NSIM = 100_000  # as for Table 1; the paper's figures use 10,000


def reproduce(report: Report) -> None:
    estimator(report)
    study = simulate(TRUTH, TABLE_1.index, NSIM, seed=1)
    table_1(report, study["shape"])
    figure_1(report, study["shape"])
    figure_2(report, study["shape"])
    figure_3(report, study["scale"])
    other_shapes(report)
    exponential(report)
    convergence(report)


def simulate(truth: ws.Distribution, sizes, nsim: int, seed: int) -> dict[str, pd.DataFrame]:
    """For each parameter, a table with a row for each n and columns such as ("mean", "kls")."""
    study = ws.study(
        truth, list(sizes), list(METHODS), nsim, seed, positions="symmetric", progress=False
    )
    parts = study.set_index(["n", "method"]).groupby("param")
    return {param: rows.drop(columns="param").unstack() for param, rows in parts}


def curves(ax, values: pd.DataFrame, errors: pd.DataFrame, label: str, truth=None) -> None:
    for method, name in METHODS.items():
        ax.errorbar(values.index, values[method], 2 * errors[method], marker="o", label=name)
    if truth is not None:
        ax.axhline(truth, color="grey", linewidth=0.8)
    ax.set(xlabel="sample size", ylabel=label)
    ax.legend()


def exceeds(values: pd.DataFrame, errors: pd.DataFrame, first: str, second: str) -> pd.Series:
    """At each n, whether the first method's value is the greater beyond Monte Carlo error."""
    return values[first] - values[second] > SIGMAS * np.hypot(errors[first], errors[second])


def estimator(report: Report) -> None:
    report.section(
        "The estimator", "From the survival function alone the engine derives (10) and (11):"
    )
    report.formula(r"\mathrm{KLS}", WEIBULL.kls_objective, shape="m", scale=r"\sigma")
    report.formula(None, WEIBULL.kls_equations["scale"], shape="m", scale=r"\sigma")


def table_1(report: Report, shape: pd.DataFrame) -> None:
    factor = 10 / shape["mean", "kls"]
    error = factor * shape["mean_se", "kls"] / shape["mean", "kls"]
    report.section(
        "Table 1: the unbiasing factors",
        f"The true shape, 10, over the mean of {NSIM:,} estimates. The printed factors come from "
        "as many samples, so they have the same error as ours, and are rounded too.",
    )
    report.table(
        {"n": n, "Printed": f"{printed:.3f}", "Ours": pm(factor[n], error[n])}
        for n, printed in TABLE_1.items()
    )
    gap = (TABLE_1 - factor).abs()
    report.check(
        "Table 1",
        "The factors remove the bias of the KLS shape at a true shape of 10 (to 0.005).",
        gap.max() < 0.005,
        f"The largest difference is {pm(gap.max(), error[gap.idxmax()])}, at n = {gap.idxmax()}.",
    )


def figure_1(report: Report, shape: pd.DataFrame) -> None:
    report.section(
        "Figures 1-3",
        f"{NSIM:,} samples of each size, of which {shape['failed'].sum().sum()} gave no estimate. "
        "Bars are two Monte Carlo errors.",
    )
    with report.figure("figure_1", "Figure 1: the estimates of the shape.", 2) as (left, right):
        curves(left, shape["mean"] / 10, shape["mean_se"] / 10, "mean estimate / true shape", 1)
        curves(right, shape["variance"], shape["variance_se"], "variance of the estimate")
    bias, variance = (shape["bias"], shape["bias_se"]), (shape["variance"], shape["variance_se"])
    report.check(
        "Figure 1a",
        "KLS overestimates the shape most, and LR least.",
        (exceeds(*bias, "kls", "mle") & exceeds(*bias, "mle", "rry")).all(),
        "At n = 10 the mean estimate is "
        + listed(
            f"{pm(shape['mean', m][10], shape['mean_se', m][10])} ({METHODS[m]})" for m in METHODS
        )
        + ".",
    )
    between = exceeds(*variance, "kls", "mle") & exceeds(*variance, "rry", "kls")
    report.check(
        "Figure 1b",
        "Above n = 30 the variance of the KLS shape lies between those of ML and LR.",
        between.loc[35:].all(),
        f"It does at n = {listed(between.index[between])}.",
    )


def figure_2(report: Report, shape: pd.DataFrame) -> None:
    # The paper takes the ML and LR factors from elsewhere. We simulate them on other samples.
    factors = 10 / simulate(TRUTH, TABLE_1.index, NSIM // 5, seed=2)["shape"]["mean"]
    factors["kls"] = TABLE_1
    mean = factors * shape["mean"]
    mse = factors**2 * shape["variance"] + (mean - 10) ** 2
    error = factors**2 * shape["variance_se"]
    caption = (
        "Figure 2: the shape after unbiasing, by Table 1 for KLS and by our own factors for ML and "
        "LR. The bars leave out the error of the factors."
    )
    with report.figure("figure_2", caption, 2) as (left, right):
        curves(left, mean / 10, factors * shape["mean_se"] / 10, "mean estimate / true shape", 1)
        curves(right, mse, error, "mean square error")
    excess = mse["kls"] / mse["mle"] - 1
    report.check(
        "Figure 2b",
        "Once unbiased, the KLS shape is about as precise as ML's (MSE within 10%).",
        excess.abs().max() < 0.1,
        f"Its MSE is {excess.min():+.0%} to {excess.max():+.0%} from ML's. At n = 50 they are "
        + listed(f"{pm(mse[m][50], error[m][50])} ({name})" for m, name in METHODS.items())
        + ".",
        kind="approximation",
    )


def figure_3(report: Report, scale: pd.DataFrame) -> None:
    with report.figure("figure_3", "Figure 3: the estimates of the scale.", 2) as (left, right):
        curves(left, scale["mean"], scale["mean_se"], "mean estimate / true scale", 1)
        curves(right, scale["variance"], scale["variance_se"], "variance of the estimate")
    size = (scale["bias"].abs(), scale["bias_se"])
    beaten = exceeds(*size, "kls", "mle") | exceeds(*size, "kls", "rry")
    report.check(
        "Figure 3a",
        "At a true shape of 10 the KLS scale is the least biased, for every n.",
        not beaten.any(),
        f"Sizes at which ML or LR, as we read it, is less biased: {listed(beaten.index[beaten])}. "
        f"No bias exceeds {size[0].max().max():.2%} of the scale.",
        kind="approximation",
    )


def other_shapes(report: Report) -> None:
    shapes, nsim = [0.5, 1, 2, 5, 10, 20], NSIM // 2
    studies = {m: simulate(WEIBULL(shape=m, scale=1), [10], nsim, seed=3) for m in shapes}
    shape, scale = (
        pd.DataFrame({m: study[param].loc[10] for m, study in studies.items()}).T
        for param in ("shape", "scale")
    )
    ratio, error = shape["mean"] / shape["true"], shape["mean_se"] / shape["true"]
    report.section(
        "How the bias depends on the true shape",
        f"The paper simulates one shape and extends the result to all. Here are {nsim:,} samples "
        "of 10 at each of several. `ws.unbias(fit)` finds the factor for the shape at hand.",
    )
    report.table(
        {"True shape": m}
        | {f"{name} shape / truth": pm(ratio[k][m], error[k][m]) for k, name in METHODS.items()}
        | {"KLS bias left by Table 1": f"{TABLE_1[10] * ratio['kls'][m] - 1:+.1%}"}
        for m in shapes
    )
    with report.figure("other_shapes", "The bias at n = 10, by the true shape.", 2) as axes:
        curves(axes[0], ratio, error, "mean estimate / true shape", 1)
        curves(axes[1], scale["mean"], scale["mean_se"], "mean estimate / true scale", 1)
        for ax in axes:
            ax.set(xscale="log", xlabel="true shape")
            ax.set_xticks(shapes, map(str, shapes))
    kls = ratio["kls"]
    report.check(
        "Section 4",
        "The relative bias of the KLS shape, and so Table 1, is the same for any true shape.",
        kls.max() - kls.min() < SIGMAS * 2**0.5 * error["kls"].max(),
        f"At n = 10, estimate / truth is {pm(kls[0.5], error['kls'][0.5])} for a shape of 0.5 and "
        f"{pm(kls[10], error['kls'][10])} for 10. Table 1 leaves a bias of "
        f"{TABLE_1[10] * kls[0.5] - 1:+.0%} at the first.",
    )
    report.headline(
        "The table of corrections for bias holds only near a shape of 10.",
        f"""The paper offers it for any shape. With 10 values and a true shape of 0.5, the corrected
        estimate is still off by {TABLE_1[10] * kls[0.5] - 1:+.0%} on average.""",
    )
    beaten = exceeds(scale["bias"].abs(), scale["bias_se"], "kls", "mle")
    report.check(
        "Section 5",
        "The KLS scale is less biased than ML's, whatever the shape.",
        not beaten.any(),
        f"True shapes at which ML is less biased, for n = 10: {listed(beaten.index[beaten])}. At a "
        f"shape of 1 the bias is {pm(scale['bias', 'kls'][1], scale['bias_se', 'kls'][1])} for KLS "
        f"and {pm(scale['bias', 'mle'][1], scale['bias_se', 'mle'][1])} for ML.",
    )


def exponential(report: Report) -> None:
    family = ws.declare("exponential_by_scale", sf="exp(-x/sigma)", params={"sigma": (0, np.inf)})
    sigma = family.params["sigma"]
    # The delta method, on the square root of the mean of x²/2.
    limit = (
        (family.moment(4) - family.moment(2) ** 2) / 4 / (2 * sigma) ** 2 / sigma**2
    ).simplify()
    study = ws.study(family(1), [10, 100, 1000], ["kls", "mle"], 20_000, rng=4, progress=False)
    mse, error = (
        study.pivot(index="n", columns="method", values=column).apply(lambda v: v * v.index)
        for column in ("mse", "mse_se")
    )
    report.section("The remark on the exponential", "With the shape held at 1 the KLS estimate is")
    report.formula(None, family.kls_equations["sigma"])
    rows = [
        {"n": n} | {f"n MSE / σ², {METHODS[m]}": pm(mse[m][n], error[m][n]) for m in mse}
        for n in mse.index
    ]
    limits = ["limit", float(limit), float(family.variance / sigma**2)]
    report.table([*rows, dict(zip(rows[0], limits, strict=True))])
    report.check(
        "Remark",
        "For the exponential, the MSE of KLS falls faster than that of ML.",
        exceeds(mse, error, "mle", "kls")[1000],
        f"n MSE / σ² tends to {limits[1]:g} for KLS and {limits[2]:g} for ML. At n = 1000 it is "
        f"{pm(mse['kls'][1000], error['kls'][1000])} and "
        f"{pm(mse['mle'][1000], error['mle'][1000])}.",
    )
    report.headline(
        "The paper's estimator does not beat maximum likelihood for the exponential.",
        f"In large samples its mean square error is {limits[1] / limits[2] - 1:.0%} larger.",
    )


def convergence(report: Report) -> None:
    rng, sizes, nsim = np.random.default_rng(5), [10, 30, 100, 300, 1000], 50
    report.section("Theorem 2: the divergence tends to 0")
    caption = f"The divergence of a sample from its own Weibull: the mean of {nsim} samples."
    slopes = []
    with report.figure("convergence", caption) as ax:
        for m in (0.5, 2, 10):
            truth = WEIBULL(shape=m, scale=1)
            found = [np.array([ws.kls(x, truth) for x in truth.rvs((nsim, n), rng)]) for n in sizes]
            means = [values.mean() for values in found]
            ax.errorbar(
                sizes, means, [2 * mean_error(v) for v in found], marker="o", label=f"shape {m}"
            )
            slopes.append(np.polyfit(np.log(sizes), np.log(means), 1)[0])
        ax.set(xscale="log", yscale="log", xlabel="sample size", ylabel="KLS divergence")
        ax.legend()
    report.check(
        "Theorem 2",
        "The divergence from the true distribution tends to 0.",
        max(slopes) < -0.5,
        f"It falls as n to the power {listed(f'{s:.1f}' for s in slopes)} for shapes 0.5, 2 and "
        "10.",
    )
