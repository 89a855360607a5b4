"""Threads, processes and a Dask cluster give the same bits, even when a worker dies."""

import json
import multiprocessing
import os
import signal
import socket
import sys
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
import xarray as xr
from cases import ROOT, two_dof
from distributed import Client, LocalCluster
from typer.testing import CliRunner

import lumped
from lumped.cli import app

GRID = {"omega": np.linspace(0.05, 0.3, 12)}
STUDY_FILE = str(ROOT / "models" / "two_dof_sweep.toml")


class Fatal:
    """A uniform distribution whose fifth draw in a worker kills that worker."""

    def __init__(self, log):
        self.log, self.home = log, os.getpid()

    def ppf(self, share):
        if os.getpid() != self.home:
            with open(self.log, "ab", buffering=0) as file:
                file.write(b".")
                if file.tell() == 5:
                    os.kill(os.getpid(), signal.SIGKILL)
        return 1e-6 * share


class Awkward(Exception):
    """It pickles, but can't be unpickled."""

    def __init__(self, first, second):
        super().__init__(f"{first} {second}")


class Raising:
    def ppf(self, share):
        if np.ndim(share) == 2:
            raise Awkward("no", "draws")
        return 1e-6 * share


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture
def threads():
    with ThreadPoolExecutor(3) as pool:
        yield pool


@pytest.fixture(scope="module")
def client():
    options = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        yield client


@pytest.mark.parametrize("kind", ["threads", "processes"])
def test_an_executor_gives_the_same_bits_and_is_left_open(kind, request):
    table = two_dof(phi0=np.linspace(1e-7, 1e-6, 100_000).reshape(-1, 2))
    for run in (
        lambda **where: lumped.sweep(lambda omega: two_dof(omega), GRID, samples=300, keep="damage", **where),
        lambda **where: lumped.ensemble(table, **where),
    ):
        xr.testing.assert_identical(run(executor=request.getfixturevalue(kind)), run(threads=1))


def test_an_error_in_another_process_fails_only_its_point(processes):
    def build(bad):
        return two_dof(phi0=Raising()) if bad else two_dof()

    with pytest.warns(UserWarning, match="1 of 2 points"):
        result = lumped.sweep(build, {"bad": [1, 0]}, samples=5, executor=processes)
    assert result["point_error"].values.tolist() == ["Awkward: no draws", ""]


def test_a_broken_executor_ends_the_sweep(threads):
    threads.shutdown()
    with pytest.raises(RuntimeError, match="shutdown"):
        lumped.sweep(two_dof, GRID, samples=5, executor=threads)
    with pytest.raises(lumped.ModelError, match="Dask Client"):
        lumped.sweep(two_dof, GRID, samples=5, executor="dask")


def test_the_command_runs_on_a_cluster(client):
    def summary(*options):
        arguments = ["run", STUDY_FILE, "--samples", "40", "--json", *options]
        return json.loads(CliRunner().invoke(app, arguments, catch_exceptions=False).stdout)

    def tasks():
        return client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)

    before = tasks()
    assert summary("--scheduler", client.scheduler.address) == summary()
    assert tasks() >= before + 16


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.parametrize("kind", ["sweep", "ensemble"])
def test_a_cluster_that_loses_a_worker_gives_the_same_bits(client, kind, tmp_path, monkeypatch):
    phi0 = Fatal(tmp_path / "draws")
    monkeypatch.setattr("lumped.runs.run.EXACT_UP_TO", 1000)  # so that the statistics are streamed

    def run(**where):
        if kind == "sweep":
            return lumped.sweep(
                lambda omega: two_dof(omega, phi0=phi0), GRID, samples=500, keep="lives", **where
            )
        return lumped.ensemble(two_dof(phi0=phi0), samples=200_000, rtol=1e-2, keep="statistics", **where)

    result = run(executor=client)
    assert phi0.log.stat().st_size > 5  # so a worker died, and work went on
    xr.testing.assert_identical(result, run())


def test_an_unreachable_scheduler():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and not listening
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with pytest.raises(lumped.ModelError, match=f"Cannot reach a Dask scheduler at {address}"):
            CliRunner().invoke(app, ["run", STUDY_FILE, "--scheduler", address], catch_exceptions=False)
