"""Support motion, unbalance, and periodic and random loads against plain SciPy and the coupled method."""

import math
from dataclasses import replace

import numpy as np
import oracle
import pytest
from cases import assert_life, coupon, life_of, pair
from scipy.integrate import quad
from scipy.special import erfc, gamma

import lumped
from lumped import Harmonic, Periodic, PowerLaw, Random, SineSweep

PHI0 = [2e-2, 1e-2]
LAW = PowerLaw(1, -1, 1e-2)

SHAKINGS = {
    "motion": {"motion": {"ground": 0.3j}},
    "acceleration": {"acceleration": 0.2},
    "unbalance": {"unbalance": {"b": 0.4}},
    "all": {"force": {"a": 0.1j}, "motion": {"ground": 0.3}, "acceleration": 0.1, "unbalance": {"b": -0.2}},
}


def heavy_pair():
    """With Rayleigh damping, a loss factor, and a bar whose mass ties the support to the next node."""
    graph = pair(rayleigh=(0.05, 0.02), mass_matrix="consistent")
    graph.edges["ground", "a"].update(area=1.0, density=0.6, loss_factor=0.03)
    return graph


@pytest.mark.parametrize("name", SHAKINGS)
def test_harmonic_excitations(name):
    graph, given = heavy_pair(), SHAKINGS[name]
    dense, load = oracle.Dense(graph), Harmonic(omega=0.6, **given)
    response = lumped.frequency_response(graph, load, PHI0, omega=[0.6, 2.0])
    strain = dense.strain(1 - np.array(PHI0), [0.6, 2.0], **given)
    np.testing.assert_allclose(response["strain_amplitude"], np.abs(strain), rtol=1e-12)
    np.testing.assert_allclose(np.diff(response["displacement"]), strain * dense.length, rtol=1e-12)
    truth = oracle.wear(
        lambda phi, _: 1e-2 * phi * np.abs(dense.strain(1 - phi, 0.6, **given)) ** 2 / 4, PHI0
    )
    assert_life(life_of(graph, load, LAW, PHI0), truth)
    assert_life(
        life_of(
            graph, Harmonic(omega=0.6, **given), PowerLaw(1, -1, 1e-2, softening=lambda phi: 1 - phi), PHI0
        ),
        truth,
    )


def test_imposed_strain_between_two_supports_does_not_change_with_damage():
    graph = pair()
    graph.add_node("wall", fixed=True)
    graph.add_edge("ground", "wall", stiffness=1, length=2, name="tie")
    life = life_of(graph, Harmonic(omega=1, motion={"wall": 0.4}), LAW, 1e-3)
    assert float(life["failure_time"]) == pytest.approx(math.log(1e3) / (1e-2 * 0.2**2 / 4))
    assert life["spring"][life["failure_mode"]] == "tie"


@pytest.mark.parametrize("law", [PowerLaw(0.5, -0.5, 1), PowerLaw(0.8, -0.8, 1, 0.01), PowerLaw(0.1, 0, 1)])
def test_periodic_load_is_averaged_over_the_summed_strain(law):
    graph = pair(0.3)
    graph.edges["a", "b"]["loss_factor"] = 0.1  # which the mean load must not feel
    graph.add_edge("ground", "b", stiffness=1.0, damageable=False)
    dense, harmonics = oracle.Dense(graph), {0: {"b": -0.6}, 1: {"b": 0.7}, 2: {"a": 0.4j}, 5: {"a": 1.5}}
    waves = np.exp(1j * np.outer(np.linspace(0, 2 * math.pi, 4000, endpoint=False), list(harmonics)))

    def rate(phi, _):
        strain = (waves @ [dense.strain(1 - phi, 0.4 * h, force) for h, force in harmonics.items()]).real
        excess = np.maximum(strain**2 / 2 - law.alpha * phi.clip(1e-9) ** (-1 / 3), 0)
        return phi ** (-law.q / law.p) * np.mean(excess ** (1 / law.p), axis=0) * [1, 0, 1]

    life = life_of(graph, Periodic(omega=0.4, harmonics=harmonics), law, 0.02)
    assert_life(life, oracle.wear(rate, [0.02] * 3, rtol=1e-8))


def test_a_mean_load_alone_wears_a_spring_to_the_end():
    life = life_of(coupon(), Periodic(hz=1, harmonics={0: {"tip": 2}}), PowerLaw(1, 0, 1), 0)
    assert float(life["failure_time"]) == pytest.approx(1 / 6)


