"""Statistics of lives whose answers are known."""

import numpy as np
import pytest
import scipy.stats
import xarray as xr
from cases import two_dof
from hypothesis import given
from hypothesis import strategies as st

import lumped
from lumped.results.tally import Tally


def lives(times, modes=0, status=0):
    times = np.asarray(times, float)
    dims = ("trial", "sample")[-times.ndim :]
    columns = {"failure_time": times, "failure_mode": modes, "status": status}
    variables = {name: (dims, np.broadcast_to(values, times.shape)) for name, values in columns.items()}
    return xr.Dataset(variables, {"spring": ["a", "b", "c"]})


@given(st.lists(st.floats(1e-3, 1e30), min_size=1, max_size=60), st.integers(0, 64))
def test_quantiles_are_order_statistics(times, share):
    actual = lumped.statistics(lives(times), quantiles=[share / 64])["life_quantile"]
    assert actual == np.quantile(times, share / 64, method="inverted_cdf")


def test_intervals_match_scipy():
    rng = np.random.default_rng(0)
    times, modes = rng.exponential(size=300), rng.integers(2, size=300)
    result = lumped.statistics(lives(times, modes), confidence=0.9)
    for level in (0.05, 0.5, 0.95):
        bounds = [result[f"life_quantile_{end}"].loc[level] for end in ("low", "high")]
        assert bounds == list(scipy.stats.quantile_test(times, p=level).confidence_interval(0.9))
    for i in range(3):
        bounds = [float(result[f"failure_probability_{end}"][i]) for end in ("low", "high")]
        assert bounds == pytest.approx(scipy.stats.binomtest(sum(modes == i), 300).proportion_ci(0.9))


@pytest.mark.parametrize("shares", [(0.5, 0.5, 0), (0.7, 0.2, 0.1), (0.99, 0.01, 0)])
def test_intervals_of_r_and_s_cover(shares):
    rng = np.random.default_rng(1)
    result = lumped.statistics(lives(rng.exponential(size=(300, 500)), rng.choice(3, (300, 500), p=shares)))
    truth = {"R": np.log(19) / np.log(2), "S": np.sqrt((1 - np.dot(shares, shares)) / 2)}
    for name, value in truth.items():
        assert ((result[f"{name}_low"] <= value) & (value <= result[f"{name}_high"])).mean() > 0.92
        # A spring never seen to fail may still have a share of 3 / n, which no interval can rule out.
        assert (result[f"{name}_high"] - result[f"{name}_low"]).mean() < 5 * result[name].std() + 3 / 500


def test_survivors_are_counted_and_censoring_is_declared():
    status = [0] * 4 + [1] * 3 + [2] * 3 + [3]
    runs = lives([4, 3, 2, 1] + [np.inf] * 6 + [np.nan], [0, 0, 0, 1] + [-1] * 7, status)
    result = lumped.statistics(runs, quantiles=[0.4, 0.5, 0.7, 0.8])
    np.testing.assert_array_equal(result["life_quantile"], [4, np.nan, np.nan, np.inf])
    np.testing.assert_array_equal(result["censored"], [False, True, True, False])
    np.testing.assert_allclose(result["failure_probability"], [0.3, 0.1, 0])
    assert (result["runout_share"], result["arrest_share"], result["solver_errors"]) == (0.3, 0.3, 1)
    assert np.isnan(result["R"])
    assert result["S"] == pytest.approx(np.sqrt(0.75 * 0.25))


def test_no_failures():
    result = lumped.statistics(lumped.ensemble(two_dof(max_time=1), samples=9))
    assert result["censored"].all() and np.isnan(result["S"]) and result["runout_share"] == 1


def test_kept_statistics_equal_those_of_kept_lives():
    stored = lumped.ensemble(two_dof(), samples=5000, keep="statistics")
    assert lumped.statistics(stored).identical(lumped.statistics(lumped.ensemble(two_dof(), samples=5000)))
    with pytest.raises(lumped.ModelError, match="keep='lives'"):
        lumped.statistics(stored, quantiles=[0.3])


def test_selections_and_single_lives():
    runs = lumped.ensemble(two_dof(), samples=200)
    assert lumped.statistics(runs.sel(spring="k1")).equals(lumped.statistics(runs))
    second = lumped.statistics(runs.where(runs["failure_mode"] == 1))
    assert second["failure_probability"].values.tolist() == [0, 1]
    assert lumped.statistics(lumped.simulate(two_dof()))["life_quantile"][0] == runs["failure_time"][0]


def test_streamed_quantiles_keep_their_stated_error():
    times = np.random.default_rng(0).lognormal(size=2_500_000)
    tally = Tally(1, rounded=True)
    for part in np.split(times, 10):
        zeros = np.zeros(len(part), int)
        tally.add({"failure_time": part, "failure_mode": zeros, "status": zeros})
    ranks = np.arange(1, len(times), 997)
    np.testing.assert_allclose(tally.ranked(ranks), np.sort(times)[ranks - 1], rtol=2**-17)


def test_kept_statistics_come_back_at_their_own_confidence():
    runs = lumped.ensemble(two_dof(), samples=50)
    kept = lumped.statistics(runs, confidence=0.9)
    assert lumped.statistics(kept).identical(kept)
    assert lumped.statistics(kept.drop_attrs()).equals(kept)
    with pytest.raises(lumped.ModelError, match=r"confidence 0\.9\."):
        lumped.statistics(kept, confidence=0.95)
