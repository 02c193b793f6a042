"""The members of a family at which its declaration is checked."""

from collections.abc import Iterator

import numpy as np
import sympy as sp
from sympy.core.relational import Relational

from weibsym.arrays import Bools, Floats, floats
from weibsym.families.evaluation.compiled_law import CompiledLaw
from weibsym.numerics import transforms

Members = list[Floats]  # an array for each parameter
_FAR = 3.0  # the log of a size that the members near 1 do not reach
_PLAINEST, _SCATTERED = (3, 0.7), (17, _FAR)  # so many members, within such a log of 1
_CANDIDATES = 160  # for each place; most put no probability there
_FOR_EACH_PLACE, _MOST_PLACES = 3, 12  # these keep the check of a declaration quick
_THIN, _DENSE = -3, 2  # a log-density of log x between these spreads its mass around x
_LARGEST = 1e150  # the square of a larger constant would overflow
# A scale, a rate, or the coefficient of a power of x goes as such a power of the unit of x.
_POWERS = (0, 0, 0, 0, 1, 1, -1, -1, 2, -2)


def trial_members(law: CompiledLaw) -> Members:
    """The plainest come first.

    A fault on a far branch of the formula shows only in members that put probability there.
    """
    near = _near_members(law)
    return list(np.hstack([near, _far_from(law, near)]) if near.size else near)


def _near_members(law: CompiledLaw) -> Floats:
    return np.hstack([law.probes(*_PLAINEST), law.probes(*_SCATTERED)])


def unsifted(law: CompiledLaw) -> Members:
    """Scattered values, with those that make no member left in."""
    shape = (len(law.symbols), _CANDIDATES)
    return law.member_at(np.random.default_rng(1).uniform(-_FAR, _FAR, shape))


def far_members(law: CompiledLaw) -> Floats:
    """A column for each member that a constant far from 1 bears on. Most formulas have none."""
    near = _near_members(law)
    return _far_from(law, near) if near.size else near


def _far_from(law: CompiledLaw, near: Floats) -> Floats:
    with np.errstate(all="ignore"):
        far = [_with_mass_at(law, place) for place in _far_places(law, near[:, 0])]
        switched = [_valid(law, member[:, None]) for member in _across_switches(law, near[:, 0])]
    return np.hstack([near[:, :0], *switched, *far])


def described(law: CompiledLaw, values: Members, column: int) -> str:
    return ", ".join(f"{s} = {v[column]:.4g}" for s, v in zip(law.symbols, values, strict=True))


def cuts_of(law: CompiledLaw, values: Members) -> tuple[Floats, Floats]:
    """The landmarks' coordinates, a column for each member, and the size to which they round."""
    points, unit = law.cuts(values)
    t = np.sort(np.array(np.broadcast_arrays(values[0], *points))[1:], axis=0)
    return t, np.maximum(np.abs(t), unit)


def is_extreme(law: CompiledLaw, values: Members) -> Bools:
    """Whether a parameter is far from 1. As a shape, it may spread the mass beyond any float."""
    pairs = zip(values, law.declaration.parameters, strict=True)
    return np.any([np.abs(transforms.coordinate(v, *p.bounds)) > _FAR for v, p in pairs], axis=0)


def _sizes(expr: sp.Basic) -> list[float]:
    sizes = (abs(float(number)) for number in expr.atoms(sp.Rational))
    return sorted({size for size in sizes if 1 / _LARGEST < size < _LARGEST})


def _far_places(law: CompiledLaw, member: Floats) -> list[float]:
    """The values of x that the formula's landmarks and constants point to, if far from 1."""
    ends = law.axis(list(member))
    marks = [float(transforms.point(floats(t), *ends)) for t in law.cuts(list(member)).points]
    sizes = [size**power for size in _sizes(law.declaration.formula) for power in (1, -1)]
    places: dict[tuple[bool, int], float] = {}
    for x in [*marks, *sizes, *(-size for size in sizes)]:
        if np.isfinite(x) and x and abs(np.log(abs(x))) > _FAR and (x > 0 or law.x.sign <= 0):
            places.setdefault((x > 0, round(np.log(abs(x)))), x)
    return list(places.values())[:_MOST_PLACES]


def _with_mass_at(law: CompiledLaw, x: float) -> Floats:
    """A few members that spread their mass around x, with the fewest extreme parameters."""
    rng, parameters = np.random.default_rng(2), law.declaration.parameters
    shape = (len(parameters), _CANDIDATES)
    powers = rng.choice(_POWERS, shape)
    powers = powers[:, np.argsort(np.abs(powers).sum(axis=0), kind="stable")]
    rows = []
    for parameter, power, jitter in zip(parameters, powers, rng.uniform(-1, 1, shape), strict=True):
        size = np.exp(power * np.log(abs(x)) + jitter) * rng.choice([1, 1, -1], _CANDIDATES)
        least, most = parameter.bounds
        size = np.abs(size) if least >= 0 else -np.abs(size) if most <= 0 else size
        is_taken = (power != 0) & (least < size) & (size < most)
        rows.append(np.where(is_taken, size, transforms.point(jitter, least, most)))
    members = _valid(law, np.array(rows))
    around = x * np.array([[0.9], [1.1]])
    low, high = law.support(list(members))
    mass = law.density.plain(around, *members) + np.log(abs(x))
    sides = ((mass > _THIN) & (mass < _DENSE) & (low < around) & (around < high)).sum(axis=0)
    # Those with probability on both sides come first, since one side may be free of a parameter.
    best = np.argsort(-sides, kind="stable")[:_FOR_EACH_PLACE]
    return members[:, best[sides[best] > 0]]


def _across_switches(law: CompiledLaw, member: Floats) -> Iterator[Floats]:
    """The member with a parameter on either side of each constant in a switch that x is not in."""
    formula = law.declaration.formula
    parts = formula.atoms(Relational, sp.Min, sp.Max, sp.Abs, sp.sign)
    for part in sorted((p for p in parts if not p.has(law.law.x)), key=sp.default_sort_key):
        for i in (i for i, symbol in enumerate(law.symbols) if part.has(symbol)):
            for size in (size for size in _sizes(part) if abs(np.log(size)) > _FAR / 2):
                for value in np.outer([size, 1 / size], [0.7, 1.4, -0.7, -1.4]).ravel():
                    yield np.where(np.arange(len(member)) == i, value, member)


def _valid(law: CompiledLaw, members: Floats) -> Floats:
    return members[:, law.is_member(list(members))]
