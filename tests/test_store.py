"""A sweep's store: whatever ends a run, the same call does only what is missing and gives the same bits."""

import errno
import os
import signal
import sys
import threading

import networkx as nx
import numpy as np
import pytest
import scipy.stats
import xarray as xr
from cases import ROOT, python, two_dof

import lumped
from lumped.runs.run import Run

OMEGAS = np.linspace(0.05, 0.3, 12).tolist()
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def sweep(store, omegas=OMEGAS, build=two_dof, **options):
    options = {"samples": 1100, "keep": "lives", "threads": 1} | options
    return lumped.sweep(lambda omega: build(omega), {"omega": omegas}, store=store, **options)


def points(store):
    return sorted(store.glob("*.npz"))


@pytest.fixture
def ran(monkeypatch):
    """The frequency of each point that is run, and not read."""
    omegas = []

    def spy(study, *arguments, **options):
        omegas.append(study.load.omega)
        return Run(study, *arguments, **options)

    monkeypatch.setattr(sys.modules["lumped.runs.sweep"], "Run", spy)
    return omegas


def check_resumes(store, ran, missing, **options):
    ran.clear()
    resumed = sweep(store, **options)
    assert len(ran) == missing
    fresh = sweep(None, **options)
    xr.testing.assert_identical(resumed, fresh)
    assert [(name, v.dtype) for name, v in resumed.items()] == [(name, v.dtype) for name, v in fresh.items()]


SIGNALLED = """
import os, signal, sys, numpy, test_store
signal.signal(signal.SIGINT, signal.default_int_handler)
savez, files = numpy.savez, []
def cut_short(file, **arrays):
    savez(file, **arrays)
    files.append(file)
    if len(files) == 5:
        file.truncate(500)
        os.kill(os.getpid(), int(sys.argv[2]))
numpy.savez = cut_short
test_store.sweep(sys.argv[1])
"""


@posix
@pytest.mark.parametrize("name", ["SIGKILL", "SIGINT"])
def test_a_process_that_is_ended_in_the_middle_of_a_write(tmp_path, ran, name):
    number = int(getattr(signal, name))
    assert python("-c", SIGNALLED, tmp_path, number, cwd=ROOT / "tests").returncode == -number
    assert len(points(tmp_path)) == 4
    check_resumes(tmp_path, ran, 8)


def interrupted(omega):
    if omega == OMEGAS[6]:
        raise KeyboardInterrupt
    return two_dof(omega)


def test_ctrl_c_in_build_is_no_failed_point(tmp_path, ran):
    with pytest.raises(KeyboardInterrupt):
        sweep(tmp_path, build=interrupted)
    assert 5 <= len(points(tmp_path)) <= 6
    check_resumes(tmp_path, ran, 12 - len(points(tmp_path)))


def fill_disk(patch, room):
    savez, files = np.savez, []

    def write(file, **arrays):
        files.append(file)
        if len(files) > room:
            file.write(b"PK\x03\x04")
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        savez(file, **arrays)

    patch.setattr(np, "savez", write)


def test_a_full_disk(tmp_path, ran):
    with pytest.MonkeyPatch.context() as patch, pytest.raises(OSError, match="the same call") as error:
        fill_disk(patch, 3)
        sweep(tmp_path)
    assert error.value.errno == errno.ENOSPC and not list(tmp_path.glob(".*"))
    check_resumes(tmp_path, ran, 9)


def test_a_full_disk_does_not_hide_ctrl_c(tmp_path, monkeypatch):
    pressed = threading.Event()

    class Held:
        """Its point ends just after Ctrl-C."""

        def ppf(self, share):
            if threading.current_thread() is not threading.main_thread():
                pressed.wait(60)
            return 1e-6 * share

    def build(omega):
        if omega == OMEGAS[1]:
            pressed.set()
            raise KeyboardInterrupt
        return two_dof(omega, phi0=Held())

    fill_disk(monkeypatch, 0)
    with pytest.raises(KeyboardInterrupt):
        sweep(tmp_path, build=build, samples=2)


