"""A user's type checker sees the public interface."""

import re
from pathlib import Path

import pytest

import weibsym as ws

PROGRAM = """import weibsym as ws
fit = ws.fit("weibull", [1.0, 2.0, 4.0])
reveal_type(fit.params)
reveal_type(fit.dist.ppf(0.1))
reveal_type(ws.interval(fit, "shape").low)
ws.fitt
fit.parms
"""


@pytest.mark.slow
def test_types_are_known_and_slips_are_found(monkeypatch):
    from mypy import api

    monkeypatch.chdir(Path(__file__).parents[1])
    every_name = "".join(f"reveal_type(ws.{name})\n" for name in ws.__all__)
    said = api.run(["--config-file=", "--ignore-missing-imports", "-c", PROGRAM + every_name])[0]
    types = re.findall(r'Revealed type is "(.*)"', said.replace("builtins.", ""))
    assert types[:3] == ["dict[str, float]", "float", "float"]
    assert len(types) == 3 + len(ws.__all__) and "Any" not in types
    assert re.findall(r'<string>.* has no attribute "(\w+)"', said) == ["fitt", "parms"]
