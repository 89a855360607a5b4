"""The coupled and hybrid methods, and the risk that says when they are needed."""

import dataclasses
import warnings

import numpy as np
import oracle
import pytest
from cases import LAW, UNIFORM, one_dof, reference_study, two_dof
from scipy.integrate import quad, solve_ivp

import lumped

# Force, omega, omega_n, zeta, eta and the coupled life, from an independent solver (p = 1, q = -1).
TABLE = [
    (6, 1, 0.5, 0.003, 1e-4, 9085.868),
    (2.5, 1, 0.5, 0.003, 1e-4, 52336.24),
    (16, 2, 1, 0.003, 1e-4, 20443.95),
    (3, 1, 1.1, 0.1, 1e-4, 6664.210),
    (3, 1, 1.1, 0.003, 1e-4, 2118.488),
    (3, 1, 1.1, 0.003, 1e-5, 20846.13),
]


def row_study(row, eta=None):
    return one_dof(*row[:4], law=lumped.PowerLaw(1, -1, eta or row[4]))


def life(study, method="averaged", **options):
    return lumped.ensemble(study, method=method, **options).isel(sample=0)


@pytest.mark.parametrize("row", TABLE)
def test_the_table(row):
    study, truth = row_study(row), row[5]
    assert float(life(study, "coupled")["failure_time"]) == pytest.approx(truth, rel=1e-6)
    assert float(life(study, "hybrid")["failure_time"]) == pytest.approx(truth, rel=5e-4)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        averaged = lumped.simulate(study)
        lumped.statistics(averaged)
    error = 1 - truth / float(averaged["failure_time"])
    assert error < averaged["averaging_risk"] < max(5 * error, 1e-3)
    assert ['method="hybrid"' in str(w.message) for w in caught] == ([True, True] if error > 0.01 else [])


def test_coupled_against_scipy_with_a_threshold_and_a_loss_factor():
    graph = lumped.models.two_dof(0.9, 0.02, mu=0.7)
    graph.edges["m1", "m2"].update(loss_factor=0.05, length=0.6)
    load, law = lumped.Harmonic(omega=0.45, force={"m2": 1, "m1": 0.5j}), lumped.PowerLaw(0.8, -1, 2e-3, 0.1)
    phi0 = np.array([0.01, 0.02])
    _, mass, b, column = oracle.matrices(graph)
    k, length = column("stiffness"), column("length", 1.0)
    c, force = column("damping") + k * column("loss_factor") / 0.45, np.array([0.5j, 1])

    def slope(t, y):
        u, v, phi = np.split(y, 3)
        push = (force * np.exp(0.45j * t)).real - b.T @ (k * (1 - phi) * (b @ u) + c * (b @ v))
        excess = np.maximum((b @ u / length) ** 2 / 2 - 0.1 * phi ** (-1 / 3), 0)
        return np.r_[v, push / mass.diagonal(), 2e-3 * phi**1.25 * excess**1.25]

    def broken(_, y):
        return y[4:].max() - 1

    broken.terminal = True
    u = np.linalg.solve((b.T * (k * (1 - phi0) + 0.45j * c)) @ b - 0.45**2 * mass, force)
    truth = solve_ivp(
        slope, (0, 1e4), np.r_[u.real, -0.45 * u.imag, phi0], events=broken, rtol=1e-10, atol=1e-12
    )
    result = lumped.simulate(lumped.Study(graph, load, law, phi0), method="coupled")
    assert float(result["failure_time"]) == pytest.approx(truth.t[-1], rel=1e-6)
    np.testing.assert_allclose(result["phi"][-1], truth.y[4:, -1], rtol=1e-4)


def test_averaging_error_is_first_order_in_eta():
    etas = np.array([2e-4, 1e-4, 5e-5, 2.5e-5])
    errors = []
    for eta in etas:  # a spread of phi0 averages out where in its cycle a life ends
        study = one_dof(3, 1, 0.5, 0.2, lumped.PowerLaw(1, -1, eta), np.geomspace(0.01, 0.1, 32)[:, None])
        coupled, averaged = (
            lumped.ensemble(study, method=m)["failure_time"] for m in ("coupled", "averaged")
        )
        errors.append(float(np.sqrt(((coupled / averaged - 1) ** 2).mean())))
    assert np.polyfit(np.log(etas), np.log(errors), 1)[0] == pytest.approx(1, abs=0.1)


CHAIN = lumped.Study(lumped.models.chain(10), lumped.Harmonic(omega=0.6, force={"m10": 1}), LAW, UNIFORM)


@pytest.mark.parametrize(
    "study",
    [
        two_dof(1.2, law=lumped.PowerLaw(1, -1, 1e-3)),
        two_dof(0.3),
        two_dof(0.45, law=lumped.PowerLaw(0.5, -0.7, 1e-4)),
        dataclasses.replace(CHAIN, law=lumped.PowerLaw(1, -1, 2e-3)),
    ],
)
def test_hybrid_and_risk_against_coupled(study):
    coupled, hybrid, averaged = (
        lumped.ensemble(study, samples=16, method=m) for m in ("coupled", "hybrid", "averaged")
    )
    np.testing.assert_allclose(hybrid["failure_time"], coupled["failure_time"], rtol=2e-3)
    np.testing.assert_array_equal(hybrid["failure_mode"], coupled["failure_mode"])
    assert (
        averaged["averaging_risk"] > 0.9 * abs(1 - coupled["failure_time"] / averaged["failure_time"])
    ).all()


