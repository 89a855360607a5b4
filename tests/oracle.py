"""A plain SciPy solution of the averaged equations, and random studies to try it on.

It shares no code with the package: dense matrices, LAPACK, DOP853, and cycle averages by quadrature.
"""

import networkx as nx
import numpy as np
import scipy.stats
from scipy.integrate import solve_ivp

import lumped

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(80)


def matrices(graph):
    """Free nodes, masses, B, and a function that gives an edge attribute as an array."""
    free = [node for node, data in graph.nodes(data=True) if not data.get("fixed")]
    edges = list(graph.edges(data=True))
    b = np.array([[(node == v) - (node == u) for node in free] for u, v, _ in edges], float)
    mass = np.diag([float(graph.nodes[node].get("mass", 0)) for node in free])
    return free, mass, b, lambda key, default=0.0: np.array([data.get(key, default) for *_, data in edges])


def cycle_mean(energy, threshold, power):
    """The mean of ([energy cos^2 - threshold]+)^power, with the nodes crowded toward the kink."""
    edge = np.arccos(np.sqrt(np.minimum(threshold / np.maximum(energy, 1e-300), 1)))[:, None]
    u = (_NODES + 1) / 2
    excess = np.maximum(energy[:, None] * np.cos(edge * (1 - u**2)) ** 2 - threshold[:, None], 0)
    return (excess**power * edge * u) @ _WEIGHTS * 2 / np.pi


def life(graph, load, law, phi0, rtol=1e-10):
    """The failure time, and the index in `graph.edges` of the spring that fails."""
    free, mass, b, column = matrices(graph)
    k, length = column("stiffness"), column("length", 1.0)
    grows = column("damageable", True) & (k > 0)
    dissipation = 1j * (load.omega * column("damping") + k * column("loss_factor"))
    force = np.array([load.force.get(node, 0) for node in free], complex)

    def rates(x):
        phi = np.exp(np.minimum(x, 1))
        z = b.T @ ((k * (1 - phi) + dissipation)[:, None] * b) - load.omega**2 * mass
        energy = np.abs(b @ np.linalg.solve(z, force) / length) ** 2 / 2
        mean = cycle_mean(energy, law.alpha * phi ** (-1 / 3), 1 / law.p)
        return grows * law.eta * phi ** (-law.q / law.p - 1) * mean

    unit = 1 / rates(np.log(phi0)).sum()

    def slope(_, y):  # the independent variable is the sum of ln phi
        v = rates(y[:-1])
        return np.r_[v, 1 / unit] / max(v.sum(), 1e-250)

    def broken(_, y):
        return y[:-1].max() + 1e-10

    broken.terminal = True
    end = solve_ivp(
        slope, (0, 1e5), np.r_[np.log(phi0), 0], "DOP853", events=broken, rtol=rtol, atol=rtol, max_step=2
    ).y[:, -1]
    return end[-1] * unit, int(end[:-1].argmax())


KINDS = ("plain", "undamped", "massless", "si", "tiny_phi0", "close_finish", "threshold")


def random_study(kind, seed):
    """A random graph, and a study of it."""
    rng = np.random.default_rng([seed, KINDS.index(kind)])
    size = int(rng.integers(1, 9))
    k_unit, m_unit, f_unit, l_unit = (2e8, 50.0, 1e4, 0.5) if kind == "si" else (1, 1, 1, 1)
    graph = nx.MultiGraph()
    graph.add_node(0, fixed=True)
    for node in range(1, size + 1):
        light = kind == "massless" or rng.random() < 0.15
        graph.add_node(node, mass=0.0 if light else m_unit * rng.uniform(0.3, 3))
    pairs = [(int(rng.integers(node)), node) for node in range(1, size + 1)]
    pairs += [tuple(map(int, rng.choice(size + 1, 2, replace=False))) for _ in range(rng.integers(size + 1))]
    damped = kind != "undamped" and (kind != "massless" or rng.random() < 0.3)
    zeta = damped * 10 ** rng.uniform(-3.5, -1) * np.sqrt(k_unit * m_unit)
    for u, v in pairs:
        properties = {
            "stiffness": k_unit * rng.uniform(0.3, 4),
            "damping": zeta * rng.uniform(0.5, 2),
            "length": l_unit * rng.uniform(0.7, 1.5),
        }
        for _ in range(2 if kind == "close_finish" else 1):
            graph.add_edge(u, v, **properties)
    force = {size: f_unit, int(rng.integers(1, size + 1)): f_unit * complex(*rng.normal(size=2))}
    load = lumped.Harmonic(omega=rng.uniform(0.05, 2) * np.sqrt(k_unit / m_unit), force=force)
    p = float(rng.choice([0.1, 0.25, 0.5, 0.7, 1, 1.3, 2]))
    q = -p * float(rng.choice([0, 0.7, 1, 1, 1.5, 2, 4]))
    top, alpha = 1e-6, 0.0
    if kind == "threshold":
        top = 10 ** rng.uniform(-6, -1)
        strain = float(lumped.frequency_response(graph, load)["strain_amplitude"].max())
        alpha = 10 ** rng.uniform(-2, -0.1) * strain**2 / 2 * top ** (1 / 3)
    phi0 = {
        "tiny_phi0": scipy.stats.loguniform(1e-14, 1e-6),
        "close_finish": scipy.stats.uniform(1e-6, 10 ** rng.uniform(-12, -7)),
    }.get(kind, scipy.stats.uniform(0, top))
    return graph, lumped.Study(graph, load, lumped.PowerLaw(p, q, 1e-4, alpha), phi0)
