# TO REMOVE: use differences.with_differences and quadratic_model.remaining_gain
from weibsym.numerics.differences import with_differences as with_differences
from weibsym.numerics.quadratic_model import remaining_gain

promise = remaining_gain
