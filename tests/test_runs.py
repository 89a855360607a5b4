"""Ensembles: draws, reproducibility, what is kept, and how a run behaves while it lasts."""

import dataclasses
import pickle
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import scipy.stats
import xarray as xr
from cases import ROOT, UNIFORM, two_dof

import lumped
from lumped.methods import Averaged
from lumped.runs import parallel

THRESHOLD = lumped.PowerLaw(0.7, -1, 1e-4, alpha=0.01)


@pytest.mark.parametrize("study", [two_dof(), two_dof(law=THRESHOLD, max_time=1e6)])
def test_same_bits_whatever_the_threads_or_the_count(study):
    runs = lumped.ensemble(study, samples=3000, seed=7, threads=1, keep="damage")
    assert runs.identical(lumped.ensemble(study, samples=3000, seed=7, threads=3, keep="damage"))
    assert runs.isel(sample=slice(37)).equals(lumped.ensemble(study, samples=37, seed=7, keep="damage"))
    for i in (0, 1234):
        assert lumped.simulate(study, sample=i, seed=7)[list(runs)].equals(runs.isel(sample=i))
    assert not np.isin(lumped.simulate(study, seed=8)["phi_initial"], runs["phi_initial"]).any()


def test_draws_are_uniform_and_independent():
    draws = np.hstack([two_dof().initial.draw(seed, 0, 20_000) for seed in (0, 1)]) / 1e-6
    assert scipy.stats.kstest(draws.ravel(), "uniform").pvalue > 0.01
    assert abs(np.corrcoef(np.hstack([draws[1:], draws[:-1]]).T) - np.eye(8)).max() < 0.03


def test_every_form_of_phi0():
    def first(phi0):
        return lumped.simulate(two_dof(phi0=phi0))["phi_initial"].values.tolist()

    table = xr.DataArray([[0.2, 0.4], [0.1, 0.3]], {"spring": ["k2", "k1"], "sample": [0, 1]})
    for form in ([0.1, 0.2], {"k2": 0.2, "k1": 0.1}, np.array([[0.1, 0.2]]), table, table.isel(sample=0)):
        assert first(form) == [0.1, 0.2]
    assert first(0.1) == [0.1, 0.1]
    assert first({"k1": 0.1, "k2": UNIFORM}) == first([0.1, UNIFORM]) == [0.1, first(UNIFORM)[1]]
    assert first(scipy.stats.Uniform(a=0, b=1e-6)) == pytest.approx(first(UNIFORM))
    assert lumped.ensemble(two_dof(phi0=table)).sizes["sample"] == 2


def test_a_study_is_immutable_and_pickles():
    phi0 = {"k1": 0.1, "k2": UNIFORM}
    study = two_dof(phi0=phi0)
    before = lumped.ensemble(study, samples=3)
    phi0["k1"] = 0.5
    study.model.M.data[:] = 9
    with pytest.raises(dataclasses.FrozenInstanceError):
        study.law.p = 2
    for same in (study, dataclasses.replace(study), pickle.loads(pickle.dumps(study))):
        assert lumped.ensemble(same, samples=3).identical(before)


def test_kept_trajectories_are_those_of_simulate():
    study = two_dof(law=THRESHOLD)
    runs = lumped.ensemble(study, samples=20, keep="trajectory")
    assert set(runs["status"].values) == {0, 2}
    for i in range(20):
        assert runs.isel(sample=i).equals(lumped.simulate(study, sample=i))
    assert (runs["time"].diff("point") >= 0).all() and (runs["phi"].diff("point") >= 0).all()


def test_progress_shows_in_a_terminal_and_not_in_a_pipe(capsys, monkeypatch):
    assert parallel.progress_bar(9, "lives", None).disable
    lumped.ensemble(two_dof(), samples=10, progress=True)
    assert "lives/s" in capsys.readouterr().err
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert not parallel.progress_bar(9, "lives", None).disable


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_ends_a_run_that_would_take_hours():
    code = (
        "import signal, cases, lumped; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "s = cases.two_dof(); lumped.simulate(s); print(flush=True);"
        "lumped.ensemble(s, samples=10**10, keep='statistics')"
    )
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code], cwd=ROOT / "tests", **pipes) as process:
        try:
            process.stdout.readline()
            time.sleep(0.3)
            process.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in process.communicate(timeout=60)[1]
        finally:
            process.kill()


def test_fewer_threads_run_where_memory_is_short(monkeypatch):
    running, most, run = set(), [], Averaged.run

    def counted(*arguments):
        running.add(threading.get_ident())
        time.sleep(0.02)
        most.append(len(running))
        running.remove(threading.get_ident())
        return run(*arguments)

    monkeypatch.setattr(Averaged, "run", counted)
    monkeypatch.setattr(parallel.os, "sched_getaffinity", lambda _: range(4), raising=False)
    monkeypatch.setattr(parallel, "available_memory", lambda: 1000)
    lumped.ensemble(two_dof(), samples=64)
    assert most == [1] * 4
