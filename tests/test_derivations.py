"""The reports on the papers, and what writes them."""

import re
from importlib import import_module

import numpy as np
import pytest

from derivations.__main__ import HERE, PAPERS, verified
from derivations.pages import Review, index_page, paper_page
from derivations.report import Report, mean_pm, pm, table

CLAIMS = """
title = "A paper"
family = "exponential"

[[claim]]
ref = "(1)"
quantity = "mean"
printed = "|1/rate|"

[[claim]]
ref = "(2)"
quantity = "variance"
printed = "1/rate"
expect = "refuted"
kind = "copy"
correction = "1/rate^2"

[[claim]]
ref = "(3)"
quantity = "mean"
printed = "rate"
"""


def row_of(page, start):
    (row,) = [line for line in page.splitlines() if start in line and line.startswith("|")]
    return row


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(0.80823, 0.00087, "0.8082 ± 0.0009"), (1.2391, 0.0123, "1.239 ± 0.012"), (2, 0, "2")],
)
def test_a_figure_is_rounded_to_its_error(value, error, text):
    assert pm(value, error) == text


def test_the_error_of_a_mean():
    assert mean_pm(np.array([1.0, 3.0])) == "2.0 ± 1.0"


def test_a_cell_cannot_break_its_table():
    assert table([{"a": "|x|\ny"}]).splitlines()[2] == r"| \|x\| y |"


def test_the_pages_show_what_was_computed(tmp_path):
    (tmp_path / "claims.toml").write_text(CLAIMS)
    report = Report(tmp_path)
    report.check("Table 1", "One.", True, "")
    report.headline("One is false.", "")
    report.check("Table 2", "Two.", False, "", kind="approximation")
    report.headline("Two is false.", "It is 3.")
    review = Review("paper", "", verified(tmp_path / "claims.toml"), report)
    page, index = paper_page(review), index_page([review])
    assert "| holds |" in row_of(page, "| Table 1 ")
    assert "**does not hold**: an approximation" in row_of(page, "| Table 2 ")
    assert "fault of our copy" in row_of(page, "| (2) ")
    assert "NOT AS EXPECTED" in row_of(page, "| (3) ")
    assert "`variance = 1/rate^2`" in row_of(page, "| (2) ")
    assert row_of(index, "A paper").endswith("| 1 of 3 | 1 | 1 | 1 of 2 |")
    assert "- **Two is false.** It is 3." in index and "One is false" not in index
    assert "- Equation (3): refuted, NOT AS EXPECTED" in index and "(2)" not in index


@pytest.mark.parametrize("paper", PAPERS)
def test_a_report_shows_all_its_images_and_they_are_small(paper):
    page = (HERE / paper / "README.md").read_text(encoding="utf-8")
    images = list((HERE / paper).glob("*.png"))
    assert set(re.findall(r"!\[.*\]\((.*)\)", page)) == {image.name for image in images}
    assert max(image.stat().st_size for image in images) < 40_000


@pytest.mark.slow
@pytest.mark.parametrize("paper", PAPERS)
def test_a_script_still_reaches_the_verdicts_of_its_report(paper, tmp_path):
    report = Report(tmp_path)
    import_module(f"derivations.{paper}.reproduce").reproduce(report)
    page = (HERE / paper / "README.md").read_text(encoding="utf-8").replace("**", "")
    assert report.findings
    assert [f for f in report.findings if f"| {f.statement} | {f.verdict} |" not in page] == []
