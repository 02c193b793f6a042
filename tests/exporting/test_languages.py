"""The choice of a language, in the call and in the command."""

from pathlib import Path

import pytest

import weibsym as ws
from weibsym.cli.main import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(line):
        with pytest.raises(SystemExit) as stop:
            main(["export", "lindley", *line.split()])
        return stop.value.code, *capsys.readouterr()

    return command


def test_the_suffix_or_the_flag_gives_the_language(run):
    assert run("-o a.STAN")[0] == 0
    assert Path("a.STAN").read_text() == run("--language Stan")[1] == ws.export("lindley", "stan")
    assert "--force" in run("-o a.STAN")[2]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("-o a.py --language stan", "End the name in .stan"),
        ("-o a.r --language python", "names a file of R"),
        ("-o a.txt", "must end in .py or .R or .stan"),
        ("-o a --language r", "must end in .R."),
        ("--language julia", "python, r or stan"),
    ],
)
def test_a_language_in_doubt_is_an_error(run, line, words):
    status, _, error = run(line)
    assert status
    assert words in " ".join(error.split())
    assert not list(Path().iterdir())


@pytest.mark.parametrize("language", ["julia", "", None, "stan.source"])
def test_an_unknown_language_is_refused(language):
    with pytest.raises(ws.WeibsymError, match="python, r or stan"):
        ws.export("weibull", language)
