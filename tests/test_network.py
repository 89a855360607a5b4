"""Assembly, modes and frequency response."""

import copy

import networkx as nx
import numpy as np
import oracle
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import lumped


def row(masses, springs, damping=0.0, walls=True):
    graph = nx.path_graph(len(springs) + 1)
    values = [{"mass": mass} for mass in masses]
    nx.set_node_attributes(
        graph, dict(enumerate([{"fixed": True}, *values, {"fixed": True}] if walls else values))
    )
    for edge, stiffness in zip(graph.edges, springs, strict=True):
        graph.edges[edge].update(stiffness=stiffness, damping=damping)
    return graph


def test_code_aster_sdld02():
    hz = [
        5.52739317,
        10.88683929,
        15.91549431,
        20.46056509,
        24.38395195,
        27.56644477,
        29.91134512,
        31.34740438,
    ]
    np.testing.assert_allclose(lumped.natural_modes(row([10] * 8, [1e5] * 9))["hz"], hz, rtol=2e-9)


def test_code_aster_sdld21_and_sdld23():
    load = lumped.Harmonic(hz=1, force={4: 1})
    response = lumped.frequency_response(row([10] * 8, [1e5] * 9, 50), load, hz=[5, 5.5, 20, 5.5259])
    motion = response["displacement"].sel(node="4").values
    published = [1.0237e-4 - 8.5187e-6j, 4.5066e-4 - 7.7914e-4j, 2.9784e-6 - 6.6970e-6j]
    np.testing.assert_allclose(motion[:3], published, rtol=5e-5)
    assert abs(motion[3]) ** 2 == pytest.approx(1.059e-6, rel=5e-4)


def test_ansys_vm89():
    hz = lumped.natural_modes(row([0.5, 1], [200, 800, 200]))["hz"]
    np.testing.assert_allclose(hz, [2.5814, 8.3263], atol=5e-5)


def test_friswell_free_free_shaft():
    """Friswell et al., example 9.7.1, as quoted by openTorsion."""
    graph = row([0.0035] * 3 + [0.15, 0.05], [12e3, 12e3, 14e3, 10e3], walls=False)
    hz = lumped.natural_modes(graph)["hz"]
    np.testing.assert_allclose(hz, [0, 81.21, 141.21, 378.95, 536.36], atol=5e-3)
    assert hz[0] == 0


def test_massless_nodes_follow_their_springs():
    graph = row([0, 2], [3, 6, 0])
    graph.add_edge(2, "behind a damper", damping=1)
    modes = lumped.natural_modes(graph)
    np.testing.assert_allclose(modes["omega"], [1])
    np.testing.assert_allclose(modes["shape"][0] * 2**0.5, [0, 2 / 3, 1, 0, 0])
    assert lumped.natural_modes(row([0], [1, 1])).sizes["mode"] == 0


def test_lowest_modes_of_a_long_free_chain():
    graph = row([1, 0] * 999 + [1], [2] * 1998, walls=False)
    omega = lumped.natural_modes(graph, count=4)["omega"]
    np.testing.assert_allclose(omega, 2 * np.sin(np.arange(4) * np.pi / 2000), rtol=1e-9)


@given(st.integers(0, 1000))
def test_matrices_and_response_match_a_dense_assembly(seed):
    graph, study = oracle.random_study("plain", seed)
    nx.set_edge_attributes(graph, 0.05, "loss_factor")
    before = copy.deepcopy(graph)
    system = lumped.assemble(graph)
    assert nx.utils.graphs_equal(graph, before)
    free, mass, b, column = oracle.matrices(graph)
    phi = np.random.default_rng(seed).random(len(b))
    stiffness, damping = (b.T * (column("stiffness") * (1 - phi))) @ b, (b.T * column("damping")) @ b
    labelled = xr.DataArray(phi, {"spring": list(system.springs)})[::-1]
    for actual, expected in ((system.M, mass), (system.C, damping), (system.K(labelled), stiffness)):
        np.testing.assert_allclose(actual.toarray(), expected, atol=1e-13)
    omega, loss = study.load.omega, 0.05 * (b.T * column("stiffness")) @ b
    z = stiffness + 1j * (omega * damping + loss) - omega**2 * mass
    motion = np.linalg.solve(z, [study.load.force.get(node, 0) for node in free])
    response = lumped.frequency_response(system, study.load, phi)
    np.testing.assert_allclose(response["displacement"].sel(node=list(system.dofs)), motion, atol=1e-11)
    np.testing.assert_allclose(response["strain_amplitude"], abs(b @ motion) / column("length"), atol=1e-11)


def test_labels_are_unique_text_for_any_nodes():
    graph = nx.MultiDiGraph()
    graph.add_nodes_from([1, "1", (0, np.int64(2)), frozenset("ba"), 10, 9], mass=1, colour="red")
    graph.add_edges_from([(1, "1"), (10, 9), (9, 10), (frozenset("ab"), (0, 2))], stiffness=1, weight=3)
    system = lumped.assemble(graph)
    assert system.dofs == ("1 (int)", "1", "(0, 2)", "('a', 'b')", "10", "9")
    assert sorted(system.springs) == ["('a', 'b')-(0, 2)", "1-1 (int)", "9-10#1", "9-10#2"]


def test_built_in_models():
    system = lumped.assemble(lumped.models.two_dof(2, 0.1, mu=0.5))
    assert (system.dofs, system.springs) == (("m1", "m2"), ("k1", "k2"))
    # The paper's K, whose rows are divided by mass.
    np.testing.assert_allclose(system.K().toarray() / system.M.diagonal()[:, None], [[6, -2], [-4, 4]])
    assert lumped.models.lattice(8).number_of_edges() == 120
    assert lumped.models.lattice(70, notch=14).number_of_edges() == 9716
