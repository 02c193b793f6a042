"""The distribution, its likelihood equations and their solutions."""

import numpy as np
import sympy as sp

import weibsym as ws
from derivations.report import Report, listed

WEIBULL = ws.catalog["weibull"]
LETTERS = {"shape": r"\beta", "scale": r"\alpha"}
EXAMPLE = np.array([7, 12.1, 22.8, 23.1, 25.7, 26.7, 29.0, 29.9, 39.5, 41.9])
PRINTED = {10: (28.914017, 2.799793), 5: (30.725992, 2.432647)}  # by the number of failures


def stopped(times: np.ndarray, failures: int) -> ws.Sample:
    """The test as it stood at that many failures."""
    return ws.Sample.type2(times[:failures], len(times))


def moments_and_minima(report: Report) -> None:
    report.section("Moments and minima", "Derived by the engine:")
    report.formula("E[X^m]", WEIBULL.moment(sp.Symbol("m", positive=True)), **LETTERS)
    report.formula(r"\sigma^2", WEIBULL.variance, **LETTERS)
    report.formula("x_p", WEIBULL.quantile("p"), **LETTERS)
    scales = sp.symbols("a1:4", positive=True)
    weakest = ws.declare(
        "weakest_of_three",
        sf=sp.prod(WEIBULL.sf.subs(WEIBULL.params["scale"], a) for a in scales),
        params=dict.fromkeys(["shape", "a1", "a2", "a3"], (0, np.inf)),
    )
    star = "(a1^-shape + a2^-shape + a3^-shape)^(-1/shape)"
    verdict = ws.verify("sf(x)", f"exp(-(x/{star})^shape)", family=weakest)
    report.text("The product of three survival functions of one shape, declared as a family, has")
    report.formula(
        "H(x)",
        sp.collect(sp.expand(weakest.cumhazard), weakest.x ** weakest.params["shape"]),
        **LETTERS,
    )
    report.check(
        "Minimum closure",
        "The least of independent Weibulls of one shape is Weibull, with the printed scale.",
        verdict.holds,
        f"For three of them the identity is {verdict.status}.",
    )


def log_lifetime(report: Report) -> ws.Family:
    y, u, b = sp.Symbol("x", real=True), sp.Symbol("u", real=True), sp.Symbol("b", positive=True)
    change = {
        WEIBULL.x: sp.exp(y),
        WEIBULL.params["scale"]: sp.exp(u),
        WEIBULL.params["shape"]: 1 / b,
    }
    line = (-np.inf, np.inf)
    cdf = sp.powdenest(sp.powsimp(WEIBULL.cdf.subs(change), deep=True), force=True)
    family = ws.declare("log_weibull", cdf=cdf, params={"u": line, "b": (0, np.inf)}, support=line)
    verdict = ws.verify("cdf(u + b*z)", "1 - exp(-exp(z))", family=family, over={"z": (-20, 3)})
    report.section("The log lifetime", "Putting exp(y) for x in the cdf gives a family of its own:")
    report.formula(r"P(Y \le y)", family.cdf, x="y")
    report.check(
        "Location-scale form",
        "(log X − u)/b has the standard extreme-value distribution.",
        verdict.holds,
        f"The identity is {verdict.status}.",
    )
    return family


def equations(report: Report, family: ws.Family) -> None:
    report.section(
        "The likelihood equations",
        "For a complete sample the engine solves for u, and leaves one equation in b:",
    )
    for equation in family.likelihood_equations.values():
        report.formula(None, equation, x="y")
    report.text(
        "With type II censoring each of the n − r survivors adds its log survival function at "
        "the last failure:"
    )
    y, (i, r, n) = sp.IndexedBase("y"), sp.symbols("i r n", integer=True, positive=True)
    scores = [
        sp.Sum(family.score[name].subs(family.x, y[i]), (i, 1, r))
        - (n - r) * family.cumhazard.diff(symbol).subs(family.x, y[r])
        for name, symbol in family.params.items()
    ]
    for score in scores:
        report.formula("0", score)
    residuals = []
    for failures in PRINTED:
        logs = np.log(EXAMPLE[:failures])
        fit = ws.fit(family, stopped(np.log(EXAMPLE), failures))
        point = {family.params[name]: value for name, value in fit.params.items()}
        point |= {y[j + 1]: value for j, value in enumerate(logs)}
        residuals += [
            float(score.subs({r: failures, n: len(EXAMPLE)}).doit().subs(point)) for score in scores
        ]
        # The slides' form, whose starred sums count the last failure for the survivors too.
        u, b = fit.params.values()
        starred = np.r_[logs, np.full(len(EXAMPLE) - failures, logs[-1])]
        weights = np.exp(starred / b)
        residuals += [
            u - b * np.log(weights.sum() / failures),
            np.average(starred, weights=weights) - b - logs.mean(),
        ]
    report.check(
        "Likelihood equations",
        "The MLE solves the printed equations, with and without censoring.",
        np.abs(residuals).max() < 1e-8,
        f"On both examples it solves them, and the derived ones, to {np.abs(residuals).max():.0e}.",
    )


def examples(report: Report) -> None:
    fits = {failures: ws.fit(WEIBULL, stopped(EXAMPLE, failures)) for failures in PRINTED}
    ours = {failures: (fit.params["scale"], fit.params["shape"]) for failures, fit in fits.items()}
    report.section("The two examples")
    report.table(
        {
            "Failures of 10": failures,
            "α, printed": f"{alpha:.6f}",
            "α, ours": f"{ours[failures][0]:.6f}",
        }
        | {"β, printed": f"{beta:.6f}", "β, ours": f"{ours[failures][1]:.6f}"}
        for failures, (alpha, beta) in PRINTED.items()
    )
    with report.figure("examples", "The examples on Weibull paper.", 2) as axes:
        for ax, (failures, fit) in zip(axes, fits.items(), strict=True):
            ws.plot(fit, "probability", ax=ax, rng=1).set_title(f"{failures} failures of 10")
    gap = np.abs(np.array(list(ours.values())) - list(PRINTED.values())).max()
    report.check(
        "Examples",
        "The two MLEs are as printed.",
        gap < 1e-6,
        f"The largest difference is {gap:.0e}.",
    )


def equivariance(report: Report) -> None:
    def estimate(y: np.ndarray, failures: int) -> np.ndarray:
        shape, scale = ws.fit(WEIBULL, stopped(np.exp(y), failures)).params.values()
        return np.array([np.log(scale), 1 / shape])

    z, rows, gaps = np.log(EXAMPLE), [], []
    for failures in PRINTED:
        for a, b in (-20, 0.1), (3, 7):
            refitted, moved = estimate(a + b * z, failures), [a, 0] + b * estimate(z, failures)
            gaps.append(np.abs(refitted / moved - 1).max())
            rows.append(
                {"Failures": failures, "A": a, "B": b}
                | {"u, b fitted to A + Bz": listed(f"{v:.8f}" for v in refitted)}
                | {"A + Bu, Bb from z": listed(f"{v:.8f}" for v in moved)}
            )
    report.section("Equivariance", "z is the log of the example's data.")
    report.table(rows)
    report.check(
        "Equivariance",
        "The MLEs of u and b follow a shift and a stretch of the log data, censored or not.",
        max(gaps) < 1e-8,
        f"Refitting agrees to {max(gaps):.0e}.",
    )
