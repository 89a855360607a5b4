"""Sweeps: grids, alignment, statistics, files and failing points."""

import json
from fractions import Fraction

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.stats
import xarray as xr
from cases import LAW, UNIFORM, two_dof

import lumped
from lumped.engine.integrate import step_control
from lumped.results import tally

# The same names in other orders, so that a spring's index differs from point to point.
SHAPES = {"ab": ["a", "b"], "cba": ["c", "b", "a"], "c": ["c"]}
GRID = {"shape": list(SHAPES), "omega": [0.1, 0.2]}


def row(shape, omega=0.1):
    graph = nx.Graph()
    graph.add_node(0, fixed=True)
    for i, name in enumerate(SHAPES[shape]):
        graph.add_node(i + 1, mass=1.0)
        graph.add_edge(i, i + 1, stiffness=1.0, damping=0.01, name=name)
    return lumped.Study(graph, lumped.Harmonic(omega=omega, force={len(graph) - 1: 1}), LAW, UNIFORM)


def with_a_failure(keep):
    with pytest.warns(UserWarning, match="2 of 8 points failed"):
        return lumped.sweep(row, GRID | {"shape": [*SHAPES, "none"]}, samples=60, keep=keep)


class Refusing:
    """A distribution that passes a Study's checks, and raises in the worker."""

    def ppf(self, share):
        if np.ndim(share) == 2:
            raise RuntimeError("no draws")
        return 1e-6 * share


@pytest.mark.parametrize("keep", ["lives", "trajectory"])
def test_each_point_is_its_ensemble_with_springs_aligned_by_name(keep):
    result = lumped.sweep(row, GRID, samples=40, seed=3, keep=keep)
    assert result["R"].dims == ("shape", "omega")
    assert result["spring"].values.tolist() == result["failure_mode"].attrs["labels"] == ["a", "b", "c"]
    for shape, names in SHAPES.items():
        point = result.sel(shape=shape, omega=0.2, drop=True)
        runs = lumped.ensemble(row(shape, 0.2), samples=40, seed=3, keep=keep)
        assert (point["spring"].values[point["failure_mode"]] == np.array(names)[runs["failure_mode"]]).all()
        for name, values in (dict(runs) | dict(lumped.statistics(runs))).items():
            if name != "failure_mode":
                xr.testing.assert_equal(point.sel(spring=names)[name], values)
        assert point["has_spring"].values.tolist() == [name in names for name in "abc"]
        assert (point["failure_probability"].notnull() == point["has_spring"]).all()


def test_points_share_their_draws():
    draws = lumped.sweep(row, GRID, samples=20, keep="damage")["phi_initial"].sel(spring="a")
    np.testing.assert_array_equal(draws.sel(shape="ab", omega=0.1), draws.sel(shape="cba", omega=0.2))


@pytest.mark.parametrize(
    "select",
    [
        lambda r: r,
        lambda r: r.sel(shape="cba"),
        lambda r: r.sel(shape="c", omega=0.2),
        lambda r: r.isel(shape=[3, 1], omega=[1]),
        lambda r: r.transpose("omega", ...),
    ],
)
def test_statistics_are_the_same_with_and_without_lives(select):
    stored, computed = (lumped.statistics(select(with_a_failure(k))) for k in ("statistics", "lives"))
    xr.testing.assert_identical(stored, computed)


@pytest.mark.parametrize("selection", [{"spring": ["c", "a", "b"]}, {"spring": ["c"]}, {"quantile": 0.5}])
def test_a_selection_of_springs_or_quantiles_leaves_the_statistics_of_lives_right(selection):
    result = with_a_failure("lives")
    again, names = lumped.statistics(result.sel(selection)), ["failure_probability", "solver_errors"]
    xr.testing.assert_equal(again[names].sel(spring="c"), result[names].sel(spring="c"))


