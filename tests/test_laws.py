"""Custom laws, softening, materials and S-N curves against closed forms and plain SciPy."""

import math
import pickle

import numpy as np
import oracle
import pytest
from cases import assert_life, coupon, life_of, one_dof, pair, two_dof
from scipy.integrate import quad
from scipy.special import beta, gamma, hyp2f1

import lumped
from lumped import Basquin, CustomLaw, Harmonic, Periodic, PowerLaw, Random
from lumped.loads.distributions import sinusoid_mean

PHI0 = [2e-3, 1e-3]
TONE = Harmonic(omega=0.7, force={"b": 0.3})
UNIT = Harmonic(hz=1, force={"tip": 1})
FLAT = Random([(1, 0.5), (3, 0.5)], force={"tip": 1})  # of unit variance


def typed(p, q, eta, alpha=0.0):
    return CustomLaw(
        lambda phi, e: eta * phi ** (-q / p) * np.maximum(e**2 / 2 - alpha * phi ** (-1 / 3), 0) ** (1 / p)
    )


@pytest.mark.parametrize(
    "constants", [(1, -1, 1e-4), (0.5, -1, 1e-4), (0.1, -0.4, 1), (1.5, 0, 1e-9), (0.8, -1, 1e-4, 0.004)]
)
def test_the_papers_law_typed_in_gives_the_built_in_lives(constants):
    built_in, custom = (
        lumped.ensemble(two_dof(0.3, law=law(*constants)), samples=200) for law in (PowerLaw, typed)
    )
    np.testing.assert_allclose(custom["failure_time"], built_in["failure_time"], rtol=3e-6)
    np.testing.assert_array_equal(custom["failure_mode"], built_in["failure_mode"])


@pytest.mark.parametrize(
    "load",
    [
        Periodic(omega=0.3, harmonics={0: {"b": 0.2}, 1: {"b": 0.3}, 3: {"a": 0.2j}}),
        Random([(0.05, 0.1), (0.5, 0.05)], force={"b": 1}),
        lumped.SineSweep(omega=(0.3, 1.2), duration=30, repeat=True, force={"b": 0.3}),
    ],
    ids=lambda load: type(load).__name__,
)
def test_the_typed_law_with_a_threshold_under_other_loads(load):
    built_in, custom = (life_of(pair(), load, law(0.8, -1, 1e-2, 0.002), PHI0) for law in (PowerLaw, typed))
    assert float(custom["failure_time"]) == pytest.approx(float(built_in["failure_time"]), rel=3e-6)
    assert custom["status"] == 0


# Each law, and the strains at which it has a kink or a jump.
LAWS = {
    "not a power": (lambda phi, e: phi * np.expm1(e * e), []),
    "tension only": (lambda phi, e: (0.01 + phi) * np.maximum(e, 0) ** 3, [0]),
    "compression only": (lambda phi, e: math.sqrt(phi) * max(-e - 0.2, 0), [-0.2]),
    "two thresholds": (lambda phi, e: phi * (max(e - 0.3, 0) ** 2 + 0.3 * max(-e - 0.6, 0)), [0.3, -0.6]),
    "a threshold on one side": (lambda phi, e: phi * (e * e if e > 0 else max(-e - 0.6, 0)), [0, -0.6]),
    "a jump at the threshold": (lambda phi, e: phi * e * e if abs(e) > 0.5 else 0, [0.5, -0.5]),
    "a knee": (lambda phi, e: phi * min((e / 0.6) ** 6, (e / 0.6) ** 2), [0.6, -0.6]),
    "a knee in phi": (lambda phi, e: max(phi, 0.05) * e * e, []),
    "blows up at failure": (lambda phi, e: e**4 / (1 - phi) ** 2, []),
    "wears at rest": (lambda phi, e: phi * (0.1 + e * e), []),
}


def mean_over_a_cycle(g, kinks, mean=0.0):
    def rate(phi, amplitude):
        angles = np.arccos(np.clip((np.array(kinks) - mean) / amplitude, -1, 1))
        nodes, weights = oracle.gauss(np.unique([0, math.pi, *angles]))
        return np.dot([g(phi, mean + amplitude * math.cos(angle)) for angle in nodes], weights) / math.pi

    return rate


