"""Every function of the language, on every route that evaluates it, against mpmath."""

import pickle
import re
from functools import cache, cached_property
from itertools import product
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy as sp

from tests.compiler.function_table import (
    ALIASES,
    LETTERS,
    NOT_IN_DECLARATIONS,
    ROWS,
    Row,
    by_oracle,
    mp,
)
from weibsym.compiler.backends.numpy_source import compile_function
from weibsym.compiler.derivatives import with_derivatives
from weibsym.compiler.graph import var
from weibsym.compiler.guarded import Guarded
from weibsym.compiler.literal import literal
from weibsym.compiler.rewriting.rewrite import Rewriter
from weibsym.exporting.printer import Routine
from weibsym.exporting.python.dialect import PythonPrinter
from weibsym.exporting.python.linker import Linker
from weibsym.language import parser, vocabulary, written_out
from weibsym.language.function_table import BY_CLASS, BY_NAME, TABLE
from weibsym.numerics.thread_precision import own_precision
from weibsym.symbolic.precise.precise_values import value_at
from weibsym.verification.oracle.failures import UnresolvedError

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")
ALL_ROWS = [row for rows in ROWS.values() for row in rows]
every_row = pytest.mark.parametrize("row", ALL_ROWS, ids=[row.call for row in ALL_ROWS])


class Form:
    """A call whose arguments are known to be positive, or are not: their graphs differ."""

    def __init__(self, call: str, signs: tuple[int, ...]) -> None:
        kinds = [{"positive" if sign else "real": True} for sign in signs]
        self.symbols = [sp.Symbol(name, **kind) for name, kind in zip(LETTERS, kinds, strict=False)]
        names = {symbol.name: symbol for symbol in self.symbols}
        self.expr = parser.parse(call, names, written_out.AT_ONCE)
        self.inputs = [var(name, sign) for name, sign in zip(names, signs, strict=True)]
        rewriter = Rewriter(dict(zip(self.symbols, self.inputs, strict=True)))
        self.value = Guarded(self.expr, rewriter, log=False)
        self.log = Guarded(sp.Abs(self.expr, evaluate=False), rewriter)
        self.slopes = cache(self._slopes)

    def _slopes(self, by: tuple[int, ...], log: bool):
        node = (self.log if log else self.value).node
        return compile_function(self.inputs, with_derivatives(node, [self.inputs[i] for i in by]))

    @cached_property
    def printed(self):
        linker, names = Linker(), {node: node.data[0] for node in self.inputs}
        printer, namespace = PythonPrinter(linker), {}
        f = printer.function("f", Routine(names, {"both": [self.value.node, self.log.node]}))
        exec("\n".join([linker.imports(), *linker.definitions(), *printer.inner, f]), namespace)
        return namespace["f"]


form_of = cache(Form)


@cache
def exact(meaning, point):
    return mp.mpf(mp.re(meaning(*map(mp.mpf, point))))


def cases(row: Row, *more):
    for point in (*row.points, *more):
        for signs in {(0,) * len(point), tuple(int(z > 0) for z in point)}:
            yield form_of(row.call, signs), np.float64(point), exact(row.meaning, point)


def shifted(row: Row, point, steps):
    """The value with each argument moved by so many parts in 1e20."""
    moved = (z + k * (abs(z) or 1) * mp.mpf(10) ** -20 for z, k in zip(point, steps, strict=True))
    return exact(row.meaning, tuple(moved))


def free(row: Row, point) -> tuple[int, ...]:
    return tuple(i for i in range(len(point)) if i not in row.whole)


def allowed(row: Row, point, expected) -> float:
    """The error in the log: 1e-12, or what rounding the arguments or the log itself would cause."""
    moves = (shifted(row, point, np.eye(len(point))[i]) for i in free(row, point))
    condition = sum(abs(moved / expected - 1) for moved in moves) * 1e20
    return float(1e-12 + 1e-14 * (condition + abs(mp.log(abs(expected)))))


