"""Section 4: the fractional exponential."""

import numpy as np
import sympy as sp
from scipy import stats

import weibsym as ws
from derivations.report import SIGMAS, Report, listed, mean_error, mean_pm

FRACTIONAL = ws.catalog["fractional_exponential"]
EQ_58 = "|rate/gamma(2 - alpha) * x^(1 - alpha) * exp(-rate/gamma(3 - alpha) * x^(2 - alpha))|"
LETTERS = {"rate": r"\lambda"}


def transform(report: Report) -> sp.Expr:
    """What (49)-(55) put in the place of x."""
    # s = 1 - alpha, which must be positive for the integral in (50) to exist.
    x, u, s = sp.symbols("x u s", positive=True)
    kernel = sp.integrate(sp.expand((x - u) * u ** (s - 1)), (u, 0, x))
    derivative = sp.gammasimp(sp.simplify(kernel.diff(x) / sp.gamma(s)))
    mapped = sp.gammasimp(sp.integrate(derivative.subs(x, u), (u, 0, x)))
    ours = {s: 1 - FRACTIONAL.params["alpha"], x: FRACTIONAL.x}
    derivative, mapped = derivative.subs(ours), mapped.subs(ours)
    report.section(
        "The fractional transform",
        "The operator (50) applied to x gives (52), and its integral (55). The operator needs α "
        "< 1; the result makes sense for α < 2.",
    )
    report.formula(r"\hat\Lambda x", derivative)
    report.formula(r"x(\alpha)", mapped)
    verdict = ws.verify(mapped, "x^(2 - alpha)/gamma(3 - alpha)", family=FRACTIONAL)
    report.check(
        "(49)-(55)",
        "The transform takes x to the printed power of x.",
        verdict.holds,
        f"Derived here by integration, and compared with (55): {verdict.status}.",
    )
    return mapped


def as_a_weibull(report: Report, mapped: sp.Expr) -> None:
    cdf = 1 - sp.exp(-FRACTIONAL.params["rate"] * mapped)
    family = ws.declare("derived", cdf=cdf, params={"alpha": (-np.inf, 2), "rate": (0, np.inf)})
    weibull_cdf = "1 - exp(-(x/(gamma(3 - alpha)/rate)^(1/(2 - alpha)))^(2 - alpha))"
    verdict = ws.verify("cdf(x)", weibull_cdf, family=family)
    report.text("Put into the exponential's cdf and declared as a family, this has the density")
    report.formula(r"\rho(x)", family.pdf, **LETTERS)
    x = np.linspace(0.01, 6, 400)
    with report.figure("fractional", "Figures 6 and 8, with λ = 1.", 3) as axes:
        for ax, alphas in zip(axes, [(0, -1, -3, -5), (0.4, 0.7, 1, 1.4, 1.8), (0,)], strict=True):
            for alpha in alphas:
                ax.plot(x, family(alpha, 1).pdf(x), label=f"α = {alpha}")
            ax.set(xlabel="x", ylabel="density", ylim=(0, 1))
        w = ws.closest("weibull1d", to=family(0, 1))["w"]
        axes[2].plot(x, ws.catalog["weibull1d"](w).pdf(x), label=f"1D-Weibull, w = {w:.2f}")
        for ax in axes:
            ax.legend()
    report.measure(
        "(57)",
        "For α < 2, is the fractional exponential exactly the Weibull of shape 2 − α?",
        f"{'Yes' if verdict.holds else 'No'}: the identity is {verdict.status}. The paper speaks "
        "only of a likeness.",
    )
    if verdict.holds:
        report.headline(
            'The new "fractional exponential" distribution is the Weibull.',
            f"""For any order below 2 it is exactly the Weibull whose shape is 2 less the order. The
            identity is {verdict.status}; the paper speaks only of a likeness.""",
        )


def beyond_two(report: Report) -> None:
    report.section(
        "The fractional exponential for α > 2",
        "The paper admits any α, by taking the modulus in (58). We declare (58) as printed on each "
        "range, and compare it with the Fréchet density of shape α − 2.",
    )
    frechet = "diff(exp(-(x/(rate/gamma(3 - alpha))^(1/(alpha - 2)))^(2 - alpha)), x)"
    rows, refused = [], []
    for low in range(2, 6):
        span = f"{low} < α < {low + 1}"
        try:
            family = ws.declare(
                "eq58", pdf=EQ_58, params={"alpha": (low, low + 1), "rate": (0, np.inf)}
            )
        except ws.FormulaError as error:
            refused.append(span)
            outcome = "Refused. " + str(error).partition(". ")[0] + "."
        else:
            verdict = ws.verify("pdf(x)", frechet, family=family)
            outcome = f"A density. That it is the Fréchet's is {verdict.status}."
        rows.append({"Range": span, "The engine's answer": outcome})
    report.table(rows)
    report.check(
        "(58)-(59)",
        "With the modulus, (58) is a density for any real α.",
        not refused,
        f"Ranges between 2 and 6 on which its integral is not 1: {listed(refused)}.",
    )


def noncentral_f(report: Report) -> None:
    n, nsim, alpha, rate = 1000, 200, 0.88, 0.4036
    source = stats.ncf(5, 10, 5)
    samples = source.rvs((nsim, n), np.random.default_rng(4))
    held = ws.fit_many(FRACTIONAL, samples, fixed={"rate": rate})
    free, weibull = ws.fit_many(FRACTIONAL, samples), ws.fit_many("weibull", samples)
    base = FRACTIONAL(1, rate).logpdf(samples).sum(axis=1)
    gain = FRACTIONAL(alpha, rate).logpdf(samples).sum(axis=1) - base
    report.section(
        "Figure 7: noncentral F data",
        f"{nsim} samples of {n:,}, a size of our choosing, from F(5, 10) with noncentrality 5. The "
        f"gain is in log-likelihood, over the exponential with the printed λ = {rate}.",
    )
    rows = {
        "As printed": (alpha, rate, gain),
        "α fitted": (mean_pm(held.params["alpha"]), rate, held.loglik - base),
        "Both fitted": (*map(mean_pm, free.params.values()), free.loglik - base),
        "Weibull": ("", "", weibull.loglik - base),
    }
    report.table(
        {"Model": name, "α": a, "λ": r, "Gain": mean_pm(g)} for name, (a, r, g) in rows.items()
    )
    curves = {
        "exponential": FRACTIONAL(1, rate),
        f"α = {alpha}, as printed": FRACTIONAL(alpha, rate),
        "both fitted": FRACTIONAL(*(values.mean() for values in free.params.values())),
    }
    x = np.linspace(0, 10, 300)
    with report.figure(
        "noncentral_f", "Figure 7: the noncentral F, and three stand-ins.", 2
    ) as axes:
        for ax, function in zip(axes, ("pdf", "cdf"), strict=True):
            ax.fill_between(
                x, getattr(source, function)(x), color="lightgrey", label="noncentral F"
            )
            for label, dist in curves.items():
                ax.plot(x, getattr(dist, function)(x), label=label)
            ax.set(xlabel="x", ylabel=function)
        axes[0].legend()
    report.check(
        "Figure 7",
        f"α = {alpha} fits noncentral F data better than the exponential does.",
        gain.mean() > SIGMAS * mean_error(gain),
        f"It gains {mean_pm(gain)} in log-likelihood on {n:,} values. Fitting both parameters "
        f"gains {mean_pm(free.loglik - base)}.",
    )
