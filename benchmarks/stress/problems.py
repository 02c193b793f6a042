"""Seeded problems: a family, and a sample from it that is censored, rounded or spoiled."""

from dataclasses import dataclass

import numpy as np

import weibsym as ws
from benchmarks.stress.families import NAMES, family

CENSORING = ["none", "none", "none", "type1", "type2", "random", "interval", "truncated"]


@dataclass(frozen=True)
class Problem:
    family: ws.Family
    truth: dict
    sample: ws.Sample
    description: str


def problem(seed):
    rng = np.random.default_rng([seed, 2024])
    chosen = family(NAMES[seed % len(NAMES)])
    n = int(2 * 5000 ** rng.random() ** 2) if rng.random() < 0.99 else 10_000
    while True:
        scale = 10 ** rng.uniform(-12, 12)
        truth = {p.name: draw_parameter(p, scale, rng) for p in chosen.declaration.parameters}
        if (
            "mu" in truth and "shape" in truth
        ):  # a shape that carries the unit, as the Wald law's does
            truth["shape"] *= scale
        if not all(
            p.bounds[0] < truth[p.name] < p.bounds[1] for p in chosen.declaration.parameters
        ):
            continue
        dist = chosen(**truth)
        low, high = dist.support()
        time = dist.rvs(n, rng)
        # Redrawn where a float cannot hold the values.
        if ((time > low) & (time < high) & (abs(time) < 1e250) & (abs(time) > 1e-250)).all():
            time, spoiled = _spoil(time, low, high, rng)
            sample, censoring = _censor(time, rng)
            return Problem(chosen, truth, sample, f"{dist}, n = {n}, {censoring}{spoiled}")


def draw_parameter(parameter, scale, rng):
    shape = np.exp(rng.uniform(np.log(0.05), np.log(500)))
    by_name = {
        "scale": scale,
        "upper": scale,
        "rate": 10 ** rng.uniform(-1, 1) / scale,
        "theta": 1 / scale,
        "w": np.exp(-1 / max(scale, 0.01)),
        "loc": scale * rng.normal(0, 3),
        "mu": scale if parameter.bounds[0] == 0 else np.log(scale),
        "sigma": 1 / shape,
        "alpha": 2 - shape,
        "p": rng.random(),
        "t": rng.uniform(-1, 1),
    }
    # A second shape parameter is kept to a narrower range than the first.
    second = np.exp(rng.uniform(np.log(0.05), np.log(50)))
    return float(by_name.get(parameter.name, shape if parameter.name in ("shape", "c") else second))


def _spoil(time, low, high, rng):
    luck, original = rng.random(), time
    if luck < 0.15:
        step = np.ptp(np.quantile(time, [0.25, 0.75])) * rng.choice([0.1, 0.5, 2]) or 1.0
        time, what = np.ceil(time / step) * step, ", tied"
    elif luck < 0.3:
        time, what = time.copy(), ", with an outlier"
        time[0] *= 10 ** (rng.choice([-1, 1]) * rng.uniform(0.3, 3))
    else:
        return time, ""
    return np.where((time > low) & (time < high), time, original), what


def _censor(time, rng):
    kind, n = rng.choice(CENSORING), len(time)
    fraction = rng.choice([0.1, 0.3, 0.5, 0.8, 0.9, 0.99])
    ordered = np.sort(time)
    failures = min(max(round(n * (1 - fraction)), 2), n)
    words = f"{kind} {fraction:.0%}"
    if kind == "type2":
        return ws.Sample.type2(ordered[:failures], n), words
    if kind == "type1" and failures < n:
        end = rng.uniform(ordered[failures - 1], ordered[failures])
        return ws.Sample(
            np.r_[ordered[:failures], end], [1] * failures + [0], [1] * failures + [n - failures]
        ), words
    if kind == "random":
        ends = np.quantile(time, 1 - rng.random(n) ** (1 / fraction - 1), method="inverted_cdf")
        ends = np.maximum(ends, ordered[1])
        return ws.Sample(np.minimum(time, ends), time <= ends), words
    if kind == "interval":
        edges = np.r_[
            -np.inf, np.unique(np.quantile(time, rng.random(rng.integers(3, 12)))), np.inf
        ]
        return ws.Sample.intervals(
            edges[:-1], edges[1:], np.diff(np.searchsorted(ordered, edges, "right"))
        ), kind
    if kind == "truncated":
        entry = np.minimum(time, rng.permutation(time))
        return ws.Sample(
            time, entry=np.where((entry < time) & (rng.random(n) < 0.7), entry, -np.inf)
        ), kind
    return ws.Sample(time), "complete"
