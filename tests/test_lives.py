"""Lives against independent truth, and the properties that they must have."""

import dataclasses
import math

import networkx as nx
import numpy as np
import oracle
import pytest
from cases import LAW, REFERENCE, UNIFORM, one_dof, reference_study, two_dof
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

import lumped


@pytest.mark.parametrize("name", REFERENCE)
def test_reference_lives(name):
    runs = lumped.ensemble(reference_study(name))
    for i, life in enumerate(REFERENCE[name]["lives"]):
        run, failed = runs.isel(sample=i), [str(edge) for edge in life["edges"]]
        if life["times"][0] is None:
            assert (run["status"], run["failure_mode"], run["failure_time"]) == (2, -1, np.inf)
            continue
        assert float(run["failure_time"]) == pytest.approx(life["times"][-1], rel=1e-6)
        assert run["spring"][run["failure_mode"]] == failed[0]
        if REFERENCE[name].get("until") == "collapse":
            np.testing.assert_allclose(
                run["spring_failure_time"].sel(spring=failed), life["times"], rtol=1e-6
            )
            assert np.isfinite(run["spring_failure_time"]).sum() == len(failed)


@pytest.mark.parametrize("kind", oracle.KINDS)
def test_worst_of_thousands_of_lives_against_scipy(kind):
    """A tight run picks each graph's worst life of 300, and SciPy judges it."""
    for seed in range(12):
        graph, study = oracle.random_study(kind, seed)
        runs = lumped.ensemble(study, samples=300, keep="damage")
        tight = lumped.ensemble(study, samples=300, rtol=1e-9)
        np.testing.assert_array_equal(runs["failure_mode"], tight["failure_mode"])
        failed = np.flatnonzero(runs["status"] == 0)
        if len(failed):
            errors = abs(runs["failure_time"][failed] / tight["failure_time"][failed] - 1)
            worst = runs.isel(sample=failed[errors.values.argmax()])
            time, spring = oracle.life(graph, study.load, study.law, worst["phi_initial"].values)
            assert float(worst["failure_time"]) == pytest.approx(time, rel=3e-6)
            assert worst["failure_mode"] == spring


@pytest.mark.parametrize(
    ("kind", "seed"), [("undamped", 29), ("si", 109), ("massless", 72), ("threshold", 186)]
)
def test_kinks_and_brief_wakings_are_not_stepped_over(kind, seed):
    """The embedded error estimate alone is off by 2e-4 to 2e-3 on each of these."""
    study = oracle.random_study(kind, seed)[1]
    default, tight = (lumped.ensemble(study, samples=200, rtol=r)["failure_time"] for r in (1e-6, 1e-10))
    np.testing.assert_allclose(default, tight, rtol=3e-6)


@pytest.mark.parametrize("seed", range(6))
def test_a_resting_spring_gives_the_same_bits_beside_lives_in_which_it_grows(seed):
    study = oracle.random_study("threshold", seed)[1]
    together = lumped.ensemble(study, samples=16, keep="damage")
    for phi0, phi in zip(together["phi_initial"].values[:4], together["phi_final"].values, strict=False):
        alone = lumped.ensemble(dataclasses.replace(study, phi0=phi0), keep="damage")
        np.testing.assert_array_equal(alone["phi_final"][0], phi)


@given(st.sampled_from(oracle.KINDS), st.integers(0, 1000), st.randoms(use_true_random=False))
def test_order_of_nodes_and_edges_changes_nothing(kind, seed, random):
    graph, study = oracle.random_study(kind, seed)
    nodes, edges = list(graph.nodes(data=True)), [(v, u, data) for u, v, data in graph.edges(data=True)]
    random.shuffle(nodes)
    random.shuffle(edges)
    shuffled = nx.MultiGraph()
    shuffled.add_nodes_from(nodes)
    shuffled.add_edges_from(edges)
    a, b = (lumped.ensemble(dataclasses.replace(study, model=g), samples=8) for g in (graph, shuffled))
    np.testing.assert_allclose(a["failure_time"], b["failure_time"], rtol=1e-9)
    assert list(a["spring"].values[a["failure_mode"]][a["status"] == 0]) == list(
        b["spring"].values[b["failure_mode"]][b["status"] == 0]
    )


@given(st.integers(0, 1000))
def test_renaming_changes_nothing_where_phi0_is_given(seed):
    graph, study = oracle.random_study("plain", seed)
    phi0 = np.random.default_rng(seed).uniform(0, 1e-6, (4, graph.number_of_edges()))
    names = {node: ("n", -node) for node in graph}
    load = lumped.Harmonic(omega=study.load.omega, force={names[n]: f for n, f in study.load.force.items()})
    a = lumped.ensemble(dataclasses.replace(study, phi0=phi0))
    b = lumped.ensemble(lumped.Study(nx.relabel_nodes(graph, names), load, study.law, phi0))
    np.testing.assert_allclose(a["failure_time"], b["failure_time"], rtol=1e-6)
    np.testing.assert_array_equal(a["failure_mode"], b["failure_mode"])


@given(st.floats(0.1, 2), st.floats(1e-4, 1e4), st.floats(1e-9, 1e9))
def test_life_scales_with_force_and_eta(p, force, eta):
    def life(force, eta):
        load = lumped.Harmonic(omega=0.3, force={"m2": force})
        return lumped.ensemble(two_dof(load=load, law=lumped.PowerLaw(p, -p, eta)), samples=3)["failure_time"]

    np.testing.assert_allclose(life(force, eta), life(1, 1) * force ** (-2 / p) / eta, rtol=1e-6)


