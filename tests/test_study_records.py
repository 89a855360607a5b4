"""Every load, law and structure goes through study files, results' records and sweeps."""

import dataclasses
import math

import numpy as np
import pytest
import xarray as xr
from cases import LAW, REFERENCE, ROOT, UNIFORM, reference_study, two_dof

import lumped
from lumped import Harmonic, Periodic, Random, Schedule, SineSweep

SLOW, FAST = Harmonic(omega=0.1, force={"m2": 1}), Harmonic(hz=0.05, motion={"ground": 2j})
SWEEP = SineSweep(omega=(0.1, 0.3), duration=1e4, scale="log", unbalance={"m2": 30})
SPRINGS = [[1, 0], [-1, 1]]
STUDIES = {
    "motion": lambda: two_dof(load=FAST),
    "periodic": lambda: two_dof(load=Periodic(omega=0.1, samples={"m2": [1, 0.2, -0.5, 0.1]})),
    "random": lambda: two_dof(load=Random([(0.01, 10), (0.03, 40)], acceleration=2.0)),
    "sweep": lambda: two_dof(load=dataclasses.replace(SWEEP, repeat=True)),
    "schedule": lambda: two_dof(load=Schedule([(SLOW, 1e4), SWEEP, (FAST, math.inf)])),
    "basquin": lambda: two_dof(
        law=lumped.Basquin(exponent=4, amplitude=1, cycles=1e6, softening=False), phi0=0
    ),
    "truss": lambda: reference_study("truss_collapse"),
    "matrices": lambda: two_dof(
        model=lumped.System.from_matrices(
            M=np.eye(2), B=SPRINGS, stiffness=1, C=np.eye(2) / 9, dofs=["m1", "m2"], material=["a", "b"]
        ),
        law={"a": LAW, "b": lumped.PowerLaw(0.5, -0.5, 1e-4)},
    ),
}


@pytest.mark.parametrize("name", STUDIES)
def test_a_result_can_be_computed_again(name, tmp_path):
    runs = lumped.ensemble(STUDIES[name](), samples=2)
    assert (runs["status"] == 0).all()
    lumped.save(runs, tmp_path / "a.nc")
    assert lumped.ensemble(lumped.read_study(tmp_path / "a.nc"), samples=2).equals(runs)


def test_a_users_function_is_recorded_by_name_only():
    runs = lumped.ensemble(
        two_dof(law=lumped.PowerLaw(1, -1, 1e-4, softening=lambda phi: 1 - phi / 2)), samples=1
    )
    with pytest.raises(lumped.ModelError, match="by name only"):
        lumped.read_study(runs)


def read_with_load(folder, text):
    study = (ROOT / "models" / "two_dof.toml").read_text()
    (folder / "a.toml").write_text(study.replace("omega = 0.1\nforce = { m2 = 1.0 }", text))
    return lumped.read_study(folder / "a.toml").load


def test_a_schedule_as_people_write_it(tmp_path):
    text = """repeat = 1e6
        blocks = [{ omega = 0.1, force.m2 = 1, duration = 9 },
                  { hz = 0.05, motion.ground = "2j", cycles = 5 }]"""
    assert read_with_load(tmp_path, text) == Schedule([(SLOW, 9), (FAST, 5 / FAST.hz)], repeat=10**6)
    with pytest.raises(lumped.ModelError, match=r"blocks\[2\].*Did you mean 'motion'"):
        read_with_load(tmp_path, text.replace("motion", "moton"))


def test_statistics_of_collapse():
    lives = REFERENCE["lattice_3_collapse"]["lives"]
    result = lumped.statistics(lumped.ensemble(reference_study("lattice_3_collapse")), quantiles=[0.5, 1])
    reserves = sorted(life["times"][-1] - life["times"][0] for life in lives)
    np.testing.assert_allclose(result["reserve_quantile"], reserves, rtol=1e-6)
    assert result["failure_sequence"].values.tolist() == ["2 > 1 > 0", "", "", "", ""]
    assert result["sequence_probability"][0] == result["failure_probability"].loc["2"] == 1


def test_a_reserve_that_the_horizon_cut_short_is_not_guessed():
    """The first life's reserve is known to exceed only 38,443, so the second's 36,326 is the shorter."""
    study = reference_study("lattice_3_collapse")
    for horizon, expected in ((1.52e5, [36326.475, np.nan]), (1.4e5, [np.nan, np.nan])):
        result = lumped.statistics(
            lumped.ensemble(dataclasses.replace(study, max_time=horizon)), quantiles=[0.5, 1]
        )
        np.testing.assert_allclose(result["reserve_quantile"], expected, rtol=1e-6)
        assert result["failure_probability"].loc["2"] == 1


def test_a_sweep_to_collapse_is_stored_and_saved(tmp_path):
    def build(columns, until):
        load = Harmonic(omega=0.2, force={"2_0": 1})
        return lumped.Study(lumped.models.lattice(2, columns), load, LAW, UNIFORM, until=until)

    grid = {"columns": [2, 3], "until": ["first", "collapse"]}
    first, again = (
        lumped.sweep(build, grid, samples=40, keep="lives", store=tmp_path / "s") for _ in range(2)
    )
    xr.testing.assert_identical(first, again)
    point = first.sel(columns=3, until="collapse")
    alone = lumped.ensemble(build(3, "collapse"), samples=40, keep="statistics")
    for result in (point, lumped.statistics(first).sel(columns=3, until="collapse")):
        np.testing.assert_array_equal(result["reserve_quantile"], alone["reserve_quantile"])
        assert result["failure_sequence"].values.tolist() == alone["failure_sequence"].values.tolist()
    lumped.save(first, tmp_path / "a.nc")
    assert lumped.open_results(tmp_path / "a.nc").equals(first)
