import importlib.util
import operator
import sys

import numpy as np
import pytest
from scipy import special

from weibsym.exporting.python.linker import Linker
from weibsym.exporting.python.pruning import pruned

FIRST = '''"""The first."""
import math

import sympy

# The reason for it.
STEP: float = 2.0
UNUSED = 3


def scaled(x: "Unknown", by: float = STEP) -> float:
    result: float = math.sqrt(x) * by  # λ stays
    return result


def symbolic(x: float) -> float:
    return sympy.sqrt(x)
'''
SECOND = '''"""The second."""
from weibsym.linked_first import STEP
from weibsym.linked_first import scaled as inner


def scaled(x: float) -> float:
    return inner(x) + sum(STEP for STEP in (10, 20)) + len("λ") * STEP


def optional(family: object) -> int:
    if family.extra:
        return scaled(1)
    return 0
'''


@pytest.fixture
def modules(tmp_path, monkeypatch):
    found = []
    for name, text in (("linked_first", FIRST), ("linked_second", SECOND)):
        (path := tmp_path / f"{name}.py").write_text(text, "utf-8")
        spec = importlib.util.spec_from_file_location(f"weibsym.{name}", path)
        found.append(importlib.util.module_from_spec(spec))
        monkeypatch.setitem(sys.modules, spec.name, found[-1])
        spec.loader.exec_module(found[-1])
    return found


def linked(linker, call):
    text, namespace = "\n\n".join([linker.imports(), *linker.definitions()]), {}
    exec(text, namespace)
    return text, eval(call, namespace)


def test_a_function_comes_with_what_it_reaches_and_no_more(modules):
    linker = Linker()
    text, value = linked(linker, f"{linker.spelled(modules[1].scaled)}(9)")
    assert value == 3 * 2 + 30 + 2
    assert all(kept in text for kept in ("# The reason for it.", "# λ stays", "import math"))
    assert not any(gone in text for gone in ("UNUSED", "sympy", "weibsym", "float", "Unknown"))


def test_a_branch_that_is_never_entered_reaches_nothing(modules):
    linker = Linker(never={"family.extra"})
    text, value = linked(linker, f"{linker.spelled(modules[1].optional)}(None)")
    assert value == 0
    assert "scaled" not in text


@pytest.mark.parametrize(
    ("text", "left"),
    [
        ("if a:\n    x = 1  # kept\nelse:\n    x = 2", "x = 2"),
        ("if b:\n    if not a:\n        x = 1\n        y = 2\nz = 3", "x = 1\ny = 2\nz = 3"),
        ("if a:\n    x = 1\nelif c:\n    x = 2", "if c:\n    x = 2"),
        ("x = 1 if b else 2\nfor i in a:\n    x += i", "x = 1"),
        ("if c and a:\n    x = 1\nif any(i for i in a):\n    x = 2\ny = 3", "y = 3"),
        ("if b and c:\n    x = 1", "if c:\n    x = 1"),
        ("if c or a:\n    x = 1", "if c or a:\n    x = 1"),
    ],
)
def test_what_cannot_run_is_cut_out(text, left):
    assert pruned(text, never={"a", "not b"}) == left


def test_a_library_function_keeps_its_name():
    linker = Linker()
    names = [linker.spelled(f) for f in (np.arctan, special.expit, operator.truediv)]
    assert names[:2] == ["np.arctan", "sc.expit"]
    assert linked(linker, "{2}({0}(1), {1}(0))".format(*names))[1] == pytest.approx(np.pi / 2)


def test_what_cannot_stand_alone_is_refused(modules):
    with pytest.raises(LookupError, match="not sympy"):
        Linker().spelled(modules[0].symbolic)
    with pytest.raises(LookupError, match="does not define"):
        Linker().named(modules[0], "<lambda>")
