"""Saving results, opening them, and computing them again."""

import os
import stat
import sys

import netCDF4
import numpy as np
import pandas as pd
import pytest
import scipy.stats
import xarray as xr
from cases import LAW, UNIFORM, one_dof, python, reference_study, two_dof

import lumped

RESULTS = {
    "lives": lambda: lumped.ensemble(two_dof(), samples=5),
    "one spring": lambda: lumped.simulate(one_dof()),
    "statistics": lambda: lumped.ensemble(two_dof(max_time=1), samples=5, keep="statistics"),
    "response": lambda: lumped.frequency_response(two_dof().model, two_dof().load, hz=[0.1, 0.2]),
    "modes": lambda: lumped.natural_modes(two_dof().model),
}


@pytest.mark.parametrize("kind", RESULTS)
def test_round_trip(kind, tmp_path):
    result = RESULTS[kind]()
    assert all(variable.attrs["long_name"] for variable in result.variables.values())
    lumped.save(result, tmp_path / "a.nc")
    lumped.save(lumped.open_results(tmp_path / "a.nc"), tmp_path / "a.nc")
    xr.testing.assert_identical(lumped.open_results(tmp_path / "a.nc"), result)
    if kind != "response":
        result.to_netcdf(tmp_path / "plain.nc")


@pytest.mark.parametrize(
    "study",
    [
        two_dof(max_cycles=2100),
        two_dof(phi0={"k1": 1e-6, "k2": scipy.stats.weibull_min(2, scale=1e-6)}),
        reference_study("tangle"),
        lumped.Study(lumped.models.chain(400), lumped.Harmonic(hz=0.1, force={"m9": 1j}), LAW, UNIFORM),
    ],
)
def test_a_result_says_how_to_compute_it_again(study, tmp_path):
    runs = lumped.ensemble(study, samples=3, seed=4)
    lumped.save(runs, tmp_path / "a.nc")
    again = lumped.ensemble(lumped.read_study(tmp_path / "a.nc"), samples=3, seed=runs.attrs["seed"])
    np.testing.assert_array_equal(again["failure_time"], runs["failure_time"])


def test_a_failed_save_keeps_the_old_file(tmp_path):
    runs = RESULTS["lives"]()
    lumped.save(runs, tmp_path / "a.nc")
    with pytest.raises(TypeError):
        lumped.save(runs.assign_attrs(bad={}), tmp_path / "a.nc")
    assert [path.name for path in tmp_path.iterdir()] == ["a.nc"]
    assert lumped.open_results(tmp_path / "a.nc").equals(runs)


def test_unreadable_files(tmp_path):
    (tmp_path / "text.nc").write_text("no")
    lumped.save(RESULTS["lives"]().assign_attrs(format_version=99), tmp_path / "new.nc")
    for name, words in (("text", "Cannot read"), ("missing", "No such file"), ("new", "Upgrade")):
        with pytest.raises(lumped.ModelError, match=words):
            lumped.open_results(tmp_path / f"{name}.nc")


def swept(*names, table=False):
    grid = {name: [0.1, 0.2] for name in names}
    return lumped.sweep(lambda **_: two_dof(), pd.DataFrame(grid) if table else grid, samples=2)


@pytest.mark.parametrize("table", [False, True], ids=["product", "table"])
@pytest.mark.parametrize(
    "names",
    [
        ("c", "r"),
        ("ri", "complex"),
        ("L/H", "L_H_0", "L H"),
        ("-a ", "\x1b[2J"),
        ("e\u0301", "\xe9", "é" * 200),
    ],
    ids=["c and r", "complex", "slash", "odd", "unicode"],
)
def test_a_parameter_may_have_any_name(names, table, tmp_path):
    result = swept(*names, table=table)
    for dataset in (result, result.assign(z=result["S"] * 1j), result.isel({result["S"].dims[0]: 0})):
        lumped.save(dataset, tmp_path / "a.nc")
        xr.testing.assert_identical(lumped.open_results(tmp_path / "a.nc"), dataset)


@pytest.mark.parametrize("make", [lambda: swept("c"), RESULTS["response"]], ids=["c", "complex"])
def test_a_file_without_a_checksum_opens(make, tmp_path):
    result = make()
    result.to_netcdf(tmp_path / "a.nc", auto_complex=True)  # as the first release saved
    xr.testing.assert_identical(lumped.open_results(tmp_path / "a.nc"), result)


def test_damage_anywhere_is_refused(tmp_path):
    path = tmp_path / "a.nc"
    lumped.save(lumped.ensemble(two_dof(), samples=2000), path)
    sound = path.read_bytes()
    holes = [(start, size) for size in (8, 4096, len(sound)) for start in range(0, len(sound), 509)]
    for start, size in holes:
        damaged = (sound[:start] + bytes(size) + sound[start + size :])[: len(sound)]
        if damaged != sound:
            path.write_bytes(damaged)
            with pytest.raises(lumped.ModelError, match=r"a\.nc: it is damaged" if start else "Cannot read"):
                lumped.open_results(path)


def test_another_program_may_edit_or_copy_a_file(tmp_path):
    runs = RESULTS["lives"]()
    lumped.save(runs, tmp_path / "a.nc")
    for opened in (xr.load_dataset(tmp_path / "a.nc"), lumped.open_results(tmp_path / "a.nc")):
        for part in (0, slice(2)):
            opened.isel(sample=part).to_netcdf(tmp_path / "part.nc")
            assert lumped.open_results(tmp_path / "part.nc").equals(runs.isel(sample=part))
    with netCDF4.Dataset(tmp_path / "a.nc", "r+") as file:
        file["failure_time"][0] = 7.0
    assert lumped.open_results(tmp_path / "a.nc")["failure_time"][0] == 7


def test_threads_may_save_and_open_at_once(tmp_path):
    lumped.save(swept("omega"), tmp_path / "a.nc")
    code = """if True:
        import lumped
        from concurrent.futures import ThreadPoolExecutor

        def copy(i):
            lumped.save(lumped.open_results("a.nc"), f"{i % 3}.nc")
            return lumped.open_results(f"{i % 3}.nc").identical(first)

        first = lumped.open_results("a.nc")
        print(sum(ThreadPoolExecutor(8).map(copy, range(16))))
    """
    done = python("-c", code, cwd=tmp_path)  # apart, because the fault is a crash
    assert (done.returncode, done.stdout, done.stderr) == (0, "16\n", "")


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX modes")
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_overwriting_keeps_the_mode_and_not_the_date(mode, tmp_path):
    path = tmp_path / "a.nc"
    path.touch()
    path.chmod(mode)
    os.utime(path, (0, 0))
    lumped.save(RESULTS["lives"](), path)
    assert stat.S_IMODE(path.stat().st_mode) == mode and path.stat().st_mtime > 0
    lumped.save(RESULTS["lives"](), tmp_path / "new.nc")
    (tmp_path / "usual").touch()
    assert (tmp_path / "new.nc").stat().st_mode == (tmp_path / "usual").stat().st_mode


def test_a_label_is_never_cut_short(tmp_path):
    with pytest.raises(lumped.ModelError, match="null character"):
        lumped.save(RESULTS["lives"]().assign_coords(spring=["k\x001", "k\x002"]), tmp_path / "a.nc")
