"""Every load has an averaging risk: high where the vibration can't settle, and low where it can."""

import math
import warnings

import networkx as nx
import numpy as np
import pytest
from cases import life_of
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from transients import KINDS, transient_case

import lumped
from lumped import Basquin, Harmonic, Periodic, PowerLaw, Random, Schedule, SineSweep
from lumped.methods import damped_modes
from lumped.models import one_dof
from lumped.results import Status

pytestmark = pytest.mark.filterwarnings("ignore:Softening lengthens")


def tone(omega, force):
    return Harmonic(omega=omega, force={"m1": force})


def assert_covered(model, load, law, phi0, right):
    """`right` is the life by RK4 of the equations of motion."""
    with pytest.warns(lumped.AveragingWarning, match="may be wrong"):
        life = life_of(model, load, law, phi0)
    assert life["averaging_risk"] > 1 - right / life["failure_time"] > 0.3


def assert_safe(*study, **options):
    with warnings.catch_warnings(action="error", category=lumped.AveragingWarning):
        life = life_of(*study, **options)
    assert life["averaging_risk"] < 2e-3
    return life


@pytest.mark.parametrize(
    "load",
    [
        Periodic(omega=1, harmonics={1: {"m1": 3}}),
        Periodic(omega=0.5, harmonics={2: {"m1": 3}}),
        Schedule([(tone(1, 3), math.inf)]),
        Schedule([(tone(1, 3), 20)], repeat=True, unit="cycles"),
        SineSweep(omega=(1, 1 + 1e-9), duration=1e5, force={"m1": 3}),
    ],
    ids=repr,
)
def test_one_tone_rings_however_it_is_given(load):
    assert_covered(one_dof(1.1, 0.003), load, PowerLaw(1, -1, 1e-4), 1e-6, 2118.5)


@pytest.mark.parametrize(("cycles", "right"), [(10, 25_779), (100, 69_213)])
def test_blocks_shorter_than_the_settling_time(cycles, right):
    force = abs(1 - 0.9**2 + 0.009j)
    blocks = [(tone(0.9, force / 2), 9 * cycles), (tone(0.9, force), cycles)]
    law = PowerLaw(0.25, 0, 5e-3, softening=False)
    assert_covered(one_dof(1, 0.005), Schedule(blocks, repeat=True, unit="cycles"), law, 1e-3, right)


def test_a_mode_that_softens_into_a_sweeps_band():
    load = SineSweep(omega=(0.3, 0.95), duration=3000, repeat=True, force={"m1": 0.1})
    assert_covered(one_dof(1, 0.005), load, PowerLaw(0.5, 0, 3e-4), 1e-3, 28_028)


@pytest.mark.parametrize("sweeps", [10, 1e5, 1e9])
def test_a_fast_sweep_is_in_doubt_whether_it_is_followed_or_averaged_over(sweeps):
    """At a speed of the decay rate squared, the exact passage does 34% less damage than the steady one."""
    load = SineSweep(omega=(0.5, 1.5), duration=1e4, repeat=True, force={"m1": 0.02})
    law = Basquin(exponent=8, amplitude=1, cycles=16 * sweeps, softening=False)
    assert 0.34 < life_of(one_dof(1, 0.01), load, law, 0)["averaging_risk"] <= 1


def test_an_overshoot_that_passes_a_threshold():
    law = PowerLaw(1, 0, 1e-3, alpha=0.1 * 1.4**2 / 2, softening=False)  # no damage below a strain of 1.4
    steps, steady = (
        Schedule([(tone(0.3, low), 500), (tone(0.3, 1), 500)], repeat=True) for low in (0.01, 0.99)
    )
    life = life_of(one_dof(1, 0.01), steps, law, 1e-3)
    assert (life["status"], life["averaging_risk"]) == (Status.ARRESTED, 1)
    assert_safe(one_dof(1, 0.01), steady, law, 1e-3)


def test_ringing_that_wakes_a_block_just_under_the_threshold():
    strain = 1 / (1 - 0.3**2)
    law = PowerLaw(1, 0, 1e-3, alpha=0.1 * (1.006 * strain) ** 2 / 2, softening=False)
    blocks = [(tone(0.3, 0.01), 500), (tone(0.3, 1), 2e5)]
    for last in ([], [(tone(0.3, 1.5), math.inf)]):
        assert life_of(one_dof(1, 0.01), Schedule(blocks + last), law, 1e-3)["averaging_risk"] > 0.5


def test_a_flawless_spring_that_is_more_strained_hides_nothing():
    graph = one_dof(1, 0.01)
    graph.add_edge("ground", "post", stiffness=1.0, name="other")
    loads = (Harmonic(omega=0.3, force={"m1": force, "post": 3}) for force in (0.01, 1))
    load = Schedule([(block, 1000) for block in loads], repeat=True)
    law = PowerLaw(0.25, -0.25, 1e-3, softening=False)
    assert life_of(graph, load, law, {"k1": 1e-2, "other": 0})["averaging_risk"] > 0.3


def test_noise_that_is_switched_on_jolts_a_mode_outside_its_band():
    loud, quiet = (
        Random([(2 / math.tau, level), (6 / math.tau, level)], force={"m1": 1}) for level in (1, 0.01)
    )
    load = Schedule([(loud, 1000), (quiet, 1000)], repeat=True)
    assert (
        life_of(one_dof(1, 0.01), load, PowerLaw(0.25, 0, 1e-3, softening=False), 0)["averaging_risk"] > 0.9
    )