def test_damaged_files_are_run_again(tmp_path, ran):
    sweep(tmp_path)
    damages = [
        lambda data: b"",
        lambda data: data[: len(data) // 2],
        lambda data: data[:-1],
        lambda data: bytes(len(data)),
        lambda data: data[:9000] + bytes([data[9000] ^ 1]) + data[9001:],
        lambda data: data.replace(b"(1100,)", b"(100, )", 1),
        lambda data: data[data.index(b"\x93NUMPY") :],
    ]
    for path, damage in zip(points(tmp_path), damages, strict=False):
        path.write_bytes(damage(path.read_bytes()))
    check_resumes(tmp_path, ran, len(damages))
    check_resumes(tmp_path, ran, 0)


def test_an_extended_grid_and_another_build_reuse_the_points(tmp_path, ran):
    lumped.sweep(
        lambda w: two_dof(w), [{"w": w} for w in OMEGAS[::-3]], samples=1100, keep="lives", store=tmp_path
    )
    check_resumes(tmp_path, ran, 8)


def test_a_point_serves_any_call_that_keeps_no_more(tmp_path, ran):
    for keep, missing in [
        ("statistics", 1),
        ("trajectory", 1),
        ("damage", 0),
        ("lives", 0),
        ("statistics", 0),
    ]:
        check_resumes(tmp_path, ran, missing, omegas=[0.1], samples=9, keep=keep)


def reversed_edges():
    graph = lumped.models.two_dof(0.8, 0.003)
    other = nx.Graph()
    other.add_nodes_from(list(graph.nodes(data=True))[::-1])
    other.add_edges_from(graph.edges(data=True))
    return other


@pytest.mark.parametrize(
    ("changes", "options"),
    [
        ({"model": lumped.models.two_dof(0.8, 0.003 * (1 + 1e-14))}, {}),
        ({"model": reversed_edges()}, {}),
        ({"load": lumped.Harmonic(omega=0.1, force={"m2": 1j})}, {}),
        ({"law": lumped.PowerLaw(1, -1, 2e-4)}, {}),
        ({"phi0": scipy.stats.uniform(0, 2e-6)}, {}),
        ({"max_time": 1e5}, {}),
        ({}, {"seed": 1}),
        ({}, {"samples": 4}),
        ({}, {"rtol": 1e-7}),
        ({}, {"method": "hybrid"}),
    ],
)
def test_a_stale_point_is_never_mixed_in(tmp_path, ran, changes, options):
    sweep(tmp_path, [0.1], samples=3)
    options = {"samples": 3, "omegas": [0.1]} | options
    check_resumes(tmp_path, ran, 1, build=lambda omega: two_dof(omega, **changes), **options)


def test_tables_and_own_distributions_are_told_apart_by_their_values(tmp_path, ran):
    class Own:
        def __init__(self, top):
            self.ppf = lambda share: top * share

    for phi0 in (np.full((3, 2), 1e-6), np.full((3, 2), 2e-6), Own(1e-6), Own(2e-6)):
        check_resumes(tmp_path, ran, 1, omegas=[0.1], samples=3, build=lambda w, p=phi0: two_dof(w, phi0=p))


def test_a_store_that_cannot_be_used(tmp_path, monkeypatch):
    (tmp_path / "lumped-store.json").write_text('{"format_version": 99}')
    with pytest.raises(lumped.ModelError, match="Upgrade"):
        sweep(tmp_path)
    with pytest.raises(lumped.ModelError, match="writable folder"):
        sweep(tmp_path / "lumped-store.json")

    def refuse(*_, **__):
        raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))

    sweep(tmp_path / "half", OMEGAS[:2])
    monkeypatch.setattr(type(tmp_path), "touch", refuse)
    sweep(tmp_path / "half", OMEGAS[:2])
    with pytest.raises(lumped.ModelError, match=r"^Cannot write"):
        sweep(tmp_path / "half")