def is_float(number) -> bool:
    return 1e-300 < abs(number) < 1e300


def test_every_function_has_a_row():
    language = {*BY_NAME, *vocabulary.CONSTRUCTS}
    assert language == {*ROWS, *ALIASES, *NOT_IN_DECLARATIONS}
    assert all(f"{name}(" in row.call for name, rows in ROWS.items() for row in rows)


@pytest.mark.parametrize("name", [n for n, entry in BY_NAME.items() if entry.floats])
def test_no_function_overflows_where_its_log_would_not(name):
    """Fits and exports would go wrong there unseen. Such a function needs `log` in its entry."""
    entry = BY_NAME[name]
    letters = LETTERS[: entry.counts[0]]
    form = form_of(f"{name}({', '.join(letters)})", (1,) * len(letters))
    last = min(2000.5, float(entry.domain[1]) - 0.1)
    point = np.float64([*(0.3, 40.6, 2.4)[: len(letters) - 1], last])
    assert form.log.plain(*point) < np.inf


def test_no_name_or_class_has_two_entries():
    assert len(BY_NAME) == sum(len(entry.names.split()) for entry in TABLE)
    assert len(BY_CLASS) == sum(bool(entry.sympy or not entry.means) for entry in TABLE)


def test_every_function_is_in_the_manual():
    manual = (Path(__file__).parents[2] / "docs" / "declaring.md").read_text("utf-8")
    table = manual.partition("## Formulas")[2].partition("\n\n|")[2].partition("\n\n")[0]
    missing = {entry.names.split()[0] for entry in TABLE if entry.names}
    missing -= set(re.findall(r"`(\w+)[`(]", table))
    assert not missing, "Add these to the table of formulas in docs/declaring.md."


@pytest.mark.parametrize("head", BY_CLASS, ids=lambda head: head.__name__)
def test_every_function_is_in_the_oracle_and_can_be_pickled(head):
    entry = BY_CLASS[head]
    count = max(entry.counts[0], 1) + (head in (sp.Min, sp.Max))
    expr = head(*sp.symbols(list(LETTERS[:count]), real=True))
    assert pickle.loads(pickle.dumps(expr)) == expr
    last = next(z for z in (0.5, 1.5, -0.5, -1.5) if entry.domain[0] < z < entry.domain[1])
    try:
        by_oracle(expr, (*(2, 3, 0.25, 1, 1, 1, 1)[: count - 1], last), 15)
    except UnresolvedError as error:
        pytest.fail(f"Add {head.__name__} to verification/oracle/special_values.py: {error}.")


@pytest.mark.parametrize(("alias", "name"), ALIASES.items())
def test_an_alias_is_the_same_function(alias, name):
    row = ROWS[name][0]
    signs = (0,) * len(row.points[0])
    assert Form(row.call.replace(name, alias), signs).expr == form_of(row.call, signs).expr


@every_row
def test_the_graph_its_log_and_their_printed_source(row):
    wrong = []
    for form, point, expected in cases(row):
        error = allowed(row, point, expected)
        graph = form.value.plain(*point), form.log.plain(*point)
        for route, (value, log) in (("graph", graph), ("printed", form.printed(*point))):
            if is_float(expected) and not abs(float(value) / expected - 1) <= error:
                wrong.append((route, *point.tolist(), float(value), float(expected)))
            if not abs(float(log) - mp.log(abs(expected))) <= error:
                wrong.append(
                    (f"{route} log", *point.tolist(), float(log), float(mp.log(abs(expected))))
                )
    assert not wrong


@pytest.mark.parametrize(
    "name",
    [n for n in ROWS if n in BY_NAME and BY_NAME[n].floats] + ["betainc", "max", "Piecewise"],
)
def test_the_formula_as_written(name):
    """Nothing guards it against overflow or cancellation, so it may be right at only one point."""
    row = ROWS[name][0]
    form = form_of(row.call, (0,) * len(row.points[0]))
    node = literal(form.expr, dict(zip(form.symbols, form.inputs, strict=True)))
    written = compile_function(form.inputs, [node])
    ratios = [float(written(*np.float64(z))[0]) / exact(row.meaning, z) for z in row.points]
    assert any(abs(ratio - 1) < 1e-12 for ratio in ratios)


