"""Ctrl-C, as a real signal: it is never lost, stops the workers, and leaves nothing half done."""

import os
import signal
import sys
import threading
import time
from contextlib import suppress

import mpmath
import numpy as np
import pytest

import weibsym as ws
from tests.terminal import on_terminal
from weibsym import interrupts
from weibsym.numerics.thread_precision import own_precision
from weibsym.numerics.threads import on_threads
from weibsym.progress import watched

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and a pseudo-terminal")
ENDLESS_STUDY = "study --param shape=2,scale=1 -n 30 --method mps --nsim 100000000"


@pytest.fixture(autouse=True)
def default_handler():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler


def press():
    signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)


@pytest.mark.parametrize("guard", [watched("work"), own_precision()])
def test_mpmath_does_not_turn_an_interrupt_into_nan(guard):
    class Pressing:
        def __float__(self):  # called within mpmath's bare `except:`
            press()
            return 1.5

    found = []

    @guard
    def work():
        found.append(mpmath.libmp.from_float(Pressing()))
        threading.Event().wait(60)
        found.append("it went on")

    with pytest.raises(KeyboardInterrupt):
        work()
    assert found == [mpmath.libmp.from_float(1.5)]


def test_an_interrupt_that_is_caught_still_comes_out():
    @watched("work")
    def work():
        with suppress(BaseException):
            press()

    with pytest.raises(KeyboardInterrupt):
        work()


def test_an_import_is_finished_first(tmp_path, monkeypatch):
    (tmp_path / "pressing.py").write_text("import signal; signal.raise_signal(2); whole = True")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(KeyboardInterrupt):
        watched("work")(__import__)("pressing")
    assert sys.modules.pop("pressing").whole


def test_a_programs_own_handler_is_kept():
    heard = []
    signal.signal(signal.SIGINT, lambda *_: heard.append(1))
    watched("work")(press)()
    signal.signal(signal.SIGINT, signal.default_int_handler)
    assert heard == [1]


def test_a_handler_that_is_set_during_the_work_is_kept():
    watched("work")(signal.signal)(signal.SIGINT, print)  # as a user's executor or iterator might
    assert signal.signal(signal.SIGINT, signal.default_int_handler) is print


def test_a_file_is_written_whole(tmp_path):
    class Interrupted(type(tmp_path)):
        def write_bytes(self, content):
            with self.open("wb") as file:
                press()
                file.write(content)

    with pytest.raises(KeyboardInterrupt):
        interrupts.write_whole(Interrupted(tmp_path / "a"), b"all of it")
    assert (tmp_path / "a").read_bytes() == b"all of it"


def test_a_second_press_is_not_held():
    with pytest.raises(KeyboardInterrupt), interrupts.held():
        press()
        press()
        pytest.fail("it went on")


@pytest.mark.parametrize("workers", [1, 2])
def test_worker_threads_keep_their_callers_error_state(workers):
    with np.errstate(divide="ignore"):
        assert on_threads(np.log, [0.0, 1.0], workers) == [-np.inf, 0]


def test_worker_threads_stop_in_the_middle_of_their_parts():
    begun, finished, both = [], [], threading.Barrier(2)

    def work(part):
        begun.append(part)
        if both.wait(60):
            press()
        for _ in range(6000):
            time.sleep(0.01)
        finished.append(part)

    with pytest.raises(KeyboardInterrupt):
        on_threads(work, range(9), 2)
    assert (sorted(begun), finished) == ([0, 1], [])
    assert on_threads(abs, range(-9, 0), 2) == list(range(9, 0, -1))


@pytest.mark.slow
def test_calls_are_right_after_interrupts_anywhere():
    """A family's first fit is interrupted ever later, until it gets through."""
    data = 3 * np.random.default_rng(1).gamma(2.5, size=40)

    def results(name):
        pdf = f"x^({name}-1)*exp(-x/s)/(gamma({name})*s^{name})"
        family = ws.declare(name, pdf=pdf, params={name: (0, np.inf), "s": (0, np.inf)})
        fit = ws.fit(family, data)
        bounds = ws.interval(fit, "B10", method="profile")
        mean = family.mean.subs({family.params[p]: value for p, value in fit.params.items()})
        return [*fit.estimates, fit.loglik, bounds.low, bounds.high, float(mean)]

    expected, precision = results("a"), mpmath.mp.prec
    for presses in range(1000):
        timer = threading.Timer(0.001 * 1.1**presses, press)
        with suppress(KeyboardInterrupt):
            timer.start()
            found = results("b")
            timer.cancel()
            timer.join()
            break
    assert presses > 0 and mpmath.mp.prec == precision
    assert found == pytest.approx(expected, rel=1e-9)


def assert_stopped_cleanly(terminal):
    assert terminal.finish() == 130
    assert terminal.screen()[-1] == "weibsym: Interrupted."
    assert terminal.sent.count("weibsym: ") == 1 and "Traceback" not in terminal.sent
    assert not terminal.has_survivors()


@pytest.mark.slow
@pytest.mark.parametrize("to_all", [True, False], ids=["typed", "sent to the parent alone"])
@pytest.mark.parametrize(
    ("command", "shown"),
    [
        (f"{ENDLESS_STUDY} --workers 2 --output OUT.csv", r"simulating [\d,]+ of 100,000,000"),
        ("derive generalized_gamma --workers 2 --report OUT.html", r"\d s  .*ection \d of"),
    ],
    ids=["study", "derive"],
)
def test_a_command_ends_with_its_workers(command, shown, to_all, tmp_path):
    words = [word.replace("OUT", str(tmp_path / "out")) for word in command.split()]
    with on_terminal("-m", "weibsym", *words) as terminal:
        terminal.wait_for(shown)
        terminal.type("\x03") if to_all else terminal.process.send_signal(signal.SIGINT)
        assert_stopped_cleanly(terminal)
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
@pytest.mark.parametrize("module", ["typer", "numpy", "sympy"])
def test_a_command_ends_during_an_import(module):
    command = "-X", "importtime", "-m", "weibsym", *ENDLESS_STUDY.split()
    with on_terminal(*command) as terminal:
        terminal.wait_for(rf"\| +{module}\.")
        terminal.type("\x03")
        assert_stopped_cleanly(terminal)


@pytest.mark.slow
def test_a_command_frees_its_dask_cluster():
    distributed = pytest.importorskip("distributed")
    local = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, threads_per_worker=1, **local) as cluster:
        command = *ENDLESS_STUDY.split(), "--scheduler", cluster.scheduler_address
        with on_terminal("-m", "weibsym", *command) as terminal:
            terminal.wait_for("simulating [1-9]")
            terminal.type("\x03")
            assert_stopped_cleanly(terminal)
        for _ in range(600):
            if cluster.scheduler.tasks:
                time.sleep(0.1)
        assert not cluster.scheduler.tasks


@pytest.mark.slow
def test_a_call_from_python_raises_and_takes_its_line_away():
    script = (
        "import weibsym as ws\n"
        "try: ws.study(ws.catalog['weibull'](2, 1), 30, 'mps', 10**8)\n"
        "except KeyboardInterrupt: print('caught')"
    )
    with on_terminal("-c", script) as terminal:
        terminal.wait_for("simulating")
        terminal.type("\x03")
        assert terminal.finish() == 0
    assert terminal.screen() == ["^Ccaught"]
