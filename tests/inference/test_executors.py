"""A worker or a scheduler that goes away ends a study with a plain message, and never hangs it."""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from functools import partial

import pytest

import weibsym as ws
from weibsym.cli.main import main
from weibsym.inference.studies import executors

STUDY = ["study", "--param=shape=2,scale=1", "--method=mle", "-n", "10"]


class Deadly:
    """Ends the process that unpickles it."""

    def __reduce__(self):
        return os._exit, (9,)


def test_a_killed_worker_is_named(monkeypatch, capfd):
    monkeypatch.setattr("weibsym.inference.studies.study.run_block", partial(print, Deadly()))
    with pytest.raises(SystemExit) as stop:
        main([*STUDY, "--workers=2"])
    out, err = capfd.readouterr()
    assert (stop.value.code, out) == (3, "")
    assert err.startswith("weibsym: A worker process died") and "Traceback" not in err


class Cluster(Executor):
    """Stands for a Dask client, whose futures stay pending once it has lost its scheduler."""

    scheduler_info, status = None, "running"

    def submit(self, *_):
        return Future()

    def nthreads(self):
        self.status = "closed"
        return {}


def test_a_cluster_without_workers_is_told_of_and_a_lost_one_ends_the_wait(monkeypatch):
    monkeypatch.setattr(executors, "_LOOK_SECONDS", 0.01)
    with (
        pytest.warns(UserWarning, match="no workers"),
        pytest.raises(ws.WeibsymError, match="scheduler was lost") as caught,
    ):
        ws.study(ws.catalog["weibull"](2, 1), 10, "mle", 20, 0, Cluster())
    assert isinstance(caught.value, BrokenExecutor)


def test_an_error_of_the_work_is_not_blamed_on_the_executor():
    with ThreadPoolExecutor(1) as pool, pytest.raises(ZeroDivisionError):
        list(executors.in_order(pool, lambda z: 1 / z, [1, 0]))


@pytest.mark.slow
@pytest.mark.parametrize("end", [subprocess.Popen.kill, subprocess.Popen.terminate])
def test_a_lost_scheduler_is_named(tmp_path, end):
    file = tmp_path / "scheduler.json"
    flags = ["--host=127.0.0.1", "--port=0", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]
    start = [sys.executable, "-m", "distributed.cli.dask_scheduler", f"--scheduler-file={file}"]
    processes = [subprocess.Popen(start + flags, stderr=subprocess.DEVNULL)]
    try:
        while not (file.exists() and file.read_text().rstrip().endswith("}")):
            assert processes[0].poll() is None
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        command = [sys.executable, "-m", "weibsym", *STUDY, "--scheduler", address]
        processes.append(study := subprocess.Popen(command, stderr=subprocess.PIPE, text=True))
        assert any("no workers" in line for line in study.stderr)
        end(processes[0])
        err = study.communicate(timeout=300)[1]
        assert study.returncode == 3
        assert "scheduler was lost" in err and "Traceback" not in err
    finally:
        for process in processes:
            process.kill()
            process.wait()
