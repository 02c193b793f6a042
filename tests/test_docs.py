"""The examples in the manual run, and its links lead somewhere."""

import re
import shlex
import shutil
from pathlib import Path

import matplotlib
import pytest

from weibsym.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
RECIPES = sorted((ROOT / "docs/recipes").glob("*.md"))


def prose_of(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text(encoding="utf-8"))


def anchors_of(page):
    """The names that GitHub gives to a page's headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose_of(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def leads_somewhere(link, page):
    path, _, anchor = link.partition("#")
    target = page.parent / path if path else page
    return target.exists() and (not anchor or anchor in anchors_of(target))


@pytest.mark.parametrize(
    "page",
    [*PAGES, ROOT / "examples/README.md", ROOT / "derivations/README.md"],
    ids=lambda page: page.relative_to(ROOT).as_posix(),
)
def test_a_pages_links_lead_to_files_and_headings(page):
    links = re.findall(r"\]\((?!https?:)([^)\s]+)", re.sub(r"(?s)`.*?`", "", prose_of(page)))
    assert [link for link in links if not leads_somewhere(link, page)] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_a_page_holds(page, tmp_path, monkeypatch):
    text = page.read_text(encoding="utf-8")
    matplotlib.use("Agg")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    namespace = {}
    for block in re.findall(r"(?ms)^```python\n(.*?)^```", text):
        exec(compile(block, page.name, "exec"), namespace)


@pytest.mark.parametrize(
    "page", [*RECIPES, pytest.param(PAGES[0], marks=pytest.mark.slow)], ids=lambda page: page.name
)
def test_a_recipes_commands_print_what_it_shows(page, tmp_path, monkeypatch, capsys):
    """The comments under a command are part of its output."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    commands = re.findall(r"(?m)^weibsym (.*)\n((?:# .*\n)*)", page.read_text(encoding="utf-8"))
    assert commands
    for command, shown in commands:
        with pytest.raises(SystemExit) as stop:
            main(shlex.split(command, comments=True))
        assert stop.value.code == 0
        assert " ".join(re.sub(r"(?m)^# ", "", shown).split()) in " ".join(
            capsys.readouterr().out.split()
        )
