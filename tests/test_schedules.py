"""Schedules and sine sweeps against Miner's sum, and against plain SciPy taken block by block."""

import itertools
import math
import warnings

import numpy as np
import oracle
import pytest
from cases import assert_life, coupon, life_of, pair
from scipy.integrate import quad

import lumped
from lumped import Basquin, Harmonic, Periodic, PowerLaw, Random, Schedule, SineSweep

PHI0 = [2e-2, 1e-2]
MINER = Basquin(exponent=4, amplitude=1, cycles=1e4, softening=False)
DENSE = oracle.Dense(pair())


def pull(force, hz=1.0):
    return Harmonic(hz=hz, force={"tip": force})


def tone(omega, force, eta=1e-2, alpha=0.0):
    """The rate of PowerLaw(1, -1, eta, alpha) on `pair`. `omega` may depend on time."""

    def rate(phi, time):
        strain = DENSE.strain(1 - phi, omega(time) if callable(omega) else omega, {"b": force})
        return eta * phi * oracle.cycle_mean(np.abs(strain) ** 2 / 2, alpha * phi.clip(1e-9) ** (-1 / 3), 1)

    return rate


@pytest.mark.parametrize("rounds", [0.3, 0.99, 2.5, 40.7, 1003.2, 54321.6, 1e6 + 0.5, 1e12])
def test_repeated_blocks_give_miners_sum(rounds):
    """A round is 3 s at 2 Hz and amplitude 1, then 1 s at 4 Hz and amplitude 2: 6 + 64 units of damage."""
    law = Basquin(exponent=4, amplitude=1, cycles=70 * rounds, softening=False)
    life = life_of(coupon(), Schedule([(pull(1, 2), 3), (pull(2, 4), 1)], repeat=True), law, 0)
    whole, rest = divmod(rounds, 1)
    assert float(life["failure_time"]) == pytest.approx(
        4 * whole + np.interp(70 * rest, [0, 6, 70], [0, 3, 4]), rel=3e-6
    )
    assert float(life["failure_cycles"]) == pytest.approx(
        10 * whole + np.interp(70 * rest, [0, 6, 70], [0, 6, 10]), rel=3e-6
    )


@pytest.mark.parametrize("repeat", [False, 1, 7, 5000, 10**6, 10**9])
def test_a_life_that_outlasts_the_schedule_is_a_run_out(repeat):
    law = Basquin(exponent=4, amplitude=1, cycles=140 * max(repeat, 1), softening=False)
    load = Schedule([(pull(1, 2), 6), (pull(2, 4), 4)], repeat=repeat, unit="cycles")
    life = life_of(coupon(), load, law, 0)
    assert life["status"] == 1
    assert float(life["phi_final"][0]) == pytest.approx(0.5, rel=3e-6)


def test_a_horizon_inside_a_block():
    load = Schedule([(pull(1, 2), 3), (pull(2, 4), 1)], repeat=True)
    for horizon in ({"max_time": 43.5}, {"max_cycles": 108}):
        life = life_of(coupon(), load, MINER, 0, **horizon)
        assert (life["status"], float(life["phi_final"][0])) == (1, pytest.approx(738e-4, rel=3e-6))


def test_the_order_of_blocks_matters_where_there_is_a_threshold():
    law, lives = PowerLaw(1, -1, 1e-2, 0.05), []
    for forces in ((3, 1.2, 0.8), (1.2, 3, 0.8)):
        blocks = list(zip(forces, (100, 100, math.inf), strict=True))
        load = Schedule([(Harmonic(omega=0.5, force={"b": force}), time) for force, time in blocks])
        lives.append(life_of(pair(), load, law, PHI0))
        assert_life(
            lives[-1], oracle.wear_in_blocks([(tone(0.5, f, alpha=0.05), t) for f, t in blocks], PHI0)
        )
    assert not np.isclose(lives[0]["failure_time"], lives[1]["failure_time"], rtol=1e-3)


@pytest.mark.parametrize("alpha", [0, 0.03])
def test_repeats_on_a_structure_that_softens(alpha):
    blocks = [(0.5, 0.8, 150), (2.0, 0.01, 250), (0.75, 0.3, 100)]
    load = Schedule([(Harmonic(omega=w, force={"b": f}), t) for w, f, t in blocks], repeat=True)
    truth = oracle.wear_in_blocks(itertools.cycle([(tone(w, f, alpha=alpha), t) for w, f, t in blocks]), PHI0)
    study = lumped.Study(pair(), load, PowerLaw(1, -1, 1e-2, alpha), PHI0)
    life = lumped.simulate(study)
    assert_life(life, truth)
    assert (life["time"][0], life["time"][-1], life["phi"][-1].max()) == (0, life["failure_time"], 1)