@pytest.mark.parametrize("name", LAWS)
def test_custom_law_under_a_sinusoid(name):
    """The spring keeps half its stiffness, so the strain goes from 0.55 to 1.1, past the kinks."""
    g, kinks = LAWS[name]
    rate = mean_over_a_cycle(g, kinks)
    bends = [0.05, 2 - 1.1 / 0.6]
    truth = quad(lambda phi: 1 / rate(phi, 0.55 / (1 - phi / 2)), 1e-3, 1, points=bends, epsrel=1e-9)[0]
    life = life_of(coupon(), UNIT.scaled(0.55), CustomLaw(g, softening=lambda phi: 1 - phi / 2), 1e-3)
    assert float(life["failure_time"]) == pytest.approx(truth, rel=3e-6)


@pytest.mark.parametrize("name", ["compression only", "two thresholds", "a jump at the threshold", "a knee"])
def test_custom_law_with_a_mean_load(name):
    g, kinks = LAWS[name]
    rate = mean_over_a_cycle(g, kinks, mean=-0.2)
    truth = quad(lambda phi: 1 / rate(phi, 0.9), 1e-3, 1, points=[0.05], epsrel=1e-9)[0]
    load = Periodic(hz=1, harmonics={0: {"tip": -0.2}, 1: {"tip": 0.9j}})
    life = life_of(coupon(), load, CustomLaw(g, softening=False), 1e-3)
    assert float(life["failure_time"]) == pytest.approx(truth, rel=3e-6)


@pytest.mark.parametrize("name", ["not a power", "two thresholds", "a threshold on one side", "a knee"])
def test_custom_law_under_noise(name):
    g, kinks = LAWS[name]
    strains, weights = oracle.gauss(np.unique([-5, -2, 2, 5, 0, *kinks]))
    weights = weights * np.exp(-((strains / 0.4) ** 2) / 2) / (0.4 * math.sqrt(2 * math.pi))
    truth = quad(lambda phi: 1 / np.dot([g(phi, e) for e in strains], weights), 1e-3, 1, points=[0.05])[0]
    life = life_of(coupon(damping=1e-9), FLAT.scaled(0.4), CustomLaw(g, softening=False), 1e-3)
    assert float(life["failure_time"]) == pytest.approx(truth, rel=3e-6)


@pytest.mark.parametrize(("unit", "speed"), [(1e-12, 1e-15), (1e-4, 1), (3e8, 1e12)])
@pytest.mark.parametrize("onset", [0, 0.5])
def test_custom_law_in_any_units(unit, speed, onset):
    law = CustomLaw(lambda phi, e: speed * phi * np.maximum((e / unit) ** 2 - onset, 0), softening=False)
    life = life_of(coupon(), UNIT.scaled(unit), law, 1e-6)
    mean = 1 / (2 * math.pi) if onset else 1 / 2
    assert float(life["failure_time"]) * speed == pytest.approx(math.log(1e6) / mean, rel=3e-6)


@pytest.mark.parametrize(
    ("g", "life"),
    [
        (lambda phi, e: e * e, 2),
        (lambda phi, e: phi**0.5 * e * e, 4),
        (lambda phi, e: phi**0.9 * e * e, 20),
        (lambda phi, e: (1e-3 + phi) * e * e, 2 * math.log(1001)),
        (lambda phi, e: (1e-12 + phi) * e * e, 2 * math.log(1e12)),
        (lambda phi, e: np.maximum(e * e - 0.5, 0), 2 * math.pi),
        (lambda phi, e: phi * e * e, math.inf),
    ],
)
def test_custom_law_from_no_damage(g, life):
    found = life_of(coupon(), UNIT, CustomLaw(g, softening=False), 0)
    assert float(found["failure_time"]) == pytest.approx(life, rel=3e-6)


@pytest.mark.parametrize(
    ("g", "rests_at"),
    [
        (lambda phi, e: 0.0, 0.01),
        (lambda phi, e: np.maximum(abs(e) - 1.001, 0), 0.01),
        (lambda phi, e: np.maximum(abs(e) - 0.5 - phi, 0), 0.5),
    ],
)
def test_custom_law_arrests(g, rests_at):
    life = life_of(coupon(), UNIT, CustomLaw(g, softening=False), 0.01)
    assert life["status"] == 2
    assert float(life["phi_final"][0]) == pytest.approx(rests_at, rel=1e-4)