@every_row
def test_the_rounding_bound_holds(row):
    wrong = []
    for form, point, expected in cases(row, *row.beyond_floats):
        targets = [(form.log, mp.log(abs(expected)))] + [(form.value, expected)] * is_float(
            expected
        )
        for formula, target in targets:
            found, bound = map(float, formula.with_error(*point))
            # The bound is of first order, and a log near 0 is held to the rounding of 1.
            is_within = abs(found - target) <= 4 * bound + 2e-16 * (formula is form.log)
            if np.isfinite(bound) and not is_within:
                wrong.append((formula is form.log, *point.tolist(), float(found - target), bound))
    assert not wrong


@every_row
def test_first_and_second_derivatives(row):
    wrong = []
    for (form, point, expected), log in product(cases(row), (False, True)):
        by, unit = free(row, point), np.eye(len(point))
        sizes = [mp.mpf(abs(z) or 1) for z in point]

        def at(steps, row=row, point=point, log=log):
            value = shifted(row, point, steps)
            return mp.log(abs(value)) if log else value

        # Each is the change for relative changes of the arguments.
        slopes = {(i,): (at(unit[i]) - at(-unit[i])) / 2e-20 for i in by}
        for i, j in product(by, by):
            corners = (s * t * at(s * unit[i] + t * unit[j]) for s in (1, -1) for t in (1, -1))
            slopes[i, j] = mp.fsum(corners) / 4e-40
        found = form.slopes(by, log)(*point)[1:]
        level = max(abs(at(0 * point)), 1) if log else abs(expected)
        for (key, change), slope in zip(slopes.items(), found, strict=True):
            scale = mp.fprod(sizes[i] for i in key)
            # Orders are moved by differences, which keep some ten digits of the value.
            error = 1e-6 * abs(change) + 1e-8 * (level + max(abs(slopes[i,]) for i in key))
            is_held = is_float(error / scale) and is_float(scale) and (log or is_float(expected))
            if is_held and not abs(float(slope) * scale - change) <= error:
                wrong.append((log, key, *point.tolist(), float(slope), float(change / scale)))
    assert not wrong


# mpmath takes seconds over these at a whole order, or a tiny argument.
SLOW = {"uppergamma(a, b)": pytest.mark.slow, "gammaincc(a, b)": pytest.mark.slow}


@pytest.mark.parametrize(
    "row", [pytest.param(row, id=row.call, marks=SLOW.get(row.call, ())) for row in ALL_ROWS]
)
def test_the_mpmath_fallback(row):
    for point in (*row.points, *row.beyond_floats):
        form, expected = form_of(row.call, (0,) * len(point)), exact(row.meaning, point)
        error = 1e-12 if "Integral" in row.call else 1e-15
        log = form.log.precise(*np.float64(point))
        assert log == pytest.approx(float(mp.log(abs(expected))), rel=error, abs=error), point
        if is_float(expected):
            value = form.value.precise(*np.float64(point))
            assert value == pytest.approx(float(expected), rel=error, abs=0), point


@every_row
def test_the_evaluation_of_derived_formulas(row):
    for point in (*row.points, *row.beyond_floats):
        form = form_of(row.call, (0,) * len(point))
        with own_precision(70):
            found = value_at(
                form.expr, dict(zip(form.symbols, map(mpmath.mpf, point), strict=True))
            )
        assert abs(mp.mpf(found) / exact(row.meaning, point) - 1) < 1e-18, point


@every_row
def test_the_oracle(row):
    for point in (*row.points, *row.beyond_floats):
        form = form_of(row.call, (0,) * len(point))
        assert abs(by_oracle(form.expr, point, 30) / exact(row.meaning, point) - 1) < 1e-18, point