@pytest.mark.parametrize("order", [1, 7, 200])
def test_one_harmonic_is_a_harmonic_load(order):
    law = PowerLaw(1.4, -1, 1, 0.01)
    periodic = life_of(pair(), Periodic(omega=0.6 / order, harmonics={order: {"b": 0.5}}), law, PHI0)
    harmonic = life_of(pair(), Harmonic(omega=0.6, force={"b": 0.5}), law, PHI0)
    assert float(periodic["failure_time"]) == pytest.approx(float(harmonic["failure_time"]), rel=3e-6)


@pytest.mark.parametrize("count", [2, 7, 8])
def test_a_sampled_period_passes_through_its_samples(count):
    samples = np.random.default_rng(count).normal(size=count)
    harmonics, angles = (
        Periodic(hz=1, samples={"tip": samples}).harmonics,
        np.arange(count) / count * 2 * math.pi,
    )
    signal = sum(forces["tip"] * np.exp(1j * order * angles) for order, forces in harmonics.items())
    np.testing.assert_allclose(signal.real, samples, atol=1e-14)


def test_a_sampled_period_has_parsevals_mean_square():
    samples = np.sign(np.arange(101) - 30.5)
    life = life_of(coupon(), Periodic(hz=1, samples={"tip": samples}), PowerLaw(1, 0, 1, softening=False), 0)
    assert float(life["failure_time"]) == pytest.approx(2)


@pytest.mark.parametrize("given", [{"force": {"a": -0.5, "b": 1}}, {"acceleration": 0.8}], ids=str)
@pytest.mark.parametrize("alpha", [0, 0.02])
def test_random_load_follows_the_moving_resonances(given, alpha):
    graph, psd = heavy_pair(), [(0.03, 0.02), (0.1, 0.3), (0.5, 0.1)]
    hz, weights = oracle.gauss(np.r_[np.geomspace(0.03, 0.1, 9), np.geomspace(0.1, 0.5, 18)[1:]], 12)
    dense, weights = oracle.Dense(graph), weights * np.exp(np.interp(np.log(hz), *np.log(psd).T))

    def rate(phi, _):  # the mean of [e^2 / 2 - threshold]+ over a Gaussian
        variance = weights @ np.abs(dense.strain(1 - phi, 2 * math.pi * hz, **given)) ** 2
        z = np.sqrt(alpha * phi.clip(1e-9) ** (-1 / 3) / variance)
        return phi * variance * ((0.5 - z**2) * erfc(z) + z * np.exp(-(z**2)) / math.sqrt(math.pi))

    life = life_of(graph, Random(psd, **given), PowerLaw(1, -1, 1, alpha), PHI0)
    assert_life(life, oracle.wear(rate, PHI0, rtol=1e-8))


@pytest.mark.parametrize("zeta", [1e-2, 1e-4, 1e-7])
def test_white_noise_on_a_lightly_damped_oscillator(zeta):
    """The variance is level / (4 k c), less the tails outside the band."""
    load = Random([(1e-9, 1.0), (1e3, 1.0)], force={"m1": 1})
    life = life_of(lumped.models.one_dof(1, zeta), load, PowerLaw(0.4, 0, 1), 0)
    moment = gamma(3) / math.sqrt(math.pi) * (8 * zeta) ** -2.5
    assert float(life["failure_time"]) == pytest.approx(1 / moment / 3.5, rel=3e-6)


@pytest.mark.parametrize("zeta", [1e-3, 1e-5])
def test_a_sharp_resonance_softens_into_the_band_and_out_of_it(zeta):
    def variance(phi):  # by partial fractions, over 0.6 < omega < 0.8
        poles = np.roots([1, -2j * zeta, phi - 1])
        poles = np.r_[poles, poles.conj()]
        residues = [1 / np.prod(np.delete(pole - poles, i)) for i, pole in enumerate(poles)]
        return np.dot(residues, np.log((0.8 - poles) / (0.6 - poles))).real / (2 * math.pi)

    edges = [edge + d for edge in (0.36, 0.64) for d in (-1e-2, -1e-3, 0, 1e-3, 1e-2)]
    truth = quad(lambda phi: 2 / variance(phi), 0, 1, points=edges, limit=200, epsrel=1e-8)[0]
    load = Random([(0.3 / math.pi, 1), (0.4 / math.pi, 1)], force={"m1": 1})
    life = life_of(lumped.models.one_dof(1, zeta), load, PowerLaw(1, 0, 1), 0)
    assert float(life["failure_time"]) == pytest.approx(truth, rel=1e-5)


