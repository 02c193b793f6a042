"""What stands in for each function of NumPy and SciPy in native code.

Those without a vector form are called lane by lane, in SciPy's or the system's own C library.
"""

import ctypes
import operator
import os
from collections.abc import Callable, Iterable
from functools import cache, partial

import numpy as np
import scipy.special as sc

from weibsym.compiler.backends.native import elementary
from weibsym.compiler.backends.native.lanes import FLAGS, Lanes, NotCoveredError, Operand

_MATHS = {np.power: "pow", np.arctan2: "atan2", np.hypot: "hypot"} | {
    getattr(np, name): name.replace("arc", "a")
    for stem in ("sin", "cos", "tan", "sinh", "cosh", "tanh")
    for name in (stem, f"arc{stem}")
}
_SPECIAL = (sc.log_ndtr, sc.ndtr, sc.erf, sc.erfc, sc.erfcx, sc.gammaln, sc.gammasgn, sc.digamma)
_OF_ONE_DOUBLE = b"double (double, int __pyx_skip_dispatch)"  # the name of SciPy's capsule


def _where(test: Lanes | bool, then: Operand, otherwise: Operand) -> Lanes:
    if not isinstance(test, Lanes) or test.kind != FLAGS:
        raise NotCoveredError("a test that is no comparison of rows")
    return test.where(then, otherwise)


def _maximum(a: Lanes, b: Lanes) -> Lanes:
    return (b != b).where(b, elementary.at_least(a, b))


def _minimum(a: Lanes, b: Lanes) -> Lanes:
    return (b != b).where(b, elementary.at_most(a, b))


def _polynomial(coefficients: Iterable[float], x: Lanes) -> Lanes:
    total = x.listing.operand(0.0)
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


def _intrinsic(name: str, x: Lanes) -> Lanes:
    return x.listing.intrinsic(name, x)


def _from_maths(name: str, first: Lanes, *rest: Operand) -> Lanes:
    function = getattr(ctypes.CDLL(None), name, None) if os.name == "posix" else None
    if function is None:
        raise NotCoveredError(name)
    address = ctypes.cast(function, ctypes.c_void_p).value
    assert address
    return first.listing.lane_by_lane(address, [first, *rest], [])


def _from_scipy(name: str, x: Lanes) -> Lanes:
    return x.listing.lane_by_lane(_scipy_address(name), [x], ["i32 0"])


@cache
def _scipy_address(name: str) -> int:
    """From SciPy's interface for Cython, which may hold a real and a complex version."""
    from scipy.special import cython_special

    is_valid, pointer = (
        ctypes.PYFUNCTYPE(result, ctypes.py_object, ctypes.c_char_p)((symbol, ctypes.pythonapi))
        for symbol, result in (
            ("PyCapsule_IsValid", ctypes.c_int),
            ("PyCapsule_GetPointer", ctypes.c_void_p),
        )
    )
    capsules = getattr(cython_special, "__pyx_capi__", {})
    for key in (name, f"__pyx_fuse_0{name}", f"__pyx_fuse_1{name}"):
        if key in capsules and is_valid(capsules[key], _OF_ONE_DOUBLE):
            return pointer(capsules[key], _OF_ONE_DOUBLE)
    raise NotCoveredError(name)


RULES: dict[object, Callable[..., Lanes]] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.negative: operator.neg,
    np.less: operator.lt,
    np.less_equal: operator.le,
    np.greater: operator.gt,
    np.greater_equal: operator.ge,
    np.equal: operator.eq,
    np.abs: abs,
    np.isnan: lambda x: x != x,
    np.isfinite: lambda x: abs(x) < np.inf,
    np.sign: lambda x: (x > 0).where(1.0, (x < 0).where(-1.0, abs(x))),
    np.heaviside: lambda x, at: (x > 0).where(1.0, (x < 0).where(0.0, (x == 0).where(at, x))),
    np.where: _where,
    np.maximum: _maximum,
    np.minimum: _minimum,
    np.fmax: lambda a, b: (a != a).where(b, elementary.at_least(a, b)),
    np.fmin: lambda a, b: (a != a).where(b, elementary.at_most(a, b)),
    np.clip: lambda x, low, high: np.minimum(np.maximum(x, low), high),
    np.polyval: _polynomial,
    np.sqrt: partial(_intrinsic, "sqrt"),
    np.floor: partial(_intrinsic, "floor"),
    np.exp: elementary.exp,
    np.expm1: elementary.expm1,
    np.log: elementary.log_of,
    np.log1p: elementary.log1p,
    np.logaddexp: elementary.logaddexp,
    sc.expit: elementary.expit,
    sc.exprel: elementary.exprel,
    **{function: partial(_from_maths, name) for function, name in _MATHS.items()},
    **{function: partial(_from_scipy, function.__name__) for function in _SPECIAL},
}
