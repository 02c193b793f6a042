"""Section 5: real data."""

from pathlib import Path

import numpy as np

import weibsym as ws
from derivations.alexopoulos.entropy import CLOSE, WEIBULL, WEIBULL1D, printed_divergence, w_min
from derivations.report import Report, listed, share_pm

EXAMPLES = Path(__file__).parents[2] / "examples"
DATA = {
    name: ws.read(EXAMPLES / f"{file}.csv").time
    for name, file in {
        "bearings": "bearings",
        "guinea pigs": "guinea_pigs",
        "yarn": "yarn100",
    }.items()
}
FAMILIES = ["weibull1d", "weibull", "gamma"]


def data_sets(report: Report) -> None:
    report.section(
        "Real data",
        """The bearings are from Lieblein and Zelen (1956), the guinea pigs from Bjerkedal (1960),
        and the yarn is attributed to Picciotto (1970). All come from reprints, and may differ from
        the paper's copies. Our yarn has 100 specimens, so it only stands in for the paper's 25,
        which we could not confirm. **Not available:** those 25, the wind records from Galicia, Mars
        and Australia, the water consumption and the memory data. The p-values are of the
        Anderson-Darling test.""",
    )
    fits = {name: {family: ws.fit(family, x) for family in FAMILIES} for name, x in DATA.items()}
    report.table(
        {"Data": name, "Family": family}
        | {"Estimate": listed(f"{k} = {v:.5g}" for k, v in fit.params.items())}
        | {"AICc": f"{fit.aicc:.2f}", "p-value": p_value(fit)}
        for name in DATA
        for family, fit in fits[name].items()
    )
    with report.figure("data", "Figures 11b and 12: the fitted and empirical cdf.", 3) as axes:
        for ax, (name, x) in zip(axes, DATA.items(), strict=True):
            grid = np.linspace(0, 1.05 * x.max(), 200)
            ax.ecdf(x, color="grey")
            for family, fit in fits[name].items():
                ax.plot(grid, fit.dist.cdf(grid), label=family)
            ax.set(title=name, xlabel="life", ylabel="cdf")
        axes[0].legend()
    behind = {name: fit["weibull1d"].aicc - fit["weibull"].aicc for name, fit in fits.items()}
    report.check(
        "Figures 11b, 12b",
        "The 1D-Weibull fits the bearings and the guinea pigs about as well as the Weibull (AICc "
        "at most 2 above).",
        max(behind["bearings"], behind["guinea pigs"]) <= 2,
        "Its AICc less the Weibull's: "
        f"{listed(f'{name} {gap:+.1f}' for name, gap in behind.items())} (a stand-in).",
        kind="approximation",
    )
    pairs = {
        name: (fit["weibull1d"].params["w"], w_min(**fit["weibull"].params))
        for name, fit in fits.items()
    }
    report.table(
        {"Data": name, "Estimate (16)": f"{a:.6f}", "w_min (43) of the fitted Weibull": f"{b:.6f}"}
        for name, (a, b) in pairs.items()
    )
    # w is near 1 here, so compare log w, which is the rate.
    gap = max(abs(np.log(b) / np.log(a) - 1) for a, b in pairs.values())
    report.check(
        "Section 5",
        "w_min of the fitted Weibull is nearly the estimate of w (log w to 2%).",
        gap < 0.02,
        f"On the three data sets log w differs by at most {gap:.1%}.",
        kind="approximation",
    )


def p_value(fit) -> str:
    test = ws.gof(fit, nsim=1999, rng=5)["ad"]
    return " ".join([share_pm(test.pvalue, test.nsim), *test.warnings])


def units(report: Report) -> None:
    factors, gaps = np.geomspace(1e-4, 10, 41), {}
    report.text("The 1D-Weibull has no scale parameter, so the comparison changes with the unit.")
    with report.figure("units", "Below 0 the 1D-Weibull is preferred.") as ax:
        for name, x in DATA.items():
            gaps[name] = [
                ws.fit(WEIBULL1D, c * x).aicc - ws.fit(WEIBULL, c * x).aicc for c in factors
            ]
            ax.semilogx(factors, gaps[name], label=name)
        ax.axhline(0, color="grey", linewidth=0.8)
        ax.set(xlabel="factor on the data", ylabel="AICc of the 1D-Weibull less the Weibull's")
        ax.legend()
    report.measure(
        "Section 5",
        "Does the unit of the data matter to the 1D-Weibull?",
        "As the unit changes, its AICc less the Weibull's runs "
        + listed(f"from {min(gap):+.1f} to {max(gap):+.1f} ({name})" for name, gap in gaps.items())
        + ".",
    )


def wind(report: Report) -> None:
    shape, scale = 1.7, 4.6
    w, x = w_min(shape, scale), np.linspace(0, 15, 600)
    site, stand_in = WEIBULL(shape, scale), WEIBULL1D(w)
    divergence = ws.kl(site, stand_in)
    report.section("The wind site", f"From its printed parameters, k = {shape} and λ = {scale}.")
    with report.figure("wind", "Figure 9a.") as ax:
        ax.plot(x, site.cdf(x), label="Weibull")
        ax.plot(x, stand_in.cdf(x), "--", label=f"1D-Weibull, w = {w:.4f}")
        ax.set(xlabel="wind speed", ylabel="cdf")
        ax.legend()
    report.check(
        "Figure 9a",
        f"At the wind site the 1D-Weibull is very close to the Weibull (divergence below {CLOSE}).",
        divergence < CLOSE,
        f"w_min is {w:.5f}, the divergence {divergence:.4f} (eq. 40: "
        f"{printed_divergence(shape, scale, w):.4f}), and the cdfs differ by at most "
        f"{np.abs(site.cdf(x) - stand_in.cdf(x)).max():.3f}.",
        kind="approximation",
    )