def test_a_million_short_repeats_take_the_engine_no_more_runs_than_a_few(monkeypatch):
    from lumped.engine.integrate import step_control

    runs, run = [], step_control.run
    monkeypatch.setattr(step_control, "run", lambda *a, **k: runs.append(1) or run(*a, **k))
    rates, counts = (tone(0.5, 0.8), tone(0.75, 0.3)), []
    truth = oracle.wear(lambda phi, t: 0.75 * rates[0](phi, t) + 0.25 * rates[1](phi, t), PHI0)
    loads = Harmonic(omega=0.5, force={"b": 0.8}), Harmonic(omega=0.75, force={"b": 0.3})
    for rounds in (5, 0.9e6, 1.1e6):
        blocks = zip(loads, truth[0] / rounds * np.array([0.75, 0.25]), strict=True)
        runs.clear()
        life = life_of(pair(), Schedule(list(blocks), repeat=True), PowerLaw(1, -1, 1e-2), PHI0)
        counts.append(len(runs))
        if rounds > 5:
            assert_life(life, truth)
    assert max(counts) == counts[0]


def test_a_quick_passage_in_a_life_of_many_rounds_is_followed_block_by_block():
    """A resonance passes the first block within a round. With every block listed, nothing is averaged."""
    loads = [Harmonic(omega=0.76, force={"b": 0.2}), Harmonic(omega=2.3, force={"b": 0.5})]

    def life(period, listed=1, **options):
        load = Schedule([(block, period / 2) for block in loads] * listed, repeat=listed == 1)
        return life_of(pair(0.02), load, PowerLaw(0.3, 0, 1e-3), PHI0, **options)

    period = float(life(1e-9)["failure_time"]) / 1500
    repeated, listed = (life(period, count, max_time=1010 * period)["phi_final"] for count in (1, 1010))
    np.testing.assert_allclose(repeated, listed, rtol=1e-3)


def test_blocks_below_the_threshold_are_no_arrest_unless_nothing_else_comes():
    law, quiet, loud = PowerLaw(1, -1, 1, alpha=0.1), pull(0.1), pull(2)
    alone = float(life_of(coupon(), loud, law, 0.01)["failure_time"])
    late = life_of(coupon(), Schedule([(quiet, 50), (loud, math.inf)]), law, 0.01)
    assert float(late["failure_time"]) == pytest.approx(50 + alone)
    turns = life_of(coupon(), Schedule([(quiet, 50), (loud, alone / 3.5)], repeat=True), law, 0.01)
    assert float(turns["failure_time"]) == pytest.approx(200 + alone)
    never = [Schedule([(quiet, 5)], repeat=r) for r in (True, False, 10, 10**7)]
    never.append(Schedule([(loud, alone / 100), (quiet, math.inf)]))
    assert [life_of(coupon(), load, law, 0.01)["status"] for load in never] == [2, 1, 2, 2, 2]


@pytest.mark.parametrize("rounds", [3, 10**4, 10**8])
def test_blocks_of_every_kind_add_up(rounds):
    blocks = [
        (pull(2), 1),
        (Periodic(hz=1, harmonics={0: {"tip": 1}, 3: {"tip": 1}}), 2),
        (Random([(1, 1), (3, 1)], force={"tip": 1}), 3),
        SineSweep(hz=(1, 2), duration=4, unbalance={"tip": (2 * math.pi) ** -2}),
    ]
    squares = 2 * 1 + 1.5 * 2 + 2 * 3 + 31 / 10 * 4
    law = PowerLaw(1, 0, 1 / (squares * rounds), softening=False)
    life = life_of(coupon(), Schedule(blocks, repeat=rounds), law, 0)
    assert float(life["phi_final"][0]) == pytest.approx(0.5, rel=3e-6)


COURSES = {"linear": lambda a, b, share: a + (b - a) * share, "log": lambda a, b, share: a * (b / a) ** share}