def test_a_damper_that_locks_makes_a_mode_of_its_own():
    """With the damper as good as rigid, the spring in series with it is a plain spring."""
    locked = one_dof(0.5, 0)
    locked.edges["ground", "m1"]["damageable"] = False
    locked.add_edge("ground", "joint", damping=50.0)
    locked.add_edge("joint", "m1", stiffness=0.75)
    plain = one_dof(1, 0.75**2 / 50 / 2)
    load = Schedule([(tone(0.6, 0.2), 1e5), (tone(0.6, 1), 1e5)], repeat=True)
    law = Basquin(exponent=6, amplitude=1, cycles=1e8, softening=False)
    risks = [float(life_of(model, load, law, 0)["averaging_risk"]) for model in (locked, plain)]
    assert 1e-3 < risks[1] < 1 and risks[0] == pytest.approx(risks[1], rel=0.2)


def test_a_reduced_model_rings_as_the_whole_one_does(monkeypatch):
    graph = lumped.models.chain(60)
    nx.set_edge_attributes(graph, 0.05, "loss_factor")
    blocks = [(Harmonic(omega=omega, force={"m60": 1}), 3e7) for omega in (0.05, 0.4)]
    study = (
        graph,
        Schedule(blocks, repeat=True),
        Basquin(exponent=4, amplitude=1, cycles=1e10, softening=False),
        0,
    )
    reduced = float(life_of(*study)["averaging_risk"])
    monkeypatch.setattr(damped_modes, "_WHOLE_UP_TO", 60)
    assert 1e-6 < reduced < 1 and reduced == pytest.approx(float(life_of(*study)["averaging_risk"]), rel=0.3)


@pytest.mark.parametrize("rtol", [1e-4, 1e-6, 1e-7])
def test_a_slow_falling_sweep_over_two_modes_is_safe(rtol):
    load = SineSweep(omega=(3, 0.1), duration=4e5, scale="log", repeat=True, force={"m2": 0.02})
    law = Basquin(exponent=5, amplitude=1, cycles=1e4)
    assert_safe(lumped.models.two_dof(1, 0.03), load, law, 0, rtol=rtol)


@pytest.mark.parametrize("kind", KINDS)
@settings(max_examples=8)
@given(seed=st.integers(0, 2**32))
def test_a_life_that_is_far_too_long_is_in_doubt(kind, seed):
    risk, error = transient_case(kind, seed)
    assert risk > 0.01 or abs(error) < 0.03


def test_the_variance_of_noise_lags_as_its_own_equations_say():
    """White noise on one oscillator has a closed set of equations for the second moments."""
    zeta, level = 0.01, 1e-2
    law = PowerLaw(0.5, 0, 2e-3)

    def slope(_, y):
        uu, uv, vv, phi = y
        drive = level / 2 - 2 * (1 - phi) * uv - 4 * zeta * vv
        return [2 * uv, vv - (1 - phi) * uu - 2 * zeta * uv, drive, law.eta * 0.75 * uu**2]

    def broken(_, y):
        return y[3] - 1

    broken.terminal = True
    start = [level / (8 * zeta), 0, level / (8 * zeta), 0]
    right = solve_ivp(slope, (0, 1e6), start, events=broken, rtol=1e-6, atol=1e-9).t[-1]
    life = life_of(one_dof(1, zeta), Random([(1e-5, level), (20, level)], force={"m1": 1}), law, 0)
    error = abs(1 - right / life["failure_time"])
    assert 0.003 < error < life["averaging_risk"] < 5 * error


def test_safe_studies_say_so():
    model, noise = one_dof(1, 0.02), Random([(0.02, 1e-3), (1, 1e-3)], force={"m1": 1})
    miner, softening = (Basquin(exponent=4, amplitude=1, cycles=1e8, softening=s) for s in (False, True))
    assert assert_safe(model, noise, miner, 0)["averaging_risk"] == 0
    for law in (miner, softening):
        assert_safe(model, noise, law, 0)
        assert_safe(
            model, Periodic(omega=0.1, harmonics={0: {"m1": 1}, 1: {"m1": 1}, 3: {"m1": 0.2}}), law, 0
        )
        assert_safe(
            model, Schedule([(tone(0.3, 1), 1e7), (noise, 1e7), (tone(0.2, 0.5), 1e7)], repeat=True), law, 0
        )
        assert_safe(model, SineSweep(omega=(0.1, 2), duration=1e7, repeat=True, force={"m1": 0.1}), law, 0)


def test_a_lifes_risk_does_not_depend_on_its_neighbours():
    load = Schedule([(tone(0.7, 0.2), 3000), (tone(0.9, 0.1), 1000)], repeat=True)
    phi0 = np.array([[1e-3], [0.02], [0.4]])
    study = lumped.Study(one_dof(1, 0.02), load, PowerLaw(0.5, 0, 1e-3), phi0)
    alone = [float(lumped.simulate(study, sample=i)["averaging_risk"]) for i in range(3)]
    assert lumped.ensemble(study)["averaging_risk"].values.tolist() == alone
    assert len(set(alone)) == 3
