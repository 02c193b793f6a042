"""The parts of a random formula. Each has its text beside the rival's function for it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy import log
from scipy.special import erf

from benchmarks.stress import curves
from weibsym.arrays import Floats


@dataclass(frozen=True)
class Standard:
    """A law of z > 0, with w = log z and perhaps shapes a and b. Its texts are by z."""

    curve: Callable[..., curves.Curve]
    texts: Mapping[str, str]
    shapes: str = ""
    weight: float = 1.0


@dataclass(frozen=True)
class Clock:
    """A rising function of x that changes its course near the constant c, by k > 0."""

    text: str
    slope_text: str
    time: Callable[[Floats, float, Floats], Floats]
    logslope: Callable[[Floats, float, Floats], Floats]
    on_line: bool = False  # it also takes the whole line to the whole line


# fmt: off
EXPONENTIAL = Standard(curves.exponential, {"cumhazard": "{z}", "hazard": "1"}, weight=9)
LOGISTIC = Standard(curves.logistic, {"sf": "1/(1 + {z})", "cumhazard": "log(1 + {z})",
                                      "hazard": "1/(1 + {z})"}, weight=2)
FRECHET = Standard(curves.frechet, {"cdf": "exp(-1/{z})", "pdf": "exp(-1/{z})/{z}^2"})
NORMAL = Standard(curves.normal, {"cdf": "Phi({w})", "sf": "Phi(-{w})", "pdf": "phi({w})/{z}"},
                  weight=2)
GOMPERTZ = Standard(curves.gompertz, {"cumhazard": "expm1({z})", "hazard": "exp({z})"})
STANDARDS = [
    EXPONENTIAL, LOGISTIC, FRECHET, NORMAL, GOMPERTZ,
    Standard(curves.gamma, {"cdf": "gammainc({a}, {z})", "sf": "gammaincc({a}, {z})",
                            "pdf": "{z}^({a} - 1)*exp(-{z})/gamma({a})"}, "a", 1.5),
    Standard(curves.beta_prime, {"cdf": "betainc({a}, {b}, {z}/(1 + {z}))",
                                 "sf": "betainc({b}, {a}, 1/(1 + {z}))",
                                 "pdf": "{z}^({a} - 1)*(1 + {z})^(-{a} - {b})/beta({a}, {b})"},
             "ab"),
    Standard(curves.half_normal, {"cdf": "erf({z})", "sf": "erfc({z})",
                                  "pdf": "2*exp(-{z}^2)/sqrt(pi)"}),
    Standard(curves.half_cauchy, {"cdf": "2*atan({z})/pi", "pdf": "2/(pi*(1 + {z}^2))"},
             weight=0.5),
    Standard(curves.half_logistic, {"cdf": "tanh({z})", "pdf": "1/cosh({z})^2",
                                    "hazard": "1 + tanh({z})"}, weight=0.5),
    Standard(curves.bessel, {"sf": "{z}*besselk(1, {z})", "pdf": "{z}*besselk(0, {z})"},
             weight=0.3),
    Standard(curves.exponential_integral, {"sf": "expint(2, {z})", "pdf": "expint(1, {z})"},
             weight=0.3),
    Standard(curves.lambert, {"cumhazard": "LambertW({z})",
                              "hazard": "exp(-LambertW({z}))/(1 + LambertW({z}))"}, weight=0.3),
]

STEADY = Clock("x", "1", lambda x, c, k: x, lambda x, c, k: 0.0, True)


def _late(text: str) -> Clock:
    return Clock(text, "Piecewise((1, x < {c}), ({k}, True))",
                 lambda x, c, k: np.where(x < c, x, c + k * (x - c)),
                 lambda x, c, k: np.where(x < c, 0, log(k)), True)


CLOCKS = [
    _late("Piecewise((x, x < {c}), ({c} + {k}*(x - {c}), True))"),
    _late("(min(x, {c}) + {k}*max(x - {c}, 0))"),
    _late("(x + ({k} - 1)*(x - {c} + abs(x - {c}))/2)"),
    Clock("({k}*min(x, {c}) + max(0, x - {c}))", "Piecewise((1, x >= {c}), ({k}, True))",
          lambda x, c, k: np.where(x < c, k * x, k * c + (x - c)),
          lambda x, c, k: np.where(x < c, log(k), 0), True),
    # A window: outside it, on either side, the slope is 1.
    Clock("(x + ({k} - 1)*(min(max(x, {c}), 2*{c}) - {c}))",
          "Piecewise((1, x < {c}), ({k}, x < 2*{c}), (1, True))",
          lambda x, c, k: np.minimum(x, c) + k * np.clip(x - c, 0, c) + np.maximum(x - 2 * c, 0),
          lambda x, c, k: np.where((x >= c) & (x < 2 * c), log(k), 0), True),
    Clock("Piecewise((x, x <= {c}), ({c}*(x/{c})^{k}, True))",
          "Piecewise((1, x <= {c}), ({k}*(x/{c})^({k} - 1), True))",
          lambda x, c, k: np.where(x <= c, x, c * (x / c) ** k),
          lambda x, c, k: np.where(x <= c, 0, log(k) + (k - 1) * log(x / c))),
    Clock("(x + {k}*max(0, x - {c})^2/{c})", "(1 + 2*{k}*max(0, x/{c} - 1))",
          lambda x, c, k: x + k * np.maximum(0, x - c) ** 2 / c,
          lambda x, c, k: np.log1p(2 * k * np.maximum(0, x / c - 1)), True),
    Clock("(x + {k}*{c}*(x/{c})^5)", "(1 + 5*{k}*(x/{c})^4)",
          lambda x, c, k: x + k * c * (x / c) ** 5,
          lambda x, c, k: np.log1p(5 * k * (x / c) ** 4), True),
    Clock("(x + {k}*{c}*tanh(x/{c}))", "(1 + {k}/cosh(x/{c})^2)",
          lambda x, c, k: x + k * c * np.tanh(x / c),
          lambda x, c, k: np.log1p(k / np.cosh(x / c) ** 2), True),
    Clock("(x + {k}*{c}*erf(x/{c}))", "(1 + 2*{k}*exp(-(x/{c})^2)/sqrt(pi))",
          lambda x, c, k: x + k * c * erf(x / c),
          lambda x, c, k: np.log1p(2 * k * np.exp(-((x / c) ** 2)) / np.sqrt(np.pi)), True),
    Clock("(x*exp(-{k}*{c}/x))", "((1 + {k}*{c}/x)*exp(-{k}*{c}/x))",
          lambda x, c, k: x * np.exp(-k * c / x),
          lambda x, c, k: np.log1p(k * c / x) - k * c / x),
    Clock("(x*(1 + x/{c})^{k})", "((1 + (1 + {k})*x/{c})*(1 + x/{c})^({k} - 1))",
          lambda x, c, k: x * np.exp(k * np.log1p(x / c)),
          lambda x, c, k: np.log1p((1 + k) * x / c) + (k - 1) * np.log1p(x / c)),
]
# fmt: on
