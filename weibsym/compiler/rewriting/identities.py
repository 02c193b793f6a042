"""Exact identities that bring an expression into the few forms that the rewriter knows."""

from collections.abc import Callable
from functools import lru_cache

import sympy as sp

from weibsym.symbolic.algebra.products import multiplied_out
from weibsym.symbolic.algebra.signs import by_cases
from weibsym.symbolic.precise.precise_sums import upward

_MAX_FACTORS = 20  # of a binomial coefficient that is written out
_MAX_KINKS = 4  # in a sum that is taken branch by branch; each may double the branches
_SATURATED = -100  # below this tanh is -1, and further down both its exponentials overflow


def _incomplete_beta(a: sp.Expr, b: sp.Expr, low: sp.Expr, high: sp.Expr) -> sp.Expr:
    if high == 1:
        return sp.betainc_regularized(b, a, 0, 1 - low)
    return sp.betainc_regularized(a, b, 0, high) - sp.betainc_regularized(a, b, 0, low)


def _binomial(n: sp.Expr, k: sp.Expr) -> sp.Expr:
    if k.is_Integer and 0 <= k <= _MAX_FACTORS:  # a polynomial, also at the poles of gamma
        return sp.Mul(*(n - j for j in range(k))) / sp.factorial(k)
    return sp.gamma(n + 1) / (sp.gamma(k + 1) * sp.gamma(n - k + 1))


def _tanh(z: sp.Expr, power: int) -> sp.Expr:
    ratio = ((1 - sp.exp(-2 * z)) / (1 + sp.exp(-2 * z))) ** power
    return ratio if z.is_nonnegative else sp.Piecewise((ratio, z > _SATURATED), (-1, True))


_IDENTITIES: dict[type, Callable[..., sp.Expr]] = {
    sp.beta: lambda a, b: sp.gamma(a) * sp.gamma(b) / sp.gamma(a + b),
    sp.factorial: lambda n: sp.gamma(n + 1),
    sp.binomial: _binomial,
    sp.betainc: lambda a, b, *ends: sp.beta(a, b) * sp.betainc_regularized(a, b, *ends),
    sp.sinh: lambda z: (sp.exp(z) - sp.exp(-z)) / 2,
    sp.cosh: lambda z: (sp.exp(z) + sp.exp(-z)) / 2,
    sp.sech: lambda z: 2 / (sp.exp(z) + sp.exp(-z)),
    sp.tanh: lambda z: _tanh(z, 1),
    sp.coth: lambda z: _tanh(z, -1),
    sp.acosh: lambda z: 2 * sp.asinh(sp.sqrt(z - 1) / sp.sqrt(2), evaluate=False),
    sp.tan: lambda z: sp.sin(z) / sp.cos(z),
    sp.cot: lambda z: sp.cos(z) / sp.sin(z),
    sp.Heaviside: lambda z, *_: sp.Piecewise((1, z > 0), (0, True)),
    sp.DiracDelta: lambda *_: sp.S.Zero,
}


@lru_cache(maxsize=4096)
def restated(expr: sp.Expr) -> sp.Expr:
    """An equal expression whose outermost operation is a plainer or a more accurate one."""
    if expr.func in _IDENTITIES:
        return _IDENTITIES[expr.func](*expr.args)
    if isinstance(expr, sp.Min | sp.Max):
        return by_cases(expr)
    if expr.func is sp.betainc_regularized and expr.args[2] != 0:
        return _incomplete_beta(*expr.args)
    if expr.func is sp.Ei and expr.args[0].is_nonpositive:
        return -sp.expint(1, -expr.args[0], evaluate=False)
    if isinstance(expr, sp.Sum):
        return upward(expr)
    if expr.func in (sp.erfinv, sp.erfcinv):
        return _inverse_complement(expr)
    if expr.is_Add and (branches := _by_branch(expr)) is not None:
        return branches
    if expr.is_Add and (conjugate := _by_conjugate(expr)) is not None:
        return conjugate
    if expr.is_Add and (joined := _with_linear_term(expr)) is not None:
        return joined
    if expr.is_Add and len(expr.args) == 2:
        found = _complement(expr) or _between_tails(expr) or _common_factor(expr)
        return found or _one_fraction(expr) or expr
    if expr.is_Add and len(expr.args) == 3:
        return _between_tails(expr) or expr
    return expr


