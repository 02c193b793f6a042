"""A cached property that threads can share."""

import functools
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from functools import cached_property
else:

    class cached_property(functools.cached_property):
        """Python 3.11's takes one lock for all instances. Two threads then wait for each other for
        ever, as when one derives a density from a hazard and the other a hazard from a density.

        Here both may compute the value, and both get the one that was stored first.
        """

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            return vars(instance).setdefault(self.attrname, self.func(instance))


__all__ = ["cached_property"]
