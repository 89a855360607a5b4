"""The closed forms against the general engine, and against values from Roy and Cusumano's equations."""

import math
import pickle
from dataclasses import FrozenInstanceError, replace

import numpy as np
import pytest
import scipy.stats
from pytest import approx

import lumped
from lumped import ModelError, PowerLaw
from lumped.models import OneDofTheory, TwoDofTheory

# These tests are about the averaged equations themselves, whether or not averaging holds.
pytestmark = pytest.mark.filterwarnings("ignore::lumped.AveragingWarning")

PHI_MAX = 1e-6
LEVELS = np.array([0.05, 0.5, 0.95])


def one(p=1.0, q=-1.0, alpha=0.0, eta=1e-4, omega_n=0.5, zeta=0.003, omega=1.0, force=2.5):
    return OneDofTheory(omega_n, zeta, omega=omega, force=force, law=PowerLaw(p, q, eta, alpha))


def two(p=0.5, q=-1.0, alpha=0.0, omega=0.1, mu=1.0):
    return TwoDofTheory(0.8, 0.003, mu, omega=omega, force=1.5, law=PowerLaw(p, q, 1e-4, alpha))


def engine_lives(theory, phi0):
    runs = lumped.ensemble(theory.study(np.reshape(phi0, (-1, 1))), rtol=1e-10)
    return runs["failure_time"].values


@pytest.mark.parametrize(
    ("theory", "life"),
    [
        (one(force=6), 9086.221),
        (one(), 52336.63),
        (one(force=16, omega=2, omega_n=1), 20444.00),
        (one(force=3, omega_n=1.1, zeta=0.1), 6674.601),
        (one(force=3, omega_n=1.1), 3705.406),
        (one(force=3, omega_n=1.1, eta=1e-5), 37054.06),
        (one(p=0.8), 316970.5),
    ],
)
@pytest.mark.parametrize("form", ["integral", "series"])
def test_known_lives(theory, life, form):
    """Independent integrations of the paper's averaged law, to seven digits."""
    assert theory.failure_time(1e-6, form=form) == approx(life, rel=3e-7)


def test_corrected_misprints():
    assert one(p=0.8)._coefficients(1.0, 3)[2] == approx(0.208329, abs=5e-7)
    assert one(p=0.8).failure_time(1e-6, form="asymptotic") == approx(316970.5, rel=3e-6)
    for p, error in ((1, approx(0.0497, abs=5e-5)), (0.5, approx(1.9e-5, abs=5e-7))):
        assert 1 - one(p).failure_time(1e-6, form="undamaged") / one(p).failure_time(1e-6) == error


@pytest.mark.parametrize(
    "theory",
    [
        one(1, -2 / 3),
        one(0.5),
        one(0.7, -2.1),
        one(0.7, 0),
        one(0.8, omega_n=1.1),
        one(0.8, omega_n=1.1, zeta=0),
        one(0.8, omega_n=1),
        one(alpha=5e-3),
        one(0.6, alpha=0.05),
    ],
)
def test_integral_matches_engine(theory):
    phi0 = [0, 1e-6, 1e-3, 0.4]
    assert theory.failure_time(phi0) == approx(engine_lives(theory, phi0), rel=1e-7)


@pytest.mark.parametrize(
    "theory", [one(1, -2 / 3), one(0.5), one(0.7, -2.1), one(0.5, omega_n=1.1), one(0.8, omega=0.7072)]
)
def test_series_matches_engine(theory):
    phi0 = [0, 1e-6, 0.4]
    assert theory.failure_time(phi0, form="series") == approx(engine_lives(theory, phi0), rel=1e-7)


@pytest.mark.parametrize("omega_n", [0.5, 1.3])
@pytest.mark.parametrize(("p", "q", "order"), [(0.9, -0.6, 1 / 3), (0.8, -0.8, 1), (0.8, -1, 0.75)])
def test_asymptotic_error_has_its_order(p, q, order, omega_n):
    theory, phi0 = one(p, q, omega_n=omega_n), np.array([1e-3, 1e-4])
    error = theory.failure_time(phi0, form="asymptotic") - engine_lives(theory, phi0)
    assert math.log10(error[0] / error[1]) == approx(order, abs=0.005)


