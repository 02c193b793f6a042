"""M. A. Al-Fawzan, *Methods for Estimating the Parameters of the Weibull Distribution*, describes
two graphical estimators and three analytical ones: maximum likelihood (MLE), moments (MOM) and
least squares (LSM). It ranks the three on one sample at each of 25 settings. Our copy has b and h
for the shape and the scale.
"""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

import weibsym as ws
from derivations.report import SIGMAS, Report, listed, mean_error, mean_pm

WEIBULL = ws.catalog["weibull"]
TABLE_2 = np.array([
    0.438, 2.413, 3.073, 3.079, 3.137, 3.198, 3.918, 4.287, 4.508, 4.981, 5.115, 5.592, 5.848,
    5.958, 6.013,
])  # fmt: skip
TABLE_3 = {  # shape, scale, MSE
    "MLE": (2.923, 4.552, 3.57e-3),
    "MOM": (2.941, 4.587, 3.17e-3),
    "LSM": (1.8515, 4.756, 8.4e-3),
}
TABLE_4 = pd.read_csv(Path(__file__).with_name("table4.csv"))
TABLE_5 = {
    "LSM": (7, 0.21, 0.15),
    "MLE": (6, 0.18, 0.15),
    "MOM": (12, 0.17, 0.14),
}  # wins, mean, sd
METHODS = {
    "LSM": {"method": "rry", "positions": "mean"},  # as eqs. 20-21 define it
    "MLE": {"method": "mle"},
    "MOM": {"method": "moments"},
    "LSM reversed": {"method": "rrx", "positions": "mean"},  # log times on ranks
}
CHOSEN = "least MSE of the three"
NSIM = 4000


def reproduce(report: Report) -> None:
    graphical(report)
    table_3(report)
    table_4(report)
    runs = repeated_experiment()
    table_5(report, runs)
    ranking(report, runs)


def mse(samples: np.ndarray, shape, scale) -> np.ndarray:
    """Eq. 22 as a mean, for ordered samples along the last axis."""
    n = samples.shape[-1]
    median_ranks = (np.arange(1, n + 1) - 0.3) / (n + 0.4)
    return np.mean((WEIBULL(shape, scale).cdf(samples) - median_ranks) ** 2, axis=-1)


def total_deviation(shape, scale, truth):
    """Eq. 23."""
    return abs(shape / truth["shape"] - 1) + abs(scale / truth["scale"] - 1)


def graphical(report: Report) -> None:
    fits = {
        f"probability plot, {positions} ranks": ws.fit(WEIBULL, TABLE_2, "rry", positions=positions)
        for positions in ("mean", "median", "symmetric")
    } | {"hazard plot": ws.fit(WEIBULL, TABLE_2, "hazard")}
    report.section(
        "The graphical methods",
        "On the data of Table 2, with the lines fitted by least squares. The paper prints no "
        "estimates for these.",
    )
    report.table({"Method": name} | fit.params for name, fit in fits.items())
    with report.figure("graphical", "Table 2 on probability paper and on hazard paper.", 2) as axes:
        ws.plot(fits["probability plot, median ranks"], "probability", ax=axes[0], level=None)
        ws.plot(fits["hazard plot"], "hazard_plot", ax=axes[1], level=None)


