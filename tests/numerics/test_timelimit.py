"""The time limit counts this thread's work alone, and its interrupt leaves nothing behind."""

import gc
import importlib
import math
import sys
import threading
import time

import mpmath
import numpy as np
import pytest

from weibsym.numerics.cpu_limit import within


def endless():
    while True:
        pass


def spin(seconds):
    end = time.thread_time() + seconds
    while time.thread_time() < end:
        pass


def test_a_pause_is_not_counted():
    assert within(0.05, lambda: time.sleep(0.25) or "finished") == "finished"


@pytest.mark.slow
def test_collecting_the_callers_large_heap_is_not_counted():
    held = [[] for _ in range(500_000)]
    gc.collect()  # what earlier tests left, whose finalisers would run in the middle

    def collecting():
        gc.collect()
        time.sleep(0.05)  # in which the limit is looked at
        return len(held)

    assert within(0.02, collecting) == 500_000


@pytest.mark.skipif(not hasattr(time, "pthread_getcpuclockid"), reason="no clock for a thread")
def test_the_work_of_other_threads_is_not_counted():
    def wait_for_another():
        other = threading.Thread(target=spin, args=(0.25,))
        other.start()
        other.join()
        return "finished"

    assert within(0.05, wait_for_another) == "finished"


def test_a_system_without_a_clock_for_each_thread(monkeypatch):
    monkeypatch.delattr(time, "pthread_getcpuclockid", raising=False)
    assert within(0.05, lambda: time.sleep(0.15) or "finished") == "finished"
    with pytest.raises(TimeoutError):
        within(0.01, endless)


def test_an_outer_limit_is_not_taken_for_an_inner_one():
    fallbacks = []

    def with_fallback():
        try:
            within(60, endless)
        except TimeoutError:
            fallbacks.append("would be cached")

    with pytest.raises(TimeoutError):
        within(0.01, with_fallback)
    assert not fallbacks


def test_an_interrupt_leaves_the_settings_as_they_were():
    def careless():
        mpmath.mp.prec = 999
        np.seterr(all="raise")
        endless()

    before = mpmath.mp.prec, np.geterr()
    with pytest.raises(TimeoutError):
        within(0.01, careless)
    assert (mpmath.mp.prec, np.geterr()) == before


@pytest.mark.parametrize("instead", [lambda: int("no number"), lambda: math.nan, endless])
def test_an_interrupt_that_is_caught_is_still_a_timeout(instead):
    def swallowing():
        try:
            endless()
        except BaseException:
            return instead()

    with pytest.raises(TimeoutError):
        within(0.01, swallowing)


def test_an_interrupt_does_not_turn_a_number_into_nan():
    """mpmath catches everything as it reads a float, and returns NaN."""
    wrong = []

    def converting():
        while True:
            if mpmath.libmp.from_float(0.5) != mpmath.libmp.fhalf:
                wrong.append("would be cached")

    for _ in range(30):
        with pytest.raises(TimeoutError):
            within(0.001, converting)
    assert not wrong


def test_an_import_is_not_left_half_done(tmp_path, monkeypatch):
    source = "import time\nend = time.thread_time() + 0.1\nwhile time.thread_time() < end: pass"
    (tmp_path / "slow_to_import.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(TimeoutError):
        within(0.01, lambda: (importlib.import_module("slow_to_import"), endless()))
    assert sys.modules.pop("slow_to_import").end


def test_an_error_of_the_work_is_its_own():
    with pytest.raises(ZeroDivisionError):
        within(60, lambda: 1 / 0)