@lru_cache(maxsize=4096)
def series_remainder(expr: sp.Add) -> tuple[sp.Expr, sp.Expr] | None:
    """c and z, if the sum is c (exp(z) - 1 - z). So is c (y - log(1 + y)), with z that log."""
    for term in expr.args:
        for f in sp.Mul.make_args(term):
            if isinstance(f, sp.exp) and len(expr.args) > 2:
                multiple, z, rest = term / f, f.args[0], -1 - f.args[0]
            elif isinstance(f, sp.log) and f.args[0].is_Add:
                multiple, z, rest = -term / f, f, f.args[0] - 1
            else:
                continue
            others = expr - term
            is_alike = others.free_symbols == (multiple * rest).free_symbols
            if is_alike and multiplied_out(others - multiple * rest) == 0:
                return multiple, z
    return None


def _with_linear_term(expr: sp.Add) -> sp.Expr | None:
    """The terms c (exp(z) - 1) and -c z as one, in which `series_remainder` finds its form."""
    for term in expr.args:
        for f in (f for f in sp.Mul.make_args(term) if f.is_Add and f is not term):
            constant, rest = f.as_coeff_Add()
            multiple, power = rest.as_coeff_Mul()
            if isinstance(power, sp.exp) and constant == -multiple:
                linear = constant * power.args[0]
                if (other := term / f * linear) in expr.args:
                    return expr - term - other + term / f * (f + linear)
    return None


def _by_conjugate(expr: sp.Add) -> sp.Expr | None:
    """a + sqrt(a^2 + r), which cancels where a is negative, and so does its log near a = 0."""
    for term in expr.args:
        number, factors = term.as_coeff_mul()
        for below in (f for f in factors if f.is_Pow and f.exp == -sp.S.Half):
            above = (expr - term) / below + term / below  # 1 - z / sqrt(1 + z^2) as one fraction
            is_new = above.is_Add and len(expr.args) == 2 and (expr - term).is_number
            if is_new and (found := _by_conjugate(above)) is not None:
                return found * below
        if not any(f.is_Pow and f.exp == sp.S.Half for f in factors):
            continue
        way = sp.sign(number)
        a, root = way * (expr - term), way * term
        if not all(f.is_nonnegative or (f.is_Pow and f.exp == sp.S.Half) for f in factors):
            continue
        rest, square = root**2 - a**2, root**2
        if not _is_shorter(rest, square):
            rest, square = multiplied_out(rest), multiplied_out(square)
        if not _is_shorter(rest, square) or rest == 0:
            continue
        if rest.is_positive and (rest.is_number or not (a.is_negative or a.is_nonnegative)):
            angle = sp.asinh(a / sp.sqrt(rest), evaluate=False)
            return way * sp.sqrt(rest) * sp.exp(angle, evaluate=False)
        if a.is_negative or ((-a).is_Pow and (-a).exp == sp.S.Half):
            return way * rest / (root - a)
        if not a.is_nonnegative:
            apart = root + sp.Abs(a)
            return way * sp.Piecewise((rest / apart, a < 0), (apart, True))
    return None


def _is_shorter(first: sp.Expr, second: sp.Expr) -> bool:
    return len(sp.Add.make_args(first)) < len(sp.Add.make_args(second))


def _between_tails(expr: sp.Add) -> sp.Expr | None:
    """erf b - erf a as erfc a - erfc b, whose logs keep their digits in both tails."""
    constant, terms = expr.as_coeff_add()
    if len(terms) != 2:
        return None
    (c, first), (d, second) = (term.as_coeff_Mul() for term in terms)
    # SymPy writes erfc(-b) as 2 - erfc(b).
    if first.func is second.func is sp.erfc and c == d == -constant / 2:
        return c * first - c * sp.erfc(-second.args[0], evaluate=False)
    if constant or not (first.func is second.func is sp.erf and abs(c) == abs(d)):
        return None
    a, b = first.args[0], -d / c * second.args[0]
    if (a * b).is_nonpositive:
        return None
    return c * sp.erfc(b, evaluate=False) - c * sp.erfc(a, evaluate=False)