def table_3(report: Report) -> None:
    fits = {name: ws.fit(WEIBULL, TABLE_2, **METHODS[name]) for name in [*TABLE_3, "LSM reversed"]}
    ours = {
        name: np.array([*fit.params.values(), mse(TABLE_2, **fit.params)])
        for name, fit in fits.items()
    }
    printed = {name: np.array(TABLE_3[name.removesuffix(" reversed")]) for name in fits}
    report.section(
        "Table 3",
        "LSM is eqs. 20-21, which regress the ranks on the log times; LSM reversed is the "
        "regression the other way. The MSE is eq. 22 divided by n.",
    )
    report.table(
        {"Method": name}
        | {
            f"{column}, {source}": values[name][i]
            for i, column in enumerate(["Shape", "Scale", "MSE"])
            for source, values in (("printed", printed), ("ours", ours))
        }
        for name in fits
    )
    off = {name: np.abs(ours[name] / printed[name] - 1)[:2].max() for name in fits}
    report.check(
        "Table 3",
        "The MLE and MOM estimates are as printed (to 0.5%).",
        max(off["MLE"], off["MOM"]) < 0.005,
        f"They differ by at most {off['MLE']:.2%} and {off['MOM']:.2%}.",
    )
    report.check(
        "Table 3",
        "The LSM estimates are those of eqs. 20-21 (to 0.5%).",
        off["LSM"] < 0.005,
        f"The equations give a shape of {ours['LSM'][0]:.4f}, and the reversed regression "
        f"{ours['LSM reversed'][0]:.4f}. The table has {printed['LSM'][0]}.",
    )
    order = sorted(ours, key=lambda name: ours[name][2])
    report.check(
        "Table 3",
        "MOM has the least MSE on these data.",
        order[0] == "MOM",
        listed(f"{name} {ours[name][2]:.5f}" for name in order) + ".",
    )


def table_4(report: Report) -> None:
    deviations = pd.DataFrame(
        {m: total_deviation(TABLE_4[f"{m}_shape"], TABLE_4[f"{m}_scale"], TABLE_4) for m in TABLE_5}
    )
    best = deviations.idxmin(axis=1)
    report.section(
        "Table 5 from Table 4",
        "The total deviation (TD) of eq. 23, worked out again from the estimates that Table 4 "
        "prints ([table4.csv](table4.csv)).",
    )
    report.table(
        {
            "Method": m,
            "Wins, Table 5": wins,
            "Wins, from Table 4": (best == m).sum(),
            "Mean TD, Table 5": mean,
            "Mean TD, from Table 4": f"{deviations[m].mean():.3f}",
            "SD, Table 5": sd,
            "SD, from Table 4": f"{deviations[m].std():.3f}",
        }
        for m, (wins, mean, sd) in TABLE_5.items()
    )
    named = np.array([deviations[m][row] for row, m in TABLE_4["best"].items()])
    amiss = TABLE_4[named > deviations.min(axis=1) + 0.02]
    report.text(
        "Rounding can decide a near tie. Rows whose named winner is beaten by more than 0.02: "
        f"{listed(f'shape {row.shape:g} with n = {row.n}' for row in amiss.itertuples())}."
    )


def repeated_experiment() -> dict[str, np.ndarray]:
    """Each method's TD, with a row for each repeat of Table 4 and a column for each setting."""
    rng, columns = np.random.default_rng(1), []
    for _, truth in TABLE_4.iterrows():
        samples = np.sort(WEIBULL(truth["shape"], truth["scale"]).rvs((NSIM, truth["n"]), rng))
        fits = {name: ws.fit_many(WEIBULL, samples, **how).params for name, how in METHODS.items()}
        found = {name: total_deviation(**fit, truth=truth) for name, fit in fits.items()}
        misfits = [
            mse(samples, fits[m]["shape"][:, None], fits[m]["scale"][:, None]) for m in TABLE_5
        ]
        found[CHOSEN] = np.choose(np.argmin(misfits, axis=0), [found[m] for m in TABLE_5])
        columns.append(found)
    return {name: np.column_stack([found[name] for found in columns]) for name in columns[0]}