def test_asymptotic_life_keeps_the_logarithm_at_the_brittle_limit():
    assert one(0.5).failure_time(1e-4, form="asymptotic") == approx(engine_lives(one(0.5), 1e-4)[0], rel=1e-7)


@pytest.mark.parametrize("alpha", [0, 1.0])
def test_rate_matches_engine(alpha):
    theory, phi, step = one(0.7, alpha=alpha), 0.3, 1e-4
    before, after = engine_lives(theory, [phi - step, phi + step])
    assert theory.rate(phi) == approx(2 * step / (before - after), rel=1e-5)


def test_endurance_limit_divides_arrest_from_failure():
    limit = one(alpha=5e-3).endurance_limit(1e-6)
    below, above = (one(alpha=5e-3, force=limit * factor) for factor in (0.999, 1.001))
    assert below.rate(1e-6) == 0
    assert below.failure_time(1e-6) == engine_lives(below, 1e-6)[0] == math.inf
    assert above.failure_time(1e-6) == approx(engine_lives(above, 1e-6)[0], rel=1e-6)
    assert above.failure_time(1e-6) < math.inf


def test_damage_arrests_after_a_resonance():
    theory = one(alpha=5e-3, omega_n=1.1, force=0.08)
    assert theory.rate(0.1) > 0
    assert theory.failure_time(0.1) == engine_lives(theory, 0.1)[0] == math.inf


@pytest.mark.parametrize(
    ("theory", "tolerance"), [(one(), 1e-6), (one(0.8, -0.8, omega_n=1.3), 1e-5), (one(0.5), 5e-5)]
)
def test_life_distribution_matches_engine(theory, tolerance):
    early, median, late = lives = engine_lives(theory, (1 - LEVELS) * PHI_MAX)  # life falls as phi0 rises
    assert theory.quantile(LEVELS, phi_max=PHI_MAX) == approx(lives, rel=tolerance)
    assert theory.cdf(lives, phi_max=PHI_MAX) == approx(LEVELS, abs=tolerance)
    assert theory.R(phi_max=PHI_MAX) == approx((late - early) / median, rel=tolerance)
    assert theory.cdf([0, np.inf], phi_max=PHI_MAX).tolist() == [0, 1]


def test_pareto_error_has_the_order_of_the_dropped_constant():
    theory, excess = one(0.625), 0.6
    errors = [theory.cdf(engine_lives(theory, top / 2)[0], phi_max=top) - 0.5 for top in (1e-6, 1e-7)]
    assert math.log10(errors[0] / errors[1]) == approx(excess, abs=0.005)
    assert theory.R(phi_max=PHI_MAX) == approx(10**excess * (1 - 19**-excess))


@pytest.mark.parametrize(("omega", "mu"), [(0.1, 1), (0.7, 0.3), (1.4, 2.5)])
def test_strains_match_the_network(omega, mu):
    theory = two(omega=omega, mu=mu)
    study = theory.study(0.1)
    response = lumped.frequency_response(study.model, study.load, phi={"k1": 0.2, "k2": 0.6})
    u1, u2 = response["displacement"].sel(node=["m1", "m2"]).values
    assert theory.strains(0.2, 0.6) == approx((u1, u2 - u1), rel=1e-12)


@pytest.mark.parametrize(("omega", "mu"), [(0.1, 1), (0.3, 0.8), (1.2, 1.2)])
def test_first_integral_is_constant_and_names_the_mode(omega, mu):
    theory = two(1, omega=omega, mu=mu)
    study = theory.study(scipy.stats.uniform(0.01, 0.9))
    runs = lumped.ensemble(study, samples=200, keep="damage", rtol=1e-10)
    start, end = (theory.first_integral(*runs[name].values.T) for name in ("phi_initial", "phi_final"))
    assert end == approx(start, abs=1e-7)
    assert set(runs["failure_mode"].values) == {0, 1}
    assert np.array_equal(runs["failure_mode"] == 0, start > theory.first_integral(1, 1))


