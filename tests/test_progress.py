"""Long work is shown on a terminal and nowhere else, and the line leaves no trace."""

import inspect
import json
import os
import re
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import weibsym as ws
from tests.terminal import on_terminal
from weibsym.progress import Stage, counted, shown, watched
from weibsym.progress_display import DELAY, described, display

needs_terminal = pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
# It works until a key is typed, or for 3 seconds if the argument says so.
SCRIPT = """
import logging, os, sys, time, warnings
from weibsym.progress import counted, watched

logging.basicConfig(format="%(message)s")
warnings.formatwarning = lambda message, *_: f"{message}\\n"

@watched("comparing")
def work():
    for _, tell in zip(counted("abc", "family", str), (print, warnings.warn, logging.error)):
        time.sleep(1) if sys.argv[1:] else os.read(0, 1)
        tell("told")

import tty; tty.setcbreak(0)
print("before: ", end="", flush=True)
work()
print("after", "write" in vars(sys.stdout.buffer))
"""
SCREEN = ["before: told", "told", "told", "after False"]


def test_the_line_names_the_stages_that_last():
    stages = [Stage(""), Stage("comparing"), Stage("family", 26), Stage("fitting"), Stage("young")]
    for stage, began in zip(stages, [0, 0, 71.9, 70, 71.9], strict=True):
        stage.began = began
    stages[2].done, stages[2].detail = 7, "a\x1b[2J\nb"
    assert described(stages, 0, 72) == "1 min 12 s  Comparing: family 7 of 26 (a [2J b): fitting"
    assert described(stages[:1], 0, 2.5) == "2 s  Working"


def test_stages_nest_and_are_gone_after_an_error():
    seen = []

    @watched("outer")
    def work():
        for _ in counted("xy", "group", str.upper):
            other = threading.Thread(target=Stage("of another thread").__enter__)
            other.start()
            other.join()
            seen.append([str(stage) for stage in display.stages])
        raise KeyError

    with shown(True):
        with pytest.raises(KeyError):
            work()
        assert display.stages == []
    assert display.stages is None
    assert seen == [["outer", "group 1 of 2 (X)"], ["outer", "group 2 of 2 (Y)"]]


def test_no_thread_outlives_the_work():
    with shown(True):
        *_, drawer = (one for one in threading.enumerate() if one.name == "weibsym progress")
    drawer.join(60)
    assert not drawer.is_alive()


def test_another_thread_does_not_hide_the_main_threads_progress():
    hidden = shown(False)
    with ThreadPoolExecutor(1) as pool:
        pool.submit(hidden.__enter__).result()
        delay = display.delay
        pool.submit(hidden.__exit__, None, None, None).result()
    assert delay == DELAY


def test_every_public_function_is_watched():
    functions = {n: f for n in ws.__all__ if inspect.isfunction(f := getattr(ws, n))}
    wrapper = watched("")(print).__code__
    assert len(functions) > 25
    assert [name for name, f in functions.items() if f.__code__ is not wrapper] == []


def test_a_study_can_be_told_to_show_its_progress(capsys):
    dist = ws.catalog["weibull"](shape=2, scale=1)
    for progress in (None, False):
        ws.study(dist, [5, 6], "mle", 20, rng=1, progress=progress)
        assert capsys.readouterr() == ("", "")
    ws.study(dist, [5, 6], "mle", 20, rng=1, progress=True)
    assert capsys.readouterr().err.endswith("Simulated 40 samples.\n")


@needs_terminal
@pytest.mark.slow
def test_the_line_gives_way_to_results_warnings_and_logs():
    with on_terminal("-c", SCRIPT) as terminal:
        for number, name in enumerate("abc", 1):
            terminal.wait_for(rf"\d s  Comparing: family {number} of 3 \({name}\)")
            terminal.type(" ")
        assert terminal.finish() == 0
    assert terminal.screen() == SCREEN
    assert not re.search(r" [01] s ", terminal.sent)


@needs_terminal
@pytest.mark.slow
def test_a_dumb_terminal_gets_no_escapes():
    with on_terminal("-c", SCRIPT, environment={"TERM": "dumb"}) as terminal:
        terminal.wait_for("family 1 of 3")
        terminal.type("   ")
        terminal.finish()
    assert "\x1b" not in terminal.sent and terminal.screen() == ["told", *SCREEN[1:]]


@needs_terminal
@pytest.mark.slow
def test_nothing_is_shown_in_a_pipe_or_when_turned_off():
    with on_terminal("-c", SCRIPT, "alone", stderr=subprocess.PIPE) as terminal:
        terminal.finish()
        assert terminal.process.stderr.read() == b"told\ntold\n"
    with on_terminal("-c", SCRIPT, "alone", environment={"WEIBSYM_PROGRESS": "0"}) as terminal:
        terminal.finish()
    assert terminal.sent.splitlines() == SCREEN


@needs_terminal
@pytest.mark.slow
def test_a_command_shows_progress_beside_its_json(tmp_path):
    os.mkfifo(slow := tmp_path / "slow.csv")
    command = "-m", "weibsym", "fit", slow, "--quick", "--json"
    with on_terminal(*command, stdout=subprocess.PIPE) as terminal:
        terminal.wait_for(r"\d s  Reading the data")
        slow.write_text("time\n3\n5\n9\n")
        assert terminal.finish() == 0
        assert json.load(terminal.process.stdout)["n"] == 3
    assert terminal.screen() == []


@needs_terminal
@pytest.mark.slow
def test_quick_calls_show_nothing_and_share_their_thread():
    script = (
        "import threading, weibsym as ws\n"
        "ws.fit('weibull', [3, 5, 9]); print('warm')\n"
        "threads = set()\n"
        "for _ in range(1000): ws.fit('weibull', [3, 5, 9]); threads |= {*threading.enumerate()}\n"
        "assert len(threads) < 100"
    )
    with on_terminal("-c", script) as terminal:
        assert terminal.finish() == 0
    assert terminal.sent.endswith("warm\r\n")
