"""Each public name says what it takes, in a docstring whose example runs."""

import doctest
import inspect
import re
from pathlib import Path

import matplotlib
import numpy as np
import pytest

import weibsym as ws
from docs import make_reference


@pytest.mark.parametrize("name", ws.__all__)
def test_a_public_name_has_its_arguments_and_an_example(name, monkeypatch):
    public = getattr(ws, name)
    text = inspect.getdoc(public)
    if callable(public) and not name.endswith("Error"):
        arguments = inspect.signature(public).parameters
        assert [a for a in arguments if not re.search(rf"\b{a}\b", text.split(">>>")[0])] == []
    matplotlib.use("Agg")
    monkeypatch.chdir(Path(__file__).parents[1])
    example = doctest.DocTestParser().get_doctest(text, {"ws": ws, "np": np}, name, None, 0)
    flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    failed, attempted = doctest.DocTestRunner(optionflags=flags).run(example)
    assert attempted and not failed


def test_the_reference_page_has_every_public_name_as_it_is_today():
    assert sorted(" ".join(make_reference.SECTIONS.values()).split()) == sorted(ws.__all__)
    written = make_reference.PAGE.read_text(encoding="utf-8")
    assert written == make_reference.page(), "Run `make reference`."
