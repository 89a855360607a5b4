"""Life after the first failure: times, sequences and reserve."""

import itertools
import math

import networkx as nx
import numpy as np
import oracle
import pytest
import scipy.stats
from cases import ROOT, assert_life, life_of, pair, truss

import lumped
from lumped import Basquin, Harmonic, Periodic, PowerLaw, Random, Schedule, SineSweep

MINER = Basquin(exponent=2, amplitude=1, cycles=1, softening=False)
PULL = Harmonic(hz=1, force={"tip": 1})


def bundle(count, **attributes):
    """Unit springs side by side, named "0", "1", ..."""
    graph = nx.MultiGraph(
        [("ground", "tip", {"stiffness": 1, "name": i, **attributes}) for i in range(count)]
    )
    graph.nodes["ground"]["fixed"] = True
    return graph


def bundle_times(phi0):
    """Under MINER each of n survivors wears at 1 / n^2. Returns when each spring fails."""
    left, survivors = np.sort(1 - phi0), np.arange(phi0.shape[1], 0, -1)
    times = np.cumsum(np.diff(left, prepend=0) * survivors**2, axis=1)
    return np.take_along_axis(times, np.argsort(np.argsort(1 - phi0)), axis=1)


@pytest.mark.parametrize(
    "load",
    [
        PULL,
        Periodic(hz=0.5, harmonics={0: {"tip": 3}, 2: {"tip": 1}}),
        Random([(1 - 1e-5, 2.5e4), (1 + 1e-5, 2.5e4)], force={"tip": 1}),
        Schedule([(PULL, 0.3), (PULL, 0.1)], repeat=True),
        Schedule([(PULL, 1e-4), (PULL, 2e-4)], repeat=True),
        Schedule([(PULL, 2), (PULL, 3), (PULL, math.inf)]),
        SineSweep(hz=(1 - 1e-7, 1 + 1e-7), duration=3, repeat=True, force={"tip": 1}),
    ],
    ids=lambda load: type(load).__name__,
)
def test_a_bundle_sheds_its_load_under_every_kind_of_load(load):
    phi0 = np.r_[np.random.default_rng(0).uniform(0, 1, (6, 4)), [[0, 0, 0, 0], [0.5, 0.5, 0.1, 0.1]]]
    runs = lumped.ensemble(lumped.Study(bundle(4), load, MINER, phi0, until="collapse"))
    np.testing.assert_allclose(runs["spring_failure_time"], bundle_times(phi0), rtol=3e-6)
    np.testing.assert_array_equal(runs["failure_time"], runs["spring_failure_time"].max("spring"))
    np.testing.assert_array_equal(runs["failure_mode"][:6], phi0[:6].argmax(axis=1))


@pytest.mark.parametrize(("dim", "kind"), [(2, "motion"), (3, "force")])
def test_a_truss_against_scipy(dim, kind):
    """A failed bar takes its damper, loss factor and Rayleigh stiffness term with it, and leaves its mass."""
    graph, vector = truss(dim, rayleigh=(20, 2e-4), mass_matrix="consistent"), np.array([1, -2, 0.5])[:dim]
    nx.set_edge_attributes(graph, 0.05, "loss_factor")
    given = {"force": {dim + 1: 3e3 * vector}} if kind == "force" else {"motion": {0: 1e-3 * vector}}
    dense, phi0 = oracle.Dense(graph), np.linspace(0.01, 0.02, graph.number_of_edges())

    def rate(phi, _):
        return dense.present * phi * np.abs(dense.strain(1 - phi, 200, **given)) ** 2 / 4

    time, phi, rank, times = 0, phi0, dense.rank(), np.full(len(phi0), np.inf)
    while dense.rank() == rank:
        time, phi, spring = oracle.wear(rate, phi, time, among=dense.present, rtol=1e-8)
        times[spring], dense.present[spring] = time, False
    life = life_of(graph, Harmonic(omega=200, **given), PowerLaw(1, -1, 1), phi0, until="collapse")
    assert np.isfinite(times).sum() > 1
    np.testing.assert_allclose(life["spring_failure_time"], times, rtol=3e-6)
    assert_life(life, (time, phi, times.argmin()))


@pytest.mark.parametrize("dim", [2, 3])
def test_collapse_is_a_loss_of_rank(dim):
    from lumped.network.rigidity import Redundancy

    dense, redundancy = oracle.Dense(truss(dim)), Redundancy(lumped.assemble(truss(dim)))
    rank, springs = dense.rank(), range(len(dense.k))
    for lost in itertools.chain(*(itertools.combinations(springs, n) for n in (1, 2, 3))):
        dense.present = ~np.isin(springs, lost)
        assert redundancy.collapses(np.array(lost)) == (dense.rank() < rank)


