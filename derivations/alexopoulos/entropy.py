"""Section 3: the divergence of the 1D-Weibull from the Weibull, and the trial by AIC."""

import mpmath as mp
import numpy as np
from matplotlib import colormaps

import weibsym as ws
from derivations.report import Report, mean_pm

WEIBULL, WEIBULL1D = ws.catalog["weibull"], ws.catalog["weibull1d"]
SHAPES = np.linspace(1.4, 4, 27)  # the paper's range of interest
FIGURE_4 = {0.4: (0.5, 10), 0.84: (10, 30), 0.95: (30, 50)}  # w, and the scales it is to serve
CLOSE = 0.1  # our reading of a divergence that is very close to zero


def w_min(shape: float, scale: float) -> float:
    return ws.closest(WEIBULL1D, to=WEIBULL(shape, scale))["w"]


@np.vectorize
def printed_divergence(k: float, scale: float, w: float) -> float:
    """Eq. 40."""
    k, scale, log_w = mp.mpf(float(k)), mp.mpf(float(scale)), mp.log(w)
    a, b = scale**-k, (2 / scale) ** k
    return float(
        a * mp.expint(-1 / k, a)
        - mp.e1(b) / k
        + mp.exp(-a)
        - mp.log(2) * mp.exp(-b)
        - scale * (1 + log_w) * mp.gamma(1 + 1 / k)
        - mp.gammainc((k - 1) / k, b) / scale
        + mp.log(k * (log_w - 2) * a / log_w**3)
        + (k - 2) * (k * mp.log(scale) - mp.euler) / k
        - 2
    )


def equation_40(report: Report) -> None:
    report.section(
        "The relative entropy",
        "The engine's divergence keeps the one integral that (38) approximates. That integral is "
        "free of w, so the minimum (43) still has a closed form.",
    )
    letters = {"shape": "k", "scale": r"\lambda"}
    report.formula("D", ws.kl(WEIBULL, WEIBULL1D), **letters)
    report.formula(r"w_{\min}", ws.closest(WEIBULL1D, to=WEIBULL)["w"], **letters)
    points = [(2, 0.5), (2, 1), (1.7, 4.6), (2, 10), (2, 50), (4, 50)]
    report.table(
        {"k": k, "λ": scale, "w_min": (w := w_min(k, scale))}
        | {"True divergence": ws.kl(WEIBULL(k, scale), WEIBULL1D(w))}
        | {"Eq. 40": float(printed_divergence(k, scale, w))}
        for k, scale in points
    )
    scale, shape = np.meshgrid(np.geomspace(0.5, 50, 31), SHAPES)
    w = np.vectorize(w_min)(shape, scale)
    true, printed = ws.kl(WEIBULL(shape, scale), WEIBULL1D(w)), printed_divergence(shape, scale, w)
    error = printed - true
    caption = "At w_min. The black line is where eq. 40 changes sign."
    with report.figure("equation_40", caption, 2) as axes:
        steps = [-0.5, -0.2, -0.05, -0.01, 0.01, 0.05, 0.2, 0.5]
        colours = colormaps["RdBu_r"](np.linspace(0.1, 0.9, len(steps) + 1))
        maps = {
            "true divergence": axes[0].contourf(scale, shape, true, 10),
            "eq. 40 less the true divergence": axes[1].contourf(
                scale, shape, error, steps, colors=colours, extend="both"
            ),
        }
        axes[1].contour(scale, shape, printed, [0], colors="black")
        for ax, (title, shades) in zip(axes, maps.items(), strict=True):
            ax.set(xscale="log", xlabel="scale λ", ylabel="shape k", title=title)
            ax.figure.colorbar(shades)
    report.check(
        "(40)",
        "Eq. 40 gives the divergence at large scales (to 0.01, for λ from 20 to 50).",
        np.abs(error[scale >= 20]).max() < 0.01,
        f"Its error there is at most {np.abs(error[scale >= 20]).max():.4f}.",
        kind="approximation",
    )
    report.check(
        "(40)",
        "Eq. 40 is a good approximation at small scales (to 0.1, for λ from 0.5 to 2).",
        np.abs(error[scale <= 2]).max() < 0.1,
        f"At k = 2 and λ = 1 it gives {printed_divergence(2, 1, w_min(2, 1)):.3f} for a true "
        f"{ws.kl(WEIBULL(2, 1), WEIBULL1D(w_min(2, 1))):.3f}. It is negative on "
        f"{np.mean(printed[scale <= 2] < 0):.0%} of that part of the map.",
        kind="approximation",
    )
    report.headline(
        "The formula for the divergence from the Weibull fails at small scales.",
        f"""For a Weibull of shape 2 and scale 1 it gives
        {printed_divergence(2, 1, w_min(2, 1)):.3f}, though a divergence is never negative. The true
        value is {ws.kl(WEIBULL(2, 1), WEIBULL1D(w_min(2, 1))):.3f}.""",
    )
    report.measure(
        "(43)",
        f"At which shapes is the best 1D-Weibull within {CLOSE} of the Weibull, for every λ from "
        "0.5 to 50?",
        f"From {shape[(true < CLOSE).all(axis=1)].min():g} to "
        f"{shape[(true < CLOSE).all(axis=1)].max():g}, of those from 1.4 to 4. At k = 4 the "
        f"divergence is at least {true[-1].min():.2f}.",
    )


