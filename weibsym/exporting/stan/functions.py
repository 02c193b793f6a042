"""A family's `functions` block."""

import math
from collections.abc import Iterator, Mapping, Sequence

from weibsym.compiler.graph import Node
from weibsym.exporting.printer import Nodes, Routine
from weibsym.exporting.reference import tail_values
from weibsym.exporting.stan.dialect import StanPrinter, capped
from weibsym.exporting.stan.routes import NEAR_ONE, NearOne, Routes
from weibsym.families.evaluation.components import BY_TAILS
from weibsym.families.family import Family, family_of
from weibsym.language.declaration import Composition

_SUFFIXES = ("lcdf", "lccdf")
_SIDES = ("log_below", "log_above")
_NOTHING = "negative_infinity()"
_LEAST_LOG = -745.0  # of a float; a share that is smaller is none


class Functions:
    """Those of one law. A mixture, a minimum and a cure model call those of their `parts`."""

    def __init__(
        self, family: Family, name: str, names: Sequence[str], printer: StanPrinter, is_part: bool
    ) -> None:
        self.family, self.name, self.names, self._printer = family, name, list(names), printer
        self._is_part, compiled = is_part, family.compiled
        self._params = dict(zip(compiled.variables, names, strict=True))
        self._arguments = {compiled.x: "x", **self._params}
        self._checks = [] if is_part else [f"{name}_check({', '.join(names)});"]
        self.parts: list[Functions] = []
        composition = family.declaration.composition
        if composition and composition.operation in BY_TAILS:
            for i, part in enumerate(composition.components, 1):
                own = [names[j] for j in part.indices]
                self.parts.append(
                    Functions(family_of(part.declaration), f"{name}_part{i}", own, printer, True)
                )
            self.routes: list[Routes] = [routes for part in self.parts for routes in part.routes]
            self.has_rng: bool = all(part.has_rng for part in self.parts)
            self.own = list(self._from_parts(composition))
        else:
            self.routes = [routes := Routes(family)]
            self.has_rng = routes.has_closed_quantile
            self.own = list(self._from_formulas(routes))

    def definitions(self) -> list[str]:
        """Each after those that it calls."""
        return [*(text for part in self.parts for text in part.definitions()), *self.own]

    def called(self, suffix: str, at: str = "x", values: Sequence[str] = ()) -> str:
        passed = ", ".join(values or self.names)
        if suffix == "rng":
            return f"{self.name}_rng({passed})"
        return f"{self.name}_{suffix}({at}{', ' if suffix in _SIDES else ' | '}{passed})"

    def check(self) -> str:
        at_x, parameters = self.family.compiled.at_x, self.family.declaration.parameters
        ends = [at_x.value(end) for p in parameters for end in (p.low, p.high)]
        lines, texts = self._computed({f"{i}": end for i, end in enumerate(ends)}, self._params)
        for p, name, low, high in zip(parameters, self.names, texts[::2], texts[1::2], strict=True):
            ends_said = (
                f'", {low}, ", ", {high}, "' if p.is_dependent else "{:g}, {:g}".format(*p.bounds)
            )
            lines += self._if(
                f"!({name} > {low} && {name} < {high})",
                f'reject("{name} is ", {name}, ", but must lie in ({ends_said}).");',
            )
        return self._printer.block(
            f"void {self.name}_check", self.names, self._printer.indented(lines)
        )

    def tail_error(self) -> str:
        params, rows, never = tail_values(self.family)
        number = self._printer.number
        table = ",\n".join(f"  {{{', '.join(map(number, row))}}}" for row in rows)
        lines = [
            *(f"real {name} = {number(v)};" for name, v in zip(self.names, params, strict=True)),
            f"array[{len(rows)}, 4] real logs = {{  // x, lpdf, lcdf, lccdf\n{table}\n}};",
            "real own = 0;",
            f"for (n in 1:{len(rows)}) {{",
            "  real x = logs[n, 1];",
            *(f"  real {suffix} = {self.called(suffix)};" for suffix in ("lpdf", *_SUFFIXES)),
            "  own += abs(lpdf - logs[n, 2]) / (1 + abs(logs[n, 2]));",
            "  own += abs(lcdf - logs[n, 3]) / (1e-290 - logs[n, 3]);",
            "  own += abs(lccdf - logs[n, 4]) / (1e-290 - logs[n, 4]);",
            "}",
            *[f"own += abs({self.called('lccdf', 'positive_infinity()')} + {number(-never)});"]
            * (never > -math.inf),
            "return own;",
        ]
        meaning = "The sum of the relative errors against weibsym's values, far into both tails."
        return self._printer.block(
            f"real {self.name}_tail_error", [], self._printer.indented(lines), meaning
        )

    def _function(self, suffix: str, lines: Sequence[str], meaning: str = "") -> str:
        arguments = self.names if suffix in ("rng", "log_never") else ["x", *self.names]
        body = self._printer.indented(lines)
        return self._printer.block(f"real {self.name}_{suffix}", arguments, body, meaning)

    def _computed(
        self, results: Mapping[str, Nodes], arguments: Mapping[Node, str]
    ) -> tuple[list[str], list[str]]:
        """The statements, and each result in a form that can stand in a comparison."""
        lines, texts = self._printer.computed(Routine(arguments, results))
        return lines, [f"({text})" if "?" in text else str(text) for text in texts.values()]

    def _returning(self, graph: Node, arguments: Mapping[Node, str] | None = None) -> list[str]:
        # A part may be negligible beside the others, and then must not overflow.
        value = capped(graph) if self._is_part else graph
        return self._printer.statements(Routine(arguments or self._arguments, {"value": value}))

    def _if(self, condition: str, statement: str) -> list[str]:
        line = f"if ({condition}) {statement}"
        return [line if len(line) <= self._printer.room else f"if ({condition})\n  {statement}"]

    def _from_formulas(self, routes: Routes) -> Iterator[str]:
        never = f"{self.name}_log_never({', '.join(self.names)})"
        if routes.never is not None:
            lines, [value] = self._computed({"value": routes.never}, self._params)
            lines += [self._printer.assignment("never", value)]
            lines += [f"return never < {_LEAST_LOG} ? {_NOTHING} : fmin(never, 0.0);"]
            yield self._function("log_never", lines, "The log of the share that never fails.")
        is_shared = any(way is not NearOne.ITSELF for way in routes.near_one)
        if is_shared:
            meanings = "The log of the cdf, where that is not near 1.", "The same for 1 - cdf."
            for suffix, tail, meaning in zip(_SIDES, routes.tails, meanings, strict=True):
                yield self._function(suffix, self._returning(tail.graph), meaning)
        outside = self._outside(routes, _NOTHING, _NOTHING, routes.is_closed)
        yield self._function("lpdf", [*outside, *self._returning(routes.density)])
        beyond = ("0.0", _NOTHING) if routes.never is None else (f"log1m_exp({never})", never)
        for side, (suffix, way) in enumerate(zip(_SUFFIXES, routes.near_one, strict=True)):
            own, other = self.called(_SIDES[side]), self.called(_SIDES[1 - side])
            if way is NearOne.COMPLEMENT:
                lines = [f"real own = {own};", *self._if(f"own < {NEAR_ONE}", "return own;")]
                lines += [f"return log1m_exp({other});"]
            elif way is NearOne.COMPLEMENT_FIRST:
                lines = [f"real other = {other};"]
                lines += self._if(f"other < {NEAR_ONE}", "return log1m_exp(other);")
                lines += [f"return {own};"]
            else:
                lines = (
                    [f"return {own};"] if is_shared else self._returning(routes.tails[side].graph)
                )
            outside = self._outside(routes, (_NOTHING, "0.0")[side], beyond[side], (False, False))
            yield self._function(suffix, [*outside, *lines])
        if self.has_rng:
            lines = [*self._checks, "real u = uniform_rng(0, 1);"]
            if routes.never is not None:
                lines += self._if(f"log1m(u) <= {never}", "return positive_infinity();")
            yield self._function("rng", lines + self._inverse(routes))

    def _inverse(self, routes: Routes) -> list[str]:
        """Of the cdf, at u."""
        if routes.quantile:
            level, graph = routes.quantile
            return self._returning(graph, {level: "u", **self._params})
        return [
            "// The closed quantile does not serve for every member, so log|x| is bisected.",
            "real low_end = -1400;",
            "real high_end = 1400;",
            "real x;",
            "for (n in 1:55) {",
            "  real position = (low_end + high_end) / 2;",
            "  x = (position > 0 ? 1 : -1) * exp(abs(position) - 700);",
            f"  real lcdf = {self.called('lcdf')};",
            "  if (is_nan(lcdf) ? x < 1 : lcdf < log(u)) low_end = position;",
            "  else high_end = position;",
            "}",
            "return x;",
        ]

    def _outside(
        self, routes: Routes, below: str, above: str, is_closed: Sequence[bool]
    ) -> list[str]:
        """The checks, and the values on either side of the support."""
        lines, (low, high) = self._computed(dict(zip("ab", routes.ends, strict=True)), self._params)
        if "?" in low + high or lines:
            lines += map(self._printer.assignment, ("low_end", "high_end"), (low, high))
            low, high = "low_end", "high_end"
        tests = f"x <{'=' * (not is_closed[0])} {low}", f"x >{'=' * (not is_closed[1])} {high}"
        if below == above:
            exits = self._if(" || ".join(tests), f"return {below};")
        else:
            exits = self._if(tests[0], f"return {below};") + self._if(tests[1], f"return {above};")
        if len(lines) > 2:  # in a scope of their own, since the formula's names start afresh
            return [*self._checks, "{", self._printer.indented([*lines, *exits]), "}"]
        return [*self._checks, *lines, *exits]

    def _from_parts(self, composition: Composition) -> Iterator[str]:
        """Sums of positive terms keep every digit that the parts have."""
        taken = {i for part in composition.components for i in part.indices}
        shares = [name for i, name in enumerate(self.names) if i not in taken]
        weights = [f"log({share})" for share in shares] + [f"log1m({' + '.join(shares)})"]
        draws, operation = [part.called("rng") for part in self.parts], composition.operation
        lpdf, lcdf, lccdf = (
            [part.called(suffix) for part in self.parts] for suffix in ("lpdf", *_SUFFIXES)
        )
        sums: Sequence[list[str]]  # the terms of the pdf, the cdf and the sf
        if operation == "minimum":
            # One part fails, while all the others survive; or it is the first in the list to have.
            densities = [" + ".join([*lccdf[:i], d, *lccdf[i + 1 :]]) for i, d in enumerate(lpdf)]
            sums = (
                densities,
                [" + ".join([*lccdf[:i], c]) for i, c in enumerate(lcdf)],
                [" + ".join(lccdf)],
            )
            drawing = [f"return min({{{', '.join(draws)}}});"]
        else:
            sums = (
                *(
                    [f"{w} + {t}" for w, t in zip(weights, own, strict=False)]
                    for own in (lpdf, lcdf)
                ),
                [f"{w} + {t}" for w, t in zip(weights, lccdf, strict=False)]
                + weights[len(lccdf) :],
            )
            drawing = ["real u = uniform_rng(0, 1);"]
            for i in range(len(shares)):
                drawing += self._if(f"u < {' + '.join(shares[: i + 1])}", f"return {draws[i]};")
            drawing += [f"return {draws[-1] if operation == 'mixture' else 'positive_infinity()'};"]
        for suffix, terms in zip(_SIDES, sums[1:], strict=True):
            yield self._function(suffix, self._summed(terms))
        yield self._function("lpdf", [*self._checks, *self._summed(sums[0])])
        for suffix, own, other in zip(_SUFFIXES, _SIDES, _SIDES[::-1], strict=True):
            lines = [*self._checks, f"real own = {self.called(own)};"]
            lines += self._if(f"own < {NEAR_ONE}", "return own;")
            yield self._function(suffix, [*lines, f"return log1m_exp({self.called(other)});"])
        if self.has_rng:
            yield self._function("rng", [*self._checks, *drawing])

    def _summed(self, logs: Sequence[str]) -> list[str]:
        if len(logs) == 1:
            return [self._printer.wrapped("return ", logs[0], ";")]
        terms = self._printer.indented([",\n".join(self._printer.wrapped("", log) for log in logs)])
        return [
            f"array[{len(logs)}] real logs = {{\n{terms}\n}};",
            f"return max(logs) == {_NOTHING} ? {_NOTHING} : log_sum_exp(logs);",
        ]
