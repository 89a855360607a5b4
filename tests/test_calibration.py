"""The fit against plain SciPy, the engine, and public tests."""

import dataclasses
import math
import os
import pickle
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import scipy.stats
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad
from scipy.optimize import brentq

import lumped
from lumped.analysis import handbook_law
from lumped.io.tabular.sn_reader import read_sn_tests

DATA = Path(os.environ.get("LUMPED_SN_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))
HZ, MODULUS, STOP = 20.0, 200e3, 1e7
STEEL = handbook_law(
    exponent=5,
    amplitude=300,
    cycles=3e5,
    endurance_limit=200,
    scatter=0.15,
    hz=HZ,
    modulus=MODULUS,
    constant_amplitude=True,
)
SHARES = [0.05, 0.5, 0.95]


def engine_lives(law, phi0, strain, hz=HZ, **options):
    coupon = nx.Graph([("grip", "end", {"stiffness": 1.0})])
    coupon.nodes["grip"]["fixed"] = True
    study = lumped.Study(coupon, lumped.Harmonic(hz=hz, force={"end": strain}), law, phi0)
    return lumped.ensemble(study, rtol=1e-8, **options)["failure_cycles"].values


def engine_quantiles(curve, amplitude, shares=SHARES, law=None, hz=HZ):
    phi0 = curve.phi0.isf(shares)[:, None]
    return engine_lives(law or curve.law, phi0, amplitude / (curve.modulus or 1), hz)


@pytest.fixture(scope="module")
def tests():
    levels = [190, 235, 260, 320, 450]
    lives = np.ravel([engine_lives(STEEL.law, STEEL.phi0, s / MODULUS, samples=12, seed=s) for s in levels])
    return np.repeat(levels, 12), np.minimum(lives, STOP), lives > STOP


@pytest.fixture(scope="module")
def fit(tests):
    return lumped.fit_sn(*tests, hz=HZ, modulus=MODULUS)


def refit(tests, **fixed):
    return lumped.fit_sn(*tests, hz=HZ, modulus=MODULUS, fixed=fixed)


def line_tests(count=24):
    """Basquin's line with a slope of 8, and the same normal scatter at each of four levels."""
    amplitude = np.repeat([1.0, 1.2, 1.5, 2.0], count // 4)
    noise = np.tile(scipy.stats.norm.ppf((np.arange(count // 4) + 0.5) / (count // 4)), 4)
    return amplitude, 1e6 * amplitude**-8 * np.exp(0.5 * noise)


@pytest.mark.parametrize(
    ("name", "least", "basquin"), [("laminatepanel", -86.2, -99.444), ("pylife_woehler", -36.6, -42.516)]
)
def test_public_tests(name, least, basquin):
    """Shimokawa and Hamaguchi's laminate panels, from the R package SMRD.data; and pyLife's demo data."""
    if not (DATA / f"{name}.csv").exists():
        pytest.skip(f"{name}.csv is not in LUMPED_SN_DATA")
    fit = lumped.fit_sn(*read_sn_tests(DATA / f"{name}.csv")[:3], hz=1)
    assert least <= fit.log_likelihood < least + 0.1
    assert fit.basquin_aic == pytest.approx(6 - 2 * basquin, abs=2e-3)


def test_likelihood_is_that_of_plain_quadrature(tests):
    p, q, eta, alpha = dataclasses.astuple(STEEL.law)[:4]
    angles, weights = np.polynomial.legendre.leggauss(60)

    def growth(x, strain):
        energy, threshold = (strain / (1 - math.exp(x))) ** 2 / 2, alpha * math.exp(-x / 3)
        edge = math.acos(math.sqrt(threshold / energy))
        mean = weights @ (energy * np.cos(edge * angles) ** 2 - threshold) ** (1 / p) * edge / math.pi
        return eta / HZ * math.exp(x * (-q / p - 1)) * mean

    def term(amplitude, cycles, runout):
        strain = amplitude / MODULUS
        rest = 3 * math.log(2 * alpha / strain**2)
        x = brentq(lambda x: quad(lambda y: 1 / growth(y, strain), x, -0.01)[0] - cycles, rest + 0.02, -9)
        start = scipy.stats.norm(math.log(1e-6), STEEL.parameters["sigma"])
        return start.logcdf(x) if runout else start.logpdf(x) + math.log(cycles * growth(x, strain))

    some = [column[::6] for column in tests]
    held = refit(some, p=p, q=q, eta=eta, alpha=alpha, sigma=STEEL.parameters["sigma"])
    assert some[2].any()
    assert held.log_likelihood == pytest.approx(sum(map(term, *some)), abs=1e-5)
    assert held.law == STEEL.law and held.aic == -2 * held.log_likelihood


def test_fit_recovers_the_truth(tests, fit):
    truth = STEEL.parameters
    true = refit(tests, **{name: truth[name] for name in ("p", "q", "eta", "alpha", "sigma")})
    assert true.log_likelihood < fit.log_likelihood < true.log_likelihood + scipy.stats.chi2.ppf(0.99, 5) / 2
    levels = np.array([[260], [300], [400]])
    assert fit.quantile(levels, SHARES) == pytest.approx(STEEL.quantile(levels, SHARES), rel=0.25)
    assert fit.aic == 10 - 2 * fit.log_likelihood < fit.basquin_aic


def test_engine_reproduces_the_quantiles_and_the_runouts(fit):
    for amplitude in (205, 400):
        assert engine_quantiles(fit, amplitude) == pytest.approx(fit.quantile(amplitude, SHARES), rel=1e-5)
    lives = engine_lives(fit.law, fit.phi0, 235 / MODULUS, samples=4000)
    failed = brentq(lambda share: min(fit.quantile(235, share), 1e30) - STOP, 1e-9, 1 - 1e-9)
    assert 0.05 < failed < 0.95
    assert scipy.stats.binomtest(int(np.sum(lives < STOP)), 4000, failed).pvalue > 0.01
    slow = engine_quantiles(fit, 300, law=fit.law_at(hz=0.5), hz=0.5)
    assert slow == pytest.approx(fit.quantile(300, SHARES), rel=1e-5)
    assert fit.law_at(omega=math.pi) == fit.law_at(hz=0.5)


@settings(max_examples=10)
@given(st.floats(0.05, 2), st.floats(0, 8), st.floats(0, 0.95), st.sampled_from([1e-3, 1, 300]))
def test_any_law_gives_the_engines_lives(p, brittleness, limit, strain):
    p = round(p, 6)
    law = {"p": p, "q": -brittleness * p, "eta": strain ** (-2 / p), "alpha": (limit * strain) ** 2 / 200}
    held = lumped.fit_sn([strain], [1e6], hz=HZ, fixed=law | {"sigma": 0.5})
    assert held.quantile(strain, SHARES) == pytest.approx(engine_quantiles(held, strain), rel=1e-4)


def test_units_order_and_an_idle_runout_change_nothing(tests, fit):
    amplitude, cycles, runout = (
        np.r_[column[::-1], extra] for column, extra in zip(tests, (1e-3, STOP, 1), strict=True)
    )
    other = lumped.fit_sn(amplitude * 1e6, cycles, runout, hz=3 * HZ)  # in Pa, with no modulus
    assert other.log_likelihood == pytest.approx(fit.log_likelihood, abs=1e-6)
    assert engine_quantiles(other, 250e6, hz=3 * HZ) == pytest.approx(fit.quantile(250, SHARES), rel=1e-3)


@pytest.mark.filterwarnings("ignore::lumped.ModelWarning")
def test_bounds_lie_where_the_profile_has_fallen_by_the_allowance(tests, fit):
    failures = np.sum(~tests[2])
    fall = failures / 2 * math.log1p(scipy.stats.t.ppf(0.975, failures - 5) ** 2 / (failures - 5))
    intervals = fit.intervals()
    assert all(low <= fit.parameters[name] <= high for name, (low, high) in intervals.items())
    for name, end in (("p", 0), ("alpha", 1), ("eta", 0)):
        held = refit(tests, **{name: intervals[name][end]})
        assert held.parameters[name] == intervals[name][end]
        assert held.log_likelihood == pytest.approx(fit.log_likelihood - fall, abs=0.01)


def test_design_curve(fit):
    levels = [100, 185, 300]
    bound, estimate = fit.design_curve(levels), fit.quantile(levels, 0.05)
    assert bound[0] == math.inf and 0.7 * estimate[2] < bound[2] < estimate[2]
    limit = fit.parameters["endurance_limit"] * math.exp(-1.645 * fit.parameters["sigma"] / 6)
    assert fit.design_curve(0.999 * limit) < fit.quantile(0.999 * limit, 0.05) == math.inf


def test_a_straight_line_gives_no_threshold_and_least_squares():
    amplitude, cycles = line_tests()
    fit, line = (
        lumped.fit_sn(amplitude, cycles, hz=1),
        scipy.stats.linregress(np.log(amplitude), np.log(cycles)),
    )
    assert fit.law.alpha == 0 and fit.law.q == pytest.approx(-3 * fit.law.p)
    assert fit.law.p == pytest.approx(2 / 8, rel=1e-4)
    assert fit.aic == pytest.approx(fit.basquin_aic, abs=1e-3)
    # With the model a plain regression, the intervals are Student's.
    plain = lumped.fit_sn(amplitude, cycles, hz=1, fixed={"alpha": 0, "sigma": 0.1})
    reach = scipy.stats.t.ppf(0.975, 21) / math.sqrt(21) * math.sqrt(22) * line.stderr
    assert plain.intervals()["p"] == pytest.approx((2 / (8 + reach), 2 / (8 - reach)), rel=1e-3)
    median = line.intercept_stderr * scipy.stats.t.ppf(0.9, 21) * math.sqrt(22 / 21)
    assert plain.design_curve(1, survival=0.5) == pytest.approx(1e6 * math.exp(-median), rel=1e-3)


def test_design_curve_of_one_sample_is_the_normal_tolerance_bound():
    logs = 12 + 0.4 * scipy.stats.norm.ppf((np.arange(10) + 0.5) / 10)
    fit = lumped.fit_sn(np.ones(10), np.exp(logs), hz=1, fixed={"p": 0.5, "q": -2, "alpha": 0})
    # The fit counts sigma among its parameters, and so allows 8 degrees of freedom and not 9.
    factor = scipy.stats.nct.ppf(0.9, 8, scipy.stats.norm.ppf(0.95) * math.sqrt(10)) / math.sqrt(10)
    assert math.log(fit.design_curve(1)) == pytest.approx(12 - factor * logs.std(ddof=2), abs=2e-3)


def test_points_without_scatter_give_their_line():
    amplitude = np.arange(1.0, 9)
    with pytest.warns(lumped.ModelWarning, match="sigma is 0.0001"):
        law = lumped.fit_sn(amplitude, 1e9 * amplitude**-4, hz=1, fixed={"alpha": 0}).law
    assert (law.p, law.q) == pytest.approx((0.5, -1.5))


def test_one_level_serves_once_p_is_held():
    fit = lumped.fit_sn([2, 2, 2], [1e4, 2e4, 4e4], hz=1, fixed={"p": 0.5, "median": 1e-8})
    assert fit.quantile([2, 1], 0.5) == pytest.approx([2e4, 32e4], rel=1e-3)
    assert fit.phi0.median() == 1e-8
    with pytest.raises(lumped.ModelError, match="3 failures can't bound 4 parameters"):
        fit.intervals()


def test_phi0_stays_below_one_however_wide_the_scatter():
    with pytest.warns(lumped.ModelWarning, match="sigma is 1.67, at the end"):
        fit = lumped.fit_sn(*line_tests(), hz=1, fixed={"p": 0.25, "q": -0.25, "alpha": 0})
    assert fit.phi0.ppf(1 - 2.0**-53) < 1


def test_an_eta_that_no_float_holds_is_refused():
    steep = {"exponent": 50, "amplitude": 3e8, "cycles": 1e6, "hz": HZ, "scatter": 0.2}
    assert handbook_law(**steep).quantile(3e8, 0.5) == pytest.approx(1e6)
    with pytest.raises(lumped.ModelError, match="give the modulus"):
        _ = handbook_law(**steep).law
    assert engine_quantiles(handbook_law(**steep, modulus=2e11), 3e8)[1] == pytest.approx(1e6, rel=1e-5)


def test_result_is_frozen_and_can_be_pickled(fit):
    copy = pickle.loads(pickle.dumps(fit))
    assert copy == fit and copy.law == fit.law and hash(copy) == hash(fit)
    assert f"p={fit.law.p:.5g}" in repr(copy) and "hz=20" in repr(copy)
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.hz = 1


def test_handbook_values_come_back_from_the_engine():
    early, median, late = engine_quantiles(STEEL, 300, scipy.stats.norm.cdf([-1, 0, 1]))
    assert median == pytest.approx(3e5, rel=1e-5)
    assert math.log10(late / early) / 2 == pytest.approx(0.15, rel=1e-3)
    assert engine_quantiles(STEEL, 199.9)[1] == math.inf > engine_quantiles(STEEL, 200.1)[1]
    weld = handbook_law(exponent=3, amplitude=1e-3, cycles=2e6, hz=HZ)
    assert engine_lives(weld.law, weld.phi0, 2e-3) == pytest.approx(2e6 / 8, rel=1e-5)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"runout": [1, 1, 1, 1]}, "no failures"),
        ({"runout": [1, 1, 0, 0]}, "one amplitude, 2, so the slope"),
        ({"runout": [1, 0, 0, 1]}, "from 2 of the 3 failures"),
        ({"runout": ["Failed"] * 4}, r"runout\[0\] is 'Failed'"),
        ({"runout": [0, 0, 2, 0]}, r"runout\[2\] is 2"),
        ({"runout": [0, 1]}, "one entry for each test"),
        ({"amplitude": [1, 0, 2, 2]}, r"amplitude\[1\] is 0"),
        ({"cycles": [9, np.inf, 2, 1]}, r"cycles\[1\] is inf"),
        ({"cycles": [1, 2, 8, 9]}, "don't fall"),
        ({"hz": 0}, "hz is 0"),
        ({"modulus": -1}, "modulus is -1"),
        ({"fixed": {"alfa": 0}}, "Did you mean 'alpha'"),
        ({"fixed": {"q": 1}}, "fixed q is 1"),
        ({"fixed": {"sigma": 2}}, "let phi0 pass 1"),
        ({"fixed": {"alpha": 50}}, "endurance limit"),
    ],
)
def test_bad_tests_are_named(changes, message):
    with pytest.raises(lumped.ModelError, match=message):
        lumped.fit_sn(**{"amplitude": [1, 1, 2, 2], "cycles": [9, 8, 2, 1], "hz": 1} | changes)


def test_bad_questions_are_named(fit):
    point = {"exponent": 5, "amplitude": 1, "cycles": 1e6, "hz": 1}
    for message, ask in {
        "probability is 5": lambda: fit.quantile(300, 5),
        "amplitude is -1": lambda: fit.design_curve(-1),
        "broadcast": lambda: fit.quantile([1, 2], SHARES),
        "confidence is 95": lambda: fit.intervals(confidence=95),
        "exactly one": fit.law_at,
        "higher up the curve": lambda: handbook_law(**point, endurance_limit=1),
        "scatter is 3": lambda: handbook_law(**point, scatter=3),
    }.items():
        with pytest.raises(lumped.ModelError, match=message):
            ask()


def skewed(count=40):
    return np.exp(0.07 * scipy.stats.gumbel_r.ppf((np.arange(count) + 0.5) / count))


@pytest.mark.parametrize("spread", [0, 0.01])
def test_skew_at_one_level_is_no_endurance_limit(spread):
    """Nor does a little play in the load, or a run-out that was stopped early, make a second level."""
    amplitude = 24 * (1 + spread * np.cos(np.arange(68)))
    cycles = 2.4e5 * skewed(68) * (24 / amplitude) ** 3
    fit = lumped.fit_sn([*amplitude, 12], [*cycles, 1e4], [0] * 68 + [1], hz=1, fixed={"p": 2 / 3})
    assert fit.law.alpha == 0 and "too few levels" in " ".join(fit.notes)
    assert fit.quantile(12, 0.5) == pytest.approx(8 * 2.4e5 * np.median(skewed(68)), rel=0.02)


def test_a_limit_that_no_runout_shows_draws_a_warning():
    amplitude = np.repeat([230, 260, 320, 450], 6)
    cycles = STEEL.quantile(amplitude, np.tile((np.arange(6) + 0.5) / 6, 4))
    with pytest.warns(lumped.ModelWarning, match="limit is extrapolated"):
        fit = lumped.fit_sn(amplitude, cycles, hz=HZ, modulus=MODULUS)
    assert fit.parameters["endurance_limit"] == pytest.approx(200, rel=0.05)


@pytest.mark.filterwarnings("error::lumped.ModelWarning")
def test_a_handbook_limit_warns_and_its_line_does_not_depend_on_the_point():
    def point(amplitude):
        return {"exponent": 3, "amplitude": amplitude, "cycles": 4e5 * (150 / amplitude) ** 3, "hz": 12}

    with pytest.warns(lumped.ModelWarning, match=r"0\.535 times at 300.*PSD.*leave endurance_limit out"):
        warned = handbook_law(**point(150), endurance_limit=90)
    assert warned == handbook_law(**point(150), endurance_limit=90, constant_amplitude=True)
    assert handbook_law(**point(95)).law.eta == pytest.approx(handbook_law(**point(300)).law.eta)
