"""Natural modes of awkward models, against closed forms and exact arithmetic."""

import itertools
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
import scipy.linalg
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st

import lumped
from lumped.response import eigensolver, frequencies_near, mode_count, modes

from_matrices = lumped.System.from_matrices
RING = np.eye(6) - np.roll(np.eye(6), 1, axis=1)
PENALTIES = [1e10, 1e14, 1e16, 1e20, 1e36]
LONG = 420  # masses, which are enough for the sparse solver


def omega(model, count=None):
    return lumped.natural_modes(model, count=count)["omega"].values


def chain_rows(size):
    return sp.eye_array(size) - sp.eye_array(size, k=-1)


def chain_omega(size):
    """Of unit masses and springs, held at one end."""
    return 2 * np.sin((2 * np.arange(size) + 1) * np.pi / (4 * size + 2))


def dense_omega(stiffness, mass):
    squares = scipy.linalg.eigvalsh(stiffness, mass)
    return np.sqrt(np.where(squares > 1e-12 * squares[-1], squares, 0))


def free_block(shape, stiffness=lambda p, q: 1e6, jitter=0.0):
    points = list(itertools.product(*map(range, shape)))
    places = points + np.random.default_rng(0).uniform(0, jitter, (len(points), 3))
    graph = nx.Graph(dim=3)
    graph.add_nodes_from(
        (p, {"pos": tuple(place), "mass": 1}) for p, place in zip(points, places, strict=True)
    )
    for p, q in itertools.combinations(points, 2):
        if sum((a - b) ** 2 for a, b in zip(p, q, strict=True)) <= 2:
            graph.add_edge(p, q, stiffness=stiffness(p, q))
    with pytest.warns(lumped.ModelWarning, match="mechanism"):
        return lumped.assemble(graph), places


def beam(elements):
    """The rows, their stiffnesses and the consistent mass of a free beam with unit properties."""
    h = 1 / elements
    element = np.array([[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]])
    element = element * np.outer([1, h, 1, h], [1, h, 1, h]) * h / 420
    rows = np.zeros((2 * elements, 2 * elements + 2))
    mass = np.zeros((2 * elements + 2,) * 2)
    for i in range(0, 2 * elements, 2):
        rows[i : i + 2, i : i + 4] = [[0, -1, 0, 1], [2 / h, 1, -2 / h, 1]]
        mass[i : i + 4, i : i + 4] += element
    return rows, np.tile([1 / h, 3 / h], elements), mass


@pytest.mark.parametrize("count", [3, 10, 30])
def test_a_free_truss_has_six_rigid_modes_and_no_invented_ones(count):
    system, _ = free_block((6, 5, 5))
    expected = dense_omega(system.K().toarray(), system.M.toarray())
    np.testing.assert_allclose(omega(system, count), expected[:count], rtol=1e-9)


def test_a_redundant_stiff_deck_moves_as_a_rigid_body():
    system, places = free_block((3, 8, 8), lambda p, q: 1e25 if p[0] and q[0] else 1, jitter=0.1)
    soft = 64  # nodes, which come first
    turns = [np.cross(axis, places[soft:]).ravel() for axis in np.eye(3)]
    body = np.c_[np.tile(np.eye(3), (len(places) - soft, 1)), np.transpose(turns)]
    basis = scipy.linalg.block_diag(np.eye(3 * soft), body)
    rows = (system.stiffness_rows @ basis)[system.stiffness == 1]
    np.testing.assert_allclose(omega(system, 12), dense_omega(rows.T @ rows, basis.T @ basis)[:12], rtol=1e-9)


@pytest.mark.parametrize("count", [5, 24, 26, 60])
def test_no_repeated_mode_is_skipped(count):
    graph = nx.Graph([("wall", "hub")])
    for arm in range(24):
        nx.add_path(graph, ["hub", *((arm, j) for j in range(20))])
    nx.set_node_attributes(graph, 1, "mass")
    nx.set_edge_attributes(graph, 1e3, "stiffness")
    graph.nodes["wall"]["fixed"] = True
    system = lumped.assemble(graph)
    expected = dense_omega(system.K().toarray(), system.M.toarray())
    np.testing.assert_allclose(omega(system, count), expected[:count], rtol=1e-9)


def test_a_crowded_spectrum_on_an_elastic_bed():
    unit = sp.eye_array(3000)
    system = from_matrices(M=unit, B=chain_rows(3000), stiffness=1, K_fixed=100 * unit)
    np.testing.assert_allclose(omega(system, 5), np.hypot(10, chain_omega(3000)[:5]), rtol=1e-12)


