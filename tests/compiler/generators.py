"""Published generators over three bases, and how far their bare graphs are from mpmath."""

from functools import cache
from math import inf

import mpmath as mp
import numpy as np
import sympy as sp
from scipy.special import ndtri

import weibsym as ws
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.families.evaluation.compiled_law import CompiledLaw
from weibsym.families.fields import declaration_from
from weibsym.symbolic.quantities.law import Law

P, R, U, SIGNED = (0, inf), (-inf, inf), (0, 1), (-1, 1)
ODDS = "(G/(1 - G))"
# Each cdf, the ranges of a and b, and two members.
GENERATORS = {
    "marshall_olkin": ("1 - a*(1 - G)/(1 - (1 - a)*(1 - G))", [P], [(3,), (1e-12,)]),
    "marshall_olkin_cdf": ("G/(a + (1 - a)*G)", [P], [(0.2,), (1e12,)]),
    "harris": ("1 - (a*(1 - G)^b/(1 - (1 - a)*(1 - G)^b))^(1/b)", [P, P], [(3, 2), (0.1, 0.4)]),
    "transmuted": ("(1 + a)*G - a*G^2", [SIGNED], [(0.7,), (-0.9,)]),
    "exponentiated_transmuted": ("(G*(1 + a - a*G))^b", [SIGNED, P], [(0.7, 3), (-0.5, 0.3)]),
    "cubic_transmuted": ("a*G + (b - a)*G^2 + (1 - b)*G^3", [U, U], [(0.3, 0.8), (0.9, 0.1)]),
    "kumaraswamy": ("1 - (1 - G^a)^b", [P, P], [(5, 3), (0.3, 0.2)]),
    "exponentiated_generalised": ("(1 - (1 - G)^a)^b", [P, P], [(5, 3), (0.3, 0.2)]),
    "odd_log_logistic": ("G^a/(G^a + (1 - G)^a)", [P], [(5,), (0.2,)]),
    "generalised_odd_log_logistic": (
        "G^(a*b)/(G^(a*b) + (1 - G^b)^a)", [P, P], [(4, 2), (0.3, 0.5)]
    ),
    "odd_burr": ("1 - (1 - G^a/(G^a + (1 - G)^a))^b", [P, P], [(4, 2), (0.3, 0.5)]),
    "exponentiated_odd": ("(G^a/(G^a + (1 - G)^a))^b", [P, P], [(4, 2), (0.3, 0.5)]),
    "weibull_g": (f"1 - exp(-a*{ODDS}^b)", [P, P], [(2, 3), (0.5, 0.05)]),
    "odd_frechet": ("exp(-((1 - G)/G)^a)", [P], [(3,), (0.05,)]),
    "odd_lindley": (f"1 - (a + 1 - G)/((1 + a)*(1 - G))*exp(-a*{ODDS})", [P], [(2,), (0.1,)]),
    "gompertz_g": ("1 - exp(a/b*(1 - (1 - G)^(-b)))", [P, P], [(2, 1.5), (0.5, 0.05)]),
    "alpha_power": ("(a^G - 1)/(a - 1)", [P], [(8,), (0.9,)]),
    "dus": ("(exp(G) - 1)/(E - 1)", [], [()]),
    "power_dus": ("((exp(G) - 1)/(E - 1))^a", [P], [(4,), (0.3,)]),
    "km": ("E/(E - 1)*(1 - exp(-G))", [], [()]),
    "topp_leone": ("(G*(2 - G))^a", [P], [(4,), (0.3,)]),
    "topp_leone_apart": ("G^a*(2 - G)^a", [P], [(4,), (0.3,)]),
    "sine": ("sin(pi/2*G)", [], [()]),
    "sine_power": ("sin(pi/2*G^a)^b", [P, P], [(3, 2), (0.3, 0.5)]),
    "raised_cosine": ("(1 - cos(pi*G))/2", [], [()]),
    "cosine": ("1 - cos(pi/2*G)", [], [()]),
    "tangent": ("tan(pi/4*G)", [], [()]),
    "secant": ("1/cos(pi/3*G) - 1", [], [()]),
    "arctangent": ("atan(a*G)/atan(a)", [P], [(5,), (0.3,)]),
    "arcsine": ("2/pi*asin(G)", [], [()]),
    "half_logistic": ("(1 - (1 - G)^a)/(1 + (1 - G)^a)", [P], [(4,), (0.3,)]),
    "half_logistic_ii": ("2*G^a/(1 + G^a)", [P], [(4,), (0.3,)]),
    "poisson": ("(1 - exp(-a*G))/(1 - exp(-a))", [R], [(30,), (-0.5,)]),
    "poisson_power": ("(exp(a*G^b) - 1)/(exp(a) - 1)", [P, P], [(30, 2), (0.1, 0.3)]),
    "geometric": ("G/(1 - a*(1 - G))", [U], [(0.999,), (0.1,)]),
    "logarithmic": ("1 - log(1 - a*(1 - G))/log(1 - a)", [U], [(0.99,), (0.1,)]),
    "negative_binomial": (
        "((1 - a*G)^(-b) - 1)/((1 - a)^(-b) - 1)", [U, P], [(0.9, 3), (0.1, 0.4)]
    ),
    "lomax_g": ("1 - (b/(b - log(1 - G)))^a", [P, P], [(40, 2), (0.5, 0.3)]),
    "logistic_x": ("1/(1 + (-log(1 - G))^(-a))", [P], [(30,), (0.5,)]),
    "gamma_g": ("lowergamma(a, -log(1 - G))/gamma(a)", [P], [(4,), (0.3,)]),
    "gamma_g_ii": ("1 - lowergamma(a, -log(G))/gamma(a)", [P], [(4,), (0.3,)]),
    "beta_g": ("betainc(a, b, G)", [P, P], [(4, 3), (0.3, 0.5)]),
    "burr_x": (f"(1 - exp(-{ODDS}^2))^a", [P], [(4,), (0.3,)]),
}  # fmt: skip
# The cdf as it would be typed, the parameters, and their values.
BASES = {
    "weibull": ("1 - exp(-(x/s)^k)", {"k": P, "s": P}, (2, 1.5)),
    "lognormal": ("Phi((log(x) - m)/s)", {"m": R, "s": P}, (1, 0.5)),
    "loglogistic": ("(x/s)^k/(1 + (x/s)^k)", {"k": P, "s": P}, (3, 1.5)),
}
TAILS = np.array([0.3, 1e-2, 1e-5, 1e-9, 1e-14, 1e-20, 1e-45, 1e-95, 1e-190])  # of the base
_LEAST_LOG = -200 * np.log(10)
_DIGITS = 460  # so that 1 - cdf has plenty left down there


