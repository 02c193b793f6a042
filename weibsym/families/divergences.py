"""Divergences: `kl`, `kls` and `closest`, for families, distributions and samples."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache
from os import PathLike
from typing import TypeGuard, cast, overload

import numpy as np
import sympy as sp
from sympy.utilities.lambdify import implemented_function

from weibsym.arrays import Floats
from weibsym.data.coerce import DataLike, as_sample
from weibsym.data.empirical import Steps, kaplan_meier
from weibsym.data.sample import Sample
from weibsym.errors import DataError, NoEstimateError, WeibsymError
from weibsym.families.combinations.text import is_combination
from weibsym.families.expectations import numeric_divergences as numeric
from weibsym.families.family import Distribution, Family, FamilyLike, as_family, family_of
from weibsym.families.nearest import nearest
from weibsym.progress import watched
from weibsym.symbolic.algebra.tidy import tidy
from weibsym.symbolic.integration.definite import Measure
from weibsym.symbolic.quantities.cases import cases_at, cuts_of
from weibsym.symbolic.quantities.closed_divergences import Pair, renamed, sample_kls

LawLike = FamilyLike | Distribution
_DIGITS = 50  # of a value put in a formula, which may cancel most of them
_ZERO = 1e-40  # a divergence below this is the rounding error of those digits


@overload
def kl(p: Distribution, q: Distribution, *, symmetric: bool = False) -> float: ...
@overload
def kl(p: LawLike, q: LawLike, *, symmetric: bool = False) -> sp.Expr: ...
@watched("integrating")
def kl(p: LawLike, q: LawLike, *, symmetric: bool = False) -> float | sp.Expr:
    """The Kullback-Leibler divergence E_p[log(p/q)], which is infinite where it does not exist.

    Two distributions give a float, and anything with a family an expression. A name that both
    families use gets `_2` in `q`. `symmetric=True` gives KL(p, q) + KL(q, p).

    >>> exponential = ws.catalog["exponential"]
    >>> ws.kl(exponential(rate=1), exponential(rate=2))
    0.306852819...
    """
    p, q = _as_law(p), _as_law(q)
    if isinstance(p, Distribution) and isinstance(q, Distribution):
        value = _number("kl", p, q)
        return value + _number("kl", q, p) if symmetric else value
    first, second = _apart(p, q)
    value = _formula("kl", first, second)
    if symmetric:
        value += _formula("kl", second, first)
        if not value.has(sp.Piecewise, sp.Integral, sp.oo):
            value = tidy(value, Pair(first.law, second.law).domain)
    return _with_values(value, p, q)


@overload
def kls(p: Distribution | Sample | Sequence[float] | Floats, q: Distribution) -> float: ...
@overload
def kls(p: "LawLike | DataLike", q: LawLike) -> sp.Expr: ...
@watched("integrating")
def kls(p: "LawLike | DataLike", q: LawLike) -> float | sp.Expr:
    """The divergence of the survival functions G of `p` and F of `q`: ∫ G log(G/F) - G + F.

    `p` may be data. Censored data go through the Kaplan-Meier curve, up to the last observation.
    A family on either side gives an expression.

    >>> exponential = ws.catalog["exponential"]
    >>> round(ws.kls(exponential(rate=1), exponential(rate=2)), 9)
    0.5
    """
    q = _as_law(q)
    if not _is_law(p):
        return _of_sample(as_sample(cast("DataLike", p)), q)
    p = _as_law(p)
    if isinstance(p, Distribution) and isinstance(q, Distribution):
        return _number("kls", p, q)
    return _with_values(_formula("kls", *_apart(p, q)), p, q)


@overload
def closest(q: FamilyLike, *, to: Distribution) -> dict[str, float]: ...
@overload
def closest(q: FamilyLike, *, to: FamilyLike) -> dict[str, sp.Expr]: ...
@watched("finding the closest member")
def closest(q: FamilyLike, *, to: LawLike) -> dict[str, float] | dict[str, sp.Expr]:
    """The parameters of the family `q` that minimise KL(to, q).

    They are floats for a distribution and expressions for a family. One with no closed form is a
    function of the other family's parameters, which `evalf` finds numerically.

    >>> ws.closest("exponential", to=ws.catalog["gamma"](shape=2, scale=4))
    {'rate': 0.125}
    """
    if isinstance(q, Distribution):
        raise WeibsymError("closest searches a family: write closest(family, to=distribution).")
    q, p = as_family(q), _as_law(to)
    if _family(p).declaration == q.declaration:
        return dict(p.params)
    solved = _solved(_family(p), q)
    if isinstance(p, Family):
        return _as_formulas(p, q, solved)
    point = _exact(p.family, _scalars(p))
    if all(name in solved and not solved[name].free_symbols - set(point) for name in q.params):
        values = {name: _real(solved[name].xreplace(point)) for name in q.params}
        if np.isfinite(list(values.values())).all():
            return values
    return nearest(q, p, kl)


def _is_law(value: object) -> TypeGuard[LawLike]:
    if isinstance(value, str | PathLike):
        text = str(value)
        is_call = is_combination(text) and text.endswith(")")  # and not "lives (2).csv"
        return is_call or text.isidentifier() or text.lower().endswith(".toml")
    return isinstance(value, Family | Distribution)


def _as_law(value: LawLike) -> Family | Distribution:
    return value if isinstance(value, Distribution) else as_family(value)


def _family(law: Family | Distribution) -> Family:
    return law.family if isinstance(law, Distribution) else law


def _apart(p: Family | Distribution, q: Family | Distribution) -> tuple[Family, Family]:
    """The two families, with no name of a parameter in common."""
    return _family(p), family_of(renamed(_family(q).declaration, _family(p).declaration))


@lru_cache(maxsize=256)
def _formula(kind: str, p: Family, q: Family) -> sp.Expr:
    for family in (p, q):
        if family.declaration.defective and (family is p or kind == "kls"):
            raise WeibsymError(
                f"{kind} has no formula for {family.name}, in which some units may never fail."
            )
        if family.law.has_open_end and kind == "kls":
            raise WeibsymError(
                f"kls has no formula for {family.name}, whose support is bounded for only some "
                "values of its parameters. Give both distributions with their values."
            )
    if p.law.has_open_end or q.law.has_open_end:
        return p.derivation.noted(f"kl({p.name}, {q.name})", _defined_kl(p, q))
    derive = getattr(Pair(p.law, q.law), kind)
    name = f"{kind}({p.name}, {q.name})"
    return p.derivation.limited(name, derive, lambda: derive(Measure.unevaluated))


def _defined_kl(p: Family, q: Family) -> sp.Expr:
    log_ratio = p.law.logpdf - q.law.logpdf.xreplace({q.x: p.x})
    pairs = ((q.law.low, p.law.low), (p.law.high, q.law.high))
    covers = sp.And(*(a <= b for a, b in pairs if a != -sp.oo and b != sp.oo))
    return sp.Piecewise((p.derivation.density.unevaluated(log_ratio), covers), (sp.oo, True))


def _with_values(value: sp.Expr, p: Family | Distribution, q: Family | Distribution) -> sp.Expr:
    """The formula with a distribution's numbers put in, which leaves a family its own names."""
    first, second = _apart(p, q)
    if isinstance(q, Distribution):
        return value.subs(_readable(second, q))
    if isinstance(p, Distribution):
        names = dict(zip(second.params.values(), q.params.values(), strict=True))
        return value.subs(_readable(first, p)).xreplace(names)
    return value


