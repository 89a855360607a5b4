"""Statistics of lives whose answers are known."""

import warnings

import numpy as np
import pytest
import scipy.stats
import xarray as xr
from cases import two_dof
from hypothesis import given
from hypothesis import strategies as st

import lumped
from lumped.results.estimates import beyond_sample
from lumped.results.tally import Tally

pytestmark = pytest.mark.filterwarnings("ignore:.*beyond a sample")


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


def covered(result, name, truth):
    return ((result[f"{name}_low"] <= truth) & (truth <= result[f"{name}_high"])).mean("trial")


@pytest.mark.parametrize("count", [1, 5, 20, 100])
@pytest.mark.parametrize(
    "life",
    [scipy.stats.expon(14), scipy.stats.lognorm(2), scipy.stats.weibull_min(8)],
    ids=lambda d: d.dist.name,
)
def test_intervals_cover_with_few_lives(life, count):
    rng = np.random.default_rng(2)
    shares = np.array([0.9, 0.099, 0.001])
    times = life.rvs((200, count), random_state=rng)
    result = lumped.statistics(lives(times, rng.choice(3, times.shape, p=shares)))
    early, median, late = life.ppf([0.05, 0.5, 0.95])
    assert covered(result, "R", (late - early) / median) >= 0.95
    assert covered(result, "S", np.sqrt((1 - shares @ shares) / 2)) >= 0.95
    # 20 lives all fall short of the 95% quantile a third of the time, so they can't bound it.
    assert np.all(np.isfinite(result["R_high"]) == (count == 100))


def test_the_interval_of_s_covers_a_spring_that_rarely_fails():
    """A share of 0.001 shows once in 100 lives about a tenth of the time, which is too often to miss."""
    result = lumped.statistics(lives(np.ones(100), [1] + [0] * 99))
    assert result["S_low"] <= np.sqrt(0.001 * 0.999) <= result["S_high"]


def test_the_interval_of_r_widens_with_confidence_and_with_run_outs():
    times = np.sort(np.random.default_rng(3).exponential(size=1000))
    results = [lumped.statistics(lives(times), confidence=level) for level in (0.5, 0.95, 0.999, 0.999999)]
    assert np.all(np.diff([result["R_low"] for result in results]) < 0)
    assert np.all(np.diff([result["R_high"] for result in results]) > 0)
    ran_out = np.arange(1000) >= 955
    cut = lumped.statistics(lives(np.where(ran_out, np.inf, times), -1 * ran_out, 1 * ran_out))
    assert cut["R"] == results[1]["R"]
    assert 0 < cut["R_low"] <= results[1]["R_low"]
    assert cut["R_high"] == np.inf


def test_a_quantile_beyond_the_sample_warns_and_is_open_ended():
    runs = lives(np.arange(1, 21))
    with pytest.warns(lumped.ModelWarning, match=r"0\.001, 0\.99 lie beyond a sample of 20 .* 1,000 lives"):
        result = lumped.statistics(runs, quantiles=[0.001, 0.5, 0.99])
    assert result["life_quantile"].values.tolist() == [1, 10, 20]
    assert result["life_quantile_low"][0] == 0
    assert result["life_quantile_high"][2] == np.inf
    with pytest.warns(lumped.ModelWarning, match="beyond a sample"):
        lumped.statistics(result)
    with warnings.catch_warnings(action="error"):
        lumped.statistics(runs)
        lumped.statistics(lives([1.0]))


def test_which_quantiles_lie_beyond_a_sample():
    levels = np.array([0, 0.09, 0.1, 0.5, 0.9, 0.91, 1])
    assert beyond_sample(levels, 10).tolist() == [True, True, False, False, False, True, True]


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