def figure_4(report: Report) -> None:
    caption = (
        f"Figure 4 with the true divergence. Inside the white line it is below {CLOSE}. We read "
        "the ranges from the text; the paper's figure, which our copy lacks, may narrow them."
    )
    found = {}
    with report.figure("figure_4", caption, 3) as axes:
        for ax, (w, ends) in zip(axes, FIGURE_4.items(), strict=True):
            scale, shape = np.meshgrid(np.linspace(*ends, 39), SHAPES)
            found[w] = ws.kl(WEIBULL(shape, scale), WEIBULL1D(w))
            shades = ax.contourf(scale, shape, found[w], np.linspace(0, 1, 11), extend="max")
            ax.contour(scale, shape, found[w], [CLOSE], colors="white")
            ax.set(xlabel="scale λ", ylabel="shape k", title=f"w = {w}")
        ax.figure.colorbar(shades, ax=axes)
    report.check(
        "Figure 4",
        f"Three values of w keep the divergence near 0 (below {CLOSE}) over their ranges of k and "
        "λ.",
        all(values.max() < CLOSE for values in found.values()),
        " ".join(
            f"For w = {w} it is so on {np.mean(values < CLOSE):.0%} of the range, and the median "
            f"is {np.median(values):.2f}."
            for w, values in found.items()
        ),
        kind="approximation",
    )


def aicc(fits, n: int) -> np.ndarray:
    """Eq. 44."""
    p = len(fits.params)
    return 2 * p - 2 * fits.loglik + (2 * p**2 + 2 * p) / (n - p - 1)


def frechet_trial(report: Report) -> None:
    n, nsim, rng = 100, 1000, np.random.default_rng(3)
    gaps = {}
    for setting in [
        (1.5, 2, 0),
        (2, 2, 0),
        (3, 2, 0),
        (3, 2, -0.5),
        (5, 10, -4),
        (5, 2, 0),
        (3, 2, 3),
    ]:
        samples = ws.catalog["frechet3"](*setting).rvs((nsim, n), rng)
        gaps[setting] = aicc(ws.fit_many(WEIBULL1D, samples), n) - aicc(
            ws.fit_many(WEIBULL, samples), n
        )
    report.section(
        "Figure 5: the AIC on Fréchet data",
        "The paper finds the 1D-Weibull ahead in all of its 1,000 trials. Our copy has neither the "
        "Fréchet parameters nor the sample size, so that trial cannot be repeated exactly. Here "
        f"are {nsim:,} samples of {n} at settings of our own, with the AIC of eq. 44.",
    )
    report.table(
        dict(zip(["Shape a", "Scale s", "Location m"], setting, strict=True))
        | {
            "1D-Weibull ahead, %": mean_pm(100 * (gap < 0)),
            "Its AIC less the Weibull's": mean_pm(gap),
        }
        for setting, gap in gaps.items()
    )
    shares = [np.mean(gap < 0) for gap in gaps.values()]
    report.measure(
        "Figure 5",
        "How often does the 1D-Weibull beat the Weibull by AIC on Fréchet data?",
        f"In {min(shares):.0%} to {max(shares):.0%} of trials, by the Fréchet's parameters. The "
        "paper's own are not in our copy.",
    )
