"""Whatever the text, the loaders give a result or a WeibsymError, and run none of it as code."""

import json
import os
from contextlib import suppress

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import weibsym as ws
from weibsym.verification.claims_file import read_claims, result_of
from weibsym.verification.judge import trial

EXAMPLES = int(os.environ.get("WEIBSYM_FUZZ_EXAMPLES", "60"))
fuzzed = settings(
    max_examples=EXAMPLES,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)

ATOMS = "x a b n rate 0 1 2 0.5 -1 99 1e300 1e-300 oo pi e mean loglik x[1] x[n] True"
CALLS = "exp log sqrt gamma erf sin abs zeta sign LambertW erfinv E pdf cdf quantile ecdf mle"
SHAPES = [
    *["({} + {})", "({} - {})", "({} * {})", "({} / {})", "({})^({})", "{} < {}", "({}, {})"],
    *["Max({}, {})", "binomial({}, {})", "polygamma({}, {})", "besselk({}, {})", "B({}, {})"],
    *["Integral({}, (x, 0, {}))", "Sum({}, (b, 1, {}))", "Product({}, (b, 1, {}))", "{}! * {}"],
    *["diff({}, {})", "limit({}, a, {})", "subs({}, a, {})", "root({}, {})", "argmin({}, {})"],
    "Piecewise(({}, x < {}), (1, True))",
]
grammatical = st.recursive(
    st.sampled_from(ATOMS.split()),
    lambda inner: (
        st.builds("{}({})".format, st.sampled_from(CALLS.split()), inner)
        | st.builds(str.format, st.sampled_from(SHAPES), inner, inner)
    ),
    max_leaves=6,
)
WORDS = [*ATOMS.split(), *CALLS.split(), *"+-*/^()[]{},<>=|!²√λ.'\\_", "Sum", "Integral", ".."]
formulas = grammatical | st.lists(st.sampled_from(WORDS), max_size=12).map("".join)
texts = formulas | st.text(st.characters(max_codepoint=0xD7FF), max_size=12)
values = st.recursive(
    texts | st.integers(-5, 5) | st.floats() | st.booleans(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(texts, inner, max_size=2),
    max_leaves=4,
)
DECLARATION = {"sf": "exp(-a*x)", "params": {"a": [0, 9]}, "support": [0, "oo"]}
CLAIM = {"quantity": "a", "printed": "1", "family": "exponential", "over": {"a": [0, 2], "b": 3}}


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{toml(k)} = {toml(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml, value)) + "]"
    return repr(value) if isinstance(value, float) else json.dumps(value)


def written(folder, fields):
    path = folder / "fuzzed.toml"
    path.write_text("\n".join(f"{key} = {toml(value)}" for key, value in fields.items()))
    return path


@fuzzed
@given(formulas, st.sampled_from(["pdf", "cdf", "sf", "hazard", "cumhazard"]))
def test_any_declared_formula(formula, kind):
    with suppress(ws.WeibsymError):
        family = ws.declare("fuzzed", params={"a": (0, 9)}, **{kind: f"a*({formula})"})
        assert list(family.params) == ["a"]


@fuzzed
@given(st.sampled_from([*DECLARATION, "name", "normalize", "description", "pdf"]), values)
def test_any_value_in_a_declaration(tmp_path, key, value):
    with suppress(ws.WeibsymError):
        assert ws.load(written(tmp_path, DECLARATION | {key: value})).params


@fuzzed
@given(
    st.sampled_from([*CLAIM, "ref", "against", "rtol", "data", "expect", "correction", "kind"]),
    st.sampled_from(["title", "family", "families", "data", "define", "claim", None, None]),
    values,
)
def test_any_value_in_a_claims_file(tmp_path, key, top_key, value):
    fields = {"claim": [CLAIM], top_key: value} if top_key else {"claim": [CLAIM | {key: value}]}
    with suppress(ws.WeibsymError):
        assert read_claims(written(tmp_path, fields)).claims


@pytest.mark.slow
@fuzzed
@given(grammatical)
def test_no_formula_is_found_to_differ_from_itself(tmp_path, monkeypatch, formula):
    monkeypatch.setattr(trial, "SECONDS", 0.3)
    path = written(tmp_path, {"claim": [CLAIM | {"quantity": formula, "printed": formula}]})
    with suppress(ws.WeibsymError):
        assert result_of(read_claims(path).claims[0]).verdict.status != "refuted"


@pytest.mark.parametrize("code", ["open('ran', 'w')", "__import__('os').mkdir('ran')", "x.func"])
def test_python_is_refused_and_not_run(tmp_path, monkeypatch, code):
    monkeypatch.chdir(tmp_path)
    for claim in ({"printed": code}, {"over": {"a": [0, code]}}, {"correction": code}):
        with pytest.raises(ws.FormulaError):
            read_claims(written(tmp_path, {"claim": [CLAIM | claim]}))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "vast", ["9^Sum(9^99, (i, 1, 9))", "9^diff(10^299*x, x)", "Sum(9^(i^i^i), (i, 1, 9))"]
)
def test_a_vast_number_cannot_be_smuggled_into_a_declaration(vast):
    with pytest.raises(ws.FormulaError, match="limit"):
        ws.declare("vast", sf=f"exp(-a*x*{vast})", params={"a": (0, 1)})


@pytest.mark.parametrize("quantity", ["9^a", "subs(9^b, b, 10^99)", "9^diff(10^99*a, a)", "a!"])
def test_nor_into_a_proof(quantity):
    assert ws.verify(quantity, "1", over={"a": 1e99}).status == "refuted"