def test_noise_counts_its_zero_crossings_and_is_silent_next_to_a_zero_level():
    load = Random([(1, 2), (2, 2), (3, 0), (4, 1), (8, 0.5)], force={"tip": 1})
    variance, second = 2 + 4 * math.log(2), 14 / 3 + 96
    life = life_of(coupon(), load, PowerLaw(1, 0, 1, softening=False), 0)
    assert float(life["failure_time"]) == pytest.approx(2 / variance)
    assert float(life["failure_cycles"]) == pytest.approx(2 / variance * math.sqrt(second / variance))


def test_noise_far_below_the_threshold_gives_a_long_life_and_no_error():
    law, z = PowerLaw(1, 0, 1, alpha=1, softening=False), 5.0
    load = Random([(1, 1), (2, 1)], force={"tip": 1 / z})

    def slowness(phi):
        y = z * phi ** (-1 / 6)
        return z**2 / ((0.5 - y**2) * erfc(y) + y * math.exp(-(y**2)) / math.sqrt(math.pi))

    assert float(life_of(coupon(), load, law, 0.1)["failure_time"]) == pytest.approx(
        quad(slowness, 0.1, 1)[0], rel=1e-5
    )
    assert life_of(coupon(), load, law, 1e-9)["status"] == 2  # no double holds so long a life


SLOW = {
    "periodic": Periodic(omega=0.5, harmonics={0: {"b": 0.3}, 1: {"b": 0.5}, 3: {"a": 0.4j}}),
    "linear sweep": SineSweep(omega=(0.4, 1.3), duration=3e4, force={"b": 0.5}, repeat=True),
    "log sweep": SineSweep(omega=(1.3, 0.4), duration=3e4, scale="log", motion={"ground": 0.5}, repeat=True),
    "run-up": SineSweep(omega=(0.4, 1.3), duration=1e5, unbalance={"b": 0.8}),
    **{name: Harmonic(omega=0.6, **given) for name, given in SHAKINGS.items()},
}


@pytest.mark.parametrize("name", SLOW)
def test_averaging_agrees_with_the_coupled_equations(name):
    graph = pair(0.4, rayleigh=(0.05, 0.02), mass_matrix="consistent")
    graph.edges["ground", "a"].update(area=1.0, density=0.6)
    law = PowerLaw(1, -1, 1e-3, softening=lambda phi: 1 - phi / 2)
    if name in SHAKINGS:  # make each life some two thousand cycles
        law = replace(law, eta=1e-3 * float(life_of(graph, SLOW[name], law, PHI0)["failure_time"]) / 2e4)
    methods = ["coupled", "hybrid"] if name in SHAKINGS else ["coupled"]
    averaged = life_of(graph, SLOW[name], law, PHI0)
    assert averaged["status"] == 0
    for method in methods:
        life = life_of(graph, SLOW[name], law, PHI0, method)
        assert float(life["failure_time"]) == pytest.approx(float(averaged["failure_time"]), rel=1e-3)
        assert life["failure_mode"] == averaged["failure_mode"]


@pytest.mark.parametrize(
    ("method", "changes", "named"),
    [
        ("hybrid", {"load": SLOW["periodic"]}, "a Periodic load. Use method='coupled'"),
        ("hybrid", {"load": SLOW["run-up"]}, "a SineSweep load. Use method='coupled'"),
        ("coupled", {"load": Random([(1, 1), (2, 1)], force={"b": 1})}, "a Random load"),
        ("coupled", {"load": lumped.Schedule([(SLOW["motion"], 5)])}, "a Schedule load"),
        ("coupled", {"law": lumped.Basquin(exponent=3, amplitude=1, cycles=9)}, "the law Basquin"),
        ("hybrid", {"law": lumped.CustomLaw(lambda phi, e: e * e)}, "the law CustomLaw"),
        ("hybrid", {"until": "collapse"}, "until='collapse'"),
        ("coupled", {"model": heavy_pair(), "load": SLOW["periodic"]}, "a loss_factor under a Periodic load"),
    ],
)
def test_what_a_method_cannot_serve_is_refused_by_name(method, changes, named):
    arguments = {"model": pair(), "load": SLOW["motion"], "law": LAW, "phi0": PHI0} | changes
    with pytest.raises(lumped.ModelError, match=f"method='{method}' can't serve {named}"):
        life_of(**arguments, method=method)