def compiled_law(name, base, is_typed):
    """Unvalidated, which saves most of the time."""
    text, ranges, _ = GENERATORS[name]
    fields = {"name": name, "params": dict(zip("ab", ranges, strict=False))}
    if is_typed:
        cdf, own, _ = BASES[base]
        fields |= {"cdf": text.replace("G", f"({cdf})"), "params": fields["params"] | own}
    else:
        fields |= {"cdf": text, "base": base}
    return CompiledLaw(Law(declaration_from(fields, lambda name: ws.catalog[name].declaration)))


@cache
def _base_points(base):
    """Each x, with the base's cdf and density there."""
    first, second = BASES[base][2]
    if base == "lognormal":
        points = np.exp(first + second * np.r_[ndtri(TAILS), -ndtri(TAILS)])
    elif base == "weibull":
        points = second * np.r_[-np.log1p(-TAILS), -np.log(TAILS)] ** (1 / first)
    else:
        points = second * np.r_[TAILS, 1 / TAILS] ** (1 / first)
    found = []
    for x in map(mp.mpf, points):
        with mp.workdps(40):
            if base == "lognormal":
                z = (mp.log(x) - first) / second
                below, above, g = mp.ncdf(z), mp.ncdf(-z), mp.npdf(z) / (second * x)
            elif base == "weibull":
                h = (x / second) ** first
                below, above, g = -mp.expm1(-h), mp.exp(-h), first * h / x * mp.exp(-h)
            else:
                h = (x / second) ** first
                below, above, g = h / (1 + h), 1 / (1 + h), first * h / x / (1 + h) ** 2
        found.append((x, below if below < above else mp.fsub(1, above, exact=True), g))
    return found


def _beta_share(a, b, z):
    return sp.betainc_regularized(a, b, 0, z)


@cache
def expected(name, base, member):
    """Rows of x, logpdf, logcdf and logsf, where both tails are above 1e-200."""
    symbols = sp.symbols("G a b")[: len(member) + 1]
    cdf = sp.sympify(GENERATORS[name][0], {"betainc": _beta_share})
    beta = {"betainc_regularized": lambda *args: mp.betainc(*args, regularized=True)}
    both = sp.lambdify(symbols, [cdf, cdf.diff(symbols[0])], [beta, "mpmath"])
    rows = []
    with mp.workdps(_DIGITS):
        for x, level, g in _base_points(base):
            try:
                below, slope = both(level, *map(mp.mpf, member))
            except ZeroDivisionError:  # by a tail that is far too small
                continue
            if min(below, 1 - below) > mp.exp(_LEAST_LOG):
                rows.append([x, *map(mp.log, (slope * g, below, 1 - below))])
    return np.array(rows, dtype=float).T


def errors(name, base, law, logs):
    """The worst error in each of the graphs for logpdf, logcdf and logsf."""
    function, worst = compile_function([law.x, *law.variables], logs), np.zeros(3)
    for member in GENERATORS[name][2]:
        x, *right = expected(name, base, member)
        with np.errstate(all="ignore"):
            found = function(x, *np.float64([*member, *BASES[base][2]]))
            worst = np.maximum(worst, np.abs(np.array(found) - right).max(axis=1))
    return np.where(np.isnan(worst), inf, worst)