def table_5(report: Report, runs: dict[str, np.ndarray]) -> None:
    winner = np.argmin([runs[m] for m in TABLE_5], axis=0)
    wins = {m: (winner == i).sum(axis=1) for i, m in enumerate(TABLE_5)}
    means = {name: deviations.mean(axis=1) for name, deviations in runs.items()}
    report.section(
        f"The experiment, repeated {NSIM:,} times",
        "Each repeat draws one sample at each of the 25 settings, and gives a Table 5 of its own. "
        "All methods see the same samples, so their differences are known more closely than their "
        "means. The last row is the rule of Section 5: keep the fit with the least MSE.",
    )
    report.table(
        {
            "Method": name,
            "Wins, printed": TABLE_5[name][0] if name in wins else "",
            "Wins, ours": mean_pm(wins[name]) if name in wins else "",
            "Mean TD, printed": TABLE_5[name][1] if name in wins else "",
            "Mean TD, ours": mean_pm(mean),
            "Less that of MLE": mean_pm(mean - means["MLE"]),
        }
        for name, mean in means.items()
    )
    caption = "Left: TD beside that of MLE. Right: how much one run of the experiment varies."
    with report.figure("experiment", caption, 2) as (left, right):
        shapes = np.unique(TABLE_4["shape"])
        for name in runs:
            gaps = [
                (runs[name] - runs["MLE"])[:, TABLE_4["shape"] == b].mean(axis=1) for b in shapes
            ]
            errors = [2 * mean_error(gap) for gap in gaps]
            left.errorbar(shapes, np.mean(gaps, axis=1), errors, marker="o", label=name)
        left.set(xlabel="true shape", ylabel="mean TD less that of MLE", ylim=(None, 0.06))
        left.legend(ncols=2, loc="upper right")
        for m, (printed, *_) in TABLE_5.items():
            shares = np.bincount(wins[m], minlength=21) / NSIM
            (line,) = right.plot(shares, drawstyle="steps-mid", label=m)
            right.plot(printed, shares[printed], "o", color=line.get_color())
        right.set(xlabel="wins out of 25 (dots: as printed)", ylabel="share of repeats")
        right.set_xticks(range(0, 21, 5))
        right.legend()
    favoured = means["MOM"] < np.minimum(means["MLE"], means["LSM"])
    report.measure(
        "Table 5",
        "How often does one run of the experiment favour MOM?",
        f"MOM has the least mean TD in {mean_pm(100 * favoured)}% of runs, "
        f"and wins 12 or more of the 25 settings in {mean_pm(100 * (wins['MOM'] >= 12))}%.",
    )


def ranking(report: Report, runs: dict[str, np.ndarray]) -> None:
    def gap(first: str, second: str, settings=slice(None)) -> np.ndarray:
        return (runs[first] - runs[second])[:, settings].mean(axis=1)

    def beats(first: str, second: str, settings=slice(None)) -> bool:
        difference = gap(first, second, settings)
        return difference.mean() < -SIGMAS * mean_error(difference)

    def shapes_where(first: str, second: str) -> str:
        shapes = np.unique(TABLE_4["shape"])
        return listed(b for b in shapes if beats(first, second, TABLE_4["shape"] == b))

    order = sorted(TABLE_5, key=lambda m: runs[m].mean())
    report.check(
        "Section 6",
        "MOM is the most accurate of the three methods.",
        beats("MOM", "MLE") and beats("MOM", "LSM"),
        f"Mean TD: {listed(f'{m} {mean_pm(runs[m].mean(axis=1))}' for m in order)}. On the same "
        f"samples the gaps are {' and '.join(mean_pm(gap(b, a)) for a, b in pairwise(order))}. "
        f"True shapes at which MOM beats MLE: {shapes_where('MOM', 'MLE')}; the reverse: "
        f"{shapes_where('MLE', 'MOM')}.",
    )
    report.headline(
        "The method of moments is not the most accurate.",
        f"""The paper ranks its methods on one sample at each setting. Repeated {NSIM:,} times, the
        same experiment gives maximum likelihood a mean total relative error of
        {runs["MLE"].mean():.3f}, moments {runs["MOM"].mean():.3f} and least squares
        {runs["LSM"].mean():.3f}.""",
    )
    report.check(
        "Section 5",
        "LSM is the least accurate of the three.",
        beats("MOM", "LSM") and beats("MLE", "LSM"),
        f"Its mean TD less that of MLE is {mean_pm(gap('LSM', 'MLE'))}, or "
        f"{mean_pm(gap('LSM reversed', 'MLE'))} with the regression reversed.",
    )
    report.check(
        "Section 5",
        "Keeping the fit with the least MSE is more accurate than any one method.",
        all(beats(CHOSEN, m) for m in TABLE_5),
        f"Its mean TD less that of {order[0]} is {mean_pm(gap(CHOSEN, order[0]))}.",
    )
