"""Pin-jointed trusses, and models from another code's matrices."""

import math
import pickle

import networkx as nx
import numpy as np
import oracle
import pytest
import scipy.sparse as sp
from cases import LAW, assert_life, life_of, pair, truss

import lumped
from lumped import Harmonic, System


def test_geradin_and_rixens_truss():
    """The values are those that pystran quotes, with as many digits."""
    places = {1: (0, 0), 2: (1, 0), 3: (2, 0), 4: (3, 0), 5: (1, 1), 6: (2, 1)}
    graph = nx.Graph(dim=2, mass_matrix="consistent")
    graph.add_nodes_from((node, {"pos": 2.5 * np.array(pos)}) for node, pos in places.items())
    bars = [divmod(bar, 10) for bar in (12, 23, 34, 15, 56, 64, 25, 26, 36)]
    graph.add_edges_from(bars, modulus=2e11, area=3e-4, density=7800)
    nx.set_node_attributes(graph, {1: "xy", 4: "y"}, "fixed")
    scaled = lumped.natural_modes(graph, count=6)["hz"].values * 2.5 * math.sqrt(7800 / 2e11)
    assert [float(f"{f:.4g}") for f in scaled] == [0.03428, 0.05810, 0.08901, 0.1215, 0.1947, 0.2342]


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("mass_matrix", ["lumped", "consistent"])
def test_matrices_against_a_dense_assembly(dim, mass_matrix):
    graph = truss(dim, mass_matrix=mass_matrix, rayleigh=(3, 2e-5))
    system, dense = lumped.assemble(graph), oracle.Dense(graph)
    mass, b = dense.mass[dense.free][:, dense.free], dense.b[:, dense.free]
    np.testing.assert_allclose(system.M.toarray(), mass)
    np.testing.assert_allclose(system.K(0.25).toarray(), 0.75 * b.T * dense.k @ b, atol=1e-6)
    np.testing.assert_allclose(system.C.toarray(), 3 * mass + b.T * dense.c @ b, atol=1e-9)
    assert system.dofs[-1] == f"{len(graph) - 1}.{'xyz'[dim - 1]}"


def test_rayleigh_damping_gives_the_modal_ratios():
    graph = truss(3, mass_matrix="consistent", rayleigh=(3, 2e-5))
    modes, system = lumped.natural_modes(graph), lumped.assemble(graph)
    shapes = modes["shape"].values.reshape(modes.sizes["mode"], -1)[:, oracle.Dense(graph).free]
    np.testing.assert_allclose(
        shapes @ system.C @ shapes.T, np.diag(3 + 2e-5 * modes["omega"] ** 2), atol=1e-8
    )


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("kind", ["force", "motion", "acceleration", "unbalance"])
def test_lives_against_scipy(dim, kind):
    graph, vector = truss(dim, mass_matrix="consistent", rayleigh=(20, 2e-4)), np.array([1, -2j, 0.5])[:dim]
    given = {
        "force": {"force": {dim + 1: 3e3 * vector}},
        "motion": {"motion": {0: 1e-3 * vector}},
        "acceleration": {"acceleration": 100 * vector},
        "unbalance": {"unbalance": {dim + 1: 0.1 * vector}},
    }[kind]
    dense, phi0 = oracle.Dense(graph), np.linspace(0.01, 0.02, graph.number_of_edges())
    truth = oracle.wear(lambda phi, _: phi * np.abs(dense.strain(1 - phi, 200, **given)) ** 2 / 4, phi0)
    assert_life(life_of(graph, Harmonic(omega=200, **given), lumped.PowerLaw(1, -1, 1), phi0), truth)


def test_one_number_in_a_plane_is_a_rotor_that_turns_from_x_to_y():
    rotor = lumped.frequency_response(truss(2), Harmonic(omega=200, unbalance={3: 0.1}))
    strain = oracle.Dense(truss(2)).strain(1, 200, force={3: 4e3 * np.array([1, -1j])})  # cos and sin
    np.testing.assert_allclose(rotor["strain_amplitude"], np.abs(strain))


