# TO REMOVE: use families.family
from weibsym.families.family import Distribution, checked_values

__all__ = ["Distribution", "checked_values"]
