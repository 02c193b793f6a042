"""`Family` and `Distribution`, and the look-up of a family by name or file.

They share a module since each makes the other: a family is called for a distribution, and a
distribution may be given its family by name. Their methods are in the two base classes.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, cast

import numpy as np
from numpy.typing import ArrayLike

from weibsym.data.sample import as_floats
from weibsym.errors import FormulaError, WeibsymError
from weibsym.families.combinations.order_statistics import order_statistic_of
from weibsym.families.combinations.text import is_combination, read_combination
from weibsym.families.fields import declaration_from, fields_of
from weibsym.families.formulas import FamilyFormulas
from weibsym.families.member_functions import MemberFunctions
from weibsym.families.parameter_values import check_dependent_ranges, check_range
from weibsym.families.toml_files import CATALOG_FILES, faults_in, read_toml, toml_text
from weibsym.families.validation.validity import check_distribution
from weibsym.language.declaration import Declaration
from weibsym.language.parser import suggestion
from weibsym.language.vocabulary import spelled
from weibsym.progress import watched

if TYPE_CHECKING:
    from scipy.stats.distributions import rv_frozen


class Family(FamilyFormulas):
    """Made from a `declaration` by `declare` or `load`. Call it with values for a `Distribution`.

    Its formulas are SymPy expressions in `x` and the symbols of `params`, derived on first use.
    The functions of `x` hold inside the support. What has no closed form holds an `Integral`.

    >>> ws.catalog["exponential"].sf
    exp(-rate*x)
    """

    def __call__(self, /, *values: ArrayLike, **named: ArrayLike) -> Distribution:
        """The member with these parameters, in the order of `params` or by name."""
        return Distribution.of(self, values, named)

    @watched("deriving")
    def order_statistic(self, k: int, n: int) -> Family:
        """The family of the `k`-th smallest of `n` independent values, in the same parameters.

        >>> ws.catalog["exponential"].order_statistic(1, 3).mean
        1/(3*rate)
        """
        return family_of(order_statistic_of(self.law, k, n))

    def to_toml(self) -> str:
        """The text of a TOML file that `load` reads as this family. It needs no other file.

        >>> print(ws.declare("decay", sf="exp(-a*x)", params={"a": (0, np.inf)}).to_toml())
        name = "decay"
        sf = "exp(-a*x)"
        <BLANKLINE>
        [params]
        a = [0, inf]
        <BLANKLINE>
        """
        return toml_text(fields_of(self.declaration))

    def __repr__(self) -> str:
        read = f"; read as {text}" if (text := self.declaration.reading) else ""
        return f"Family({self.name}: {', '.join(self.params)}{read})"

    def __reduce__(self) -> tuple[Callable[[Declaration], Family], tuple[Declaration]]:
        return family_of, (self.declaration,)


FamilyLike = Family | str | PathLike[str]  # or its name, its TOML file, or "cure(weibull)"

_MAX_FILES = 8  # each naming the next as its base
_MAX_TABLES = 24  # each declaring the next in place: enough for those files and their combinations


@dataclass(frozen=True, init=False, eq=False, repr=False)
class Distribution(MemberFunctions):
    """The member of `family` that has the `params`; most often made by calling the family.

    Parameters may be arrays, which broadcast with the points.

    >>> print(ws.Distribution("weibull", {"shape": 2, "scale": 100}).sf(50).round(4))
    0.7788
    """

    family: Family
    params: dict[str, float]

    def __init__(self, family: FamilyLike, params: Mapping[str, ArrayLike]) -> None:
        family = as_family(family)
        names = ", ".join(family.params)
        if not hasattr(params, "items"):
            raise WeibsymError(f"params must map each of {names} to its value.")
        given = checked_values(family, params)
        if missing := [name for name in family.params if name not in given]:
            raise WeibsymError(
                f"{family.name} needs one value for each of {names}; {missing[0]} has none."
            )
        object.__setattr__(self, "family", family)
        object.__setattr__(self, "params", {name: given[name] for name in family.params})
        low, high = self.support()
        if not np.all(low < high):
            raise WeibsymError(f"{self} has an empty support, from {low} to {high}.")

    @classmethod
    def of(
        cls, family: Family, values: Sequence[ArrayLike], named: Mapping[str, ArrayLike]
    ) -> Distribution:
        """The member that has these first `values`, and the others `named`."""
        names = list(family.params)
        if any(isinstance(value, Mapping) for value in values):
            raise WeibsymError(f"Pass a mapping of parameters as {family.name}(**mapping).")
        if len(values) > len(names):
            raise WeibsymError(f"{family.name} needs one value for each of {', '.join(names)}.")
        given, by_name = dict(zip(names, values, strict=False)), checked_values(family, named)
        if twice := [name for name in given if name in by_name]:
            raise WeibsymError(
                f"{family.name} needs one value for each of {', '.join(names)}; {twice[0]} has two."
            )
        return cls(family, {**given, **by_name})

    def to_scipy(self) -> rv_frozen:
        """A frozen `scipy.stats.rv_continuous` that calls this distribution."""
        from weibsym.families.scipy_adapter import frozen  # scipy.stats is slow to import

        return frozen(self)

    def __repr__(self) -> str:
        shown = (f"{k}={v}" if np.ndim(v) else f"{k}={v:.6g}" for k, v in self.params.items())
        return f"{self.family.name}({', '.join(shown)})"


def checked_values(family: Family, named: Mapping[str, ArrayLike]) -> dict[str, float]:
    """Values for some of a family's parameters, under their declared names and within range."""
    # `lambda` cannot be a keyword in Python, so `lambda_` and `λ` stand for it.
    parameters = {
        spelled(p.name) + end: p for end in ("_", "") for p in family.declaration.parameters
    }
    values = {}
    for name, given in named.items():
        parameter = parameters.get(spelled(str(name)))
        if parameter is None:
            raise WeibsymError(
                f"{family.name} has no parameter {name!r}. It has {', '.join(family.params)}."
            )
        if parameter.name in values:
            raise WeibsymError(f"{parameter.name} is given twice, the second time as {name!r}.")
        value = as_floats(given, parameter.name)
        check_range(family.name, parameter, value)
        values[parameter.name] = cast(float, value) if value.ndim else float(value)
    try:
        np.broadcast(*values.values())
    except ValueError:
        raise WeibsymError("The parameters' arrays have shapes that do not broadcast.") from None
    check_dependent_ranges(family, values)
    return values


