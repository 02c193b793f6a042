"""All that the engine knows of one function of the language."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from math import inf

import mpmath
import sympy as sp
from sympy.core.function import ArgumentIndexError
from sympy.printing.latex import LatexPrinter

from weibsym.arrays import Values
from weibsym.caching import cached_property
from weibsym.numerics import special
from weibsym.numerics.order_slopes import Slopes

_MOST_EXTRA_BITS = 4000  # a level nearer to 1 than this would take seconds, and is not evaluated


@dataclass(frozen=True, eq=False)
class FunctionEntry:
    """A function that is smooth inside its domain needs nothing but its entry.

    Its float functions are functions of NumPy, `scipy.special` or `weibsym.numerics`.
    An exported module calls the first two kinds by name, and holds a copy of the third.
    Without a SymPy class, an argument that holds x in a cdf, sf or cumhazard needs `slopes`.
    """

    names: str  # in formulas, separated by spaces; none if only derivations bring it in
    arity: int | range
    sympy: type[sp.Function] | None = None  # where SymPy has no such class, one is made
    floats: Callable[..., Values] | None = None  # none if the compiler always restates it
    _: KW_ONLY
    means: Callable[..., sp.Expr] | None = None  # a call, in terms of other functions
    precise: Callable[..., mpmath.mpf] | None = None  # by default mpmath's of the same name
    log: Callable[..., Values] | None = None  # of its size, where `floats` may overflow
    sign: Callable[..., Values] | None = None  # beside `log`, unless it is positive
    # From the function and its arguments, the derivative by each; by default SymPy's. For one that
    # is None, central differences are taken with `step`, from that argument and the last.
    slopes: Callable[..., Sequence[sp.Expr | None]] | None = None
    step: Callable[[Values, Values], Values] = special.argument_step
    series: Callable[..., Slopes] | None = None  # those derivatives of `log`, within its reach
    is_joint: bool = False  # the series also gives `log` itself, within its `error`
    ulps: float = 4  # the rounding error of `floats`, in units of the last place
    # What adds to that where it varies: in `log` if there is one, and in units of 2^-53.
    error: Callable[..., Values] | None = None
    domain: tuple[sp.Expr, sp.Expr] = (-sp.oo, sp.oo)  # of the last argument, for a real value
    bounds: tuple[float, float] = (-inf, inf)  # on the value
    keeps_sign: bool = False  # that of its one argument
    direction: int = 0  # 1 if it rises over the whole line, -1 if it falls
    inverse: type[sp.Function] | None = None
    is_quantile: bool = False  # as its last argument runs from 0 to 1, it runs over its bounds
    expands: bool = False  # SymPy writes it out at whole numbers, so those are kept small
    at_zero: int | None = None  # its value wherever the last argument is 0, if its class is made
    latex: str = ""  # its symbol, where that is not its name

    def __call__(self, *arguments: sp.Expr) -> sp.Expr:
        if len(arguments) not in self.counts:
            raise TypeError(f"{self.names} does not take {len(arguments)} arguments")
        return self.means(*arguments) if self.means else self.head(*arguments)

    @property
    def counts(self) -> Sequence[int]:
        return self.arity if isinstance(self.arity, range) else [self.arity]

    @cached_property
    def head(self) -> type[sp.Function]:
        """Its class in SymPy expressions."""
        if self.sympy:
            return self.sympy
        name = self.names.split()[0]

        def fdiff(call: sp.Function, argindex: int = 1) -> sp.Expr:
            slope = self.slopes(call.func, *call.args)[argindex - 1] if self.slopes else None
            if slope is None:
                raise ArgumentIndexError(call, argindex)
            return slope

        def evaluate(*arguments: mpmath.mpf | int) -> mpmath.mpf:
            return (self.precise or getattr(mpmath, name))(*map(mpmath.mpmathify, arguments))

        def latex(call: sp.Function, printer: LatexPrinter, exp: str = "") -> str:
            symbol = self.latex or r"\operatorname{" + name.replace("_", r"\_") + "}"
            text = rf"{symbol}\left({', '.join(map(printer._print, call.args))}\right)"
            return f"{{{text}}}^{{{exp}}}" if exp else text

        methods: dict[str, object] = {
            "__module__": "weibsym.language.function_table",  # where pickle will ask for it
            "_eval_mpmath": lambda call: (evaluate, call.args),
            "_latex": latex,
            "fdiff": fdiff,
        }
        if self.at_zero is not None:
            value = sp.Integer(self.at_zero)
            methods["eval"] = classmethod(lambda _, *args: value if args[-1] is sp.S.Zero else None)
            methods["nargs"] = tuple(self.counts)
        if self.is_quantile:
            methods["_eval_evalf"] = _quantile_value
        return type(name, (sp.Function,), methods)


def _quantile_value(call: sp.Function, prec: int) -> sp.Expr | None:
    """SymPy rounds the level first, so it needs as many more bits as it shares with 1."""
    tail = (1 - call.args[-1]).evalf(3)
    extra = max(-mpmath.mag(tail._to_mpmath(10)), 0) if tail.is_Float and tail else 0
    return sp.Function._eval_evalf(call, prec + extra) if extra < _MOST_EXTRA_BITS else None