@pytest.mark.parametrize(
    ("scale", "ends", "duration", "alpha"),
    [("linear", (0.3, 1.2), 2000, 0), ("log", (3, 0.3), 1500, 0.1)],
)
def test_a_sweep_through_resonances_that_move(scale, ends, duration, alpha):
    load = SineSweep(omega=ends, duration=duration, scale=scale, repeat=True, force={"b": 0.5})
    rate = tone(lambda time: COURSES[scale](*ends, time / duration), 0.5, alpha=alpha)
    blocks = itertools.repeat((rate, duration))
    truth = oracle.wear_in_blocks(blocks, PHI0, max_step=duration / 30)
    assert_life(life_of(pair(), load, PowerLaw(1, -1, 1e-2, alpha), PHI0), truth)


@pytest.mark.parametrize("scale", COURSES)
@pytest.mark.parametrize("repeat", [1, 10**9])
@pytest.mark.parametrize("zeta", [1e-2, 1e-5])
def test_a_sweep_does_not_step_over_a_sharp_resonance(scale, repeat, zeta):
    def damage(share):
        omega = COURSES[scale](0.2, 7, share)
        return omega / (2 * math.pi) * abs(1 - omega**2 + 2j * zeta * omega) ** -4

    peak = 0.8 / 6.8 if scale == "linear" else math.log(5) / math.log(35)
    edges = peak + np.outer([-1, 1], np.geomspace(1e-7, 0.1, 13)).ravel()
    cycles = 2 * repeat * 100 * quad(damage, 0, 1, points=edges, limit=200)[0]
    load = SineSweep(omega=(0.2, 7), duration=100, scale=scale, repeat=repeat, force={"m1": 1})
    law = Basquin(exponent=4, amplitude=1, cycles=cycles, softening=False)
    life = life_of(lumped.models.one_dof(1, zeta), load, law, 0)
    assert (life["status"], float(life["phi_final"][0])) == (1, pytest.approx(0.5, rel=3e-6))


@pytest.mark.parametrize("repeat", [1, 10**7])
@pytest.mark.parametrize("over", [1.02, 3])
def test_a_sweep_that_passes_the_threshold_only_at_the_top_of_a_resonance(repeat, over):
    """So little damage is done that the threshold stays where it is."""
    threshold = (500 / over) ** 2 / 2

    def rate(omega):
        return oracle.cycle_mean(
            np.array([abs(1 - omega**2 + 2e-3j * omega) ** -2 / 2]), np.array([threshold]), 1
        )[0]

    middle = 1 - 2e-6
    ends = np.sqrt(middle + np.array([-1, 1]) * math.sqrt(middle**2 - 1 + 0.5 / threshold))
    load = SineSweep(omega=(0.2, 7), duration=0.68, repeat=repeat, force={"m1": 1})
    eta = 1e-5 / (0.1 * repeat * quad(rate, *ends)[0])
    law = PowerLaw(1, 0, eta, threshold * 0.5 ** (1 / 3), softening=False)
    life = life_of(lumped.models.one_dof(1, 1e-3), load, law, 0.5)
    assert float(life["phi_final"][0]) - 0.5 == pytest.approx(1e-5, rel=1e-3)


@pytest.mark.parametrize("scale", COURSES)
def test_a_sweep_counts_its_cycles(scale):
    load = SineSweep(hz=(8, 2), duration=10, scale=scale, repeat=True, force={"tip": 1})
    cycles = sum(n * quad(lambda t: COURSES[scale](8, 2, t / 10), 0, end)[0] for n, end in ((2, 10), (1, 3)))
    life = life_of(coupon(), load, Basquin(exponent=4, amplitude=1, cycles=cycles, softening=False), 0)
    assert (float(life["failure_time"]), float(life["failure_cycles"])) == pytest.approx((23, cycles))
    assert lumped.Study(coupon(), load, MINER, 0, max_cycles=cycles).horizon == pytest.approx(23)


@pytest.mark.parametrize(
    ("duration", "eta", "cause"),
    [(200, 1e-4, "build up"), (2e4, 1e-4, "few times"), (2e4, 1e-7, ""), (2e5, 1e-5, "")],
)
def test_a_sweep_that_averaging_may_get_wrong_draws_a_warning(duration, eta, cause):
    """The coupled equations put the first two 62% and 30% off (docs/validation.md)."""
    load = SineSweep(omega=(0.1, 0.9), duration=duration, repeat=True, force={"m2": 0.3})
    study = lumped.Study(lumped.models.two_dof(1, 0.05), load, PowerLaw(0.5, -0.5, eta), 1e-4)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", lumped.AveragingWarning)
        lumped.ensemble(study)
    assert [cause in str(one.message) for one in caught] == [True] * bool(cause)