@lru_cache(maxsize=256)
def family_of(declaration: Declaration) -> Family:
    """One Family per declaration, so that a worker process compiles each only once."""
    return Family(declaration)


@cache
def built_in(name: str) -> Family:
    """The tests put the catalogue's files through the checks that a user's file gets on loading."""
    fields = read_toml(CATALOG_FILES[name])
    return family_of(declaration_from(fields, lambda base: built_in(str(base)).declaration))


@watched("reading the formula")
def load(path: str | PathLike[str]) -> Family:
    """Read a family from the TOML file at `path`. Its name is the file's unless it gives one.

    >>> ws.load("weibsym/families/catalog/gamma.toml")
    Family(gamma: shape, scale)
    """
    return _loaded(path, ())


def _loaded(path: str | PathLike[str], files: tuple[Path, ...]) -> Family:
    """`files` are those being read, each of which names the next."""
    fields, file = read_toml(path), Path(path).absolute()
    with faults_in(path):
        if any(map(file.samefile, files)):
            raise FormulaError("It is its own base. A base must be another family.")
        if len(files) == _MAX_FILES:
            raise FormulaError(f"Bases may be nested {_MAX_FILES} files deep at most.")
        return family_from({"name": Path(path).stem} | fields, (*files, file))


def family_from(
    fields: Mapping[str, object], files: tuple[Path, ...] = (), depth: int = 0
) -> Family:
    """The family that the fields declare, once it is seen to be a distribution."""

    def part(given: object) -> Declaration:
        if isinstance(given, Mapping):
            if depth == _MAX_TABLES:
                raise FormulaError(f"Families may be nested {_MAX_TABLES} deep at most.")
            return family_from({"name": "family", **given}, files, depth + 1).declaration
        return _found(cast(FamilyLike, given), files).declaration

    family = family_of(declaration_from(fields, part))
    if "combination" not in fields:  # which is a distribution if its components are
        check_distribution(family.compiled)
    return family


def as_family(family: FamilyLike) -> Family:
    """A Family from a Family, a catalogue name, a TOML file or text such as "cure(weibull)"."""
    return _found(family, ())


def _found(family: FamilyLike, files: tuple[Path, ...]) -> Family:
    """A path that a file gives starts from that file's folder."""
    if isinstance(family, Family):
        return family
    if isinstance(family, str) and family.lower() in CATALOG_FILES:
        return built_in(family.lower())
    if isinstance(family, str) and is_combination(family):
        return family_of(read_combination(family, lambda name: _found(name, files).declaration))
    if isinstance(family, PathLike) or (
        isinstance(family, str) and family.lower().endswith(".toml")
    ):
        return _loaded(files[-1].parent / family if files else family, files)
    if isinstance(family, Distribution):
        raise FormulaError(
            f"{family!r} has values for its parameters, and a family is needed here. Give its "
            ".family, and hold parameters with fixed= in a fit or over= in a claim."
        )
    hint = suggestion(family, CATALOG_FILES) if isinstance(family, str) else ""
    raise FormulaError(
        f"Unknown family {family!r:.60}.{hint} Give a .toml file, a declared family, "
        f"text such as cure(weibull), or one of: {', '.join(CATALOG_FILES)}."
    )
