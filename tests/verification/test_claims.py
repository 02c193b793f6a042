from pathlib import Path

import pytest

import weibsym as ws
from weibsym.verification.claims_file import read_claims, result_of

PAPERS = sorted((Path(__file__).parents[2] / "derivations").glob("*/claims.toml"))
CLAIM = '[[claim]]\nquantity = "1"\nprinted = "1"\n'


def results(tmp_path, text):
    path = tmp_path / "claims.toml"
    path.write_text(text, encoding="utf-8")
    return [result_of(claim) for claim in read_claims(path).claims]


def test_a_file_has_its_own_families_data_and_notation(tmp_path):
    (tmp_path / "beside.toml").write_text('sf = "exp(-x/s)"\nparams = { s = [0, inf] }')
    text = """
        family = "own"
        families.own = { cdf = "x^a", support = [0, 1], params = { a = [0, inf] } }
        data.few = [3, 1, 2]
        define = { "α" = "a", "y[i]" = "x[i]^2", "below(k)" = "Sum(k, (i, 1, 2))" }
        claim = [
            { quantity = "pdf(x)", printed = "α*x^(α - 1)" },
            { quantity = "hazard(x)", printed = "1/s", family = "beside.toml" },
            { quantity = "Sum(below(y[i]), (i, 1, n))", printed = 28, data = "few" },
        ]"""
    assert [result.verdict.holds for result in results(tmp_path, text)] == [True] * 3


def test_an_abbreviation_does_not_hide_the_steps_of_an_integrand(tmp_path):
    text = """
        define = { "G(t)" = "1 - ecdf(2*t)" }
        claim = [{ quantity = "Integral(G(t), (t, 0, oo))", printed = "1", data = [1, 2, 3] }]"""
    assert results(tmp_path, text)[0].verdict.holds


@pytest.mark.parametrize(
    ("keys", "as_expected"),
    [
        ('printed = "2"', True),
        ('printed = "3"', False),
        ('printed = "2"\nexpect = "refuted"', False),
        ('printed = "3"\nexpect = "refuted"\ncorrection = "2"', True),
        ('printed = "3"\nexpect = "refuted"\ncorrection = "4"', False),
        ('printed = "2.01"\nexpect = "refuted"\ncorrection.rtol = 0.01', True),
        ('printed = "limit(sin(z), z, oo)"\nexpect = "refuted"', False),
    ],
)
def test_expectations_and_corrections(tmp_path, keys, as_expected):
    (result,) = results(tmp_path, f'[[claim]]\nquantity = "1 + 1"\n{keys}')
    assert result.as_expected is as_expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no claim"),
        (CLAIM + 'ref = "eq. 7"\nprintd = "1"', r"claim 1 \(eq. 7\).*Did you mean 'printed'"),
        ('[[claim]]\nquantity = "1"', "`printed` is missing"),
        (CLAIM + 'expect = "wrong"', "one of"),
        (CLAIM + 'data = "none"', "no sample 'none'"),
        (CLAIM + 'correction = "1 +"', "correction: Syntax error"),
        ('[family.own]\nsf = "1"\n' + CLAIM, r"\[families.NAME\]"),
        ('define.a = "a"\n[[claim]]\nquantity = "a"\nprinted = "1"', "definition of a"),
    ],
)
def test_a_fault_in_the_file_is_named(tmp_path, text, message):
    with pytest.raises(ws.FormulaError, match=message):
        results(tmp_path, text)


@pytest.mark.slow
def test_each_wrong_claim_of_the_papers_has_a_correction_and_a_kind():
    claims = [claim for path in PAPERS for claim in read_claims(path).claims]
    assert len(PAPERS) == 5
    assert len(claims) >= 80
    assert all(claim.correction and claim.kind for claim in claims if claim.expect == "refuted")


@pytest.mark.slow
@pytest.mark.parametrize("path", PAPERS, ids=lambda path: path.parent.name)
def test_the_papers_come_out_as_expected(path):
    outcomes = map(result_of, read_claims(path).claims)
    assert [(r.claim.ref, r.verdict) for r in outcomes if not r.as_expected] == []


def test_latex_may_use_the_notation_and_is_shown_as_it_was_read(tmp_path):
    text = r"""
        family = "exponential"
        define = { "λ" = "rate", mrl = "2" }
        [[claim]]
        quantity = "mrl(1 + x)*pdf(x)"
        printed = '2(1 + x) \lambda e^{-\lambda x}, \quad x > 0'"""
    (result,) = results(tmp_path, text)
    assert result.verdict.holds
    assert result.verdict.read.startswith("mrl*(1 + x)*pdf(x) = 2*(1 + x)*")
