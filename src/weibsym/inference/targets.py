"""What an interval is for: a formula in a fit's parameters and in its distribution's functions."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from weibsym.errors import FormulaError, WeibsymError
from weibsym.estimation.model import Model
from weibsym.estimation.result import Fit
from weibsym.inference.simulation import as_regression
from weibsym.numeric import axis, functionals, ops
from weibsym.numeric.axis import Axis
from weibsym.numeric.calculus import Derivative
from weibsym.numeric.codegen import compile_function
from weibsym.numeric.compiled import sign_of
from weibsym.numeric.graph import Node, const, linear, var
from weibsym.numeric.rewrite import Rewriter
from weibsym.symbolic.declaration import Parameter
from weibsym.symbolic.domain import Domain
from weibsym.symbolic.parser import parse

_FUNCTIONS = {name: sp.Function(name) for name in ("quantile", *functionals.OF_X)}
_LINE = (-np.inf, np.inf)


class Target:
    """A function of the fit's parameters, each column of an array being one set of them."""

    def __init__(self, fit: Fit, text: str, at: Any = None) -> None:
        if not isinstance(text, str):
            raise FormulaError(
                f'A target is text, such as "shape" or "quantile(0.1)", not {text!r:.60}.'
            )
        self.fit, self.text, self._at = fit, text, at
        self._family, self._regression = fit.family, as_regression(fit)
        if at is not None and not self._regression:
            raise WeibsymError("at= gives covariate values, so it applies only to a regression.")
        declared = {p.name: p for p in fit.family.declaration.parameters}
        self.variables = [
            var(f"estimate{i}", sign_of(declared[name].symbol) if name in declared else 0)
            for i, name in enumerate(fit.params)
        ]
        self._nodes: dict[sp.Symbol, Node] = {}
        self._spans: dict[sp.Symbol, tuple[float, float]] = {}
        expr = self._parsed(declared)
        self.node = Rewriter(self._nodes).value(expr)
        self.range = self._spans[expr] if expr.is_Symbol else Domain(self._spans).span(expr)
        self.estimate = float(self(np.array(list(fit.params.values()))))
        if np.isnan(self.estimate):
            raise FormulaError(f"The target {text!r} has no value at the estimates.")

    def __call__(self, parameters: Any) -> Any:
        with np.errstate(all="ignore"):
            return self._value(*parameters)[0] + np.zeros(parameters.shape[1:])

    def unbounded(self, parameters: Any) -> tuple[Any, Any]:
        """The target with its range mapped onto the whole line, and the gradient of that."""
        with np.errstate(all="ignore"):
            value, *gradient = np.broadcast_arrays(*self._unbounded(*parameters), parameters[0])[
                :-1
            ]
        return value, np.array(gradient)

    def from_unbounded(self, t: Any) -> Any:
        with np.errstate(over="ignore"):
            return axis.point(t, *self.range)

    @cached_property
    def _value(self) -> Callable[..., tuple]:
        return compile_function(self.variables, [self.node])

    @cached_property
    def _unbounded(self) -> Callable[..., tuple]:
        ends = (const(end) if np.isfinite(end) else None for end in self.range)
        t = Axis(*ends).coordinate(self.node)
        if self.range == (0, 1):  # 1 - p would lose a probability near 1
            t = ops.log(self.node) - ops.log1mexp(ops.log(self.node))
        return compile_function(self.variables, [t, *(Derivative(v)(t) for v in self.variables)])

    @cached_property
    def _member(self) -> Sequence[Node]:
        if not self._regression:
            return self.variables
        design = self._regression.design
        if self._at is None and len(design.covariates.columns):
            example = ", ".join(f'"{name}": ...' for name in design.covariates)
            raise WeibsymError(
                f"In a regression, {self.text} depends on the covariates: give at={{{example}}} "
                "(--at)."
            )
        row = design.row({} if self._at is None else self._at)
        predictor = linear(zip(row.tolist(), self.variables, strict=False))
        return self._regression.link.member_graph(predictor, self.variables[len(row) :])

    def _range(self, parameter: Parameter) -> tuple[float, float]:
        """A threshold cannot pass the observation nearest to it."""
        (low, high), sample = parameter.bounds, self.fit.sample
        estimate, ends = self.fit.params[parameter.name], self._family.support
        if parameter.symbol == ends[0] and estimate <= sample.upper.min():
            high = min(high, float(sample.upper.min()))
        if parameter.symbol == ends[1] and estimate >= sample.lower.max():
            low = max(low, float(sample.lower.max()))
        return low, high

    def _symbol(self, node: Node, span: tuple[float, float]) -> sp.Symbol:
        symbol = sp.Dummy(**{"positive" if span[0] >= 0 else "real": True})
        self._nodes[symbol], self._spans[symbol] = node, span
        return symbol

    def _parsed(self, declared: dict[str, Parameter]) -> sp.Expr:
        family, text = self._family, self.text
        support = Model.of(family, self.fit.fixed).outer_support
        names: dict[str, sp.Expr] = {}
        for name, variable in zip(self.fit.params, self.variables, strict=True):
            symbol = self._symbol(
                variable, self._range(declared[name]) if name in declared else _LINE
            )
            if not name.isidentifier():  # a coefficient, such as C(batch)[T.2]
                alias = f"coefficient{len(names)}"
                pattern = rf"`{re.escape(name)}`|(?<![\w:`\]]){re.escape(name)}(?![\w:`\[])"
                text, name = re.sub(pattern, alias, text), alias
            names[name] = symbol

        # What needs the whole distribution stays a blank until the formula is seen to use it.
        wanted: dict[str, tuple[Callable[[], Node], tuple[float, float]]] = {
            "mean": (lambda: self._moment("mean"), support),
            "variance": (lambda: self._moment("variance"), (0, np.inf)),
            "std": (lambda: self._moment("variance") ** 0.5, (0, np.inf)),
        }
        for i, (name, parameter) in enumerate(declared.items()):
            wanted[name] = (lambda i=i: self._member[i], parameter.bounds)  # type: ignore[misc]
        blanks = {name: sp.Dummy(real=True) for name in wanted if name not in names}
        lives = {
            f"B{p}": _FUNCTIONS["quantile"](sp.Rational(p) / 100)
            for p in re.findall(r"\bB(\d{1,2})\b", text)
        }
        shorthand = {"median": _FUNCTIONS["quantile"](sp.S.Half), **lives}
        expr = parse(text, shorthand | blanks | names, _FUNCTIONS)
        used = {
            b: self._symbol(wanted[n][0](), wanted[n][1]) for n, b in blanks.items() if expr.has(b)
        }
        return expr.xreplace(used).replace(
            lambda e: e.func in _FUNCTIONS.values(), lambda e: self._call(e, support)
        )

    def _call(self, call: sp.Expr, support: tuple[float, float]) -> sp.Symbol:
        name, law = call.func.__name__, self._family.compiled
        if len(call.args) != 1:
            raise FormulaError(f"{name} takes one argument in {self.text!r}.")
        argument = Rewriter(self._nodes).value(call.args[0])
        if name != "quantile":
            span = (0, 1) if name in ("cdf", "sf") else (0, np.inf)
            return self._symbol(functionals.OF_X[name](law, argument, self._member), span)
        if argument.kind == "const" and not 0 < argument.data < 1:
            raise FormulaError(
                "quantile needs a probability between 0 and 1; B10 is quantile(0.1), not "
                f"{self.text!r}."
            )
        return self._symbol(functionals.quantile(law, argument, self._member), support)

    def _moment(self, name: str) -> Node:
        closed, law = getattr(self._family, name), self._family.compiled
        if closed.has(sp.Integral, sp.Sum, sp.nan):
            return getattr(functionals, name)(law, self._member)
        return law.rewriter(law.x, self._member).value(closed)