@pytest.mark.parametrize(("eta", "error"), [(1e-7, 2.2e-3), (2e-8, 1.4e-4), (5e-9, 1e-5)])
def test_risk_sees_a_passage_between_steps_and_is_tight(eta, error):
    """The errors are those of the independent solver. Most lives' steps stride over this resonance."""
    study = dataclasses.replace(row_study(TABLE[4], eta), phi0=np.geomspace(5e-7, 2e-6, 200)[:, None])
    risk = lumped.ensemble(study)["averaging_risk"]
    assert error < risk.min() and risk.max() < 10 * error


def test_lives_that_do_not_end():
    assert life(one_dof(max_time=1e4))["averaging_risk"] == 0
    assert life(dataclasses.replace(row_study(TABLE[4]), max_time=3e3))["averaging_risk"] == 1
    arrests = reference_study("one_dof_arrests_after_resonance")
    assert life(arrests)[["status", "averaging_risk"]].to_array().values.tolist() == [2, 1]
    for method in ("hybrid", "coupled"):
        assert life(one_dof(law=lumped.PowerLaw(1, -1, 1e-4, alpha=1)), method)["status"] == 2
        assert life(one_dof(phi0=0), method)["status"] == 2
        stopped = lumped.simulate(one_dof(max_time=1234.5), method=method)
        assert (stopped["status"], stopped["time"][-1]) == (1, 1234.5)


@pytest.mark.parametrize("method", ["coupled", "hybrid"])
def test_simulate_replays_a_member(method):
    study = two_dof(1.2, law=lumped.PowerLaw(1, -1, 1e-3))
    runs = lumped.ensemble(study, samples=20, method=method, keep="damage")
    one = lumped.simulate(study, sample=17, method=method)
    assert one[list(runs)].equals(runs.isel(sample=17))
    assert (one["phi"][0] == one["phi_initial"]).all() and one["phi"][-1].max() == 1
    assert one["time"][-1] == one["failure_time"] and (one["time"].diff("point") >= 0).all()
    assert one["phi"].diff("point").max() < 0.1


def test_massless_nodes_are_refused_by_name():
    with pytest.raises(lumped.ModelError, match="'n1' has no mass"):
        lumped.simulate(reference_study("tangle"), method="coupled")


def test_a_very_long_run_warns_before_it_starts():
    with pytest.raises(lumped.SolverWarning, match=r"e\+1\d cycles.*(days|years)"):
        lumped.simulate(row_study(TABLE[0], 1e-12), method="coupled")


def earliest_lives(seed, eta, count):
    """A random network with a threshold, and the phi0 of its shortest averaged lives."""
    graph, study = oracle.random_study("threshold", seed)
    for _, data in graph.nodes(data=True):
        data["mass"] = data.get("mass") or 1.0
    study = dataclasses.replace(study, model=graph, law=dataclasses.replace(study.law, eta=eta))
    first = lumped.ensemble(study, samples=32, keep="damage").sortby("failure_time")
    return dataclasses.replace(study, phi0=first["phi_initial"].values[:count])


def test_a_life_that_ringing_cuts_to_a_few_cycles_stays_coupled():
    """Averaged, most of these last 3,000 cycles. Handed back after 32, they would be up to 0.7% off."""
    study = earliest_lives(13, 1.28887, 16)
    hybrid, coupled = (lumped.ensemble(study, method=m)["failure_cycles"] for m in ("hybrid", "coupled"))
    assert np.sum(coupled < 60) == 14
    np.testing.assert_allclose(hybrid[coupled < 60], coupled[coupled < 60], rtol=1e-6)


def test_a_hand_over_sets_off_no_ringing():
    """This network amplifies ringing, so from the bare steady state these lives would be 7% short."""
    study = earliest_lives(75, 0.000511284, 4)
    hybrid, coupled = (lumped.ensemble(study, method=m) for m in ("hybrid", "coupled"))
    assert np.sum(hybrid["averaging_risk"] > 0) >= 3  # so they were averaged at first
    np.testing.assert_allclose(hybrid["failure_time"], coupled["failure_time"], rtol=1e-3)


def test_a_life_far_shorter_than_a_cycle_sees_a_fixed_strain():
    study = one_dof(law=lumped.PowerLaw(p=0.1, q=0, eta=1e7, alpha=0.05))
    strain = (2.5 / (0.25 * (1 - 1e-6) - 1 + 2j * 0.003 * 0.5)).real

    def time_per_log(x):
        return np.exp(x) / (1e7 * (strain**2 / 2 - 0.05 * np.exp(-x / 3)) ** 10)

    truth = quad(time_per_log, np.log(1e-6), 0, epsabs=0, epsrel=1e-10)[0]
    assert float(life(study, "coupled")["failure_time"]) == pytest.approx(truth, rel=1e-5, abs=0)


@pytest.mark.parametrize(("seed", "eta"), [(53, 0.003613), (57, 23.84)])
def test_quick_damage_above_resonance_is_in_doubt_without_a_passage(seed, eta):
    study = earliest_lives(seed, eta, 4)
    averaged, hybrid, coupled = (lumped.ensemble(study, method=m) for m in ("averaged", "hybrid", "coupled"))
    error = 1 - coupled["failure_time"] / averaged["failure_time"]
    assert error.max() > 0.2 and (averaged["averaging_risk"] > 0.9 * error).all()
    np.testing.assert_allclose(hybrid["failure_time"], coupled["failure_time"], rtol=5e-3)