def hinge(mass, angle=0.0, sag=0.0):
    """Two bars in a line, whose middle is free to move across it."""
    graph, along = nx.Graph(dim=2), np.exp(1j * angle) * np.array([-1, 1j * sag, 1])
    for node, place in zip(("left", "middle", "right"), along, strict=True):
        graph.add_node(node, pos=(place.real, place.imag), fixed=node != "middle", mass=mass)
    nx.add_path(graph, graph.nodes, stiffness=1e9)
    return graph


@pytest.mark.parametrize(("angle", "axis"), [(0, "y"), (0.3, "y"), (1.4, "x")])
def test_a_mechanism_is_named(angle, axis):
    with pytest.raises(lumped.ModelError, match=f"'middle' can move along {axis}.*no mass"):
        lumped.assemble(hinge(0, angle))
    with pytest.warns(lumped.ModelWarning, match=f"'middle' can move along {axis}.*mechanism"):
        assert lumped.natural_modes(hinge(1, angle))["omega"][0] == 0


@pytest.mark.filterwarnings("error")
def test_a_shallow_or_slender_truss_is_no_mechanism():
    lumped.assemble(hinge(0, 0.3, sag=1e-4))
    boom = nx.Graph(dim=2)
    boom.add_nodes_from((i, {"pos": (i // 2, i % 2), "fixed": i < 2}) for i in range(2000))
    boom.add_edges_from([(i - back, i) for i in range(2, 2000) for back in (1, 2)], stiffness=1.0)
    lumped.assemble(boom)
    boom.remove_edge(1000, 1002)
    with pytest.raises(lumped.ModelError, match="can move along y"):
        lumped.assemble(boom)


def as_matrices(graph, **changes):
    dense = oracle.Dense(graph)
    given = {"M": dense.mass[dense.free][:, dense.free], "B": sp.coo_matrix(dense.b[:, dense.free])}
    given |= {"stiffness": dense.k, "length": dense.length, "damping": dense.c}
    return given | changes


@pytest.mark.parametrize("method", ["averaged", "hybrid"])
def test_matrices_give_the_graphs_life(method):
    graph = pair(0.3, rayleigh=(0.05, 0), mass_matrix="consistent")
    graph.edges["a", "b"].update(area=1, density=2)
    given = as_matrices(graph, dofs=["a", "b"], springs=["mount", "link"])
    system = System.from_matrices(**given, C=0.05 * given["M"], K_fixed=np.diag([0, 0.5]))
    graph.add_edge("b", "ground", stiffness=0.5 / 0.99, damageable=False)  # it keeps its phi0
    load, law = Harmonic(omega=0.6, force={"b": 1}), lumped.PowerLaw(1, -1, 0.01)
    ours, theirs = (life_of(m, load, law, 0.01, method) for m in (pickle.loads(pickle.dumps(system)), graph))
    assert float(ours["failure_time"]) == pytest.approx(float(theirs["failure_time"]), rel=3e-6)
    np.testing.assert_allclose(*(lumped.natural_modes(m, 0.01)["omega"] for m in (system, graph)))


def test_strain_rows_give_the_same_life_as_elongation_rows():
    given = as_matrices(truss(3, rayleigh=(0, 2e-4)))
    length = given["length"]
    rows = {"B": given["B"].toarray() / length[:, None], "length": 1}
    rows |= {key: given[key] * length**2 for key in ("stiffness", "damping")}
    load = Harmonic(omega=200, force={len(given["M"]) - 1: 1e4})
    lives = [
        life_of(System.from_matrices(**g), load, LAW, 1e-3)["failure_time"] for g in (given, given | rows)
    ]
    assert np.isfinite(lives[0]) and float(lives[0]) == pytest.approx(float(lives[1]))
