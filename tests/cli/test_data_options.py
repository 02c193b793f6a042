import inspect
import subprocess
import sys

import typer
from typer.testing import CliRunner

import weibsym as ws
from weibsym.cli.data_options import DataFile, reads_data

app = typer.Typer()


@app.command()
@reads_data
def show(data: DataFile, by: str = "") -> None:
    if by:
        print(data.table([by])[1][by].tolist())
    else:
        print(f"{data.name}: {data.sample().describe()}")


def test_standard_input_and_options():
    text = "a;b;c\n0;2;7\n1,234;1;7\n5;3;7\n".encode("utf-16")
    options = "- --time a --event b --failed 2 --failed 3 --decimal comma --zeros censor"
    result = CliRunner().invoke(app, options, input=text)
    assert result.output == "standard input: 3 units: 1 failed, 1 suspended, 1 left-censored\n"


def test_file_and_the_commands_own_option(tmp_path):
    path = tmp_path / "life.csv"
    path.write_text("time,age\n5,40\n6,50\n")
    assert CliRunner().invoke(app, [str(path), "--by", "age"]).output == "[40, 50]\n"


def test_every_keyword_of_read_is_an_option():
    keywords = set(inspect.signature(ws.read).parameters) - {"source"}
    assert set(inspect.signature(show).parameters) == keywords | {"file", "by"}


def test_import_does_not_load_numpy():
    code = "import sys, weibsym.cli.data_options; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_labels_that_are_one_number_stay_apart():
    result = CliRunner().invoke(app, "- --by lot", input="time,lot\n5,1.1\n6,1.10\n")
    assert result.output == "['1.1', '1.10']\n"