def _by_branch(expr: sp.Add) -> sp.Expr | None:
    """A sum whose terms cancel on a branch of abs, min or max, as x - c + |x - c| does below c."""
    factors = ((term, factor) for term in expr.args for factor in sp.Mul.make_args(term))
    kinks = [(term, f) for term, f in factors if isinstance(f, sp.Abs | sp.Min | sp.Max)]
    for term, kink in kinks if len(kinks) <= _MAX_KINKS else ():
        cases, others = by_cases(kink), [other for other in expr.args if other is not term]
        branches, cancels = [], False
        for value, condition in cases.args if cases.is_Piecewise else ():
            own = term / kink * value
            # Only terms that cancel wholly are multiplied out, since that would cost others digits.
            met = [other for other in others if _terms(-other) <= _terms(own)]
            opened = multiplied_out(sp.Add(own, *met)) if met else own
            branches.append((sp.Add(opened, *(t for t in others if t not in met)), condition))
            cancels = cancels or bool(met)
        if cancels:
            return sp.Piecewise(*branches)
    return None


def _terms(expr: sp.Expr) -> set[sp.Expr]:
    return set(sp.Add.make_args(multiplied_out(expr)))


def _complement(expr: sp.Add) -> sp.Expr | None:
    """A function's distance from a value that it nears, such as 1 ± erf z, as one function."""
    limit, angle = expr.as_independent(sp.atan, as_Add=True)
    size, arc = angle.as_independent(sp.atan, as_Add=False)
    if isinstance(arc, sp.atan) and (way := 2 * limit / (sp.pi * size)) in (1, -1):
        return way * size * sp.atan2(1, -way * arc.args[0], evaluate=False)
    constant, term = expr.as_coeff_Add()
    multiple, function = term.as_coeff_Mul()
    if isinstance(function, sp.erf) and abs(constant) == abs(multiple):
        return constant * sp.erfc(-multiple / constant * function.args[0], evaluate=False)
    if isinstance(function, sp.tanh) and abs(constant) == abs(multiple):
        return 2 * constant / (1 + sp.exp(-2 * multiple / constant * function.args[0]))
    if isinstance(function, sp.cos) and abs(constant) == abs(multiple):
        half = sp.cos if constant == multiple else sp.sin
        return 2 * constant * half(function.args[0] / 2) ** 2
    if isinstance(function, sp.cosh) and constant == -multiple:
        return 2 * multiple * sp.sinh(function.args[0] / 2) ** 2
    base, power = function.as_base_exp()
    if isinstance(base, sp.tanh) and power == 2 and constant == -multiple:
        return constant * sp.sech(base.args[0]) ** 2
    return None


def _common_factor(expr: sp.Add) -> sp.Expr | None:
    """c ± c f as c (1 ± f), where that has a `_complement`."""
    for term, other in (expr.args, expr.args[::-1]):
        for f in sp.Mul.make_args(term):
            if isinstance(f, sp.erf | sp.tanh | sp.cos) and (way := term / f / other) in (1, -1):
                return other * (_complement(1 + way * f) or 1 + way * f)
    return None


def _inverse_complement(expr: sp.Expr) -> sp.Expr:
    """An inverse error function near an end of its range, by its distance from that end."""
    constant, rest = expr.args[0].as_coeff_Add()
    top, bottom = (1, -1) if expr.func is sp.erfinv else (2, None)
    if constant == top:
        return sp.erfcinv(-rest, evaluate=False) * (1 if expr.func is sp.erfinv else -1)
    return -sp.erfcinv(rest, evaluate=False) if constant == bottom else expr


def _one_fraction(expr: sp.Add) -> sp.Expr | None:
    """1 - a / (a + b) as b / (a + b)."""
    constant, term = expr.as_coeff_Add()
    below = sp.Mul(*(f.base for f in sp.Mul.make_args(term) if f.is_Pow and f.exp == -1))
    if constant == 0 or not below.is_Add:
        return None
    numerator = constant * below + term * below
    return None if numerator.is_Add else numerator / below