def test_a_chain_collapses_at_its_first_failure_even_with_a_damper_left():
    graph, load = nx.MultiGraph(pair()), Harmonic(omega=0.5, force={"b": 1})
    graph.add_edges_from([("ground", "a"), ("a", "b")], damping=0.1)
    first, last = (life_of(graph, load, MINER, 0, until=until) for until in ("first", "collapse"))
    assert last["failure_time"] == first["failure_time"] == last["spring_failure_time"].min() < math.inf


def test_a_floating_ring_collapses_when_a_part_comes_loose():
    ring = nx.cycle_graph(4)
    nx.set_node_attributes(ring, 1.0, "mass")
    nx.set_edge_attributes(ring, 1.0, "stiffness")
    life = life_of(ring, Harmonic(omega=0.3, force={0: 1}), MINER, [0.1, 0.2, 0.3, 0.4], until="collapse")
    assert (life["status"], np.isfinite(life["spring_failure_time"]).sum()) == (0, 2)


def test_what_cannot_wear_holds_the_structure_for_ever():
    graph = bundle(2)
    graph.add_edge("ground", "tip", stiffness=1, damageable=False)
    matrices = lumped.System.from_matrices(M=[[0]], B=[[1], [1]], stiffness=1, K_fixed=[[1]], dofs=["tip"])
    for model in (graph, matrices):
        life = life_of(
            model,
            PULL,
            MINER,
            {"0": 0.25, "1": 0.5} if model is matrices else [0.25, 0.5, 0],
            until="collapse",
        )
        assert (life["status"], life["failure_time"], life["failure_mode"]) == (2, math.inf, 1)
        np.testing.assert_allclose(life["spring_failure_time"][:2], [5.5, 4.5], rtol=1e-6)


def test_a_horizon_between_failures():
    life = life_of(bundle(2), PULL, MINER, [0.25, 0.5], until="collapse", max_time=2.1)
    assert (life["status"], life["failure_time"], life["failure_mode"]) == (1, math.inf, 1)
    np.testing.assert_allclose(life["spring_failure_time"], [math.inf, 2], rtol=1e-6)
    np.testing.assert_allclose(life["phi_final"], [0.85, 1], rtol=1e-6)


def test_the_trajectory_runs_through_each_failure():
    life = lumped.simulate(lumped.Study(bundle(2), PULL, MINER, [0.25, 0.5], until="collapse"))
    time = life["time"].values
    np.testing.assert_allclose(life["phi"][:, 0], np.interp(time, [0, 2, 2.25], [0.25, 0.75, 1]), rtol=3e-6)
    np.testing.assert_allclose(life["phi"][:, 1], np.interp(time, [0, 2], [0.5, 1]), rtol=3e-6)
    np.testing.assert_allclose(life["strain_amplitude"][[0, -1], 0], [0.5, 1])
    assert np.isnan(life["averaging_risk"]) or life["averaging_risk"] > 0.01


def test_reserve_life_and_sequences(tmp_path):
    phi0 = {str(i): scipy.stats.uniform(0, top) for i, top in enumerate((0.2, 0.5, 0.9))}
    study = lumped.Study(bundle(3), PULL, MINER, phi0, until="collapse")
    runs = lumped.ensemble(study, samples=1000, keep="damage")
    lumped.save(runs, tmp_path / "runs.nc")
    times = bundle_times(runs["phi_initial"].values)
    orders, counts = np.unique([" > ".join(map(str, row)) for row in times.argsort()], return_counts=True)
    for result in (
        lumped.open_results(tmp_path / "runs.nc"),
        lumped.ensemble(study, samples=1000, keep="statistics"),
    ):
        stats = lumped.statistics(result)
        np.testing.assert_allclose(
            stats["reserve_quantile"], np.sort(np.ptp(times, axis=1))[[49, 499, 949]], rtol=1e-5
        )
        assert list(stats["failure_sequence"].values) == list(orders[np.argsort(-counts, kind="stable")[:5]])
        np.testing.assert_allclose(stats["sequence_probability"], np.sort(counts)[::-1][:5] / 1000)
        np.testing.assert_allclose(stats["failure_probability"], np.bincount(times.argmin(axis=1)) / 1000)


def test_a_reserve_that_the_horizon_cuts_short_is_unknown():
    phi0 = np.c_[np.linspace(0, 0.49, 50), np.full(50, 0.5)]  # the first fails at 2, and the rest by 2.5
    study = lumped.Study(bundle(2), PULL, MINER, phi0, until="collapse", max_time=2.305)
    reserve = lumped.statistics(lumped.ensemble(study), quantiles=[0.2, 0.5, 0.9])["reserve_quantile"]
    np.testing.assert_allclose(reserve, [0.1, 0.25, np.nan], rtol=1e-5)


def test_a_trajectory_has_a_point_at_each_failure():
    life = lumped.simulate(lumped.read_study(ROOT / "models" / "braced_truss.toml"))
    failures = life["spring_failure_time"].values[np.isfinite(life["spring_failure_time"].values)]
    assert len(failures) > 1 and np.isin(failures, life["time"]).all()