@pytest.mark.parametrize("penalty", PENALTIES)
@pytest.mark.parametrize("row", [[0, 0, 1, 0, 0, 0], [0, 1, 0, -1, 0, 0]], ids=["support", "link"])
def test_a_penalty_keeps_the_low_modes_and_adds_a_high_one(row, penalty):
    allowed = scipy.linalg.null_space([row])
    low = dense_omega(allowed.T @ RING.T @ RING @ allowed, np.eye(5))
    expected = np.r_[low, np.sqrt(penalty * np.dot(row, row))]
    as_matrix = from_matrices(M=np.eye(6), B=RING, stiffness=1, K_fixed=penalty * np.outer(row, row))
    as_spring = from_matrices(M=np.eye(6), B=np.vstack([RING, row]), stiffness=[1] * 6 + [penalty])
    for system, count in itertools.product((as_matrix, as_spring), (None, 3)):
        np.testing.assert_allclose(omega(system, count), expected[:count], rtol=1e-9)


@pytest.mark.parametrize("penalty", PENALTIES[2:])
def test_the_rounding_of_a_skew_penalty_is_not_taken_for_stiffness(penalty):
    row = np.array([0.3, np.pi, 0, -0.3, -np.pi, 0])
    allowed = scipy.linalg.null_space([row])
    system = from_matrices(M=np.eye(6), B=RING, stiffness=1, K_fixed=penalty * np.outer(row, row))
    np.testing.assert_allclose(omega(system, 5), dense_omega(allowed.T @ RING.T @ RING @ allowed, np.eye(5)))


def test_a_soft_support_is_not_lost_in_the_rounding_of_a_penalty():
    fixed = scipy.linalg.block_diag(1e20 * np.outer([1, -1], [1, -1]), 12)
    system = from_matrices(M=np.eye(3), B=[[0, 1, -1]], stiffness=1e20, K_fixed=fixed)
    np.testing.assert_allclose(omega(system), [2, 1e10, 3**0.5 * 1e10], rtol=1e-9)


@pytest.mark.parametrize("penalty", PENALTIES[1:])
def test_a_long_chain_of_stiffly_linked_pairs(penalty):
    system = from_matrices(M=sp.eye_array(1000) / 2, B=chain_rows(1000), stiffness=np.tile([1, penalty], 500))
    expected = chain_omega(500)
    np.testing.assert_allclose(omega(system, 6), expected[:6], rtol=1e-9)
    nearest = np.sort(expected[np.argsort(np.abs(expected**2 - 0.81))[:3]])
    np.testing.assert_allclose(frequencies_near(system, 0.9, 3), nearest, rtol=1e-9)


@pytest.mark.parametrize("copies", [1, LONG])
def test_an_offset_point_mass_has_one_mode(copies):
    """A mass of 2 at an arm of 0.3 from a node whose springs, in translation and rotation, act in series."""
    sizes = np.linspace(1, 2, copies)
    mass = sp.kron(sp.eye_array(copies), 2 * np.outer([1, 0.3], [1, 0.3]))
    system = from_matrices(M=mass, B=sp.eye_array(2 * copies), stiffness=np.outer(sizes, [5, 7]).ravel())
    assert mode_count(system) == copies
    np.testing.assert_allclose(omega(system, 4), np.sqrt(sizes / (1 / 5 + 0.3**2 / 7) / 2)[:4], rtol=1e-12)


def test_a_finely_divided_free_beam():
    rows, stiffness, mass = beam(600)
    roots = np.array([0, 0, 4.730040744862704, 7.853204624095838])  # of cos x cosh x = 1
    np.testing.assert_allclose(
        omega(from_matrices(M=mass, B=rows, stiffness=stiffness), 4), roots**2, rtol=1e-9
    )


def test_a_free_structure_exported_with_few_digits_warns():
    rows, stiffness, mass = beam(13)
    exact = (rows.T * stiffness) @ rows * np.pi
    rounded = np.char.mod("%.8e", exact).astype(float)
    with pytest.warns(lumped.ModelWarning, match="rounding of K_fixed"):
        found = omega(from_matrices(M=mass, B=rows[:1], stiffness=0, K_fixed=rounded), 4)
    assert found[0] == 0
    np.testing.assert_allclose(found[2:], dense_omega(exact, mass)[2:4], rtol=1e-4)


