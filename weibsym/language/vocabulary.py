"""The functions, constants and letters that every formula may use."""

import unicodedata
from collections.abc import Callable

import sympy as sp

from weibsym.errors import FormulaError
from weibsym.language.size_limits import MAX_DERIVATIVES

Function = Callable[..., sp.Expr]


def _gamma(a: sp.Expr, z: sp.Expr | None = None) -> sp.Expr:
    return sp.gamma(a) if z is None else sp.uppergamma(a, z)


def _normal_cdf(z: sp.Expr) -> sp.Expr:
    return sp.erfc(-z / sp.sqrt(2)) / 2


def _normal_pdf(z: sp.Expr) -> sp.Expr:
    return sp.exp(-(z**2) / 2) / sp.sqrt(2 * sp.pi)


def _derivative(expr: sp.Expr, *by: sp.Expr) -> sp.Expr:
    """diff(f, x), diff(f, x, y) or diff(f, x, 2), left undone."""
    orders = [item for item in by if not item.is_Symbol]
    if not by or not by[0].is_Symbol or not all(n.is_Integer and n > 0 for n in orders):
        raise FormulaError("Write diff(formula, variable), or diff(formula, variable, order)")
    derivative = sp.Derivative(expr, *by)
    if derivative.derivative_count > MAX_DERIVATIVES:
        raise FormulaError(f"The order of a derivative is limited to {MAX_DERIVATIVES}")
    return derivative


_ELEMENTARY = "exp log sin cos tan cot asin acos atan sinh cosh tanh coth sech asinh acosh atanh"
_PLAIN = f"{_ELEMENTARY} Abs sign erf erfc erfinv erfcinv Ei LambertW Min Max Piecewise"

# SymPy expands these at whole-number arguments, so the parser keeps such arguments small.
EXPANDING: dict[str, Function] = {
    "gamma": _gamma,
    "Gamma": _gamma,
    "psi": sp.digamma,
    "digamma": sp.digamma,
    "trigamma": sp.trigamma,
    "beta": lambda a, b: sp.beta(a, b),
    "Beta": lambda a, b: sp.beta(a, b),
    "B": lambda a, b: sp.beta(a, b),
    # SciPy's regularised forms, with SciPy's order of arguments.
    "gammainc": lambda a, z: sp.lowergamma(a, z) / sp.gamma(a),
    "gammaincc": lambda a, z: sp.uppergamma(a, z) / sp.gamma(a),
    "betainc": lambda a, b, z: sp.betainc_regularized(a, b, 0, z),
    "lgamma": sp.loggamma,
    **{
        name: getattr(sp, name)
        for name in [
            *["loggamma", "polygamma", "lowergamma", "uppergamma", "factorial", "binomial"],
            *["zeta", "expint", "besseli", "besselk"],
        ]
    },
}

FUNCTIONS: dict[str, Function] = {
    **{name: getattr(sp, name) for name in _PLAIN.split()},
    **EXPANDING,
    "ln": sp.log,
    "log10": lambda z: sp.log(z, 10),
    "log2": lambda z: sp.log(z, 2),
    "log1p": lambda z: sp.log(1 + z),
    "expm1": lambda z: sp.exp(z) - 1,
    "abs": sp.Abs,
    "min": sp.Min,
    "max": sp.Max,
    "arcsin": sp.asin,
    "arccos": sp.acos,
    "arctan": sp.atan,
    "Phi": _normal_cdf,
    "phi": _normal_pdf,
    "diff": _derivative,
    "Integral": lambda expr, *limits: sp.Integral(expr, *limits),
    "Sum": lambda expr, *limits: sp.Sum(expr, *limits),
    "limit": lambda expr, z, to: sp.Limit(expr, z, to),
}

# A declared name takes precedence over any of these.
CONSTANTS: dict[str, sp.Basic] = {
    "pi": sp.pi,
    "EulerGamma": sp.EulerGamma,
    "oo": sp.oo,
    "inf": sp.oo,
    "e": sp.E,
    "E": sp.E,
    "True": sp.true,
}


def spelled(name: str) -> str:
    """The name with Greek letters written out, so that λ and lambda are one name."""
    if name.isascii():
        return name
    return "".join(_spelled_letter(letter) for letter in unicodedata.normalize("NFKC", name))


def _spelled_letter(letter: str) -> str:
    words = unicodedata.name(letter, "").split()
    if len(words) != 4 or words[0] != "GREEK" or words[2] != "LETTER":
        return letter
    word = words[3].lower().replace("lamda", "lambda")
    return word.capitalize() if words[1] == "CAPITAL" else word
