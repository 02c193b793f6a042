import json
import subprocess
import sys
import tracemalloc
from concurrent.futures import Executor, ThreadPoolExecutor

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import special, stats

import weibsym as ws
from tests.published import own_weibull

EXPONENTIAL = ws.catalog["exponential"](2)


@pytest.mark.parametrize(("options", "r"), [({}, 12), ({"censoring": 0.25, "scheme": "type2"}, 9)])
def test_the_summaries_are_those_of_the_known_law(options, r):
    law = stats.invgamma(r, scale=2 * r)  # of the estimated rate, from r failures
    row = ws.study(EXPONENTIAL, 12, "mle", nsim=40_000, rng=0, **options).iloc[0]
    relative = law.expect(lambda v: abs(v / 2 - 1))
    expected = {
        "mean": law.mean(),
        "bias": law.mean() - 2,
        "variance": law.var(),
        "mse": law.var() + (law.mean() - 2) ** 2,
        "mre": relative,
        "total_deviation": relative,
    }
    for name, value in expected.items():
        assert abs(row[name] - value) < 4 * row[f"{name}_se"] < 0.3 * value
    assert row["mean_se"] == pytest.approx(law.std() / 200, rel=0.05)


@pytest.mark.parametrize("scheme", ["type1", "random"])
def test_samples_without_an_estimate_are_counted(scheme):
    row = ws.study(EXPONENTIAL, 5, "mle", nsim=4000, rng=0, censoring=0.7, scheme=scheme).iloc[0]
    assert row["failed"] / 4000 == pytest.approx(0.7**5, abs=0.02)


def test_another_family_is_measured_from_its_closest_member():
    table = ws.study(ws.catalog["weibull"](2, 3), 200, "mle", nsim=500, rng=0, family="exponential")
    assert table["true"][0] == pytest.approx(1 / (3 * special.gamma(1.5)))
    assert abs(table["bias"][0]) < 0.003


def test_memory_does_not_grow_with_nsim():
    peaks = []
    for nsim in (200_000, 4000, 200_000):  # the first loads and compiles
        tracemalloc.start()
        ws.study(EXPONENTIAL, 10, "mle", nsim=nsim, rng=0)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.3 * peaks[1]


def run(executor=None):
    return ws.study(own_weibull()(2, 3), [10, 25], ["mle", "kls", "rry"], 8000, 7, executor)


def test_a_seed_gives_the_same_table_on_threads():
    with ThreadPoolExecutor(2) as pool:
        assert_frame_equal(run(pool), run(), check_exact=True)


class Saboteur(Executor):
    """Kills a worker process once the study is under way."""

    def __init__(self, executor, victim):
        self.executor, self.victim, self.futures = executor, victim, []

    def submit(self, *arguments):
        self.futures.append(self.executor.submit(*arguments))
        if len(self.futures) == 6:
            self.futures[0].result()
            self.victim.kill()
        return self.futures[-1]


@pytest.mark.slow
def test_a_dask_cluster_gives_the_same_table_though_a_worker_dies(tmp_path):
    from distributed import Client, LocalCluster

    options = {
        "n_workers": 0,
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(**options) as cluster, Client(cluster) as client:
        worker = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        flags = [
            "--no-nanny",
            "--no-dashboard",
            "--nthreads=1",
            "--host=127.0.0.1",
            f"--local-directory={tmp_path}",
        ]
        workers = [subprocess.Popen(worker + flags) for _ in range(2)]
        try:
            client.wait_for_workers(2, timeout=120)
            assert_frame_equal(
                run(Saboteur(client.get_executor(), workers[0])), run(), check_exact=True
            )
            assert workers[0].wait(10) != 0
            command = [
                sys.executable,
                "-m",
                "weibsym",
                "study",
                "--param=shape=2,scale=1",
                "--nsim=50",
                "--json",
            ]
            tables = [
                json.loads(subprocess.run(command + extra, capture_output=True, check=True).stdout)
                for extra in ([], ["--scheduler", cluster.scheduler_address])
            ]
            assert tables[0] == tables[1]
            assert np.isfinite(tables[0]["rows"][0]["mean"])
        finally:
            for process in workers:
                process.kill()
                process.wait()
