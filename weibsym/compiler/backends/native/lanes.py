"""Vectors that write LLVM's assembly language as NumPy code runs on them.

A function of arrays is called once with `Lanes` in their place, and each operation adds a line to
a `Listing`. So a formula has one definition for both back ends. Nothing is reordered or fused but
by `fma`, and the processor has no say in the number of lanes, so all give the same bits.
"""

from __future__ import annotations

import struct
from collections.abc import Callable, Mapping, Sequence
from typing import NoReturn

import numpy as np

FLOATS, INTEGERS, FLAGS = "double", "i64", "i1"
Rules = Mapping[object, Callable[..., "Lanes"]]  # what stands in for each of NumPy's functions


class NotCoveredError(Exception):
    """The function does something that has no native form."""


class Listing:
    """The body of one function. Each of its blocks must lie on every path to the later ones."""

    def __init__(self, rules: Rules, width: int) -> None:
        self.rules, self.width, self.floats = rules, width, f"<{width} x {FLOATS}>"
        self.lines, self.declarations = list[str](), dict[str, None]()
        self._names: dict[str, str] = {}

    def vector(self, kind: str) -> str:
        return f"<{self.width} x {kind}>"

    def value(self, instruction: str) -> str:
        """The name of an instruction's result. One that was written before is used again."""
        if instruction not in self._names:
            self._names[instruction] = f"%v{len(self._names)}"
            self.lines.append(f"{self._names[instruction]} = {instruction}")
        return self._names[instruction]

    def lanes(self, instruction: str, kind: str = FLOATS) -> Lanes:
        return Lanes(self, self.value(instruction), kind)

    def operand(self, given: Operand, kind: str = FLOATS) -> Lanes:
        if isinstance(given, Lanes):
            return given.where(1.0, 0.0) if given.kind == FLAGS and kind == FLOATS else given
        if np.ndim(given):
            raise NotCoveredError("an array")
        element = f"0x{struct.pack('>d', given).hex()}" if kind == FLOATS else int(given)
        return Lanes(self, f"splat ({kind} {element})", kind)

    def splat(self, name: str, kind: str = FLOATS) -> Lanes:
        """One number in every lane."""
        vector, mask = self.vector(kind), f"{self.vector('i32')} zeroinitializer"
        first = self.value(f"insertelement {vector} poison, {kind} {name}, i32 0")
        return self.lanes(f"shufflevector {vector} {first}, {vector} poison, {mask}", kind)

    def intrinsic(self, name: str, *args: Operand) -> Lanes:
        function = f"{self.floats} @llvm.{name}.v{self.width}f64"
        self.declarations[f"declare {function}({', '.join([self.floats] * len(args))})"] = None
        return self.lanes(f"call {function}({', '.join(self.operand(a).typed for a in args)})")

    def lane_by_lane(self, address: int, args: Sequence[Operand], extra: Sequence[str]) -> Lanes:
        """A C function of doubles, which may take `extra` arguments after them."""
        function, result = self.value(f"inttoptr i64 {address} to ptr"), "poison"
        for lane in range(self.width):
            own = (self.value(f"extractelement {self.operand(a).typed}, i32 {lane}") for a in args)
            listed = ", ".join([*(f"double {name}" for name in own), *extra])
            found = self.value(f"call double {function}({listed})")
            result = self.value(f"insertelement {self.floats} {result}, double {found}, i32 {lane}")
        return Lanes(self, result, FLOATS)

    def rule(self, function: object) -> Callable[..., Lanes]:
        if function not in self.rules:
            raise NotCoveredError(getattr(function, "__name__", ""))
        return self.rules[function]


def _operator(floats: str, others: str, swapped: bool = False) -> Callable[..., Lanes]:
    def apply(self: Lanes, other: Operand) -> Lanes:
        kind = self.kind if self.kind == INTEGERS or not floats else FLOATS
        a, b = self.listing.operand(self, kind), self.listing.operand(other, kind)
        a, b = (b, a) if swapped else (a, b)
        instruction = floats if kind == FLOATS else others
        result = FLAGS if "cmp" in instruction else kind
        return self.listing.lanes(f"{instruction} {a.typed}, {b.name}", result)

    return apply


class Lanes:
    """A vector of floats, integers or flags, with NumPy's operators."""

    def __init__(self, listing: Listing, name: str, kind: str) -> None:
        self.listing, self.name, self.kind = listing, name, kind

    @property
    def typed(self) -> str:
        return f"{self.listing.vector(self.kind)} {self.name}"

    def where(self, then: Operand, otherwise: Operand) -> Lanes:
        a, b = self.listing.operand(then), self.listing.operand(otherwise)
        return self.listing.lanes(f"select {self.typed}, {a.typed}, {b.typed}")

    def fma(self, factor: Operand, term: Operand) -> Lanes:
        """self * factor + term, rounded once"""
        return self.listing.intrinsic("fma", self, factor, term)

    def reinterpreted(self) -> Lanes:
        """The bits of floats as integers, or the reverse."""
        kind = INTEGERS if self.kind == FLOATS else FLOATS
        return self.listing.lanes(f"bitcast {self.typed} to {self.listing.vector(kind)}", kind)

    __add__, __radd__ = _operator("fadd", "add"), _operator("fadd", "add", True)
    __sub__, __rsub__ = _operator("fsub", "sub"), _operator("fsub", "sub", True)
    __mul__, __rmul__ = _operator("fmul", "mul"), _operator("fmul", "mul", True)
    __truediv__, __rtruediv__ = _operator("fdiv", "sdiv"), _operator("fdiv", "sdiv", True)
    __and__ = __rand__ = _operator("", "and")
    __or__ = __ror__ = _operator("", "or")
    __xor__ = _operator("", "xor")
    __lshift__, __rshift__ = _operator("", "shl"), _operator("", "ashr")
    __lt__, __le__ = _operator("fcmp olt", "icmp slt"), _operator("fcmp ole", "icmp sle")
    __gt__, __ge__ = _operator("fcmp ogt", "icmp sgt"), _operator("fcmp oge", "icmp sge")
    __eq__ = _operator("fcmp oeq", "icmp eq")  # type: ignore[assignment]
    __ne__ = _operator("fcmp une", "icmp ne")  # type: ignore[assignment]

    def __neg__(self) -> Lanes:
        return self.listing.lanes(f"fneg {self.listing.operand(self).typed}")

    def __invert__(self) -> Lanes:
        return self ^ True

    def __abs__(self) -> Lanes:
        return self.listing.intrinsic("fabs", self)

    def __pow__(self, exponent: Operand) -> Lanes:
        return self.listing.rule(np.power)(self, exponent)

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *args: Operand, **more: object
    ) -> Lanes:
        if method != "__call__" or more:
            raise NotCoveredError(f"{ufunc.__name__}.{method}")
        return self.listing.rule(ufunc)(*map(self.listing.operand, args))

    def __array_function__(
        self, function: object, types: object, args: Sequence[object], more: Mapping[str, object]
    ) -> Lanes:
        if more:
            raise NotCoveredError("a keyword")
        return self.listing.rule(function)(*args)

    def _refuse(self, *args: object, **more: object) -> NoReturn:
        raise NotCoveredError("a use of the values themselves")

    # Code that branches on values, or picks some out, cannot be followed in one call.
    __array__ = __bool__ = __float__ = __int__ = __len__ = __getitem__ = __getattr__ = _refuse
    __mod__ = __rmod__ = __rpow__ = __floordiv__ = _refuse


Operand = Lanes | float
