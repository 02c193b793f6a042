"""Programs and files that were written for a release keep working."""

import json
from math import exp

import pytest

import weibsym as ws
from tests.release import surface
from weibsym.cli.main import main

RELEASED = json.loads((surface.HERE / "surface.json").read_text())
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def breaks(old, new):
    """The arguments for which a call that was valid would now fail, or mean something else."""
    places = [[a for a in side if a[1] in POSITIONAL] for side in (old, new)]
    moved = [a for i, a in enumerate(places[0]) if places[1][i : i + 1] != [a]]
    required = [a for a in new if a not in old and len(a) == 2 and not a[1].startswith("VAR")]
    return [a for a in old if a not in new] + moved + required


def test_what_counts_as_a_break():
    a, b = (["a", POSITIONAL[1]], ["b", POSITIONAL[1], "1"])
    c = ["c", POSITIONAL[1], "2"]
    assert not breaks([a, b], [a, b, c])
    for new in ([a], [a, c, b], [a, [*b[:2], "2"]], [a, b, ["d", "KEYWORD_ONLY"]]):
        assert breaks([a, b], new)


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_exported_names(name):
    old, new = RELEASED["signatures"][name], surface.signatures()[name]
    if name.endswith("Error"):
        assert set(old) <= set(new)
    else:
        assert not breaks(old, new)


def test_fields_and_methods_of_results():
    found = surface.fields()
    for label, fields in RELEASED["fields"].items():
        assert not fields.keys() - found[label].keys(), label
        for name, arguments in fields.items():
            assert arguments is None or not breaks(arguments, found[label][name]), (label, name)


@pytest.mark.parametrize("part", ["columns", "flags"])
def test_columns_parameters_and_flags(part):
    found = getattr(surface, part)()
    for label, names in RELEASED[part].items():
        assert [name for name in found[label] if name in names] == names, label


@pytest.mark.parametrize("command", RELEASED["json"])
def test_json_keys(command):
    # Whether a list has items, such as warnings, is a result and no part of the interface.
    keys = {path for path in RELEASED["json"][command] if not path.endswith("[]")}
    assert not keys - set(surface.json_keys(command))


def test_a_declaration_file_of_version_1():
    family = ws.load(surface.HERE / "declaration.toml")
    assert (family.name, list(family.params)) == ("shifted_rayleigh", ["lambda", "loc"])
    assert family(0.5, 3).sf(5) == pytest.approx(exp(-2), rel=1e-12)


def test_a_claims_file_of_version_1(capsys):
    with pytest.raises(SystemExit):
        main(["verify", str(surface.HERE / "claims.toml"), "--json"])
    report = json.loads(capsys.readouterr().out)
    refuted = [claim["ref"] for claim in report["claims"] if claim["status"] == "refuted"]
    assert (report["ok"], len(report["claims"]), refuted) == (True, 7, ["median", "Lomax"])