def test_a_table_that_cannot_follow_its_function_says_so():
    with pytest.warns(lumped.SolverWarning, match="The law.* falls to zero"):
        life = life_of(coupon(), UNIT, CustomLaw(lambda phi, e: np.maximum(0.5 - phi, 0) * e * e), 0.01)
    assert life["status"] == 2
    with pytest.warns(lumped.SolverWarning, match="The softening has a jump"):
        life_of(pair(), TONE, PowerLaw(1, -1, 1, softening=lambda phi: 1 if phi < 0.4 else 0.5), 0.01)


def test_a_function_that_is_changed_is_tabulated_again():
    constants = {"eta": 1.0}
    law = CustomLaw(lambda phi, e: constants["eta"] * e * e, softening=False)
    first = float(life_of(coupon(), UNIT, law, 0)["failure_time"])
    constants["eta"] = 2.0
    assert (first, float(life_of(coupon(), UNIT, law, 0)["failure_time"])) == pytest.approx((2, 1))


SOFTENINGS = {
    "none": lambda phi: 1.0,
    "square": lambda phi: (1 - phi) ** 2,
    "root": lambda phi: math.sqrt(1 - phi),
    "half": lambda phi: 1 - phi / 2,
    "late": lambda phi: min(1, (1 - phi) / 0.7),
    "floor": lambda phi: max(1 - 3 * phi, 0.1),
    "hardens": lambda phi: 1 + phi,
}


@pytest.mark.parametrize("name", SOFTENINGS)
def test_any_softening(name):
    left = SOFTENINGS[name]

    def slowness(phi):
        return 4 * abs(1.21 * left(phi) - 1 + 0.022j) ** 2 / phi

    life = lumped.ensemble(one_dof(1, 1, 1.1, 0.01, PowerLaw(1, -1, 1, softening=left), 1e-3))
    truth = quad(slowness, 1e-3, 1, points=[0.3, 0.5], epsrel=1e-10)[0]
    assert float(life["failure_time"][0]) == pytest.approx(truth, rel=3e-6)


def test_each_material_has_its_own_law_and_softening():
    graph, dense = pair(), oracle.Dense(pair())
    laws = {
        "unused": PowerLaw(1, -1, 1e9),
        "rubber": CustomLaw(lambda phi, e: 0.02 * phi * e**4, softening=lambda phi: (1 - phi) ** 2),
        "steel": Basquin(exponent=3, amplitude=1, cycles=200, softening=False),
    }

    def rate(phi, _):
        mount, link = np.abs(dense.strain([1, (1 - phi[1]) ** 2], 0.7, {"b": 0.3}))
        return np.array([TONE.hz * mount**3 / 200, 0.02 * phi[1] * 3 / 8 * link**4])

    assert_life(life_of(graph, TONE, laws, [0, 0.01]), oracle.wear(rate, [0, 0.01]))


def test_a_spring_that_cannot_wear_needs_no_material():
    graph = pair()
    graph.add_edge("ground", "b", damping=0.1)
    law = PowerLaw(0.5, -1, 1)
    mapped, single = (life_of(graph, TONE, given, 1e-3) for given in ({"steel": law, "rubber": law}, law))
    assert float(mapped["failure_time"]) == pytest.approx(float(single["failure_time"]))


@pytest.mark.parametrize("exponent", [0.5, 2, 5, 30])
@pytest.mark.parametrize("phi0", [0, 0.25])
def test_basquin_is_the_sn_curve_and_softening_shortens_it(exponent, phi0):
    load, cycles = Harmonic(hz=40, force={"tip": 2e-3}), 1e6 * 2.0**-exponent
    rigid, soft = (
        life_of(coupon(), load, Basquin(exponent=exponent, amplitude=1e-3, cycles=1e6, softening=s), phi0)
        for s in (False, True)
    )
    assert float(rigid["failure_cycles"]) == pytest.approx(cycles * (1 - phi0), rel=1e-6)
    assert float(soft["failure_cycles"]) == pytest.approx(
        cycles * (1 - phi0) ** (exponent + 1) / (exponent + 1), rel=3e-6
    )


def rainflow(signal):
    """The amplitudes of a repeating signal's cycles: take out the smallest range until none is left."""
    before, after = np.roll(signal, 1), np.roll(signal, -1)
    turns, amplitudes = list(signal[(signal - before) * (after - signal) < 0]), []
    while turns:
        ranges = np.abs(np.subtract(turns, np.roll(turns, -1)))
        at = int(ranges.argmin())
        amplitudes.append(ranges[at] / 2)
        turns = (turns[at:] + turns[:at])[2:]
    return np.array(amplitudes)


