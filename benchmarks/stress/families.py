"""Families outside the catalogue, and the part that each parameter of a family plays."""

from functools import cache
from math import inf

import weibsym as ws

# A parameter's name says how it is drawn; see `problems.draw_parameter`.
_RANGES = {"loc": (-inf, inf), "mu": (-inf, inf), "p": (0, 1), "t": (-1, 1)}

FURTHER = {
    "exponentiated_exponential": ("cdf", "(1 - exp(-rate*x))^a", "a rate"),
    "lomax": ("sf", "(1 + x/scale)^(-a)", "a scale"),
    "nadarajah_haghighi": ("sf", "exp(1 - (1 + rate*x)^a)", "a rate"),
    "dagum": ("cdf", "(1 + (x/scale)^(-shape))^(-a)", "shape a scale"),
    "marshall_olkin_weibull": (
        "sf",
        "a*exp(-(x/scale)^shape) / (1 - (1 - a)*exp(-(x/scale)^shape))",
        "a shape scale",
    ),
    "power_generalized_weibull": ("cumhazard", "(1 + (x/scale)^shape)^a - 1", "shape a scale"),
    "exponential_power": ("cumhazard", "exp((x/scale)^shape) - 1", "shape scale"),
    "xie_tang_goh": ("cumhazard", "a*(exp((x/scale)^shape) - 1)", "a shape scale"),
    "chen": ("cumhazard", "a*(exp(x^b) - 1)", "a b"),
    "linear_failure_rate": ("hazard", "rate + x/scale^2", "rate scale"),
    "flexible_weibull": ("cumhazard", "exp(rate*x - scale/x)", "rate scale"),
    "nakagami": (
        "pdf",
        "2*a^a * x^(2*a - 1) * exp(-a*x^2/scale^2) / (gamma(a) * scale^(2*a))",
        "a scale",
    ),
    "inverse_gamma": (
        "pdf",
        "scale^shape * x^(-shape - 1) * exp(-scale/x) / gamma(shape)",
        "shape scale",
    ),
    "power_lindley": ("pdf", "b*a^2/(a + 1) * (1 + x^b) * x^(b - 1) * exp(-a*x^b)", "a b"),
    "exponential_geometric": ("sf", "(1 - p)*exp(-rate*x) / (1 - p*exp(-rate*x))", "p rate"),
    "transmuted_weibull": (
        "cdf",
        "(1 - exp(-(x/scale)^shape)) * (1 + t*exp(-(x/scale)^shape))",
        "t shape scale",
    ),
    "half_logistic": ("sf", "2 / (1 + exp(x/scale))", "scale"),
    "log_cauchy": ("cdf", "1/2 + atan((log(x) - mu)/sigma)/pi", "mu sigma"),
    "kumaraswamy": ("cdf", "1 - (1 - x^a)^b", "a b", (0, 1)),
    "pareto": ("sf", "(scale/x)^shape", "shape scale", ("scale", inf)),
    "lognormal3": ("cdf", "Phi(log((x - loc)/scale)/sigma)", "sigma scale loc", ("loc", inf)),
    "logistic": ("cdf", "1 / (1 + exp(-(x - loc)/scale))", "loc scale", (-inf, inf)),
}
NAMES = [*ws.catalog, *FURTHER]


@cache
def family(name):
    if name in ws.catalog:
        return ws.catalog[name]
    kind, formula, names, *support = FURTHER[name]
    params = {parameter: _RANGES.get(parameter, (0, inf)) for parameter in names.split()}
    return ws.declare(
        name, params=params, support=support[0] if support else (0, inf), **{kind: formula}
    )