def _readable(family: Family, dist: Distribution) -> dict[sp.Symbol, sp.Expr]:
    numbers = (
        sp.Integer(v) if v % 1 == 0 and abs(v) < 100 else sp.Float(v) for v in _scalars(dist)
    )
    return dict(zip(family.params.values(), numbers, strict=True))


def _scalars(dist: Distribution) -> list[float]:
    if any(np.ndim(value) for value in dist.params.values()):
        raise WeibsymError(f"Here each parameter of {dist.family.name} must be a single number.")
    return list(dist.params.values())


def _exact(family: Family, values: Sequence[float]) -> dict[sp.Symbol, sp.Expr]:
    # Long floats, since a rational exponent would send SymPy after exact radicals.
    pairs = zip(family.params.values(), values, strict=True)
    return {symbol: sp.Float(float(value), _DIGITS) for symbol, value in pairs}


def _real(number: sp.Expr) -> float:
    value = number.evalf(17)
    return float(value) if value.is_Number else np.nan


def _number(kind: str, p: Distribution, q: Distribution) -> float:
    """By quadrature, or from the formula where that is unreliable, tiny or infinite."""
    try:
        arrays = np.broadcast_arrays(*p.params.values(), *q.params.values())
    except ValueError:
        raise WeibsymError("The parameters' arrays have shapes that do not broadcast.") from None
    ours, theirs = arrays[: len(p.params)], arrays[len(p.params) :]
    values = np.array(getattr(numeric, kind)(p.family.compiled, ours, q.family.compiled, theirs))
    first, second = _apart(p, q)
    for place in map(tuple, np.argwhere(np.isnan(values))):
        own = _with_plain_ends(first, ours, place), _with_plain_ends(second, theirs, place)
        point = _exact(first, [a[place] for a in ours]) | _exact(second, [a[place] for a in theirs])
        if not (first.declaration.defective or second.declaration.defective):
            values[place] = _real(_formula(kind, *own).subs(point))
    if np.isnan(values).any():
        raise WeibsymError(f"The integral for {kind}({p}, {q}) could not be found accurately.")
    values[values < _ZERO] = 0.0
    return cast(float, values) if values.ndim else float(values)  # arrays of parameters give one


