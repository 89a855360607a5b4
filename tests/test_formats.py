"""Files that earlier releases wrote still open whole. Those in tests/data/format_1 are never made again."""

import shutil
import sys

import netCDF4
import numpy as np
import pytest
import xarray as xr
from cases import DATA
from typer.testing import CliRunner

import lumped
from lumped.cli import app

FOLDER = DATA / "format_1"


@pytest.mark.parametrize("name", ["lives.nc", "sweep.nc"])
def test_a_result_opens_whole(name):
    result = lumped.open_results(FOLDER / name)
    with netCDF4.Dataset(FOLDER / name) as file:
        file.set_auto_mask(False)
        for key, variable in file.variables.items():
            np.testing.assert_array_equal(result[key], variable[...])
        assert set(file.ncattrs()) <= set(result.attrs)
    assert (lumped.statistics(result)["valid_lives"] == 400).all()


@pytest.mark.parametrize("source", ["study.toml", "lives.nc", "sweep.nc"])
def test_each_file_gives_the_study_that_made_the_lives(source):
    path = FOLDER / source
    point = {"load.omega": 0.1, "law.p": 1}
    study = lumped.read_study(lumped.open_results(path).sel(point) if source == "sweep.nc" else path)
    old, new = (
        lumped.open_results(FOLDER / "lives.nc"),
        lumped.ensemble(study, samples=400, seed=5, keep="damage"),
    )
    np.testing.assert_allclose(new["phi_initial"], old["phi_initial"], rtol=1e-12)
    np.testing.assert_allclose(new["failure_time"], old["failure_time"], rtol=2e-6)  # each is good to 1e-6
    xr.testing.assert_equal(new["failure_mode"], old["failure_mode"])


def test_a_stores_points_are_reused_and_not_run_again(tmp_path, monkeypatch):
    store = shutil.copytree(FOLDER / "store", tmp_path / "store")
    monkeypatch.setattr(sys.modules["lumped.runs.sweep"], "Run", None)
    arguments = ["run", FOLDER / "study.toml", "--store", store, "--out", tmp_path / "a.nc"]
    assert CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).exit_code == 0
    old = lumped.open_results(FOLDER / "sweep.nc")
    xr.testing.assert_equal(lumped.open_results(tmp_path / "a.nc")[list(old)], old)