@pytest.mark.parametrize("orders", [(0, 1), (3,), (0, 1, 2, 5), (2, 3, 7, 19), range(30)])
def test_basquin_counts_a_periodic_strain_by_rainflow(orders):
    rng, angle = np.random.default_rng(len(orders)), np.linspace(0, 2 * math.pi, 100_000, endpoint=False)
    forces = {h: complex(rng.normal(), rng.normal() * (h > 0)) for h in orders}
    signal = sum((force * np.exp(1j * h * angle)).real for h, force in forces.items())
    load = Periodic(hz=5, harmonics={h: {"tip": force} for h, force in forces.items()})
    life = life_of(coupon(), load, Basquin(exponent=3, amplitude=1, cycles=1e6, softening=False), 0)
    assert float(life["failure_cycles"]) == pytest.approx(1e6 / np.sum(rainflow(signal) ** 3), rel=3e-6)


def test_basquin_counts_noise_as_rayleigh_cycles_at_the_strains_own_crossing_rate():
    hz, weights = oracle.gauss(np.linspace(0.05, 0.5, 100))
    squared = np.abs(oracle.Dense(pair()).strain(1, 2 * math.pi * hz, {"b": 1})) ** 2
    variance, second = 0.01 * weights @ squared, 0.01 * (weights * hz**2) @ squared
    rates = np.sqrt(second / variance) * (2 * variance) ** 2.5 * gamma(3.5) / 1e6
    load = Random([(0.05, 0.01), (0.5, 0.01)], force={"b": 1})
    life = life_of(pair(), load, Basquin(exponent=5, amplitude=1, cycles=1e6, softening=False), 0)
    assert_life(life, (1 / rates.max(), rates / rates.max(), rates.argmax()))


def test_laws_can_be_pickled():
    laws = {"steel": Basquin(exponent=3, amplitude=1, cycles=9), "rubber": CustomLaw(math.hypot)}
    assert pickle.loads(pickle.dumps(lumped.Study(pair(), TONE, laws, 0))).law == laws


def test_a_law_of_tension_arrests_when_a_growing_mean_closes_the_crack():
    load = lumped.Periodic(omega=0.5, harmonics={0: {"m1": -0.5}, 1: {"m1": 1}})
    law = lumped.CustomLaw(lambda phi, strain: 1e-4 * np.maximum(strain, 0) ** 2)
    life = lumped.ensemble(lumped.Study(lumped.models.one_dof(1, 0.05), load, law, 1e-6), keep="damage")
    # The mean strain 0.5 / k overtakes the amplitude 1 / |k - 0.25 + 0.05i| at this stiffness k.
    k = max(np.roots([3, 0.5, -0.065]))
    assert (life["status"].item(), life["phi_final"].item()) == (2, pytest.approx(1 - k, abs=1e-5))


@pytest.mark.parametrize("power", [0.02, 0.5, 1, 1 / 0.7, 2.5, 10])
def test_the_cycle_mean_is_the_hypergeometric_closed_form(power):
    margin = np.array([0, 1e-9, 0.3, 0.9, 1 - 1e-4, 1])
    expected = beta(0.5, power + 1) / np.pi * hyp2f1(0.5, 0.5, power + 1.5, margin)
    np.testing.assert_allclose(sinusoid_mean(power, margin), expected, rtol=1e-11)


@pytest.mark.parametrize(("p", "q", "alpha", "force"), [(2 - 5e-15, -4, 1e-3, 1), (0.01, -0.01, 1e-4, 1.4)])
def test_a_threshold_with_powers_at_which_hyp2f1_overflows(p, q, alpha, force):
    def slowness(x):
        energy = (force / np.expm1(x)) ** 2 / 2
        share = alpha * np.exp(-x / 3) / energy
        mean = quad(lambda a: (np.cos(a) ** 2 - share) ** (1 / p), 0, np.arccos(share**0.5), epsabs=0)[0]
        return np.pi / 2 / mean * np.exp((1 + q / p) * x - np.log(energy) / p)

    load, law = lumped.Harmonic(hz=1, force={"tip": force}), lumped.PowerLaw(p, q, 1, alpha)
    life = lumped.ensemble(lumped.Study(coupon(), load, law, 1e-6))["failure_time"].item()
    assert life == pytest.approx(quad(slowness, np.log(1e-6), 0, epsabs=0)[0], rel=1e-6)