def _with_plain_ends(family: Family, values: Sequence[Floats], place: tuple[int, ...]) -> Family:
    """The family with each end finite or infinite, as it is in the member at this place."""
    member = dict(zip(family.law.thetas, (value[place] for value in values), strict=True))
    for theta, at in cuts_of(family.law):
        if member[theta] == float(at):  # where the formula may hold only as a limit
            case = cases_at(family.law, theta, at)[0]
            if case.value == at and not case.law.has_open_end:
                return family_of(case.law.declaration)
    [(law, _)] = family.compiled.parts(list(member.values()))
    return family_of(law.declaration)


def _of_sample(sample: Sample, q: Family | Distribution) -> float | sp.Expr:
    if sample.has_intervals:
        raise DataError(
            "KLS needs exact or right-censored times, but some rows are left- or "
            "interval-censored. Compare by likelihood instead."
        )
    if sample.cutoff is not None:
        raise DataError(
            "KLS needs the sample's survival curve, which right-truncated data give only up to "
            "an unknown factor. Compare by likelihood instead."
        )
    steps = kaplan_meier(sample)
    if isinstance(q, Family):
        return _sample_formula(steps, q)
    value = numeric.sample_kls(steps.time, steps.survival, q.family.compiled, _scalars(q))
    if np.isnan(value):
        value = _real(_sample_formula(steps, q.family).subs(_exact(q.family, _scalars(q))))
    if np.isnan(value):
        raise WeibsymError(f"The integral for the KLS from {q} could not be found accurately.")
    return value


def _sample_formula(steps: Steps, q: Family) -> sp.Expr:
    times, survival = (
        [sp.Float(v, 17) if v else sp.S.Zero for v in column]
        for column in (steps.time, steps.survival)
    )
    return sample_kls(q.law, q.mean, times, survival)


@lru_cache(maxsize=256)
def _solved(p: Family, q: Family) -> dict[str, sp.Expr]:
    if any(f.law.has_open_end or f.declaration.defective for f in (p, q)):
        return {}
    second = _apart(p, q)[1]
    pair = Pair(p.law, second.law)
    if pair.reaches_below & pair.reaches_above == sp.false:
        raise NoEstimateError(
            f"No {q.name} distribution covers the support of {p.name}, so KL is infinite for "
            "all of them. Try a family with a wider support."
        )
    solved: dict[sp.Symbol, sp.Expr] = p.derivation.limited(_label(p, q), pair.closest, dict)
    names = zip(q.params, second.params.values(), strict=True)
    return {name: solved[symbol] for name, symbol in names if symbol in solved}


def _label(p: Family, q: Family) -> str:
    return f"closest({q.name}, to={p.name})"


def _as_formulas(p: Family, q: Family, solved: dict[str, sp.Expr]) -> dict[str, sp.Expr]:
    symbols = dict(zip(q.params, _apart(p, q)[1].params.values(), strict=True))
    unsolved, numerical = [name for name in q.params if name not in solved], {}
    for name in unsolved:
        function = implemented_function(f"{name}_min", _searcher(p, q, name))
        numerical[symbols[name]] = function(*p.params.values())
    if unsolved:
        note = f"{', '.join(unsolved)}: no closed form, found numerically"
        p.derivation.fallbacks[_label(p, q)] = note
    return {name: solved.get(name, symbols[name]).xreplace(numerical) for name in q.params}


def _searcher(p: Family, q: Family, name: str) -> Callable[..., float]:
    return lambda *values: _searched(p, q, tuple(map(float, values)))[name]


@lru_cache(maxsize=256)
def _searched(p: Family, q: Family, values: tuple[float, ...]) -> dict[str, float]:
    with suppress(NoEstimateError):
        return closest(q, to=p(*values))
    return dict.fromkeys(q.params, np.nan)