def test_where_picks_lives_at_each_point():
    result = with_a_failure("lives")
    chosen = result["failure_mode"] == 1
    np.testing.assert_array_equal(
        lumped.statistics(result.where(chosen))["valid_lives"], chosen.sum("sample")
    )


def test_other_statistics_need_the_lives():
    some = lumped.statistics(with_a_failure("lives").isel(sample=slice(30)), quantiles=[0.2])
    alone = lumped.statistics(lumped.ensemble(row("cba"), samples=30), quantiles=[0.2])
    assert some["life_quantile"].sel(shape="cba", omega=0.1).item() == alone["life_quantile"].item()
    with pytest.raises(lumped.ModelError, match="keep='lives'"):
        lumped.statistics(with_a_failure("statistics"), quantiles=[0.2])


@pytest.mark.parametrize("keep", ["statistics", "damage"])
def test_files(keep, tmp_path):
    result = with_a_failure(keep)
    assert all(variable.attrs["long_name"] for variable in result.variables.values())
    result.to_netcdf(tmp_path / "plain.nc")
    lumped.save(result, tmp_path / "saved.nc")
    xr.testing.assert_equal(xr.load_dataset(tmp_path / "plain.nc"), result)
    opened = lumped.open_results(tmp_path / "saved.nc")
    xr.testing.assert_identical(opened, result)
    xr.testing.assert_identical(lumped.statistics(opened), lumped.statistics(result))
    point = opened.sel(shape="cba", omega=0.2)
    assert lumped.statistics(lumped.ensemble(lumped.read_study(point), samples=60))["R"] == point["R"]


@pytest.mark.parametrize("form", [list, pd.DataFrame])
def test_a_table_of_points(form, tmp_path):
    rows = [{"shape": "cba", "omega": 0.2}, {"shape": "ab", "omega": 0.1}, {"shape": "cba", "omega": 0.2}]
    result, full = lumped.sweep(row, form(rows), samples=30), lumped.sweep(row, GRID, samples=30)
    assert result["R"].dims == ("case",) and result["shape"].values.tolist() == ["cba", "ab", "cba"]
    assert result["R"].values.tolist() == [full["R"].sel(point).item() for point in rows]
    lumped.save(result, tmp_path / "a.nc")
    xr.testing.assert_identical(lumped.open_results(tmp_path / "a.nc"), result)


def test_values_reach_build_as_given_and_can_be_saved(tmp_path):
    seen = []
    grid = {"count": np.arange(1), "on": [True], "separatrix": [Fraction(1, 4)], "größe": np.array(["ü"])}
    lumped.sweep(lambda **point: seen.append(point) or two_dof(), grid, samples=2).to_netcdf(
        tmp_path / "a.nc"
    )
    assert [type(value) for value in seen[0].values()] == [int, bool, Fraction, str]
    assert lumped.open_results(tmp_path / "a.nc")["separatrix"].item() == 0.25


def test_points_may_have_tables_of_phi0_of_different_lengths():
    result = lumped.sweep(lambda n: two_dof(phi0=np.full((n, 2), 1e-6)), {"n": [2, 5]}, keep="lives")
    assert lumped.statistics(result)["valid_lives"].values.tolist() == [2, 5]


def test_a_failing_point_is_recorded_and_the_rest_go_on():
    def build(kind):
        changes = {"good": {}, "bad input": {"phi0": 2.0}, "bad draw": {"phi0": Refusing()}}
        return None if kind == "no study" else two_dof(**changes[kind])

    kinds = ["bad input", "bad draw", "good", "no study", "unknown"]
    with pytest.warns(UserWarning, match=r"4 of 5 points failed.*kind='bad input'"):
        result = lumped.sweep(build, {"kind": kinds}, samples=20)
    words = ["phi0 of spring", "RuntimeError: no draws", "", "The study is None", "KeyError: 'unknown'"]
    assert all(text.startswith(w) for text, w in zip(result["point_error"].values, words, strict=True))
    assert result["valid_lives"].values.tolist() == [0, 0, 20, 0, 0]
    assert (result["R"].notnull() == (result["point_error"] == "")).all()


