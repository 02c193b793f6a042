"""What the public functions share."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

    from weibsym.arrays import Values


class NoMaximumError(ValueError):
    """The data are valid, but the likelihood has no maximum, or none was found."""


class PublicFunction(Protocol):
    def __call__(self, *args: ArrayLike, **named: ArrayLike) -> Values: ...


def takes_declared_names(renamed: Mapping[str, str]) -> Callable[[PublicFunction], PublicFunction]:
    """Let function(x, **fit(time)) work, though a declared name cannot be an argument's."""

    def decorate(function: PublicFunction) -> PublicFunction:
        @functools.wraps(function)
        def renaming(*args: ArrayLike, **named: ArrayLike) -> Values:
            return function(*args, **{renamed.get(key, key): v for key, v in named.items()})

        return renaming

    return decorate
