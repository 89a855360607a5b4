"""Saving results, opening them, and computing them again."""

import numpy as np
import pytest
import scipy.stats
import xarray as xr
from cases import LAW, UNIFORM, one_dof, reference_study, two_dof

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