def test_a_sweep_whose_first_points_all_fail_stops_and_shows_why():
    calls = []
    with pytest.raises(lumped.ModelError, match=r"stopped\. At i=0: ZeroDivisionError") as stop:
        lumped.sweep(lambda i: calls.append(i) or 1 / 0, {"i": range(1000)}, samples=2)
    assert len(calls) == 8 and isinstance(stop.value.__cause__, ZeroDivisionError)
    with pytest.raises(lumped.ModelError, match=r"stopped.*no draws"):
        lumped.sweep(lambda i: calls.append(i) or two_dof(phi0=Refusing()), {"i": range(1000)}, samples=2)
    assert len(calls) < 500


@pytest.mark.parametrize("bad", [2.0, Refusing()])
def test_a_bad_corner_does_not_stop_a_sweep(bad):
    with pytest.warns(UserWarning, match="20 of 40 points failed"):
        lumped.sweep(
            lambda i: two_dof(phi0=bad if i < 20 else UNIFORM), {"i": range(40)}, samples=2, threads=8
        )


@pytest.mark.parametrize(
    ("grid", "words"),
    [
        ({}, "is empty"),
        ([], "is empty"),
        ({"omega": []}, "'omega' is empty"),
        (pd.DataFrame({"omega": []}), "'omega' is empty"),
        ({"omega": 0.1}, "Give a list"),
        ({"omega": [0.1, 0.1]}, "repeats"),
        ({"omega": [0.1, np.nan]}, "NaN"),
        ({"omega": [0.1, "high"]}, "only strings"),
        ({"R_low": [1]}, "results use"),
        ({"spring": ["k1"]}, "results use"),
        ([{"omega": 0.1}, {"hz": 0.1}], "other names"),
        ({"omgea": [0.1, 0.2]}, "omgea"),
        ({name: range(1000) for name in "abcd"}, "memory"),
    ],
)
def test_bad_grids(grid, words):
    with pytest.raises(lumped.ModelError, match=words):
        lumped.sweep(lambda omega: two_dof(omega), grid, samples=2)


def test_nothing_is_compiled_between_points():
    def compiled():
        return sum(len(f.signatures) for f in vars(step_control).values() if hasattr(f, "signatures"))

    def build(shape, p, alpha):
        study = row(shape)
        return lumped.Study(study.model, study.load, lumped.PowerLaw(p, -1, 1e-4, alpha=alpha), UNIFORM)

    lumped.sweep(row, {"shape": ["ab"]}, samples=2)
    before = compiled()
    lumped.sweep(build, {"shape": list(SHAPES), "p": [1, 0.7], "alpha": [0, 1e-4]}, samples=2)
    assert compiled() == before > 0


def test_progress_gives_the_time_left_and_the_result_names_build(capsys):
    result = lumped.sweep(row, GRID, samples=2, progress=True)
    assert "00:00<" in capsys.readouterr().err
    assert json.loads(result.attrs["sweep"]) == {"by_name_only": "test_sweep.row"}


def test_streamed_quantiles_keep_their_stated_error_in_any_batches(monkeypatch):
    monkeypatch.setattr(tally, "_MERGE_EVERY", 3000)
    times, ranks = scipy.stats.lognorm(0.1).rvs(50_000, random_state=0), np.arange(1, 50_001)

    def ranked(batches):
        total = tally.Tally(1, rounded=True)
        for part in np.array_split(times, batches):
            piece, zeros = tally.Tally(1, rounded=True), np.zeros(len(part), int)
            piece.add({"failure_time": part, "status": zeros, "failure_mode": zeros})
            total.merge(piece)
        return total.ranked(ranks)

    assert 0 < np.abs(ranked(3) / np.sort(times) - 1).max() <= 2.0**-17
    np.testing.assert_array_equal(ranked(3), ranked(70))
