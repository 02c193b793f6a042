"""Every function of the language in R, against mpmath, or else its refusal."""

from math import inf

import numpy as np
import pytest

import weibsym as ws
from tests.compiler.function_table import mp
from tests.compiler.test_functions import ALL_ROWS, allowed, cases, is_float
from tests.exporting.r_session import run_r, vector
from weibsym.compiler import ops
from weibsym.compiler.graph import Op, var
from weibsym.compiler.rewriting import implicit
from weibsym.exporting.printer import Routine
from weibsym.exporting.r.dialect import RPrinter, lacking
from weibsym.exporting.r.linker import linked, runtime
from weibsym.language.function_table import TABLE

REFUSED = {"hyp2f1"}


def test_every_op_has_a_form_in_r_or_is_refused():
    found = [op for module in (ops, implicit) for op in vars(module).values() if isinstance(op, Op)]
    assert [op for op in found if lacking(op(*map(var, "abc")))] == []
    steps = {op.jet.args[-2].__name__ for op in found if op.jet}
    steps |= {entry.step.__name__ for entry in TABLE if entry.names not in REFUSED}
    assert steps <= runtime().keys()


def test_a_refusal_names_the_function():
    params = {"s": (0, inf)}
    family = ws.declare("f", sf="hyp2f1(1.5, 2.2, 3.1, -x/s)", params=params)
    with pytest.raises(ws.WeibsymError, match="R, which lacks the function hyp2f1"):
        ws.export(family, language="r")


@pytest.mark.slow
def test_every_function_of_the_language_matches_mpmath():
    run_r([], {})
    printer, calls, wanted, refused = RPrinter(), {}, {}, set()
    for row in ALL_ROWS:
        for form, point, expected in cases(row):
            if lacking(form.log.node):
                refused.add(row.call.split("(")[0])
            elif expected:
                key = f"{row.call} at {point.tolist()}, signs {[n.sign for n in form.inputs]}"
                arguments = {node: node.data[0] for node in form.inputs}
                results = {"both": [form.log.node, form.value.node]}
                f = printer.function("f", Routine(arguments, results))
                # In a vector, beside a NaN, with the orders as single numbers.
                given = [*map(vector, point[:-1]), vector([point[-1], np.nan, point[-1]])]
                if len(point) - 1 in row.whole:
                    given[-1] = vector(point[-1])
                calls[key] = f"{f}\nlapply(suppressWarnings(f({', '.join(given)})), '[', 1)"
                wanted[key] = expected, 100 * allowed(row, point, expected)
    assert refused == REFUSED
    outcomes = run_r(["\n".join([*linked(printer.called, ()), *printer.inner])], calls)
    wrong = []
    for key, (expected, tolerance) in wanted.items():
        log, value = outcomes[key].numbers if not outcomes[key].error else (np.nan, np.nan)
        is_sign_right = np.sign(value) == mp.sign(expected) or not is_float(expected)
        if not (abs(log - mp.log(abs(expected))) <= tolerance and is_sign_right):
            wrong.append(f"{key}: {log} {outcomes[key].error}, for {float(mp.log(abs(expected)))}")
    assert not wrong, "\n".join(wrong)
