"""A family of distributions: the symbolic side, and the way to a numeric member."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property, lru_cache
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

import sympy as sp

from weibsym.symbolic.declaration import Declaration
from weibsym.symbolic.law import Law

if TYPE_CHECKING:
    from weibsym.families.distribution import Distribution
    from weibsym.numeric.compiled import CompiledLaw


class Family:
    """Made by `declare` or `load`. Call it with parameter values to get a `Distribution`."""

    def __init__(self, declaration: Declaration) -> None:
        self.declaration = declaration
        self.law = Law(declaration)
        self.name = declaration.name
        self.x = declaration.x
        self.params: Mapping[str, sp.Symbol] = MappingProxyType(declaration.symbols)
        self.support = declaration.support

    @cached_property
    def compiled(self) -> CompiledLaw:
        from weibsym.numeric.compiled import CompiledLaw

        return CompiledLaw(self.law)

    def __call__(self, /, *values: Any, **named: Any) -> Distribution:
        from weibsym.families.distribution import Distribution

        return Distribution.of(self, values, named)

    def __repr__(self) -> str:
        return f"Family({self.name}: {', '.join(self.params)})"

    def __reduce__(self) -> tuple[Any, ...]:
        return family_of, (self.declaration,)


@lru_cache(maxsize=256)
def family_of(declaration: Declaration) -> Family:
    """One Family per declaration, so that a worker process compiles each only once."""
    return Family(declaration)