LINK = np.outer([0, 1, 0, -1, 0, 0], [0, 1, 0, -1, 0, 0])
REFUSED = {
    "negative kinetic energy": {"M": np.eye(6) + 2 * (RING.T @ RING < 0)},
    "the model is unstable": {"K_fixed": 3.0 * (RING.T @ RING < 0)},
    "lost in rounding": {"stiffness": 0, "K_fixed": RING.T @ RING + 1e20 * LINK},
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_cannot_be_solved_is_refused_with_its_cause(cause):
    system = from_matrices(**{"M": np.eye(6), "B": RING, "stiffness": 1} | REFUSED[cause])
    with pytest.raises(lumped.ModelError, match=cause):
        omega(system)


def test_a_solver_that_skips_a_mode_is_caught(monkeypatch):
    lanczos = eigensolver._lanczos
    monkeypatch.setattr(eigensolver, "_lanczos", lambda *given: lanczos(*given[:-1], given[-1] + 1)[:, 1:])
    with pytest.raises(lumped.ModelError, match="count of eigenvalues"):
        omega(from_matrices(M=sp.eye_array(LONG), B=chain_rows(LONG), stiffness=1), 3)


def hostile_network(seed):
    """Rows and stiffnesses of springs, and rows and sizes of masses. Whole-number rows keep it exact."""
    rng = np.random.default_rng(seed)
    size = 2 * rng.integers(2, 5)
    unit = np.eye(size, dtype=int)
    if rng.random() < 0.5:
        rows = [unit[i] - unit[j] for i in range(size) for j in range(i) if rng.random() < 0.3 or i == 1]
    else:  # a plane truss
        places = np.transpose(np.divmod(rng.permutation(49), 7))
        axes = unit.reshape(-1, 2, size)
        rows = [(places[i] - places[j]) @ (axes[i] - axes[j]) for i in range(size // 2) for j in range(i)]
    rows = np.r_[rows, unit[rng.choice(size, rng.integers(4))]]
    stiff = rng.random(len(rows)) < rng.choice([0, 0.2, 0.6])
    stiffness = 10 ** (
        rng.uniform(-3, 9) + rng.uniform(0, 3, len(rows)) + stiff * rng.uniform(6, 36, len(rows))
    )
    arms = unit.copy()
    arms[0, -1] = rng.integers(3)  # an offset mass
    arms = arms[np.r_[True, rng.random(size - 1) < 0.7]]
    return rows, stiffness, arms, 10 ** (rng.uniform(-9, 3) + rng.uniform(0, 4, len(arms)))


def exact_count(rows, stiffness, arms, masses, square):
    """The eigenvalues under `square`, as the negative pivots of K - square M in rational arithmetic."""
    weights = [*map(Fraction, stiffness), *(-Fraction(square) * Fraction(mass) for mass in masses)]
    both = np.r_[rows, arms].astype(object)
    matrix = (both.T * weights) @ both
    negative = 0
    while len(matrix):
        pivot = matrix[0, 0]
        negative += pivot < 0
        assert pivot or not matrix[0].any()
        matrix = matrix[1:, 1:] - np.outer(matrix[0, 1:], matrix[0, 1:]) / (pivot or Fraction(1))
    return negative


@settings(max_examples=40)
@given(st.integers(0, 10**6), st.integers(1, 3))
def test_hostile_networks_against_exact_arithmetic(seed, copies):
    network = rows, stiffness, arms, masses = hostile_network(seed)
    mass = (arms.T * masses) @ arms
    found, shapes = modes(from_matrices(M=mass, B=rows, stiffness=stiffness, C=np.eye(len(mass))), 0, None)
    assert len(found) == len(masses)
    np.testing.assert_allclose((shapes.T @ arms.T * masses) @ arms @ shapes, np.eye(len(found)), atol=1e-8)
    assert np.sum(found == 0) == exact_count(*network, 1e-20 * stiffness.min() / masses.max())
    for i in np.flatnonzero(found):
        square = found[i] ** 2
        assert exact_count(*network, square * (1 - 1e-8)) <= i < exact_count(*network, square * (1 + 1e-8))

    # Copies of it beside a long chain, whose modes fall among theirs, go to the sparse solver.
    scale = 30 * (found[found > 0].min() if found.any() else 1)
    large = from_matrices(
        M=sp.block_diag([mass] * copies + [sp.eye_array(LONG)]),
        B=sp.block_diag([rows] * copies + [chain_rows(LONG)]),
        stiffness=np.r_[np.tile(stiffness, copies), np.full(LONG, scale**2)],
        C=sp.eye_array(copies * len(mass) + LONG),
    )
    expected = np.sort(np.r_[np.tile(found, copies), scale * chain_omega(LONG)])
    np.testing.assert_allclose(modes(large, 0, 15)[0], expected[:15], rtol=1e-8)
