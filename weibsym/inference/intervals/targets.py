"""What an interval is for: a formula in a fit's parameters and in its distribution's functions."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from weibsym.caching import cached_property
from weibsym.compiler import ops
from weibsym.compiler.graph import ONE, ZERO, Node, const, substitute, var
from weibsym.compiler.rewriting.rewrite import Rewriter
from weibsym.errors import FormulaError, WeibsymError
from weibsym.estimation.result import Fit
from weibsym.families.evaluation.compiled_law import CompiledLaw, sign_of
from weibsym.families.expectations import functionals
from weibsym.families.expectations.functionals import log_never_failing
from weibsym.inference.intervals.b_lives import as_quantiles
from weibsym.inference.intervals.quantity import LINE, Quantity, Span, declared_parameters
from weibsym.inference.intervals.singularities import Critical, argument_of, has_criticals, poles_of
from weibsym.inference.simulation.replicator import as_regression
from weibsym.language.declaration import Parameter
from weibsym.language.latex.detection import is_latex
from weibsym.language.parser import parse, read
from weibsym.symbolic.algebra.signs import Domain

if TYPE_CHECKING:
    from weibsym.estimation.regression.design import Setting

_FUNCTIONS = {name: sp.Function(name) for name in ("quantile", "moment", *functionals.OF_X)}
_MOMENTS = {"mean", "MTTF", "variance", "std"}
_STEPPED = (sp.sign, sp.Heaviside, sp.Piecewise, sp.Max, sp.Min)
# Added to an argument that has left its function's domain and is held at the edge: 0, or NaN.
_BEYOND = var("beyond")


class Target(Quantity):
    """Beyond the edge of a function's domain, such as a root's, it keeps its value at the edge."""

    def __init__(self, fit: Fit, text: str, at: Setting | None = None) -> None:
        if not isinstance(text, str):
            raise FormulaError(
                f'A target is text, such as "shape" or "quantile(0.1)", not {text!r:.60}.'
            )
        self.fit, self.text, self._at = fit, text, at
        self._family, self._regression = fit.family, as_regression(fit)
        if at is not None and not self._regression:
            raise WeibsymError("at= gives covariate values, so it applies only to a regression.")
        declared = declared_parameters(fit)
        self.variables = [
            var(f"estimate{i}", sign_of(declared[name].symbol) if name in declared else 0)
            for i, name in enumerate(fit.params)
        ]
        self._support = fit.model.outer_support
        self._nodes: dict[sp.Symbol, Node] = {}
        self._spans: dict[sp.Symbol, Span] = {}
        self._wording: dict[sp.Symbol, sp.Expr] = {}
        self._objections: list[str] = []
        self.criticals: list[Critical] = []
        self.reading = ""  # in plain text, of a target that was typed in LaTeX
        formula = self._parsed(declared)
        # A single function of a number, such as quantile(0.1), with that number.
        is_call = formula.func in _FUNCTIONS.values() and formula.args[0].is_number
        expr = formula.replace(
            lambda e: has_criticals(e) or e.func in _FUNCTIONS.values(), self._call
        )
        self.call = (formula.func.__name__, float(formula.args[0])) if is_call else None
        self.is_formula = not expr.is_Symbol
        # Whether it is a quantile or the mean.
        is_mean = str(self._wording.get(expr)) in ("mean", "MTTF")
        self.is_life = is_mean or (is_call and formula.func is _FUNCTIONS["quantile"])
        has_named_moment = bool(_MOMENTS & set(map(str, self._wording.values())))
        self.has_moment = has_named_moment or formula.has(_FUNCTIONS["moment"])
        # In a defective law, a quantile or a moment may leap to infinity.
        may_leap = self.has_moment or formula.has(_FUNCTIONS["quantile"])
        self.has_steps = formula.has(*_STEPPED) or (may_leap and fit.family.declaration.defective)
        strict = self._part(expr, np.nan)
        if np.isnan(strict.estimate):
            cause = f": {self._objections[0]}" if self._objections else ""
            raise FormulaError(f"The target {text!r} has no value at the estimates{cause}.")
        whole = self._part(expr)
        super().__init__(fit, text, self.variables, whole.node, whole.range)

    @cached_property
    def member(self) -> Sequence[Node]:
        """The family's parameters, in a regression at the given covariates."""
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
        return self._regression.member_graph(row, self.variables)

    def _part(self, expr: sp.Expr, beyond: float = 0.0) -> Quantity:
        node = substitute(Rewriter(self._nodes).value(expr), {_BEYOND: const(beyond)})
        span = self._spans[expr] if expr.is_Symbol else Domain(self._spans).span(expr)
        return Quantity(self.fit, str(expr.xreplace(self._wording)), self.variables, node, span)

    def _range(self, parameter: Parameter) -> Span:
        """A threshold cannot pass the observation nearest to it."""
        model, sample = self.fit.model, self.fit.sample
        low, high = model.bounds[model.names.index(parameter.name)]
        first = float(
            np.minimum(sample.upper, np.inf if sample.cutoff is None else sample.cutoff).min()
        )
        estimate, ends = self.fit.params[parameter.name], self._family.support
        if parameter.symbol == ends[0] and estimate <= first:
            high = min(high, first)
        if parameter.symbol == ends[1] and estimate >= sample.lower.max():
            low = max(low, float(sample.lower.max()))
        return low, high

    def _symbol(self, node: Node, span: Span, wording: sp.Expr) -> sp.Symbol:
        symbol = sp.Dummy(**{"positive" if span[0] >= 0 else "real": True})
        self._nodes[symbol], self._spans[symbol] = node, span
        self._wording[symbol] = wording.xreplace(self._wording)
        return symbol

    def _parsed(self, declared: dict[str, Parameter]) -> sp.Expr:
        text = self.text
        names: dict[str, sp.Expr] = {}
        aliases: dict[str, str] = {}
        for name, variable in zip(self.fit.params, self.variables, strict=True):
            span = self._range(declared[name]) if name in declared else LINE
            symbol = self._symbol(variable, span, sp.Symbol(name))
            if not name.isidentifier():  # a coefficient, such as C(batch)[T.2]
                alias = f"coefficient{len(names)}"
                pattern = rf"`{re.escape(name)}`|(?<![\w:`\]]){re.escape(name)}(?![\w:`\[])"
                aliases[alias] = name
                text, name = re.sub(pattern, alias, text), alias
            names[name] = symbol

        # What needs the whole distribution stays a blank until the formula is seen to use it.
        wanted: dict[str, tuple[Callable[[], Node], Span]] = {
            "mean": (lambda: self._moment("mean"), self._support),
            "MTTF": (lambda: self._moment("mean"), self._support),
            "variance": (lambda: self._moment("variance"), (0, np.inf)),
            "std": (lambda: self._moment("variance") ** 0.5, (0, np.inf)),
        }
        for i, parameter in enumerate(self._family.declaration.parameters):
            wanted[parameter.name] = (partial(self._parameter, i), parameter.bounds)
        blanks = {name: sp.Dummy(real=True) for name in wanted if name not in names}
        declaration, known = self._family.declaration, blanks | names
        own = {theta: known[name] for name, theta in declaration.symbols.items()}
        defined = {name: formula.xreplace(own) for name, formula in declaration.names.items()}
        values = {"median": _FUNCTIONS["quantile"](sp.S.Half)} | blanks | defined | names
        text, functions = as_quantiles(text, values), dict(_FUNCTIONS)
        if not is_latex(text) and "R" not in values:  # LaTeX has its own letters for functions
            functions["R"] = _FUNCTIONS["sf"]
        expr = parse(text, values, functions)
        if is_latex(text) or "^{" in text:
            plain = read(text, values, functions).text
            self.reading = re.sub(r"\w+", lambda word: aliases.get(word[0], word[0]), plain)
        if declaration.x in expr.free_symbols:
            raise FormulaError(
                f"The target {self.text!r} depends on the variable {declaration.x}, so it is no "
                "single number. Put a value in its place, as in sf(100)."
            )
        used = {
            blank: self._symbol(wanted[name][0](), wanted[name][1], sp.Symbol(name))
            for name, blank in blanks.items()
            if expr.has(blank)
        }
        return expr.xreplace(used)

    def _call(self, call: sp.Expr) -> sp.Expr:
        name, law = call.func.__name__, self._family.compiled
        if call.func not in _FUNCTIONS.values():
            return self._within_domain(call)
        if len(call.args) != 1:
            raise FormulaError(f"{name} takes one argument in {self.text!r}.")
        if name == "moment":
            return self._raw_moment(call)
        if name != "quantile":
            x, (low, high) = Rewriter(self._nodes).value(call.args[0]), self._support
            node = functionals.OF_X[name](law, x, self.member)
            if x is const(np.inf) and law.declaration.defective:
                never = log_never_failing(law, self.member)
                limits = {"sf": ops.exp(never), "cdf": -ops.EXPM1(never), "cumhazard": -never}
                node = limits.get(name, ZERO)
            elif x.kind == "const" and not low < x.data < high and name in ("cdf", "sf"):
                node = ONE if (x.data <= low) == (name == "sf") else ZERO
            elif x.kind == "const" and (x.data < low or (x.data > high and name == "pdf")):
                node = ZERO
            return self._symbol(node, (0, 1) if name in ("cdf", "sf") else (0, np.inf), call)
        if call.args[0].is_number and not 0 < Rewriter({}).value(call.args[0]).data < 1:
            raise FormulaError(
                "quantile needs a probability between 0 and 1; B10 is quantile(0.1), not "
                f"{self.text!r}."
            )
        p = Rewriter(self._nodes).value(self._within_domain(call).args[0])
        return self._symbol(functionals.quantile(law, p, self.member), self._support, call)

    def _within_domain(self, call: sp.Expr) -> sp.Expr:
        """The compiler takes the modulus of what should be positive, so that is seen to here."""
        place, (low, high) = argument_of(call)
        argument = call.args[place]
        if not argument.free_symbols <= set(self._nodes):  # it holds the variable of an integral
            return call
        part = self._part(argument)
        edges = [low] * (part.range[0] < low) + [high] * (part.range[1] > high)
        for value in {*edges, *poles_of(call, part.estimate)}:
            if part.range[0] < value < part.range[1] and not part.is_constant:
                self.criticals.append(Critical(part, value, value in edges))
        if not edges:
            return call
        if part.estimate < low or part.estimate > high:
            needs = "a fractional power" if call.is_Pow else call.func.__name__
            where = f"between {low:g} and {high:g}" if high < np.inf else f"of at least {low:g}"
            self._objections.append(
                f"{part.text} is {part.estimate:.4g}, and {needs} needs a value {where}"
            )
        node = Rewriter(self._nodes).value(argument)
        for edge in edges:
            excess = edge - node if edge == low else node - edge
            node = ops.where_positive(excess, _BEYOND + edge, node)
        span = np.clip(part.range, low, high)
        held = self._symbol(node, (float(span[0]), float(span[1])), argument)
        return call.func(*call.args[:place], held, *call.args[place + 1 :])

    def _parameter(self, index: int) -> Node:
        return self.member[index]

    def _raw_moment(self, call: sp.Expr) -> sp.Symbol:
        order, is_positive = call.args[0], self._support[0] >= 0
        if not (order.is_number and order.is_finite and order.is_real):
            raise FormulaError(f"moment takes a number, as in moment(3), not {self.text!r}.")
        if not (is_positive or order.is_integer):
            self._objections.append("values may be negative, so the order must be a whole number")
            return self._symbol(const(np.nan), LINE, call)
        self.orders += (float(order),)
        by_quadrature = partial(functionals.raw_moment, float(order))
        node = self._closed_or(self._family.moment(order), by_quadrature)
        return self._symbol(node, (0, np.inf) if is_positive or order.is_even else LINE, call)

    def _moment(self, name: str) -> Node:
        if self._family.derivation.has_dear_moments():
            return getattr(functionals, name)(self._family.compiled, self.member)
        return self._closed_or(getattr(self._family, name), getattr(functionals, name))

    def _closed_or(
        self, closed: sp.Expr, otherwise: Callable[[CompiledLaw, Sequence[Node]], Node]
    ) -> Node:
        law = self._family.compiled
        if closed.has(sp.Integral, sp.Sum, sp.nan) or law.declaration.defective:
            return otherwise(law, self.member)
        return law.rewriter(law.x, self.member).value(closed)