@pytest.mark.parametrize(
    "theory", [two(omega=0.05), two(omega=0.25), two(omega=0.39), two(omega=0.6), two(0.4, -0.8, mu=0.9)]
)
def test_brittle_statistics_match_an_ensemble(theory):
    runs = lumped.ensemble(theory.study(scipy.stats.uniform(0, PHI_MAX)), samples=20_000)
    summary = lumped.statistics(runs, confidence=0.999)
    for name, value in (
        ("life_quantile", theory.quantile(LEVELS, phi_max=PHI_MAX)),
        ("failure_probability", np.array(theory.failure_probability())),
        ("R", theory.R()),
        ("S", theory.S()),
    ):
        assert np.all((summary[f"{name}_low"] <= value) & (value <= summary[f"{name}_high"])), name
    assert scipy.stats.kstest(runs["failure_time"], lambda t: theory.cdf(t, phi_max=PHI_MAX)).pvalue > 1e-3


@pytest.mark.parametrize(("spring", "other"), [("k1", "k2"), ("k2", "k1")])
def test_each_spring_has_its_own_cdf(spring, other):
    theory = two(omega=0.3)
    life = lumped.simulate(theory.study({spring: 0.3 * PHI_MAX, other: 0}))["failure_time"].item()
    assert theory.cdf(life, phi_max=PHI_MAX, spring=spring) == approx(0.7, abs=1e-4)


@pytest.mark.parametrize("branch", range(4))
def test_scatter_has_the_papers_four_branches(branch):
    theory = two(omega=(0.6, 0.39, 0.25, 0.05)[branch])
    low, high = sorted(np.abs(theory.strains()))
    square = (low / high) ** 2
    assert np.searchsorted([0.05, 0.5, 0.95], square**2) == branch
    printed = (
        180 / 19,
        0.5 / 0.05**0.5 / square - 10 / 19,
        10**0.5 - 0.5**0.5 / 0.95 * square,
        10**0.5 - (10 / 19) ** 0.5,
    )
    assert theory.R() == approx(printed[branch])


@pytest.mark.parametrize("theory", [one(), two()])
def test_theories_are_frozen_values(theory):
    assert pickle.loads(pickle.dumps(theory)) == theory
    with pytest.raises(FrozenInstanceError):
        theory.omega = 2


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: one(omega_n=-1), "omega_n is -1"),
        (lambda: one(force="big"), "force is 'big'"),
        (lambda: one(omega_n=1, zeta=0), "undamped resonance"),
        (lambda: replace(one(), law=None), "PowerLaw"),
        (lambda: replace(two(), law=replace(two().law, softening=False)), "softening is False"),
        (lambda: one().rate(math.nan), "phi is nan"),
        (lambda: one().failure_time(1), "phi0 is 1"),
        (lambda: one().failure_time(0.1, form="serie"), "Did you mean 'series'"),
        (lambda: one(0.8, omega_n=1.1).failure_time(0.1, form="series"), "converges only"),
        (lambda: one(alpha=1).failure_time(0.1, form="undamaged"), "alpha is 1"),
        (lambda: one(alpha=1).R(phi_max=0.1), "alpha is 1"),
        (lambda: one(q=-0.7).R(phi_max=0.1), "q/p is -0.7"),
        (lambda: one(omega_n=1.3).R(phi_max=0.9), "too large"),
        (lambda: one().cdf(-1, phi_max=0.1), "time is -1"),
        (lambda: one().quantile(95, phi_max=0.1), "probability is 95"),
        (lambda: two(mu=0), "mu is 0"),
        (lambda: two().quantile(0.5, phi_max=0), "phi_max is 0"),
        (lambda: two().cdf(1, phi_max=0.1, spring="k3"), "spring is 'k3'"),
        (lambda: two().strains([0, 0], [0, 0, 0]), "broadcast"),
        (lambda: two().first_integral(0.1, 0.1), "p = 0.5"),
        (lambda: two(1).S(), "q/p is -1"),
        (lambda: two(alpha=1).R(), "alpha is 1"),
    ],
)
def test_bad_input_is_named(call, words):
    with pytest.raises(ModelError, match=words):
        call()