def test_error_falls_with_the_tolerance():
    graph, study = lumped.models.two_dof(0.8, 0.003), two_dof(0.3)
    phi0 = lumped.ensemble(study, samples=4, keep="damage")["phi_initial"].values
    truth = [oracle.life(graph, study.load, study.law, row, rtol=1e-12)[0] for row in phi0]
    rtols = (1e-3, 1e-5, 1e-7, 1e-9)
    errors = [
        float(abs(lumped.ensemble(study, samples=4, rtol=r)["failure_time"] / truth - 1).max()) for r in rtols
    ]
    assert errors == sorted(errors, reverse=True)
    assert np.all(np.array(errors) < rtols)


@pytest.mark.parametrize("power", [0, 0.5, 0.99])
def test_zero_damage_grows_where_the_law_lets_it(power):
    def slowness(phi):  # times phi^power; the mean of cos^2 / 2 is 1/4
        return 4 * abs(0.25 * (1 - phi) - 1 + 0.003j) ** 2 / 2.5**2

    life = lumped.simulate(one_dof(law=lumped.PowerLaw(1, -power, 1), phi0=0))
    assert float(life["failure_time"]) == pytest.approx(
        quad(slowness, 0, 1, weight="alg", wvar=(-power, 0))[0]
    )
    assert life["phi"][0] == 0


@pytest.mark.parametrize("law", [LAW, lumped.PowerLaw(0.5, -1, 1), lumped.PowerLaw(1, -0.5, 1, alpha=1e-9)])
def test_zero_damage_stays_zero_elsewhere(law):
    assert lumped.simulate(two_dof(law=law, phi0=0))["status"] == 2
    life = lumped.simulate(two_dof(law=law, phi0=[0, 1e-6]))
    assert life["failure_mode"] == 1
    assert not life["phi"].sel(spring="k1").any()


def test_a_spring_that_carries_no_load_never_fails():
    graph = lumped.models.one_dof(0.7, 0.01)
    graph.edges["ground", "m1"]["damageable"] = False
    graph.add_edge("m1", "tip", stiffness=0.37, length=0.3)
    study = lumped.Study(graph, lumped.Harmonic(omega=0.3, force={"m1": 1}), LAW, UNIFORM)
    assert (lumped.ensemble(study, samples=50)["status"] == 2).all()


def test_just_over_the_endurance_limit_is_no_arrest():
    limit = math.sqrt(2 * 0.005 * 100) * abs(0.25 * (1 - 1e-6) - 1 + 0.003j)
    law = lumped.PowerLaw(0.8, -1, 1e-4, 0.005)
    assert [lumped.simulate(one_dof(limit * f, law=law))["status"] for f in (1 - 1e-8, 1 + 1e-8)] == [2, 0]


def test_horizon_stops_a_life_exactly_there():
    study = one_dof(max_time=3e4)
    life = lumped.simulate(study)
    assert (life["status"], life["failure_time"], life["time"][-1]) == (1, np.inf, 3e4)
    rest = lumped.simulate(one_dof(phi0=float(life["phi_final"][0])))
    assert 3e4 + float(rest["failure_time"]) == pytest.approx(52336.63138, rel=1e-6)
    cycles = 52336.63138 / (2 * math.pi)
    assert [lumped.simulate(one_dof(max_cycles=cycles * f))["status"] for f in (0.99999, 1.00001)] == [1, 0]


def test_twins_fail_together():
    graph = nx.MultiGraph([("a", "b", {"stiffness": 0.5})] * 2)
    graph.nodes["a"]["fixed"] = True
    life = lumped.simulate(lumped.Study(graph, lumped.Harmonic(omega=1, force={"b": 0.5}), LAW, 1e-6))
    assert float(life["failure_time"]) == pytest.approx(REFERENCE["massless_coupon"]["lives"][0]["times"][0])
    np.testing.assert_allclose(life["phi_final"], 1, rtol=1e-9)


def test_trajectory_follows_the_closed_form():
    life = lumped.simulate(one_dof())
    phi, time = life["phi"].values[:, 0], life["time"].values
    assert (phi[0], phi[-1], time[0], time[-1]) == (1e-6, 1, 0, life["failure_time"])
    assert np.diff(phi).max() < 0.02 and np.diff(time).max() < 0.02 * time[-1]
    a2, a3, a4 = 0.75**2 + 0.003**2, 0.375, 0.0625
    exact = (a2 * np.log(phi / 1e-6) + a3 * (phi - 1e-6) + a4 * phi**2 / 2) * 4 / 2.5**2 / 1e-4
    np.testing.assert_allclose(time, exact, rtol=1e-6, atol=1e-6)
    np.testing.assert_allclose(life["strain_amplitude"][:, 0], 2.5 / np.sqrt(a2 + a3 * phi + a4 * phi**2))


def test_a_start_barely_over_the_threshold_at_a_tight_tolerance():
    study = two_dof(
        law=lumped.PowerLaw(1, -1, 1e-4, 0.01), phi0=[3.3535862624509973e-07, 4.5370387375490023e-07]
    )
    assert [lumped.simulate(study, rtol=rtol)["status"] for rtol in (1e-6, 1e-8, 1e-12)] == [0, 0, 0]
