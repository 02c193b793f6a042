"""Find the family of the catalogue that a formula is, in other parameters.

Each of its parameters is guessed to be a simple product or power of the formula's. A guess that
holds at one point is then proved.
"""

from itertools import combinations, permutations, product

import numpy as np
import sympy as sp

from weibsym.families.evaluation.compiled_law import UNCHECKED
from weibsym.families.family import Family, built_in
from weibsym.families.toml_files import CATALOG_FILES
from weibsym.numerics.cpu_limit import within

_MOST_PARAMETERS = 3  # the guesses grow as a power of their number
_LEVELS = np.array([0.13, 0.42, 0.66, 0.91])  # the quantiles at which a guess is tried
_AGREEMENT, _SECONDS = 1e-8, 2


def namesake(family: Family) -> Family | None:
    """One that has as many parameters, and is proved to hold every member of this family."""
    count = len(family.params)
    if count > _MOST_PARAMETERS or family.declaration.defective:
        return None
    law, guesses = family.compiled, _guesses(list(family.params.values()))
    with np.errstate(all="ignore"):
        member = [float(values[0]) for values in law.probes(1, 0.7)]
        x = law.quantile(_LEVELS, member, tolerance=UNCHECKED)
        wanted = law.logpdf(x, member, UNCHECKED)
        at = dict(zip(family.params.values(), member, strict=True))
        numbers = np.array([complex(guess.subs(at)).real for guess in guesses])
        choices = np.array(list(product(range(len(guesses)), repeat=count))).T
        for other in map(built_in, CATALOG_FILES):
            if len(other.params) != count or other.support != family.support:
                continue
            low, high = np.array([p.bounds for p in other.declaration.parameters]).T[:, :, None]
            own = choices[:, ((numbers[choices] > low) & (numbers[choices] < high)).all(axis=0)]
            # Most guesses are wild, and one that overflows is not worth a value by mpmath.
            found = other.compiled.density.plain(x, *numbers[own][:, :, None])
            for choice in own.T[(np.abs(found - wanted) < _AGREEMENT).all(axis=1)]:
                if _is_proved(family, other, [guesses[k] for k in choice]):
                    return other
    return None


def _guesses(symbols: list[sp.Symbol]) -> list[sp.Expr]:
    half, signs = sp.S.Half, (1, -1)
    found = [s**power for s in symbols for power in signs]
    found += [c * s**p for s in symbols for c, p in ((1, -half), (sp.sqrt(half), -half))]
    found += [a**p * b**q for a, b in combinations(symbols, 2) for p in signs for q in signs]
    return found + [a ** (p / b) for a, b in permutations(symbols, 2) for p in signs]


def _is_proved(family: Family, other: Family, values: list[sp.Expr]) -> bool:
    known = {other.x: family.x, **dict(zip(other.params.values(), values, strict=True))}
    for parameter, value in zip(other.declaration.parameters, values, strict=True):
        low, high = family.law.domain.span(value)
        if low < parameter.bounds[0] or high > parameter.bounds[1]:
            return False
    difference = family.law.logpdf - other.law.logpdf.xreplace(known)
    try:
        return bool(within(_SECONDS, lambda: sp.simplify(sp.expand(difference, force=False))) == 0)
    except TimeoutError:
        return False
